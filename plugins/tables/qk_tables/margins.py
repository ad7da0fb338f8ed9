"""The lines around a table's rows and among them: comments, notes and empty rows."""

import itertools
import re
from collections.abc import Iterable, Sequence

from qk_tables.body import Body
from qk_tables.cells import Kind, counted, kind, shown, trim
from qk_tables.records import is_blank
from qk_tables.table import Record

_TOKEN = re.compile(r'[^,;|"\s]+')
_SETTING = re.compile(r"[^\d,;|\t]*[:=]")  # as in "Gain: 5", above a table
_TOKENS_JUDGED = 100  # on each line
_MOST_NOTES = 1000


def table_span(lines: Sequence[tuple[int, str]]) -> slice:
    """Which opening lines show the table's form: not the comments above it or the notes below.

    `lines` are those that are not blank, with their numbers. Their delimiter may be unknown.
    """
    start = next((i for i, (_, text) in enumerate(lines) if not text.lstrip().startswith("#")), 0)
    stop = len(lines)
    while start < stop - 1 and lines[stop - 1][1].startswith("# "):
        stop -= 1
    if stop == start + 1:  # Lines that start with # are all that lies below the header.
        stop = len(lines)
    after_gaps = [i for i in range(start + 2, stop) if lines[i][0] > lines[i - 1][0] + 1]
    if not after_gaps:
        return slice(start, stop)
    numbers, words = zip(*(_numbers_and_words(text) for _, text in lines), strict=True)
    for gap in after_gaps:
        follows_row = numbers[gap - 1] and not _SETTING.match(lines[gap - 1][1])
        # Notes are mostly words, with fewer numbers than the table.
        below = sum(numbers[gap:stop])
        is_prose = below < min(sum(words[gap:stop]), sum(numbers[start:gap]))
        if follows_row and is_prose and not _are_rows(numbers[gap:stop]):
            return slice(start, gap)
    return slice(start, stop)


def _numbers_and_words(text: str) -> tuple[int, int]:
    tokens = itertools.islice(_TOKEN.finditer(text), _TOKENS_JUDGED)
    kinds = [kind(token[0]) for token in tokens]
    return kinds.count(Kind.NUMBER), kinds.count(Kind.WORD)


def _are_rows(numbers: Sequence[int]) -> bool:
    """Whether lines may be a header and its rows, since all but the first have as many numbers."""
    return len(numbers) > 1 and len(set(numbers[1:])) == 1 and numbers[1] > 0


def skipped(records: Sequence[Record], where: str) -> list[str]:
    if not records:
        return []
    first, last = records[0].line, records[-1].line
    lines = f"line {first}" if first == last else f"lines {first} to {last}"
    text = " ".join(filter(None, map(trim, records[0].cells)))
    return [f"skipped {lines} {where} the table: {shown(text)}"]


class RowFilter:
    """Picks the rows from the records below the header, which come in batches.

    Notes and empty rows are held back, since only a later row shows that the table goes on.
    """

    def __init__(self, body: Body, width: int, *, keep_empty: bool) -> None:
        self._body = body
        self._width = width
        self._keep_empty = keep_empty
        self._held: list[Record] = []
        self._notes: list[Record] = []
        self._last_line: int | None = None
        self._comments = 0
        self._first_comment = 0

    def rows(self, records: Iterable[Record]) -> list[Record]:
        """Pick from the next batch, which has empty rows only if they are to be kept."""
        rows = []
        for record in records:
            line, cells = record
            if self._keep_empty and is_blank(cells):
                self._held.append(Record(line, [""] * self._width))
            elif "#" in cells[0] and self._body.is_comment(record):
                self._comments += 1
                self._first_comment = self._first_comment or line
            elif line - 1 != self._last_line and self._is_note(record):
                self._held.append(record)
                self._notes.append(record)
            else:
                if self._held:
                    rows += self.release(line)
                rows.append(record)
                self._last_line = line
        return rows

    def release(self, line: int) -> list[Record]:
        """Give what was held back, now that the table is known to go on to this line."""
        held = self._held
        self._held = []
        self._notes = []
        self._last_line = line
        return held

    def notices(self) -> list[str]:
        notices = skipped(self._notes, "below")
        if self._comments:
            comments = counted(self._comments, "comment line")
            notices.append(f"skipped {comments} below the header, from line {self._first_comment}")
        if empty := len(self._held) - len(self._notes):
            notices.append(f"skipped {counted(empty, 'empty row')} at the end")
        return notices

    def _is_note(self, record: Record) -> bool:
        if self._last_line is None:
            return False
        return len(self._notes) < _MOST_NOTES and self._body.is_note(record)
