"""An executor's part in a run on a device. The SDKs are imported on first use."""

import sys
import warnings
from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from qk_lab import RunKey
from qkcore import (
    Capabilities,
    Circuit,
    Executor,
    InputError,
    Ints,
    Outcomes,
    QkWarning,
    require_dense,
)

if TYPE_CHECKING:
    from qk_qiskit.devices.compiler import Compiler
    from qk_qiskit.devices.journal import Journal
    from qk_qiskit.devices.provider import Provider
    from qk_qiskit.devices.records import Run
    from qk_qiskit.devices.scope import Live, Scope
    from qk_qiskit.devices.terms import Terms

T = TypeVar("T")


class DeviceExecutor(Executor):
    """Compiles for a device, splits a batch into jobs, and keeps their journal and their limit."""

    @property
    def capabilities(self) -> Capabilities:
        return Capabilities(exact=False, all_zero=True, sparse=True)

    @abstractmethod
    def terms(self) -> "Terms":
        """The options that the shared machinery acts on."""

    @abstractmethod
    def connect(self) -> "Provider":
        """The provider. It is asked for once, on first use."""

    @abstractmethod
    def identity(self) -> tuple[str, Mapping[str, object]]:
        """The backend's name, and the executor's own options that change what it measures."""

    def __deepcopy__(self, memo: object) -> Self:
        """scikit-learn's clones share one session, and one limit on QPU time."""
        return self

    def input_files(self) -> Iterable[Path]:
        return self.terms().journal_files()

    @property
    def qpu_limit(self) -> float | None:
        return None if self._scope.replay else self._scope.limit

    def extra_shots(self) -> int:
        return self._live.extra_shots

    def batch_limit(self, width: int, zero_only: bool = False) -> int:
        """It splits a batch into jobs itself, and each further call would be a further job."""
        from qk_qiskit.devices.legacy import released_batch_limit

        session = self._live.session
        released = session.released if session else self._has_released_scripts
        return (released and released_batch_limit(width)) or sys.maxsize

    def forecast(self, circuit: Circuit, shots: Ints) -> Mapping[str, float]:
        from qk_qiskit.devices.provider import DeviceMissing

        try:
            work = self._compiler.prepare(circuit.take(slice(1)), self._scope)
        except DeviceMissing:
            if not self._scope.paid_before:
                raise
            return {"jobs": 0, "qpu_seconds": 0.0}  # the run can still fetch, though not submit
        jobs, seconds = work.planner.forecast(shots)
        return {"jobs": jobs, "depth": work.placement.depth, "qpu_seconds": seconds}

    @contextmanager
    def session(self, key: str, seed: int | None = None) -> Iterator[int]:
        from qk_qiskit.devices.legacy import WHOLE_BATCHES
        from qk_qiskit.devices.scope import Scope

        terms = self.terms()
        versions = {name: metadata.version(name) for name in ("qkcore", "qk-qiskit", "qiskit")}
        versions |= key.versions if isinstance(key, RunKey) else {}
        with self._journal() as journal:
            run = self._start(journal, key, seed, terms.fresh)
            unvisited = journal.paid_calls(run.id)
            released = not journal.note(run.id, WHOLE_BATCHES)
            if not run.jobs:
                journal.set_note(run.id, "versions", versions)
        self._announce(run)
        scope = Scope(
            limit=terms.limit,
            run=run,
            device=run.device,
            recorded=terms.path is not None,
            versions=versions,
            unvisited=unvisited,
            released=released,
        )
        outer = self._live.session
        self._live.session = scope
        try:
            yield run.seed
        finally:
            self._live.session = outer
            self._close()
        # A dry run, a failure that was caught, or part of an earlier attempt ends nothing.
        if scope.calls and scope.complete and not scope.unvisited:
            with self._journal() as journal:
                journal.finish(run.id)

    def remember(self, name: str, choose: Callable[[], T]) -> T | None:
        scope = self._scope
        if scope.run is None or not scope.recorded:
            return choose()
        if scope.paid_before:
            with self._journal() as journal:
                first: T | None = journal.note(scope.run.id, name)
            return first
        chosen = choose()
        with self._journal() as journal:
            journal.set_note(scope.run.id, name, chosen)
        return chosen

    def run(self, circuit: Circuit, shots: Ints | None, rng: "np.random.Generator") -> NDArray[Any]:
        require_dense(circuit.batch, len(circuit.measured))  # It must fit before it is paid for.
        return self._execute(circuit, shots, rng).dense()

    def run_zero(
        self, circuit: Circuit, shots: Ints | None, rng: "np.random.Generator"
    ) -> NDArray[Any]:
        return self._execute(circuit, shots, rng).all_zero()

    def sample(self, circuit: Circuit, shots: Ints | None, rng: "np.random.Generator") -> Outcomes:
        return self._execute(circuit, shots, rng)

    def _execute(
        self, circuit: Circuit, shots: Ints | None, rng: "np.random.Generator"
    ) -> Outcomes:
        from qk_qiskit.devices.calls import Call
        from qk_qiskit.devices.dispatch import Dispatch

        shots = self._checked(circuit, shots)
        call = Call.of(circuit, shots, rng)
        scope = self._scope
        alone = self._live.session is None
        try:
            with self._journal() as journal:
                scope.run = scope.run or self._start(journal, "", 0, False)
                dispatch = Dispatch(
                    journal, scope.run, scope, self._provider, self._compiler, circuit, shots, call
                )
                outcomes = dispatch.outcomes()
        except BaseException:
            scope.complete = False
            raise
        finally:
            if alone:
                self._close()
        if alone and dispatch.resumed and not self._live.told_of_reuse:
            self._live.told_of_reuse = True
            notice = f"using jobs that {self.terms().path} has for these circuits and this seed"
            warnings.warn(f"{notice}; another seed gives new samples", QkWarning, stacklevel=2)
        scope.calls += 1
        self._live.extra_shots += sum(entry.job.extra_shots for entry in dispatch.entries)
        return outcomes

    def _checked(self, circuit: Circuit, shots: Ints | None) -> Ints:
        if shots is None:
            self.check_exact(circuit)
        assert shots is not None
        terms = self.terms()
        if self._live.session is None and terms.fresh and terms.path:
            raise InputError(
                "fresh=true needs `with executor.session(key)`, which tells a finished run from "
                "an interrupted one; outside a session, change the seed to get new samples"
            )
        return shots

    def _start(self, journal: "Journal", key: str, seed: int | None, fresh: bool) -> "Run":
        from qk_qiskit.devices.legacy import WHOLE_BATCHES

        backend, own = self.identity()
        run = journal.start(key, backend, self.terms().settings(own), seed, fresh)
        if not run.jobs:
            journal.set_note(run.id, WHOLE_BATCHES, bool(key) or not self._has_released_scripts)
        return run

    def _announce(self, run: "Run") -> None:
        path = self.terms().path
        if run.jobs and run.finished:
            notice = f"replaying from {path} a run that finished on {run.device} at {run.finished}"
            advice = "adding the executor's option fresh=true runs it anew"
            warnings.warn(f"{notice} UTC; {advice}", QkWarning, stacklevel=4)
        elif run.jobs:
            notice = f"resuming a run on {run.device} from {path}; jobs so far: {run.jobs:,}"
            warnings.warn(notice, QkWarning, stacklevel=4)

    @contextmanager
    def _journal(self) -> Iterator["Journal"]:
        from qk_qiskit.devices.journal import open_journal

        with open_journal(self.terms().path) as journal:
            yield journal

    def _close(self) -> None:
        if "_provider" in vars(self):
            self._provider.close()

    @property
    def _scope(self) -> "Scope":
        return self._live.session or self._live.outside

    @cached_property
    def _live(self) -> "Live":
        from qk_qiskit.devices.scope import Live, Scope

        return Live(Scope(limit=self.terms().limit))

    @cached_property
    def _has_released_scripts(self) -> bool:
        from qk_qiskit.devices.legacy import has_released_scripts

        return has_released_scripts(self.terms().path)

    @cached_property
    def _provider(self) -> "Provider":
        return self.connect()

    @cached_property
    def _compiler(self) -> "Compiler":
        from qk_qiskit.devices.compiler import Compiler

        return Compiler(self._provider, self.terms())
