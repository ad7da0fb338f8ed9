"""What to tell a user whose δ, or whose farthest row, does not suit the rest of the rows."""

import warnings

import numpy as np

from qkcore import Floats, QkWarning

_FAR = 10  # radii, at which one row multiplies the cost of q-means by a hundred


def _radius(norms: Floats) -> float:
    """The norm within which nine rows in ten lie."""
    return float(np.quantile(norms, 0.9, method="lower"))


def far_row(norms: Floats) -> str | None:
    """Advice, if the largest norm, which sizes the circuits of q-means, is far beyond the rest."""
    radius = _radius(norms)
    if not 0 < _FAR * radius < norms.max():
        return None
    ratio = f"{norms.max() / radius:,.0f} times as far out as nine rows in ten"
    return f"the farthest row sets that, and lies {ratio}, so check it or leave it out"


def warn_of_large_delta(delta: float, rows: Floats) -> None:
    """Warn if centroids may be off by half of the data's radius or more."""
    radius = _radius(np.linalg.norm(rows - np.median(rows, axis=0), axis=1))
    if 0 < radius < delta:
        fitting = min(radius, radius**2) / 4  # δ is a distance, and a squared one too
        warnings.warn(
            f"delta is {delta:g}, and nine rows in ten lie within {radius:.2g} of the centre, so "
            f"the centroids may be mostly noise; use a delta below {fitting:.1g}",
            QkWarning,
            stacklevel=1,
        )
