"""What the tests of |⟨x|y⟩|² share: states that keep an overlap's sign, and the way back."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from qkcore import (
    DistanceEstimator,
    Distances,
    Encoder,
    Floats,
    Ints,
    Operation,
    Pairs,
    Qubits,
    Table,
)

_ROUNDING = 1e-12
_REACH = 4  # standard errors, out to which the error bar of a square root holds


def states_of(pairs: Pairs) -> Table:
    """Each pair's two states. Where overlaps can be negative, x becomes (x, 1) / √2.

    The overlap s then becomes (s + 1) / 2, which is never negative, so squaring loses nothing.
    """
    table = pairs.table()
    if not (pairs.encoder.real and pairs.encoder.signed):
        return table
    longer = np.pad(table.values, [(0, 0), (0, 1)], constant_values=1)
    return Table(longer * np.sqrt(0.5), table.index)


def prepare(encoder: Encoder, register: Qubits, values: Floats, which: Ints) -> list[Operation]:
    """Operations that put the state ``values[which[row]]`` on `register` in each batch row."""
    return encoder.prepare(register, Table(values, which[:, None]), ())


def split(encoder: Encoder, register: Qubits) -> tuple[Qubits, Qubits]:
    """The qubits that hold the state, and those that must read 1 for it to be there."""
    held = len(register) - encoder.postselected
    return register[:held], register[held:]


def distances(pairs: Pairs, fidelity: Floats, error: Floats, resolution: float = 0.0) -> Distances:
    """Distances from the fidelities of `states_of`, and their standard errors."""
    # A reading below 0 by more than rounding is wrong by at least that much.
    error = np.maximum(error, -fidelity - _ROUNDING)
    if not pairs.encoder.real:
        return pairs.distances(fidelity, np.hypot(error, resolution))
    overlap, error = _root(np.maximum(fidelity, 0), error)
    if pairs.encoder.signed:
        overlap, error = 2 * overlap - 1, 2 * error
    return pairs.distances(overlap, np.hypot(error, resolution))


def reported(estimator: DistanceEstimator, pairs: Pairs, counts: NDArray[Any]) -> Distances:
    """Distances from the plain shares, with the smoothed shares' error bars, which are never 0."""
    smoothed = estimator.read(pairs, counts, False)
    if pairs.encoder.real:  # the root of a small share leans low, and smoothing offsets that
        return smoothed
    return Distances(estimator.read(pairs, counts, True).squared, smoothed.stderr)


def _root(value: Floats, error: Floats) -> tuple[Floats, Floats]:
    """√value, and the least bar such that z bars cover the roots of value ± z errors.

    That holds for z from 1 to `_REACH`. The usual error / 2√value is infinite at 0, and too
    short just above it, where the root falls away faster than its tangent.
    """
    root = np.sqrt(value)
    z = np.clip(np.divide(value, error, out=np.ones_like(value), where=error > 0), 1, _REACH)
    below = (root - np.sqrt(np.maximum(value - z * error, 0))) / z
    return root, np.maximum(below, np.sqrt(value + error) - root)
