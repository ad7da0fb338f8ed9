"""Finding the column names and the first data row among a table's opening rows."""

import re
from collections import Counter
from collections.abc import Sequence

import attrs
import numpy as np
from numpy.typing import NDArray

from qk_tables.cells import Kind, any_number, is_unit, kind, listed, shown, trim
from qk_tables.names import folded
from qk_tables.table import Record
from qkcore import InputError

_NUMERIC = (Kind.NUMBER, Kind.DAMAGED)
_ROWS_JUDGED = 50
_USUAL_NAME = re.compile(r"id|index|name|class|label|target|species|sample|country|date|group")


@attrs.frozen
class Layout:
    names: tuple[str, ...]
    start: int
    """The index of the first data row among the records."""
    notices: tuple[str, ...]


def find_layout(
    records: Sequence[Record], header: int | str | None, known: Sequence[str]
) -> Layout:
    """Split the opening records. `known` are names that the header is expected to hold."""
    if not records:
        raise InputError("it is empty")
    body = _Body.of(records)
    at: int | None = None
    if isinstance(header, int):
        at = next((i for i, record in enumerate(records) if record.line == header), None)
        if at is None:
            raise InputError(f"--header {header} is blank, or not among the file's opening lines")
    elif header is None:
        at = _find_header(records, body, known)

    if at is None:
        titles = next((i for i, record in enumerate(records) if not body.is_title(record)), 0)
        notices = _skipped(records[:titles])
        if header is None:
            notices.append("found no header, so the columns go by number (--header LINE sets one)")
        width = Counter(len(record.cells) for record in records[titles:]).most_common(1)[0][0]
        return Layout(("",) * width, titles, tuple(notices))

    notices, start = _skipped(records[:at]), at + 1
    if header is None and body.count(records[at], Kind.NUMBER):
        notices.append(
            f"took line {records[at].line} as the header (--header none keeps it as data)"
        )
    if start < len(records) and body.is_units(records[start]):
        notices.append(f"skipped line {records[start].line}, which holds units")
        start += 1
    return Layout(_names(records[at], records[start:]), start, tuple(notices))


