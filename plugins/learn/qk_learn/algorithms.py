"""The built-in algorithms: their names and options. Their estimators load on first use."""

import math
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

import qk_learn
from qk_learn.algorithm import Algorithm
from qkcore import Floats, option

if TYPE_CHECKING:
    from qk_learn.base import QuantumEstimator

_CLUSTERS = "The number of clusters."
_UPDATE = "The centroid update; none is the preset's, or mean."


@frozen
class KMeans(Algorithm):
    """Lloyd's k-means, with each row's nearest centroid found by circuits."""

    name = "k-means"
    task = "cluster"

    k: int = option(3, _CLUSTERS)
    init: Literal["k-means++", "q-means++", "random"] | None = option(
        None, "How the first centroids are chosen; none is the preset's, or k-means++."
    )
    n_init: int = option(1, "Starts to keep the best of.", low=1)
    max_iter: int | None = option(None, "The most iterations; none is the preset's, or 300.", low=1)
    tol: float | None = option(
        None, "The centroid shift that ends a run; none is the preset's, or 1e-4.", low=0
    )
    update: str | None = option(None, _UPDATE)
    total_shots: int | None = option(
        None, "One budget for the whole fit; the most iterations are then 10 by default.", low=1
    )

    def estimator(self) -> "QuantumEstimator":
        return qk_learn.QKMeans(
            self.k,
            self.init,
            self.n_init,
            self.max_iter,
            self.tol,
            update=self.update,
            total_shots=self.total_shots,
        )

    def twin(self, fitted: "QuantumEstimator") -> Any:
        """Classical k-means from the same start, under the same limits."""
        twin = super().twin(fitted)
        return twin.set_params(
            init=fitted.history_[0].centers,
            n_init=1,
            max_iter=fitted.setting("max_iter", None),
            tol=fitted.setting("tol", None),
            update=None,
            total_shots=None,
        )

    def references(self, rows: Floats, targets: NDArray[Any] | None) -> int:
        return self.k


@frozen
class _Neighbors(Algorithm):
    title = "k-NN"

    k: int = option(5, "The number of neighbours.")
    weights: Literal["uniform", "distance"] = option(
        "uniform", "Whether neighbours count alike, or by the inverse of their distance."
    )
    cells: int | Literal["auto"] | None = option(
        None, "Search only a query's cell, of this many; none searches every row.", low=1
    )

    def twin(self, fitted: "QuantumEstimator") -> Any:
        """The exact search of every row, so that neighbours missed outside a cell count."""
        from qk_learn.exact_neighbors import ExactClassifier, ExactRegressor

        exact = ExactClassifier if self.task == "classify" else ExactRegressor
        return exact(**super().twin(fitted).get_params() | {"cells": None})

    def references(self, rows: Floats, targets: NDArray[Any] | None) -> int:
        """With cells, the mean size of one before they overlap."""
        cells = len(rows) ** 0.5 / 2 if self.cells == "auto" else self.cells or 1
        return math.ceil(len(rows) / max(1, round(cells)))


@frozen
class KNeighbors(_Neighbors):
    """A vote among the k nearest training rows."""

    name = "k-nn"
    task = "classify"

    def estimator(self) -> "QuantumEstimator":
        return qk_learn.QKNeighborsClassifier(self.k, weights=self.weights, cells=self.cells)


@frozen
class KNeighborsRegression(_Neighbors):
    """The mean target of the k nearest training rows."""

    name = "k-nn-regression"
    task = "regress"

    def estimator(self) -> "QuantumEstimator":
        return qk_learn.QKNeighborsRegressor(self.k, weights=self.weights, cells=self.cells)


@frozen
class NearestCentroid(Algorithm):
    """The class whose centroid is nearest."""

    name = "nearest-centroid"
    task = "classify"
    title = "nearest centroid"

    update: str | None = option(None, _UPDATE)

    def estimator(self) -> "QuantumEstimator":
        return qk_learn.QNearestCentroid(update=self.update)

    def twin(self, fitted: "QuantumEstimator") -> Any:
        return super().twin(fitted).set_params(update=None)

    def references(self, rows: Floats, targets: NDArray[Any] | None) -> int:
        return 1 if targets is None else len(np.unique(targets))


@frozen
class KMedoids(Algorithm):
    """Clusters around k of the rows themselves, from every pair's distance."""

    name = "k-medoids"
    task = "cluster"

    k: int = option(3, _CLUSTERS)
    max_iter: int = option(qk_learn.MAX_ITER, "The most swaps of a medoid for another row.", low=1)

    def estimator(self) -> "QuantumEstimator":
        return qk_learn.QKMedoids(self.k, max_iter=self.max_iter)


@frozen
class DBSCAN(Algorithm):
    """Dense regions as clusters, and the other rows as noise, from every pair's distance."""

    name = "dbscan"
    task = "cluster"
    title = "DBSCAN"

    eps: float = option(0.5, "The radius of a row's neighbourhood, after scaling.", low=0)
    min_samples: int = option(5, "The rows, itself included, that make it dense.", low=1)

    def estimator(self) -> "QuantumEstimator":
        return qk_learn.QDBSCAN(self.eps, min_samples=self.min_samples)

    def twin(self, fitted: "QuantumEstimator") -> Any:
        from sklearn import cluster

        # A tree takes differences, where brute force would lose them to a large offset.
        return cluster.DBSCAN(self.eps, min_samples=self.min_samples, algorithm="kd_tree")
