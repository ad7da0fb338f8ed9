"""From a user's Qiskit circuit to plain gates and formulas for their angles."""

import warnings
from collections.abc import Sequence
from functools import lru_cache, partial
from typing import Any

import sympy
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import ParameterExpression
from qiskit.circuit.library import UnitaryGate, z_feature_map
from qiskit.exceptions import QiskitError

from qk_basics import GateList, Turn
from qk_qiskit.faithfulness import all_gates, check_faithful, check_gates, not_unitary
from qkcore import Floats, Gate, InputError, QkWarning

_PLAIN: dict[str, Any] = {"h": "h", "x": "x", "z": "z", "cx": "x", "cz": "z", "swap": "swap"}
_ROTATIONS = {"ry": "ry", "rz": "rz", "p": "rz"}  # P is RZ but for a global phase
_IDLE = ("barrier", "delay", "id")


@lru_cache(8)
def z_map(features: int) -> GateList:
    return from_circuit(z_feature_map(features), None)


def from_circuit(circuit: Any, parameters: Any) -> GateList:
    if not isinstance(circuit, QuantumCircuit):
        given = type(circuit).__name__
        raise InputError(
            f"circuit takes a QuantumCircuit, or an OpenQASM 3 or QPY file, not {given}"
        )
    try:
        return _gate_list(circuit, parameters)
    except RecursionError:
        raise InputError("the circuit's formulas or its gates nest too deeply") from None


def _gate_list(circuit: QuantumCircuit, parameters: Any) -> GateList:
    check_gates(circuit)
    features = _features(circuit, parameters)
    plain = _in_plain_gates(circuit)
    formulas: dict[Any, int] = {}
    steps: list[Gate | Turn] = []
    for step in plain.data:
        qubits = [plain.find_bit(qubit).index for qubit in step.qubits]
        if step.name in _PLAIN:
            controls = step.name in ("cx", "cz")
            steps.append(Gate(_PLAIN[step.name], qubits[controls:], controls=qubits[:controls]))
        elif step.name in _ROTATIONS:
            steps.append(_rotation(_ROTATIONS[step.name], qubits[0], step.params[0], formulas))
        elif step.name not in _IDLE:
            raise not_unitary(step.name)
    check_faithful(circuit, plain)
    symbols = tuple(map(sympy.Symbol, features))
    return GateList(
        qubits=circuit.num_qubits,
        features=features,
        steps=tuple(steps),
        formulas=tuple(map(str, formulas)),
        evaluate=partial(_evaluate, symbols, tuple(formulas)),
        used=frozenset(symbol.name for each in formulas for symbol in each.free_symbols),
    )


def _features(circuit: QuantumCircuit, given: Any) -> tuple[str, ...]:
    """Unless told otherwise, in the order in which Qiskit binds a list of values."""
    own = tuple(parameter.name for parameter in circuit.parameters)
    if given is not None:
        return GateList.order(own, given)
    warn_of_text_order(own)
    return own


def warn_of_text_order(names: Sequence[str]) -> None:
    """Warn if names that were sorted as text have x10 before x2."""
    if (natural := GateList.order(names, None)) != tuple(names):
        warnings.warn(
            f"Qiskit sorts parameters as text, so the features go to {', '.join(names)} in that "
            f"order; use a ParameterVector, or give parameters={'+'.join(natural)}",
            QkWarning,
            stacklevel=2,
        )


def _in_plain_gates(circuit: QuantumCircuit) -> QuantumCircuit:
    """Nothing is optimised, since that may approximate."""
    basis = [*_PLAIN, *_ROTATIONS, "id"]
    if any(isinstance(gate, UnitaryGate) and gate.num_qubits == 2 for gate in all_gates(circuit)):
        basis.remove("cz")  # Qiskit would choose CX or CZ at random, and so change the digest.
    try:
        return transpile(
            circuit, basis_gates=basis, optimization_level=0, qubits_initially_zero=False
        )
    except QiskitError as error:
        problem = "the circuit cannot be written in standard gates"
        raise InputError(f"{problem}: {' '.join(error.message.split())[:300]}") from None


def _rotation(name: Any, qubit: int, angle: Any, formulas: dict[Any, int]) -> Gate | Turn:
    if not (isinstance(angle, ParameterExpression) and angle.parameters):
        return Gate(name, qubit, GateList.fixed_angle(angle))
    number = formulas.setdefault(sympy.sympify(angle.sympify()), len(formulas))
    return Turn("y" if name == "ry" else "z", qubit, number)


def _evaluate(symbols: tuple[Any, ...], formulas: tuple[Any, ...], *columns: Floats) -> Any:
    return _compiled(symbols, formulas)(*columns)


@lru_cache(32)
def _compiled(symbols: tuple[Any, ...], formulas: tuple[Any, ...]) -> Any:
    """Kept out of the encoder, since such a function cannot be pickled."""
    return sympy.lambdify(symbols, list(formulas), "numpy", dummify=True)
