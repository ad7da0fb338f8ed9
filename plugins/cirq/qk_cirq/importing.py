"""From a user's Cirq circuit to plain gates and formulas for their angles."""

from collections.abc import Iterator
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import cirq
import numpy as np
import sympy

from qk_basics import GateList, Turn
from qk_cirq.decomposition import IDLE, POWERS, check_size, simple_operations
from qkcore import Floats, Gate, InputError

_PLAIN: dict[cirq.Gate, Any] = {
    cirq.H: "h",
    cirq.X: "x",
    cirq.Z: "z",
    cirq.CNOT: "x",
    cirq.CZ: "z",
}


def from_circuit(circuit: Any, parameters: Any) -> GateList:
    if not isinstance(circuit, cirq.AbstractCircuit):
        advice = (
            "; read a file in Python, with cirq.read_json"
            if isinstance(circuit, str | Path)
            else ""
        )
        raise InputError(f"circuit takes a cirq.Circuit, not {type(circuit).__name__}{advice}")
    try:
        return _gate_list(circuit, parameters)
    except RecursionError:
        raise InputError("the circuit's formulas or its subcircuits nest too deeply") from None


def _gate_list(circuit: cirq.AbstractCircuit, parameters: Any) -> GateList:
    check_size(circuit)
    if cirq.is_measurement(circuit):
        raise InputError(
            "a feature map must be unitary, and this circuit has a measurement; leave it out, "
            "since the distance estimator adds its own"
        )
    if any(qubit.dimension != 2 for qubit in circuit.all_qubits()):
        raise InputError("a feature map acts on qubits, and this circuit has a qudit")
    features = GateList.order(cirq.parameter_names(circuit), parameters)
    writer = _Writer(sorted(circuit.all_qubits()))
    steps = [step for op in simple_operations(circuit) for step in writer.steps(op)]
    return GateList(
        qubits=len(circuit.all_qubits()),
        features=features,
        steps=tuple(steps),
        formulas=tuple(map(str, writer.formulas)),
        evaluate=partial(_evaluate, tuple(map(sympy.Symbol, features)), tuple(writer.formulas)),
        used=frozenset(symbol.name for each in writer.formulas for symbol in each.free_symbols),
    )


class _Writer:
    """Each operation is written up to its own global phase, which no fidelity can see."""

    def __init__(self, qubits: list[cirq.Qid]) -> None:
        self._numbers = {qubit: number for number, qubit in enumerate(qubits)}
        self.formulas: dict[Any, int] = {}

    def steps(self, operation: cirq.Operation) -> Iterator[Gate | Turn]:
        gate = operation.gate
        if isinstance(gate, IDLE):
            return
        *controls, target = (self._numbers[qubit] for qubit in operation.qubits)
        if gate is not None and gate in list(_PLAIN):
            yield Gate(_PLAIN[gate], target, controls=controls)
        elif isinstance(gate, POWERS):
            yield from self._power(gate, controls, target)
        else:
            angles = cirq.deconstruct_single_qubit_matrix_into_angles(cirq.unitary(operation))
            for axis, angle in zip("zyz", angles, strict=True):
                if angle:
                    yield self._rotation(axis, target, angle)

    def _power(self, gate: cirq.EigenGate, controls: list[int], target: int) -> list[Gate | Turn]:
        angle = gate.exponent * (sympy.pi if cirq.is_parameterized(gate) else np.pi)
        if isinstance(gate, cirq.XPowGate):
            return [Gate("h", target), self._rotation("z", target, angle), Gate("h", target)]
        if not controls:
            return [self._rotation("y" if isinstance(gate, cirq.YPowGate) else "z", target, angle)]
        parity = Gate("x", target, controls=controls)
        halves = [self._rotation("z", qubit, angle / 2) for qubit in (*controls, target)]
        return [*halves, parity, self._rotation("z", target, -angle / 2), parity]

    def _rotation(self, axis: Any, qubit: int, angle: Any) -> Gate | Turn:
        symbols = getattr(angle, "free_symbols", ())
        if not symbols:
            return Gate("ry" if axis == "y" else "rz", qubit, GateList.fixed_angle(angle))
        # Cirq knows a symbol by its name alone, whatever SymPy assumes of it.
        formula = angle.xreplace({symbol: sympy.Symbol(symbol.name) for symbol in symbols})
        return Turn(axis, qubit, self.formulas.setdefault(formula, len(self.formulas)))


def _evaluate(symbols: tuple[Any, ...], formulas: tuple[Any, ...], *columns: Floats) -> Any:
    return _compiled(symbols, formulas)(*columns)


@lru_cache(32)
def _compiled(symbols: tuple[Any, ...], formulas: tuple[Any, ...]) -> Any:
    """Kept out of the encoder, since such a function cannot be pickled."""
    return sympy.lambdify(symbols, list(formulas), "numpy", dummify=True)
