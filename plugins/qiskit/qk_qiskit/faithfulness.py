"""Whether a circuit can be written in plain gates, and whether it kept its meaning in them."""

import itertools
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import (
    AnnotatedOperation,
    ControlFlowOp,
    ControlledGate,
    ControlModifier,
    Gate,
    Instruction,
    PowerModifier,
)
from qiskit.circuit.library import PauliEvolutionGate, UnitaryGate, get_standard_gate_name_mapping
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator, SparsePauliOp, Statevector

from qk_basics import GateList
from qkcore import InputError

STANDARD = get_standard_gate_name_mapping()
_MOST_QUBITS = 8  # Qiskit exponentiates an evolution's whole matrix
_RANGES = ((0.1, 0.9), (1.0, 3.0))  # few formulas are undefined in the first
_TOLERANCE = 1e-6
_NOT_UNITARY = {
    "measure": "a measurement; leave it out, since the distance estimator adds its own",
    "reset": "a reset",
    "initialize": "initialize, which resets its qubits; use prepare_state",
}


def not_unitary(name: str) -> InputError:
    cause = _NOT_UNITARY.get(name, f"the instruction {name}")
    return InputError(f"a feature map must be unitary, and this circuit has {cause}")


def check_gates(circuit: QuantumCircuit) -> None:
    """Refuse a circuit that is too large or not unitary, before Qiskit writes it out."""
    GateList.check_size(qubits=circuit.num_qubits)
    for step in circuit.data:
        if step.name in _NOT_UNITARY or isinstance(step.operation, ControlFlowOp):
            raise not_unitary(step.name)
    _size(circuit)


def _size(circuit: QuantumCircuit) -> float:
    """About how many standard gates the circuit comes to. The count stops at the limit."""
    total = 0.0
    for step in circuit.data:
        total += 1 if step.is_standard_gate() else _operation_size(step.operation)
        GateList.check_size(gates=total)
    return total


def _operation_size(operation: Any) -> float:
    if isinstance(operation, UnitaryGate):
        return float(4**operation.num_qubits)
    if isinstance(operation, ControlledGate):
        return _operation_size(operation.base_gate) * int(operation.num_ctrl_qubits)
    if isinstance(operation, AnnotatedOperation):
        size = _operation_size(operation.base_op)
        for modifier in operation.modifiers:
            if isinstance(modifier, ControlModifier):
                size *= modifier.num_ctrl_qubits
            elif isinstance(modifier, PowerModifier):
                size *= max(abs(modifier.power), 1)
        return size
    # The library's gates make their definitions on demand, and these two hold the user's own.
    if type(operation) not in (Gate, Instruction) or operation.definition is None:
        return 1
    size = max(_size(operation.definition), 1)
    _check_name(operation)
    return size


def _check_name(gate: Instruction) -> None:
    """Qiskit translates a gate by its name, if that is a standard gate's."""
    if not isinstance(standard := STANDARD.get(gate.name), Gate):
        return
    if gate.num_qubits != standard.num_qubits or len(gate.params) != len(standard.params):
        return
    rng = np.random.default_rng(0)
    alone = QuantumCircuit(gate.num_qubits)
    alone.append(standard.base_class(*gate.params), alone.qubits)
    names = {*alone.parameters, *gate.definition.parameters}
    point = {name: rng.uniform(*_RANGES[0]) for name in sorted(names, key=str)}
    try:
        meant, made = (
            Operator(each.assign_parameters(point, strict=False))
            for each in (gate.definition, alone)
        )
    except (QiskitError, ArithmeticError, RuntimeError, TypeError, ValueError):
        return  # A formula is undefined at this point.
    if not meant.equiv(made):
        raise InputError(
            f"the circuit has its own gate named {gate.name}, which Qiskit takes for the standard "
            "gate of that name; give it another name"
        )


def acts_as_standard(
    name: str, parameters: int, qubits: int, define: Callable[[Sequence[float]], QuantumCircuit]
) -> bool:
    """Whether `define` gives Qiskit's gate of this name up to a phase, at some seeded angles."""
    standard = STANDARD[name]
    if not isinstance(standard, Gate):
        return False
    if (parameters, qubits) != (len(standard.params), standard.num_qubits):
        return False
    for angles in np.random.default_rng(0).uniform(-20, 20, (6, parameters)).tolist():
        try:
            defined = Operator(define(angles))
        except (InputError, QiskitError, TypeError):
            return False  # The body depends on an input, or is undefined at these angles.
        if not defined.equiv(standard.base_class(*angles), rtol=0, atol=1e-12):
            return False
    return True


def check_faithful(circuit: QuantumCircuit, plain: QuantumCircuit) -> None:
    """Refuse `circuit` if `plain`, its translation, prepares another state."""
    errors = list(_errors(circuit, plain)) if circuit.num_qubits <= _MOST_QUBITS else []
    if errors and max(errors) < _TOLERANCE:
        return
    evolutions = (gate for gate in all_gates(circuit) if isinstance(gate, PauliEvolutionGate))
    if not all(map(_commutes, evolutions)):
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


def all_gates(circuit: QuantumCircuit) -> Iterator[Any]:
    """The gates that are not standard, with those inside them and without their modifiers."""
    for step in circuit.data:
        if step.is_standard_gate():
            continue
        gate = step.operation
        while isinstance(gate, ControlledGate | AnnotatedOperation):
            gate = gate.base_gate if isinstance(gate, ControlledGate) else gate.base_op
        yield gate
        whole = isinstance(gate, PauliEvolutionGate | UnitaryGate) or gate.name in STANDARD
        if not whole and isinstance(gate, Instruction) and gate.definition is not None:
            yield from all_gates(gate.definition)


def _commutes(gate: PauliEvolutionGate) -> bool:
    operators = gate.operator if isinstance(gate.operator, list) else [gate.operator]
    sums = [
        each if isinstance(each, SparsePauliOp) else SparsePauliOp.from_sparse_observable(each)
        for each in operators
    ]
    terms = SparsePauliOp.sum(sums).paulis
    return all(one.commutes(other) for one, other in itertools.combinations(terms, 2))
