"""Classification by the nearest class centroid."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets

import qkcore
from qk_learn.anchors import anchor_rows_beside
from qk_learn.base import Answer, Part, QuantumEstimator, RandomState
from qk_learn.false_centers import warn_of_false_centers
from qk_learn.measuring import ranked_nearest
from qk_learn.updates import update_for


class QNearestCentroid(ClassifierMixin, QuantumEstimator):  # type: ignore[misc]
    """Gives each row the class whose centroid the circuits find nearest.

    After `fit`: `classes_`, `centroids_`, `pipeline_`, and `cost_`, which grows with each
    prediction.
    """

    state_version = 1

    def __init__(
        self,
        *,
        shots: qkcore.Shots = None,
        random_state: RandomState = None,
        preset: Part = None,
        encoder: Part = None,
        distance: Part = None,
        min_finder: Part = None,
        executor: Part = None,
        update: Part = None,
    ) -> None:
        self.shots = shots
        self.random_state = random_state
        self.preset = preset
        self.encoder = encoder
        self.distance = distance
        self.min_finder = min_finder
        self.executor = executor
        self.update = update

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Compute each class's centroid with the centroid update."""
        rows, labels = self.validated(X, y)
        check_classification_targets(labels)
        self.start()
        self.classes_, codes = np.unique(labels, return_inverse=True)
        self.pipeline_.budget(self.shots_, len(self.classes_))
        update = update_for(self.pipeline_, self.setting("update", "mean"))
        self.centroids_ = update.move(rows, codes, self.pipeline_, self.shots_)
        self._anchors = anchor_rows_beside(self.centroids_, rows)
        self.remember_range(rows)
        warn_of_false_centers(self.pipeline_, update, rows, codes, "k-nn")
        return self

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        """The class of the nearest centroid."""
        return self.answer(X).values

    def answer(self, X: ArrayLike) -> Answer:
        """The classes, with the confidence that each row's centroid is truly its nearest."""
        nearest = self.measure_queries(
            self.queries(X),
            lambda pipeline, rows: ranked_nearest(pipeline, rows, self.centroids_, 1, self.shots_),
        )
        self.warn_of_guesses(nearest.confidence)
        return Answer(self.classes_[nearest.indices[:, 0]], nearest.confidence, nearest)

    def get_state(self) -> dict[str, Any]:
        return {"classes": self.classes_, "centroids": self.centroids_}

    def set_state(self, state: Mapping[str, Any], version: int) -> None:
        self.classes_ = state["classes"]
        self.centroids_ = state["centroids"]
