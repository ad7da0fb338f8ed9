"""A classical index of the training rows, which tells the circuits where to look."""

import warnings
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from attrs import frozen
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist
from sklearn.cluster import KMeans
from sklearn.isotonic import isotonic_regression
from sklearn.neighbors import NearestNeighbors

from qkcore import Floats, Frame, Ints

_HALO = 10  # nearest rows that a cell holds for each of its own, at the least
_GAP = 3  # sums of two cells' radii, beyond which they lie on different islands
_TRIED = 500  # training rows that stand in for queries, to learn what a cell misses
_PER_CELL = 100  # rows that a centre is fitted on, at the most


@frozen(eq=False)
class Coverage:
    """The share of a query's k nearest rows that a cell holds, by the cell's `lag`.

    `second` is the share of those missed by the nearest cell that the next one holds.
    """

    lags: Floats
    shares: Floats
    second: float

    def at(self, lag: Floats) -> Floats:
        return np.asarray(np.interp(lag, self.lags, self.shares))


def lag(distances: Floats) -> Floats:
    """How far each cell lies behind the best of the others, relative to both, from −1 to 1."""
    two = np.partition(distances, 1, axis=-1)
    best_other = np.where(distances <= two[..., :1], two[..., 1:2], two[..., :1])
    return np.asarray((distances - best_other) / (distances + best_other + 1e-300))


@frozen(eq=False)
class CellIndex:
    """Cells of nearby training rows. Each also holds its rows' neighbours, so cells overlap.

    An island is a group of cells far from all others, within which a wider frame sees nothing.
    """

    centers: Floats
    held: tuple[Ints, ...]
    island: Ints
    coverage: Coverage

    @classmethod
    def of(cls, rows: Floats, cells: int, k: int) -> Self:
        """About this many cells, each of at least k rows."""
        origin = Frame.of(rows).center
        rows = rows - origin  # scikit-learn's distances would be lost to a large offset
        centers, cell = _grouped(rows, cells)
        near = _neighbors(rows, min(len(rows), max(_HALO, 2 * k) + 1))
        # How many of a cell's own rows are, or bring in, each training row.
        places = cell.repeat(near.shape[1]), near.ravel()
        support = sparse.csr_array((np.ones(near.size), places), shape=(len(centers), len(rows)))
        support.sum_duplicates()  # SciPy 1.13.0 leaves them apart
        held = np.split(support.indices.astype(np.int64), support.indptr[1:-1])
        coverage = _coverage(rows, centers, cell, near[:, 1 : k + 1], support)
        return cls(centers + origin, tuple(held), _islands(rows, centers, cell), coverage)

    def as_state(self) -> dict[str, Any]:
        """The index under the names that saved models give it."""
        return {
            "centers": self.centers,
            "members": self.held,
            "components": self.island,
            "coverage": [self.coverage.lags, self.coverage.shares, self.coverage.second],
        }

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> Self:
        coverage = Coverage(*state["coverage"])
        return cls(state["centers"], state["members"], state["components"], coverage)


def _grouped(rows: Floats, cells: int) -> tuple[Floats, Ints]:
    """Centres, and each row's. Wild rows get a share of their own, or they would take them all."""
    tame = Frame.tame(rows)
    norms = np.linalg.norm(rows, axis=1)
    wild = rows[norms > np.linalg.norm(tame, axis=1).max()]
    for_wild = min(-(-cells * len(wild) // len(rows)), cells - 1)
    groups = [(tame, cells - for_wild), (wild, for_wild)]
    centers = np.concatenate([_centers(group, count) for group, count in groups if count])
    nearest = [cdist(part, centers).argmin(axis=1) for part in np.array_split(rows, len(centers))]
    used, cell = np.unique(np.concatenate(nearest), return_inverse=True)
    return centers[used], cell


def _centers(rows: Floats, count: int) -> Floats:
    sample = rows[np.random.default_rng(0).permutation(len(rows))[: _PER_CELL * count]]
    with warnings.catch_warnings(action="ignore"):  # duplicates only leave some cells empty
        model = KMeans(min(count, len(sample)), n_init=1, max_iter=30, random_state=0).fit(sample)
    return np.asarray(model.cluster_centers_)


def _neighbors(rows: Floats, count: int) -> Ints:
    """Each row itself, then its nearest."""
    near = NearestNeighbors(n_neighbors=max(1, count - 1)).fit(rows)
    others = near.kneighbors(return_distance=False) if count > 1 else np.empty((len(rows), 0), int)
    return np.column_stack([np.arange(len(rows)), others])


def _islands(rows: Floats, centers: Floats, cell: Ints) -> Ints:
    squared = ((rows - centers[cell]) ** 2).sum(axis=1)
    radius = np.sqrt(np.bincount(cell, squared) / np.bincount(cell))
    radius = np.maximum(radius, np.median(radius))
    touching = cdist(centers, centers) <= _GAP * np.minimum.outer(radius, radius) * 2
    return np.asarray(connected_components(touching, directed=False)[1], dtype=np.int64)


def _coverage(
    rows: Floats, centers: Floats, cell: Ints, nearest: Ints, support: sparse.csr_array
) -> Coverage:
    """Learnt from training rows, each as if it had brought no neighbour into its own cell."""
    if len(centers) == 1 or not nearest.size:
        return Coverage(np.zeros(1), np.ones(1), 1.0)
    tried = np.random.default_rng(0).permutation(len(rows))[:_TRIED]
    distances = cdist(rows[tried], centers)
    cells = distances.argsort(axis=1)[:, :8]
    places = np.broadcast_arrays(cells[:, :, None], nearest[tried][:, None])
    counts = support[places[0].ravel(), places[1].ravel()].reshape(places[0].shape)
    holds = counts > (cells == cell[tried, None])[:, :, None]
    lags = np.take_along_axis(lag(distances), cells, axis=1).ravel()
    order = np.argsort(lags)
    shares = isotonic_regression(holds.mean(axis=2).ravel()[order], increasing=False)
    second = ((holds[:, 1] & ~holds[:, 0]).sum() + 0.5) / ((~holds[:, 0]).sum() + 1)
    return Coverage(lags[order], shares, float(second))
