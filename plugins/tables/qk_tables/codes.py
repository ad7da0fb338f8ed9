"""Values that stand for a missing one: those that the user declares, and those that look so."""

import csv
import io
import math
import re
import shlex
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence

import attrs
import numpy as np
from numpy.typing import NDArray

from qk_tables.cells import any_number, counted, listed, listed_rows
from qk_tables.names import Names, folded
from qk_tables.schema import MissingCode

_FAR = 5  # times the whole range of a column's other values
_APART = 5  # times the mean step between a column's other values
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


def far_value_notices(
    columns: Mapping[str, NDArray[np.float64]],
    classes: Mapping[str, NDArray[np.str_]],
    *,
    for_training: bool,
) -> list[str]:
    """Point out each value that is far from its column's others, the commonest first.

    `classes` is a label column, in which such a value is looked for too.
    """
    far: dict[float, list[str]] = defaultdict(list)
    for name, column in columns.items():
        for value in _far_values(column):
            far[value].append(name)
    counts = {
        value: sum(int(np.sum(columns[name] == value)) for name in names)
        for value, names in far.items()
    }
    notices = []
    for value in sorted(counts, key=counts.__getitem__, reverse=True):
        rows = len(columns[far[value][0]])
        # In a short table any value may stand alone, and in a sparse column most are 0.
        telling = counts[value] > 1 or rows >= _ROWS_TO_TELL
        odd = telling and 2 * counts[value] < rows * len(far[value])
        if odd or _NINES.fullmatch(f"{value:.15g}"):
            notices.append(_notice(value, set(far[value]), columns, classes, for_training))
        if len(notices) == _MOST_NOTICES:
            break
    return notices


def _notice(
    value: float,
    far: Collection[str],
    columns: Mapping[str, NDArray[np.float64]],
    classes: Mapping[str, NDArray[np.str_]],
    for_training: bool,
) -> str:
    text = repr(value).removesuffix(".0")
    holders = {name: column for name, column in columns.items() if np.any(column == value)}
    for name, labels in classes.items():
        if np.isin(labels, (text, repr(value))).any():
            spellings, places = np.unique(labels, return_inverse=True)
            holders[name] = np.array(list(map(any_number, spellings.tolist())))[places]
    suspects = [name for name, column in holders.items() if name in far or _is_apart(value, column)]
    holds = np.any([holders[name] == value for name in suspects], axis=0)
    rows = (np.flatnonzero(holds) + 1).tolist()
    codes, remark = text, ""
    # A code for every column would also strike the columns where this value is usual.
    if usual := sorted(holders.keys() - suspects):
        codes = _typed([f"{name}={text}" for name in suspects])
        remark = f"; it is also in {listed(usual)}, where it looks usual"
    if for_training:
        remark += "; if it is real, scaling squeezes the others together, which --scale none avoids"
    return (
        f"{text} lies far from the other values of {listed(suspects)}, in "
        f"{counted(len(rows), 'row')}: {listed_rows(rows)} (if it stands for a missing value, "
        f"give --missing-codes {codes} --missing drop{remark})"
    )


def _is_apart(value: float, column: NDArray[np.float64]) -> bool:
    """Whether a value that is far from one column's others is no usual one in this column."""
    others = np.unique(column[~np.isnan(column) & (column != value)]).tolist()
    if len(others) < 2:
        return value != 0
    if others[0] < value < others[-1]:
        return False
    if value < 0 <= others[0]:
        return True
    step = (others[-1] - others[0]) / (len(others) - 1)
    return bool(max(others[0] - value, value - others[-1]) > _APART * step)


def _typed(items: Sequence[str]) -> str:
    """A list as one word for the shell, which --missing-codes reads back."""
    line = io.StringIO()
    csv.writer(line, lineterminator="").writerow(items)
    text = line.getvalue()
    return shlex.quote(text) if re.search(r'["$`!\\]', text) else f'"{text}"'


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
