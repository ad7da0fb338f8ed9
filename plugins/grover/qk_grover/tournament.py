"""A knockout tournament of bit-string comparators."""

from itertools import pairwise

import numpy as np
from attrs import frozen

from qk_grover.circuits import is_less
from qk_grover.finder import MOST_BITS, IntegerFinder
from qkcore import Ints, Runner, option

_NOBODY = -1


@frozen
class Comparator(IntegerFinder):
    """Play a knockout tournament in which a comparator circuit decides each match."""

    name = "comparator"
    bits: int = option(
        12, "Bits of each value; a circuit has 5 qubits a bit.", low=1, high=MOST_BITS
    )
    shots: int = option(1, "Shots of each comparison, whose majority decides.", low=1, high=10**9)

    @property
    def _remedy(self) -> str:  # type: ignore[override]
        more = f"comparator:bits={self.bits},shots={9 * self.shots}"
        return f"on a noisy executor, use the min finder {more}"

    def _search(self, values: Ints, k: int, runner: Runner) -> Ints:
        rows = np.arange(len(values))[:, None]

        def play(first: Ints, second: Ints) -> Ints:
            """The winners. A tie goes to `first`, the lower index, and nobody never wins."""
            upset = is_less(
                values[rows, second], values[rows, first], self.bits, self.shots, runner
            )
            return np.where((first == _NOBODY) | (upset & (second != _NOBODY)), second, first)

        rounds = [np.tile(np.arange(values.shape[1]), (len(values), 1))]
        while (players := rounds[-1]).shape[1] > 1:
            paired = players.shape[1] // 2 * 2
            winners = play(players[:, 0:paired:2], players[:, 1:paired:2])
            if paired < players.shape[1]:
                winners = np.hstack([winners, players[:, paired:]])
                rounds[-1] = np.pad(players, [(0, 0), (0, 1)], constant_values=_NOBODY)
            rounds.append(winners)

        # The next smallest takes only a replay of the matches that the last winner played. All
        # rows run each one, walkover or not, so that the cost never depends on the outcomes.
        found = [rounds[-1].copy()]
        while len(found) < k:
            place = found[-1]
            rounds[0][rows, place] = _NOBODY
            for players, winners in pairwise(rounds):
                place = place // 2
                winners[rows, place] = play(players[rows, 2 * place], players[rows, 2 * place + 1])
            found.append(rounds[-1].copy())
        return np.hstack(found)
