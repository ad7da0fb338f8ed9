"""An estimator's distances come from its circuits, within its budget and its error bars."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from qkcore import DistanceEstimator, Distances, DistanceSource, Encoder, Executor, Floats, Pairs
from qkcore.testing import probes
from qkcore.testing.bench import (
    ROUNDING,
    counted,
    open_source,
    pair_up,
    partners,
    register_size,
    require_bound,
    require_exact_distances,
    require_true_ledger,
    rows,
    truth_for,
)
from qkcore.testing.executors import FixedExecutor, NoiseExecutor
from qkcore.testing.verdicts import (
    Fault,
    Inapplicable,
    may_refuse,
    require,
    require_close,
    too_often,
)

_OUTSIDE = 0.08  # of estimates beyond two standard errors; 0.046 if normal, more for small counts
_INSIDE = 0.5  # of estimates within a fifth of a standard error; 0.16 if normal


def _encoder(estimator: DistanceEstimator) -> Encoder:
    """The default encoder, or else another that the estimator accepts."""
    default = partners("encoder", "stereographic")
    for encoder in (next(default), probes.Unsigned(), probes.Complex(), *default):
        if not estimator.refusal(encoder):
            return encoder
    raise Fault("it refuses every encoder; install one that it accepts")


def _pairs(estimator: DistanceEstimator, queries: int = 4, references: int = 3) -> Pairs:
    return pair_up(_encoder(estimator), rows(queries), rows(references, seed=1))


def _sampled(
    estimator: DistanceEstimator,
    pairs: Pairs,
    each: int = 1024,
    executor: Executor | None = None,
    seed: int = 0,
) -> DistanceSource:
    source = open_source(estimator, pairs, each * pairs.shape[1], counted(executor, seed))
    source.sample_evenly()
    return source


def _errors(
    estimator: DistanceEstimator, found: Distances | DistanceSource, pairs: Pairs
) -> Floats:
    """How many standard errors each estimate is from the truth."""
    require(
        np.isfinite(found.squared).all() and (found.stderr >= 0).all(),
        "an estimate is not finite, or its stderr is negative or NaN; smooth small counts",
    )
    misses = abs(found.squared - truth_for(estimator, pairs))
    return misses / (found.stderr + ROUNDING * pairs.unit)


def _over_runs(
    estimator: DistanceEstimator, queries: int, errors: Callable[[Pairs, int], Floats]
) -> Floats:
    """`errors(pairs, seed)` for this many queries, each with three references.

    Where a circuit serves a whole block, its pairs may share their errors, as when each row is
    measured once. Many small runs then keep the estimates nearly independent.
    """
    if estimator.unit != "block":
        return errors(_pairs(estimator, queries), 0).ravel()
    encoder = _encoder(estimator)
    runs = [
        errors(pair_up(encoder, rows(4, seed=run), rows(3, seed=run)), run)
        for run in range(queries // 4)
    ]
    return np.ravel(runs)


def _sampling_errors(estimator: DistanceEstimator, queries: int, each: int) -> Floats:
    def errors(pairs: Pairs, seed: int) -> Floats:
        return _errors(estimator, _sampled(estimator, pairs, each, seed=seed), pairs)

    return _over_runs(estimator, queries, errors)


def _certain(estimator: DistanceEstimator, pairs: Pairs) -> Any:
    """The pairs whose estimates no seed changes, as when basis states are compared bit by bit."""
    first, second = (_sampled(estimator, pairs, seed=seed).squared for seed in (1001, 1002))
    return first == second


def _needs_circuits(estimator: DistanceEstimator) -> None:
    if not estimator.runs_circuits:
        raise Inapplicable("it declares runs_circuits = False")


def _honours(estimator: DistanceEstimator, encoder: Encoder, advice: str) -> None:
    if reason := estimator.refusal(encoder):
        raise Inapplicable(f"it refuses: {reason}")
    pairs = pair_up(encoder, rows(3), rows(3, seed=1))
    require_exact_distances(estimator, pairs, f"{advice}, or refuse such encoders in refusal()")


def right_distances(estimator: DistanceEstimator) -> None:
    for width, references in [(1, 2), (2, 3), (3, 4), (4, 5)]:
        pairs = pair_up(_encoder(estimator), rows(3, width), rows(references, width, seed=1))
        advice = "check how read turns counts into overlaps, or declare a resolution"
        require_exact_distances(estimator, pairs, advice)
    if estimator.metric is not None:
        _require_a_metric(estimator)


def wide_rows(estimator: DistanceEstimator) -> None:
    for width in (8, 13, 64):
        pairs = pair_up(_encoder(estimator), rows(2, width), rows(3, width, seed=1))
        if register_size(pairs) > 8:
            return
        with may_refuse(f"{width} features"):
            require_exact_distances(estimator, pairs, "use the whole register, however wide")


def long_tables(estimator: DistanceEstimator) -> None:
    for queries, references in [(300, 2), (2, 20), (1, 150)]:
        with may_refuse(f"{queries} × {references} pairs"):
            pairs = _pairs(estimator, queries, references)
            require_exact_distances(estimator, pairs, "measure every pair, and keep their order")


def _require_a_metric(estimator: DistanceEstimator) -> None:
    squared = truth_for(estimator, pair_up(_encoder(estimator), rows(6), rows(6)))
    problem = "a row is {found} from itself; a metric of its own must give 0"
    require_close(squared.diagonal(), 0, ROUNDING, problem)
    require(
        squared.min() > -ROUNDING and squared.max() > ROUNDING,
        "its own metric is negative, or 0 between all rows; correct read",
    )


def keeps_the_sign(estimator: DistanceEstimator) -> None:
    if reason := estimator.refusal(probes.Signed()):
        raise Inapplicable(f"it refuses: {reason}")
    row = np.full((1, 4), 0.5)
    advice = "keep the sign of a negative overlap, or refuse encoders that are signed in refusal()"
    require_exact_distances(estimator, pair_up(probes.Signed(), row, np.r_[-row, row]), advice)


def unsigned_encoder(estimator: DistanceEstimator) -> None:
    _honours(estimator, probes.Unsigned(), "hand pairs.distances the overlap, not its square")


def post_selected_encoder(estimator: DistanceEstimator) -> None:
    advice = "measure the register's last encoder.postselected qubits, and keep shots that read 1"
    _honours(estimator, probes.PostSelected(), advice)


def per_reference_encoder(estimator: DistanceEstimator) -> None:
    _honours(estimator, probes.PerReference(), "take each pair's states from pairs.table()")


def complex_encoder(estimator: DistanceEstimator) -> None:
    _honours(estimator, probes.Complex(), "read |⟨x|y⟩|² where the encoder is not real")


def error_bars(estimator: DistanceEstimator) -> None:
    for each in (1024, 64):
        errors = _sampling_errors(estimator, 160, each)
        require(
            not too_often(errors > 2, _OUTSIDE),
            f"at {each} shots a pair, {np.mean(errors > 2):.0%} of estimates are over two standard "
            "errors from the truth, where about 5% should be; widen stderr, or remove the bias",
        )


def small_bias(estimator: DistanceEstimator) -> None:
    """At a million shots a pair, a bias of 1% in the outcomes is twenty standard errors."""
    errors = _sampling_errors(estimator, 40, 2**20)
    require(
        not too_often(errors > 2, _OUTSIDE),
        f"at a million shots a pair, {np.mean(errors > 2):.0%} of estimates are over two standard "
        "errors from the truth; remove the bias, or declare it as a resolution",
    )


def reported_values(estimator: DistanceEstimator) -> None:
    """`report` gives the values that users see, and gets its pairs flat from `pairwise`."""

    def errors(pairs: Pairs, seed: int) -> Floats:
        runner = counted(seed=seed)
        adapted = estimator.adapt(pairs, 3072, runner)
        given, shots = pairs, np.full(pairs.shape[0], 3072)
        if estimator.unit == "pair":
            given = pairs.select(*map(np.ravel, np.broadcast_arrays(pairs.query, pairs.reference)))
            shots = np.full(given.shape, 1024)
        counts = adapted.measure(given, shots, runner, None).reshape(*given.shape, -1)
        found = adapted.report(given, counts)
        squared, stderr = (np.reshape(it, pairs.shape) for it in (found.squared, found.stderr))
        return _errors(estimator, Distances(squared, stderr), pairs)

    outside = _over_runs(estimator, 40, errors) > 2
    require(
        not too_often(outside, _OUTSIDE),
        f"{outside.mean():.0%} of the values from report are over two standard errors from the "
        "truth; give what read gives, less only its smoothing, for pairs of any shape",
    )


def error_bars_not_inflated(estimator: DistanceEstimator) -> None:
    _needs_circuits(estimator)
    pairs = _pairs(estimator, 80)
    if estimator.adapt(pairs, 1024 * pairs.shape[1], counted()).resolution:
        raise Inapplicable("it declares a resolution, which its error bars must include")

    def uncertain_errors(pairs: Pairs, seed: int) -> Floats:
        errors = _errors(estimator, _sampled(estimator, pairs, seed=seed), pairs)
        return np.where(_certain(estimator, pairs), np.nan, errors)

    errors = _over_runs(estimator, 80, uncertain_errors)
    errors = errors[~np.isnan(errors)]
    if not errors.size:
        raise Inapplicable("its estimates are the same whatever the seed")
    require(
        not too_often(errors < 0.2, _INSIDE),
        f"{np.mean(errors < 0.2):.0%} of estimates are within a fifth of a standard error of the "
        "truth, where about 16% should be; stderr is too wide, or the counts are not sampled",
    )


def aimed_shots(estimator: DistanceEstimator) -> None:
    """Unequal shots, on some units at a time, over several calls: what `race` asks for."""
    unit = estimator.unit
    require(unit in ("pair", "row", "block"), f"unit is {unit!r}; declare pair, row or block")

    def aimed_errors(pairs: Pairs, seed: int) -> Floats:
        source = open_source(estimator, pairs, 4096 * pairs.shape[1], counted(seed=seed))
        rng = np.random.default_rng(seed)
        shots = rng.integers(256, 1024, source.spent.shape) * (source.shots or 0) // 4096
        shots //= source.spent.shape[1]
        some = rng.random(shots.shape) < 0.5
        for chosen in (some, ~some, rng.random(shots.shape) < 0.5):
            source.sample(shots * chosen)
        return _errors(estimator, source, pairs)

    errors = _over_runs(estimator, 40, aimed_errors)
    require(
        not too_often(errors > 2, _OUTSIDE),
        f"after shots were aimed at single {unit}s, {np.mean(errors > 2):.0%} of estimates are "
        "over two standard errors out; measure must return this call's counts alone, in the "
        "order of `pairs`, and in a form that adds up",
    )


def budget(estimator: DistanceEstimator) -> None:
    for shots in (3, 100):
        with suppress(Inapplicable), may_refuse("so few shots"):
            _require_budget(estimator, shots)
    _require_budget(estimator, 3072)


def _require_budget(estimator: DistanceEstimator, shots: int) -> None:
    runner = counted()
    source = open_source(estimator, _pairs(estimator, 5), shots, runner)
    before = runner.cost.shots
    source.sample_evenly()
    spent, granted = runner.cost.shots - before, int(source.spent.sum())
    require(
        spent <= granted,
        f"measure ran {spent} shots when given {granted}; spend at most `shots` on each "
        f"{estimator.unit}, over all of its circuits and discarded shots included",
    )


def ledger(estimator: DistanceEstimator) -> None:
    runner = counted()
    open_source(estimator, _pairs(estimator), 300, runner).sample_evenly()
    require_true_ledger(runner.executor, runner.cost)
    require(
        bool(runner.cost.circuits) == estimator.runs_circuits,
        f"it ran {runner.cost.circuits} circuits through the runner, and declares runs_circuits "
        f"= {estimator.runs_circuits}; correct one or the other",
    )


def reads_the_outcomes(estimator: DistanceEstimator) -> None:
    _needs_circuits(estimator)
    pairs = _pairs(estimator, 20)
    truth = truth_for(estimator, pairs)
    misses = [
        np.mean(abs(_sampled(estimator, pairs, 4096, executor).squared - truth))
        for executor in (None, NoiseExecutor())
    ]
    require(
        not misses[1] <= 1.5 * misses[0],
        "its estimates are as good when the executor returns noise; compute them from the "
        "counts, never from the features of both rows",
    )


def extreme_counts(estimator: DistanceEstimator) -> None:
    """Every shot gives one outcome; under post-selection, 0 means that none survives."""
    _needs_circuits(estimator)
    for encoder in (_encoder(estimator), probes.PostSelected()):
        if estimator.refusal(encoder):
            continue
        for outcome in (0, -1):
            pairs = pair_up(encoder, rows(2), rows(3))
            with np.errstate(all="ignore"):
                source = _sampled(estimator, pairs, 16, FixedExecutor(outcome))
            has_bars = (source.stderr > 0).all() or _certain(estimator, pairs).all()
            require(
                np.isfinite([source.squared, source.stderr]).all() and has_bars,
                f"when every shot reads all {'ones' if outcome else 'zeros'} with {encoder.name}, "
                "an estimate is not finite or has no error bar; smooth the counts, as "
                "(ones + ½) / (shots + 1)",
            )


def worst_case(estimator: DistanceEstimator) -> None:
    pairs, real, dry = _pairs(estimator), counted(), counted(NoiseExecutor())
    open_source(estimator, pairs, 600, real).sample_evenly()
    open_source(estimator.worst_case(), pairs, 600, dry).sample_evenly()
    require_bound(dry.cost, real.cost, "measure")


def seeds(estimator: DistanceEstimator) -> None:
    pairs = _pairs(estimator)
    first, second = (_sampled(estimator, pairs, 64, seed=7).squared for _ in range(2))
    require(
        np.array_equal(first, second, equal_nan=True),
        "one seed gave two results; draw from runner.rng(), and keep no state between runs",
    )


def batch_of_one(estimator: DistanceEstimator) -> None:
    for shape in [(1, 1), (1, 3), (3, 1)]:
        pairs = _pairs(estimator, *shape)
        require_exact_distances(estimator, pairs, f"keep every axis for pairs of shape {shape}")
        _errors(estimator, _sampled(estimator, pairs), pairs)


def inputs_unchanged(estimator: DistanceEstimator) -> None:
    pairs, runner = _pairs(estimator), counted()
    shots = np.full(pairs.shape[0] * (pairs.shape[1] if estimator.unit == "pair" else 1), 64)
    given = [pairs.rows, pairs.norms, pairs.states, pairs.query, pairs.reference, shots]
    copies = [array.copy() for array in given]
    adapted = estimator.adapt(pairs, 192, runner)
    counts = adapted.measure(pairs, shots, runner, None).reshape(*pairs.shape, -1)
    given, copies = [*given, counts], [*copies, counts.copy()]
    adapted.measure(pairs, shots, runner, counts)
    adapted.read(pairs, counts, False)
    require(
        all(map(np.array_equal, given, copies)),
        "it changed the pairs, the shots or the counts that it was given; work on a copy",
    )


CHECKS = (
    right_distances,
    wide_rows,
    long_tables,
    keeps_the_sign,
    unsigned_encoder,
    post_selected_encoder,
    per_reference_encoder,
    complex_encoder,
    error_bars,
    small_bias,
    reported_values,
    error_bars_not_inflated,
    aimed_shots,
    budget,
    ledger,
    reads_the_outcomes,
    extreme_counts,
    worst_case,
    seeds,
    batch_of_one,
    inputs_unchanged,
)
