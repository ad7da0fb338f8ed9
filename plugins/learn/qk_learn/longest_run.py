"""The worst case of k-means: every start takes all its iterations."""

import numpy as np
from attrs import evolve

from qk_learn.lloyd import Lloyd, Run, Step
from qk_learn.samples import farthest_first, representative_rows
from qk_learn.seeding import first_centers
from qkcore import Floats, Nearest, Runner


def longest_run(
    lloyd: Lloyd, init: str | Floats, k: int, starts: int, random: np.random.RandomState
) -> Run:
    """Seed, assign and iterate once each, in calls that stand for all those of a fit."""
    pipeline, rows = lloyd.pipeline, lloyd.rows
    samples = representative_rows(rows, max(k, pipeline.distance.most_pairs // k))
    seeding = pipeline.runner.repeated(starts * sum(times for _, times in samples))
    seeded = evolve(
        lloyd, rows=samples[0][0], weights=None, pipeline=pipeline.replace(runner=seeding)
    )
    first = first_centers(init, k, seeded, random)

    def assign(centers: Floats, runner: Runner) -> None:
        for sample, times in samples:
            repeated = pipeline.replace(runner=runner.repeated(times))
            repeated.nearest(sample, centers, shots=lloyd.shots, warn=False)

    assign(first, pipeline.runner.repeated(starts))
    iterating = pipeline.runner.looped(starts * lloyd.max_iter)
    # Some circuits grow with the centroids' norms, which can be as large as any rows'.
    assign(rows[farthest_first(rows)[:k]], iterating)
    labels = np.arange(len(rows)) % k
    lloyd.update.move(rows, labels, pipeline.replace(runner=iterating), lloyd.shots)
    zeros = np.zeros((len(rows), 1))
    step = Step(first, labels, 0.0, 0, Nearest(labels[:, None], zeros, zeros))
    return Run((step,), step, step)
