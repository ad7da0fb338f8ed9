"""From text to the reference parser's syntax tree."""

import io
import re
from contextlib import redirect_stderr
from itertools import accumulate

import openqasm3
from openqasm3 import ast

from qkcore import InputError, require_memory

_MOST_BRACKETS = 50
_BYTES_PER_CHARACTER = 1000  # This covers the parser's two trees for the densest text.
_COMMENT = re.compile(r"//[^\r\n]*|/\*.*?(?:\*/|\Z)", re.DOTALL)
_VERSION_2 = re.compile(r"\s*OPENQASM\s+2\b")


def parse(text: str) -> ast.Program:
    code = _COMMENT.sub(" ", text)
    if not code.strip():
        raise InputError("it is not OpenQASM 3, since it has no statements")
    if _VERSION_2.match(code):
        raise InputError(
            "it is OpenQASM 2, which has no inputs to take the features; write the circuit with "
            "its parameters unbound, by qiskit.qasm3.dump or qiskit.qpy.dump"
        )
    changes = (1 if bracket in "([{" else -1 for bracket in re.findall(r"[][(){}]", code))
    if max(accumulate(changes), default=0) > _MOST_BRACKETS:
        raise InputError(f"its brackets nest more than {_MOST_BRACKETS} deep")
    require_memory(_BYTES_PER_CHARACTER * len(code), "parsing it", "save the circuit as QPY")
    try:
        with redirect_stderr(io.StringIO()):  # The parser prints what it also raises.
            return openqasm3.parse(text)
    except RecursionError:
        raise
    except Exception as error:
        raise InputError(f"it is not OpenQASM 3: {_why(error)}") from None


def _why(error: BaseException) -> str:
    """The parser may leave the place of a syntax error in the exception behind its own."""
    cause = error.__cause__
    token = getattr(cause.args[0] if cause and cause.args else None, "offendingToken", None)
    if token is not None:
        return f"line {token.line} has a syntax error at {token.text[:40]!r}"
    return " ".join(str(error).split())[:200] or type(error).__name__
