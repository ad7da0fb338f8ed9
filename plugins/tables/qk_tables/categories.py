"""Columns of categories, which become one feature of 0 or 1 for each value."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from qk_tables import limits
from qk_tables.cells import Kind, boolean_folded, kind, trim
from qk_tables.names import folded

_MOST_SPELLINGS = 10 * limits.CATEGORIES
_REAL_CATEGORIES = ("none", "nil")  # missing among numbers, but an answer among words


class Words:
    """A column's cells, kept for as long as they are few enough to be categories."""

    def __init__(self, missing: Collection[str]) -> None:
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
            spellings.setdefault(boolean_folded(category), category)
        return tuple(sorted(spellings.values()))

    def places(self, categories: Sequence[str]) -> NDArray[np.float64]:
        """Each row's place among `categories`, or NaN where it has none."""
        place = {boolean_folded(name): float(index) for index, name in enumerate(categories)}
        names = [boolean_folded(self._category(cell)) for cell in self._codes]
        by_code = np.array([place.get(name, np.nan) for name in names])
        return by_code[np.concatenate(self._blocks)]

    def at(self, row: int) -> str:
        """A row's category, or "" where it is missing."""
        return self._category(list(self._codes)[np.concatenate(self._blocks)[row]])

    def _category(self, cell: str) -> str:
        name = folded(cell)
        if name in self._missing or (kind(cell) is Kind.MISSING and name not in _REAL_CATEGORIES):
            return ""
        return trim(cell)


def feature_names(inputs: Sequence[str], categories: Mapping[str, Sequence[str]]) -> list[str]:
    names = []
    for name in inputs:
        names += [f"{name}={each}" for each in categories[name]] if name in categories else [name]
    return names


def one_hot(
    values: NDArray[np.float64], inputs: Sequence[str], categories: Mapping[str, Sequence[str]]
) -> NDArray[np.float64]:
    """Spread each column of places over its categories. A gap stays a gap in all of them."""
    if not categories:
        return values
    limits.check_shape(len(values), len(feature_names(inputs, categories)))
    parts = []
    for column, name in zip(values.T[:, :, None], inputs, strict=True):
        if name in categories:
            matches = column == np.arange(len(categories[name]))
            parts.append(np.where(np.isnan(column), np.nan, matches))
        else:
            parts.append(column)
    return np.hstack(parts)