@attrs.frozen
class _Body:
    """What data rows look like, judged well below any title."""

    rows: list[list[str]]
    width: int
    used: int
    numeric: list[int]

    @classmethod
    def of(cls, records: Sequence[Record]) -> "_Body":
        lower = [record.cells for record in records[len(records) // 2 :][-_ROWS_JUDGED:]]
        width = Counter(map(len, lower)).most_common(1)[0][0]
        rows = [cells for cells in lower if len(cells) == width]
        used, numeric = 0, []
        for index, column in enumerate(zip(*rows, strict=True)):
            kinds = Counter(map(kind, column))
            used += kinds[Kind.MISSING] < len(column)
            if kinds[Kind.NUMBER] + kinds[Kind.DAMAGED] >= max(1, kinds[Kind.WORD]):
                numeric.append(index)
        return cls(rows, width, used, numeric)

    def over_numbers(self, record: Record) -> dict[int, str]:
        return {i: record.cells[i] for i in self.numeric if i < len(record.cells)}

    def count(self, record: Record, *kinds: Kind) -> int:
        return sum(kind(cell) in kinds for cell in self.over_numbers(record).values())

    def is_narrow(self, record: Record) -> bool:
        return 2 * sum(bool(trim(cell)) for cell in record.cells) <= self.used

    def is_data(self, record: Record) -> bool:
        words = max(1, self.count(record, Kind.WORD, Kind.DATE))
        return self.count(record, *_NUMERIC) >= words and not self.is_detail(record)

    def is_detail(self, record: Record) -> bool:
        """Whether this is a line such as "Rows:,150" above the table."""
        filled = [cell for cell in map(trim, record.cells) if cell]
        if not filled or kind(filled[0]) is not Kind.WORD:
            return False
        return self.is_narrow(record) or filled[0].endswith(":") or len(record.cells) < self.width

    def is_title(self, record: Record) -> bool:
        short = len(record.cells) != self.width
        in_numbers = self.count(record, Kind.WORD) > 0 and self.is_narrow(record)
        return (short or in_numbers) and not self.count(record, *_NUMERIC)

    def is_units(self, record: Record) -> bool:
        filled = [c for c in self.over_numbers(record).values() if kind(c) is not Kind.MISSING]
        units = sum(map(is_unit, filled))
        return 2 * units >= len(filled) > 0 and not self.count(record, Kind.NUMBER)


def _find_header(records: Sequence[Record], body: _Body, known: Sequence[str]) -> int | None:
    first = next((i for i, record in enumerate(records) if body.is_data(record)), None)
    if first is None:
        return next((i for i, record in enumerate(records) if len(record.cells) == body.width), 0)
    if wanted := set(map(folded, known)):
        top = enumerate(records[: first + _ROWS_JUDGED])
        holding = [i for i, record in top if wanted <= set(map(folded, record.cells))]
        if len(holding) == 1 and holding[0] <= first and not body.is_narrow(records[holding[0]]):
            return holding[0]
    best = _fullest_row_of_words(records[:first], body)
    if best is not None and _could_name(records[best], body):
        return best
    return first if _is_header_of_numbers(records[first], records[first + 1 :], body) else None


def _fullest_row_of_words(above: Sequence[Record], body: _Body) -> int | None:
    best, best_score, adjacent = None, 0, False
    for index, record in enumerate(above):
        adjacent = adjacent and record.line == above[index - 1].line + 1
        is_prose = len(record.cells) > body.width + 1 and index + 1 < len(above)
        is_units = best is not None and _could_name(above[best], body) and body.is_units(record)
        if is_prose or is_units or not body.count(record, Kind.WORD, Kind.DATE):
            continue
        distinct = len(set(map(trim, record.cells)) - {""})
        score = min(distinct, body.width) - (len(record.cells) > body.width)
        # Of two equal rows, the upper is the header unless a gap sets it off as a title.
        if score > best_score or (score == best_score and not adjacent):
            best, best_score, adjacent = index, score, True
    return best


def _could_name(record: Record, body: _Body) -> bool:
    filled = [bool(trim(cell)) for cell in record.cells]
    # Too few names must end in an error: "1,5,2,5" under "a,b" is two decimal commas.
    too_few = 1 < len(filled) < body.width and all(filled)
    index_and_one = filled == [False, True]
    return too_few or index_and_one or not body.is_narrow(record)


def _is_header_of_numbers(record: Record, below: Sequence[Record], body: _Body) -> bool:
    """Tell "name,2019,2020" and "0,1,2" from a first data row, or ask."""
    cells = {i: c for i, c in body.over_numbers(record).items() if kind(c) is Kind.NUMBER}
    rows = [each.cells for each in below[:_ROWS_JUDGED] if len(each.cells) == len(record.cells)]
    if not rows or not cells:
        return False
    values = np.array([any_number(cell) for cell in cells.values()])
    under = np.array([[any_number(row[i]) for i in cells] for row in rows])
    counts_up = [trim(cell) for cell in cells.values()] == [str(i) for i in range(len(cells))]
    if any(
        _USUAL_NAME.fullmatch(folded(cell)) and all(row[i] != cell for row in rows)
        for i, cell in enumerate(record.cells)
    ):
        return True
    if counts_up and not trim(record.cells[0]) and all(trim(row[0]) for row in rows):
        return True
    # Whole numbers above nothing but decimals were written by another hand.
    restyled = all(trim(cell).isdecimal() for cell in cells.values()) and not any(
        trim(row[i]).lstrip("-").isdecimal() for row in rows for i in cells
    )
    if counts_up and restyled and len(cells) > 1:
        return True
    if not _is_series(values) or 2 * sum(map(_is_series, under)) > len(rows):
        return False
    if body.count(record, Kind.WORD):
        return True
    low, high = np.fmin.reduce(under), np.fmax.reduce(under)
    with np.errstate(over="ignore"):
        apart = (
            len(rows) >= 5 and np.mean((values < 2 * low - high) | (values > 2 * high - low)) > 0.5
        )
    if counts_up or restyled or apart:
        raise InputError(
            f"line {record.line} ({listed(record.cells, 4)}) may be column names or data; "
            f"give --header {record.line} or --header none"
        )
    return False


def _is_series(values: NDArray[np.float64]) -> bool:
    """Whether numbers run as years, wavelengths or positions do."""
    with np.errstate(over="ignore", invalid="ignore"):
        steps = np.diff(values)
    if len(values) < 2 or not (np.all(steps > 0) or np.all(steps < 0)):
        return False
    years = np.all((values >= 1900) & (values <= 2100) & (values == np.floor(values)))
    return bool(years or len(values) >= 6 or (len(values) >= 3 and np.allclose(steps, steps[0])))


def _names(header: Record, data: Sequence[Record]) -> tuple[str, ...]:
    names = [trim(cell) for cell in header.cells]
    rows = [record.cells for record in data]
    # numpy.savetxt writes its header as a comment.
    if names[0] == "#" and rows and len(rows[0]) == len(names) - 1:
        del names[0]
    names[0] = names[0].removeprefix("# ")
    # R gives its column of row names no heading at all.
    if len(rows) > 1 and all(len(row) == len(names) + 1 and trim(row[-1]) for row in rows):
        first = [trim(row[0]) for row in rows]
        distinct_words = len(set(first)) == len(first) and kind(first[0]) is Kind.WORD
        if distinct_words or first == [str(i + 1) for i in range(len(first))]:
            names.insert(0, "")
    return tuple(names)


def _skipped(records: Sequence[Record]) -> list[str]:
    if not records:
        return []
    first, last = records[0].line, records[-1].line
    lines = f"line {first}" if first == last else f"lines {first} to {last}"
    text = " ".join(filter(None, map(trim, records[0].cells)))
    return [f"skipped {lines} above the table: {shown(text)}"]
