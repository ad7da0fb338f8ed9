"""The minimum finder that aims its shots."""

import numpy as np
from attrs import frozen

from qk_basics.argmin import Argmin
from qk_basics.standings import Standings
from qkcore import DistanceSource, Ints, MinFinder, Runner, allocate_shots, option

# Up to this many references, none is dropped and no round thinned. Stored device runs rely on it.
_FEW = 1024
_SHRINK = 0.6  # of the pairs that may run, from round to round; at 0.5, results begin to fall
_PLENTY = 512  # shots a reference; on 100, thinning loses 2% of the true neighbours
_ROUNDS_TO_MERGE = 8  # with fewer, two rounds would spend over a quarter of the shots unaimed


@frozen
class Race(Argmin):
    """Give every pair a few shots, then spend the rest in rounds on the close calls.

    Each round's shots go to the pairs near the edge between the k-th place and the next, in
    whichever rows they are. A decided row gets no more, and the race ends when all are decided.
    """

    name = "race"
    rounds: int = option(8, "The most rounds, each of which is a call to the executor.", low=1)

    def find(self, source: DistanceSource, k: int, runner: Runner) -> Ints:
        if source.shots is None or k == source.shape[1] or self.rounds == 1:
            return Argmin.find(self, source, k, runner)
        # A thinned second round would still run most pairs, so it is one with the first.
        merged = 2 if _thinning(source) and self.rounds >= _ROUNDS_TO_MERGE else 1
        source.sample(max(1, merged * source.remaining // self.rounds // source.spent.size))
        chosen = self._later_rounds(source, k, runner, merged).leaders()
        order = source.smallest(k, np.take_along_axis(source.squared, chosen, axis=1))
        return np.take_along_axis(chosen, order, axis=1)

    def _later_rounds(
        self, source: DistanceSource, k: int, runner: Runner, first: int
    ) -> Standings:
        references, thinning = source.shape[1], _thinning(source)
        standings = (Standings.of_hopefuls if _crowded(source) else Standings.of_all)(source, k)
        rng, rows = runner.rng(), np.arange(source.shape[0])
        for done in range(first, self.rounds):
            most = len(rows) * max(int(references * _SHRINK**done), 16 * k + 64)
            places, weights = standings.claims(rows, most if thinning else None)
            if not len(places):
                break
            starts = places.searchsorted(rows * standings.units.shape[1])
            undecided = np.diff(starts, append=len(places)) > 0
            if not thinning:  # or a row's claims may only be waiting for a later round
                rows = rows[undecided]
            total = source.remaining // (self.rounds - done)
            if source.unit == "pair":
                shots = allocate_shots(total, weights, rng)
                places = places[_spend(source, standings.units.take(places), shots)]
            else:
                shots = allocate_shots(total, np.maximum.reduceat(weights, starts[undecided]), rng)
                places = standings.units[rows[_spend(source, rows, shots)]].ravel()
            standings.update(places)
        return standings

    def worst_case(self) -> MinFinder:
        return _NeverDecided(self.rounds)


@frozen
class _NeverDecided(Race):
    """Runs every pair that the shots can reach in every round, with very unequal shots."""

    def find(self, source: DistanceSource, k: int, runner: Runner) -> Ints:
        if source.shots is None or self.rounds == 1:
            return Argmin.find(self, source, k, runner)
        source.sample(max(1, source.remaining // self.rounds // source.spent.size))
        rank = np.arange(source.spent.size).reshape(source.spent.shape)
        for rounds_left in range(self.rounds - 1, 0, -1):
            total = source.remaining // rounds_left
            spare = max(0, total - rank.size)
            source.sample((rank < total) + allocate_shots(spare, 1 / (1 + rank), runner.rng()))
        return source.smallest(k)


def _crowded(source: DistanceSource) -> bool:
    return source.unit == "pair" and source.shape[1] > _FEW


def _thinning(source: DistanceSource) -> bool:
    """Whether each round runs only the strongest claims."""
    return _crowded(source) and (source.shots or 0) >= _PLENTY * source.shape[1]


def _spend(source: DistanceSource, units: Ints, shots: Ints) -> Ints:
    """Run the units that were dealt any shots, and say which of `units` those are."""
    paid = np.flatnonzero(shots > 0)
    if len(paid) == source.spent.size:
        source.sample(shots.reshape(source.spent.shape))
    else:
        source.sample_at(units[paid], shots[paid])
    return paid
