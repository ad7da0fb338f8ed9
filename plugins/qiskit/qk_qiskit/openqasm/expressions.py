"""The values of expressions: numbers, formulas of the inputs, and qubits."""

import math
import operator
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

from attrs import evolve, frozen
from openqasm3 import ast
from qiskit.circuit import Parameter, ParameterExpression

from qk_qiskit.openqasm.budget import TERM, Budget
from qkcore import InputError, QkWarning

_MOST_TERMS = 1000
_LARGEST_INTEGER = 2**63 - 1
_MOST_BITS = 62  # Qiskit combines the integers of a formula in 64 bits, with no check.


@frozen
class Number:
    """A constant, or a formula of the inputs that has `terms` terms when it is written out.

    Only an `integer` can be an index, and the quotient of two is an integer too. Combining the
    integers that `value` holds gives at most `bits` bits. A formula of a gate's parameters is
    `known` to have a value if their arguments are constants.
    """

    value: Any
    integer: bool = False
    terms: int = 1
    bits: float = 0
    known: float | None = None

    @property
    def resolved(self) -> "Number":
        """The number as a constant, if it depends on no input."""
        return self if self.known is None else Number(self.known)

    def as_parameter(self, name: str) -> "Number":
        """A new parameter that stands for this argument in a gate's body."""
        known = float(self.value) if self.constant else self.known
        return evolve(self, value=Parameter(name), integer=False, known=known)

    @property
    def constant(self) -> bool:
        return not isinstance(self.value, ParameterExpression)

    @property
    def bindable(self) -> Any:
        """The value to give a parameter. Qiskit fails on a formula such as a − a, which cancels."""
        if not self.constant:
            with suppress(TypeError):
                return self.value.numeric(strict=False)
        return self.value


Value = Number | int | tuple[Number, ...] | tuple[int, ...]
"""A number, a qubit's place in the circuit, an array of inputs, or a register."""

CONSTANTS = {
    name: Number(value)
    for names, value in [("pi π", math.pi), ("tau τ", math.tau), ("euler ℇ", math.e)]
    for name in names.split()
}

_OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "%": operator.mod,
    "**": operator.pow,
}
_FUNCTIONS_OF_TWO = {"pow": "**", "mod": "%"}

# Each function is given for a constant, and for a formula if Qiskit's formulas have it.
_FUNCTIONS: dict[str, tuple[Callable[[Any], Any], Callable[[Any], Any] | None]] = {
    "sin": (math.sin, ParameterExpression.sin),
    "cos": (math.cos, ParameterExpression.cos),
    "tan": (math.tan, ParameterExpression.tan),
    "arcsin": (math.asin, ParameterExpression.arcsin),
    "arccos": (math.acos, ParameterExpression.arccos),
    "arctan": (math.atan, ParameterExpression.arctan),
    "exp": (math.exp, ParameterExpression.exp),
    "log": (math.log, ParameterExpression.log),
    "sqrt": (math.sqrt, lambda formula: formula**0.5),
    "floor": (math.floor, None),
    "ceiling": (math.ceil, None),
    # Qiskit's exporter writes the rest, though the specification does not have them.
    "abs": (abs, abs),
    "sign": (lambda number: (number > 0) - (number < 0), ParameterExpression.sign),
    "conj": (float, lambda formula: formula),
}
_FUNCTIONS |= {f"a{name}": _FUNCTIONS[f"arc{name}"] for name in ("sin", "cos", "tan")}


