"""Reads a feature map's file, which is OpenQASM 3 or QPY."""

import warnings
from functools import lru_cache
from pathlib import Path
from typing import Any

from qiskit.exceptions import QiskitError

from qk_basics import GateList
from qk_qiskit.importing import from_circuit, warn_of_text_order
from qk_qiskit.openqasm.program import read_program
from qk_qiskit.qpy_file import read_qpy
from qkcore import InputError, QkWarning

_MOST_TEXT_BYTES = 2**20
_MOST_QPY_BYTES = 2**24


def from_file(path: str | Path, parameters: Any) -> GateList:
    try:
        with Path(path).open("rb") as file:
            content = file.read(_MOST_QPY_BYTES + 1)
    except (OSError, ValueError) as error:
        cause = error.strerror if isinstance(error, OSError) else error
        raise InputError(f"the circuit {path} cannot be read: {cause}") from None
    if not isinstance(parameters, str | None):
        parameters = tuple(map(str, parameters))
    try:
        gates, notices = _read_once(content, parameters)
    except InputError as error:
        raise InputError(f"the circuit {path} cannot be used: {error}") from None
    for notice in notices:
        warnings.warn(notice, QkWarning, stacklevel=2)
    return gates


@lru_cache(8)
def _read_once(content: bytes, parameters: Any) -> tuple[GateList, list[str]]:
    """The gates and their warnings. A command makes its encoder often, and reading is slow."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        gates = _read(content, parameters)
    # A gate's body gives its warnings at each call.
    notices = (str(each.message) for each in caught if each.category is QkWarning)
    return gates, list(dict.fromkeys(notices))


def _read(content: bytes, parameters: Any) -> GateList:
    is_qpy = content.startswith(b"QISKIT")
    if len(content) > (_MOST_QPY_BYTES if is_qpy else _MOST_TEXT_BYTES):
        raise InputError(
            f"it is larger than the limit, which is {_MOST_TEXT_BYTES >> 20} MiB for OpenQASM and "
            f"{_MOST_QPY_BYTES >> 20} MiB for QPY"
        )
    return read_qpy(content, parameters) if is_qpy else _read_openqasm(content, parameters)


def _read_openqasm(content: bytes, parameters: Any) -> GateList:
    """The file's inputs are the features, in the order in which it declares them."""
    try:
        circuit, inputs = read_program(content.decode("utf-8-sig"))
    except UnicodeDecodeError:
        raise InputError("it is neither QPY nor UTF-8 text") from None
    except InputError:
        raise
    except RecursionError:
        raise InputError("its formulas or its gates nest too deeply") from None
    except (QiskitError, ArithmeticError, RuntimeError, TypeError, ValueError) as error:
        raise InputError(f"Qiskit cannot build its gates: {str(error)[:200]}") from None
    if parameters is None and inputs == sorted(inputs):
        warn_of_text_order(inputs)
    return from_circuit(circuit, inputs if parameters is None else parameters)
