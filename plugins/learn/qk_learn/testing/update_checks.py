"""An update gives each cluster a centroid of its own rows, and books the circuits that it runs."""

import numpy as np
from attrs import frozen

from qk_learn.updates import CentroidUpdate
from qkcore import Executor, Floats, InputError, Ints, Pipeline, QkError, Shots, create, registry
from qkcore.testing import (
    CountingExecutor,
    Fault,
    FixedExecutor,
    Inapplicable,
    NoiseExecutor,
    may_refuse,
    require,
    require_true_ledger,
)

_ROUNDING = 1e-5
_SHOTS = 3072


@frozen(eq=False)
class _Clusters:
    rows: Floats
    labels: Ints

    @classmethod
    def of(cls, sizes: list[int], features: int) -> "_Clusters":
        """Far apart, away from the origin, and in no order."""
        rng = np.random.default_rng(features)
        labels = rng.permutation(np.repeat(np.arange(len(sizes)), sizes))
        centers = 50 + 20 * rng.standard_normal((len(sizes), features))
        return cls(centers[labels] + rng.standard_normal((len(labels), features)), labels)


def _usual() -> _Clusters:
    return _Clusters.of([5, 8, 11], 3)


def _pipeline(update: CentroidUpdate, executor: Executor | None = None) -> Pipeline:
    """The default parts, or else others that the update accepts, on an executor that counts."""
    counting = CountingExecutor(executor or create("executor", "numpy"))
    encoders = ["stereographic", *(entry.name for entry in registry().entries("encoder"))]
    distances = ["hadamard", *(entry.name for entry in registry().entries("distance"))]
    for encoder in encoders:
        for distance in distances:
            try:
                pipeline = Pipeline(encoder, distance, executor=counting, seed=0)
            except QkError:
                continue
            if pipeline.distance.runs_circuits and not update.refusal(pipeline.encoder):
                return pipeline
    raise Fault("it refuses every encoder; install one that it accepts")


def _move(
    update: CentroidUpdate,
    data: _Clusters,
    shots: Shots = "exact",
    pipeline: Pipeline | None = None,
    weights: Floats | None = None,
) -> Floats:
    found = update.move(data.rows, data.labels, pipeline or _pipeline(update), shots, weights)
    shape = int(data.labels.max()) + 1, data.rows.shape[1]
    require(
        isinstance(found, np.ndarray) and found.shape == shape and np.isfinite(found).all(),
        f"it returned the shape {np.shape(found)}, or values that are not finite; return an array "
        f"with a centroid for each label, {shape}",
    )
    return found


def _slack(update: CentroidUpdate) -> float:
    """An `error` is a bound that holds nearly always, and two results may each be off by it."""
    return 2 * update.error + _ROUNDING


def _require_inside(update: CentroidUpdate, data: _Clusters, shots: Shots) -> None:
    for label, centroid in enumerate(_move(update, data, shots)):
        members = data.rows[data.labels == label]
        nearest_inside = centroid.clip(members.min(axis=0), members.max(axis=0))
        outside = float(np.linalg.norm(centroid - nearest_inside))
        require(
            outside <= _slack(update),
            f"the centroid of cluster {label}, {len(members)} rows of {len(centroid)} features, is "
            f"{outside:.3g} outside their range; keep the order of the labels, every feature and "
            "the rows' units, or declare an `error`",
        )


def _require_same(update: CentroidUpdate, first: Floats, second: Floats, problem: str) -> None:
    apart = float(np.linalg.norm(first - second, axis=1).max())
    require(apart <= _slack(update), f"a centroid moved by {apart:.3g} {problem}")


def declared_error(update: CentroidUpdate) -> None:
    require(0 <= update.error < np.inf, f"error is {update.error}; declare a distance of 0 or more")


def right_centroids(update: CentroidUpdate) -> None:
    for shots in ("exact", _SHOTS):
        _require_inside(update, _usual(), shots)


def large_tables(update: CentroidUpdate) -> None:
    for sizes, features in [([3] * 20, 2), ([6, 7], 13), ([6, 7], 64), ([200, 300], 2)]:
        with may_refuse(f"{sum(sizes)} rows of {features} features"):
            _require_inside(update, _Clusters.of(sizes, features), "exact")


