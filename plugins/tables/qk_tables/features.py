"""Which columns are features, when the user has not said."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from qk_tables.cells import Kind, listed, shown
from qk_tables.names import folded
from qk_tables.scan import Scan, Tally
from qk_tables.table import Table
from qkcore import InputError

# A column is numeric from this share of its filled cells up, so bad cells cannot hide it.
_NUMERIC_SHARE = 0.2
_ROWS_TO_TELL_A_COUNTER = 10
_EXPORTED_INDEX = re.compile(r"unnamed: \d+(\.\d+)?|\.\.\.1|row\.?names|level_0")
_ID = re.compile(r"(?i:(.*[ _.-])?id|id[ _.-].*)|.*[a-z](Id|ID)")
_THING = r"(row|line|record|obs|observation|sample|case|serial|subject|patient|customer|user)"
_SERIAL = re.compile(rf"#|№|index|idx|key|{_THING}|({_THING}[ _.]?)?(no|nr|num|number|index|id)\.?")
_DATED = re.compile(
    r"(.*[ _.])?(?<!per[ _])(date|datum|day|datetime|timestamp|created|updated)([ _.].*)?"
)
# Spreadsheet serial numbers, yyyymmdd, and Unix seconds and milliseconds.
_DATE_RANGES = ((25_569, 55_000), (19000101, 21001231), (6e8, 2.6e9), (6e11, 2.6e12))
_CLASS_NAMES = ("class", "label", "target", "species", "cluster", "category", "outcome")


def choose_features(
    table: Table, names: Sequence[str], found: Scan, labelled: bool, missing: str
) -> tuple[list[int], list[str]]:
    """Give the features' places among `found.columns`, and say what was left out."""
    kept, notices = [], []
    left_out: dict[str, list[str]] = {}
    first = next((slot for slot, c in enumerate(found.columns) if _has_content(found, slot)), 0)
    for slot, column in enumerate(found.columns):
        name, heading, values = names[column], table.names[column], found.values[:, slot]
        values = values[~np.isnan(values)]
        reason = _not_numeric(len(values), found.tallies[slot])
        if reason == "empty" and missing == "error" and _starts_with_nan(found.tallies[slot]):
            reason = None
        if reason == "empty" and not heading:
            continue
        leads = slot == first and len(found.columns) > 1
        if reason is None and _is_index(heading, values, leads=leads, headed=table.has_header):
            reason = "an index"
        if reason is None and _is_date(heading, values):
            reason = "dates"
        if reason:
            left_out.setdefault(reason, []).append(name)
            continue
        kept.append(slot)
        if leads and _counts_rows(values):
            notices.append(f"{shown(name)} is a feature but counts the rows; --columns can omit it")
        elif not labelled and folded(name) in _CLASS_NAMES:
            notices.append(f"{shown(name)} is a feature; if it holds classes, name it in --label")
    reasons = [f"{listed(columns)} ({reason})" for reason, columns in left_out.items()]
    if not kept:
        detail = f"; left out {', '.join(reasons[:4])}" if reasons else ""
        raise InputError(f"it has no numeric columns to use as features{detail}")
    return kept, [*(f"left out {reason}" for reason in reasons), *notices]


def _has_content(found: Scan, slot: int) -> bool:
    return found.tallies[slot].kinds[Kind.MISSING] < len(found.values)


def _starts_with_nan(tally: Tally) -> bool:
    """A column of NaN is a computation that failed, which the user must hear of."""
    return tally.first is not None and tally.first[1].lower() == "nan"


def _not_numeric(readable: int, tally: Tally) -> str | None:
    numeric = readable + tally.kinds[Kind.NUMBER] + tally.kinds[Kind.DAMAGED]
    words, dates = tally.kinds[Kind.WORD], tally.kinds[Kind.DATE]
    filled = numeric + words + dates
    if not filled:
        return "empty"
    if numeric >= _NUMERIC_SHARE * filled:
        return None
    if numeric:
        return f"text, though {numeric:,} of {filled:,} cells look like numbers"
    return "dates" if dates > words else "text"


def _is_index(heading: str, values: NDArray[np.float64], *, leads: bool, headed: bool) -> bool:
    if not heading:
        return leads and (headed or _counts_rows(values))
    if _EXPORTED_INDEX.fullmatch(folded(heading)):
        return True
    named_id, serial = _ID.fullmatch(heading), _SERIAL.fullmatch(folded(heading))
    if not (named_id or serial) or not np.array_equal(values, np.floor(values)):
        return False
    if named_id or folded(heading).endswith("id"):
        return True
    # "NO" may be a gas and "index" a score, so these must also number the rows.
    steps = np.diff(values if folded(heading) == "no" else np.sort(values))
    return _counts_rows(values) or (leads and bool(np.all(steps > 0)))


def _counts_rows(values: NDArray[np.float64]) -> bool:
    if len(values) < _ROWS_TO_TELL_A_COUNTER or values[0] not in (0, 1):
        return False
    return np.array_equal(values, values[0] + np.arange(len(values)))


def _is_date(heading: str, values: NDArray[np.float64]) -> bool:
    name = folded(heading)
    if not len(values) or not _DATED.fullmatch(name):
        return False
    return any(low <= values.min() and values.max() <= high for low, high in _DATE_RANGES)
