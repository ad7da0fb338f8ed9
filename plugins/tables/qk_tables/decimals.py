"""Which of point and comma is each column's decimal mark."""

import math
from collections import Counter
from collections.abc import Sequence

import attrs

from qk_tables.cells import Stored, number, shown, trim
from qk_tables.table import Record, Table
from qkcore import InputError


@attrs.frozen
class _Evidence:
    votes: Counter[str]
    """How many cells can be read with that mark alone."""
    doubtful: tuple[int, str] | None
    """The first cell, with its index, that each mark reads as another number."""


def _evidence(sample: Sequence[Record], column: int) -> _Evidence:
    votes: Counter[str] = Counter()
    doubtful = None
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
            doubtful = doubtful or (index, trim(cell))
    # A stray "1,2" among remarks says nothing of how the numbers are written.
    return _Evidence(votes, doubtful) if 5 * readable >= filled else _Evidence(Counter(), None)


def decimal_marks(
    table: Table, names: Sequence[str], columns: Sequence[int], given: str | None
) -> tuple[dict[int, str], list[str]]:
    """Give each of `columns` the mark that its own cells show, or else the rest of the file."""
    if given:
        return dict.fromkeys(columns, given), []
    found = [_evidence(table.sample, column) for column in range(len(names))]
    own = [max(".,", key=each.votes.__getitem__) if each.votes else "" for each in found]
    shown_marks = set(own) - {""}
    shared = next(iter(shown_marks)) if len(shown_marks) == 1 else ""
    marks = {column: own[column] or shared for column in columns}
    notices = []
    for column, mark in marks.items():
        if (doubtful := found[column].doubtful) is None:
            continue
        index, cell = doubtful
        where = f"{table.place(index + 1, table.sample[index].line)}, column {shown(names[column])}"
        if not mark and ("," in cell or table.continental or shown_marks):
            raise InputError(
                f"{where}: {shown(cell)} is {number(cell, '.'):g} with --decimal point and "
                f"{number(cell, ','):g} with --decimal comma; give one of them"
            )
        if mark and mark not in cell:
            notices.append(
                f"{where}: read {shown(cell)} as {number(cell, mark):g}, since other numbers have "
                f"a decimal {'point' if mark == '.' else 'comma'} (--decimal sets it)"
            )
    return marks, notices
