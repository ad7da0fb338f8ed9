"""The classical rival of the overlap tests: sampling coordinates by their squares, after Tang."""

from typing import Any

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from qkcore import Cost, DistanceEstimator, Distances, Encoder, Floats, Ints, Pairs, Runner

_HELD = 2**20  # amplitudes of the pairs that are sampled at a time


@frozen
class ClassicalSampling(DistanceEstimator):
    """A classical baseline: sample the query's coordinates by their squares, one for each shot.

    For unit vectors x and y, drawing i with probability xᵢ² makes yᵢ / xᵢ an unbiased estimate of
    their overlap s, with a variance of at most 1 − s²: that of one shot of the Hadamard test.
    """

    name = "classical-sampling"
    runs_circuits = False

    def refusal(self, encoder: Encoder) -> str | None:
        if encoder.real:
            return None
        return f"{self.name} samples real vectors, and the states of {encoder.name} are not real"

    def measure(
        self, pairs: Pairs, shots: Ints | None, runner: Runner, earlier: NDArray[Any] | None
    ) -> NDArray[Any]:
        """The sum of each pair's estimates, and their number. If exact, their expectation."""
        table, rng = pairs.table(), runner.rng()
        sums = np.empty(len(table.index))
        size = max(1, _HELD // table.values.shape[1])
        for start in range(0, len(sums), size):
            at = slice(start, start + size)
            query, reference = table.values[table.index[at].T]
            sums[at] = _summed(query, reference, None if shots is None else shots[at], rng)
        if shots is None:
            return np.column_stack([sums, np.ones_like(sums)])
        runner.book(Cost(classical_samples=int(shots.sum())))
        return np.column_stack([sums, shots])

    def read(self, pairs: Pairs, counts: NDArray[Any], exact: bool) -> Distances:
        samples = np.maximum(counts[..., 1], 1)
        overlap = counts[..., 0] / samples
        if exact:
            return pairs.distances(overlap)
        # A few samples can average 1 or more by chance, which must not pass for certainty.
        variance = np.minimum(np.maximum(1 - overlap**2, 0) + 2 / samples, 1)
        return pairs.distances(overlap, np.sqrt(variance / samples))


def _summed(
    query: Floats, reference: Floats, samples: Ints | None, rng: "np.random.Generator"
) -> Floats:
    if samples is None:
        return np.asarray(np.einsum("ij,ij->i", query, reference))
    chances = query**2
    drawn = rng.multinomial(samples, chances / chances.sum(axis=1, keepdims=True))
    ratios = np.divide(reference, query, out=np.zeros_like(query), where=(drawn > 0) & (query != 0))
    return np.asarray(np.einsum("ij,ij->i", drawn, ratios))
