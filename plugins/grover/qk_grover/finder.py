"""What the finders share: distances become integers, and circuits search those."""

import warnings
from abc import abstractmethod
from collections.abc import Callable
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from qkcore import Cost, DistanceSource, Floats, InputError, Ints, MinFinder, QkWarning, Runner

MOST_BITS = 62  # of an integer that a circuit loads
_MANY_MISSES = 0.05  # the share of one step's searches
_FAR = 30  # times the usual upper bound on a distance; tidy tables stay well below it


class IntegerFinder(MinFinder):
    """A finder whose circuits search integers of `bits` bits."""

    bits: int
    approximate = True
    _remedy = "on a noisy executor, use the min finder comparator:shots=9"

    def find(self, source: DistanceSource, k: int, runner: Runner) -> Ints:
        source.sample_evenly()
        values = levels(source, self.bits)
        found = self.search(values, k, runner)
        self._report_misses(values, found, runner)
        return found

    def _report_misses(self, values: Ints, found: Ints, runner: Runner) -> None:
        """Book the lists on which sorting disagrees with the circuits, whose answer stands."""
        least = np.sort(values, axis=1)[:, : found.shape[1]]
        chosen = np.sort(np.take_along_axis(values, found, axis=1), axis=1)
        missed = int(np.count_nonzero((chosen != least).any(axis=1)))
        runner.book(Cost(searches=len(values), missed_searches=missed))
        if missed > _MANY_MISSES * len(values):
            # With no count in it, the text is the same in every step, and so is shown once.
            problem = f"over {_MANY_MISSES:.0%} of a step's searches by {self.name} missed"
            warnings.warn(f"{problem} the minimum; {self._remedy}", QkWarning, stacklevel=1)

    def tolerance(self, source: DistanceSource) -> Floats:
        """How far each squared distance lies above the least that has the same integer."""
        share = np.clip((levels(source, self.bits) - 0.5) / 2.0**self.bits, 0, 1 - 1e-15)
        least: Floats = (_knee(source) * share / (1 - share)) ** 2
        return np.maximum(source.squared - least, 0)

    def search(self, lists: ArrayLike, k: int, runner: Runner) -> Ints:
        """The places of the k smallest in each row of integers, smallest first, as (rows, k)."""
        values = np.asarray(lists)
        if values.ndim != 2 or not values.size or values.dtype.kind not in "iu":
            raise InputError("lists must be integers, with the shape (lists, values)")
        if (values < 0).any() or (values >= 2**self.bits).any():
            raise InputError(f"{self.bits} bits hold integers from 0 to {2**self.bits - 1:,}")
        if isinstance(k, bool) or not isinstance(k, Integral) or not 1 <= k <= values.shape[1]:
            raise InputError(f"k must be a whole number from 1 to {values.shape[1]}, not {k!r}")
        return self._search(values.astype(np.int64), k, runner)

    @abstractmethod
    def _search(self, values: Ints, k: int, runner: Runner) -> Ints:
        """As `search`, on checked arguments."""


def levels(source: DistanceSource, bits: int) -> Ints:
    """Each distance d as the integer nearest to 2^bits · d / (d + knee).

    The map keeps the order, clips nothing, and is finest for near neighbours.
    """
    squared = source.squared
    distance = np.sqrt(np.where(squared < source.rounding(squared), 0, np.maximum(squared, 0)))
    knee = _knee(source)
    nearest = np.rint((1 - knee / (distance + knee)) * 2.0**bits).astype(np.int64)
    return np.asarray(np.minimum(nearest, 2**bits - 1))


def _knee(source: DistanceSource) -> Floats:
    """A quarter of each row's mean upper bound, so that no estimate has a say in the scale.

    Far references are left out of the mean, or one of them would give all others the integer 0.
    """
    upper = np.sqrt(np.maximum(np.broadcast_to(source.bounds()[1], source.shape), 0))
    quartile = np.quantile(upper, 0.25, axis=1, keepdims=True, method="lower")
    near = upper <= _FAR * np.maximum(quartile, np.median(quartile))
    knee = (upper * near).sum(axis=1, keepdims=True) / near.sum(axis=1, keepdims=True) / 4
    return np.where(knee > 0, knee, 1.0)  # 0 where every row is the same point


def one_by_one(least: Callable[[Ints], Ints], values: Ints, k: int) -> Ints:
    """The k smallest, by k searches. A winner leaves its list, so it cannot win again."""
    rows = np.arange(len(values))
    left, found = np.broadcast_to(np.arange(values.shape[1]), values.shape), []
    for _ in range(k):
        alone = left.shape[1] == 1
        place = np.zeros_like(rows) if alone else least(values[rows[:, None], left])
        found.append(left[rows, place])
        left = left[np.arange(left.shape[1]) != place[:, None]].reshape(len(rows), -1)
    return np.stack(found, axis=1)
