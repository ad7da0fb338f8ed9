"""Inner products of chosen pairs of vectors."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from qkcore import Ints

Array = NDArray[Any]
_CACHED = 2**16  # entries gathered at a time
_MOST_CELLS = 2**24  # of a matrix product, unless the pairs are nearly as many


def inner_products(left: Array, right: Array, first: Ints, second: Ints) -> Array:
    """``left[first[i]] @ right[second[i]]`` for each i, with nothing conjugated.

    Where the pairs fill enough of a rectangle, one matrix product gives them all.
    """
    top, bottom = int(first.min()), int(first.max()) + 1
    start, stop = int(second.min()), int(second.max()) + 1
    inside = min(top, start) >= 0 and bottom <= len(left) and stop <= len(right)
    rows, columns = left[top:bottom], right[start:stop]
    cells = len(rows) * len(columns)
    width = left.shape[1]
    # Measured nanoseconds. A matrix product of few rows is bound by reading the other side.
    as_matrix = cells * (1 + width / 25) + (len(rows) + len(columns)) * width / 2
    one_by_one = len(first) * (10 + width)
    if inside and as_matrix < one_by_one and cells <= max(_MOST_CELLS, 4 * len(first)):
        cell = np.multiply(first, len(columns), dtype=np.int64)
        cell += second
        cell -= top * len(columns) + start
        return np.asarray((rows @ columns.T).take(cell))
    products = np.empty(len(first), np.result_type(left, right))
    step = max(1, _CACHED // width)
    for at in range(0, len(first), step):
        part = slice(at, at + step)
        pairs = left.take(first[part], axis=0), right.take(second[part], axis=0)
        np.einsum("ij,ij->i", *pairs, out=products[part])
    return products
