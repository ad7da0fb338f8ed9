"""Anchor rows, which keep a frame on the inliers when a call has many outliers.

They are added to the rows that the frame is fitted to, and are never encoded or measured.
"""

from functools import partial

import numpy as np

from qkcore import Encoder, Floats, Frame, Pipeline

_ANCHORS_PER_OUTLIER = 4  # A frame leaves out less than a quarter of its rows.


def anchor_rows(rows: Floats, outliers: int) -> Floats:
    """Make enough rows to outweigh so many outliers, with the mean and spread of the inliers."""
    inliers = Frame.tame(rows)
    ends = inliers.mean(axis=0) + np.outer([-1, 1], inliers.std(axis=0))
    return np.asarray(ends.repeat(_ANCHORS_PER_OUTLIER * outliers // 2, axis=0))


def anchor_rows_beside(centroids: Floats, rows: Floats) -> Floats | None:
    """Make the anchor rows for predictions, or None if the training `rows` have no outliers.

    Outliers may have pulled centroids far away, and a few queries would not outweigh those.
    """
    has_outliers = len(Frame.tame(rows)) < len(rows)
    return anchor_rows(rows, len(centroids)) if has_outliers else None


def anchored(pipeline: Pipeline, anchors: Floats | None) -> Pipeline:
    """The pipeline, with each call's frame fitted to the `anchors` too, if there are any."""
    return pipeline if anchors is None else pipeline.replace(frame=partial(_frame_with, anchors))


def _frame_with(anchors: Floats, encoder: Encoder, rows: Floats) -> Frame:
    return encoder.fit(np.concatenate([rows, anchors]))
