"""The weights by which shots go to the close calls, in a race and in a budgeted fit.

A pair's weight is a Gaussian of its margin, in standard errors, and 0 once the pair is decided.
A race takes the margin from the edge between the k-th place and the next. A budgeted fit, whose
discounted counts leave very unequal errors, takes it from the nearest reference. Journals of paid
runs hold the shots that follow from both, so neither may change.
"""

import numpy as np

from qkcore import Floats

DECIDED = 4.0  # A pair whose margin is this many standard errors gets no more shots.
EDGE_WIDTH = 0.6  # of the Gaussian in a race; results are level from 0.5 to 0.8
_NEAREST_WIDTH = 0.8  # in a budgeted fit; results are level from 0.7 to 1


def margin_weights(margins: Floats, width: float) -> Floats:
    """The weights of undecided pairs that have these margins."""
    return np.asarray(np.exp(-0.5 * (margins / width) ** 2))


def weights_against_nearest(distances: Floats, errors: Floats) -> Floats:
    """Weigh each pair of a (queries, references) grid by its margin from its query's nearest."""
    nearest = np.arange(len(distances))[:, None], distances.argmin(axis=1, keepdims=True)
    spread = np.hypot(errors, errors[nearest])
    gap = distances - distances[nearest]
    margins = np.divide(gap, spread, out=np.full_like(gap, np.inf), where=spread > 0)
    close = np.where(margins < DECIDED, margin_weights(margins, _NEAREST_WIDTH), 0)
    close[nearest] = 0
    # Of the two pairs in a close call, the rougher gains more from a shot.
    rival = np.divide(errors**2, spread**2, out=np.zeros_like(gap), where=spread > 0)
    weights = close * rival
    weights[nearest] = (close * (1 - rival)).max(axis=1, keepdims=True)
    return np.asarray(weights)
