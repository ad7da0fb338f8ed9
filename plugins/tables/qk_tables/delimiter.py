"""Working out what separates a text file's cells."""

import csv
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence

from qk_tables.cells import Kind, kind, shown
from qk_tables.reading import TAB_RUNS
from qkcore import InputError

# For a file of one column: a control character that text does not hold.
NO_DELIMITER = "\x1f"
_CANDIDATES = "\t;|, "  # the rarest inside a cell first
_LINES_JUDGED = 30
_QUOTED_CELL = re.compile(r'(?<![^,;\t| \n])"[^"]*(?:""[^"]*)*"(?![^,;\t| \r\n])')
# Not commas and spaces, which a quoted number may hold.
_HIDE_SEPARATORS = str.maketrans(";\t|\r\n", "_____")
_TABS = re.compile(r"\t+")


def simplified(lines: Iterable[str], delimiter: str) -> tuple[Iterable[str], str]:
    """The same lines with one plain character between cells, and that character."""
    if delimiter == " ":
        return (line.replace("\t", " ").strip() + "\n" for line in lines), " "
    if delimiter == TAB_RUNS:
        return (_TABS.sub("\t", line.strip()) + "\n" for line in lines), "\t"
    return lines, delimiter


def split(lines: Iterable[str], delimiter: str, *, strict: bool = False) -> Iterator[list[str]]:
    lines, between = simplified(lines, delimiter)
    return csv.reader(lines, delimiter=between, skipinitialspace=True, strict=strict)


def find_delimiter(opening: Sequence[str], decimal: str | None) -> str:
    """Choose the delimiter that cuts numbers out of lines of equal width.

    csv.Sniffer goes by frequency alone, which decimal commas and titles mislead.
    """
    text = _QUOTED_CELL.sub(lambda cell: cell[0].translate(_HIDE_SEPARATORS), "".join(opening))
    lines = [line + "\n" for line in text.split("\n") if line.strip()]
    lower = lines[len(lines) // 2 :][-_LINES_JUDGED:]
    cuts = {each: rows for each in _CANDIDATES if (rows := _even_rows(lower, each))}
    delimiter = _best_cut(cuts, lines, lower) or _top_line_delimiter(lines, lower)
    if delimiter == "," and _is_one_column(lines, lower, decimal):
        return NO_DELIMITER
    if delimiter == "\t":
        return _kind_of_tabs(lines)
    return delimiter


def _best_cut(
    cuts: Mapping[str, list[list[str]]], lines: Sequence[str], lower: Sequence[str]
) -> str | None:
    numeric = [delimiter for delimiter, rows in cuts.items() if _holds_a_number(rows)]
    # Semicolons and tabs are rare inside cells, so one that frees any number is the delimiter.
    if numeric and numeric[0] in "\t;|":
        return numeric[0]
    if " " in cuts and "," in cuts and _commas_are_in_numbers(lines, lower, len(cuts[","][0])):
        return " "
    if "," in numeric:
        return ","
    symbols = [delimiter for delimiter in cuts if delimiter != " "]
    return next(iter(symbols or numeric), None)


def _holds_a_number(rows: Sequence[list[str]]) -> bool:
    return Kind.NUMBER in map(kind, itertools.chain(*rows))


def _commas_are_in_numbers(lines: Sequence[str], lower: Sequence[str], width: int) -> bool:
    """Whether lines such as "1,5 2,5" are decimal commas between spaces."""
    alike = [line for line in lines if line in lower or line.count(",") == width - 1]
    with_commas = [cell for line in alike for cell in line.split() if "," in cell]
    return all(kind(cell) is Kind.NUMBER for cell in with_commas)


def _top_line_delimiter(lines: Sequence[str], lower: Sequence[str]) -> str:
    """For ragged or damaged rows, so that the error names the true fault."""
    below = "".join(lower)
    shared = [each for each in "\t;," if lines and each in lines[0] and each in below]
    return shared[0] if shared else NO_DELIMITER


def _kind_of_tabs(lines: Sequence[str]) -> str:
    """Tell tabs that each end a cell from tabs that line columns up, alone or with spaces."""
    top = next(index for index, line in enumerate(lines) if "\t" in line)
    table = lines[top:]
    try:
        by_tab, by_run, by_space = (list(split(table, each)) for each in ("\t", TAB_RUNS, " "))
    except csv.Error:
        return "\t"
    if not _is_even(by_tab) and _is_even(by_run) and any("\t\t" in line for line in table):
        return TAB_RUNS
    if _is_even(by_space) and len(by_space[0]) > min(map(len, by_tab)):
        cells = itertools.chain(*by_tab[:_LINES_JUDGED])
        if not _is_even(by_tab) or any(map(_is_several_numbers, cells)):
            return " "
    return "\t"


def _is_even(rows: Sequence[list[str]]) -> bool:
    return len(set(map(len, rows))) == 1


def _is_several_numbers(cell: str) -> bool:
    """True of "1.5 2.5", but not of "1 200", where the space may part thousands."""
    words = cell.split()
    if len(words) < 2 or kind(cell) is Kind.NUMBER:
        return False
    return all(kind(word) is Kind.NUMBER for word in words)


def _even_rows(lines: Sequence[str], delimiter: str) -> list[list[str]]:
    """Split the lines, if most of them then have several cells."""
    try:
        rows = [row for line in lines for row in split([line], delimiter) if len(row) > 1]
    except csv.Error:
        return []
    if not rows or 2 * len(rows) < len(lines):
        return []
    width = Counter(map(len, rows)).most_common(1)[0][0]
    return [row for row in rows if len(row) == width]


def _is_one_column(lines: Sequence[str], lower: Sequence[str], decimal: str | None) -> bool:
    """Whether lines such as "1,5" are single numbers."""
    if decimal == "." or any(kind(line) is not Kind.NUMBER or "." in line for line in lower):
        return False
    if any("," in line and kind(line) is not Kind.NUMBER for line in lines):
        return False
    if decimal is None and "," not in lines[0]:
        example = next(line.strip() for line in lower if "," in line)
        raise InputError(
            f"{shown(example)} may be one number or two; give --decimal comma or --delimiter comma"
        )
    return decimal == ","
