"""The distinct circuits in a dry run's trace, and how large they are."""

from typing import Any, Self

import numpy as np
from attrs import evolve, frozen

from qk_lab import Parts, trace_of
from qk_qiskit.noise import PLAIN_GATES, program_in
from qk_qiskit.structure import Structure, split
from qk_qiskit.translation import compile_for, template_of, two_qubit_gates
from qkcore import Floats, Trace, create


@frozen(eq=False)
class Listed:
    """One structure, the angles of its first row, and what it is run for.

    `two_qubit_gates` is the ledger's count for one shot. `circuits` counts a loop's body once.
    """

    structure: Structure
    values: Floats
    two_qubit_gates: int
    circuits: int = 0
    purposes: tuple[str, ...] = ()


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


def listed(trace: Trace) -> list[Listed]:
    """Each structure once, in the order of its first call."""
    found: dict[Structure, Listed] = {}
    for call in trace:
        structure, values = split(call.circuit)
        entry = found.get(structure) or Listed(structure, values, call.circuit.two_qubit_gates)
        purpose = "prediction" if call.prediction else call.purpose
        found[structure] = evolve(
            entry,
            circuits=entry.circuits + call.circuits * call.times,
            purposes=tuple(dict.fromkeys([*entry.purposes, purpose])),
        )
    return list(found.values())


def search_circuits(parts: Parts, queries: Floats, references: Floats) -> list[Listed]:
    """The circuits of one search for the nearest, and of a preset's centroid update."""

    def search(parts: Parts) -> None:
        pipeline = parts.pipeline()
        pipeline.nearest(queries, references, shots=parts.shots)
        if "update" in pipeline.settings:
            rows = np.concatenate([queries, references])
            update = create("update", pipeline.settings["update"])
            update.move(rows, np.arange(len(rows)) % len(references), pipeline, parts.shots)

    return listed(trace_of(evolve(parts, executor="numpy"), search))
