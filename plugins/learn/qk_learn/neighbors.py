"""k-nearest neighbours found by circuits."""

from collections.abc import Mapping
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import issparse
from scipy.spatial.distance import cdist
from sklearn.base import ClassifierMixin, MultiOutputMixin, RegressorMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, column_or_1d

from qk_learn.base import Answer, Part, QuantumEstimator, RandomState, whole_number
from qk_learn.cell_index import CellIndex
from qk_learn.cells import CellSearch, LongestCellSearch
from qk_learn.measuring import measured_nearest, ranked_nearest
from qk_learn.metrics import votes
from qkcore import Floats, InputError, Nearest, Pipeline, Shots


class _Neighbors(QuantumEstimator):
    _cell_search = CellSearch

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
        cells: int | Literal["auto"] | None = None,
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
        self.cells = cells

    def _remember(self, rows: Floats) -> None:
        whole_number(self.n_neighbors, "n_neighbors", len(rows))
        if self.weights not in ("uniform", "distance"):
            raise InputError(f"weights must be 'uniform' or 'distance', not {self.weights!r}")
        self.start()
        self._rows = rows.copy()
        self.remember_range(rows)
        self.n_samples_fit_ = len(rows)
        self.index_ = self._index(self.n_neighbors)
        if self.index_ is None:
            self.pipeline_.budget(self.shots_, len(rows))
        else:
            CellSearch(self.pipeline_, self.index_, rows, self.shots_, ranked_nearest).budgets()

    def _index(self, k: int) -> CellIndex | None:
        if self.cells is None:
            return None
        if self.pipeline_.metric != "euclidean":
            problem = f"cells are Euclidean, and this run's metric is {self.pipeline_.metric}"
            raise InputError(f"{problem}; leave out cells, or use a Euclidean encoder")
        if isinstance(self.cells, str) and self.cells == "auto":
            return CellIndex.of(self._rows, max(1, round(len(self._rows) ** 0.5 / 2)), k)
        if isinstance(self.cells, str):
            raise InputError(f"cells must be 'auto', a whole number or None, not {self.cells!r}")
        return CellIndex.of(self._rows, whole_number(self.cells, "cells", len(self._rows)), k)

    def warn_of_guesses(self, confidence: Floats) -> None:
        """Give a `GuessWarning` if confidence is mostly low. It suggests cells where they work."""
        sampled = self.shots_ != "exact" and self.pipeline_.distance.runs_circuits
        remedy = ""
        if self.cells is None and sampled and self.pipeline_.metric == "euclidean":
            remedy = "search by cells (cells='auto', or --cells auto)"
        elif self.cells is not None and not sampled:
            remedy = "search every row, with no cells"
        self.pipeline_.warn_of_guesses(confidence, self.shots_, remedy)

    def kneighbors(
        self,
        X: ArrayLike | None = None,
        n_neighbors: int | None = None,
        return_distance: bool = True,
    ) -> Any:
        """Estimated distances to the nearest training rows, and their indices, nearest first.

        With no X, each training row gets its neighbours among the others.
        """
        if not return_distance:
            return self._search(X, n_neighbors, measure=False).indices
        found = self.nearest(X, n_neighbors)
        return np.sqrt(found.squared), found.indices

    def nearest(self, X: ArrayLike | None = None, n_neighbors: int | None = None) -> Nearest:
        """The neighbours of `kneighbors`, with squared distances, their errors and confidence."""
        return self._search(X, n_neighbors, measure=True)

    def worst_case(self) -> Self:
        """It does the most work that any choice of cells could lead to."""
        return self._stand_in(_cell_search=LongestCellSearch)

    def get_state(self) -> dict[str, Any]:
        return {"rows": self._rows, "cells": self.index_ and self.index_.as_state()}

    def set_state(self, state: Mapping[str, Any], version: int) -> None:
        self._rows = state["rows"]
        self.n_samples_fit_ = len(self._rows)
        self.index_ = state["cells"] and CellIndex.from_state(state["cells"])

    def _search(self, X: ArrayLike | None, n_neighbors: int | None, measure: bool) -> Nearest:
        check_is_fitted(self)
        rows = self._rows if X is None else self.queries(X)
        own = int(X is None)
        k = self.n_neighbors if n_neighbors is None else n_neighbors
        k = whole_number(k, "n_neighbors", len(self._rows) - own)
        search = measured_nearest if measure else ranked_nearest
        index = self.index_ if k + own == self.n_neighbors else self._index(k + own)

        def find(pipeline: Pipeline, queries: Floats) -> Nearest:
            if index is None:
                return search(pipeline, queries, self._rows, k + own, self.shots_)
            by_cells = self._cell_search(pipeline, index, self._rows, self.shots_, search)
            return by_cells.nearest(queries, k + own)

        if own:
            with self.predicting(rows) as pipeline:
                found = _without_themselves(find(pipeline, rows))
        else:
            found = self.measure_queries(rows, find)
        self.warn_of_guesses(found.confidence)
        return found

    def _weighted_neighbors(self, X: ArrayLike) -> tuple[Nearest, Floats]:
        found = self._search(X, None, measure=self.weights == "distance")
        if self.weights == "uniform":
            return found, np.ones(found.indices.shape)
        # A distance within its error of 0 may be as large as that error, so it weighs no more.
        squared = np.maximum(found.squared, found.stderr)
        # Copies of the query take all the weight. Noise can read 0 too, but not at an equal norm.
        queries = self.queries(X)
        same_norm = self._norms(queries)[:, None] == self._norms(self._rows)[found.indices]
        touching = (squared == 0) | ((found.squared == 0) & same_norm)
        weights = 1 / np.sqrt(np.where(touching, 1, squared))
        return found, np.where(touching.any(axis=1, keepdims=True), touching, weights)

    def _norms(self, rows: Floats) -> Floats:
        """Each row's distance from the mean training row, with the same rounding for copies."""
        return np.asarray(cdist(rows, self._rows.mean(axis=0, keepdims=True))[:, 0])


