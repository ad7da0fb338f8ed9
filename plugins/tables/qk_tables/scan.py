"""One pass over a table's rows, keeping numbers, labels and a tally of all that is neither."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence

import attrs
import numpy as np
from numpy.typing import NDArray

from qk_tables import limits
from qk_tables.categories import Words
from qk_tables.cells import Kind, is_code, kind, numbers, trim
from qk_tables.codes import ColumnCodes
from qk_tables.decimals import first_guess
from qk_tables.table import Block, Table
from qkcore import InputError

_SUMMARY = re.compile(r"(grand )?totals?:?|sum(me|a)?:?|gesamt:?|mean:?|average:?|avg:?", re.I)
_VALUE_BYTES = 18  # in its block, in the whole table, and in masks
_ROW_BYTES = 32


@attrs.frozen(kw_only=True)
class Plan:
    """What to take from a table. Columns are given by their positions."""

    marks: Mapping[int, str]
    """The columns to read as numbers, each with its decimal mark."""
    texts: Sequence[int]
    """The columns to keep as text."""
    categorical: Collection[int]
    """The columns of `marks` that are known to hold categories."""
    codes: Sequence[ColumnCodes]
    """For every column, the values that stand for a missing one."""
    guessed: Collection[int]
    """The columns in which a number such as 1,250 gets a notice of how it was read."""


@attrs.define
class Tally:
    """The cells of one column that could not be read as numbers."""

    kinds: Counter[Kind] = attrs.Factory(Counter)
    first: tuple[int, str] | None = None
    """The first of them that is not empty: its row's index, and its text."""
    codes: int = 0
    """How many of the words look like codes."""
    words: Words | None = None
    """Every cell of the column, if they may be categories."""
    guess: tuple[int, str] | None = None
    """The first number that the other decimal mark would read differently, as for `first`."""


@attrs.frozen(eq=False)
class Scan:
    columns: list[int]
    values: NDArray[np.float64]
    """Rows × `columns`, with NaN for each cell that is not a finite number."""
    tallies: list[Tally]
    texts: Mapping[int, list[str]]
    lines: NDArray[np.int64]
    empty: NDArray[np.bool]
    """Which rows have nothing in any cell."""
    notices: list[str]

    def narrowed(self, slots: Sequence[int]) -> "Scan":
        """Only some of the columns, by their places among these."""
        if list(slots) == list(range(len(self.columns))):
            return self
        return attrs.evolve(
            self,
            columns=[self.columns[slot] for slot in slots],
            values=self.values.take(np.array(slots, np.intp), axis=1),
            tallies=[self.tallies[slot] for slot in slots],
        )


def scan(table: Table, plan: Plan) -> Scan:
    columns = list(plan.marks)
    as_text = {*plan.texts, *plan.categorical}
    plain = [c for c in columns if c not in as_text and _is_plain(table, c, plan.marks[c])]
    row_bytes = _VALUE_BYTES * len(columns) + 8 * len(plan.texts) + _ROW_BYTES
    limits.check_memory(table.rows * row_bytes)
    tallies = {column: Tally() for column in columns}
    texts: dict[int, list[str]] = {column: [] for column in plan.texts}
    parts = []
    lines = []
    empty = []
    rows = 0
    for block in table.blocks(frozenset(plain)):
        parts.append(_read_block(block, plan, tallies, rows))
        lines.append(np.asarray(block.lines, np.int64))
        empty.append(_empty_rows(block, parts[-1]))
        for column, cells in texts.items():
            cells += _shared(block.cells[column])
        rows += len(block.lines)
        # Joining the parts takes as much memory again, and a sheet's length is not known ahead.
        limits.check_memory(rows * row_bytes / 2)
    if not rows:
        raise InputError("it has a header but no data rows")

    values = np.concatenate(parts)
    line_numbers = np.concatenate(lines)
    for tally in tallies.values():
        if tally.words and tally.words.rows < rows:
            tally.words = None
    notices = list(table.late_notices())
    if _ends_in_summary(values, block, texts):
        notices.append(f"left out {table.place(rows, line_numbers[-1])}, which sums up the others")
        rows -= 1
    for slot, column in enumerate(columns):
        _blank_codes(values[:rows, slot], plan.codes[column], tallies[column])
    texts = {column: cells[:rows] for column, cells in texts.items()}
    return Scan(
        columns=columns,
        values=values[:rows],
        tallies=list(tallies.values()),
        texts=texts,
        lines=line_numbers[:rows],
        empty=np.concatenate(empty)[:rows],
        notices=notices,
    )


