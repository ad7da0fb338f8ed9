"""The distance behind the projected kernel of Huang et al."""

import sys
from typing import Any

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from qk_kernels.bloch import BASES, Bloch
from qkcore import (
    DistanceEstimator,
    Distances,
    Encoder,
    InputError,
    Ints,
    Pairs,
    Runner,
    require_memory,
)

_BYTES = 120  # for each pair, as all are held at once
_LEAST_SHOTS = 2  # of a circuit; one shot tells nothing of its own noise


@frozen
class Projected(DistanceEstimator):
    """Measure each row's qubits in X, Y and Z, and compare the Bloch vectors: 3 circuits a row.

    The squared distance is the mean over qubits of |r − s|² / 4, from 0 to 1. For a state of one
    qubit, that is 1 − fidelity.
    """

    name = "projected"
    metric = "projected"
    most_pairs = sys.maxsize  # each further chunk of queries would measure the references again

    def refusal(self, encoder: Encoder) -> str | None:
        if encoder.real or encoder.metric == "euclidean":
            return (
                "projected compares states qubit by qubit, which cannot give the "
                f"{encoder.metric} distance of {encoder.name}"
            )
        if encoder.postselected or encoder.per_reference:
            return f"projected needs one sure state a row, which {encoder.name} does not give"
        return None

    def adapt(self, pairs: Pairs, shots: int | None, runner: Runner) -> "Projected":
        rows, columns = pairs.query.size, pairs.reference.size
        what = f"a projected matrix of {rows:,} × {columns:,}"
        require_memory(_BYTES * rows * columns, what, "use a sample of the rows (--sample N)")
        return self

    def measure(
        self, pairs: Pairs, shots: Ints | None, runner: Runner, earlier: NDArray[Any] | None
    ) -> NDArray[Any]:
        """Each pair's weight w, then w times its estimate, then w² times that one's variance.

        These add up over calls to a weighted mean. All circuits share the call's shots equally.
        """
        queries, query = _distinct(pairs.query)
        references, reference = _distinct(pairs.reference)
        rows = np.union1d(queries, references)
        counts = np.zeros((*pairs.shape, 3))
        each = None if shots is None else _shares(int(shots.sum()), len(rows))
        if each is not None and each.min() < _LEAST_SHOTS:
            if earlier is not None:
                return counts.reshape(-1, 3)
            raise InputError(
                f"projected runs {each.size:,} circuits here, and {each.sum():,} shots cannot give "
                f"them {_LEAST_SHOTS} each; give more shots"
            )
        bloch = Bloch.measure(pairs.encoder, pairs.states[rows], each, runner)
        mine, theirs = (bloch.take(rows.searchsorted(side)) for side in (queries, references))
        squared, variance = mine.separation(theirs)
        weight = 1 if each is None else each.mean()
        widest = 4 * bloch.means.shape[-1]
        counts[..., 0] = weight
        counts[..., 1] = squared[query, reference] * (weight / widest)
        counts[..., 2] = variance[query, reference] * (weight / widest) ** 2
        return counts.reshape(-1, 3)

    def read(self, pairs: Pairs, counts: NDArray[Any], exact: bool) -> Distances:
        weight, total, variance = np.moveaxis(counts, -1, 0)
        known = weight > 0
        squared = np.divide(total, weight, out=np.full(weight.shape, 0.5), where=known)
        stderr = np.divide(np.sqrt(variance), weight, out=np.full(weight.shape, 0.5), where=known)
        return Distances(squared, stderr)


def _distinct(rows: Ints) -> tuple[Ints, Ints]:
    """The row numbers that occur, and the place of each of `rows` among those."""
    occurs = np.bincount(rows.ravel()) > 0
    return np.flatnonzero(occurs), (np.cumsum(occurs) - 1)[rows]


def _shares(total: int, rows: int) -> Ints:
    """All of the shots, spread evenly over (rows, bases)."""
    each, spare = divmod(total, rows * BASES)
    return each + (np.arange(rows * BASES) < spare).reshape(rows, BASES)
