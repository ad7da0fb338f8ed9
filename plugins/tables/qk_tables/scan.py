"""One pass over a table's rows, keeping numbers, labels and a tally of all that is neither."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence

import attrs
import numpy as np
from numpy.typing import NDArray

from qk_tables.cells import Kind, kind, numbers, trim
from qk_tables.table import Table
from qkcore import InputError

_SUMMARY = re.compile(r"(grand )?totals?:?|sum(me|a)?:?|gesamt:?|mean:?|average:?|avg:?", re.I)


@attrs.define
class Tally:
    """The cells of one column that could not be read as numbers."""

    kinds: Counter[Kind] = attrs.Factory(Counter)
    first: tuple[int, str] | None = None
    """The first of them: its row's index, and its text."""


@attrs.frozen(eq=False)
class Scan:
    columns: list[int]
    values: NDArray[np.float64]
    """Rows × `columns`, with NaN for each cell that is not a finite number."""
    tallies: list[Tally]
    labels: list[str]
    lines: NDArray[np.int64]
    notices: list[str]


def scan(table: Table, marks: Mapping[int, str], label: int | None) -> Scan:
    """Read the columns in `marks`, each with its decimal mark, and the label column as text."""
    columns = list(marks)
    plain = frozenset(c for c in columns if marks[c] != "," and _is_plain(table, c))
    tallies = [Tally() for _ in columns]
    slots = {column: slot for slot, column in enumerate(columns)}
    parts, lines, rows = [], [], 0
    labels: list[str] = []
    spellings: dict[str, str] = {}
    last: list[str] = []
    for block in table.blocks(plain):
        part = block.numbers.take(columns, axis=1)
        for column, cells in block.cells.items():
            if (slot := slots.get(column)) is not None:
                part[:, slot] = numbers(cells, marks[column])
                _count(tallies[slot], cells, np.flatnonzero(np.isnan(part[:, slot])), rows)
        if label is not None:
            # One string for each class, not for each row.
            labels += map(spellings.setdefault, block.cells[label], block.cells[label])
        parts.append(part)
        lines.append(np.asarray(block.lines, np.int64))
        rows += len(part)
        last = [cells[-1] for cells in block.cells.values()]
    if not rows:
        raise InputError("it has a header but no data rows")
    values, line_numbers, notices = np.concatenate(parts), np.concatenate(lines), []
    if _ends_in_summary(values, last, labels):
        notices.append(f"left out {table.place(rows, line_numbers[-1])}, which sums up the others")
        rows -= 1
    return Scan(columns, values[:rows], tallies, labels[:rows], line_numbers[:rows], notices)


def _is_plain(table: Table, column: int) -> bool:
    """Whether most opening cells are numbers as Python writes them."""
    cells = [record.cells[column] for record in table.sample[:20]]
    readable = 0
    for cell in cells:
        try:
            float(cell)
        except ValueError:
            continue
        readable += 1
    return 2 * readable >= len(cells)


def _count(tally: Tally, cells: Sequence[str], unread: NDArray[np.intp], before: int) -> None:
    if len(unread) and tally.first is None:
        tally.first = before + int(unread[0]), trim(cells[unread[0]])
    for cell, count in Counter(map(cells.__getitem__, unread.tolist())).items():
        tally.kinds[kind(cell)] += count


def _ends_in_summary(values: NDArray[np.float64], last: Sequence[str], labels: list[str]) -> bool:
    """Whether the last row is called a total or a mean, and its numbers bear that out."""
    if len(values) < 3 or not any(_SUMMARY.fullmatch(trim(cell)) for cell in last):
        return False
    if labels and _SUMMARY.fullmatch(trim(labels[-1])) and labels.count(labels[-1]) > 1:
        return False
    filled = ~np.isnan(values[-1])
    above, claimed = values[:-1, filled], values[-1, filled]
    with np.errstate(all="ignore"):
        sums = np.nansum(above, axis=0)
        means = sums / np.isfinite(above).sum(axis=0)
        agree = np.isclose(claimed, sums, rtol=0.005) | np.isclose(claimed, means, rtol=0.005)
    return bool(filled.any() and 2 * agree.sum() > len(agree))
