"""The devices behind IBM's service: the quota, submitting at most once, and fetching by id."""

import math
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property, partial
from typing import Any

import numpy as np
from qiskit_ibm_runtime import Batch, RuntimeJobV2
from qiskit_ibm_runtime.api.exceptions import RequestsApiError
from qiskit_ibm_runtime.executor_sampler import Sampler
from requests import ReadTimeout
from requests.adapters import HTTPAdapter

from qk_ibm.account import (
    ATTEMPTS,
    FAULTS,
    RESUME,
    Account,
    Stalled,
    is_passing,
    quiet_client,
    status_of,
)
from qk_ibm.sampling import Suppression, as_pub, planner_for
from qk_qiskit import Job, JobFailed, NotSubmitted, Order, Placement, Planner, Provider
from qkcore import Outcomes, QkError, QkWarning

_SEARCHES = 3  # a new job may take a moment to be listed
_QUIET_SECONDS = 60.0
_LONGEST_JOB = 3 * 3600
_RAN_TOO_LONG = 1305  # IBM's code for a job that it stopped at its cap


class _OneTry(HTTPAdapter):
    """The client repeats POST /jobs after a 5xx, though the first may have made a job."""

    def __init__(self, seconds: float) -> None:
        super().__init__(max_retries=0)
        self._seconds = seconds
        self.stalled = False

    def send(self, request: Any, *arguments: Any, **named: Any) -> Any:
        named["timeout"] = self._seconds
        try:
            return super().send(request, *arguments, **named)
        except ReadTimeout:
            self.stalled = True
            raise


