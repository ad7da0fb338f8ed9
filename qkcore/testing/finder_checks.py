"""A min finder returns real references, as near as it declares and as often, within its budget."""

from itertools import product

import numpy as np
from attrs import frozen

from qkcore import (
    DistanceEstimator,
    DistanceSource,
    Encoder,
    Executor,
    Floats,
    InputError,
    Ints,
    MinFinder,
    Pairs,
    QkError,
    Runner,
    create,
)
from qkcore.testing.bench import (
    counted,
    open_source,
    pair_up,
    partners,
    require_bound,
    require_true_ledger,
    rows,
)
from qkcore.testing.executors import FixedExecutor, NoiseExecutor
from qkcore.testing.verdicts import Fault, Inapplicable, may_refuse, require, too_often

_NOISE = 6.0  # standard errors; a normal error exceeds them about once in 10⁹


@frozen(eq=False)
class _Search:
    found: Ints
    source: DistanceSource
    runner: Runner
    pairs: Pairs
    estimator: DistanceEstimator

    def evenly(self, shots: int | None) -> DistanceSource:
        """The same distances as a plain finder would have seen them."""
        source = open_source(self.estimator, self.pairs, shots, counted())
        source.sample_evenly()
        return source


def _parts(finder: MinFinder, distance: str | None) -> tuple[Encoder, DistanceEstimator]:
    """The default parts, or else others that the finder accepts."""
    estimators = [create("distance", distance)] if distance else partners("distance", "hadamard")
    reason = None
    for estimator, encoder in product(estimators, partners("encoder", "stereographic")):
        if not estimator.refusal(encoder) and not (reason := finder.refusal(encoder, estimator)):
            return encoder, estimator
    require(distance, f"it refuses all installed parts ({reason}); install some that it accepts")
    raise Inapplicable(f"it refuses: {reason}")


def _search(
    finder: MinFinder,
    queries: Floats,
    references: Floats,
    k: int = 1,
    shots: int | None = None,
    *,
    distance: str | None = None,
    executor: Executor | None = None,
) -> _Search:
    encoder, estimator = _parts(finder, distance)
    pairs, runner = pair_up(encoder, queries, references), counted(executor)
    source = open_source(estimator, pairs, shots, runner)
    try:
        found = np.asarray(finder.find(source, k, runner.at("minimum")))
    except InputError as error:
        if k > 1:
            raise Inapplicable(f"it refuses k = {k}: {error}") from error
        raise
    require(
        found.shape == (len(queries), k) and found.dtype.kind in "iu",
        f"find returned {found.dtype} of shape {found.shape}; return integers, {len(queries), k}",
    )
    outside = found[(found < 0) | (found >= len(references))]
    if outside.size:
        raise Fault(
            f"find returned the index {outside[0]} among {len(references)} references; never "
            "let a padding index win"
        )
    repeats = np.diff(np.sort(found, axis=1), axis=1) == 0
    require(not repeats.any(), "find returned one reference twice for a query; exclude the chosen")
    return _Search(found, source, runner, pairs, estimator)


def _require_nearest(finder: MinFinder, searches: list[_Search], advice: str) -> None:
    missed = []
    for search in searches:
        truth, k = search.evenly(None).squared, search.found.shape[1]
        slack = finder.tolerance(search.source) + 2 * search.source.tie + np.zeros(truth.shape)
        if search.source.shots is not None:
            stderr = search.evenly(search.source.shots).stderr
            slack += _NOISE * np.sqrt(2) * stderr.max(axis=1, keepdims=True)
        chosen = np.take_along_axis(truth - slack, search.found, axis=1)
        missed.append((chosen > np.sort(truth, axis=1)[:, :k]).any(axis=1))
    misses, rate = np.concatenate(missed), finder.success_rate**k
    require(
        not too_often(misses, 1 - rate),
        f"{1 - misses.mean():.1%} of {misses.size} searches ended within its tolerance, and its "
        f"success_rate promises {rate:.1%}; {advice}",
    )


def declared_rate(finder: MinFinder) -> None:
    rate = finder.success_rate
    require(0 < rate <= 1, f"success_rate is {rate}; declare a share above 0 and at most 1")


def finds_the_nearest(finder: MinFinder) -> None:
    searches = [_search(finder, rows(50), rows(count, seed=1)) for count in (3, 4, 5, 8)]
    _require_nearest(finder, searches, "mend the search, or declare its tolerance and success_rate")


def finds_k_in_order(finder: MinFinder) -> None:
    for count in (3, 6):
        search = _search(finder, rows(30), rows(count, seed=1), k=3)
        _require_nearest(finder, [search], "return the k nearest, nearest first")


def many_references(finder: MinFinder) -> None:
    """Nearest neighbours search whole tables, where k-means searches a few centroids."""
    for queries, references, k in [(20, 20, 1), (40, 100, 1), (3, 12, 9)]:
        with may_refuse(f"{references} references"):
            search = _search(finder, rows(queries), rows(references, seed=1), k)
        _require_nearest(finder, [search], f"search all {references} references")


