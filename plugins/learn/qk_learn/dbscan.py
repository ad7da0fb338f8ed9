"""DBSCAN on distances from circuits."""

from numbers import Real
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr
from sklearn.cluster import DBSCAN

from qk_learn.base import Part, RandomState, whole_number
from qk_learn.pairwise import PairwiseClusterer
from qkcore import Distances, Floats, InputError, Shots

_ROUNDING = 1e-9  # a pair exactly `eps` apart is inside, even after a circuit's rounding


class QDBSCAN(PairwiseClusterer):
    """scikit-learn's DBSCAN, on the distances of `Pipeline.pairwise`.

    After `fit`: `labels_` (-1 for noise), `core_sample_indices_`, `pipeline_`, `cost_`, and
    `confidence_`, the expected overlap of each row's measured and true neighbourhoods.
    """

    def __init__(
        self,
        eps: float = 0.5,
        *,
        min_samples: int = 5,
        shots: Shots = None,
        random_state: RandomState = None,
        preset: Part = None,
        encoder: Part = None,
        distance: Part = None,
        executor: Part = None,
    ) -> None:
        self.eps = eps
        self.min_samples = min_samples
        self.shots = shots
        self.random_state = random_state
        self.preset = preset
        self.encoder = encoder
        self.distance = distance
        self.executor = executor

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """Measure every pair of rows, and cluster them."""
        rows = self.validated(X)
        if not isinstance(self.eps, Real) or not 0 < float(self.eps) < np.inf:
            raise InputError(f"eps must be a number above 0, not {self.eps!r}")
        min_samples = whole_number(self.min_samples, "min_samples")
        distances = self._pairwise(rows)
        edge = (float(self.eps) * (1 + _ROUNDING)) ** 2
        solver = DBSCAN(edge, min_samples=min_samples, metric="precomputed")
        self.labels_ = solver.fit_predict(distances.squared)
        self.core_sample_indices_ = solver.core_sample_indices_
        self.confidence_ = _expected_overlap(distances, edge)
        self.warn_of_guesses(self.confidence_)
        return self


def _expected_overlap(distances: Distances, edge: float) -> Floats:
    """Rows in both the measured and the true neighbourhood, over rows in either."""
    inside = distances.squared <= edge
    truly_inside = inside.astype(np.float64)
    noisy = distances.stderr > 0
    squared = distances.squared[noisy]
    stderr = distances.stderr[noisy]
    # A normal error, given that no distance is below 0.
    truly_inside[noisy] = 1 - ndtr((squared - edge) / stderr) / ndtr(squared / stderr)
    both = truly_inside.sum(axis=1, where=inside)
    either = inside.sum(axis=1) + truly_inside.sum(axis=1, where=~inside)
    return np.asarray(both / either)
