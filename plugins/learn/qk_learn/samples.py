"""A few rows that stand for a large table in a dry run."""

import numpy as np

from qkcore import Floats, Ints

_WHOLE_CHUNKS = 2  # A table of no more chunks than this stands for itself.


def representative_rows(rows: Floats, chunk: int) -> list[tuple[Floats, int]]:
    """Samples that stand for `rows`, each with how many times it counts.

    `chunk` is how many rows a pipeline takes at a time. One sample stands for the whole chunks,
    and another for what is left.
    """
    chunk = max(1, chunk)
    if len(rows) <= _WHOLE_CHUNKS * chunk:
        return [(rows, 1)]
    # Each runs from the farthest row inwards, since some estimators size circuits by the norms.
    inwards = farthest_first(rows)
    whole, left = divmod(len(rows), chunk)
    return [
        (rows[inwards[np.linspace(0, len(rows) - 1, size).astype(np.int64)]], times)
        for size, times in [(chunk, whole), (left, 1)]
        if size
    ]


def farthest_first(rows: Floats) -> Ints:
    """The row numbers, from the row that lies farthest from the mean to the nearest."""
    return np.argsort(-np.linalg.norm(rows - rows.mean(axis=0), axis=1))
