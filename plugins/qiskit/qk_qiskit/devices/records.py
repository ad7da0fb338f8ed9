"""What a journal holds, as values."""

from typing import Literal

from attrs import frozen

from qk_qiskit.devices.planning import Job
from qkcore import Ints, Outcomes, Qubits

State = Literal["sending", "unsent", "submitted", "done", "failed"]


@frozen
class Run:
    """A run as it stood when it was looked up. `device` is that of its latest call."""

    id: int
    seed: int
    finished: str | None = None
    device: str | None = None
    jobs: int = 0


@frozen(eq=False, kw_only=True)
class Entry:
    """A job that has been, or may have been, paid for.

    `seconds` is the provider's charge if that is `settled`, and until then an estimate. `cap` is
    the time after which the job is stopped; version 0.1 did not record it.
    """

    tag: str
    job: Job
    state: State
    seconds: float
    job_id: str | None = None
    outcomes: Outcomes | None = None
    cap: float | None = None
    settled: bool = False
    overran: bool = False


@frozen
class StoredPlacement:
    """The qubits of each tile, and the tiles' compiled circuits in Qiskit's format QPY."""

    qubits: tuple[Qubits, ...]
    circuits: bytes


@frozen(eq=False)
class StoredJob:
    """A finished job. Its `outcomes` are those of `rows`, which are rows of its call's batch."""

    run: int
    call: int
    device: str
    job_id: str | None
    seconds: float
    rows: Ints
    outcomes: Outcomes

    @property
    def counts(self) -> Ints:
        """A count for every outcome, in a line for each of `rows`."""
        return self.outcomes.dense()