def _without_themselves(found: Nearest) -> Nearest:
    """One neighbour fewer for each training row: itself, or else the farthest."""
    rows, k = np.arange(len(found.indices))[:, None], found.indices.shape[1] - 1
    kept = rows, np.argsort(found.indices == rows, axis=1, kind="stable")[:, :k]
    # Where a row found itself, that sure hit says nothing of the others.
    hits = found.confidence * (k + 1) - (found.indices == rows).any(axis=1)
    confidence = np.clip(hits / k, 0, found.confidence)
    return Nearest(found.indices[kept], found.squared[kept], found.stderr[kept], confidence)


class QKNeighborsClassifier(MultiOutputMixin, ClassifierMixin, _Neighbors):  # type: ignore[misc]
    """A vote among the nearest training rows. A tied vote goes to the smallest class.

    After `fit`: `classes_` (a list of them, for several label columns), `pipeline_`, and `cost_`,
    which grows with each prediction.
    """

    state_version = 1

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_label = True
        return tags

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Store the training rows. No circuit runs until a prediction."""
        rows, labels = self.validated(X, y, multi_output=True)
        labels = labels.toarray() if issparse(labels) else labels
        self.outputs_2d_ = labels.ndim == 2 and labels.shape[1] > 1
        columns = labels.T if self.outputs_2d_ else [column_or_1d(labels, warn=True)]
        for column in columns:
            check_classification_targets(column)
        self._remember(rows)
        coded = [np.unique(column, return_inverse=True) for column in columns]
        classes = [names for names, _ in coded]
        self.classes_ = classes if self.outputs_2d_ else classes[0]
        self._codes = np.stack([codes for _, codes in coded])
        return self

    def predict_proba(self, X: ArrayLike) -> Any:
        """Each class's share of the vote, in the order of `classes_`; a list for several labels."""
        shares = self._votes(*self._weighted_neighbors(X))
        return shares if self.outputs_2d_ else shares[0]

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        """The class with the most votes."""
        return self.answer(X).values

    def answer(self, X: ArrayLike) -> Answer:
        """The classes, with the expected share of each row's neighbours that are true ones."""
        found, weights = self._weighted_neighbors(X)
        columns = zip(self._classes(), self._votes(found, weights), strict=True)
        winners = [classes[shares.argmax(axis=1)] for classes, shares in columns]
        values = np.stack(winners, axis=1) if self.outputs_2d_ else winners[0]
        return Answer(values, found.confidence, found)

    def get_state(self) -> dict[str, Any]:
        return super().get_state() | {"classes": self.classes_, "class_numbers": self._codes}

    def set_state(self, state: Mapping[str, Any], version: int) -> None:
        super().set_state(state, version)
        self.classes_ = state["classes"]
        self._codes = state["class_numbers"]
        self.outputs_2d_ = len(self._codes) > 1

    def _classes(self) -> Any:
        return self.classes_ if self.outputs_2d_ else [self.classes_]

    def _votes(self, found: Nearest, weights: Floats) -> list[Floats]:
        columns = zip(self._codes, self._classes(), strict=True)
        return [votes(codes[found.indices], len(classes), weights) for codes, classes in columns]


class QKNeighborsRegressor(MultiOutputMixin, RegressorMixin, _Neighbors):  # type: ignore[misc]
    """The mean target of the nearest training rows.

    After `fit`: `pipeline_`, and `cost_`, which grows with each prediction.
    """

    state_version = 1

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Store the training rows. No circuit runs until a prediction."""
        rows, targets = self.validated(X, y, multi_output=True, y_numeric=True)
        targets = targets.toarray() if issparse(targets) else targets
        if targets.dtype.kind not in "biuf":
            raise InputError("the targets of a regressor must be numbers, not text")
        self._remember(rows)
        self._targets = targets.astype(np.float64)
        return self

    def predict(self, X: ArrayLike) -> Floats:
        """The weighted mean of the neighbours' targets."""
        return self.answer(X).values

    def answer(self, X: ArrayLike) -> Answer:
        """The predictions, with the expected share of each row's neighbours that are true ones."""
        found, weights = self._weighted_neighbors(X)
        shares = weights / weights.sum(axis=1, keepdims=True)
        values = np.einsum("ij,ij...->i...", shares, self._targets[found.indices])
        return Answer(values, found.confidence, found)

    def get_state(self) -> dict[str, Any]:
        return super().get_state() | {"targets": self._targets}

    def set_state(self, state: Mapping[str, Any], version: int) -> None:
        super().set_state(state, version)
        self._targets = state["targets"]
