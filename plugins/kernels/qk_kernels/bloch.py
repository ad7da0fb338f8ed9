"""Every qubit's Bloch vector, from three circuits a state: one each in the X, Y and Z bases."""

from itertools import pairwise
from typing import Self

import numpy as np
from attrs import frozen

from qkcore import Circuit, Encoder, Floats, Gate, Ints, Outcomes, Runner, Table

BASES = 3
_PHASE = np.array([0, -np.pi / 2, 0])  # P, then RY, turns X, Y and Z onto the measured axis
_PIECE = 2**16  # outcomes
_TILT = np.array([-np.pi / 2, -np.pi / 2, 0])


@frozen(eq=False)
class Bloch:
    """Estimated Pauli expectations as (states, bases, qubits), and how they err.

    The qubits of one basis share their shots, so their errors are correlated: `covariance` is
    (states, bases, qubits, qubits). `variance` is an unbiased estimate of each state's total.
    """

    means: Floats
    covariance: Floats
    variance: Floats

    @classmethod
    def measure(cls, encoder: Encoder, states: Floats, shots: Ints | None, runner: Runner) -> Self:
        """Run each state in each basis, for (states, bases) `shots` of 2 or more, or exactly."""
        qubits = encoder.qubits(states.shape[1])
        size = max(1, runner.batch_limit(qubits, exact=shots is None) // BASES)
        parts = []
        for start in range(0, len(states), size):
            held = slice(start, start + size)
            each = None if shots is None else shots[held].ravel()
            parts.append(_moments(runner.sample(_circuit(encoder, states[held]), each)))
        sums = np.concatenate(parts).reshape(len(states), BASES, qubits + 1, qubits + 1)
        total = sums[..., :1, :1]
        means = (sums / total)[..., 0, 1:]
        spread = sums[..., 1:, 1:] / total - means[..., :, None] * means[..., None, :]
        if shots is None:
            return cls(means, np.zeros_like(spread), np.zeros(len(states)))
        # As if two more shots had been random, so that unanimous shots do not pass for certainty.
        smoothed = (total * spread + 2 * np.eye(qubits)) / (total + 2)
        return cls(means, smoothed / total, np.einsum("sbii->s", spread / (total - 1)))

    def take(self, states: Ints) -> "Bloch":
        return Bloch(self.means[states], self.covariance[states], self.variance[states])

    def separation(self, others: "Bloch") -> tuple[Floats, Floats]:
        """|r − s|² between each of these states and each other one, and its variance.

        Shot noise adds its own variance to a squared difference, and that is taken off. With C the
        sum of the two covariances, the estimate's variance is 4(r − s)ᵀC(r − s) + 2 tr C².
        """
        r, s = _flat(self.means), _flat(others.means)
        squared = -2 * r @ s.T
        squared += (_squares(r) - self.variance)[:, None]
        squared += _squares(s) - others.variance
        if not self.covariance.any():
            return squared, np.zeros_like(squared)
        mine, theirs = _flat(self.covariance), _flat(others.covariance)
        trace = _squares(mine)[:, None] + 2 * mine @ theirs.T + _squares(theirs)
        along = self._along(others) + others._along(self).T
        # With estimates in place of r and s, `along` is too large by tr C² on average.
        return squared, 4 * np.maximum(along - trace, 0) + 2 * trace

    def _along(self, others: "Bloch") -> Floats:
        """(r − s)ᵀC(r − s) for every pair, where C is the covariance of r alone."""
        pulled = _flat(np.einsum("sbij,sbj->sbi", self.covariance, self.means))
        own = np.einsum("ij,ij->i", pulled, _flat(self.means))
        outer = _flat(others.means[..., :, None] * others.means[..., None, :])
        crossed = pulled @ _flat(others.means).T
        return np.asarray(own[:, None] - 2 * crossed + _flat(self.covariance) @ outer.T)


def _flat(array: Floats) -> Floats:
    return array.reshape(len(array), -1)


def _squares(rows: Floats) -> Floats:
    return np.asarray(np.einsum("ij,ij->i", rows, rows))


def _circuit(encoder: Encoder, states: Floats) -> Circuit:
    """A batch row for each state and basis."""
    register = tuple(range(encoder.qubits(states.shape[1])))
    state, basis = np.divmod(np.arange(BASES * len(states)), BASES)
    steps = [
        *encoder.prepare(register, Table(states, state[:, None]), ()),
        *(Gate("p", qubit, _PHASE[basis]) for qubit in register),
        *(Gate("ry", qubit, _TILT[basis]) for qubit in register),
    ]
    return Circuit(len(register), steps, register, len(state))


def _moments(seen: Outcomes) -> Floats:
    """For each circuit, the sum over shots of zzᵀ, where z is 1 and then each qubit's ±1."""
    bits, sums = seen.bits, np.zeros((seen.batch, seen.width + 1, seen.width + 1))
    # A circuit has up to millions of outcomes, so they go through matrix products in pieces.
    starts = np.union1d(seen.rows.searchsorted(range(seen.batch)), range(0, len(bits), _PIECE))
    for start, stop in pairwise([*starts, len(bits)]):
        signs = np.ones((stop - start, seen.width + 1))
        signs[:, 1:] -= 2 * bits[start:stop]
        sums[seen.rows[start]] += (signs.T * seen.counts[start:stop]) @ signs
    return sums
