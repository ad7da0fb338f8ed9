"""Which of point and comma is each column's decimal mark."""

import math
import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence

import attrs

from qk_tables.cells import Stored, number, shown, trim
from qk_tables.table import Record, Table
from qkcore import InputError

_MARK_NAMES = {".": "point", ",": "comma"}
_FOR_ONE_FILE = (
    ". With --predict it holds for both files, so if their marks differ, --save the model and "
    "give it to `qk predict`"
)
_DOUBTFUL = re.compile(r"\s*[-+−]?[1-9]\d{0,2}[.,]\d{3}(?:[eE][-+]?\d+)?\s*")


@attrs.frozen
class _Evidence:
    votes: Counter[str]
    """How many cells can be read with that mark alone."""
    doubtful: Sequence[tuple[int, str]] = ()
    """The cells, with their indices, that each mark reads as another number."""


def _evidence(sample: Sequence[Record], column: int) -> _Evidence:
    votes: Counter[str] = Counter()
    doubtful = []
    readable = filled = 0
    for index, record in enumerate(sample):
        cell = record.cells[column]
        filled += bool(cell.strip())
        point, comma = number(cell, "."), number(cell, ",")
        readable += not (math.isnan(point) and math.isnan(comma))
        if isinstance(cell, Stored) or point == comma:
            continue
        if math.isnan(point) != math.isnan(comma):
            votes["," if math.isnan(point) else "."] += 1
        elif not math.isnan(point):
            doubtful.append((index, trim(cell)))
    # A stray "1,2" among remarks says nothing of how the numbers are written.
    return _Evidence(votes, doubtful) if 5 * readable >= filled else _Evidence(Counter())


def decimal_marks(
    table: Table,
    names: Sequence[str],
    columns: Sequence[int],
    trained: Mapping[str, str],
    grouped: Collection[str],
) -> dict[int, str]:
    """Give each of `columns` the mark that its own cells show, or else the rest of the file.

    `trained` has the training data's marks, which hold where this file shows none, and `grouped`
    names its columns that parted thousands. A column's mark is "" if nothing tells it.
    """
    found = [_evidence(table.sample, column) for column in range(len(names))]
    own = [max(".,", key=each.votes.__getitem__) if each.votes else "" for each in found]
    shown_marks = set(own) - {""}
    shared = next(iter(shown_marks)) if len(shown_marks) == 1 else ""
    votes = sum((each.votes for each in found), Counter())
    marks = {}
    for column in columns:
        before = trained.get(names[column], "")
        mark = marks[column] = own[column] or shared or before
        if not (doubtful := found[column].doubtful):
            continue
        index, cell = doubtful[0]
        if not mark:
            settled = not ("," in cell or table.continental or shown_marks)
            marks[column] = "."
        elif before and mark != before:
            # An odd cell or two must not change what the training data's spelling means.
            settled = votes[mark] > len(doubtful)
        elif votes[mark] or mark in cell:
            settled = True
        elif table.delimiter == "," and "," not in cell:
            # Between commas, a bare 3.400 has a decimal point, unless training wrote 3400 so.
            settled = names[column] not in grouped
            marks[column] = "."
        else:
            settled = names[column] in grouped
        if not settled:
            raise InputError(
                f"{table.place(index + 1, table.sample[index].line)}, "
                f"column {shown(names[column])}: {shown(cell)} is {number(cell, '.'):g} with "
                f"--decimal point and {number(cell, ','):g} with --decimal comma; give one of them"
                + (_FOR_ONE_FILE if before else "")
            )
    return marks


def parts_thousands(sample: Sequence[Record], column: int, mark: str) -> bool:
    """Whether some number of the column has the separator that is not its decimal `mark`."""
    other = "," if mark == "." else "."
    cells = (record.cells[column] for record in sample)
    return any(other in cell and not math.isnan(number(cell, mark)) for cell in cells)


def first_guess(cells: Sequence[str], mark: str) -> int | None:
    """The index of the first cell, such as 1,250, whose separator is not the decimal mark `mark`.

    With no mark, it is the first cell whose point could also part thousands.
    """
    other = "," if mark == "." else "."
    if other not in "".join(cells):
        return None
    for cell in filter(_DOUBTFUL.fullmatch, cells):
        if other in cell and not isinstance(cell, Stored):
            return cells.index(cell)
    return None


def guess_notice(cell: str, mark: str) -> str:
    reason = f", since other numbers have a decimal {_MARK_NAMES[mark]}" if mark else ""
    return f"read {shown(trim(cell))} as {number(cell, mark):g}{reason} (--decimal sets it)"
