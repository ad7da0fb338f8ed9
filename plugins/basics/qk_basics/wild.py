"""A frame that heavy tails do not stretch."""

import numpy as np

from qkcore import Floats, Frame

_HEAVY = 1.3  # root-mean-square norms over the upper quartile; scaled tidy tables give 0.7 to 1.1
_SAMPLE = 1001


def core_frame(rows: Floats) -> Frame:
    """The usual frame, or that of the medians if heavy tails would shrink most rows in it."""
    frame = Frame.of(rows)
    if len(rows) > _SAMPLE:
        rows = rows[np.random.default_rng(0).integers(len(rows), size=_SAMPLE)]
    ranked = np.sort(rows, axis=0)  # several times as quick as np.median on wide rows
    center = (ranked[(len(rows) - 1) // 2] + ranked[len(rows) // 2]) / 2
    norms = norms_of(rows - center)
    if not norms.any():
        return frame
    median, quartile = np.quantile(norms[norms > 0], [0.5, 0.75])
    return Frame(center, float(median)) if frame.scale > _HEAVY * quartile else frame


def norms_of(rows: Floats) -> Floats:
    """The length of each row."""
    return np.asarray(np.sqrt(np.einsum("ij,ij->i", rows, rows)))
