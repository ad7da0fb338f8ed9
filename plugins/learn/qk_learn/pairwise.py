"""What algorithms share that measure every pair of rows once."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import ClusterMixin

from qk_learn.base import QuantumEstimator
from qk_learn.threshold import Ties, edge_of
from qkcore import (
    ConfidenceEstimator,
    Distances,
    Floats,
    InputError,
    Ints,
    Pairs,
    Pipeline,
    require_memory,
)

MOST_ROWS = 5000  # 12.5 million circuits, and about 1 GB of distances
_BYTES = 60  # at the peak of a fit, for each entry of the matrix of distances
_TIE = 1e-6  # the square root of a rounding error, relative to the typical distance
_SAMPLED = 256  # rows, whose pairs show how the true distances are spread
_HELD = 2**18  # pairs that are judged at a time


class PairwiseClusterer(ClusterMixin, QuantumEstimator):  # type: ignore[misc]
    min_finder = "argmin"  # a pipeline has one, though `pairwise` searches nothing

    def _pairwise(self, rows: Floats) -> Distances:
        """Start the fit, and run all its circuits."""
        name = type(self).__name__
        if len(rows) > MOST_ROWS:
            raise InputError(
                f"{name} measures every pair of rows, so it takes at most "
                f"{MOST_ROWS:,} rows, not {len(rows):,}; use a sample (--sample {MOST_ROWS})"
            )
        what = f"{name} on {len(rows):,} rows"
        require_memory(_BYTES * len(rows) ** 2, what, "use a sample of the rows (--sample N)")
        self.start()
        return self.pipeline_.pairwise(rows, self.shots_)


def pairwise_confidence(
    pipeline: Pipeline,
    rows: ArrayLike,
    measured: Distances,
    *,
    nearest: ArrayLike | None = None,
    among: ArrayLike | None = None,
    radius: float | None = None,
) -> Floats:
    """How far a choice made from `measured = pipeline.pairwise(rows)` can be trusted.

    `nearest` has the row numbers chosen for each row, one or k, out of the rows `among` (all by
    default). Each row then gets the expected share of them that are truly its nearest there.
    With `radius` instead, each pair gets the chance that it is truly at most that far apart.
    """
    table = np.asarray(rows, dtype=np.float64)
    if table.ndim != 2 or measured.squared.shape != (len(table), len(table)):
        raise InputError("measured must be the result of pipeline.pairwise(rows), for these rows")
    if (nearest is None) == (radius is None):
        raise InputError("give either nearest or radius")
    encoder = pipeline.encoder.for_features(table.shape[1])
    pairs = Pairs.of(encoder, encoder.fit(table), table, table[:0])
    judge = pipeline.confidence
    if judge is None:
        return np.full(len(table) if radius is None else measured.squared.shape, np.nan)
    if radius is not None:
        return _chance_within(judge, pairs, measured, radius, Ties.at(table, measured, radius))
    candidates = np.arange(len(table)) if among is None else np.unique(among)
    chosen = np.asarray(nearest)
    numbered = np.isin(candidates, np.arange(len(table))).all()
    if chosen.shape[:1] != (len(table),) or not numbered or not np.isin(chosen, candidates).all():
        raise InputError("nearest must hold, for each row, row numbers that are in among")
    places = candidates.searchsorted(chosen.reshape(len(table), -1))
    return _chance_nearest(judge, pairs, measured, candidates.astype(np.int64), places)


def _blocks(pairs: Pairs, measured: Distances, columns: Ints) -> Iterator[tuple[Pairs, Distances]]:
    """A few rows at a time against these columns, so that the temporaries stay small."""
    count = len(pairs.rows)
    for rows in np.array_split(np.arange(count), -(-count * len(columns) // _HELD)):
        yield _block(pairs, measured, rows, columns)


def _sample(pairs: Pairs, measured: Distances) -> tuple[Pairs, Distances]:
    """Some rows against some others, whatever was measured for them."""
    rows = np.random.default_rng(0).permutation(len(pairs.rows))[:_SAMPLED]
    return _block(pairs, measured, rows[::2], rows[1::2])


def _block(pairs: Pairs, measured: Distances, rows: Ints, columns: Ints) -> tuple[Pairs, Distances]:
    at = rows[:, None], columns[None]
    return pairs.select(*at), Distances(measured.squared[at], measured.stderr[at])


def _chance_nearest(
    judge: ConfidenceEstimator, pairs: Pairs, measured: Distances, candidates: Ints, places: Ints
) -> Floats:
    parts = []
    for block, found in _blocks(pairs, measured, candidates):
        chosen = places[block.query[:, 0]]
        if found.stderr.any():
            parts.append(judge.of_reported(block, found, chosen, _sample(pairs, measured)))
            continue
        edge = np.sort(found.squared, axis=1)[:, chosen.shape[1] - 1, None]
        tie = _TIE * np.sqrt(np.median(found.squared))
        distances = np.sqrt(np.take_along_axis(found.squared, chosen, axis=1))
        parts.append((distances <= np.sqrt(edge) + tie).mean(axis=1))
    return np.concatenate(parts)


def _chance_within(
    judge: ConfidenceEstimator, pairs: Pairs, measured: Distances, radius: float, ties: Ties
) -> Floats:
    edge = edge_of(radius)
    chance = np.asarray(measured.squared <= edge, dtype=np.float64)
    if not measured.stderr.any():
        return chance
    for block, found in _blocks(pairs, measured, np.arange(len(chance))):
        chance[block.query[:, 0]] = judge.within(block, found, edge)
    chance[ties.pairs] = ties.chance
    # No number of shots tells a copy from a row a hair away, but copies are known as such.
    original = np.unique(pairs.rows, axis=0, return_inverse=True)[1].ravel()
    chance[original[:, None] == original] = 1
    return chance
