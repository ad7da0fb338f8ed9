"""Every installed encoder, estimator and min finder together: it runs, or is refused up front."""

import warnings
from itertools import product

import numpy as np
import pytest

import qkcore
from qkcore import DistanceSource, InputError, Pairs, Pipeline, QkWarning, create
from qkcore.testing import CountingExecutor, FixedExecutor

ENCODERS, DISTANCES, FINDERS = (
    [entry.name for entry in qkcore.registry().entries(kind)]
    for kind in ("encoder", "distance", "min_finder")
)
ACCEPTED = [
    (encoder, distance)
    for encoder, distance in product(ENCODERS, DISTANCES)
    if not create("distance", distance).refusal(create("encoder", encoder))
]
EUCLIDEAN = [pair for pair in ACCEPTED if create("encoder", pair[0]).metric == "euclidean"]
CIRCUITS = [pair for pair in ACCEPTED if create("distance", pair[1]).runs_circuits]

# Overlaps of both signs, and no close call for the nearest.
QUERIES = np.array([[-2.0, 1.5], [3.0, -1.0]])
REFERENCES = np.array([[2.5, -0.5], [-1.5, 2.0]])
TRUTH = ((QUERIES[:, None] - REFERENCES) ** 2).sum(axis=2)
ROUNDING = 1e-9


def exact_source(encoder, distance, queries, references):
    """Exact mode's distances as a finder sees them, and the errors that the resolution allows."""
    pipeline = Pipeline(encoder, distance, "argmin", seed=0)
    frame = pipeline.encoder.fit(np.concatenate([queries, references]))
    pairs = Pairs.of(pipeline.encoder, frame, queries, references)
    estimator = pipeline.distance.adapt(pairs, None, pipeline.runner)
    source = DistanceSource(estimator, pairs, None, pipeline.runner)
    source.sample_evenly()
    return source, pairs.distances(np.zeros(pairs.shape), estimator.resolution).stderr + ROUNDING


@pytest.mark.slow
@pytest.mark.parametrize("finder", FINDERS)
@pytest.mark.parametrize("distance", DISTANCES)
@pytest.mark.parametrize("encoder", ENCODERS)
def test_a_combination_runs_or_is_refused_before_any_circuit(encoder, distance, finder):
    executor = CountingExecutor(create("executor", "numpy"))
    parts = create("encoder", encoder), create("distance", distance), create("min_finder", finder)
    if reason := parts[1].refusal(parts[0]) or parts[2].refusal(*parts[:2]):
        with pytest.raises(InputError, match="it works with") as refused:
            Pipeline(*parts, executor)
        assert reason in str(refused.value)
        assert not executor.calls
        return

    pipeline = Pipeline(*parts, executor, seed=0)
    found = pipeline.nearest(QUERIES, REFERENCES, k=2, shots="exact")
    assert (np.sort(found.indices) == [0, 1]).all()
    assert pipeline.cost.circuits == executor.circuits
    source, allowed = exact_source(encoder, distance, QUERIES, REFERENCES)
    if parts[2].success_rate >= 0.99:
        least = source.squared.min(axis=1, keepdims=True)
        near = source.squared <= least + parts[2].tolerance(source) + source.tie
        assert np.take_along_axis(near, found.indices[:, :1], axis=1).all()
    if parts[0].metric == "euclidean":
        truth, allowed = (np.take_along_axis(x, found.indices, axis=1) for x in (TRUTH, allowed))
        assert (abs(found.squared - truth) <= allowed).all()


@pytest.mark.parametrize(("encoder", "distance"), EUCLIDEAN)
def test_exact_distances_are_numpys_within_the_declared_resolution(encoder, distance):
    rows = np.random.default_rng(0).normal(5, 3, size=(5, 3))
    source, allowed = exact_source(encoder, distance, rows[:2], rows[2:])
    assert (abs(source.squared - ((rows[:2, None] - rows[2:]) ** 2).sum(axis=2)) <= allowed).all()
    assert source.stderr == pytest.approx(allowed, abs=2 * ROUNDING)


@pytest.mark.parametrize(("encoder", "distance"), EUCLIDEAN)
def test_a_row_is_far_from_its_negative(encoder, distance):
    row = np.full((1, 4), 0.5)
    source, allowed = exact_source(encoder, distance, row, -row)
    assert abs(source.squared - 4) <= allowed < 1


@pytest.mark.parametrize(("encoder", "distance"), ACCEPTED)
def test_every_later_feature_counts(encoder, distance):
    row = np.random.default_rng(0).normal(size=(1, 5))
    source, allowed = exact_source(encoder, distance, row, row + np.eye(5)[2:])
    assert (source.squared > allowed).all()


@pytest.mark.parametrize("outcome", [0, -1])
@pytest.mark.parametrize(("encoder", "distance"), CIRCUITS)
def test_one_outcome_in_every_shot_is_finite_and_not_certain(encoder, distance, outcome):
    pipeline = Pipeline(encoder, distance, "argmin", FixedExecutor(outcome), seed=0)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = pipeline.distances(QUERIES, REFERENCES, shots=64)
    assert np.isfinite([found.squared, found.stderr]).all()
    assert (found.stderr > 0).all()
    assert all(issubclass(warning.category, QkWarning) for warning in caught)
    if pipeline.cost.discarded_shots == pipeline.cost.shots:
        assert any("no shot survived" in str(warning.message) for warning in caught)
        assert (found.stderr >= found.squared / 4).all()


@pytest.mark.parametrize("finder", FINDERS)
@pytest.mark.parametrize(
    ("encoder", "distance"), [pair for pair in CIRCUITS if create("encoder", pair[0]).postselected]
)
def test_no_finder_guesses_silently_when_no_shot_survives(encoder, distance, finder):
    pipeline = Pipeline(encoder, distance, finder, FixedExecutor(0), seed=0)
    with pytest.warns(QkWarning, match="no shot survived"):
        found = pipeline.nearest(QUERIES, REFERENCES, shots=64)
    assert np.isfinite([found.squared, found.stderr]).all()