def small_clusters(update: CentroidUpdate) -> None:
    """A single row, a single cluster, a single feature, and identical rows."""
    alike = _Clusters(np.ones((4, 2)), np.array([0, 1, 0, 1]))
    for data in (_Clusters.of([1, 4], 2), _Clusters.of([5], 2), _Clusters.of([3, 3], 1), alike):
        _require_inside(update, data, _SHOTS)


def every_row_counts(update: CentroidUpdate) -> None:
    """Rows along a line, so that the first ones alone give another centroid than the last."""
    data = _Clusters.of([151, 149], 2)
    rows = data.rows + np.linspace(0, 10 + 10 * update.error, len(data.rows))[:, None]
    forwards = _move(update, _Clusters(rows, data.labels))
    backwards = _move(update, _Clusters(rows[::-1], data.labels[::-1]))
    problem = "when the rows came in reverse order; use every row, or declare an `error`"
    _require_same(update, forwards, backwards, problem)


def weights(update: CentroidUpdate) -> None:
    if not update.weighted:
        raise Inapplicable("it declares weighted = False")
    data = _usual()
    times = 1 + 6 * (data.rows[:, 0] > data.rows[:, 0].round())
    repeated = _Clusters(data.rows.repeat(times, axis=0), data.labels.repeat(times))
    try:
        weighed = _move(update, data, weights=times.astype(np.float64))
    except InputError as refusal:
        raise Inapplicable(str(refusal)) from None
    problem = "between weighing rows and repeating them; use `weights`, or declare weighted = False"
    _require_same(update, weighed, _move(update, repeated), problem)


def ledger(update: CentroidUpdate) -> None:
    pipeline = _pipeline(update)
    _move(update, _usual(), _SHOTS, pipeline)
    require_true_ledger(pipeline.executor, pipeline.cost)


def exact_mode(update: CentroidUpdate) -> None:
    pipeline = _pipeline(update)
    _move(update, _usual(), "exact", pipeline)
    require(
        not pipeline.cost.shots,
        f"in an exact run it spent {pipeline.cost.shots:,} shots; pass `shots` or `exact` on",
    )


def reads_the_outcomes(update: CentroidUpdate) -> None:
    data, pipeline = _Clusters.of([30, 30, 30], 3), _pipeline(update)
    honest = _move(update, data, _SHOTS, pipeline)
    if not pipeline.cost.circuits:
        raise Inapplicable("it runs no circuits")
    # Rows' norms alone may lead to the same choice, so one kind of nonsense is not enough.
    spoilers = NoiseExecutor(), FixedExecutor(0), FixedExecutor(-1)
    spoilt = (_move(update, data, _SHOTS, _pipeline(update, each)) for each in spoilers)
    require(
        not all(np.allclose(honest, each, rtol=0, atol=_ROUNDING) for each in spoilt),
        "its centroids are the same whatever the executor returns; use its circuits' outcomes",
    )


def worst_case(update: CentroidUpdate) -> None:
    real, dry = _pipeline(update), _pipeline(update, NoiseExecutor())
    dry = dry.replace(min_finder=dry.min_finder.worst_case())
    for pipeline in (real, dry):
        _move(update, _usual(), _SHOTS, pipeline)
    require(
        dry.cost.shots >= real.cost.shots,
        f"a dry run counts {dry.cost.shots:,} shots and a real one ran {real.cost.shots:,}; run "
        "as much whatever the outcomes are",
    )


def seeds(update: CentroidUpdate) -> None:
    first, second = (_move(update, _usual(), _SHOTS) for _ in range(2))
    require(
        np.array_equal(first, second),
        "one seed gave two results; draw from pipeline.runner.rng(), and keep no state",
    )


def inputs_unchanged(update: CentroidUpdate) -> None:
    data, before = _usual(), _usual()
    _move(update, data, _SHOTS)
    require(
        np.array_equal(data.rows, before.rows) and np.array_equal(data.labels, before.labels),
        "it changed the rows or the labels that it was given; work on a copy",
    )


CHECKS = (
    declared_error,
    right_centroids,
    large_tables,
    small_clusters,
    every_row_counts,
    weights,
    ledger,
    exact_mode,
    reads_the_outcomes,
    worst_case,
    seeds,
    inputs_unchanged,
)
