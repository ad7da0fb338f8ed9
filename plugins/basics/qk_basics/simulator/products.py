"""Inner products of chosen pairs of vectors."""

import weakref
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qkcore import Ints

Array = NDArray[Any]
_CACHED = 2**16  # entries gathered at a time
_MOST_CELLS = 2**24  # of a matrix product, unless the pairs are nearly as many
_TILE = 2**18  # multiplications that OpenBLAS keeps on one thread
_MOST_TILES = 256
_WORTH_KEEPING = 64  # entries of a vector; a narrower product is as quick to redo as to check
_MOST_KEPT = 2**20  # cells


class _Rectangle:
    """The products of a run of one table's rows with a run of another's."""

    def __init__(self, left: Array, right: Array, rows: range, columns: range) -> None:
        self._rows = rows
        self._columns = columns
        self._cells = _product(left[rows.start : rows.stop], right[columns.start : columns.stop])

    def covers(self, rows: range, columns: range) -> bool:
        sides = (rows, self._rows), (columns, self._columns)
        return all(asked[0] in held and asked[-1] in held for asked, held in sides)

    def at(self, first: Ints, second: Ints) -> Array:
        cell = np.multiply(first, len(self._columns), dtype=np.int64)
        cell += second
        cell -= self._rows.start * len(self._columns) + self._columns.start
        return np.asarray(self._cells.take(cell))


# A min finder's rounds ask again about one table. Its last product is kept for as long as the
# table lives, under the table's id, with a fingerprint that shows whether it was written to.
_kept: dict[int, tuple[Array, _Rectangle]] = {}


def inner_products(left: Array, right: Array, first: Ints, second: Ints) -> Array:
    """``left[first[i]] @ right[second[i]]`` for each i, with nothing conjugated.

    Where the pairs fill enough of a rectangle, one matrix product gives them all.
    """
    rows = range(first.min(), first.max() + 1)
    columns = range(second.min(), second.max() + 1)
    inside = min(rows[0], columns[0]) >= 0 and rows[-1] < len(left) and columns[-1] < len(right)
    cells = len(rows) * len(columns)
    width = left.shape[1]
    # Measured nanoseconds. A matrix product of few rows is bound by reading the other side.
    reading = (len(rows) + len(columns)) * width / 2
    multiplying = cells * (1 + width / 25)
    one_by_one = len(first) * (10 + width)
    if not inside or cells > max(_MOST_CELLS, 4 * len(first)):
        return _one_by_one(left, right, first, second)

    keeping = left is right and width >= _WORTH_KEEPING and cells <= _MOST_KEPT
    keeping = keeping and left.size < min(one_by_one, multiplying)
    if keeping and (rectangle := _recalled(left)) and rectangle.covers(rows, columns):
        return rectangle.at(first, second)
    if one_by_one < reading + multiplying:
        return _one_by_one(left, right, first, second)
    rectangle = _Rectangle(left, right, rows, columns)
    if keeping:
        _keep(left, rectangle)
    return rectangle.at(first, second)


def _product(left: Array, right: Array) -> Array:
    """``left @ right.T``. A small one goes in tiles, for which the BLAS wakes no threads.

    They would save next to nothing, and then spin on the cores that the draws need.
    """
    if left.size * len(right) > _MOST_TILES * _TILE:
        return np.asarray(left @ right.T)
    cells = np.empty((len(left), len(right)), np.result_type(left, right))
    down = max(1, min(len(left), _TILE // (left.shape[1] * min(len(right), 32))))
    across = max(1, _TILE // (left.shape[1] * down))
    for top, start in product(range(0, len(left), down), range(0, len(right), across)):
        rows, columns = slice(top, top + down), slice(start, start + across)
        np.matmul(left[rows], right[columns].T, out=cells[rows, columns])
    return cells


def _one_by_one(left: Array, right: Array, first: Ints, second: Ints) -> Array:
    products = np.empty(len(first), np.result_type(left, right))
    step = max(1, _CACHED // left.shape[1])
    for at in range(0, len(first), step):
        part = slice(at, at + step)
        pairs = left.take(first[part], axis=0), right.take(second[part], axis=0)
        np.einsum("ij,ij->i", *pairs, out=products[part])
    return products


def _keep(table: Array, rectangle: _Rectangle) -> None:
    if id(table) not in _kept:
        weakref.finalize(table, _kept.pop, id(table), None)
    _kept[id(table)] = _fingerprint(table), rectangle


def _recalled(table: Array) -> _Rectangle | None:
    if id(table) not in _kept:
        return None
    fingerprint, rectangle = _kept[id(table)]
    return rectangle if np.array_equal(fingerprint, _fingerprint(table)) else None


def _fingerprint(table: Array) -> Array:
    """Each row's product with a fixed vector, whose entries no sum or swap of others equals."""
    return np.asarray(np.vecdot(np.sin(np.arange(1, table.shape[1] + 1) ** 2), table))
