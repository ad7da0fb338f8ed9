"""Finding the column names and the first data row among a table's opening rows."""

import itertools
from collections import Counter
from collections.abc import Sequence

import attrs

from qk_tables.body import ROWS_JUDGED, Body
from qk_tables.cells import Kind, is_boolean, kind, trim
from qk_tables.margins import skipped, table_span
from qk_tables.names import folded
from qk_tables.numeric_header import is_header_of_numbers
from qk_tables.table import Expected, Record
from qkcore import InputError

_LAST_COMMENTS = 3  # names, units and a rule


@attrs.frozen
class Layout:
    names: tuple[str, ...]
    start: int
    """The index of the first data row among the records."""
    notices: tuple[str, ...]
    body: Body


def find_layout(
    records: Sequence[Record],
    header: int | str | None,
    expected: Expected,
    *,
    numbered_rows: bool = False,
) -> Layout:
    """Split the opening records, none of which is blank.

    With `numbered_rows`, distinct whole numbers in a first column that has no heading are row
    names, in any order.
    """
    if not records:
        raise InputError("it is empty")
    at = None if header is None else _given_header(records, header)
    below = at or 0
    span = table_span([(line, " ".join(cells)) for line, cells in records[below:]])
    body = Body.of(records[below:][span])
    records = records[: below + span.stop]
    comments = 0
    if at is None:
        comments = sum(1 for _ in itertools.takewhile(body.is_comment, records[: span.start]))
    if header is None:
        at = _header_after_comments(records, comments, body, expected.names)
    if at is None:
        return _without_header(records, comments, body, guessed=header is None)

    notices = skipped(records[:at], "above")
    if header is None and body.count(records[at], Kind.NUMBER):
        line = records[at].line
        notices.append(f"took line {line} as the header (--header none keeps it as data)")
    start = at + 1
    if start < len(records) and body.is_units(records[start], new_rows=expected.new_rows):
        notices.append(f"skipped line {records[start].line}, which holds units")
        start += 1
    names = _names(records[at], body, among_comments=at > 0 and _is_marked(records[at - 1]))
    rows = [record.cells for record in records[start:] if not body.is_comment(record)]
    if _has_row_names(rows, len(names), numbered_rows):
        names.insert(0, "")
        if expected.new_rows:  # For training rows, the choice of features says so.
            notices.append("took the first column for row names, as the header is one name short")
    return Layout(tuple(names), start, tuple(notices), body)


def _given_header(records: Sequence[Record], header: int | str) -> int | None:
    if header == "none":
        return None
    for index, record in enumerate(records):
        if record.line == header:
            return index
    raise InputError(f"--header {header} is blank, or not among the file's opening lines")


def _without_header(
    records: Sequence[Record], comments: int, body: Body, *, guessed: bool
) -> Layout:
    below = range(comments, len(records))
    titles = next((i for i in below if not body.is_title(records[i])), comments)
    notices = skipped(records[:titles], "above")
    if guessed:
        notices.append("found no header, so the columns go by number (--header LINE sets one)")
    width = Counter(len(record.cells) for record in records[titles:]).most_common(1)[0][0]
    return Layout(("",) * width, titles, tuple(notices), body)


def _header_after_comments(
    records: Sequence[Record], comments: int, body: Body, known: Sequence[str]
) -> int | None:
    """Look below the opening comments, and then among the last of them."""
    at = _find_header(records[comments:], body, known)
    units_first = at == 0 and body.is_units(records[comments])
    if at is not None and not units_first:
        return comments + at
    for index in reversed(range(comments)[-_LAST_COMMENTS:]):
        names = _names(records[index], body, among_comments=True)
        bare = Record(records[index].line, names)
        fits = len(names) >= body.width and not any(names[body.width :])
        is_expected = not known or not set(map(folded, known)).isdisjoint(map(folded, names))
        if fits and is_expected and not body.is_units(bare) and not body.is_data(bare):
            return index
    return None if at is None else comments


def _find_header(records: Sequence[Record], body: Body, known: Sequence[str]) -> int | None:
    first = next((i for i, record in enumerate(records) if body.is_data(record)), None)
    if first is None:
        at = next((i for i, record in enumerate(records) if len(record.cells) == body.width), 0)
        return None if any(map(is_boolean, records[at].cells)) else at
    named = _only_row_holding(known, records[: first + ROWS_JUDGED])
    if named is not None and named <= first and not body.is_narrow(records[named]):
        return named
    best = _fullest_row_of_words(records[:first], body)
    if best is not None and _could_name(records[best], body):
        return best
    # A row of numbers cannot be the header that names in words were looked for in.
    ask = not known or any(kind(name) is Kind.NUMBER for name in known)
    is_header = is_header_of_numbers(records[first], records[first + 1 :], body, ask=ask)
    return first if is_header else None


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


def _is_marked(record: Record) -> bool:
    return record.cells[0].lstrip().startswith("#")


def _names(header: Record, body: Body, *, among_comments: bool) -> list[str]:
    """A header's cells, without the mark of a comment, which numpy.savetxt gives it."""
    names = [trim(cell) for cell in header.cells]
    if names[0] == "#" and len(names) == body.width + 1:
        return names[1:]
    if names[0].startswith("# ") or among_comments:
        names[0] = trim(names[0].lstrip("#")) or names[0]
    return names


def _has_row_names(rows: Sequence[list[str]], named: int, numbered: bool) -> bool:
    """R writes row names as a first column, with no heading at all."""
    if not rows or not all(len(row) == named + 1 for row in rows):
        return False
    first = [trim(row[0]) for row in rows]
    if len(set(first)) < len(first) or not any(trim(row[-1]) for row in rows):
        return False
    # A row that was sampled twice is named 7 and then 7.1.
    whole = set(filter(str.isdecimal, first))
    if numbered and all(name.partition(".")[0] in whole for name in first):
        return True
    if len(rows) < 2 and not numbered:
        return False
    return kind(first[0]) is Kind.WORD or first == [str(i + 1) for i in range(len(first))]
