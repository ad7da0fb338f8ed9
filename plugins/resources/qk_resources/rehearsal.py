"""The circuits and shots of one k-means step, from a run on an executor that only takes notes."""

import warnings
from collections import Counter
from fractions import Fraction
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from qk_lab import Parts
from qk_learn import CentroidUpdate
from qk_resources.logical import Logical
from qkcore import Circuit, DistanceSource, Executor, Floats, InputError, Ints, Pairs, Pipeline

_MOST_COUNTS = 2**28  # outcomes of all circuits together, which take about a second to read
_SAMPLED_ROWS = 8


class _TooManyCounts(InputError):
    pass


@attrs.define(eq=False)
class Notes(Executor):
    """Counts each circuit `weight` times, and answers with made-up outcomes."""

    runs_zero = True  # so that wide circuits need not come one at a time

    weight: Fraction = Fraction(1)
    shots: int = 0
    two_qubit_gates: int = 0
    as_built: Counter[Logical] = attrs.Factory(Counter)
    free_loading: Counter[Logical] = attrs.Factory(Counter)
    _counts: int = 0

    def run(self, circuit: Circuit, shots: Ints | None, rng: "np.random.Generator") -> NDArray[Any]:
        return self._answer(circuit, shots, 2 ** len(circuit.measured))

    def run_zero(
        self, circuit: Circuit, shots: Ints | None, rng: "np.random.Generator"
    ) -> NDArray[Any]:
        return self._answer(circuit, shots, 2)

    def _answer(self, circuit: Circuit, shots: Ints | None, outcomes: int) -> Ints:
        if shots is None:
            raise InputError("a device gives no exact probabilities; give --shots a number")
        if outcomes > 2:
            self._counts += circuit.batch * outcomes
        if self._counts > _MOST_COUNTS:
            raise _TooManyCounts(
                f"circuits that measure {len(circuit.measured)} qubits have too many outcomes to "
                "plan a step with; where the estimator has bits or a delta, use less precision or "
                "scaled features, and otherwise use fewer features (--pca)"
            )
        total = round(int(shots.sum()) * self.weight)
        self.shots += total
        self.two_qubit_gates += total * circuit.two_qubit_gates
        self.as_built[Logical.of(circuit, free_loading=False)] += total
        self.free_loading[Logical.of(circuit, free_loading=True)] += total
        counts = np.zeros((circuit.batch, outcomes), np.int64)
        counts[:, 0] = shots // 2
        counts[:, -1] = shots - shots // 2
        return counts


def rehearse(rows: Floats, k: int, parts: Parts, update: CentroidUpdate) -> Notes:
    """One assignment of `rows` to k centroids, and one update, where no search ends early."""
    centroids = rows[np.arange(k) * len(rows) // k]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # they would be about the made-up outcomes
        try:
            pipeline = _pipeline(parts, notes := Notes())
            for source in pipeline.sources(rows, centroids, parts.shots, 1, "distances"):
                pipeline.min_finder.find(source, 1, pipeline.runner)
        except _TooManyCounts:
            if pipeline.distance.unit == "block":
                raise
            pipeline = _pipeline(parts, notes := Notes())
            _assign_a_sample(rows, centroids, pipeline, pipeline.budget(parts.shots, k), notes)
        update.move(rows, np.arange(len(rows)) % k, pipeline, parts.shots)
    return notes


def _pipeline(parts: Parts, notes: Notes) -> Pipeline:
    chosen = parts.pipeline()
    distance: Any = chosen.distance.worst_case()
    if distance.name == "amplitude-estimation":  # its limit only guards a simulator
        distance = attrs.evolve(distance, max_qubits=10**6)
    finder = chosen.min_finder.worst_case()
    return attrs.evolve(
        parts, distance=distance, min_finder=finder, executor=notes, seed=0
    ).pipeline()


def _assign_a_sample(
    rows: Floats, centroids: Floats, pipeline: Pipeline, budget: int | None, notes: Notes
) -> None:
    """Size the circuits for all rows, and let a few, the farthest among them, stand for all."""
    encoder = pipeline.encoder.for_features(rows.shape[1])
    pairs = Pairs.of(encoder, encoder.fit(np.concatenate([rows, centroids])), rows, centroids)
    estimator = pipeline.distance.adapt(pairs, budget, pipeline.runner)
    farthest_first = np.argsort(-pairs.norms[: len(rows)])
    sample = farthest_first[:: -(-len(rows) // _SAMPLED_ROWS)]
    sampled = pairs.select(pairs.query[sample], pairs.reference)
    source = DistanceSource(estimator, sampled, budget, pipeline.runner)
    notes.weight = Fraction(len(rows), len(sample))
    pipeline.min_finder.find(source, 1, pipeline.runner)
    notes.weight = Fraction(1)
