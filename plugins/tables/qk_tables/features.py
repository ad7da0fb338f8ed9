"""Which columns are features, when the user has not said."""

import re
from collections.abc import Collection, Sequence

import attrs
import numpy as np
from numpy.typing import NDArray

from qk_tables import limits
from qk_tables.cells import Kind, listed, shown
from qk_tables.names import as_ranges, folded
from qk_tables.scan import Scan, Tally
from qk_tables.table import Table
from qkcore import InputError

# A column is numeric from this share of its filled cells up, so bad cells cannot hide it.
_NUMERIC_SHARE = 0.2
# Whole numbers are codes from this share of cells such as "PC 175" up. Slips are rarer.
_CODE_SHARE = 0.1
# An identifier may repeat a little, as when a patient comes twice.
_DISTINCT_SHARE = 0.9
_MOST_CLASSES = 10
_ROWS_TO_TELL_A_COUNTER = 10
_EXPORTED_INDEX = re.compile(
    r"unnamed: \d+(\.\d+)?|\.\.\.1|row\.?names|level_0|__index_level_\d+__"
)
_ID = re.compile(r"(?i:(.*[ _.-])?id|id[ _.-].*)|.*[a-z](Id|ID)")
_THING = r"(row|line|record|obs|observation|sample|case|serial|subject|patient|customer|user)"
_SERIAL = re.compile(rf"#|№|index|idx|key|{_THING}|({_THING}[ _.]?)?(no|nr|num|number|index|id)\.?")
_NUMBERED = re.compile(
    rf"(.*[ _.])?({_THING}|s|sl|sr|id|roll|account|order|invoice|ticket|student|employee|client"
    r"|member|participant|respondent|specimen|registration|reference|policy|phone)"
    r"(\.?[ _-]?code)?\.?[ _-]?(no|nr|num|number|code|#)\.?|(.*[ _.])?identifier"
)
_DATED = re.compile(
    r"(.*[ _.])?(?<!per[ _])(date|datum|day|datetime|timestamp|created|updated)([ _.].*)?"
)
# Spreadsheet serial numbers, yyyymmdd, and Unix seconds and milliseconds.
_DATE_RANGES = ((25_569, 55_000), (19000101, 21001231), (6e8, 2.6e9), (6e11, 2.6e12))
_CLASS_NAMES = ("class", "label", "target", "species", "cluster", "category", "outcome")


@attrs.frozen
class Choice:
    slots: list[int]
    """The features' places among the columns that were scanned."""
    notices: list[str]
    """What was left out."""
    doubts: list[str]
    """Which features may be something else, each with the option that says so."""
    booleans: list[str]
    """The features that hold true and false."""


def choose_features(
    table: Table,
    names: Sequence[str],
    found: Scan,
    labelled: bool,
    missing: str,
    categorical: Collection[int],
) -> Choice:
    """Keep the columns of measurements, and those declared `categorical`."""
    kept = []
    doubts = []
    booleans = []
    left_out: dict[str, list[int]] = {}
    first = next((slot for slot in range(len(found.columns)) if _has_content(found, slot)), 0)
    for slot, position in enumerate(found.columns):
        if position in categorical:
            kept.append(slot)
            continue
        words = found.tallies[slot].words
        if words and words.are_booleans() and position not in table.not_features:
            kept.append(slot)
            booleans.append(names[position])
            continue
        column = _Column(
            name=names[position],
            heading=table.names[position],
            position=position,
            values=found.values[~np.isnan(found.values[:, slot]), slot],
            leads=slot == first and len(found.columns) > 1,
        )
        reason = _reason_to_leave_out(column, found.tallies[slot], table, missing)
        if reason is None:
            kept.append(slot)
            doubts += _doubts(column, table, names, labelled)
        elif reason != "empty" or column.heading:
            left_out.setdefault(reason, []).append(position)

    features = [found.columns[slot] for slot in kept]
    reasons = [_explained(reason, each, names, features) for reason, each in left_out.items()]
    if not kept:
        detail = f"; left out {', '.join(reasons[:4])}" if reasons else ""
        raise InputError(
            f"it has no numeric columns to use as features{detail}; "
            "choose some with --columns, or give --delimiter if its cells were split wrongly"
        )
    notices = [f"left out {reason}" for reason in reasons]
    if booleans:
        notices.append(f"read true and false as 1 and 0 in {listed(booleans)}")
    if not labelled:
        doubts += [_class_doubt(name) for name in booleans if folded(name) in _CLASS_NAMES]
    return Choice(kept, notices, doubts, booleans)


def is_text(found: Scan, slot: int) -> bool:
    """Whether a column holds words, and not numbers with some bad cells among them."""
    values = found.values[:, slot]
    reason = _not_numeric(values[~np.isnan(values)], found.tallies[slot])
    return reason not in (None, "empty", "dates")


def may_be_categories(found: Scan, slot: int) -> bool:
    """Whether a column holds a few whole numbers and some text, as 1, 2 and 3+."""
    kinds = found.tallies[slot].kinds
    values = found.values[~np.isnan(found.values[:, slot]), slot]
    few = _is_whole(values) and len(np.unique(values)) <= limits.CATEGORIES
    return few and kinds[Kind.WORD] + kinds[Kind.DAMAGED] > 0


