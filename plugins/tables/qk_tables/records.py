"""From rows of text cells, whether a text file's or a sheet's, to blocks of columns."""

from collections.abc import Iterable, Sequence

import numpy as np

from qk_tables.cells import counted, shown, trim
from qk_tables.table import Block, Record
from qkcore import InputError

_OPENING_ROWS = range(12, 1000)
_OPENING_CELLS = 30_000


def is_blank(cells: Sequence[str]) -> bool:
    return not trim("".join(cells))


def opening(records: Iterable[Record]) -> list[Record]:
    """Take enough records to judge a table's layout and its way of writing numbers."""
    taken: list[Record] = []
    cells = 0
    for record in records:
        taken.append(record)
        cells += len(record.cells)
        enough = _OPENING_ROWS.start if cells > _OPENING_CELLS else _OPENING_ROWS.stop
        if len(taken) >= enough:
            break
    return taken


def squared(
    records: Sequence[Record], names: Sequence[str], before: int, word: str
) -> list[Record]:
    """Give every record a cell for each name. Only empty cells at the end may come and go."""
    width = len(names)
    needed = max((i + 1 for i, name in enumerate(names) if name), default=width)
    result = []
    for row, record in enumerate(records, before + 1):
        line, cells = record
        if len(cells) != width:
            if len(cells) < needed or not is_blank(cells[width:]):
                raise InputError(f"row {row} ({word} {line}) {_misfit(len(cells), names, needed)}")
            record = Record(line, (cells + [""] * width)[:width])
        result.append(record)
    return result


def _misfit(cells: int, names: Sequence[str], needed: int) -> str:
    counts = f"has {counted(cells, 'cell')} where the table has {counted(needed, 'column')}"
    if cells > needed:
        return f"{counts}; column {len(names) + 1} is the first too many"
    lacking = shown(names[cells]) if names[cells] else cells + 1
    return f"{counts}; column {lacking} is the first missing"


def as_block(records: Sequence[Record]) -> Block:
    columns = list(zip(*(record.cells for record in records), strict=True))
    numbers = np.full((len(records), len(columns)), np.nan)
    return Block([record.line for record in records], numbers, dict(enumerate(columns)))
