"""Lloyd's iterations over a pipeline, and when to stop them."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from attrs import evolve, frozen
from numpy.typing import NDArray

from qk_learn.updates import CentroidUpdate
from qkcore import Floats, Ints, Nearest, Pipeline, Shots

_WINDOW = 3  # iterations over which drift is told from noise


@frozen(eq=False)
class Step:
    """One assignment: the centroids given, the labels found, the estimated inertia, its shots.

    `nearest` has each row's estimated distance and its error. A history leaves it out, for size.
    """

    centers: Floats
    labels: NDArray[np.integer[Any]]
    inertia: float
    shots: int
    nearest: Nearest | None = None


@frozen(eq=False)
class Run:
    """The iterations of one start, the assignment to the final centroids, and the last one run."""

    history: tuple[Step, ...]
    final: Step
    measured: Step


@frozen
class Lloyd:
    pipeline: Pipeline
    update: CentroidUpdate
    shots: Shots
    max_iter: int
    tol: float

    def run(self, rows: Floats, centers: Floats) -> Run:
        # scikit-learn's threshold on the total squared shift, as a root mean square.
        threshold = np.sqrt(self.tol * rows.var(axis=0).mean() / len(centers)) + self.update.error
        history: list[Step] = []
        while len(history) < self.max_iter:
            step, squared = self._assign(rows, centers)
            history.append(evolve(step, nearest=None))
            centers = self._move(rows, step, squared)
            if len(history) > 1 and np.array_equal(step.labels, history[-2].labels):
                return Run(tuple(history), Step(centers, step.labels, step.inertia, 0), step)
            shift = np.sqrt(((centers - step.centers) ** 2).sum() / len(centers))
            if shift <= threshold or (self._noisy() and _only_noise(history, centers)):
                break
        final = self._assign(rows, centers)[0]
        return Run(tuple(history), final, final)

    def _noisy(self) -> bool:
        return self.shots != "exact" or self.pipeline.cost.shots > 0 or self.update.error > 0

    def _assign(self, rows: Floats, centers: Floats) -> tuple[Step, Floats]:
        before = self.pipeline.cost.shots
        nearest = self.pipeline.nearest(rows, centers, shots=self.shots)
        labels = nearest.indices[:, 0].astype(np.min_scalar_type(-len(centers)))
        spent = self.pipeline.cost.shots - before
        step = Step(centers, labels, float(nearest.squared.sum()), spent, nearest)
        return step, nearest.squared[:, 0]

    def _move(self, rows: Floats, step: Step, squared: Floats) -> Floats:
        labels = _fill_empty(step.labels.astype(np.int64), squared, len(step.centers))
        return self.update.move(rows, labels, self.pipeline, self.shots)


def _fill_empty(labels: Ints, squared: Floats, clusters: int) -> Ints:
    """Give each empty cluster the row estimated to be farthest from its own centroid."""
    sizes = np.bincount(labels, minlength=clusters)
    for empty in np.flatnonzero(sizes == 0):
        farthest = np.where(sizes[labels] > 1, squared, -1).argmax()
        sizes[labels[farthest]] -= 1
        labels[farthest], sizes[empty] = empty, 1
    return labels


def _only_noise(history: Sequence[Step], centers: Floats) -> bool:
    """Whether the last iterations mostly undid one another, in both labels and centroids.

    While k-means makes progress its changes add up. Noise around a fixed point leaves a net
    change of one step's size, however many steps are taken.
    """
    if len(history) <= _WINDOW:
        return False
    labels = [step.labels for step in history[-_WINDOW - 1 :]]
    changes = sum(np.count_nonzero(a != b) for a, b in pairwise(labels))
    path = np.array([step.centers for step in history[-_WINDOW:]] + [centers])
    net, travelled = ((path[-1] - path[0]) ** 2).sum(), (np.diff(path, axis=0) ** 2).sum()
    return bool(2 * np.count_nonzero(labels[0] != labels[-1]) <= changes and net <= travelled / 2)