@frozen
class Evaluator:
    """Evaluates expressions, given the `names` that are in scope."""

    names: Mapping[str, Value]
    budget: Budget

    def number(self, node: ast.QASMNode) -> Number:
        if not isinstance(value := self.value(node), Number):
            raise InputError("a number is needed in place of a qubit or an array")
        return value

    def integer(self, node: ast.QASMNode) -> int:
        if not (number := self.number(node)).integer:
            raise InputError(f"a constant integer is needed in place of {number.value}")
        return int(number.value)

    def value(self, node: ast.QASMNode) -> Value:
        self.budget.spend(TERM)
        match node:
            case ast.IntegerLiteral() | ast.FloatLiteral():
                return _constant(node.value, isinstance(node, ast.IntegerLiteral))
            case ast.Identifier():
                if node.name not in self.names:
                    raise InputError(f"{node.name} is not defined")
                return self.names[node.name]
            case ast.UnaryExpression() if node.op.name == "-":
                number = self.number(node.expression)
                known = None if number.known is None else -number.known
                return evolve(number, value=-number.value, known=known)
            case ast.BinaryExpression():
                return self._combined(node.op.name, node.lhs, node.rhs)
            case ast.FunctionCall():
                return self._called(node.name.name, node.arguments)
            case ast.Cast():
                return converted(self.number(node.argument), node.type)
            case ast.IndexExpression():
                return self._indexed(self.value(node.collection), node.index)
            case ast.IndexedIdentifier():
                value = self.value(node.name)
                for index in node.indices:
                    value = self._indexed(value, index)
                return value
            case ast.Concatenation():
                return self._joined(self.value(node.lhs), self.value(node.rhs))
        raise unsupported(node)

    def integers(self, node: ast.QASMNode) -> Sequence[int]:
        """The members of a loop's set or range. A range includes both of its ends."""
        if isinstance(node, ast.DiscreteSet):
            return [self.integer(member) for member in node.values]
        if not isinstance(node, ast.RangeDefinition) or node.start is None or node.end is None:
            raise InputError("a loop needs a set of integers, or a range with both of its ends")
        start, end, step = self.integer(node.start), self.integer(node.end), self._step(node)
        self.budget.foresee(TERM * ((end - start) // step))
        return range(start, end + (1 if step > 0 else -1), step)

    def _step(self, node: ast.RangeDefinition) -> int:
        if not (step := 1 if node.step is None else self.integer(node.step)):
            raise InputError("the step of a range is 0")
        return step

    def _indexed(self, members: Value, index: Any) -> Value:
        if not isinstance(members, tuple):
            raise InputError("only a register of qubits or an array of inputs takes an index")

        def place(node: ast.QASMNode) -> int:
            if not -len(members) <= (at := self.integer(node)) < len(members):
                raise InputError(f"the index {at} is outside a register of {len(members)}")
            return at % len(members)

        places: Sequence[int]
        match index:
            case ast.DiscreteSet():
                places = [place(member) for member in index.values]
            case [ast.RangeDefinition() as span]:
                step = self._step(span)
                first, last = (0, len(members) - 1) if step > 0 else (len(members) - 1, 0)
                first = first if span.start is None else place(span.start)
                last = last if span.end is None else place(span.end)
                places = range(first, last + (1 if step > 0 else -1), step)
            case [single]:
                return members[place(single)]
            case _:
                raise InputError("a register takes one index at a time")
        if not places:
            raise InputError("a range selects nothing from its register")
        self.budget.spend(TERM * len(places))
        chosen: tuple[Any, ...] = tuple(members[at] for at in places)
        return chosen

    def _joined(self, *parts: Any) -> tuple[Any, ...]:
        first, second = (part if isinstance(part, tuple) else (part,) for part in parts)
        self.budget.spend(TERM * (len(first) + len(second)))
        return first + second

    def _combined(self, symbol: str, *operands: ast.QASMNode) -> Number:
        if symbol not in _OPERATORS:
            advice = "; write a power with **" if symbol == "^" else ""
            raise InputError(f"the operator {symbol} is not supported{advice}")
        left, right = map(self.number, operands)
        try:
            return self._result(symbol, left, right)
        except ArithmeticError:
            problem = f"{left.resolved.value} {symbol} {right.resolved.value} has no finite value"
            raise InputError(problem) from None

    def _result(self, symbol: str, left: Number, right: Number) -> Number:
        """Qiskit is left only what it does rightly, which excludes constants' powers."""
        if symbol in ("**", "%"):
            left, right = left.resolved, right.resolved
        known = None
        if left.resolved.constant and right.resolved.constant:
            result = _of_constants(symbol, left.resolved, right.resolved)
            if (left.constant and right.constant) or abs(result.value) > 2**31:
                return result
            known = float(result.value)
        if symbol == "%":
            raise InputError("the remainder is supported for constants, and not for inputs")
        bits, terms = _bits(symbol, left, right), left.terms + right.terms + 1
        formula = self._formula(_OPERATORS[symbol](left.value, right.value), terms, bits)
        return evolve(formula, known=known)

    def _called(self, name: str, arguments: Sequence[ast.QASMNode]) -> Number:
        if name not in _FUNCTIONS and name not in _FUNCTIONS_OF_TWO:
            raise InputError(f"the function {name} is not supported")
        if len(arguments) != (wanted := 2 if name in _FUNCTIONS_OF_TWO else 1):
            raise InputError(f"{name} takes {wanted} arguments, not {len(arguments)}")
        if name in _FUNCTIONS_OF_TWO:
            return self._combined(_FUNCTIONS_OF_TWO[name], *arguments)
        of_constant, of_formula = _FUNCTIONS[name]
        number = self.number(arguments[0]).resolved
        if not number.constant:
            if of_formula is None:
                raise InputError(f"{name} is supported for constants, and not for inputs")
            return self._formula(of_formula(number.value), number.terms + 1, number.bits)
        try:
            return _constant(float(of_constant(number.value)))
        except (ArithmeticError, ValueError):
            raise InputError(f"{name}({number.value}) has no finite real value") from None

    def _formula(self, value: Any, terms: int, bits: float) -> Number:
        if bits > _MOST_BITS:
            raise InputError(
                "a formula may outgrow 64 bits; write its integers as 2.0 and not 2, and raise an "
                f"input to no power above {_MOST_BITS}"
            )
        if terms > _MOST_TERMS:
            raise InputError(f"a formula has more than {_MOST_TERMS:,} terms once written out")
        self.budget.spend(TERM * terms / 10)  # Qiskit copies the operands.
        return Number(value, terms=terms, bits=bits)


def converted(number: Number, kind: ast.ClassicalType) -> Number:
    """The number as a value of this type. An angle is a real number, which never wraps."""
    if isinstance(kind, ast.FloatType | ast.AngleType):
        return Number(float(number.value)) if number.constant else number
    if not isinstance(kind, ast.IntType | ast.UintType):
        raise unsupported(kind)
    if not (number := number.resolved).constant:
        raise InputError("an input cannot be made an integer")
    value, signed = int(number.value), isinstance(kind, ast.IntType)
    bits = kind.size.value if isinstance(kind.size, ast.IntegerLiteral) else 64
    if (value < 0 and not signed) or max(value, ~value).bit_length() + signed > bits:
        raise InputError(f"{value} does not fit its type of integer")
    return _constant(value, integer=True)


def unsupported(node: ast.QASMNode) -> InputError:
    words = "".join(f" {letter}" if letter.isupper() else letter for letter in type(node).__name__)
    return InputError(f"this {words.strip().lower()} is not supported in a feature map")


def _constant(value: Any, integer: bool = False) -> Number:
    if isinstance(value, int) and abs(value) > _LARGEST_INTEGER:
        raise InputError("an integer does not fit in 64 bits")
    if isinstance(value, complex) or not math.isfinite(value):
        raise InputError(f"a constant is {value}, which is not a finite real number")
    return Number(value, integer, bits=math.log2(max(abs(value), 1)) if integer else 0)


def _of_constants(symbol: str, left: Number, right: Number) -> Number:
    integer = left.integer and right.integer
    if symbol == "%" and min(left.value, right.value) < 0:
        raise InputError("the remainder of a negative number is not supported")
    if symbol == "**":
        power = _constant(float(left.value) ** right.value)  # An integer's could fill the memory.
        return _constant(left.value**right.value, True) if integer and right.value >= 0 else power
    if symbol == "/" and integer:
        quotient, remainder = divmod(left.value, right.value)
        if remainder:
            notice = f"OpenQASM 3 divides integers, so {left.value}/{right.value} is {quotient}"
            advice = f"write {left.value}.0/{right.value} for the fraction"
            warnings.warn(f"{notice}; {advice}", QkWarning, stacklevel=2)
        return _constant(quotient, integer=True)
    return _constant(_OPERATORS[symbol](left.value, right.value), integer)


def _bits(symbol: str, left: Number, right: Number) -> float:
    if symbol == "**":
        return max(left.bits, 1) * float(abs(right.value) if right.constant else 1)
    if symbol in "*/":
        return left.bits + right.bits
    return math.log2(2**left.bits + 2**right.bits) if left.bits or right.bits else 0
