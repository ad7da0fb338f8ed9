"""CSV, TSV and their kin. numpy.loadtxt takes clean stretches, and the csv module the rest."""

import csv
import itertools
import re
from collections.abc import Iterator, Sequence
from typing import IO

import numpy as np

from qk_tables import limits
from qk_tables.delimiter import find_delimiter, simplified, split
from qk_tables.encoding import open_text
from qk_tables.header import find_layout
from qk_tables.reading import Reading
from qk_tables.records import as_block, is_blank, opening, squared
from qk_tables.table import Block, Record, Table
from qkcore import InputError

_STRETCH_CHARACTERS = 2**20
_OPENING_LINES = 1000
_EXCEL_HINT = re.compile(r'"?sep=([^\w"\n])"?\s*', re.I)
_CODE_FENCE = re.compile(r"```\w*\s*")


def read_delimited(file: IO[bytes], reading: Reading, known: Sequence[str]) -> Table:
    text = open_text(file, reading.encoding)
    top = text.stream.readlines(_STRETCH_CHARACTERS)
    hint = _EXCEL_HINT.fullmatch(top[0]) if top else None
    if hint:
        top[0] = "\n"
    judged = [line for line in top[:_OPENING_LINES] if not _CODE_FENCE.fullmatch(line)]
    delimiter = reading.delimiter or (hint[1] if hint else find_delimiter(judged, reading.decimal))

    lines = _Lines(top, text.stream, delimiter)
    records = opening(lines.records())
    limits.check(max((len(r.cells) for r in records), default=0), limits.COLUMNS, "columns")
    layout = find_layout(records, reading.header, known)
    names = layout.names
    sample = squared(records[layout.start :], names, 0, "line")
    limits.check_shape(len(sample) + max(0, text.lines - lines.number), len(names))

    def blocks(numeric: frozenset[int]) -> Iterator[Block]:
        rows = len(sample)
        if sample:
            yield as_block(sample)
        while stretch := lines.peek():
            if block := _clean_block(stretch, lines.number + 1, delimiter, len(names), numeric):
                lines.skip()
            elif found := list(lines.records(until=lines.number + len(stretch))):
                block = as_block(squared(found, names, rows, "line"))
            else:
                continue
            rows += len(block.lines)
            yield block

    return Table(names, blocks, sample, text.notices + layout.notices, continental=delimiter == ";")


class _Lines:
    """A file's lines, taken record by record or a whole stretch at once."""

    def __init__(self, top: list[str], stream: IO[str], delimiter: str) -> None:
        self.number = 0
        self._stretch = top
        self._at = 0
        self._stream = stream
        self._delimiter = delimiter

    def peek(self) -> list[str]:
        return self._stretch[self._at :] if self._refill() else []

    def skip(self) -> None:
        """Pass the lines that `peek` gave."""
        self.number += len(self._stretch) - self._at
        self._at = len(self._stretch)

    def records(self, until: float = float("inf")) -> Iterator[Record]:
        """Read up to line `until`, and on to the end of a quoted cell that crosses it."""
        taken: list[str] = []
        try:
            for cells in split(self._take(taken), self._delimiter):
                if len(taken) > 1:
                    # A stray quote would otherwise swallow the rows below it without a word.
                    list(split(taken, self._delimiter, strict=True))
                if not is_blank(cells) and not _CODE_FENCE.fullmatch(taken[0]):
                    yield Record(self.number - len(taken) + 1, cells)
                taken.clear()
                if self.number >= until:
                    return
        except csv.Error as error:
            problem = (
                "a quote opens and is not closed; correct it" if len(taken) > 1 else str(error)
            )
            raise InputError(f"line {self.number - len(taken) + 1}: {problem}") from None

    def _take(self, taken: list[str]) -> Iterator[str]:
        while self._refill():
            taken.append(self._stretch[self._at])
            self._at += 1
            self.number += 1
            yield taken[-1]

    def _refill(self) -> bool:
        if self._at == len(self._stretch):
            self._stretch = self._stream.readlines(_STRETCH_CHARACTERS)
            self._at = 0
        return bool(self._stretch)


def _clean_block(
    lines: list[str], first: int, delimiter: str, width: int, numeric: frozenset[int]
) -> Block | None:
    """Read lines at C speed if each is one full row with finite numbers; otherwise None."""
    if not numeric or not lines[0].strip():
        return None
    runs = [list(run) for _, run in itertools.groupby(range(width), numeric.__contains__)]
    fields = [(str(run[0]), "f8" if run[0] in numeric else "O", (len(run),)) for run in runs]
    try:
        list(split(lines[-1:], delimiter, strict=True))
        source, between = (lines, None) if delimiter == " " else simplified(lines, delimiter)
        rows = np.loadtxt(source, fields, delimiter=between, comments=None, quotechar='"', ndmin=1)
    except (ValueError, csv.Error):
        return None
    if len(rows) != len(lines):
        return None
    numbers = np.zeros((len(rows), width))
    cells: dict[int, list[str]] = {}
    for run in runs:
        part = rows[str(run[0])]
        if run[0] in numeric:
            numbers[:, run[0] : run[-1] + 1] = part
        else:
            cells.update(zip(run, part.T.tolist(), strict=True))
    # loadtxt keeps the quotes of a cell that a space precedes.
    if not np.isfinite(numbers).all() or any(' "' in "".join(column) for column in cells.values()):
        return None
    return Block(range(first, first + len(rows)), numbers, cells)
