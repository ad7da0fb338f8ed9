"""Breaks a user's Cirq circuit into one-qubit gates, CNOT and powers of CZ."""

import itertools
from collections.abc import Iterator
from typing import Any

import cirq
import numpy as np
from scipy.linalg import hadamard

from qk_basics import GateList
from qkcore import InputError

POWERS = (cirq.XPowGate, cirq.YPowGate, cirq.ZPowGate, cirq.CZPowGate)
IDLE = (cirq.WaitGate, cirq.GlobalPhaseGate)


def check_size(circuit: cirq.AbstractCircuit) -> None:
    """Refuse a circuit that is too large, before Cirq writes out its subcircuits."""
    sizes: dict[int, float] = {}

    def size(part: cirq.AbstractCircuit) -> float:
        if id(part) not in sizes:
            sizes[id(part)] = max(sum(map(operation_size, part.all_operations())), 1)
            GateList.check_size(gates=sizes[id(part)])
        return sizes[id(part)]

    def operation_size(operation: cirq.Operation) -> float:
        inner = operation.untagged
        if isinstance(inner, cirq.ControlledOperation):
            return len(inner.controls) * operation_size(inner.sub_operation)
        if not isinstance(inner, cirq.CircuitOperation):
            return 1
        if cirq.is_parameterized(inner.repetitions):
            raise InputError("a subcircuit's repetitions must be a number, and not a symbol")
        return max(abs(int(inner.repetitions)), 1) * size(inner.circuit)

    size(circuit)
    GateList.check_size(qubits=len(circuit.all_qubits()))


def simple_operations(circuit: cirq.AbstractCircuit) -> list[cirq.Operation]:
    """The same unitary up to a global phase. Only gates of `POWERS` keep their symbols."""
    kept = itertools.count(1)

    def keep(operation: cirq.Operation) -> bool:
        if simple := _is_simple(operation):
            GateList.check_size(gates=next(kept))
        return simple

    try:
        return cirq.decompose(
            circuit,
            keep=keep,
            intercepting_decomposer=_controlled_power,
            fallback_decomposer=_by_matrix,
            on_stuck_raise=_stuck,
        )
    except TypeError as error:
        raise InputError(f"Cirq cannot decompose a gate that has symbols: {error}") from error


def _is_simple(operation: cirq.Operation) -> bool:
    if isinstance(operation.gate, POWERS + IDLE) or operation.gate == cirq.CNOT:
        return True
    return len(operation.qubits) == 1 and cirq.has_unitary(operation)


def _by_matrix(operation: cirq.Operation) -> Any:
    """A fixed gate that gives only its matrix."""
    if not cirq.has_unitary(operation):
        return NotImplemented
    GateList.check_size(gates=4 ** len(operation.qubits))
    return cirq.quantum_shannon_decomposition(list(operation.qubits), cirq.unitary(operation))


def _stuck(operation: cirq.Operation) -> InputError:
    if cirq.is_parameterized(operation):
        return InputError(f"{operation} has symbols, and no decomposition into standard gates")
    return InputError(f"a feature map must be unitary, and this circuit has {operation}")


def _controlled_power(operation: cirq.Operation) -> Any:
    """A controlled gate with a symbol in its exponent, on which Cirq's own decomposition fails.

    In the basis of the gate's eigenvectors it is diagonal, with phases linear in the exponent.
    """
    gate = operation.gate
    if not (isinstance(gate, cirq.ControlledGate) and cirq.is_parameterized(gate)):
        return NotImplemented
    power = gate.sub_gate
    # An EigenGate may have further symbols in its eigenvectors, as PhasedISwapPowGate does.
    if not isinstance(power, cirq.EigenGate) or cirq.is_parameterized(power._with_exponent(1)):
        return NotImplemented
    GateList.check_size(gates=len(operation.qubits) * 2 ** len(operation.qubits))
    generator = sum(turns * projector for turns, projector in power._eigen_components())
    half_turns, vectors = np.linalg.eigh(generator)
    phases = np.zeros((2,) * gate.num_controls() + (len(half_turns),))
    for values in gate.control_values.expand():
        phases[values] = half_turns + power.global_shift
    basis = cirq.MatrixGate(vectors).on(*operation.qubits[gate.num_controls() :])
    return [basis**-1, *_diagonal(operation.qubits, phases.ravel(), power.exponent), basis]


def _diagonal(qubits: tuple[cirq.Qid, ...], phases: Any, exponent: Any) -> Iterator[cirq.OP_TREE]:
    """The phases exp(iπ·exponent·phases), as a rotation of the parity of each set of qubits."""
    weights = hadamard(len(phases)) @ phases / len(phases)
    for mask in range(1, len(phases)):
        if abs(weights[mask]) > 1e-14:
            bits = cirq.big_endian_int_to_bits(mask, bit_count=len(qubits))
            *others, last = (qubit for qubit, bit in zip(qubits, bits, strict=True) if bit)
            parity = [cirq.CNOT(other, last) for other in others]
            yield [parity, cirq.Z(last) ** (-2 * float(weights[mask]) * exponent), parity]
