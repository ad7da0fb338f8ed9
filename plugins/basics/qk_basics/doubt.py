"""What an estimate leaves open. The norms bound a distance, so only an angle is in doubt."""

from itertools import pairwise
from typing import Self

import numpy as np
from attrs import frozen

from qkcore import Distances, Floats, Ints, Pairs

_DRAWS = 16
_TINY = 1e-300
_HUGE = 1e6  # shares and errors are held below it, where the norms leave next to no room
_NO_COUNT = -0.4  # an estimate that implies fewer hits than this did not come from counting


@frozen(eq=False)
class Doubt:
    """Some pairs' estimates. A squared distance is low + span × angle², for an angle in [0, 1].

    `angle` and `width` are the estimate and its standard error on that scale.
    """

    pairs: Pairs
    found: Distances
    low: Floats
    span: Floats
    angle: Floats
    width: Floats

    @classmethod
    def of(cls, pairs: Pairs, found: Distances, rows: Ints, columns: Ints) -> Self:
        """The pairs at these places of a (queries, references) grid."""
        pairs = pairs.select(pairs.query[rows, 0], pairs.reference[0, columns])
        found = Distances(found.squared[rows, columns], found.stderr[rows, columns])
        low, high = pairs.bounds()
        span = high - low
        share = _ratio(found.squared - low, span)
        error = np.maximum(_ratio(found.stderr, span), 1e-30)
        root = np.sqrt(np.maximum(share, error / 2))  # below that, the root follows its tangent
        return cls(pairs, found, low, span, (root + share / root) / 2, error / root / 2)

    def likelihood(self, angles: Floats) -> Floats:
        """Of each angle, as (angles, pairs): binomial if counts could give the estimate."""
        one = np.ones(self.low.shape)
        nearest = self.pairs.distances(one).squared
        reach = self.pairs.distances(-one * self.pairs.encoder.signed).squared - nearest
        share = _ratio(self.found.squared - nearest, reach)
        error = np.maximum(abs(_ratio(self.found.stderr, reach)), 1e-30)
        true = np.outer(angles**2, _ratio(self.span, reach))
        true += _ratio(self.low - nearest, reach)
        true.clip(_TINY, 1 - 1e-15, out=true)

        log = _log_likelihood(true, share, error)
        log -= log.max(axis=0)
        # Each angle stands for those around it, which an estimate may be sharper than.
        blur = np.outer(np.gradient(angles) ** 2, self.width**-2, out=true)
        blur += 1
        log /= blur
        np.maximum(log, -50, out=log)
        return np.exp(log, dtype=np.float32, out=log)  # the quicker exp

    def redraw(self, angles: Floats, weights: Floats, rng: "np.random.Generator") -> Floats:
        """Squared distances as (pairs, draws), given how common each of `angles` is."""
        chances = self.likelihood(angles)
        chances *= weights[:, None]
        points = _pick(chances, rng)
        width = self.width[:, None]
        trust = 1 / (1 + (width / np.gradient(angles).take(points)) ** 2)
        drawn = angles.take(points)
        drawn += trust * (self.angle[:, None] - drawn)
        drawn += width * np.sqrt(trust) * rng.standard_normal(points.shape)
        return np.asarray(self.low[:, None] + self.span[:, None] * drawn**2)


def _log_likelihood(true: Floats, share: Floats, error: Floats) -> Floats:
    """Of each `true` share, from the counts that the estimated one and its error imply."""
    shots = share * (1 - share) / error**2
    hits = share * shots - 0.5
    misses = (1 - share) * shots - 0.5
    log = np.log(true)
    log *= np.maximum(hits, 0)
    missed = 1 - true
    np.log(missed, out=missed)
    missed *= np.maximum(misses, 0)
    log += missed
    normal = np.minimum(hits, misses) < _NO_COUNT
    log[:, normal] = -0.5 * ((true[:, normal] - share[normal]) / error[normal]) ** 2
    return np.asarray(log)


def _ratio(part: Floats, whole: Floats) -> Floats:
    with np.errstate(over="ignore"):
        return np.asarray((part / (whole + _TINY)).clip(-_HUGE, _HUGE))


def _pick(chances: Floats, rng: "np.random.Generator") -> Ints:
    """`_DRAWS` rows for each column, in proportion to its chances. It overwrites them.

    The draws are evenly spaced along the column's running total, and then shuffled.
    """
    marks, columns = chances, chances.shape[1]
    for above, row in pairwise(marks):  # several times as quick as a cumsum down columns
        row += above
    marks *= _DRAWS / marks[-1]
    marks += rng.random(columns)
    passed = marks[:-1].astype(np.int64)  # how many draws lie up to each mark
    np.minimum(passed, _DRAWS, out=passed)
    passed += (_DRAWS + 1) * np.arange(columns)
    between = np.bincount(passed.ravel(), minlength=(_DRAWS + 1) * columns)
    places = between.reshape(columns, -1)[:, :_DRAWS].cumsum(axis=1)
    return rng.permuted(places, axis=1, out=places)
