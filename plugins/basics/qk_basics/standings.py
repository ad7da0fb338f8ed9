"""The references that are still in a race, with each one's likely distance."""

from typing import Self

import numpy as np

from qk_basics.allocation import DECIDED, EDGE_WIDTH, margin_weights
from qkcore import Distances, DistanceSource, Floats, Ints

_DOUBT = 2.0  # standard errors by which the first estimates may have put the edge too near
_PRIOR = 1.5  # the weight of the norms' difference; results are level from 1 to 2
_STRIDE = 7


class Standings:
    """Arrays of (queries, runners). `units` holds each runner's place in the flattened source."""

    def __init__(self, source: DistanceSource, k: int, units: Ints) -> None:
        self._source = source
        self._k = k
        self.units = units
        self._low, self._high = (_at(bound, units) for bound in source.bounds())
        squared, stderr = _at(source.squared, units), _at(source.stderr, units)
        self._distance, self._error = _likely(squared, stderr, self._low, self._high)

    @classmethod
    def of_all(cls, source: DistanceSource, k: int) -> Self:
        return cls(source, k, np.arange(source.squared.size).reshape(source.shape))

    @classmethod
    def of_hopefuls(cls, source: DistanceSource, k: int) -> Self:
        """Leave out the references that the estimates so far put far beyond the k-th place."""
        upper = _DOUBT * source.stderr
        upper += source.squared
        upper.partition(k, axis=1)
        edge = np.maximum(upper[:, k : k + 1], 0)
        lower = -DECIDED * source.stderr
        lower += source.squared
        hopeful = lower <= edge + source.rounding(edge)
        most = max(k + 1, int(np.count_nonzero(hopeful, axis=1).max()))
        if 2 * most > source.shape[1]:
            return cls.of_all(source, k)
        return cls(source, k, _least(lower, most))

    def claims(self, rows: Ints, most: int | None = None) -> tuple[Ints, Floats]:
        """The flat places of these queries' undecided runners, and each one's claim on shots.

        With `most`, only about that many are given: those with the strongest claims.
        """
        live = rows if len(rows) < len(self.units) else slice(None)
        distance, error = self._distance[live], self._error[live]
        edge = self._edge(distance)
        gap = distance - edge
        np.abs(gap, out=gap)
        reach = DECIDED if most is None or most >= gap.size else _reach(gap, error, most)
        places = np.flatnonzero((gap < reach * error) & (self._low[live] <= edge**2))
        weights = margin_weights(gap.take(places) / error.take(places), EDGE_WIDTH)
        if live is rows:
            row, runner = np.divmod(places, gap.shape[1])
            places = rows[row] * gap.shape[1] + runner
        return places, weights

    def update(self, places: Ints) -> None:
        """Take in the source's new estimates of these runners."""
        units = self.units.take(places)
        squared, stderr = self._source.squared.take(units), self._source.stderr.take(units)
        distance, error = _likely(squared, stderr, self._low.take(places), self._high.take(places))
        self._distance.ravel()[places] = distance
        self._error.ravel()[places] = error

    def leaders(self) -> Ints:
        """The k references of each query that are likely nearest, in the order of their numbers."""
        runners = self._source.smallest(self._k, self._distance * abs(self._distance))
        return np.sort(np.take_along_axis(self.units, runners, axis=1) % self._source.shape[1])

    def _edge(self, distance: Floats) -> Floats:
        """Midway between each query's k-th place and the next."""
        ranked = np.partition(distance, self._k, axis=1)
        return np.asarray((ranked[:, : self._k].max(axis=1) + ranked[:, self._k]) / 2)[:, None]


def _reach(gap: Floats, error: Floats, count: int) -> float:
    """The margin, in standard errors, that about `count` pairs are within, judged from a sample."""
    gap, error = gap.ravel()[::_STRIDE], error.ravel()[::_STRIDE]
    margin = np.divide(gap, error, out=np.full(len(gap), np.inf), where=error > 0)
    margin.partition(count // _STRIDE)
    return float(np.clip(margin[count // _STRIDE], EDGE_WIDTH / 2, DECIDED))


def _at(values: Floats, units: Ints) -> Floats:
    return np.ascontiguousarray(values) if values.shape == units.shape else values.take(units)


def _least(values: Floats, count: int) -> Ints:
    """The flat places of each row's `count` least values, in rising order of place."""
    columns = np.sort(np.argpartition(values, count - 1, axis=1)[:, :count])
    return np.asarray(columns + np.arange(0, values.size, values.shape[1])[:, None])


def _likely(squared: Floats, stderr: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """Distances, as the estimates and the bounds together suggest them, with their errors."""
    distance, error, relative = Distances(squared, stderr).roots(low, high)
    # While counts are few, rows of unequal norms are probably farther apart than they read.
    return distance + _PRIOR * relative**2 * np.sqrt(np.maximum(low, 0)), error
