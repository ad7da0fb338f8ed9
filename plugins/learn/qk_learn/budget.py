"""k-means on one budget of shots for the whole fit."""

from collections.abc import Callable
from typing import Self

import numpy as np
from attrs import define, evolve

from qk_learn.evidence import Evidence
from qk_learn.lloyd import Lloyd, Run, Step
from qk_learn.seeding import Seeder
from qkcore import (
    DistanceEstimator,
    Floats,
    InputError,
    Ints,
    NullExecutor,
    Pairs,
    Pipeline,
    Runner,
    allocate_shots,
)

_CLOSING = 2  # calls after the last move, which settle the labels
_LATE = 3  # calls at the end that get more shots
_LATE_SHARE = 4  # the shots of each of those, against an earlier one's; level from 2.5 to 6
_SEEDING_SHARE = 0.1  # of a start's budget, for q-means++
_QUANTA = 25  # in a pair's mean share; shots come in whole quanta, which a device packs well


def _shots_of(pipeline: Pipeline, work: Callable[[Pipeline], object]) -> int:
    """The shots that `work` would take, found before anything is paid."""
    null = NullExecutor()
    idle = pipeline.replace(runner=Runner(null, 0))
    return sum(call.shots for call in null.trace(lambda: work(idle)))


def _least_start(rows: int, k: int, seeding: bool) -> int:
    """The shots that measure each pair of one start once, with any seeding."""
    return rows * (k + seeding * (k - 1))


