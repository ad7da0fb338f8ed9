"""Spectral clustering and kernel k-means on a quantum kernel, by scikit-learn's solvers."""

from collections.abc import Mapping
from numbers import Integral
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import ClusterMixin
from sklearn.cluster import KMeans, spectral_clustering

from qk_kernels.learner import KernelLearner, Part, RandomState
from qkcore import Floats, InputError, Ints, Shots


class _KernelClusterer(ClusterMixin, KernelLearner):  # type: ignore[misc]
    def __init__(
        self,
        n_clusters: int = 3,
        *,
        n_init: int = 10,
        gamma: float | None = None,
        shots: Shots = None,
        random_state: RandomState = None,
        encoder: Part = "zz",
        distance: Part = "inversion",
        executor: Part = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.n_init = n_init
        self.gamma = gamma
        self.shots = shots
        self.random_state = random_state
        self.encoder = encoder
        self.distance = distance
        self.executor = executor

    def _rows(self, X: ArrayLike) -> Floats:
        rows: Floats = self.validated(X)
        _require_count(self.n_init, "n_init")
        _require_count(self.n_clusters, "n_clusters")
        if self.n_clusters > len(rows):
            raise InputError(
                f"n_clusters={self.n_clusters} is more than the number of rows "
                f"(n_samples={len(rows)})"
            )
        return rows


class QSpectralClustering(_KernelClusterer):
    """Cuts the graph whose edges are the rows' kernel values. It cannot place new rows.

    After `fit`: `labels_`, `affinity_matrix_`, `bandwidth_`, `pipeline_` and `cost_`.
    """

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """Run the kernel on each pair of rows, and cluster them."""
        rows = self._rows(X)
        random = self.start()
        self.affinity_matrix_ = np.maximum(self._training_gram(rows).values, 0)
        if self.n_clusters in (1, len(rows)):  # the solver needs a choice to make
            self.labels_ = np.arange(len(rows)) % self.n_clusters
            return self
        self.labels_ = spectral_clustering(
            self.affinity_matrix_,
            n_clusters=self.n_clusters,
            n_init=self.n_init,
            random_state=random,
        ).astype(np.int64)
        return self


class QKernelKMeans(_KernelClusterer):
    """k-means among the states of a quantum kernel, whose centroids are no rows of features.

    After `fit`: `labels_`, `inertia_`, `n_iter_`, `bandwidth_`, `pipeline_` and `cost_`.
    """

    state_version = 1

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """Run the kernel on each pair of rows, and cluster points with those inner products."""
        rows = self._rows(X)
        random = self.start()
        matrix = self._training_gram(rows).values
        eigenvalues, vectors = np.linalg.eigh(matrix)
        kept = eigenvalues > 1e-10 * eigenvalues.max()  # the negative ones are shot noise
        points = vectors[:, kept] * np.sqrt(eigenvalues[kept])
        solver = KMeans(self.n_clusters, n_init=self.n_init, tol=0, random_state=random).fit(points)
        self.labels_ = solver.labels_.astype(np.int64)
        self.n_iter_ = solver.n_iter_
        members = self.labels_[:, None] == np.arange(self.n_clusters)
        sizes = members.sum(axis=0)
        self._shares = members / np.maximum(sizes, 1)
        # Noise cancels in the measured entries, whereas it lengthens all the points.
        squared_norms = np.einsum("ik,ik->k", self._shares, matrix @ self._shares)
        self.inertia_ = max(float(matrix.trace() - sizes @ squared_norms), 0.0)
        self._squared_norms = np.where(sizes, squared_norms, np.inf)
        return self

    def predict(self, X: ArrayLike) -> Ints:
        """The cluster whose mean state is nearest."""
        products = self._query_matrix(X) @ self._shares
        return np.asarray((self._squared_norms - 2 * products).argmin(axis=1))

    def get_state(self) -> dict[str, Any]:
        return super().get_state() | {"shares": self._shares, "squared_norms": self._squared_norms}

    def set_state(self, state: Mapping[str, Any], version: int) -> None:
        super().set_state(state, version)
        self._shares = state["shares"]
        self._squared_norms = state["squared_norms"]


def _require_count(value: Any, name: str) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < 1:
        raise InputError(f"{name} must be a whole number of 1 or more, not {value!r}")
