"""Rows on their way to states: checked, framed, encoded and paired."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Self

import numpy as np
from attrs import evolve, frozen
from numpy.typing import ArrayLike

from qkcore.errors import InputError
from qkcore.norms import at_true_norms, with_norms
from qkcore.operations import Floats, Ints, Table

if TYPE_CHECKING:
    from qkcore.interfaces import Encoder

_LARGEST = 1e140  # squares, and sums of them, must stay inside float64
_WILD = 10  # on tidy tables, the farthest row lies at 1 to 8
_SAMPLE = 1001  # rows that the medians are taken from
_BLOCK = 2**17  # rows


def as_rows(data: ArrayLike, what: str) -> Floats:
    """`data` as a table of finite numbers, or an error that says why it is not one."""
    try:
        given = np.asarray(data)
        if given.dtype.kind not in "biufO":
            raise TypeError("found text" if given.dtype.kind in "SUT" else f"found {given.dtype}")
        rows = given.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{what} must be rows of real numbers, of one width: {error}") from None
    if rows.size == 0:
        raise InputError(f"{what} are empty")
    if rows.ndim != 2:
        raise InputError(f"{what} must have the shape (rows, features), not {rows.shape}")
    if not -_LARGEST < rows.min() <= rows.max() < _LARGEST:
        row, column = np.argwhere(~(abs(rows) < _LARGEST))[0]
        value = rows[row, column]
        cause = "NaN" if np.isnan(value) else "infinity" if np.isinf(value) else "too large"
        raise InputError(f"{what}[{row}, {column}] is {cause}; use numbers within ±{_LARGEST:g}")
    return rows


def _squared_norms(rows: Floats) -> Floats:
    return np.asarray(np.einsum("ij,ij->i", rows, rows))


def as_loaded(encoder: "Encoder", rows: Floats, norms: Floats) -> Floats:
    """The rows, which have these `norms`, at the norms that the encoder loads them at."""
    loaded = encoder.loaded_norms(norms)
    return rows if loaded is norms else with_norms(rows, norms, loaded)


def _offsets(rows: Floats, origin: Floats) -> Iterator[Floats]:
    """`rows - origin` a block at a time, so that a large table is not held twice."""
    return (rows[at : at + _BLOCK] - origin for at in range(0, len(rows), _BLOCK))


@frozen(eq=False)
class Frame:
    """Coordinates (row − center) / scale. One scale serves all features, so shapes are kept."""

    center: Floats | float = 0.0
    scale: float = 1.0

    @staticmethod
    def tame(rows: Floats) -> Floats:
        """The rows less the wild ones, ten times as far from the median as 3 rows in 4."""
        sample = rows
        if len(rows) > _SAMPLE:
            sample = rows[np.random.default_rng(0).integers(len(rows), size=_SAMPLE)]
        # Quantiles are taken from the values, as a mean of a tame one and a wild one is wild.
        center = np.sort(sample, axis=0)[(len(sample) - 1) // 2]
        squared = _squared_norms(sample - center)
        if not squared.any():
            return rows
        limit = _WILD**2 * np.quantile(squared[squared > 0], 0.75, method="lower")
        near = np.concatenate([_squared_norms(block) <= limit for block in _offsets(rows, center)])
        return rows if near.all() else rows[near]

    @classmethod
    def of(cls, rows: Floats) -> Self:
        """The frame in which the tame rows have mean 0 and root-mean-square norm 1."""
        rows = cls.tame(rows)
        total, squares = np.zeros(rows.shape[1]), 0.0
        for block in _offsets(rows, rows[0]):  # exact for equal rows, and free of a common offset
            total += np.einsum("ij->j", block)
            squares += np.einsum("ij,ij->", block, block)
        mean = total / len(rows)
        spread = squares / len(rows) - mean @ mean
        if spread < _LARGEST**-2 and (rows != rows[0]).any():
            raise InputError(f"the rows differ by less than {1 / _LARGEST:g}; rescale them")
        return cls(rows[0] + mean, float(np.sqrt(spread)) or 1.0)


@frozen(eq=False)
class Distances:
    """Estimated squared distances and their standard errors."""

    squared: Floats
    stderr: Floats

    def roots(self, low: Floats, high: Floats) -> tuple[Floats, Floats, Floats]:
        """The distances within these squared bounds, their errors, and their relative errors.

        Distances compare better than their squares: the error of a small count's square root
        hardly depends on the count, so a lucky 0 does not pass for a precise one. An estimate
        below 0 keeps its sign.
        """
        size = np.maximum(self.squared, self.stderr / 2)
        relative = np.divide(self.stderr, 2 * size, out=np.zeros_like(size), where=size > 0)
        # A trace of the estimate keeps the order of pairs that stop at equal bounds.
        bounded = 0.999 * np.minimum(np.maximum(self.squared, low), high) + 0.001 * self.squared
        return np.sign(bounded) * np.sqrt(abs(bounded)), relative * np.sqrt(size), relative


@frozen(eq=False)
class Pairs:
    """(query, reference) pairs, as two arrays of row numbers that broadcast to `shape`.

    `rows`, `norms` and `states` are in the encoder's frame; only a classical baseline may read
    `rows`. A squared distance in the frame, times `unit`, is in the caller's units. So is a row's
    offset from another, times `scale`, in any metric.
    """

    encoder: "Encoder"
    rows: Floats
    norms: Floats
    states: Floats
    unit: float
    query: Ints
    reference: Ints
    scale: float = 1.0

    @classmethod
    def of(cls, encoder: "Encoder", frame: Frame, queries: Floats, references: Floats) -> Self:
        """Every query, down the first axis, with every reference, along the second."""
        rows = np.concatenate([queries, references])
        rows -= frame.center
        rows /= frame.scale
        norms = np.sqrt(_squared_norms(rows))
        if not norms.max() < _LARGEST:
            raise InputError(f"a row lies over {_LARGEST:g} times as far out as the others")
        number = np.arange(len(rows))
        unit = frame.scale**2 if encoder.metric == "euclidean" else 1.0
        query, reference = number[: len(queries), None], number[None, len(queries) :]
        states = encoder.encode(as_loaded(encoder, rows, norms))
        return cls(encoder, rows, norms, states, unit, query, reference, frame.scale)

    @property
    def shape(self) -> tuple[int, ...]:
        return np.broadcast_shapes(self.query.shape, self.reference.shape)

    def select(self, query: Ints, reference: Ints) -> Self:
        return evolve(self, query=query, reference=reference)

    def table(self) -> Table:
        """One batch row for each pair: the query's state at address 0, the reference's at 1."""
        index = np.empty((*self.shape, 2), dtype=np.int64)
        index[..., 0], index[..., 1] = self.query, self.reference
        index = index.reshape(-1, 2)
        if not self.encoder.per_reference:
            return Table(self.states, index)
        rows = as_loaded(self.encoder, self.rows[index[:, 0]], self.norms[index[:, 0]])
        reference_norms = self.encoder.loaded_norms(self.norms[index[:, 1]])
        queries = self.encoder.encode_queries(rows, reference_norms)
        index[:, 0] = len(self.states) + np.arange(len(index))
        return Table(np.concatenate([self.states, queries]), index)

    def distances(self, overlap: Floats, error: Floats | float = 0.0) -> Distances:
        """Distances in the caller's units, from overlaps and their standard errors."""
        norms = self.norms[self.query], self.norms[self.reference]
        loaded = self.encoder.loaded_norms(norms[0]), self.encoder.loaded_norms(norms[1])
        squared = self.encoder.squared(overlap, *loaded)
        shifted = self.encoder.squared(overlap - error, *loaded)
        if loaded[0] is not norms[0] or loaded[1] is not norms[1]:
            squared = at_true_norms(squared, loaded, norms)
            shifted = at_true_norms(shifted, loaded, norms)
        squared = squared * self.unit
        return Distances(squared, abs(shifted * self.unit - squared))

    def bounds(self) -> tuple[Floats, Floats]:
        """The least and greatest squared distances that the norms allow."""
        query, reference = self.norms[self.query], self.norms[self.reference]
        if self.encoder.metric == "euclidean":
            return (query - reference) ** 2 * self.unit, (query + reference) ** 2 * self.unit
        one = np.ones(self.shape)
        return self.distances(one).squared, self.distances(-one * self.encoder.signed).squared
