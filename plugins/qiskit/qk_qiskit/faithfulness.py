"""Whether a circuit kept its meaning when Qiskit wrote it in plain gates."""

import itertools
import warnings
from collections.abc import Iterator

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate, get_standard_gate_name_mapping
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import SparsePauliOp, Statevector

from qkcore import InputError

_MOST_QUBITS = 8  # Qiskit exponentiates an evolution's whole matrix
_RANGES = ((0.1, 0.9), (1.0, 3.0))  # few formulas are undefined in the first
_TOLERANCE = 1e-6
_STANDARD = frozenset(get_standard_gate_name_mapping())


def check_faithful(circuit: QuantumCircuit, plain: QuantumCircuit) -> None:
    """Refuse `circuit` if `plain`, its translation, prepares another state."""
    errors = list(_errors(circuit, plain)) if circuit.num_qubits <= _MOST_QUBITS else []
    if errors and max(errors) < _TOLERANCE:
        return
    if not all(map(_commutes, _evolutions(circuit))):
        raise InputError(
            "the circuit has a PauliEvolutionGate whose terms do not commute, which standard gates "
            "only approximate; choose the approximation yourself: give the gate a synthesis, such "
            "as SuzukiTrotter(reps=4), and put its `definition` in the circuit in its place"
        )
    if errors:
        raise InputError(
            "the circuit prepares another state once Qiskit writes it in standard gates, since a "
            "gate's definition differs from its matrix; write that gate in standard gates yourself"
        )


def _errors(circuit: QuantumCircuit, plain: QuantumCircuit) -> Iterator[float]:
    """The distance between the two states, but for a global phase, at some seeded points."""
    rng = np.random.default_rng(0)
    for low, high in _RANGES:
        point = {parameter: rng.uniform(low, high) for parameter in circuit.parameters}
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # SciPy's, on the format of Qiskit's matrices
                meant, made = (
                    Statevector(each.assign_parameters(point, strict=False)).data
                    for each in (circuit, plain)
                )
        except (QiskitError, ArithmeticError, RuntimeError, TypeError, ValueError):
            continue  # a formula is undefined here, or a gate has no matrix
        phase = np.exp(1j * np.angle(np.vdot(meant, made)))
        if np.isfinite(phase):
            yield float(np.linalg.norm(made - phase * meant))


def _evolutions(circuit: QuantumCircuit) -> Iterator[PauliEvolutionGate]:
    """Those inside other gates too."""
    for step in circuit.data:
        gate = step.operation
        while hasattr(gate, "base_gate") or hasattr(gate, "base_op"):
            gate = gate.base_gate if hasattr(gate, "base_gate") else gate.base_op
        if isinstance(gate, PauliEvolutionGate):
            yield gate
        elif gate.name not in _STANDARD and getattr(gate, "definition", None) is not None:
            yield from _evolutions(gate.definition)


def _commutes(gate: PauliEvolutionGate) -> bool:
    operators = gate.operator if isinstance(gate.operator, list) else [gate.operator]
    sums = [
        each if isinstance(each, SparsePauliOp) else SparsePauliOp.from_sparse_observable(each)
        for each in operators
    ]
    terms = SparsePauliOp.sum(sums).paulis
    return all(one.commutes(other) for one, other in itertools.combinations(terms, 2))
