"""k-means whose assignments come from circuits."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from numbers import Real
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import pdist
from sklearn.base import ClassNamePrefixFeaturesOutMixin, ClusterMixin, TransformerMixin
from sklearn.exceptions import ConvergenceWarning

import qkcore
from qk_learn import MAX_ITER, MAX_ITER_ON_A_BUDGET
from qk_learn.anchors import anchor_rows, anchor_rows_beside, anchored
from qk_learn.base import Answer, Part, QuantumEstimator, RandomState, whole_number
from qk_learn.budget import Budget, LongestBudget
from qk_learn.false_centers import warn_of_false_centers
from qk_learn.legacy import ReleasedKMeans
from qk_learn.lloyd import Lloyd, Run, inertia
from qk_learn.longest_run import longest_run
from qk_learn.measuring import measured_nearest, ranked_nearest
from qk_learn.seeding import checked_init, first_centers
from qk_learn.updates import update_for
from qkcore import Floats, InputError, Ints, Nearest, Shots


class QKMeans(
    ReleasedKMeans,
    ClassNamePrefixFeaturesOutMixin,  # type: ignore[misc]
    TransformerMixin,  # type: ignore[misc]
    ClusterMixin,  # type: ignore[misc]
    QuantumEstimator,
):
    """k-means with distances and labels from a `qkcore.Pipeline`.

    `init` is "k-means++" (the default; classical), "q-means++" (through the pipeline), "random",
    or the centroids. `max_iter` is 300 and `tol` 1e-4 by default, as in scikit-learn, and a run
    also ends when only noise still moves it. `update` names the centroid update, "mean" by default.
    `total_shots` is one budget for the whole fit, under which `max_iter` is 10 by default; `shots`
    then serves predictions alone.

    After `fit`: `labels_`, `cluster_centers_`, `inertia_`, `confidence_` (for each row, the chance
    that its centroid is truly its nearest), `n_iter_`, `history_`
    (a `Step` for each iteration of the best start), `last_step_` (the assignment that gave
    `labels_`, with its estimates), `update_`, `pipeline_` and `cost_`.
    """

    state_version = 1
    _longest = False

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
        total_shots: int | None = None,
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
        self.total_shots = total_shots

    def fit(self, X: ArrayLike, y: object = None, sample_weight: ArrayLike | None = None) -> Self:
        """Cluster the rows of X, keeping the start with the least inertia."""
        rows = self.validated(X)
        weights = _checked_weights(sample_weight, len(rows))
        k = whole_number(self.n_clusters, "n_clusters", len(rows))
        if weights is not None and (counted := np.count_nonzero(weights)) < k:
            raise InputError(f"n_clusters={k} is more than the {counted} rows that have weight")
        starts = whole_number(self.n_init, "n_init")
        random = self.start()
        lloyd = self._lloyd(rows, weights)
        self.pipeline_.budget(self.shots_, k)  # refused now, before seeding has run anything

        best = min(self._runs(lloyd, k, starts, random), key=lambda run: run.final.inertia)
        self._keep(best)
        self._anchors = anchor_rows_beside(self.cluster_centers_, lloyd.counted)
        self.remember_range(np.concatenate([lloyd.counted, self.cluster_centers_]))
        self._warn(best, lloyd)
        return self

    def fit_predict(
        self, X: ArrayLike, y: object = None, sample_weight: ArrayLike | None = None
    ) -> Ints:
        """Cluster the rows of X, and give their labels."""
        return self.fit(X, sample_weight=sample_weight).labels_

    def predict(self, X: ArrayLike) -> Ints:
        """The nearest centroid of each row."""
        return self.answer(X).values

    def answer(self, X: ArrayLike) -> Answer:
        """The nearest centroid of each row, with the chance that it truly is."""
        nearest = self._nearest(self.queries(X), ranked_nearest)
        return Answer(nearest.indices[:, 0], nearest.confidence, nearest)

    def transform(self, X: ArrayLike) -> Floats:
        """The estimated distance from each row to each centroid."""
        found = self.measure_queries(
            self.queries(X),
            lambda pipeline, rows: pipeline.distances(rows, self.cluster_centers_, self.shots_),
        )
        return np.sqrt(found.squared)

    def score(
        self, X: ArrayLike, y: object = None, sample_weight: ArrayLike | None = None
    ) -> float:
        """Minus the inertia of X, with each row at the centroid that the circuits find."""
        rows = self.queries(X)
        weights = _checked_weights(sample_weight, len(rows))
        search = ranked_nearest if self.pipeline_.metric == "euclidean" else measured_nearest
        nearest = self._nearest(rows, search)
        return -inertia(self.pipeline_, rows, self.cluster_centers_, nearest, weights)

    def warn_of_guesses(self, confidence: Floats) -> None:
        """Give a `GuessWarning` if a fit's confidence is mostly low, naming the budget to raise."""
        if self.total_shots is None:
            super().warn_of_guesses(confidence)
        else:  # "exact" leaves out the advice on `shots`, which such a fit does not use
            remedy = "give 100 times the total_shots (--total-shots)"
            self.pipeline_.warn_of_guesses(confidence, "exact", remedy)

    def worst_case(self) -> Self:
        """Its fit never ends early."""
        return self._stand_in(_longest=True)

    def get_state(self) -> dict[str, Any]:
        return {"centroids": self.cluster_centers_}

    def set_state(self, state: Mapping[str, Any], version: int) -> None:
        self.cluster_centers_ = state["centroids"]
        self._n_features_out = len(self.cluster_centers_)

    def _nearest(self, rows: Floats, search: Callable[..., Nearest]) -> Nearest:
        nearest = self.measure_queries(
            rows,
            lambda pipeline, group: search(pipeline, group, self.cluster_centers_, 1, self.shots_),
        )
        self.pipeline_.warn_of_guesses(nearest.confidence, self.shots_)
        return nearest

    def _runs(
        self, lloyd: Lloyd, k: int, starts: int, random: np.random.RandomState
    ) -> Iterator[Run]:
        init = checked_init(self.setting("init", "k-means++"), k, lloyd.rows.shape[1])
        if self.total_shots is not None:
            seeding = isinstance(init, str) and init == "q-means++"
            kind = LongestBudget if self._longest else Budget
            budget = kind.of(lloyd, int(self.total_shots), k, starts, seeding)
            for starts_left in range(starts, 0, -1):
                centers = first_centers(init, k, lloyd, random, budget.seeder(starts_left))
                yield budget.run(centers, starts_left)
        elif self._longest:
            yield longest_run(lloyd, init, k, starts, random)
        else:
            for _ in range(starts):
                yield lloyd.run(first_centers(init, k, lloyd, random))

    def _lloyd(self, rows: Floats, weights: Floats | None) -> Lloyd:
        tol = self.setting("tol", 1e-4)
        if not isinstance(tol, Real) or not float(tol) >= 0:
            raise InputError(f"tol must be a number of 0 or more, not {tol!r}")
        usual = MAX_ITER if self.total_shots is None else MAX_ITER_ON_A_BUDGET
        max_iter = whole_number(self.setting("max_iter", usual), "max_iter")
        update = self.setting("update", "mean")
        self.update_ = update_for(self.pipeline_, update, weighted=weights is not None)
        pipeline = self.pipeline_
        if weights is not None and not weights.all():  # rows of no weight have no say in the frame
            pipeline = anchored(pipeline, anchor_rows(rows[weights > 0], int(np.sum(weights == 0))))
        return Lloyd(rows, weights, pipeline, self.update_, self.shots_, max_iter, float(tol))

    def _keep(self, run: Run) -> None:
        assert run.measured.nearest
        self.cluster_centers_ = run.final.centers
        self.labels_ = run.final.labels.astype(np.int64)
        self.inertia_ = run.final.inertia
        self.confidence_ = run.measured.nearest.confidence
        self.history_ = run.history
        self.n_iter_ = len(run.history)
        self.last_step_ = run.measured
        self._n_features_out = len(self.cluster_centers_)

    def _warn(self, run: Run, lloyd: Lloyd) -> None:
        rows = lloyd.counted
        k = len(self.cluster_centers_)
        extent = np.ptp(qkcore.Frame.tame(rows), axis=0).max()
        coincide = (pdist(self.cluster_centers_) <= 1e-9 * extent).any()
        if coincide or not np.bincount(self.labels_, minlength=k).all():
            problem = f"found fewer than {k} distinct clusters; the rows may hold duplicates"
            warnings.warn(problem, ConvergenceWarning, stacklevel=3)
        if run.stalled:
            metric = self.pipeline_.metric
            warnings.warn(
                f"k-means stopped making progress, since a mean does not minimise the {metric} "
                "metric; use a Euclidean encoder, or an algorithm such as k-medoids",
                qkcore.QkWarning,
                stacklevel=3,
            )
        else:
            labels = self.labels_ if lloyd.weights is None else self.labels_[lloyd.weights > 0]
            warn_of_false_centers(self.pipeline_, self.update_, rows, labels, "k-medoids")
        if self.total_shots and (extra := self.cost_.extra_shots) > self.total_shots / 10:
            warnings.warn(
                f"the device billed {extra:,} shots beyond total_shots, as it rounds up each "
                "circuit's; a budget of 25 times its least shots for each row and centroid fits it",
                qkcore.QkWarning,
                stacklevel=3,
            )
        self.warn_of_guesses(self.confidence_)


def _checked_weights(sample_weight: Any, rows: int) -> Floats | None:
    """None for weights that are all 1, so that they change nothing."""
    if sample_weight is None:
        return None
    try:
        weights = np.array(sample_weight, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"sample_weight must hold numbers: {error}") from None
    if weights.shape not in ((), (rows,)):
        raise InputError(f"sample_weight must have the shape ({rows},), not {weights.shape}")
    if not (np.isfinite(weights) & (weights >= 0)).all():
        raise InputError("sample_weight must be finite, and not negative")
    if not weights.any():
        raise InputError("sample_weight must not be zero for every row")
    return None if (weights == 1).all() else np.broadcast_to(weights, rows)
