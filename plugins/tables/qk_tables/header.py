"""Finding the column names and the first data row among a table's opening rows."""

from collections import Counter
from collections.abc import Sequence

import attrs

from qk_tables.body import ROWS_JUDGED, Body
from qk_tables.cells import Kind, kind, shown, trim
from qk_tables.names import folded
from qk_tables.numeric_header import is_header_of_numbers
from qk_tables.table import Record
from qkcore import InputError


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
    body = Body.of(records)
    at = _find_header(records, body, known) if header is None else _given_header(records, header)
    if at is None:
        return _without_header(records, body, guessed=header is None)
    return _with_header(records, at, body, guessed=header is None)


def _given_header(records: Sequence[Record], header: int | str) -> int | None:
    if header == "none":
        return None
    for index, record in enumerate(records):
        if record.line == header:
            return index
    raise InputError(f"--header {header} is blank, or not among the file's opening lines")


def _without_header(records: Sequence[Record], body: Body, *, guessed: bool) -> Layout:
    titles = next((i for i, record in enumerate(records) if not body.is_title(record)), 0)
    notices = _skipped(records[:titles])
    if guessed:
        notices.append("found no header, so the columns go by number (--header LINE sets one)")
    width = Counter(len(record.cells) for record in records[titles:]).most_common(1)[0][0]
    return Layout(("",) * width, titles, tuple(notices))


def _with_header(records: Sequence[Record], at: int, body: Body, *, guessed: bool) -> Layout:
    header = records[at]
    notices = _skipped(records[:at])
    if guessed and body.count(header, Kind.NUMBER):
        notices.append(f"took line {header.line} as the header (--header none keeps it as data)")
    start = at + 1
    if start < len(records) and body.is_units(records[start]):
        notices.append(f"skipped line {records[start].line}, which holds units")
        start += 1
    return Layout(_names(header, records[start:]), start, tuple(notices))


def _find_header(records: Sequence[Record], body: Body, known: Sequence[str]) -> int | None:
    first = next((i for i, record in enumerate(records) if body.is_data(record)), None)
    if first is None:
        return next((i for i, record in enumerate(records) if len(record.cells) == body.width), 0)
    named = _only_row_holding(known, records[: first + ROWS_JUDGED])
    if named is not None and named <= first and not body.is_narrow(records[named]):
        return named
    best = _fullest_row_of_words(records[:first], body)
    if best is not None and _could_name(records[best], body):
        return best
    return first if is_header_of_numbers(records[first], records[first + 1 :], body) else None


def _only_row_holding(names: Sequence[str], records: Sequence[Record]) -> int | None:
    wanted = set(map(folded, names))
    if not wanted:
        return None
    holding = [i for i, record in enumerate(records) if wanted <= set(map(folded, record.cells))]
    return holding[0] if len(holding) == 1 else None


def _fullest_row_of_words(above: Sequence[Record], body: Body) -> int | None:
    best = None
    best_score = 0
    adjacent = False  # whether no blank line has come since the best row
    for index, record in enumerate(above):
        adjacent = adjacent and record.line == above[index - 1].line + 1
        is_prose = len(record.cells) > body.width + 1 and index + 1 < len(above)
        is_units = best is not None and _could_name(above[best], body) and body.is_units(record)
        if is_prose or is_units or not body.count(record, Kind.WORD, Kind.DATE):
            continue
        score = _fullness(record, body)
        # Of two equal rows, the upper is the header unless a gap sets it off as a title.
        if score > best_score or (score == best_score and not adjacent):
            best = index
            best_score = score
            adjacent = True
    return best


def _fullness(record: Record, body: Body) -> int:
    """How many columns a row could name, less one if it has cells to spare."""
    distinct = len(set(map(trim, record.cells)) - {""})
    penalty = 1 if len(record.cells) > body.width else 0
    return min(distinct, body.width) - penalty


def _could_name(record: Record, body: Body) -> bool:
    filled = [bool(trim(cell)) for cell in record.cells]
    # Too few names must end in an error: "1,5,2,5" under "a,b" is two decimal commas.
    too_few = 1 < len(filled) < body.width and all(filled)
    index_and_one = filled == [False, True]
    return too_few or index_and_one or not body.is_narrow(record)


def _names(header: Record, data: Sequence[Record]) -> tuple[str, ...]:
    names = [trim(cell) for cell in header.cells]
    rows = [record.cells for record in data]
    # numpy.savetxt writes its header as a comment.
    if names[0] == "#" and rows and len(rows[0]) == len(names) - 1:
        del names[0]
    names[0] = names[0].removeprefix("# ")
    if _has_row_names(rows, len(names)):
        names.insert(0, "")
    return tuple(names)


def _has_row_names(rows: Sequence[list[str]], named: int) -> bool:
    """R writes row names as a first column, with no heading at all."""
    if len(rows) < 2 or not all(len(row) == named + 1 and trim(row[-1]) for row in rows):
        return False
    first = [trim(row[0]) for row in rows]
    distinct_words = len(set(first)) == len(first) and kind(first[0]) is Kind.WORD
    return distinct_words or first == [str(i + 1) for i in range(len(first))]


def _skipped(records: Sequence[Record]) -> list[str]:
    if not records:
        return []
    first, last = records[0].line, records[-1].line
    lines = f"line {first}" if first == last else f"lines {first} to {last}"
    text = " ".join(filter(None, map(trim, records[0].cells)))
    return [f"skipped {lines} above the table: {shown(text)}"]
