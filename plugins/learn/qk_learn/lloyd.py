"""Lloyd's iterations over a pipeline, and when to stop them."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from attrs import evolve, frozen
from numpy.typing import NDArray

from qk_learn.updates import CentroidUpdate
from qkcore import Floats, Frame, Ints, Nearest, Pipeline, Shots

_WINDOW = 3  # iterations over which drift is told from noise
_PATIENCE = 10  # iterations without a better inertia, where a step need not improve it


@frozen(eq=False)
class Step:
    """One assignment: the centroids given, the labels found, the inertia, and its shots.

    `nearest` has each row's estimated distance, its error and its confidence. A history leaves it
    out, for size.
    """

    centers: Floats
    labels: NDArray[np.integer[Any]]
    inertia: float
    shots: int
    nearest: Nearest | None = None


@frozen(eq=False)
class Run:
    """The iterations of one start, the assignment to the final centroids, and the last one run.

    A `stalled` run was stopped because its inertia no longer fell.
    """

    history: tuple[Step, ...]
    final: Step
    measured: Step
    stalled: bool = False


def inertia(
    pipeline: Pipeline, rows: Floats, centers: Floats, nearest: Nearest, weights: Floats | None
) -> float:
    """The sum of squared distances to the centroids found, in the pipeline's metric.

    The Euclidean one follows from each cluster's sums, and so has no shot noise.
    """
    if pipeline.metric != "euclidean":
        return float((nearest.squared[:, 0] * (1 if weights is None else weights)).sum())
    total = 0.0
    for feature, center in zip(rows.T, centers.T, strict=True):
        offsets = feature - center[nearest.indices[:, 0]]
        total += float(offsets @ (offsets if weights is None else offsets * weights))
    return total


@frozen(eq=False)
class Lloyd:
    """Runs k-means on `rows` from any start."""

    rows: Floats
    weights: Floats | None
    pipeline: Pipeline
    update: CentroidUpdate
    shots: Shots
    max_iter: int
    tol: float

    @property
    def counted(self) -> Floats:
        """The rows that have weight."""
        return self.rows if self.weights is None else self.rows[self.weights > 0]

    def run(self, centers: Floats) -> Run:
        threshold = self._threshold(len(centers))
        history: list[Step] = []
        stalled = False
        while len(history) < self.max_iter and not stalled:
            step = self._assign(centers)
            history.append(evolve(step, nearest=None))
            centers = self.move(step)
            if len(history) > 1 and np.array_equal(step.labels, history[-2].labels):
                return Run(tuple(history), self.at(centers, step), step)
            shift = np.sqrt(((centers - step.centers) ** 2).sum() / len(centers))
            if shift <= threshold or (self._noisy() and _only_noise(history, centers)):
                break
            stalled = self.pipeline.metric != "euclidean" and _no_progress(history)
        final = self._assign(centers)
        return Run(tuple(history), final, final, stalled)

    def step(self, centers: Floats, nearest: Nearest, shots: int) -> Step:
        """The step in which `nearest` was found."""
        labels = nearest.indices[:, 0].astype(np.min_scalar_type(-len(centers)))
        total = inertia(self.pipeline, self.rows, centers, nearest, self.weights)
        return Step(centers, labels, total, shots, nearest)

    def at(self, centers: Floats, step: Step) -> Step:
        """The labels of `step`, kept for these centroids."""
        assert step.nearest
        return evolve(self.step(centers, step.nearest, 0), nearest=None)

    def move(self, step: Step) -> Floats:
        """The centroids that follow from a step. Rows of no weight have no say."""
        assert step.nearest
        counted = slice(None) if self.weights is None else self.weights > 0
        labels = step.labels[counted].astype(np.int64)
        labels = _fill_empty(labels, step.nearest.squared[counted, 0], len(step.centers))
        if self.weights is None:
            return self.update.move(self.rows, labels, self.pipeline, self.shots)
        rows, weights = self.rows[counted], self.weights[counted]
        return self.update.move(rows, labels, self.pipeline, self.shots, weights)

    def _threshold(self, clusters: int) -> float:
        """scikit-learn's limit on the total squared shift, as a root mean square, on tame rows."""
        variance = Frame.tame(self.counted).var(axis=0).mean()
        return float(np.sqrt(self.tol * variance / clusters)) + self.update.error

    def _noisy(self) -> bool:
        return self.shots != "exact" or self.pipeline.cost.shots > 0 or self.update.error > 0

    def _assign(self, centers: Floats) -> Step:
        before = self.pipeline.cost.shots
        nearest = self.pipeline.nearest(self.rows, centers, shots=self.shots, warn=False)
        return self.step(centers, nearest, self.pipeline.cost.shots - before)


def _no_progress(history: Sequence[Step]) -> bool:
    best = np.argmin([step.inertia for step in history])
    return bool(len(history) - best > _PATIENCE)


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