def _empty_rows(block: Block, values: NDArray[np.float64]) -> NDArray[np.bool]:
    if len(block.cells) < block.numbers.shape[1]:
        return np.zeros(len(values), bool)
    empty = np.asarray(np.isnan(values).all(axis=1))
    for row in np.flatnonzero(empty).tolist():
        empty[row] = not any(trim(cells[row]) for cells in block.cells.values())
    return empty


def _read_block(
    block: Block, plan: Plan, tallies: Mapping[int, Tally], before: int
) -> NDArray[np.float64]:
    part = block.numbers.take(np.array(list(plan.marks), np.intp), axis=1)
    for slot, (column, mark) in enumerate(plan.marks.items()):
        if column not in block.cells:
            continue
        cells = block.cells[column]
        tally = tallies[column]
        part[:, slot] = numbers(cells, mark)
        unread = np.flatnonzero(np.isnan(part[:, slot]))
        _count(tally, cells, unread, before, plan.codes[column])
        if column in plan.guessed and tally.guess is None and len(unread) < len(cells):
            row = first_guess(cells, mark)
            tally.guess = None if row is None else (before + row, cells[row])
        if before == 0 and (len(unread) or column in plan.categorical):
            tally.words = Words(plan.codes[column])
        if tally.words:
            tally.words.add(cells)
    return part


def _shared(cells: Sequence[str]) -> Iterator[str]:
    """The cells, with one string in memory for each class, not for each row."""
    spellings: dict[str, str] = {}
    return map(spellings.setdefault, cells, cells)


def _blank_codes(values: NDArray[np.float64], codes: ColumnCodes, tally: Tally) -> None:
    if not codes.numbers:
        return
    coded = np.flatnonzero(np.isin(values, codes.numbers))
    values[coded] = np.nan
    tally.kinds[Kind.MISSING] += len(coded)


def _is_plain(table: Table, column: int, mark: str) -> bool:
    """Whether most opening cells are numbers as Python writes them."""
    if mark == "," and table.sample:
        return False
    cells = [record.cells[column] for record in table.sample[:20]]
    readable = 0
    for cell in cells:
        try:
            float(cell)
        except ValueError:
            continue
        readable += 1
    return 2 * readable >= len(cells)


def _count(
    tally: Tally, cells: Sequence[str], unread: NDArray[np.intp], before: int, codes: ColumnCodes
) -> None:
    if tally.first is None:
        filled = (row for row in unread.tolist() if trim(cells[row]))
        if (row := next(filled, None)) is not None:
            tally.first = before + row, trim(cells[row])
    for cell, count in Counter(map(cells.__getitem__, unread.tolist())).items():
        found = Kind.MISSING if codes.texts and codes.holds(cell) else kind(cell)
        tally.kinds[found] += count
        if found is Kind.WORD and is_code(cell):
            tally.codes += count


def _ends_in_summary(
    values: NDArray[np.float64], last: Block, texts: Mapping[int, list[str]]
) -> bool:
    """Whether the last row is called a total or a mean, and its numbers bear that out."""
    naming = [column for column, cells in last.cells.items() if _SUMMARY.fullmatch(trim(cells[-1]))]
    if len(values) < 3 or not naming:
        return False
    # A word that other rows have too is a class, whatever it says.
    columns = [texts.get(column, last.cells[column]) for column in naming]
    if all(cells.count(cells[-1]) > 1 for cells in columns):
        return False
    filled = ~np.isnan(values[-1])
    above, claimed = values[:-1, filled], values[-1, filled]
    with np.errstate(all="ignore"):
        sums = np.nansum(above, axis=0)
        means = sums / np.isfinite(above).sum(axis=0)
        agree = np.isclose(claimed, sums, rtol=0.005) | np.isclose(claimed, means, rtol=0.005)
    return bool(filled.any() and 2 * agree.sum() > len(agree))
