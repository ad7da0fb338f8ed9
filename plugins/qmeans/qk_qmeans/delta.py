"""δ-k-means, the classical stand-in for q-means: k-means with noise in its labels and centroids."""

from typing import Literal

import numpy as np
from attrs import frozen

from qk_learn import CentroidUpdate, Mean
from qk_qmeans.spread import warn_of_large_delta
from qkcore import DistanceSource, Floats, Ints, MinFinder, Pipeline, Runner, Shots, option


@frozen
class DeltaFinder(MinFinder):
    """Choose at random among the references within δ of the least squared distance."""

    name = "delta"
    delta: float = option(0.5, "How far above the least squared distance a label may be.", low=0)

    @property
    def approximate(self) -> bool:
        return self.delta > 0

    def tolerance(self, source: DistanceSource) -> float:
        return self.delta

    def find(self, source: DistanceSource, k: int, runner: Runner) -> Ints:
        source.sample_evenly()
        if self.delta == 0:
            return source.smallest(k)
        rng, queries = runner.rng(), np.arange(source.shape[0])
        free, found = np.ones(source.shape, bool), np.empty((len(queries), k), np.int64)
        for place in range(k):
            least = source.squared.min(axis=1, keepdims=True, where=free, initial=np.inf)
            close = free & (source.squared <= least + self.delta)
            found[:, place] = np.where(close, rng.random(source.shape), -1).argmax(axis=1)
            free[queries, found[:, place]] = False
        return found


@frozen
class DeltaUpdate(CentroidUpdate):
    """Each cluster's classical mean, moved by random noise."""

    name = "delta"
    weighted = True
    averages = True
    delta: float = option(0.5, "The size of the noise; 0 for none.", low=0, high=1e100)
    noise: Literal["bounded", "gaussian"] = option(
        "bounded",
        "Uniform within δ/2 of the mean, or normal with variance δ/2 in each feature. "
        "The second goes farther, but the stopping rule still allows the paper's δ/2.",
    )

    @property
    def error(self) -> float:
        return self.delta / 2

    def centroids(self, rows: Floats, labels: Ints, runner: Runner, exact: bool) -> Floats:
        return self._blurred(Mean().centroids(rows, labels, runner, exact), rows, runner)

    def move(
        self,
        rows: Floats,
        labels: Ints,
        pipeline: Pipeline,
        shots: Shots,
        weights: Floats | None = None,
    ) -> Floats:
        if weights is None:
            return super().move(rows, labels, pipeline, shots)
        means = Mean().move(rows, labels, pipeline, shots, weights)
        return self._blurred(means, rows, pipeline.runner)

    def _blurred(self, means: Floats, rows: Floats, runner: Runner) -> Floats:
        warn_of_large_delta(self.delta, rows)
        rng = runner.rng()
        normal = rng.standard_normal(means.shape)
        if self.noise == "gaussian":
            return np.asarray(means + normal * np.sqrt(self.delta / 2))
        radius = self.delta / 2 * rng.random((len(means), 1)) ** (1 / means.shape[1])
        return np.asarray(means + normal * radius / np.linalg.norm(normal, axis=1, keepdims=True))