def many_queries(finder: MinFinder) -> None:
    search = _search(finder, rows(600), rows(2, seed=1))
    _require_nearest(finder, [search], "give each of 600 queries its own search")


def reads_the_outcomes(finder: MinFinder) -> None:
    """With noise for distances, a finder does no better than chance.

    The references lie on a circle about the data's centre, so their norms give no hint. The
    finder's own circuits run truly, lest noise hide what it has read.
    """
    encoder, estimator = _parts(finder, None)
    if not estimator.runs_circuits:
        raise Inapplicable("it accepts only estimators that run no circuits")
    turns = np.arange(8) * np.pi / 4
    references, truth = np.c_[np.cos(turns), np.sin(turns)], np.arange(48) % 8
    pairs = pair_up(encoder, references[truth], references)
    for shots in (None, 8 * 256):
        source = open_source(estimator, pairs, shots, counted(NoiseExecutor()))
        found = np.asarray(finder.find(source, 1, counted().at("minimum")))
        require(
            not too_often(found.ravel() == truth, 1 / 8),
            f"it found {np.mean(found.ravel() == truth):.0%} of the nearest among 8 when the "
            "executor returned noise; choose by source.squared, never by the rows or their states",
        )


def no_padding_index(finder: MinFinder) -> None:
    """Far queries make a padding of zeros the least; noise makes any address likely."""
    for count in (3, 5):
        _search(finder, rows(8) + 20, rows(count))
        for executor in (NoiseExecutor(), FixedExecutor(-1)):
            _search(finder, rows(8), rows(count), shots=64, executor=executor)


def ties(finder: MinFinder) -> None:
    references = rows(3)[[0, 1, 1, 2, 2]]
    search = _search(finder, references[[1, 3]] + 0.01, references)
    if finder.success_rate < 1 or np.any(finder.tolerance(search.source)):
        raise Inapplicable("it declares a tolerance or a success_rate, so either may win a tie")
    require(
        search.found.ravel().tolist() == [1, 3],
        "of two equal distances, the lower index must win; see source.tie and source.smallest",
    )


def equal_distances(finder: MinFinder) -> None:
    for shots in (None, 300):
        _search(finder, np.ones((2, 2)), np.ones((3, 2)), shots=shots)


def _sampled(finder: MinFinder, distance: str | None) -> None:
    search = _search(finder, rows(40), rows(3, seed=1), shots=3 * 2**14, distance=distance)
    advice = "the misses are too large for shot noise, so sample the source before choosing"
    _require_nearest(finder, [search], advice)


def sampled_distances(finder: MinFinder) -> None:
    _sampled(finder, None)


def shots_aimed_at_rows(finder: MinFinder) -> None:
    _sampled(finder, "hadamard:layout=row")


def budget(finder: MinFinder) -> None:
    advice = "ask source.sample for no more than source.remaining, over all rounds"
    for shots in (3, 10, 1000):
        try:
            runner = _search(finder, rows(5), rows(3), shots=shots).runner
        except QkError as error:
            raise Fault(f"with {shots} shots a query, {error}; {advice}") from error
        spent = runner.cost.shots_by_purpose.get("distances", 0)
        require(spent <= 5 * shots, f"it spent {spent} shots of {5 * shots}; {advice}")


def ledger(finder: MinFinder) -> None:
    runner = _search(finder, rows(4), rows(3), shots=300).runner
    require_true_ledger(runner.executor, runner.cost)


def worst_case(finder: MinFinder) -> None:
    data = rows(6), rows(5)
    real = _search(finder, *data, shots=500).runner.cost
    worst = _search(finder.worst_case(), *data, shots=500, executor=NoiseExecutor()).runner.cost
    require_bound(worst, real, "find")


def seeds(finder: MinFinder) -> None:
    """Many queries and close references, so that even slight randomness changes a choice."""
    first, second = (_search(finder, rows(200), rows(4) / 8, shots=40) for _ in range(2))
    require(
        np.array_equal(first.found, second.found) and first.runner.cost == second.runner.cost,
        "one seed gave two results; draw from runner.rng(), and keep no state between runs",
    )


def batch_of_one(finder: MinFinder) -> None:
    for (queries, references), shots in product([(1, 1), (1, 2), (2, 1)], (None, 100)):
        _search(finder, rows(queries), rows(references, seed=1), shots=shots)


def inputs_unchanged(finder: MinFinder) -> None:
    for k in (1, 2):
        search = _search(finder, rows(4), rows(3), k)
        require(
            np.array_equal(search.source.squared, search.evenly(None).squared),
            "source.squared, which users get with the indices, no longer holds the estimates; "
            "sample the source, and mask or round a copy",
        )


CHECKS = (
    declared_rate,
    finds_the_nearest,
    finds_k_in_order,
    many_references,
    many_queries,
    reads_the_outcomes,
    no_padding_index,
    ties,
    equal_distances,
    sampled_distances,
    shots_aimed_at_rows,
    budget,
    ledger,
    worst_case,
    seeds,
    batch_of_one,
    inputs_unchanged,
)