@attrs.frozen(eq=False, kw_only=True)
class _Column:
    name: str
    heading: str
    """Empty where the file gives none."""
    position: int
    values: NDArray[np.float64]
    """The cells that are numbers."""
    leads: bool


def _reason_to_leave_out(column: _Column, tally: Tally, table: Table, missing: str) -> str | None:
    if column.position in table.not_features:
        return table.not_features[column.position]
    reason = _not_numeric(column.values, tally)
    if reason == "empty" and missing == "error" and _starts_with_nan(tally):
        return None
    if reason == "text" and _has_few_words(tally):
        return "categories"
    if reason:
        return reason
    if _is_index(column, headed=table.has_header):
        return "an index"
    return "dates" if _is_date(column.heading, column.values) else None


def _explained(reason: str, positions: list[int], names: Sequence[str], kept: list[int]) -> str:
    if reason == "categories":
        reason += f"; --columns {as_ranges([*kept, *positions], names)} would include them"
    return f"{listed([names[position] for position in positions])} ({reason})"


def _doubts(column: _Column, table: Table, names: Sequence[str], labelled: bool) -> list[str]:
    opening = f"{shown(column.name)} is a feature"
    number = as_ranges([column.position], names)
    if column.leads and _counts_rows(column.values):
        return [f"{opening} but counts the rows (--exclude {number} leaves it out)"]
    if _may_identify(column):
        return [f"{opening} but looks like an identifier (--exclude {number} leaves it out)"]
    if labelled:
        return []
    if folded(column.name) in _CLASS_NAMES:
        return [_class_doubt(column.name)]
    at_an_end = column.leads or column.position + 1 == len(table.names) > 1
    if not column.heading and at_an_end and _has_few_values(column.values):
        return [f"{opening} but looks like classes (--label {number} takes it as such)"]
    return []


def _class_doubt(name: str) -> str:
    return f"{shown(name)} is a feature; if it holds classes, name it in --label"


def _may_identify(column: _Column) -> bool:
    values = column.values
    if not len(values) or not _is_whole(values):
        return False
    if column.heading:
        return bool(_NUMBERED.fullmatch(folded(column.heading)))
    telling = len(values) >= _ROWS_TO_TELL_A_COUNTER or values.min() >= 1000
    return column.leads and bool(telling) and _is_distinct(values)


def _has_content(found: Scan, slot: int) -> bool:
    return found.tallies[slot].kinds[Kind.MISSING] < len(found.values)


def _starts_with_nan(tally: Tally) -> bool:
    """A column of NaN is a computation that failed, which the user must hear of."""
    return tally.first is not None and tally.first[1].lower() == "nan"


def _has_few_words(tally: Tally) -> bool:
    if tally.words is None:
        return False
    return len(tally.words.categories()) <= min(limits.CATEGORIES, tally.words.rows / 2)


def _has_few_values(values: NDArray[np.float64]) -> bool:
    return _is_whole(values) and 1 < len(np.unique(values)) <= min(_MOST_CLASSES, len(values) - 1)


def _is_whole(values: NDArray[np.float64]) -> bool:
    return np.array_equal(values, np.floor(values))


def _is_distinct(values: NDArray[np.float64]) -> bool:
    return len(np.unique(values)) >= _DISTINCT_SHARE * len(values)


def _not_numeric(values: NDArray[np.float64], tally: Tally) -> str | None:
    numeric = len(values) + tally.kinds[Kind.NUMBER] + tally.kinds[Kind.DAMAGED]
    words, dates = tally.kinds[Kind.WORD], tally.kinds[Kind.DATE]
    filled = numeric + words + dates
    if not filled:
        return "empty"
    if numeric and tally.codes >= max(2, _CODE_SHARE * filled) and _is_whole(values):
        return "codes"
    if numeric >= _NUMERIC_SHARE * filled:
        return None
    if numeric:
        return f"text, though {numeric:,} of {filled:,} cells look like numbers"
    return "dates" if dates > words else "text"


def _is_index(column: _Column, *, headed: bool) -> bool:
    name = folded(column.heading)
    values = column.values
    if not name:
        return column.leads and (headed or _counts_rows(values))
    if _EXPORTED_INDEX.fullmatch(name):
        return True
    if not _is_whole(values):
        return False
    if _ID.fullmatch(column.heading) or (_NUMBERED.fullmatch(name) and _is_distinct(values)):
        return True
    if not _SERIAL.fullmatch(name):
        return False
    if name.endswith("id"):
        return True
    # "NO" may be a gas and "index" a score, so these must also number the rows.
    steps = np.diff(values if name == "no" else np.sort(values))
    return _counts_rows(values) or (column.leads and bool(np.all(steps > 0)))


def _counts_rows(values: NDArray[np.float64]) -> bool:
    if len(values) < _ROWS_TO_TELL_A_COUNTER or values[0] not in (0, 1):
        return False
    return np.array_equal(values, values[0] + np.arange(len(values)))


def _is_date(heading: str, values: NDArray[np.float64]) -> bool:
    name = folded(heading)
    if not len(values) or not _DATED.fullmatch(name):
        return False
    return any(low <= values.min() and values.max() <= high for low, high in _DATE_RANGES)
