"""From rows of text cells, whether a text file's or a sheet's, to blocks of columns."""

import itertools
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from qk_tables import limits
from qk_tables.cells import counted, shown, trim
from qk_tables.table import Block, Record, Table
from qkcore import InputError

_OPENING_ROWS = 1000
_OPENING_CELLS = 30_000
_FEWEST_OPENING_ROWS = 12
_BLOCK_CELLS = 200_000


def is_blank(cells: Sequence[str]) -> bool:
    # Nearly every row is settled by its first cell, which is much quicker.
    if cells and cells[0][-1:].isalnum():
        return False
    return not trim("".join(cells))


def opening(records: Iterable[Record]) -> list[Record]:
    """Take enough records to judge a table's layout and its way of writing numbers."""
    taken: list[Record] = []
    cells = 0
    for record in records:
        taken.append(record)
        cells += len(record.cells)
        enough = _FEWEST_OPENING_ROWS if cells > _OPENING_CELLS else _OPENING_ROWS
        if len(taken) >= enough:
            break
    return taken


def squared(
    records: Sequence[Record],
    names: Sequence[str],
    before: int,
    word: str,
    *,
    by_tabs: bool = False,
) -> list[Record]:
    """Give every record a cell for each name. Only empty cells at the end may come and go."""
    width = len(names)
    needed = max((i + 1 for i, name in enumerate(names) if name), default=width)
    result = []
    for row, record in enumerate(records, before + 1):
        line, cells = record
        if len(cells) != width:
            if len(cells) < needed or not is_blank(cells[width:]):
                problem = _misfit(len(cells), names, needed)
                remedy = _remedy(cells, needed, word, by_tabs)
                raise InputError(f"row {row} ({word} {line}) {problem}; {remedy}")
            record = Record(line, (cells + [""] * width)[:width])
        result.append(record)
    return result


def _misfit(cells: int, names: Sequence[str], needed: int) -> str:
    counts = f"has {counted(cells, 'cell')} where the table has {counted(needed, 'column')}"
    if cells > needed:
        return f"{counts}; column {len(names) + 1} is the first too many"
    lacking = shown(names[cells]) if names[cells] else cells + 1
    return f"{counts}; column {lacking} is the first missing"


def _remedy(cells: Sequence[str], needed: int, word: str, by_tabs: bool) -> str:
    if word != "line":
        return "correct it, or give --header if the wrong row was taken for the names"
    if len(cells) > needed == sum(bool(trim(cell)) for cell in cells) and by_tabs:
        return "correct it, or give --delimiter tabs if several tabs count as one"
    remedy = "correct it, or give --delimiter or --header if either was misjudged"
    if len(cells) == needed + 1:
        remedy += "; if every row has one more, such as a row name, add its heading"
    return remedy


def record_table(
    names: Sequence[str], records: Iterator[Record], most_rows: int, line_word: str
) -> Table:
    """A table from a format that states its columns, and gives every record a cell for each."""
    limits.check_shape(most_rows, len(names))
    sample = opening(records)
    step = max(1, _BLOCK_CELLS // len(names))

    def blocks(numeric: frozenset[int]) -> Iterator[Block]:
        batch = sample
        while batch:
            yield as_block(batch)
            batch = list(itertools.islice(records, step))

    return Table(tuple(map(trim, names)), blocks, sample, line_word=line_word, rows=most_rows)


def as_block(records: Sequence[Record]) -> Block:
    columns = list(zip(*(record.cells for record in records), strict=True))
    numbers = np.full((len(records), len(columns)), np.nan)
    return Block([record.line for record in records], numbers, dict(enumerate(columns)))
