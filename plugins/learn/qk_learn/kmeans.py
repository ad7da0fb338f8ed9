"""k-means whose assignments come from circuits."""

import warnings
from numbers import Real
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import pdist
from sklearn.base import ClassNamePrefixFeaturesOutMixin, ClusterMixin, TransformerMixin
from sklearn.exceptions import ConvergenceWarning

import qkcore
from qk_learn import MAX_ITER
from qk_learn.base import Part, QuantumEstimator, RandomState, whole_number
from qk_learn.lloyd import Lloyd
from qk_learn.seeding import first_centers
from qk_learn.updates import update_for
from qkcore import Floats, InputError, Ints, Shots


class QKMeans(ClassNamePrefixFeaturesOutMixin, TransformerMixin, ClusterMixin, QuantumEstimator):  # type: ignore[misc]
    """k-means with distances and labels from a `qkcore.Pipeline`.

    `init` is "k-means++" (the default; classical), "q-means++" (through the pipeline), "random",
    or the centroids. `max_iter` is 300 and `tol` 1e-4 by default, as in scikit-learn, and a run
    also ends when only noise still moves it. `update` names the centroid update, "mean" by default.

    After `fit`: `labels_`, `cluster_centers_`, `inertia_` (estimated), `n_iter_`, `history_`
    (a `Step` for each iteration of the best start), `last_step_` (the assignment that gave
    `labels_`, with its estimates), `update_`, `pipeline_` and `cost_`.
    """

    def __init__(
        self,
        n_clusters: int = 3,
        init: str | ArrayLike | None = None,
        n_init: int = 1,
        max_iter: int | None = None,
        tol: float | None = None,
        shots: Shots = None,
        random_state: RandomState = None,
        preset: Part = None,
        encoder: Part = None,
        distance: Part = None,
        min_finder: Part = None,
        executor: Part = None,
        update: Part = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.init = init
        self.n_init = n_init
        self.max_iter = max_iter
        self.tol = tol
        self.shots = shots
        self.random_state = random_state
        self.preset = preset
        self.encoder = encoder
        self.distance = distance
        self.min_finder = min_finder
        self.executor = executor
        self.update = update

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """Cluster the rows of X, keeping the start with the least estimated inertia."""
        rows = self.validated(X)
        k = whole_number(self.n_clusters, "n_clusters", len(rows))
        starts = whole_number(self.n_init, "n_init")
        random = self.start()
        init, tol = self.setting("init", "k-means++"), self.setting("tol", 1e-4)
        if not isinstance(tol, Real) or not float(tol) >= 0:
            raise InputError(f"tol must be a number of 0 or more, not {tol!r}")
        max_iter = whole_number(self.setting("max_iter", MAX_ITER), "max_iter")
        self.update_ = update_for(self.pipeline_, self.setting("update", "mean"))
        self.pipeline_.budget(self.shots_, k)  # refused now, before seeding has run anything

        lloyd = Lloyd(self.pipeline_, self.update_, self.shots_, max_iter, float(tol))
        runs = (
            lloyd.run(rows, first_centers(init, rows, k, self.pipeline_, self.shots_, random))
            for _ in range(starts)
        )
        best = min(runs, key=lambda run: run.final.inertia)
        self.cluster_centers_ = best.final.centers
        self.labels_ = best.final.labels.astype(np.int64)
        self.inertia_ = best.final.inertia
        self.history_, self.n_iter_ = best.history, len(best.history)
        self.last_step_ = best.measured
        self._n_features_out = k
        self._warn_if_degenerate(rows)
        return self

    def predict(self, X: ArrayLike) -> Ints:
        """The nearest centroid of each row."""
        return self._nearest(X).indices[:, 0]

    def transform(self, X: ArrayLike) -> Floats:
        """The estimated distance from each row to each centroid."""
        with self.predicting(rows := self.queries(X)) as pipeline:
            return np.sqrt(pipeline.distances(rows, self.cluster_centers_, self.shots_).squared)

    def score(self, X: ArrayLike, y: object = None) -> float:
        """Minus the estimated inertia of X."""
        return -float(self._nearest(X).squared.sum())

    def _nearest(self, X: ArrayLike) -> qkcore.Nearest:
        with self.predicting(rows := self.queries(X)) as pipeline:
            return pipeline.nearest(rows, self.cluster_centers_, shots=self.shots_)

    def _warn_if_degenerate(self, rows: Floats) -> None:
        k = len(self.cluster_centers_)
        coincide = (pdist(self.cluster_centers_) <= 1e-9 * np.ptp(rows, axis=0).max()).any()
        if coincide or not np.bincount(self.labels_, minlength=k).all():
            problem = f"found fewer than {k} distinct clusters; the rows may hold duplicates"
            warnings.warn(problem, ConvergenceWarning, stacklevel=3)
