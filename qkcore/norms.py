"""Outliers, loaded nearer the centre than they are, and put back by their norms.

A row keeps its direction, so the circuit still measures the angle between two rows. The law of
cosines then gives their distance at any norms.
"""

import numpy as np

from qkcore.operations import Floats


def with_norms(rows: Floats, norms: Floats, wanted: Floats) -> Floats:
    """The rows, which have these `norms`, each moved along its own direction to the norm wanted."""
    return np.asarray(rows * _ratio(wanted, norms)[:, None])


def at_true_norms(
    squared: Floats, loaded: tuple[Floats, Floats], true: tuple[Floats, Floats]
) -> Floats:
    """Squared distances between rows at their `true` norms, from those at the `loaded` ones."""
    stretch = _ratio(true[0], loaded[0]) * _ratio(true[1], loaded[1])
    across = squared - (loaded[0] - loaded[1]) ** 2
    return np.where(stretch == 1, squared, (true[0] - true[1]) ** 2 + stretch * across)


def _ratio(first: Floats, second: Floats) -> Floats:
    return np.asarray(np.divide(first, second, out=np.ones(np.shape(first)), where=second > 0))
