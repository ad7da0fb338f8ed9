"""The plug-in point that turns clusters into centroids."""

import numpy as np
from attrs import frozen

from qkcore import Component, Encoder, Floats, InputError, Ints, Pipeline, Runner, Shots, create

_ROUNDING = 1e-12


class CentroidUpdate(Component):
    """Computes each cluster's centroid. Define `centroids`, or `move` to use the run's pipeline."""

    kind = "update"
    conformance_checks = "qk_learn.testing.update_checks"

    @property
    def error(self) -> float:
        """How far a centroid may be from its cluster's mean. The stopping threshold grows by it."""
        return 0.0

    @property
    def weighted(self) -> bool:
        """`move` honours the rows' weights. If not, a fit with `sample_weight` is refused."""
        return False

    @property
    def averages(self) -> bool:
        """A centroid is its rows' mean, within `error`. A fit warns where a mean is no centre."""
        return False

    def refusal(self, encoder: Encoder) -> str | None:
        """Why this cannot work with `encoder`, such as its `metric`; or None."""
        return None

    def centroids(self, rows: Floats, labels: Ints, runner: Runner, exact: bool) -> Floats:
        """One centroid for each label from 0 to the largest, all of which occur.

        With `exact`, circuits should give their probabilities, with no sampling.
        """
        raise NotImplementedError(f"{type(self).__name__} must define `centroids` or `move`")

    def move(
        self,
        rows: Floats,
        labels: Ints,
        pipeline: Pipeline,
        shots: Shots,
        weights: Floats | None = None,
    ) -> Floats:
        """As `centroids`, with the run's pipeline and shots, and the rows' positive weights."""
        return self.centroids(rows, labels, pipeline.runner.at("update"), shots == "exact")


@frozen
class Mean(CentroidUpdate):
    """The classical mean of each cluster's rows."""

    name = "mean"

    @property
    def weighted(self) -> bool:
        return True

    @property
    def averages(self) -> bool:
        return True

    def centroids(self, rows: Floats, labels: Ints, runner: Runner, exact: bool) -> Floats:
        return _means(rows, labels, np.ones(len(rows)))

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
        # `centroids` takes no weights, so a weighted mean can stand in only where it gives a mean.
        unweighted = super().move(rows, labels, pipeline, shots)
        error = abs(unweighted - _means(rows, labels, np.ones(len(rows))))
        if (error > _ROUNDING * abs(rows).max(axis=0)).any():
            raise _cannot_weigh(self)
        return _means(rows, labels, weights)


def _means(rows: Floats, labels: Ints, weights: Floats) -> Floats:
    # Offsets from a row of the same cluster lose nothing to a large offset, or to a far cluster.
    member = np.empty(labels.max() + 1, dtype=np.int64)
    member[labels] = np.arange(len(rows))
    origins = rows[member]
    sums = [
        np.bincount(labels, weights * (feature - origin[labels]))
        for feature, origin in zip(rows.T, origins.T, strict=True)
    ]
    return np.asarray(origins + np.stack(sums, axis=1) / np.bincount(labels, weights)[:, None])


def update_for(pipeline: Pipeline, spec: Component | str, weighted: bool = False) -> CentroidUpdate:
    """The update that `spec` names, or an error if it does not suit the run."""
    update: CentroidUpdate = create("update", spec)
    if reason := update.refusal(pipeline.encoder):
        raise InputError(reason)
    if weighted and not update.weighted:
        raise _cannot_weigh(update)
    return update


def _cannot_weigh(update: CentroidUpdate) -> InputError:
    name = update.name or type(update).__name__
    return InputError(f"the update {name} cannot weigh rows; use 'mean', or no sample_weight")
