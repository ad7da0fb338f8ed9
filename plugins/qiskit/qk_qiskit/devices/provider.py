"""What the shared machinery asks of one vendor's service, or of a simulator."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any

import numpy as np
from attrs import frozen

from qk_qiskit.devices.planning import Job, Planner
from qkcore import Floats, InputError, Ints, Outcomes, QkError

if TYPE_CHECKING:
    from qk_qiskit.devices.placement import Placement


class DeviceMissing(InputError):
    """The provider lists no such device."""


class NotSubmitted(QkError):
    """The provider certainly has no such job."""


class JobFailed(QkError):
    """The job ended with no result. If it `overran`, it was stopped at its cap on QPU time."""

    def __init__(self, message: str, overran: bool = False) -> None:
        super().__init__(message)
        self.overran = overran


@frozen(eq=False)
class Order:
    """A job to submit. `values` has the angles of the whole batch, which `job.rows` indexes.

    The journal knows the job by `tag`. It may be stopped after `cap` QPU seconds. A simulator
    takes its seeds from `rng`.
    """

    job: Job
    backend: Any
    placement: "Placement"
    values: Floats
    tag: str
    cap: float
    rng: "np.random.Generator"


class Provider(ABC):
    """Finds devices, submits jobs and fetches them. It connects to nothing until it is asked."""

    @property
    def keeps_jobs(self) -> bool:
        """Another process can fetch a job by its id. If not, one job is in flight at a time."""
        return False

    @abstractmethod
    def backend(self, name: str | None, qubits: int) -> Any:
        """The BackendV2 to compile for; with no name, the one that the user asked for."""

    @abstractmethod
    def planner(self, backend: Any, placement: "Placement") -> Planner:
        """The limits of one job of this circuit, and the time that a shot takes."""

    @abstractmethod
    def submit(self, order: Order) -> str:
        """Submit the job at most once, and give its id. Raise `NotSubmitted` if it was refused."""

    @abstractmethod
    def fetch(
        self, job_id: str, job: Job, bits: int, rng: "np.random.Generator"
    ) -> Outcomes | Ints:
        """Wait for the job, and give `job.outcomes` or `job.count` of its shots.

        Raise `JobFailed` if it has none.
        """

    def can_fetch(self, job_id: str | None) -> bool:
        """Whether this job can still be had. With no id, whether `search` can look for one."""
        return self.keeps_jobs

    def search(self, tag: str) -> str | None:
        """The id of the job with this tag, if the provider took it."""
        return None

    def charge(self, job_id: str) -> float | None:
        """The QPU seconds that an ended job cost, or None until that is known."""
        return None

    def check_quota(self, backend: Any, seconds: float) -> None:
        """Refuse jobs that the account cannot pay for."""
        return

    def close(self) -> None:
        """A run has ended."""
        return
