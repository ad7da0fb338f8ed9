"""DBSCAN on distances from circuits."""

import warnings
from collections.abc import Iterator
from numbers import Real
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.cluster import DBSCAN
from sklearn.metrics.cluster import contingency_matrix

from qk_learn.base import Part, RandomState, whole_number
from qk_learn.pairwise import PairwiseClusterer, pairwise_confidence
from qk_learn.threshold import possible_ties, within_radius
from qkcore import Floats, GuessWarning, InputError, Ints, Shots

_DRAWS = 4  # neighbourhoods that the labels are tried on
_UNSETTLED = 0.1  # the share of labels in doubt, from which a fit warns


class QDBSCAN(PairwiseClusterer):
    """scikit-learn's DBSCAN, on the distances of `Pipeline.pairwise`.

    After `fit`: `labels_` (-1 for noise), `core_sample_indices_`, `pipeline_`, `cost_`, and
    `confidence_`, the expected overlap of each row's measured and true neighbourhoods.
    """

    _unsettled = 0.0  # the share of labels that the shots leave in doubt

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
        radius = float(self.eps)
        measured = self._pairwise(rows)
        inside = within_radius(rows, measured, radius)
        chance = pairwise_confidence(self.pipeline_, rows, measured, radius=radius)
        with_ties = inside | (possible_ties(rows, measured, radius) & (chance > 0))
        del measured  # the solver needs the room
        solver = _solved(inside, min_samples)
        self.labels_ = solver.labels_
        self.core_sample_indices_ = solver.core_sample_indices_
        self.confidence_ = _expected_overlap(inside, chance)
        self._unsettled = 0.0
        if (self.confidence_ < 1).any():
            redrawn = [_changed(self.labels_, drawn, min_samples) for drawn in _redrawn(chance)]
            if_tied = _changed(self.labels_, with_ties, min_samples)
            self._unsettled = max(float(np.mean(redrawn)), if_tied)
        self.warn_of_guesses(self.confidence_)
        return self

    def warn_of_guesses(self, confidence: Floats) -> None:
        """Give a `GuessWarning` if confidence is mostly low, or if many labels are in doubt."""
        if np.mean(confidence) < 0.5 or self._unsettled < _UNSETTLED:
            super().warn_of_guesses(confidence)
            return
        warnings.warn(
            f"the shots cannot tell which pairs lie within eps, so about {self._unsettled:.0%} of "
            "the labels are in doubt; give 100 times the shots, or choose an eps that fewer pairs "
            "lie close to",
            GuessWarning,
            stacklevel=3,
        )


def _solved(inside: NDArray[np.bool_], min_samples: int) -> DBSCAN:
    """scikit-learn's solver, fitted to these neighbourhoods."""
    apart = np.asarray(~inside, dtype=np.float32)
    return DBSCAN(0.5, min_samples=min_samples, metric="precomputed").fit(apart)


def _expected_overlap(inside: NDArray[np.bool_], chance: Floats) -> Floats:
    """Rows in both the measured and the true neighbourhood, over rows in either."""
    both = chance.sum(axis=1, where=inside)
    either = inside.sum(axis=1) + chance.sum(axis=1, where=~inside)
    return np.asarray(both / either)


def _redrawn(chance: Floats) -> Iterator[NDArray[np.bool_]]:
    """Neighbourhoods in which each pair is drawn by its chance of being inside."""
    rng = np.random.default_rng(0)
    for _ in range(_DRAWS):
        drawn = np.triu(rng.random(chance.shape, dtype=np.float32) < chance)
        yield drawn | drawn.T


def _changed(labels: Ints, inside: NDArray[np.bool_], min_samples: int) -> float:
    """The share of `labels` that these other neighbourhoods would change."""
    others = _solved(inside, min_samples).labels_
    kept = np.count_nonzero((labels < 0) & (others < 0))
    if (clustered := (labels >= 0) & (others >= 0)).any():
        # Counted both ways, so that clusters that merge count as well as those that split.
        shared = contingency_matrix(labels[clustered], others[clustered])
        kept += min(shared.max(axis=0).sum(), shared.max(axis=1).sum())
    return float(1 - kept / len(labels))
