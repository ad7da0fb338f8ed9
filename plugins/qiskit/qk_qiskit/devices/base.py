"""An executor's part in a run on a device. The SDKs are imported on first use."""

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

from qkcore import Circuit, Executor, InputError, Ints, QkWarning

if TYPE_CHECKING:
    from qk_qiskit.devices.compiler import Compiler
    from qk_qiskit.devices.journal import Journal
    from qk_qiskit.devices.provider import Provider
    from qk_qiskit.devices.records import Run
    from qk_qiskit.devices.scope import Live, Scope
    from qk_qiskit.devices.terms import Terms

T = TypeVar("T")
_MOST_COUNTS = 2**27


class DeviceExecutor(Executor):
    """Compiles for a device, splits a batch into jobs, and keeps their journal and their limit."""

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

    def forecast(self, circuit: Circuit, shots: Ints) -> Mapping[str, float]:
        from qk_qiskit.devices.provider import DeviceMissing

        try:
            work = self._compiler.prepare(circuit, self._scope)
        except DeviceMissing:
            if not self._scope.paid_before:
                raise
            return {"jobs": 0, "qpu_seconds": 0.0}  # the run can still fetch, though not submit
        jobs, seconds = work.planner.forecast(shots)
        return {"jobs": jobs, "depth": work.placement.depth, "qpu_seconds": seconds}

    @contextmanager
    def session(self, key: str, seed: int | None = None) -> Iterator[int]:
        from qk_qiskit.devices.scope import Scope

        terms = self.terms()
        versions = {name: metadata.version(name) for name in ("qkcore", "qk-qiskit", "qiskit")}
        versions |= getattr(key, "versions", {})
        with self._journal() as journal:
            run = self._start(journal, key, seed, terms.fresh)
            unvisited = journal.paid_calls(run.id)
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
        """What `choose` gave, a JSON value, when this session's run began; None if it never ran."""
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
                counts = dispatch.counts()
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
        return counts

    def check_exact(self, circuit: Circuit) -> None:
        """For dry runs: refuse exact mode as `run` would."""
        self._checked(circuit, None)

    def _checked(self, circuit: Circuit, shots: Ints | None) -> Ints:
        if shots is None:
            raise InputError(
                f"executor {self.name} samples shots, as a device does, and has no exact mode; "
                "give a number of shots, or use executor numpy or aer"
            )
        if circuit.batch << len(circuit.measured) > _MOST_COUNTS:
            size = f"{circuit.batch:,} × 2^{len(circuit.measured)} counts"
            raise InputError(f"a circuit of {circuit.qubits} qubits has {size}, too many to hold")
        terms = self.terms()
        if self._live.session is None and terms.fresh and terms.path:
            raise InputError(
                "fresh=true needs `with executor.session(key)`, which tells a finished run from "
                "an interrupted one; outside a session, change the seed to get new samples"
            )
        return shots

    def _start(self, journal: "Journal", key: str, seed: int | None, fresh: bool) -> "Run":
        backend, own = self.identity()
        return journal.start(key, backend, self.terms().settings(own), seed, fresh)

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
    def _provider(self) -> "Provider":
        return self.connect()

    @cached_property
    def _compiler(self) -> "Compiler":
        from qk_qiskit.devices.compiler import Compiler

        return Compiler(self._provider, self.terms())