@define(eq=False)
class Budget:
    """The starts of one fit, and the shots `left` to them. Each step is one executor call."""

    lloyd: Lloyd
    estimator: DistanceEstimator
    left: int
    k: int
    seeding: bool

    @classmethod
    def of(cls, lloyd: Lloyd, total: int, k: int, starts: int, seeding: bool) -> Self:
        """Refuse what cannot keep to the budget, then calibrate within it."""
        pipeline, rows = lloyd.pipeline, lloyd.rows
        _check_parts(lloyd, k)
        encoder = pipeline.encoder.for_features(rows.shape[1])
        pairs = Pairs.of(encoder, encoder.fit(rows), rows, rows[:k])

        def adapt(parts: Pipeline) -> DistanceEstimator:
            each = max(k, total // len(rows) // (lloyd.max_iter + _CLOSING))
            return parts.distance.adapt(pairs, each, parts.runner.at("calibration"))

        least = _shots_of(pipeline, adapt) + starts * _least_start(len(rows), k, seeding)
        if total < least:
            raise InputError(
                f"total_shots={total:,} cannot measure each row against each centroid once in "
                f"each start, with any seeding and calibration; give {least:,} or more"
            )
        pipeline.warn_of_bias()
        estimator = adapt(pipeline)
        return cls(lloyd, estimator, total - pipeline.cost.shots, k, seeding)

    def seeder(self, starts_left: int) -> Seeder:
        """For q-means++: measures each row against the newest centroid alone, in one call."""
        pipeline = self.lloyd.pipeline.replace(runner=self.lloyd.pipeline.runner.at("seeding"))
        pairs = len(self.lloyd.rows) * max(1, self.k - 1)
        each = max(1, int(_SEEDING_SHARE * (self.left // starts_left)) // pairs)
        least: Floats | float = np.inf

        def least_squared(rows: Floats, centers: Floats) -> Floats:
            nonlocal least
            newest = Evidence(pipeline, self.estimator, rows, centers[-1:])
            newest.measure(np.full((len(rows), 1), each))
            self.left -= len(rows) * each
            least = np.minimum(least, newest.distances()[0][:, 0] ** 2)
            return np.array(least)

        return least_squared

    def run(self, centers: Floats, starts_left: int) -> Run:
        """One start. What it leaves unspent goes to the later ones."""
        lloyd = self.lloyd
        evidence = Evidence(lloyd.pipeline, self.estimator, lloyd.rows, centers)
        granted = left = self._granted(starts_left)
        shares = self._shares()
        moves = min(lloyd.max_iter, max(1, len(shares) - _CLOSING))
        quantum = max(1, left // (len(lloyd.rows) * self.k) // _QUANTA)
        # Only the Euclidean inertia follows from the labels. Another takes the last call.
        measuring = lloyd.pipeline.metric != "euclidean" and len(shares) > moves
        history: list[Step] = []
        for call in range(len(shares) - measuring):
            quanta = int(left * shares[call] / shares[call:].sum()) // quantum
            aimed = quantum * (self._aimed(evidence, quanta) if call else self._even(quanta))
            if shots := int(aimed.sum()):
                evidence.measure(aimed)
            left -= shots
            if call < moves:
                step = lloyd.step(evidence.centers, evidence.nearest(judged=False), shots)
                history.append(evolve(step, nearest=None))
                evidence.move(lloyd.move(step), settling=call >= len(shares) - _LATE - 1)
                if np.array_equal(evidence.centers, step.centers) and not evidence.weights().any():
                    break
        nearest = evidence.nearest(judged=True)
        if measuring and (each := left // len(lloyd.rows)):
            nearest = evidence.measured_afresh(nearest, each)
            left -= each * len(lloyd.rows)
        self.left -= granted - left
        closing_shots = granted - left - sum(step.shots for step in history)
        final = lloyd.step(evidence.centers, nearest, closing_shots)
        return Run(tuple(history), final, final)

    def _granted(self, starts_left: int) -> int:
        """A start's even share of what is left, if that leaves the later ones their least."""
        rows = len(self.lloyd.rows)
        reserved = (starts_left - 1) * _least_start(rows, self.k, self.seeding)
        return max(rows * self.k, min(self.left // starts_left, self.left - reserved))

    def _shares(self) -> Floats:
        """Each call's part of a start's shots. Seeding and calibration replace up to half."""
        most = self.lloyd.max_iter + _CLOSING
        others = self.estimator.calibrated + self.seeding * (self.k - 1)
        shares = np.ones(max(most - others, most // 2))
        shares[-_LATE:] = _LATE_SHARE
        return shares

    def _even(self, quanta: int) -> Ints:
        shape = len(self.lloyd.rows), self.k
        return np.full(shape, max(1, quanta // (shape[0] * shape[1])))

    def _aimed(self, evidence: Evidence, quanta: int) -> Ints:
        """Share whole quanta by the min finder's weights. With all decided, none is spent."""
        weights = evidence.weights()
        if not weights.any():
            return np.zeros(weights.shape, dtype=np.int64)
        return allocate_shots(quanta, weights, self.lloyd.pipeline.runner.rng())


class LongestBudget(Budget):
    """For dry runs: each start makes the most calls, with its shots spread over the most pairs."""

    def run(self, centers: Floats, starts_left: int) -> Run:
        lloyd = self.lloyd
        # An estimator's own worst case may take more than the shots that it is given.
        runner = evolve(lloyd.pipeline.runner, total_shots=None)
        evidence = Evidence(
            lloyd.pipeline.replace(runner=runner), self.estimator, lloyd.rows, centers
        )
        place = np.arange(len(lloyd.rows) * self.k).reshape(evidence.pairs.shape)
        left = self._granted(starts_left)
        self.left -= left
        for calls_left in range(len(self._shares()), 0, -1):
            if shots := -(-left // calls_left):
                each, spare = divmod(shots, place.size)
                evidence.measure(each + (place < spare))
                left -= shots
        step = lloyd.step(centers, evidence.nearest(judged=False), 0)
        return Run((step,), step, step)


def _check_parts(lloyd: Lloyd, k: int) -> None:
    pipeline = lloyd.pipeline
    if lloyd.shots == "exact":
        raise InputError("total_shots and shots='exact' exclude each other; give one of them")
    if pipeline.distance.unit != "pair":
        raise InputError(
            f"total_shots aims shots at single pairs, and {pipeline.distance.name} measures a "
            f"whole {pipeline.distance.unit} at once; use a pair estimator such as 'hadamard'"
        )
    if not pipeline.distance.scalable_counts:
        raise InputError(
            f"total_shots discounts old counts as the centroids move, and those of "
            f"{pipeline.distance.name} cannot be scaled; give shots instead"
        )
    if not pipeline.min_finder.allocates:
        name = pipeline.min_finder.name or type(pipeline.min_finder).__name__
        raise InputError(
            "total_shots aims the shots and compares the distances itself, so it cannot use the "
            f"min finder {name}; give shots instead"
        )
    labels = np.arange(len(lloyd.rows)) % k
    if _shots_of(pipeline, lambda idle: lloyd.update.move(lloyd.rows, labels, idle, lloyd.shots)):
        raise InputError(
            f"total_shots cannot cover the circuits of the update {lloyd.update.name}; use the "
            "update 'mean', or give shots instead"
        )
