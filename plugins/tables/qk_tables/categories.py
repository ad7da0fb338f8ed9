"""Columns of categories, which become one feature of 0 or 1 for each value."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from qk_tables import limits
from qk_tables.cells import Kind, boolean_folded, is_boolean, kind, trim
from qk_tables.codes import ColumnCodes
from qk_tables.labels import identity
from qk_tables.names import folded

BOOLEANS = ("False", "True")
UNSEEN = -1.0  # the place of a word that is not among the categories
_WHOLE = re.compile(r"([-+]?\d+)[.,]0")
_MOST_SPELLINGS = 10 * limits.CATEGORIES
_REAL_CATEGORIES = ("none", "nil")  # missing among numbers, but an answer among words


class Words:
    """A column's cells, kept for as long as they are few enough to be categories."""

    def __init__(self, missing: ColumnCodes) -> None:
        self._missing = missing
        self._codes: dict[str, int] = {}
        self._blocks: list[NDArray[np.int16]] = []
        self.rows = 0

    def add(self, cells: Sequence[str]) -> None:
        if len(self._codes) > _MOST_SPELLINGS:
            return
        for cell in dict.fromkeys(cells):
            self._codes.setdefault(cell, len(self._codes))
        if len(self._codes) <= _MOST_SPELLINGS:
            self._blocks.append(np.fromiter(map(self._codes.__getitem__, cells), np.int16))
            self.rows += len(cells)

    def categories(self) -> tuple[str, ...]:
        spellings: dict[str, str] = {}
        for category in filter(None, map(self._category, self._codes)):
            # Some programs write the whole number 1 as 1.0.
            whole = _WHOLE.fullmatch(category)
            spellings.setdefault(whole[1] if whole else boolean_folded(category), category)
        return tuple(sorted(spellings.values()))

    def are_booleans(self) -> bool:
        categories = self.categories()
        return bool(categories) and all(map(is_boolean, categories))

    def places(self, categories: Sequence[str]) -> NDArray[np.float64]:
        """Each row's place among `categories`: NaN where it is missing, or else `UNSEEN`."""
        words = map(self._category, self._codes)
        by_code = np.array([_place(word, categories) for word in words])
        return by_code[np.concatenate(self._blocks)]

    def at(self, row: int) -> str:
        """A row's category, or "" where it is missing."""
        return self._category(list(self._codes)[np.concatenate(self._blocks)[row]])

    def _category(self, cell: str) -> str:
        name = folded(cell)
        if kind(cell) is Kind.MISSING and name not in _REAL_CATEGORIES:
            return ""
        return "" if self._missing.holds(cell) else trim(cell)


def _place(word: str, categories: Sequence[str]) -> float:
    """Find a word as it is spelled or, failing that, as an equal number or truth value."""
    if not word:
        return np.nan
    if word in categories:
        return categories.index(word)
    value = identity(word)
    if value in (0, 1) and all(map(is_boolean, categories)):
        value = BOOLEANS[value == 1]
    equal = [place for place, category in enumerate(categories) if identity(category) == value]
    if len(equal) > 1 and (whole := _WHOLE.fullmatch(word)):
        return _place(whole[1], categories)
    if len(equal) > 1 and f"{word}.0" in categories:
        return categories.index(f"{word}.0")
    return equal[0] if len(equal) == 1 else UNSEEN


def feature_names(inputs: Sequence[str], categories: Mapping[str, Sequence[str]]) -> list[str]:
    names = []
    for name in inputs:
        names += [f"{name}={each}" for each in categories[name]] if name in categories else [name]
    return names


def one_hot(
    values: NDArray[np.float64], inputs: Sequence[str], categories: Mapping[str, Sequence[str]]
) -> NDArray[np.float64]:
    """Spread each column of places over its categories.

    A gap stays a gap in all of them, and an unseen word is 0 in all of them.
    """
    if not categories:
        return values
    width = len(feature_names(inputs, categories))
    limits.check_shape(len(values), width)
    limits.check_memory(2 * 8 * len(values) * width)
    parts = []
    for column, name in zip(values.T[:, :, None], inputs, strict=True):
        if name in categories:
            matches = column == np.arange(len(categories[name]))
            parts.append(np.where(np.isnan(column), np.nan, matches))
        else:
            parts.append(column)
    return np.hstack(parts)