class RemoteProvider(Provider):
    """`asked` is a backend, a device's name, or None for the least busy one."""

    def __init__(
        self, account: Callable[[], Account], asked: Any, suppression: Suppression, batched: bool
    ) -> None:
        self._open_account = account
        self._asked = asked
        self._suppression = suppression
        self._batched = batched
        self._batch: Batch | None = None
        self._backends: dict[str | None, Any] = {}
        self._units_a_second: float | None = None
        self._told_of_units = False

    @cached_property
    def _account(self) -> Account:
        return self._open_account()

    @property
    def keeps_jobs(self) -> bool:
        return True

    def backend(self, name: str | None, qubits: int) -> Any:
        if name not in self._backends:
            backend = self._asked
            if isinstance(backend, str | None):
                backend = self._account.find_backend(name or backend, qubits)
            self._account.ask("read the device's calibration", lambda: backend.target)
            self._backends[name] = self._backends.setdefault(backend.name, backend)
        return self._backends[name]

    def planner(self, backend: Any, placement: Placement) -> Planner:
        return planner_for(backend, placement, self._suppression)

    def check_quota(self, backend: Any, seconds: float) -> None:
        """With a spent quota the service takes a job, and leaves it queued for weeks."""

        def usage() -> Any:
            self._account.service._get_or_create_cloud_client(backend._instance)
            return self._account.service.usage()

        found = self._account.ask("read the QPU quota", usage)
        left = 0 if found.get("usage_limit_reached") else found.get("usage_remaining_seconds")
        units = found.get("usage_remaining_ru")
        if left is not None and left < seconds:
            raise _no_quota(f"{left:,.0f} QPU seconds", f"{seconds:,.1f}")
        if units is None:
            return
        if self._units_a_second and units < (needed := seconds * self._units_a_second):
            raise _no_quota(f"{units:,.4g} resource units", f"{needed:,.4g}")
        if units <= 0:
            raise _no_quota("no resource units", f"{seconds:,.1f} QPU seconds")
        if left is None and not self._units_a_second and not self._told_of_units:
            self._told_of_units = True
            warnings.warn(
                f"the IBM instance's quota has {units:,.4g} resource units left, and what a QPU "
                "second costs in those is unknown until a job has been charged",
                QkWarning,
                stacklevel=2,
            )

    def search(self, tag: str) -> str | None:
        for attempt in range(_SEARCHES):
            if attempt:
                self._account.patience.pause(attempt)
            for client in self._account.clients():
                tagged = partial(client.jobs_get, job_tags=[tag])
                for job in self._account.ask("check whether a job arrived", tagged)["jobs"]:
                    if tag in (job.get("tags") or [tag]):
                        return str(job["id"])
        return None

    def submit(self, order: Order) -> str:
        account = self._account
        doubtful = False
        for attempt in range(ATTEMPTS):
            old_batch = self._batch is not None
            if self._batched and not old_batch:
                self._batch = account.ask("open a batch", lambda: Batch(order.backend))
            try:
                return self._posted(order)
            except FAULTS as error:
                status = status_of(error)
                failure = account.failure("submit a job", error)
            if is_passing(status):
                account.patience.pause(attempt)
                doubtful |= status != 429
                if doubtful and (job_id := self.search(order.tag)):
                    return job_id
            elif old_batch and status != 401:
                self.close()  # a batch expires, so try a new one
            else:
                break
        if doubtful:
            raise QkError(failure)  # it may yet turn up, so the next run searches again
        raise NotSubmitted(failure)

    def _posted(self, order: Order) -> str:
        job = order.job
        pub = as_pub(order.placement, order.backend.num_qubits, order.values, job.rows)
        options = self._suppression.options(job) | {
            "environment": {"job_tags": [order.tag]},
            "max_execution_time": min(math.ceil(order.cap), _LONGEST_JOB),
        }
        with quiet_client(), self._one_try(order.backend):
            sampler = Sampler(self._batch or order.backend, options)
            return str(sampler.run([pub], shots=job.shots).job_id())

    @contextmanager
    def _one_try(self, backend: Any) -> Iterator[None]:
        """A submission cannot be abandoned to a thread, which might yet send it."""
        patience = self._account.patience
        session = self._account.service._get_api_client(backend._instance)._session
        adapter = _OneTry(patience.reply_seconds)
        session.mount(session.base_url, adapter)
        try:
            yield
        except FAULTS:
            if adapter.stalled:
                raise patience.stalled("submit a job") from None
            raise
        finally:
            session.adapters.pop(session.base_url, None)
            adapter.close()

    def fetch(self, job_id: str, job: Job, bits: int, rng: np.random.Generator) -> Outcomes:
        purpose = f"fetch job {job_id}"
        handle, device = self._account.ask(purpose, lambda: self._by_id(job_id))
        name = f"job {job_id} on {device}"
        if (state := self._final_state(handle, purpose, device)) != "DONE":
            reason = self._account.told(handle._reason or f"it ended as {state.lower()}")
            overran = handle._reason_code == _RAN_TOO_LONG
            raise JobFailed(f"{name} gave no result ({reason})", overran)
        try:
            packed = self._account.ask(purpose, handle.result)[0].data.c.array
        except QkError:
            raise
        except (ValueError, TypeError, LookupError, AttributeError) as error:
            problem = f"its result cannot be read ({type(error).__name__})"
            raise QkError(f"could not {purpose}: {problem}; {RESUME}") from None
        try:
            return job.outcomes(packed, bits)
        except QkError as error:
            raise JobFailed(f"{name} gave no usable result ({error})") from None

    def _by_id(self, job_id: str) -> tuple[RuntimeJobV2, str]:
        """The job and its device's name. The client's own look-up needs the device as well."""
        for client in self._account.clients():
            try:
                about = client.job_get(job_id)
            except RequestsApiError as error:
                if error.status_code == 404:
                    continue
                raise
            program = about.get("program", {}).get("id", "")
            handle = RuntimeJobV2(None, client, job_id, program, self._account.service)
            return handle, about.get("backend", "its device")
        raise QkError(
            f"could not fetch job {job_id}: IBM does not know it; use the account and instance "
            "that submitted it, or pay for a new run with another seed"
        )

    def _final_state(self, handle: RuntimeJobV2, purpose: str, device: str) -> str:
        patience = self._account.patience
        timeout = math.inf if patience.timeout is None else patience.timeout
        start = time.monotonic()
        announced = False
        while (state := self._account.ask(purpose, handle.status)) not in handle.JOB_FINAL_STATES:
            waited = time.monotonic() - start
            where = f"job {handle.job_id()} is still {state.lower()} on {device}"
            if waited >= timeout:
                raise QkError(f"{where} after {timeout:g} s; {RESUME}")
            if waited > _QUIET_SECONDS and not announced:
                notice = f"{where}; Ctrl-C is safe, as the same command resumes"
                warnings.warn(notice, QkWarning, stacklevel=2)
                announced = True
            time.sleep(min(patience.poll, timeout - waited))
        return str(state)

    def charge(self, job_id: str) -> float | None:
        """It is asked for again later, so a fault here stops nothing."""
        for client in self._account.clients():
            with suppress(*FAULTS, Stalled):
                request = partial(client.job_metadata, job_id)
                usage = self._account.patience.once("read a charge", request).get("usage") or {}
                seconds = usage.get("qpu_charge_time_seconds")
                if usage.get("status", "pending") == "pending" or seconds is None:
                    return None
                if seconds and usage.get("value"):
                    self._units_a_second = usage["value"] / seconds
                return float(seconds)
        return None

    def close(self) -> None:
        """Let the batch take no more jobs. Those in it still run, and it expires if this fails."""
        batch = self._batch
        self._batch = None
        if batch:
            with suppress(*FAULTS, Stalled):
                self._account.patience.once("close a batch", batch.close)


def _no_quota(left: str, needed: str) -> QkError:
    return QkError(
        f"the IBM instance's quota has {left} left, and the next jobs need about {needed}, so "
        f"they were not submitted; when it has more, {RESUME}"
    )
