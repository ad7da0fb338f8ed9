"""Step 1 of q-means: distances by phase estimation, with the median of several runs."""

import math
from itertools import count
from typing import Any

import numpy as np
from attrs import evolve, frozen
from numpy.typing import NDArray

from qk_qmeans.amplification import OverlapTest, overlap_span, qubits_of_test, refusal, some_of
from qk_qmeans.spread import far_row
from qkcore import (
    Circuit,
    DistanceEstimator,
    Distances,
    Encoder,
    Floats,
    InputError,
    Ints,
    Pairs,
    Runner,
    option,
)

_DEFAULT_BITS = 7
_MOST_BITS = 30
_HIT = 8 / math.pi**2  # the least chance that a run lands on a grid point next to the truth
_RISK = 0.01  # that any of a query's medians does not
_HELD = 2**22  # numbers in one array of counts


@frozen
class AmplitudeEstimation(DistanceEstimator):
    """Phase estimation on the Hadamard test's Grover operator, with the median of several runs."""

    name = "amplitude-estimation"
    scalable_counts = False  # Its counts are the outcomes of single runs.
    bits: int | None = option(
        None, "Qubits of the phase register; 7 unless delta is given.", low=1, high=_MOST_BITS
    )
    delta: float | None = option(
        None, "Use the bits that keep squared distances within δ/2 on the data.", low=1e-300
    )
    repeats: int | None = option(
        None, "Runs for each median; by default enough for 99% of queries.", low=1, high=1001
    )
    max_qubits: int = option(20, "Refuse a circuit wider than this, before any runs.", low=1)

    def __attrs_post_init__(self) -> None:
        if self.bits and self.delta:
            raise InputError("give bits or delta, not both")

    @property
    def resolution(self) -> float:
        return 2 * math.pi / self._grid

    @property
    def most_pairs(self) -> int:
        return _HELD // max(self.repeats or 0, 32)

    @property
    def _bits(self) -> int:
        return self.bits or _DEFAULT_BITS

    @property
    def _grid(self) -> int:
        return 1 << self._bits

    def refusal(self, encoder: Encoder) -> str | None:
        return refusal(self.name, encoder)

    def adapt(self, pairs: Pairs, shots: int | None, runner: Runner) -> "AmplitudeEstimation":
        bits = self._bits if self.delta is None else _bits_for(self.delta, pairs)
        qubits = bits + qubits_of_test(pairs.encoder, pairs.states)
        too_wide = qubits > self.max_qubits and not runner.executor.capabilities.unlimited
        if too_wide or bits > _MOST_BITS:
            if too_wide:
                limit = f"its max_qubits is {self.max_qubits}"
            else:
                limit = f"the phase can have at most {_MOST_BITS}"
            cause = "a larger delta or scaled features" if self.delta else "fewer bits"
            far = far_row(pairs.norms) if self.delta else None
            raise InputError(
                f"{self.name} would need {qubits} qubits on these rows, {bits} of them for the "
                f"phase, and {limit}; {far or f'use {cause}'}"
            )
        return evolve(self, bits=bits, delta=None, repeats=self._repeats(pairs))

    def measure(
        self, pairs: Pairs, shots: Ints | None, runner: Runner, earlier: NDArray[Any] | None
    ) -> NDArray[Any]:
        """A slot for each run: 1 + its folded outcome, or 0 until it is made.

        That is far smaller than a count for each outcome. If exact, one slot holds the median.
        """
        used = np.zeros(np.prod(pairs.shape), np.int64)
        repeats = 1 if shots is None else self._repeats(pairs)
        if earlier is not None:
            used, repeats = np.count_nonzero(earlier, axis=-1).ravel(), earlier.shape[-1]
        runs = np.minimum(1 if shots is None else shots, repeats - used)
        slots = np.zeros((len(used), repeats), np.int64)
        waiting = np.flatnonzero(runs)
        size = runner.batch_limit(self._bits, exact=shots is None)
        for start in range(0, len(waiting), size):
            at = waiting[start : start + size]
            circuit = self._circuit(some_of(pairs, at))
            if shots is None:
                slots[at, 0] = 1 + self._exact_median(circuit, runner)
                continue
            seen = runner.sample(circuit, runs[at], preparations=2 * self._grid - 1)
            # The outcomes above grid / 2 mirror those below it.
            outcome = seen.words[:, 0].astype(np.int64)
            folded = np.minimum(outcome, self._grid - outcome)
            slot = np.arange(repeats)
            which, slot = np.nonzero((slot >= used[at, None]) & (slot < (used + runs)[at, None]))
            slots[at[which], slot] = 1 + folded.repeat(seen.counts.astype(np.int64))
        return slots

    def read(self, pairs: Pairs, counts: NDArray[Any], exact: bool) -> Distances:
        runs = np.count_nonzero(counts, axis=-1)
        ranked = np.sort(counts, axis=-1)[..., ::-1] - 1
        overlaps = overlap_of(ranked, self._bits, pairs.encoder)

        def quantile(place: NDArray[Any]) -> Floats:
            at = np.clip(place, 0, np.maximum(runs - 1, 0)).astype(np.int64)
            return np.take_along_axis(overlaps, at[..., None], axis=-1)[..., 0]

        median = (quantile((runs - 1) // 2) + quantile(runs // 2)) / 2
        if exact:
            return pairs.distances(median, self.resolution)
        # The rank of the true median among n runs has a standard deviation of √n / 2.
        middle, reach = (runs - 1) / 2, np.sqrt(runs) / 2
        spread = (quantile(np.ceil(middle + reach)) - quantile(np.floor(middle - reach))) / 2
        # Under three runs, nothing outvotes a stray one, whose variance averages 1 / grid.
        variance = self.resolution**2 + spread**2 + (runs < 3) / self._grid
        return pairs.distances(median, np.sqrt(variance))

    def _repeats(self, pairs: Pairs) -> int:
        """The least odd number of runs whose majority misses rarely enough."""
        allowed = _RISK / pairs.shape[-1]
        return self.repeats or next(n for n in count(1, 2) if _majority_misses(n) <= allowed)

    def _circuit(self, pairs: Pairs) -> Circuit:
        table = pairs.table()
        test = OverlapTest.of(pairs.encoder, table)
        phase = tuple(range(len(test.qubits), len(test.qubits) + self._bits))
        return Circuit(phase[-1] + 1, test.phase_estimation(phase), phase, len(table.index))

    def _exact_median(self, circuit: Circuit, runner: Runner) -> Ints:
        """Each row's median outcome, once those above grid / 2 are added to their mirror images."""
        probabilities = runner.run(circuit, None)
        half = self._grid // 2
        folded = probabilities[:, : half + 1].copy()
        folded[:, 1:half] += probabilities[:, :half:-1]
        return np.asarray((folded.cumsum(axis=1) < 0.5).sum(axis=1))


def overlap_of(outcome: Ints, bits: int, encoder: Encoder) -> Floats:
    """The overlap that an outcome of the phase register stands for."""
    return np.asarray(1 - overlap_span(encoder) * np.sin(np.pi * outcome / 2**bits) ** 2)


def _bits_for(delta: float, pairs: Pairs) -> int:
    """The bits with which one grid step moves no squared distance by more than δ/2.

    Any two rows are allowed for, as a centroid can move as far out as a row. So a δ that passes
    when seeding starts does not fail in a later iteration.
    """
    norms = np.linspace(pairs.norms.min(), pairs.norms.max(), 8)
    same, apart = (pairs.encoder.squared(np.full((8, 8), s), norms[:, None], norms) for s in (1, 0))
    slope = float(abs(apart - same).max()) * pairs.unit * overlap_span(pairs.encoder)
    return max(1, math.ceil(math.log2(2 * math.pi * slope) - math.log2(delta))) if slope else 1


def _majority_misses(runs: int) -> float:
    hits = range(runs // 2 + 1)
    return sum(math.comb(runs, n) * _HIT**n * (1 - _HIT) ** (runs - n) for n in hits)
