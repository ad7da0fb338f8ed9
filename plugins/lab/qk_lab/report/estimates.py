"""A fair sample of a run's estimated distances, with the true ones. No circuit runs here.

The estimates that a run ends with would mislead: the winners won by reading low, and a min finder
stops measuring a pair once it reads high. So these come from each search's first round, which
measures every pair alike.
"""

import math
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from qkcore import DistanceEstimator, Distances, Floats, Ints, Listener, Pairs

MOST_PAIRS = 200


@attrs.frozen
class Estimate:
    """One pair's squared distance. The pairs with the lowest `lot` make a uniform sample."""

    lot: float
    true: float
    squared: float
    stderr: float


@attrs.define
class Estimates(Listener):
    """Up to `MOST_PAIRS` of the `total` pairs that were measured while it listened.

    Unless `comparable`, only a circuit knows the metric, and `true` is the Euclidean one.
    """

    sample: list[Estimate] = attrs.Factory(list)
    total: int = 0
    metric: str = "euclidean"
    comparable: bool = True
    _random: "np.random.Generator | None" = None

    def on_counts(
        self, estimator: DistanceEstimator, pairs: Pairs, counts: NDArray[Any], exact: bool
    ) -> None:
        if exact and not estimator.runs_circuits:  # Nothing was estimated.
            return
        lots, places = self._draw(math.prod(pairs.shape))
        if not len(lots):
            return
        at = np.unravel_index(places, pairs.shape)
        query, reference = np.broadcast_arrays(pairs.query, pairs.reference)
        chosen = pairs.select(query[at], reference[at])
        if estimator.unit == "pair":
            found = _read(estimator, chosen, counts[at], exact)
        else:  # a pair's estimate depends on the others of its circuit
            whole = _read(estimator, pairs, counts, exact)
            found = Distances(whole.squared[at], np.broadcast_to(whole.stderr, pairs.shape)[at])

        true = _true_squared(estimator, chosen)
        self.metric = estimator.metric or pairs.encoder.metric
        self.comparable = true is not None
        true = _euclidean(chosen) if true is None else true
        columns = np.broadcast_arrays(lots, true, found.squared, found.stderr)
        self.sample += [Estimate(*values) for values in np.column_stack(columns).tolist()]
        self.sample = sorted(self.sample, key=lambda each: each.lot)[:MOST_PAIRS]

    def _draw(self, count: int) -> tuple[Floats, Ints]:
        """Which of `count` further pairs enter the sample, and their lots."""
        self._random = random = self._random or np.random.default_rng(0)
        self.total += count
        # The lowest of `count` exponential lots, without drawing the others.
        left = count - np.arange(min(count, MOST_PAIRS))
        lots = np.cumsum(random.exponential(1 / left))
        if len(self.sample) == MOST_PAIRS:
            lots = lots[lots < self.sample[-1].lot]
        return lots, random.choice(count, len(lots), replace=False)


def _read(
    estimator: DistanceEstimator, pairs: Pairs, counts: NDArray[Any], exact: bool
) -> Distances:
    return estimator.read(pairs, counts, True) if exact else estimator.report(pairs, counts)


def _euclidean(pairs: Pairs) -> Floats:
    offsets = pairs.rows[pairs.query] - pairs.rows[pairs.reference]
    return np.asarray((offsets**2).sum(axis=1) * pairs.scale**2)


def _true_squared(estimator: DistanceEstimator, pairs: Pairs) -> Floats | None:
    """The run's own metric, where it can be had without a circuit."""
    encoder = pairs.encoder
    if estimator.metric is not None:
        return None
    if encoder.metric == "euclidean":
        return _euclidean(pairs)
    stated = encoder.true_squared(pairs.rows[pairs.query], pairs.rows[pairs.reference])
    if stated is not None or not encoder.real:
        return stated
    return pairs.distances(pairs.table().gather().prod(axis=1).sum(axis=1)).squared
