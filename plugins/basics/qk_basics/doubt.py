"""What an estimate leaves open. The norms bound a distance, so only an angle is in doubt."""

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
        """Of each angle, along a new last axis: binomial if counts could give the estimate."""
        one = np.ones(self.low.shape)
        nearest = self.pairs.distances(one).squared
        reach = self.pairs.distances(-one * self.pairs.encoder.signed).squared - nearest
        share = _ratio(self.found.squared - nearest, reach)[..., None]
        error = np.maximum(abs(_ratio(self.found.stderr, reach)), 1e-30)[..., None]
        true = _ratio(self.span, reach)[..., None] * angles**2
        true += _ratio(self.low - nearest, reach)[..., None]
        true.clip(_TINY, 1 - 1e-15, out=true)

        shots = share * (1 - share) / error**2
        hits = share * shots - 0.5
        misses = (1 - share) * shots - 0.5
        log = np.log(true)
        log *= np.maximum(hits, 0)
        missed = np.log(1 - true)
        missed *= np.maximum(misses, 0)
        log += missed
        if (normal := np.minimum(hits, misses) < _NO_COUNT).any():
            log = np.where(normal, -0.5 * ((true - share) / error) ** 2, log)
        log -= log.max(axis=-1, keepdims=True)
        # Each angle stands for those around it, which an estimate may be sharper than.
        blur = np.gradient(angles) ** 2 * self.width[..., None] ** -2
        blur += 1
        log /= blur
        np.maximum(log, -50, out=log)
        return np.asarray(np.exp(log, dtype=np.float32), dtype=np.float64)  # the quicker exp

    def redraw(self, angles: Floats, weights: Floats, rng: "np.random.Generator") -> Floats:
        """Squared distances along a new last axis, given how common each of `angles` is."""
        points = _pick(self.likelihood(angles) * weights, rng)
        width = self.width[..., None]
        trust = 1 / (1 + (width / np.gradient(angles)[points]) ** 2)
        drawn = angles[points] + trust * (self.angle[..., None] - angles[points])
        drawn += width * np.sqrt(trust) * rng.standard_normal(points.shape)
        return np.asarray(self.low[..., None] + self.span[..., None] * drawn**2)


def _ratio(part: Floats, whole: Floats) -> Floats:
    with np.errstate(over="ignore"):
        return np.asarray((part / (whole + _TINY)).clip(-_HUGE, _HUGE))


def _pick(weights: Floats, rng: "np.random.Generator") -> Ints:
    """`_DRAWS` places along the last axis, in proportion to the weights, evenly spaced."""
    marks = np.cumsum(weights, axis=-1).reshape(-1, weights.shape[-1])
    marks *= _DRAWS / marks[:, -1:]
    marks += rng.random((len(marks), 1))
    passed = np.minimum(marks.astype(np.int32), _DRAWS)  # how many draws lie up to each mark
    passed[:, -1] = _DRAWS
    times = np.diff(passed, prepend=0).ravel()
    taken = np.flatnonzero(times > 0)
    places = (taken % marks.shape[1]).repeat(times[taken]).reshape(-1, _DRAWS)
    return np.asarray(rng.permuted(places, axis=1).reshape(*weights.shape[:-1], _DRAWS))
