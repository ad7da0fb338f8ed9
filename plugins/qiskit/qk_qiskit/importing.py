"""From a user's Qiskit circuit, or OpenQASM 3 file, to plain gates and formulas for angles."""

import io
import warnings
from contextlib import redirect_stderr
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import sympy
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import ControlFlowOp, ParameterExpression
from qiskit.circuit.library import z_feature_map
from qiskit.exceptions import QiskitError

from qk_basics import GateList, Turn
from qk_qiskit.faithfulness import check_faithful
from qkcore import Floats, Gate, InputError, QkWarning

_PLAIN: dict[str, Any] = {"h": "h", "x": "x", "z": "z", "cx": "x", "cz": "z", "swap": "swap"}
_ROTATIONS = {"ry": "ry", "rz": "rz", "p": "rz"}  # P is RZ but for a global phase
_IDLE = ("barrier", "delay", "id")
_NOT_UNITARY = {
    "measure": "a measurement; leave it out, since the distance estimator adds its own",
    "reset": "a reset",
    "initialize": "initialize, which resets its qubits; use prepare_state",
}


@lru_cache(8)
def z_map(features: int) -> GateList:
    return from_circuit(z_feature_map(features), None)


def from_file(path: str | Path, parameters: Any) -> GateList:
    """The file's inputs are the features, in the order in which it declares them."""
    import openqasm3
    from qiskit_qasm3_import import convert

    try:
        text = Path(path).read_text(encoding="utf-8-sig")
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or "it is not UTF-8 text"
        raise InputError(f"the circuit {path} cannot be read: {cause}") from None
    try:
        with redirect_stderr(io.StringIO()):  # the parser prints what it also raises
            program = openqasm3.parse(text)
        circuit = convert(program)
    except Exception as error:
        raise InputError(f"{path} is not OpenQASM 3 that Qiskit can read: {_why(error)}") from None
    inputs = [
        statement.identifier.name
        for statement in program.statements
        if isinstance(statement, openqasm3.ast.IODeclaration)
        and statement.io_identifier.name == "input"
    ]
    return from_circuit(circuit, inputs if parameters is None else parameters)


def _why(error: BaseException) -> str:
    """The parser may leave the place of a syntax error in the exception behind its own."""
    cause = error.__cause__
    token = getattr(cause.args[0] if cause and cause.args else None, "offendingToken", None)
    if token is not None:
        return f"line {token.line} has a syntax error at {token.text!r}"
    return " ".join(str(getattr(error, "message", error)).split()) or type(error).__name__


def from_circuit(circuit: Any, parameters: Any) -> GateList:
    if not isinstance(circuit, QuantumCircuit):
        given = type(circuit).__name__
        raise InputError(f"circuit takes a QuantumCircuit or an OpenQASM 3 file, not {given}")
    _check_unitary(circuit)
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
            raise _not_unitary(step.name)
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


def _check_unitary(circuit: QuantumCircuit) -> None:
    for step in circuit.data:
        if step.name in _NOT_UNITARY or isinstance(step.operation, ControlFlowOp):
            raise _not_unitary(step.name)


def _not_unitary(name: str) -> InputError:
    cause = _NOT_UNITARY.get(name, f"the instruction {name}")
    return InputError(f"a feature map must be unitary, and this circuit has {cause}")


def _features(circuit: QuantumCircuit, given: Any) -> tuple[str, ...]:
    """Unless told otherwise, in the order in which Qiskit binds a list of values."""
    own = tuple(parameter.name for parameter in circuit.parameters)
    features = GateList.order(own, given)
    if given is None and features != own:
        warnings.warn(
            f"Qiskit sorts parameters as text, so the features go to {', '.join(own)} in that "
            "order; use a ParameterVector, or give `parameters`",
            QkWarning,
            stacklevel=5,
        )
    return own if given is None else features


def _in_plain_gates(circuit: QuantumCircuit) -> QuantumCircuit:
    """Nothing is optimised, since that may approximate."""
    basis = [*_PLAIN, *_ROTATIONS, "id"]
    try:
        return transpile(
            circuit, basis_gates=basis, optimization_level=0, qubits_initially_zero=False
        )
    except QiskitError as error:
        problem = "the circuit cannot be written in standard gates"
        raise InputError(f"{problem}: {' '.join(error.message.split())[:300]}") from None


def _rotation(name: Any, qubit: int, angle: Any, formulas: dict[Any, int]) -> Gate | Turn:
    if not (isinstance(angle, ParameterExpression) and angle.parameters):
        return Gate(name, qubit, float(angle))
    number = formulas.setdefault(sympy.sympify(angle.sympify()), len(formulas))
    return Turn("y" if name == "ry" else "z", qubit, number)


def _evaluate(symbols: tuple[Any, ...], formulas: tuple[Any, ...], *columns: Floats) -> Any:
    return _compiled(symbols, formulas)(*columns)


@lru_cache(32)
def _compiled(symbols: tuple[Any, ...], formulas: tuple[Any, ...]) -> Any:
    """Kept out of the encoder, since such a function cannot be pickled."""
    return sympy.lambdify(symbols, list(formulas), "numpy", dummify=True)
