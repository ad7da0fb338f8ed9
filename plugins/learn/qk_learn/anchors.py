"""Rows that steady a frame, where wild rows could outnumber the tame ones of a search."""

from functools import partial

import numpy as np

from qkcore import Encoder, Floats, Frame, Pipeline

_OUTNUMBER = 4  # times the wild rows, since a frame leaves out less than a quarter of its rows


def anchor_rows(rows: Floats, wild: int) -> Floats:
    """Enough rows to outweigh so many wild ones, with the mean and spread of the tame `rows`."""
    tame = Frame.tame(rows)
    ends = tame.mean(axis=0) + np.outer([-1, 1], tame.std(axis=0))
    return np.asarray(ends.repeat(_OUTNUMBER * wild // 2, axis=0))


def anchor_rows_beside(centroids: Floats, rows: Floats) -> Floats | None:
    """For predictions: a few queries alone would not outweigh centroids that wild rows drew off."""
    tidy = len(Frame.tame(rows)) == len(rows)
    return None if tidy else anchor_rows(rows, len(centroids))


def anchored(pipeline: Pipeline, anchors: Floats | None) -> Pipeline:
    """The pipeline, with each call's frame fitted to the `anchors` too, if there are any."""
    return pipeline if anchors is None else pipeline.replace(frame=partial(_frame_with, anchors))


def _frame_with(anchors: Floats, encoder: Encoder, rows: Floats) -> Frame:
    return encoder.fit(np.concatenate([rows, anchors]))
