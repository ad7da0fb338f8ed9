"""npy files, and arrays that are already in memory."""

import math
import sys
import tokenize
import warnings
from collections.abc import Iterator, Sequence
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from qk_tables import limits
from qk_tables.cells import Stored, shown
from qk_tables.table import Block, Table
from qkcore import InputError

_BLOCK_CELLS = 1_000_000


def read_npy(file: IO[bytes]) -> Table:
    try:
        # NumPy warns of headers in an old style, which it reads all the same.
        with warnings.catch_warnings(action="ignore"):
            _check_header(file)
            file.seek(0)
            array = np.load(file, allow_pickle=False)
    except InputError:
        raise
    except (ValueError, TypeError, EOFError, SyntaxError, tokenize.TokenError) as error:
        raise InputError(f"it is not a readable npy file: {shown(str(error))}") from error
    if array.dtype.names:
        return array_table(array.dtype.names, [array[name] for name in array.dtype.names])
    columns = list(array.reshape(len(array), -1).T)
    return array_table([""] * len(columns), columns)


def _check_header(file: IO[bytes]) -> None:
    """Refuse from the header alone, before any memory is set aside."""
    npy = np.lib.format
    read = (
        npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
    )
    shape, _, dtype = read(file)
    if dtype.hasobject:
        raise InputError("it holds pickled objects, which could run code; save a numeric array")
    if len(shape) not in ((1,) if dtype.names else (1, 2)):
        raise InputError(f"its array has the shape {shape}, not rows × columns")
    for field in [dtype[name] for name in dtype.names] if dtype.names else [dtype]:
        if field.kind not in "biufUSM":
            raise InputError(f"it holds {field} values, not real numbers")
    if min(shape) < 1 or not dtype.itemsize:
        raise InputError("it is empty")
    limits.check_shape(shape[0], len(dtype.names) if dtype.names else math.prod(shape[1:]))
    start = file.tell()
    if math.prod(shape) * dtype.itemsize > file.seek(0, 2) - start:
        raise InputError("it is cut short: its header promises more data than follows")
    limits.check_memory(math.prod(shape) * dtype.itemsize)


def array_table(names: Sequence[str], columns: Sequence[NDArray[Any]]) -> Table:
    def blocks(numeric: frozenset[int]) -> Iterator[Block]:
        step = max(100, _BLOCK_CELLS // len(columns))
        for start in range(0, len(columns[0]), step):
            parts = [column[start : start + step] for column in columns]
            numbers = np.zeros((len(parts[0]), len(parts)))
            cells = {}
            for index, part in enumerate(parts):
                if index in numeric and part.dtype.kind in "biuf" and np.isfinite(part).all():
                    numbers[:, index] = part
                else:
                    cells[index] = _texts(part, exact=index in numeric)
            yield Block(range(start + 1, start + len(numbers) + 1), numbers, cells)

    return Table(tuple(names), blocks, rows=len(columns[0]))


def _texts(part: NDArray[Any], *, exact: bool) -> list[str]:
    if part.dtype.kind == "S":
        return [cell.decode(errors="backslashreplace") for cell in part.tolist()]
    if part.dtype.kind == "U":
        points = part.astype(part.dtype.newbyteorder("=")).view(np.uint32)
        if np.any(points > sys.maxunicode):
            raise InputError("it holds damaged text")
    if part.dtype.kind != "f":
        return list(map(str, part))
    # An array has one type, so its class 1 is stored as 1.0.
    return [Stored(str(value).removesuffix(".0")) for value in (part.tolist() if exact else part)]
