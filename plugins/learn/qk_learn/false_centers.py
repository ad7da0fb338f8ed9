"""A warning where the mean of some rows is no centre of them in the run's metric."""

import warnings
from collections.abc import Iterable, Iterator

import numpy as np

from qk_learn.updates import CentroidUpdate
from qkcore import (
    Encoder,
    Floats,
    Gate,
    Ints,
    Operation,
    Pairs,
    Pipeline,
    QkWarning,
    Table,
    expand,
)

_SAMPLE = 200  # rows of a group that it is judged by
_WINDING = 0.8  # of the rows' mean squared distance to each other; a true centre lies at half
_OFF_CENTER = 4.0  # the same for vectors; the papers' presets reach 2 on standardised tables


def warn_of_false_centers(
    pipeline: Pipeline, update: CentroidUpdate, rows: Floats, labels: Ints, alternative: str
) -> None:
    """Warn if a group's mean lies away from its rows. No circuit runs, and no result changes."""
    if pipeline.metric == "euclidean" or not update.averages:
        return
    encoder = pipeline.encoder.for_features(rows.shape[1])
    frame = encoder.fit(rows)
    rng = np.random.default_rng(0)
    for label in np.unique(labels):
        group = rows[labels == label]
        sample = group if len(group) <= _SAMPLE else rng.choice(group, _SAMPLE)
        with warnings.catch_warnings(action="ignore"):  # the run itself gives the encoder's
            states = Pairs.of(encoder, frame, group.mean(axis=0, keepdims=True), sample).states
        if _is_false_center(encoder, states):
            warnings.warn(
                f"a mean of rows is no centre in the {pipeline.metric} metric of {encoder.name}: "
                "a centroid's state is far from its own rows', which the confidence leaves out; "
                f"use the algorithm {alternative!r}, which takes no mean, or a Euclidean encoder",
                QkWarning,
                stacklevel=3,
            )
            return


def _is_false_center(encoder: Encoder, states: Floats) -> bool:
    """Whether the first state is no centre of the others.

    A feature map may be too wide to simulate, so its states are compared by their gates' angles.
    """
    if encoder.real:
        return _lies_beyond(states, _OFF_CENTER)
    register = tuple(range(encoder.qubits(states.shape[1])))
    steps = encoder.prepare(register, Table(states, np.arange(len(states))[:, None]), ())
    angles = np.array([angle for angle in _angles(steps) if len(angle) == len(states)]).T
    # Within half a turn, the mean of some angles lies among them.
    if not angles.size or np.ptp(angles, axis=0).max() <= np.pi + 1e-9:
        return False
    return _lies_beyond(np.c_[np.cos(angles), np.sin(angles)], _WINDING)


def _lies_beyond(points: Floats, limit: float) -> bool:
    """Whether the first point is `limit` times as far from the others as they are from each other.

    Both are mean squared distances.
    """
    to_first = ((points[1:] - points[0]) ** 2).sum(axis=1).mean()
    between = 2 * points[1:].var(axis=0).sum()
    return bool(to_first > limit * between + 1e-12)


def _angles(steps: Iterable[Operation]) -> Iterator[Floats]:
    for step in steps:
        if not isinstance(step, Gate):
            yield from _angles(expand(step))
        elif step.angle is not None:
            yield step.angle
