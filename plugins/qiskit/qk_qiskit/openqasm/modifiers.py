"""The gate modifiers ctrl, negctrl, inv and pow, applied to Qiskit's gates."""

import math
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
from attrs import frozen
from openqasm3 import ast
from qiskit import QuantumCircuit
from qiskit.circuit import Gate, ParameterExpression, library
from qiskit.quantum_info import Operator
from scipy.linalg import schur

from qk_qiskit.openqasm.budget import Budget
from qk_qiskit.openqasm.expressions import Evaluator, Number
from qkcore import InputError, QkWarning

_MOST_MATRIX_QUBITS = 5
_MATRIX_COST = 10  # Decomposing a matrix takes as long as making this many gates, for each entry.

# For angles within these bounds, the principal power of a rotation multiplies its angle.
_ROTATIONS = {"rx": math.tau, "ry": math.tau, "rz": math.tau, "p": math.pi, "cp": math.pi}


@frozen
class Modifier:
    """A modifier, and its number of controls or its exponent."""

    name: str
    argument: Number

    @classmethod
    def of(cls, node: ast.QuantumGateModifier, evaluator: Evaluator) -> "Modifier":
        name = node.modifier.name
        if node.argument is None:
            return cls(name, Number(1, integer=True))
        if name == "pow":
            return cls(name, evaluator.number(node.argument))
        if (controls := evaluator.integer(node.argument)) < 1:
            raise InputError(f"{name} needs at least one control, not {controls}")
        return cls(name, Number(controls, integer=True))

    @property
    def controls(self) -> int:
        return int(self.argument.value) if self.name in ("ctrl", "negctrl") else 0

    @property
    def sees_phase(self) -> bool:
        """Whether the global phase of the gate changes more than that of the result."""
        return bool(self.controls) or (self.name == "pow" and not _is_whole(self.argument))


def as_gate(circuit: QuantumCircuit) -> Gate:
    """The circuit under a name that Qiskit cannot take for that of a standard gate."""
    gate = Gate("defined", circuit.num_qubits, list(circuit.parameters))
    gate.definition = circuit
    return gate


def modified(gate: Gate, size: float, modifiers: Iterable[Modifier], budget: Budget) -> Gate:
    """Apply the modifiers in turn to a gate of `size` gates. Each is paid for before it is made."""
    controls = 0
    for modifier in modifiers:
        if modifier.controls:
            # Qiskit merges the controls of one gate, and then needs up to their square in gates.
            controls += modifier.controls
            budget.spend(size * 8 * controls**2)
            gate = _controlled(gate, modifier)
            continue
        size, controls = size * max(8 * controls**2, 1), 0
        budget.spend(size)
        if modifier.name == "inv":
            gate = gate.inverse()
        else:
            before = budget.gates
            gate = _power(gate, size, modifier.argument, budget)
            size = max(size, budget.gates - before)
    return gate


def _controlled(gate: Gate, modifier: Modifier) -> Gate:
    if isinstance(gate, library.UnitaryGate) and gate.num_qubits + modifier.controls > 4:
        gate = as_gate(gate.definition)  # Qiskit would otherwise build the whole matrix.
    state = 2**modifier.controls - 1 if modifier.name == "ctrl" else 0
    return gate.control(modifier.controls, ctrl_state=state, annotated=False)


def _is_whole(exponent: Number) -> bool:
    return exponent.constant and float(exponent.value).is_integer()


def _is_constant(gate: Gate) -> bool:
    """Qiskit's `is_parameterized` overlooks the parameters of a controlled gate."""
    return not any(
        isinstance(each, ParameterExpression) and each.parameters for each in gate.params
    )


def _power(gate: Gate, size: float, exponent: Number, budget: Budget) -> Gate:
    """The principal power, for which the phases of the eigenvalues lie in (−π, π]."""
    if gate.name in _ROTATIONS and _multiplies_angle(gate, exponent):
        return gate.power(exponent.value)
    if not gate.num_qubits and _is_whole(exponent):
        return as_gate(QuantumCircuit(global_phase=exponent.value * gate.definition.global_phase))
    if _is_constant(gate):
        if exponent.constant and gate.num_qubits <= _MOST_MATRIX_QUBITS:
            budget.spend(_MATRIX_COST * 4**gate.num_qubits)
            return _constant_power(gate, exponent.value)
        if gate.num_qubits == 1:
            budget.spend(_MATRIX_COST * 4)
            return _variable_power(gate, exponent.value)
    if not _is_whole(exponent):
        raise InputError(
            "pow takes a fraction only for rx, ry, rz, p, cp and constant gates of up to "
            f"{_MOST_MATRIX_QUBITS} qubits, and an input only for those rotations and constant "
            "gates of one qubit; put any control outside it, as in ctrl @ pow(a) @ x"
        )
    times = int(exponent.value)
    budget.spend(size * abs(times))
    step, circuit = gate if times > 0 else gate.inverse(), QuantumCircuit(gate.num_qubits)
    for _ in range(abs(times)):
        circuit.append(step, circuit.qubits, copy=False)
    return as_gate(circuit)


def _multiplies_angle(rotation: Gate, exponent: Number) -> bool:
    bound = _ROTATIONS[rotation.name]
    if _is_whole(exponent):
        return True
    if _is_constant(rotation):
        return abs(float(rotation.params[0])) < bound
    warnings.warn(
        f"pow(k) @ {rotation.name}(a) is read as {rotation.name}(k*a), which is the principal "
        f"power only while |a| < {bound:.3f}; write {rotation.name}(k*a) to say so",
        QkWarning,
        stacklevel=2,
    )
    return True


def _spectrum(gate: Gate) -> tuple[Any, Any]:
    """The principal phases of a constant gate's eigenvalues, and its eigenvectors as columns."""
    triangle, vectors = schur(Operator(gate).data, output="complex")
    phases = np.angle(triangle.diagonal())
    return np.where(phases < 1e-12 - np.pi, np.pi, phases), vectors


def _constant_power(gate: Gate, exponent: float) -> Gate:
    if abs(exponent) > 1e6:
        raise InputError(f"pow({exponent:g}) would magnify the rounding errors of its gate")
    phases, vectors = _spectrum(gate)
    matrix = vectors * np.exp(1j * exponent * phases) @ vectors.conj().T
    if not gate.num_qubits:
        return as_gate(QuantumCircuit(global_phase=exponent * phases[0]))
    # Qiskit's own power is often a shorter gate, but it does not always take the principal branch.
    shorter = gate.power(exponent)
    same = np.allclose(Operator(shorter).data, matrix, rtol=0, atol=1e-10)
    return shorter if same else library.UnitaryGate(matrix)


def _variable_power(gate: Gate, exponent: Any) -> Gate:
    """In the basis of its eigenvectors, any power of a gate on one qubit is a phase gate."""
    (first, second), vectors = _spectrum(gate)
    circuit = QuantumCircuit(1, global_phase=exponent * float(first))
    circuit.unitary(vectors.conj().T, 0)
    circuit.p(exponent * float(second - first), 0)
    circuit.unitary(vectors, 0)
    return as_gate(circuit)
