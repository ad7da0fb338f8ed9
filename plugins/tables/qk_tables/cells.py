"""What one cell's text means: a number, a damaged number, nothing, a date or a word."""

import enum
import math
import re
import unicodedata
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray


class Kind(enum.Enum):
    NUMBER = enum.auto()
    DAMAGED = enum.auto()
    MISSING = enum.auto()
    DATE = enum.auto()
    WORD = enum.auto()


class Stored(str):
    """A number that the file stored as one, so that its point is a decimal point."""

    __slots__ = ()


def stored_if_number(text: str) -> str:
    """Mark text from a format that writes every number with a decimal point."""
    try:
        float(text)
    except ValueError:
        return text
    return text if "_" in text else Stored(text)


def _number_pattern(mark: str, separator: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{separator} '’]\d{{3}})+"
    return re.compile(rf"[-+]?(?:(?:\d+|{grouped})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?")


# By decimal mark. A file that has shown none is not trusted with commas.
_NUMBER = {
    ".": _number_pattern(".", ","),
    ",": _number_pattern(",", "."),
    "": _number_pattern(".", ""),
}
_TYPOGRAPHY = str.maketrans("−–－＋．，\xa0\u202f\u2009", "---+.,   ")
_TO_PLAIN = {
    ".": str.maketrans("", "", ", '’"),
    ",": str.maketrans(",", ".", ". '’"),
    "": str.maketrans("", "", " '’"),
}
_LONGEST_NUMBER = 400
_EDGES = " \0\u200b\ufeff\x1a"
_MISSING = re.compile(
    r"|[-–—.?*]+|[-+]?nan|na|n/a|n\.a\.|<na>|nat|null|none|nil|missing|\\n|#[a-z/0]+[!?]?|#+", re.I
)
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}\.?"
_DATE = re.compile(
    rf"(?:\d{{1,4}}([-/.])\d\d?\1\d{{1,4}}|\d{{4}}-\d\d|\d\d?:\d\d"
    rf"|\d\d?[-. ]+{_MONTH}|{_MONTH}[- ]\d+)(?![a-su-z]).*",
    re.I,
)
_UNIT = (
    r"(?:[kcmnµμu]?(?:m|g|l|s|mol)[23²³]?|[kMG]?(?:Hz|Pa|W|J)|[km]V|mA|°[CF]?|%|‰|[$€£¥]"
    r"|m[lL]|dB|min|sec|h|in|ft|lbs?|oz|ppm|deg|rad|years?|days?|units?|USD|EUR)"
)
_UNITS = re.compile(rf"[(\[].*[)\]]|{_UNIT}(?:/{_UNIT})?|[-–—]+")
_DAMAGED = re.compile(
    r"[-+]?(?i:inf|infinity|∞)"
    r"|[-+(<>=~≈≤≥$€£¥' ]*[.,]?\d[\d.,' ]*(?:[eEdD][-+]?\d+)?"
    rf"(?:[-)*+]| ?{_UNIT}(?:/{_UNIT})?| [^\d\s]{{1,3}})?"
    r"|[-+]?\d+[.,]\d+ ?[^\d\s]{1,12}"
)


def trim(cell: str) -> str:
    """Drop padding, and store accents one way, so that text that looks equal is equal."""
    return unicodedata.normalize("NFC", cell.strip().strip(_EDGES))


def boolean_folded(text: str) -> str:
    """One spelling for true and one for false, since each program has its own letter case."""
    return text.capitalize() if text.lower() in ("true", "false") else text


def is_boolean(cell: str) -> bool:
    return trim(cell).lower() in ("true", "false")


def shown(text: str) -> str:
    """Quote the user's text for a one-line message."""
    return repr(str(text) if len(text) <= 60 else f"{text[:57]}...")


def listed(names: Sequence[str], most: int = 8) -> str:
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(shown, names[:most])) + rest


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def listed_rows(rows: Sequence[int], most: int = 8) -> str:
    return ", ".join(map(str, rows[:most])) + (", ..." if len(rows) > most else "")


def number(cell: str, mark: str) -> float:
    """Read a cell with the given decimal mark; NaN unless it is a finite number."""
    if isinstance(cell, Stored):
        value = float(cell)
    else:
        text = cell.strip().strip(_EDGES)
        text = text if text.isascii() else text.translate(_TYPOGRAPHY)
        if len(text) > _LONGEST_NUMBER or not _NUMBER[mark].fullmatch(text):
            return math.nan
        value = float(text.translate(_TO_PLAIN[mark]))
    return value if math.isfinite(value) else math.nan


def any_number(cell: str) -> float:
    """Read a cell while the decimal mark is still unknown."""
    value = number(cell, ".")
    return number(cell, ",") if math.isnan(value) else value


def numbers(cells: Sequence[str], mark: str) -> NDArray[np.float64]:
    """`number` for many cells, paying its price only for those that float() cannot be given."""
    joined = "".join(cells)
    # float() would take 1_000, and the point of 1.234 where that separates thousands.
    if "_" in joined or (mark == "," and "." in joined):
        return np.array([number(cell, mark) for cell in cells])
    texts = [cell.replace(",", ".") for cell in cells] if mark == "," else cells
    try:
        values = np.fromiter(map(float, texts), np.float64, len(cells))
    except ValueError:
        read = []
        for cell, text in zip(cells, texts, strict=True):
            try:
                read.append(float(text))
            except ValueError:
                read.append(number(cell, mark))
        values = np.array(read)
    return np.where(np.isfinite(values), values, np.nan)


def kind(cell: str) -> Kind:
    if not math.isnan(any_number(cell)):
        return Kind.NUMBER
    text = trim(cell)
    if _MISSING.fullmatch(text):
        return Kind.MISSING
    if len(text) > 60:
        return Kind.WORD
    if _DATE.fullmatch(text):
        return Kind.DATE
    text = text if text.isascii() else text.translate(_TYPOGRAPHY)
    # Three points make an address or a version, not a mistyped number.
    return Kind.DAMAGED if text.count(".") < 3 and _DAMAGED.fullmatch(text) else Kind.WORD


def is_code(cell: str) -> bool:
    """Whether a word is of capitals and digits, as "PC 175" is and "about 5" is not."""
    return cell.isupper() and any(char.isdecimal() for char in cell)


def is_unit(cell: str) -> bool:
    """Whether a cell is a unit, or the dash of a quantity that has none."""
    return bool(_UNITS.fullmatch(trim(cell)))
