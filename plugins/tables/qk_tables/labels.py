"""From a label column's cells to classes."""

import re
from collections.abc import Iterable, Sequence
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from qk_tables import limits
from qk_tables.cells import boolean_folded, listed, trim
from qk_tables.names import folded

_NUMBER = re.compile(r"[-+]?(\d+(\.\d*|,\d\d?)?|\.\d+)([eE][-+]?\d{1,3})?")
_NO_LABEL = re.compile(r"|\?|nan|NaN|<NA>|#N/A|#[A-Z/0]+[!?]")
# Real classes too (North America, no fault), unless all the others are numbers.
_MAYBE_NO_LABEL = re.compile(r"na|n/a|null|none|-", re.I)


def read_labels(
    cells: Sequence[str], known: Sequence[str] = ()
) -> tuple[NDArray[np.str_], list[str]]:
    """Give each row's class, or "" where it has none.

    Equal numbers, and true and false in any letter case, are spelled as in `known`.
    """
    texts = {cell: trim(cell) for cell in dict.fromkeys(cells)}
    classes = [text for text in dict.fromkeys(texts.values()) if not _NO_LABEL.fullmatch(text)]
    doubtful = [text for text in classes if _MAYBE_NO_LABEL.fullmatch(text)]
    certain = [text for text in classes if not _MAYBE_NO_LABEL.fullmatch(text)]
    notices = []
    if known:
        # The training data has settled which of these are classes.
        classes = certain + [text for text in doubtful if text in known]
    elif certain and all(map(_NUMBER.fullmatch, certain)):
        classes = certain
    elif marks := [text for text in doubtful if text.lower() != "none"]:
        notices.append(f"took the label {listed(marks)} as a class; leave a missing label empty")

    spelling: dict[str | Decimal, str] = {}
    for text in [*known, *sorted(classes, key=len)]:
        spelling.setdefault(identity(text), text)
    final = {text: spelling[identity(text)] for text in classes}
    notices += _look_alikes(spelling.values())

    distinct = [final.get(text, "") for text in texts.values()]
    longest = max(map(len, distinct))
    limits.check(longest * len(cells), limits.LABEL_CHARACTERS, "for rows × the longest label")
    limits.check_memory(4 * longest * (len(cells) + len(distinct)))
    codes = {cell: code for code, cell in enumerate(texts)}
    return np.array(distinct, np.str_)[list(map(codes.__getitem__, cells))], notices


def identity(text: str) -> str | Decimal:
    """What all spellings of one number, or of true or false, have in common."""
    return Decimal(text.replace(",", ".")) if _NUMBER.fullmatch(text) else boolean_folded(text)


def _look_alikes(classes: Iterable[str]) -> list[str]:
    """Point out likely slips. Merging them would be a guess: "Aa" and "AA" are two genotypes."""
    groups: dict[str, list[str]] = {}
    for text in classes:
        groups.setdefault(folded(text).rstrip("."), []).append(text)
    alike = [group for group in groups.values() if len(group) > 1]
    return [
        f"the labels {listed(group)} look alike but are spelled differently, "
        "and count as separate classes"
        for group in alike[:3]
    ]
