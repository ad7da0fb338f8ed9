"""Rows that steady a frame, where wild rows could outnumber the tame ones of a search."""

import numpy as np

from qkcore import Floats, Frame

_OUTNUMBER = 4  # times the wild rows, since a frame leaves out less than a quarter of its rows


def ballast_for(rows: Floats, wild: int) -> tuple[Floats, ...]:
    """Enough rows to outweigh so many wild ones, with the mean and spread of the tame `rows`."""
    tame = Frame.tame(rows)
    ends = tame.mean(axis=0) + np.outer([-1, 1], tame.std(axis=0))
    return (ends.repeat(_OUTNUMBER * wild // 2, axis=0),)


def ballast_beside(centroids: Floats, rows: Floats) -> tuple[Floats, ...]:
    """For predictions: a few queries alone would not outweigh centroids that wild rows drew off."""
    tidy = len(Frame.tame(rows)) == len(rows)
    return () if tidy else ballast_for(rows, len(centroids))
