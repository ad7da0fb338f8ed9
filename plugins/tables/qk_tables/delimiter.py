"""Working out what separates a text file's cells."""

import csv
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from qk_tables.cells import Kind, kind, shown
from qk_tables.reading import DELIMITERS
from qkcore import InputError

# For a file of one column: a control character that text does not hold.
NO_DELIMITER = "\x1f"
_LINES_JUDGED = 30
_QUOTED_CELL = re.compile(r'(?<![^,;\t| \n])"[^"]*(?:""[^"]*)*"(?![^,;\t| \r\n])')
# Not commas and spaces, which a quoted number may hold.
_HIDE_SEPARATORS = str.maketrans(";\t|\r\n", "_____")


def split(lines: Iterable[str], delimiter: str, *, strict: bool = False) -> Iterator[list[str]]:
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def find_delimiter(opening: Sequence[str], decimal: str | None) -> str:
    """Choose the delimiter that cuts numbers out of lines of equal width.

    csv.Sniffer goes by frequency alone, which decimal commas and titles mislead.
    """
    text = _QUOTED_CELL.sub(lambda cell: cell[0].translate(_HIDE_SEPARATORS), "".join(opening))
    lines = [line + "\n" for line in text.split("\n") if line.strip()]
    lower = lines[len(lines) // 2 :][-_LINES_JUDGED:]
    rows = {d: cut for d in DELIMITERS.values() if (cut := _even_rows(lower, d))}
    numeric = {d for d, cut in rows.items() if Kind.NUMBER in map(kind, itertools.chain(*cut))}
    if " " in rows and "," in rows and not numeric & set("\t;|"):
        commas = len(rows[","][0]) - 1
        alike = [line for line in lines if line in lower or line.count(",") == commas]
        with_commas = [cell for line in alike for cell in line.split() if "," in cell]
        if all(kind(cell) is Kind.NUMBER for cell in with_commas):
            return " "
    # Semicolons and tabs are rare inside cells, so one that frees any number is the delimiter.
    for delimiter in rows:
        if delimiter in numeric:
            if delimiter == "," and _is_one_column(lines, lower, decimal):
                return NO_DELIMITER
            if delimiter != " " or len(rows) == 1:
                return delimiter
    symbols = [delimiter for delimiter in rows if delimiter != " "]
    if symbols:
        return symbols[0]
    # Ragged or damaged rows: go by the top line, so that the error names the true fault.
    return next(
        (d for d in "\t;," if lines and d in lines[0] and d in "".join(lower)), NO_DELIMITER
    )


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
