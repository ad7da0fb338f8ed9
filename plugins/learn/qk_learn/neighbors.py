"""k-nearest neighbours found by circuits."""

from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import ClassifierMixin, MultiOutputMixin, RegressorMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted

from qk_learn.base import Part, QuantumEstimator, RandomState, whole_number
from qk_learn.metrics import votes
from qkcore import Floats, InputError, Ints, Nearest, Shots


class _Neighbors(QuantumEstimator):
    def __init__(
        self,
        n_neighbors: int = 5,
        *,
        weights: Literal["uniform", "distance"] = "uniform",
        shots: Shots = None,
        random_state: RandomState = None,
        preset: Part = None,
        encoder: Part = None,
        distance: Part = None,
        min_finder: Part = None,
        executor: Part = None,
    ) -> None:
        self.n_neighbors = n_neighbors
        self.weights = weights
        self.shots = shots
        self.random_state = random_state
        self.preset = preset
        self.encoder = encoder
        self.distance = distance
        self.min_finder = min_finder
        self.executor = executor

    def _remember(self, rows: Floats) -> None:
        whole_number(self.n_neighbors, "n_neighbors", len(rows))
        if self.weights not in ("uniform", "distance"):
            raise InputError(f"weights must be 'uniform' or 'distance', not {self.weights!r}")
        self.start()
        self.pipeline_.budget(self.shots_, len(rows))
        self._rows, self.n_samples_fit_ = rows.copy(), len(rows)

    def kneighbors(
        self,
        X: ArrayLike | None = None,
        n_neighbors: int | None = None,
        return_distance: bool = True,
    ) -> Any:
        """Estimated distances to the nearest training rows, and their indices, nearest first.

        With no X, each training row gets its neighbours among the others.
        """
        found = self.nearest(X, n_neighbors)
        return (np.sqrt(found.squared), found.indices) if return_distance else found.indices

    def nearest(self, X: ArrayLike | None = None, n_neighbors: int | None = None) -> Nearest:
        """The neighbours of `kneighbors`, with squared distances and their standard errors."""
        check_is_fitted(self)
        rows, own = (self._rows, 1) if X is None else (self.queries(X), 0)
        k = self.n_neighbors if n_neighbors is None else n_neighbors
        k = whole_number(k, "n_neighbors", len(self._rows) - own)
        with self.predicting(rows) as pipeline:
            found = pipeline.nearest(rows, self._rows, k + own, self.shots_)
        itself = (found.indices == np.arange(len(rows))[:, None]) & bool(own)
        others = np.argsort(itself, axis=1, kind="stable")[:, :k]
        kept = np.arange(len(rows))[:, None], others
        return Nearest(found.indices[kept], found.squared[kept], found.stderr[kept])

    def _weighted_neighbors(self, X: ArrayLike) -> tuple[Ints, Floats]:
        distances, indices = self.kneighbors(X)
        if self.weights == "uniform":
            return indices, np.ones(indices.shape)
        touching = distances == 0  # such neighbours take all the weight
        weights = 1 / np.where(touching, 1, distances)
        return indices, np.where(touching.any(axis=1, keepdims=True), touching, weights)


class QKNeighborsClassifier(ClassifierMixin, _Neighbors):  # type: ignore[misc]
    """A vote among the nearest training rows. A tied vote goes to the smallest class.

    After `fit`: `classes_`, `pipeline_`, and `cost_`, which grows with each prediction.
    """

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Store the training rows. No circuit runs until a prediction."""
        rows, labels = self.validated(X, y)
        check_classification_targets(labels)
        self._remember(rows)
        self.classes_, self._codes = np.unique(labels, return_inverse=True)
        return self

    def predict_proba(self, X: ArrayLike) -> Floats:
        """Each class's share of the vote, in the order of `classes_`."""
        indices, weights = self._weighted_neighbors(X)
        return votes(self._codes[indices], len(self.classes_), weights)

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        """The class with the most votes."""
        winners = self.predict_proba(X).argmax(axis=1)
        return np.asarray(self.classes_[winners])


class QKNeighborsRegressor(MultiOutputMixin, RegressorMixin, _Neighbors):  # type: ignore[misc]
    """The mean target of the nearest training rows.

    After `fit`: `pipeline_`, and `cost_`, which grows with each prediction.
    """

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Store the training rows. No circuit runs until a prediction."""
        rows, targets = self.validated(X, y, multi_output=True, y_numeric=True)
        if targets.dtype.kind not in "biuf":
            raise InputError("the targets of a regressor must be numbers, not text")
        self._remember(rows)
        self._targets = targets.astype(np.float64)
        return self

    def predict(self, X: ArrayLike) -> Floats:
        """The weighted mean of the neighbours' targets."""
        indices, weights = self._weighted_neighbors(X)
        shares = weights / weights.sum(axis=1, keepdims=True)
        return np.asarray(np.einsum("ij,ij...->i...", shares, self._targets[indices]))
