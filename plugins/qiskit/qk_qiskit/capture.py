"""Finds the circuits that a combination really runs, and how large they are."""

import warnings
from collections.abc import Callable
from itertools import zip_longest
from typing import Any, Self

import numpy as np
from attrs import asdict, define, evolve, field, frozen
from numpy.typing import NDArray

from qk_lab import Parts, Study
from qk_qiskit.noise import PLAIN_GATES, program_in
from qk_qiskit.structure import Structure, split
from qk_qiskit.translation import compile_for, template_of, two_qubit_gates
from qkcore import Circuit, Cost, Executor, Floats, Ints, Runner, create


@define
class Captured:
    """One structure, the angles of its first row, and what it was run for.

    `two_qubit_gates` is the ledger's count for one shot.
    """

    structure: Structure
    values: Floats
    two_qubit_gates: int
    circuits: int = 0
    purposes: list[str] = field(factory=list)


@frozen
class Size:
    """Qubits, depth and two-qubit gates."""

    qubits: int
    depth: int
    two_qubit_gates: int

    @classmethod
    def uncoupled(cls, structure: Structure) -> Self:
        """In CX and one-qubit gates, if any qubit could reach any other."""
        program = program_in(structure, PLAIN_GATES)
        return cls(structure.qubits, program.depth, two_qubit_gates(program.gates))

    @classmethod
    def on(cls, structure: Structure, device: Any) -> Self | None:
        """Compiled for the device, or None if that has too few qubits."""
        if structure.qubits > device.num_qubits:
            return None
        compiled = compile_for(template_of(structure, measure=True), device)
        used = {qubit for step in compiled.data for qubit in step.qubits}
        return cls(len(used), compiled.depth(), two_qubit_gates(compiled))


@frozen(eq=False)
class _Call:
    """`before` is the ledger of `runner`, that of the estimator's fit, as the call began."""

    entry: Captured
    runner: Runner | None
    before: Cost

    def purposes(self, later: Self | None) -> list[str]:
        """Those under which the ledger grew before the next call."""
        if self.runner is None:
            return ["distances"]
        after = later.before if later and later.runner is self.runner else self.runner.cost
        if after.circuits == self.before.circuits:  # predictions keep ledgers of their own
            return ["prediction"]
        earlier = self.before.shots_by_purpose
        return [name for name, n in after.shots_by_purpose.items() if n > earlier.get(name, 0)]


@define(eq=False)
class _Recorder(Executor):
    """Runs on the ideal simulator, since an adaptive method's circuits depend on its outcomes."""

    inner: Executor = field(factory=lambda: create("executor", "numpy"))
    runner: Callable[[], Runner | None] = lambda: None
    found: dict[Structure, Captured] = field(factory=dict)
    calls: list[_Call] = field(factory=list)

    def __deepcopy__(self, memo: object) -> Self:
        return self

    @property
    def runs_zero(self) -> bool:
        return bool(getattr(self.inner, "runs_zero", False))

    def run(self, circuit: Circuit, shots: Ints | None, rng: np.random.Generator) -> NDArray[Any]:
        self._note(circuit)
        return self.inner.run(circuit, shots, rng)

    def run_zero(
        self, circuit: Circuit, shots: Ints | None, rng: np.random.Generator
    ) -> NDArray[Any]:
        self._note(circuit)
        return self.inner.run_zero(circuit, shots, rng)

    def _note(self, circuit: Circuit) -> None:
        structure, values = split(circuit.take(slice(1)))
        entry = Captured(structure, values, circuit.two_qubit_gates)
        entry = self.found.setdefault(structure, entry)
        entry.circuits += circuit.batch
        runner = self.runner()
        self.calls.append(_Call(entry, runner, runner.cost if runner else Cost()))

    def captured(self) -> list[Captured]:
        for call, later in zip_longest(self.calls, self.calls[1:]):
            known = call.entry.purposes
            known += [name for name in call.purposes(later) if name not in known]
        return list(self.found.values())


def capture_run(study: Study, parts: Parts) -> list[Captured]:
    """The distinct circuits of the study, as its command would run it."""
    recorder = _Recorder()

    class Watched(type(study)):  # type: ignore[misc]
        """Tells the recorder of each estimator, whose ledger knows what a call was for."""

        def model(self, parts: Parts) -> Any:
            model = super().model(parts)
            recorder.runner = lambda: (
                model.pipeline_.runner if hasattr(model, "pipeline_") else None
            )
            return model

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # they would be about results that nobody sees
        Watched(**asdict(study, recurse=False)).run(evolve(parts, executor=recorder))
    return recorder.captured()


def capture(parts: Parts, queries: Floats, references: Floats) -> list[Captured]:
    """The distinct circuits of one search for the nearest, and of a preset's centroid update."""
    recorder = _Recorder()
    pipeline = evolve(parts, executor=recorder).pipeline()
    recorder.runner = lambda: pipeline.runner
    labels = pipeline.nearest(queries, references, shots=parts.shots).indices[:, 0]
    if "update" in pipeline.settings:
        rows = np.concatenate([queries, references])
        labels = np.concatenate([labels, np.arange(len(references))])  # so that none is empty
        update = create("update", pipeline.settings["update"])
        update.move(rows, labels, pipeline, parts.shots)
    return recorder.captured()
