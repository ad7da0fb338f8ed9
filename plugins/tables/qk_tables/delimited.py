"""CSV, TSV and their kin. numpy.loadtxt takes clean stretches, and the csv module the rest."""

import csv
import itertools
import math
import re
from collections.abc import Iterator, Sequence
from typing import IO

import numpy as np

from qk_tables import limits
from qk_tables.delimiter import find_delimiter, simplified, split
from qk_tables.encoding import open_text
from qk_tables.header import find_layout
from qk_tables.margins import RowFilter, table_span
from qk_tables.reading import Reading
from qk_tables.records import as_block, is_blank, opening, squared
from qk_tables.table import Block, Expected, Record, Table
from qkcore import InputError

_STRETCH_CHARACTERS = 2**20
_OPENING_LINES = 1000
_EXCEL_HINT = re.compile(r'"?sep=([^\w"\n])"?\s*', re.I)
_QUOTED = re.compile(r'"[^"]*"')
_CODE_FENCE = re.compile(r"```\w*\s*")


def read_delimited(file: IO[bytes], reading: Reading, expected: Expected) -> Table:
    text = open_text(file, reading.encoding, expected.encoding)
    top = text.stream.readlines(_STRETCH_CHARACTERS)
    hint = _EXCEL_HINT.fullmatch(top[0]) if top else None
    if hint:
        top[0] = "\n"
    judged = _table_lines(top, reading.header)
    delimiter = reading.delimiter or (hint[1] if hint else find_delimiter(judged, reading.decimal))

    lines = _Lines(top, text.stream, delimiter)
    records = opening(lines.records(keep_empty=expected.new_rows))
    limits.check(max((len(r.cells) for r in records), default=0), limits.COLUMNS, "columns")
    filled = [record for record in records if not is_blank(record.cells)]
    numbered_rows = _has_quoted_names(judged[1:])
    layout = find_layout(filled, reading.header, expected, numbered_rows=numbered_rows)
    names = layout.names
    by_tabs = delimiter == "\t"
    picker = RowFilter(layout.body, len(names), keep_empty=expected.new_rows)
    above = filled[layout.start - 1].line if layout.start else 0
    first_rows = picker.rows(record for record in records if record.line > above)
    sample = squared(first_rows, names, 0, "line", by_tabs=by_tabs)
    most_rows = len(sample) + max(0, text.lines - lines.number)
    limits.check_shape(most_rows, len(names))

    def blocks(numeric: frozenset[int]) -> Iterator[Block]:
        rows = len(sample)
        if sample:
            yield as_block(sample)
        # Between semicolons the first point may part thousands, so its cell is needed as text.
        awaits_point = delimiter == ";" and not any("." in line for line in judged[1:])
        while stretch := lines.peek():
            clean = None
            if awaits_point and any("." in line for line in stretch):
                awaits_point = False
            else:
                clean = _clean_block(stretch, lines.number + 1, delimiter, len(names), numeric)
            if clean:
                lines.skip()
                found = picker.release(lines.number)
            else:
                until = lines.number + len(stretch)
                found = picker.rows(lines.records(until, keep_empty=expected.new_rows))
            if found:
                yield as_block(squared(found, names, rows, "line", by_tabs=by_tabs))
                rows += len(found)
            if clean:
                yield clean
                rows += len(clean.lines)

    notices = text.notices + layout.notices
    return Table(
        names,
        blocks,
        sample,
        notices,
        delimiter=delimiter,
        rows=most_rows,
        late_notices=picker.notices,
    )


def _has_quoted_names(lines: Sequence[str]) -> bool:
    """R quotes a row's name and not its numbers. A bare number too many may be any column's."""
    unquoted = "".join(_QUOTED.sub("", line) for line in lines)
    return all(line.startswith('"') for line in lines) and any(map(str.isdecimal, unquoted))


def _table_lines(top: Sequence[str], header: int | str | None) -> list[str]:
    """The opening lines that belong to the table, from which to judge its delimiter."""
    first = header if isinstance(header, int) and header <= len(top) else 1
    numbered = enumerate(top[first - 1 :][:_OPENING_LINES], first)
    lines = [each for each in numbered if each[1].strip() and not _CODE_FENCE.fullmatch(each[1])]
    return [line for _, line in lines[table_span(lines)]]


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

    def records(self, until: float = math.inf, *, keep_empty: bool) -> Iterator[Record]:
        """Read up to line `until`, and on to the end of a quoted cell that crosses it.

        With `keep_empty`, a row of empty cells is a record. A blank line never is.
        """
        taken: list[str] = []
        try:
            for cells in split(self._take(taken), self._delimiter):
                if len(taken) > 1:
                    # A stray quote would otherwise swallow the rows below it without a word.
                    list(split(taken, self._delimiter, strict=True))
                wanted = not is_blank(cells) or (keep_empty and taken[0].strip(" \n\x1a"))
                if wanted and cells and not _CODE_FENCE.fullmatch(taken[0]):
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
        length = 0
        while self._refill():
            line = self._stretch[self._at]
            if taken:
                length += len(line)
                limits.check(length, limits.LINE_CHARACTERS, "characters in a row")
            else:
                length = len(line)
                if line.startswith("# ") and line.count('"') % 2:
                    # A lone quote in a comment opens no cell.
                    line = line.replace('"', "")
            taken.append(line)
            self._at += 1
            self.number += 1
            yield line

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
