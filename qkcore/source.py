"""The distances that a min finder may sample, within its budget."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qkcore.discovery import create_first
from qkcore.errors import QkError
from qkcore.interfaces import ConfidenceEstimator, DistanceEstimator
from qkcore.ledger import Runner
from qkcore.operations import Floats, Ints
from qkcore.pairs import Distances, Pairs

_ROUNDING = 1e-14  # of an overlap; a distance's own relative rounding is taken as ten times it


class DistanceSource:
    """Estimates of (queries, references) squared distances, which sharpen as shots are spent.

    `squared` and `stderr` are the estimates so far, infinite where there is none. `shots` is the
    budget of one query, or None if exact; rows may share theirs, and `remaining` is what is left
    for all. `spent` is by unit: (queries, references) for pairs, or else (queries, 1).
    """

    def __init__(
        self,
        estimator: DistanceEstimator,
        pairs: Pairs,
        shots: int | None,
        runner: Runner,
        confidence: ConfidenceEstimator | None = None,
    ) -> None:
        self._confidence = confidence or create_first("confidence")
        self._estimator = estimator
        self._pairs = pairs
        self._runner = runner
        self._counts: NDArray[Any] | None = None
        self.shape = queries, references = pairs.shape
        self.unit = estimator.unit
        self.shots = shots
        self.remaining = (shots or 0) * queries
        self.spent: Ints = np.zeros((queries, references if self.unit == "pair" else 1), np.int64)
        self.squared: Floats = np.broadcast_to(np.inf, self.shape)
        self.stderr: Floats = self.squared
        itself = pairs.select(pairs.query, pairs.query)
        sensitivity = itself.distances(np.ones(itself.shape), 1.0).stderr
        self._floor = _ROUNDING * sensitivity * estimator.runs_circuits
        self._reach = np.sqrt(itself.bounds()[1]) / 2

    @cached_property
    def tie(self) -> float:
        """The rounding error of a typical query's distances. `rounding` gives each one's own."""
        return float(np.median(self.rounding(self._reach**2)))

    def rounding(self, squared: Floats) -> Floats:
        """How far rounding may have moved these (queries, n) values; nearer ones are tied."""
        size = np.where(np.isfinite(squared), abs(squared), 0)
        return np.asarray(self._floor + 10 * _ROUNDING * (size + self._reach * np.sqrt(size)))

    def bounds(self) -> tuple[Floats, Floats]:
        """The least and greatest value of each distance, known with no shots."""
        return self._pairs.bounds()

    def sample_evenly(self) -> None:
        """Spend what is left in equal shares, or get the exact values."""
        self.sample(None if self.shots is None else self.remaining // self.spent.size)

    def sample(self, shots: ArrayLike | None) -> None:
        """Spend these further shots, which broadcast to `spent`; None if exact."""
        if shots is None and self.shots is not None:
            raise QkError("the min finder asked for exact distances under a budget of shots")
        if shots is None:
            return self._measure(None, None)
        asked = np.broadcast_to(np.asarray(shots, dtype=np.int64), self.spent.shape).ravel()
        if asked.all():
            self._book(slice(None), asked)
            return self._measure(None, asked)
        self.squared, self.stderr = self.squared.copy(), self.stderr.copy()
        return self.sample_at(units := np.flatnonzero(asked), asked[units])

    def sample_at(self, units: Ints, shots: Ints) -> None:
        """Spend shots on a few distinct places of the flattened `spent`, and update in place."""
        if len(units):
            self._book(units, shots)
            self._measure(units, shots)

    def _book(self, units: Ints | slice, shots: Ints) -> None:
        if (total := int(shots.sum())) > self.remaining or shots.min() < 0:
            raise QkError(f"the min finder asked for {total} shots with {self.remaining} left")
        self.remaining -= total
        self.spent.ravel()[units] += shots

    def _measure(self, units: Ints | None, shots: Ints | None) -> None:
        pairs, earlier = self._pairs, self._counts
        if units is not None and self.unit == "pair":
            row, column = np.divmod(units, self.shape[1])
            pairs = pairs.select(pairs.query.take(row), pairs.reference.take(column))
        elif units is not None:
            pairs = pairs.select(pairs.query[units], pairs.reference)
        if units is not None and earlier is not None:
            earlier = earlier.reshape(self.spent.size, -1).take(units, 0).reshape(*pairs.shape, -1)
        counts = self._estimator.measure(pairs, shots, self._runner, earlier)
        counts = counts.reshape(*pairs.shape, -1)
        if units is None and earlier is None:
            self._runner.tell_counts(self._estimator, pairs, counts, shots is None)
        counts = counts if earlier is None else counts + earlier
        found = self._estimator.read(pairs, counts, shots is None)
        if units is None:
            self._counts, self.squared, self.stderr = counts, found.squared, found.stderr
            return
        if self._counts is None:
            self._counts = np.zeros((*self.shape, counts.shape[-1]), counts.dtype)
        held = [np.require(a, None, ["C", "W"]) for a in (self._counts, self.squared, self.stderr)]
        for old, new in zip(held, (counts, found.squared, found.stderr), strict=True):
            old.reshape(self.spent.size, -1)[units] = new.reshape(len(units), -1)
        self._counts, self.squared, self.stderr = held

    def reported(self, chosen: Ints | None = None) -> Distances:
        """The distances as users get them, unsmoothed and not below 0: all, or (queries, k)."""
        at: Any = ... if chosen is None else (np.arange(self.shape[0])[:, None], chosen)
        squared, stderr = self.squared[at], self.stderr[at]
        if self.shots is not None and self._counts is not None:
            if chosen is not None and self.unit == "pair":
                pairs = self._pairs.select(self._pairs.query, self._pairs.reference[0, chosen])
                plain = self._estimator.report(pairs, self._counts[at]).squared
            else:
                plain = self._estimator.report(self._pairs, self._counts).squared[at]
            squared = np.where(np.isfinite(squared), plain, squared)
        return Distances(np.where(squared > self.rounding(squared), squared, 0), stderr)

    def confidence(self, chosen: Ints) -> Floats:
        """For each query, the expected share of `chosen` that are truly among its nearest.

        Estimates with error bars need a confidence estimator. Without one, it is NaN.
        """
        if self.stderr.any():
            if self._confidence is None:
                return np.full(len(chosen), np.nan)
            found = Distances(self.squared, self.stderr)
            return np.asarray(self._confidence.of(self._pairs, found, chosen))
        edge = np.take_along_axis(self.squared, self.smallest(chosen.shape[1])[:, -1:], axis=1)
        right = np.take_along_axis(self.squared, chosen, axis=1) <= edge + 2 * self.rounding(edge)
        return np.asarray(right.mean(axis=1))

    def blurred(self, chosen: Ints) -> NDArray[np.bool_]:
        """Exact pairs that decide `chosen`, and lie too close for this frame to tell them apart."""
        edge = np.take_along_axis(self.squared, chosen, axis=1).max(axis=1, keepdims=True)
        close = self.squared <= edge + 2 * self.rounding(edge)
        lost = close & (self.squared < 1e4 * self._floor)
        if lost.any():  # rows of equal norms may be copies, which are rightly at 0
            lost &= self.bounds()[0] > (_ROUNDING * self._reach) ** 2
        return np.asarray(close & lost.any(axis=1, keepdims=True))

    def unmeasured(self) -> int:
        """How many queries have no count at all, as when post-selection discards every shot."""
        if self._counts is None:
            return self.shape[0]
        return int(np.count_nonzero(np.einsum("ijk->i", self._counts) == 0))

    def smallest(self, k: int, values: Floats | None = None) -> Ints:
        """The k smallest of each row of `values`, or of `squared`. Ties go to the lower index."""
        values = self.squared if values is None else values
        if k == 1:
            least = values.min(axis=1, keepdims=True)
            tied = values <= least + self.rounding(least)
            return np.asarray(tied.argmax(axis=1, keepdims=True))
        edge = np.partition(values, k - 1, axis=1)[:, k - 1 : k]
        width = np.count_nonzero(values <= edge + self.rounding(edge), axis=1).max()
        order = np.argpartition(values, max(k, width) - 1, axis=1)[:, : max(k, width)]
        order = np.take_along_axis(order, np.take_along_axis(values, order, 1).argsort(1), 1)
        ranked = np.take_along_axis(values, order, axis=1)
        rises = ranked[:, 1:] > ranked[:, :-1] + self.rounding(ranked[:, :-1])
        level = np.cumsum(np.pad(rises, [(0, 0), (1, 0)]), axis=1)
        return np.take_along_axis(order, np.lexsort((order, level))[:, :k], axis=1)
