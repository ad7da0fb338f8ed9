"""What is known of each row's distance to each centroid, carried from one step to the next."""

from typing import Any

import numpy as np
from attrs import evolve
from numpy.typing import NDArray

from qkcore import DistanceEstimator, Distances, Floats, Ints, Nearest, Pairs, Pipeline

_SIDEWAYS = 3  # a centroid's move of s changes a distance by about s·√(this / features)


class Evidence:
    """The counts of every (row, centroid) pair, which fade as the centroid moves.

    Fading by the right amount weighs old and new counts by the inverse of their variances.
    """

    def __init__(
        self, pipeline: Pipeline, estimator: DistanceEstimator, rows: Floats, centers: Floats
    ) -> None:
        self._pipeline = pipeline
        self._estimator = estimator
        self._rows = rows
        self._encoder = pipeline.encoder.for_features(rows.shape[1])
        # One frame serves the whole fit, so that the counts of all steps compare.
        self._frame = pipeline.frame_for(rows)
        self._counts: NDArray[Any] | None = None
        self._place(centers)

    def _place(self, centers: Floats) -> None:
        self.centers = centers
        self.pairs = Pairs.of(self._encoder, self._frame, self._rows, centers)

    def measure(self, shots: Ints) -> None:
        """Spend (rows, centroids) further shots, in one call."""
        at = np.nonzero(shots)
        pairs = self.pairs.select(self.pairs.query[at[0], 0], self.pairs.reference[0, at[1]])
        counts = self._estimator.measure(pairs, shots[at], self._pipeline.runner, None)
        counts = counts.reshape(len(at[0]), -1)
        if self._counts is None:
            self._counts = np.zeros((*shots.shape, counts.shape[1]))
            self._pipeline.runner.tell_counts(self._estimator, pairs, counts, False)
        self._counts[at] += counts

    def move(self, centers: Floats, settling: bool) -> None:
        """Follow the centroids to their new places.

        A move of s changes a distance by s at the most, and usually by less. Until the fit is
        `settling` the most is assumed, since labels that lag behind would slow its progress.
        """
        assert self._counts is not None
        drift = ((centers - self.centers) ** 2).sum(axis=1)
        if settling:
            drift *= min(1, _SIDEWAYS / centers.shape[1])
        if self._pipeline.metric == "euclidean":
            variance = self.distances()[1] ** 2
            total = variance + drift
            kept = np.divide(variance, total, out=np.ones_like(total), where=total > 0)
        else:  # nothing bounds what a move does to another metric
            kept = drift == 0
        self._counts *= kept[..., None]
        self._place(centers)

    def measured_afresh(self, nearest: Nearest, shots: int) -> Nearest:
        """`nearest`, with distances from new counts alone, on `shots` a row."""
        at = np.arange(len(self._rows))[:, None], nearest.indices
        aimed = np.zeros(self.pairs.shape, dtype=np.int64)
        aimed[at] = shots
        assert self._counts is not None
        self._counts[:] = 0
        self.measure(aimed)
        found = self._estimator.report(self.pairs, self._counts)
        return evolve(nearest, squared=np.maximum(found.squared[at], 0), stderr=found.stderr[at])

    def weights(self) -> Floats:
        """The min finder's weights for the next shots. A pair that is decided has none."""
        return self._pipeline.min_finder.allocation_weights(*self.distances())

    def nearest(self, judged: bool) -> Nearest:
        """Each row's nearest centroid so far. Only if `judged` does it have a confidence."""
        assert self._counts is not None
        chosen = self.distances()[0].argmin(axis=1, keepdims=True)
        at = np.arange(len(chosen))[:, None], chosen
        found = self._estimator.report(self.pairs, self._counts)
        squared = np.maximum(found.squared[at], 0)
        if not judged or self._pipeline.confidence is None:
            return Nearest(chosen, squared, found.stderr[at])
        confidence = self._pipeline.confidence.of(self.pairs, self._read(), chosen)
        return Nearest(chosen, squared, found.stderr[at], confidence)

    def _read(self) -> Distances:
        assert self._counts is not None
        return self._estimator.read(self.pairs, self._counts, False)

    def distances(self) -> tuple[Floats, Floats]:
        """Distances within the norms' bounds, and errors that a lucky count of 0 cannot shrink."""
        low, high = self.pairs.bounds()
        distances, errors, _ = self._read().roots(low, high)
        return np.maximum(distances, 0), np.minimum(errors, np.sqrt(high) - np.sqrt(abs(low)))
