"""Values that stand for a missing one: those that the user declares, and those that look so."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence

import attrs
import numpy as np
from numpy.typing import NDArray

from qk_tables.cells import any_number, counted, listed, listed_rows
from qk_tables.names import Names, folded
from qk_tables.schema import MissingCode

_FAR = 5  # times the whole range of a column's other values
_NINES = re.compile(r"-?9{2,}(\.9+)?")
# How many distinct values to try as codes at a column's low and high ends, the most first.
_ENDS = ((2, 2), (2, 1), (1, 2), (2, 0), (0, 2), (1, 1), (1, 0), (0, 1))
_MOST_NOTICES = 3
_ROWS_TO_TELL = 20


def parse_codes(items: Iterable[str], names: Sequence[str]) -> tuple[MissingCode, ...]:
    """Read "-9999" and "age=99", naming each column as the table does."""
    lookup = Names(names)
    codes = []
    for item in items:
        column, _, code = item.rpartition("=")
        name = names[lookup.require(column, "--missing-codes")] if column else None
        codes.append(MissingCode(name, code))
    return tuple(codes)


@attrs.frozen
class ColumnCodes:
    """The codes that hold in one column."""

    texts: frozenset[str] = frozenset()
    numbers: tuple[float, ...] = ()

    @classmethod
    def of(cls, codes: Iterable[MissingCode], name: str) -> "ColumnCodes":
        own = [it.code for it in codes if it.column is None or folded(it.column) == folded(name)]
        numbers = [value for value in map(any_number, own) if not math.isnan(value)]
        # An array of float32 holds -99.9 only roughly.
        rounded = [float(np.float32(value)) for value in numbers if not value.is_integer()]
        return cls(frozenset(map(folded, own)), (*numbers, *rounded))

    def holds(self, cell: str) -> bool:
        return folded(cell) in self.texts or any_number(cell) in self.numbers


def far_value_notices(values: NDArray[np.float64], names: Sequence[str]) -> list[str]:
    """Point out each value that is far from its column's others, the commonest first."""
    columns: dict[float, list[int]] = defaultdict(list)
    for slot in range(len(names)):
        for value in _far_values(values[:, slot]):
            columns[value].append(slot)
    counts = {value: int(np.sum(values[:, slots] == value)) for value, slots in columns.items()}
    notices = []
    for value in sorted(counts, key=counts.__getitem__, reverse=True):
        cells = len(values) * len(columns[value])
        # In a short table any value may stand alone, and in a sparse column most are 0.
        odd = (counts[value] > 1 or len(values) >= _ROWS_TO_TELL) and 2 * counts[value] < cells
        if odd or _NINES.fullmatch(f"{value:.15g}"):
            notices.append(_notice(value, columns[value], values, names))
        if len(notices) == _MOST_NOTICES:
            break
    return notices


def _notice(
    value: float, slots: list[int], values: NDArray[np.float64], names: Sequence[str]
) -> str:
    holds = values[:, slots] == value
    rows = (np.flatnonzero(holds.any(axis=1)) + 1).tolist()
    columns = [names[slot] for slot in slots]
    codes = text = repr(value).removesuffix(".0")
    # A code for every column would also strike the columns where this value is usual.
    if np.sum(values == value) > holds.sum():
        codes = '"' + ",".join(f"{name}={text}" for name in columns) + '"'
    return (
        f"{text} lies far from the other values of {listed(columns)}, in "
        f"{counted(len(rows), 'row')}: {listed_rows(rows)} (if it stands for a missing value, "
        f"give --missing-codes {codes} --missing drop; if it is real, scaling squeezes the others "
        "together, which --scale none avoids)"
    )


def _far_values(column: NDArray[np.float64]) -> list[float]:
    distinct = np.unique(column[~np.isnan(column)])
    for low, high in _ENDS:
        stop = len(distinct) - high
        if stop - low < max(2, low + high + 1):
            continue
        # Python's floats overflow without a warning.
        least, most = float(distinct[low]), float(distinct[stop - 1])
        reach = _FAR * (most - least)
        far_below = not low or distinct[low - 1] < least - reach
        far_above = not high or distinct[stop] > most + reach
        if far_below and far_above:
            return [*distinct[:low].tolist(), *distinct[stop:].tolist()]
    return []
