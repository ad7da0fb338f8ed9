"""k-medoids on distances from circuits, by Kaufman and Rousseeuw's PAM."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qk_learn import MAX_ITER
from qk_learn.base import Answer, Part, RandomState, whole_number
from qk_learn.measuring import ranked_nearest
from qk_learn.pairwise import PairwiseClusterer, pairwise_confidence
from qkcore import Floats, Ints, Shots

_TIE = 1e-7  # the square root of a rounding error, relative to the typical distance


class QKMedoids(PairwiseClusterer):
    """Chooses the k rows with the least total distance from each row to the nearest of them.

    After `fit`: `labels_`, `medoid_indices_`, `cluster_centers_`, `n_iter_`, `pipeline_`, `cost_`,
    and `confidence_`, the chance that each row's medoid is truly its nearest.
    """

    state_version = 1

    def __init__(
        self,
        n_clusters: int = 3,
        *,
        max_iter: int = MAX_ITER,
        shots: Shots = None,
        random_state: RandomState = None,
        preset: Part = None,
        encoder: Part = None,
        distance: Part = None,
        executor: Part = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.max_iter = max_iter
        self.shots = shots
        self.random_state = random_state
        self.preset = preset
        self.encoder = encoder
        self.distance = distance
        self.executor = executor

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """Measure every pair of rows, then choose and improve the medoids."""
        rows = self.validated(X)
        k = whole_number(self.n_clusters, "n_clusters", len(rows))
        max_iter = whole_number(self.max_iter, "max_iter")
        measured = self._pairwise(rows)
        apart = np.sqrt(measured.squared)
        tie = _TIE * float(np.median(apart))
        medoids, self.n_iter_ = _swap(apart, _build(apart, k, tie), max_iter, tie)
        self.medoid_indices_ = medoids
        self.cluster_centers_ = rows[medoids]
        self.labels_ = _first_least(apart[:, medoids], tie)
        self.labels_[medoids] = np.arange(k)  # even where two medoids coincide
        self.confidence_ = pairwise_confidence(
            self.pipeline_, rows, measured, nearest=medoids[self.labels_], among=medoids
        )
        self.remember_range(rows)
        self.warn_of_guesses(self.confidence_)
        return self

    def worst_case(self) -> Self:
        """Swaps run no circuit, and on noise they take long, so one will do."""
        return self._stand_in(max_iter=1)

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        """The nearest medoid of each row."""
        return self.answer(X).values

    def answer(self, X: ArrayLike) -> Answer:
        centers = self.cluster_centers_
        nearest = self.measure_queries(
            self.queries(X),
            lambda pipeline, rows: ranked_nearest(pipeline, rows, centers, 1, self.shots_),
        )
        self.warn_of_guesses(nearest.confidence)
        return Answer(nearest.indices[:, 0], nearest.confidence, nearest)

    def get_state(self) -> dict[str, Any]:
        return {"medoids": self.cluster_centers_}

    def set_state(self, state: Mapping[str, Any], version: int) -> None:
        self.cluster_centers_ = state["medoids"]


def _first_least(values: Floats, tie: float) -> Any:
    """The first place along the last axis that ties with the least, so rounding cannot choose."""
    return (values <= values.min(axis=-1, keepdims=True) + tie).argmax(axis=-1)


def _build(apart: Floats, k: int, tie: float) -> Ints:
    """Add, k times, the row that lowers the mean distance most."""
    medoids: list[int] = []
    nearest = np.full(len(apart), np.inf)
    while len(medoids) < k:
        means = np.minimum(apart, nearest).mean(axis=1)
        means[medoids] = np.inf
        medoids.append(_first_least(means, tie))
        nearest = np.minimum(nearest, apart[medoids[-1]])
    return np.array(medoids)


def _swap(apart: Floats, medoids: Ints, max_iter: int, tie: float) -> tuple[Ints, int]:
    """Make the best exchange of a medoid for another row until none helps; count the looks."""
    for iteration in range(1, max_iter + 1):
        means = _means_after_swaps(apart, medoids)
        best = _first_least(means.ravel(), tie)
        if means.flat[best] >= apart[medoids].min(axis=0).mean() - tie:
            return np.sort(medoids), iteration
        row, place = divmod(best, len(medoids))
        medoids = np.append(np.delete(medoids, place), row)
    return np.sort(medoids), max_iter


def _means_after_swaps(apart: Floats, medoids: Ints) -> Floats:
    """The mean distance if each row took the place of each medoid, as (rows, k)."""
    to_medoids = np.vstack([apart[medoids], np.full(len(apart), np.inf)])
    nearest, second = np.sort(to_medoids, axis=0)[:2]
    if_kept = np.minimum(apart, nearest)  # if a row's own medoid stays
    if_gone = np.minimum(apart, second)
    members = np.eye(len(medoids))[to_medoids.argmin(axis=0)]
    totals = if_kept.sum(axis=1, keepdims=True) + (if_gone - if_kept) @ members
    totals[medoids] = np.inf
    return np.asarray(totals / len(apart))
