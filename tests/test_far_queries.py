"""A far or odd query leaves the others alone, in every installed algorithm and preset."""

import functools
import warnings

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import qkcore
from qk_learn import QKMeans, QKNeighborsClassifier, QKNeighborsRegressor, QNearestCentroid

pytestmark = pytest.mark.filterwarnings("ignore::qkcore.QkWarning")


def names(kind):
    return [entry.name for entry in qkcore.registry().entries(kind)]


def estimator_of(name):
    return qkcore.create("algorithm", name).estimator()


PREDICTING = [name for name in names("algorithm") if hasattr(estimator_of(name), "predict")]
RUNS = [(name, None) for name in PREDICTING] + [
    (name, preset)
    for name in PREDICTING
    if "preset" in estimator_of(name).get_params()
    for preset in names("preset")
]
RANDOM_FINDERS = {"lefevre", "delta-k-means"}  # their choices are random on exact distances too
needs_kernels = pytest.mark.skipif("zz" not in names("encoder"), reason="zz is not installed")


def table(seed, count):
    """Three groups, with the origin far enough from them to be an odd row."""
    rng = np.random.default_rng(seed)
    groups = np.arange(count) % 3
    corners = np.array([[3, 3], [4.5, 3], [3.5, 4.5]])
    return corners[groups] + 0.15 * rng.normal(size=(count, 2)), groups


ROWS, GROUPS = table(0, 12)
QUERIES = table(1, 6)[0]


def far_rows(size, count, seed=2):
    return size * np.random.default_rng(seed).normal(size=(count, 2))


ODD = {
    "1e6": far_rows(1e6, 1),
    "1e100": far_rows(1e100, 1),
    "a majority": np.r_[far_rows(1e3, 4), far_rows(1e6, 8), far_rows(1e100, 1)],
}


@functools.cache
def fitted(name, preset, shots):
    algorithm = qkcore.create("algorithm", name)
    model = algorithm.estimator()
    chosen = {"preset": preset} if preset else dict(algorithm.defaults)
    chosen |= {"shots": shots, "random_state": 0, "max_iter": 2, "n_neighbors": 3}
    model.set_params(**{key: it for key, it in chosen.items() if key in model.get_params()})
    return algorithm, model.fit(ROWS, GROUPS)


def outputs(model, rows):
    yield model.predict(rows)
    if hasattr(model, "transform"):
        yield model.transform(rows)
    if hasattr(model, "kneighbors"):
        yield from model.kneighbors(rows)


@pytest.mark.slow
@pytest.mark.parametrize("shots", ["exact", None])
@pytest.mark.parametrize(("name", "preset"), RUNS)
def test_far_rows_change_nothing_for_the_others(name, preset, shots):
    _, model = fitted(name, preset, shots)
    alone = list(outputs(model, QUERIES))
    for odd in ODD.values():
        among = outputs(model, np.r_[QUERIES[:2], odd, QUERIES[2:]])
        for before, after in zip(alone, among, strict=True):
            assert np.isfinite(after).all()
            np.testing.assert_array_equal(np.r_[after[:2], after[2 + len(odd) :]], before)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "preset"), [run for run in RUNS if run[1] not in RANDOM_FINDERS])
def test_an_exact_answer_does_not_depend_on_the_batch(name, preset):
    _, model = fitted(name, preset, "exact")
    batch = np.r_[QUERIES[:3], [[0, 0], [6, 2]], ODD["1e6"], ODD["1e100"]]
    one_by_one = [model.predict([row])[0] for row in batch]
    np.testing.assert_allclose(model.predict(batch), one_by_one, atol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("shots", ["exact", None])
@pytest.mark.parametrize(("name", "preset"), RUNS)
def test_a_far_row_is_right_or_in_doubt(name, preset, shots):
    algorithm, model = fitted(name, preset, shots)
    far = ODD["a majority"]
    answer = model.answer(far)
    if answer.nearest is None:
        baseline = algorithm.twin(model).fit(ROWS, GROUPS)
        with warnings.catch_warnings(record=True, action="always") as caught:
            right = np.isclose(model.predict(far), baseline.predict(far))
        assert right.all() or caught or (answer.confidence[~right] < 0.99).all()
        return
    references = getattr(model, "cluster_centers_", getattr(model, "centroids_", ROWS))
    # The query's own square is left out, or it would swamp the differences.
    order = ((references**2).sum(axis=1) - 2 * far @ references.T).argsort(axis=1)
    found = answer.nearest.indices
    right = (np.sort(found) == np.sort(order[:, : found.shape[1]])).all(axis=1)
    assert (answer.confidence[~right] < 0.99).all()
    if preset is None and shots == "exact":
        assert right[:-1].all()


def test_far_rows_keep_their_exact_distances():
    model = QKMeans(3, shots="exact", random_state=0).fit(ROWS)
    batch = np.r_[QUERIES, ODD["a majority"]]
    np.testing.assert_allclose(model.transform(batch), cdist(batch, model.cluster_centers_))


@pytest.mark.parametrize("shots", ["exact", None])
def test_far_rows_leave_a_search_by_cells_alone(shots):
    model = QKNeighborsRegressor(3, cells=3, shots=shots, random_state=0).fit(*table(3, 60))
    together = model.predict(np.r_[QUERIES, ODD["a majority"]])
    np.testing.assert_array_equal(together[: len(QUERIES)], model.predict(QUERIES))


@needs_kernels
@pytest.mark.parametrize("encoder", ["angle", "angle:span=1", "zz:bandwidth=auto"])
def test_a_fidelity_is_measured_in_the_training_rows_frame(encoder):
    model = QKNeighborsClassifier(3, encoder=encoder, distance="inversion", shots="exact")
    model.fit(ROWS, GROUPS)
    alone = model.kneighbors(QUERIES[:1])[0]
    np.testing.assert_allclose(model.kneighbors(np.r_[QUERIES[:1], [[7, 0]]])[0][:1], alone)


@needs_kernels
def test_a_row_that_the_encoder_refuses_is_a_guess_and_is_counted():
    model = QNearestCentroid(encoder="angle:span=none", distance="inversion", shots="exact")
    model.fit((ROWS - 3.9) / 2, GROUPS)
    with pytest.warns(qkcore.QkWarning, match="1 of 7 rows lie too far outside"):
        answer = model.answer(np.r_[(QUERIES - 3.9) / 2, [[1.5, 0]]])
    assert answer.values[:6].tolist() == [0, 1, 2, 0, 1, 2]
    assert answer.confidence.tolist() == [1] * 6 + [0]


@pytest.mark.parametrize("name", PREDICTING)
def test_a_row_too_large_to_square_refuses_no_other(name):
    _, model = fitted(name, None, "exact")
    with pytest.warns(qkcore.QkWarning, match="guesses"):
        among = model.predict(np.r_[QUERIES, [[1e200, 0]]])
    np.testing.assert_allclose(among[:-1], model.predict(QUERIES), atol=1e-9)


@needs_kernels
def test_a_rare_class_far_from_the_rest_is_not_outside_the_training_rows():
    rows = np.random.default_rng(0).normal(0, 0.01, (100, 2)) + np.repeat([[0], [2]], [95, 5], 0)
    model = QKNeighborsClassifier(3, encoder="zz", distance="inversion", shots="exact")
    with warnings.catch_warnings(action="error"):
        answer = model.fit(rows, np.arange(100) >= 95).answer(rows[93:])
    assert answer.values.tolist() == [False] * 2 + [True] * 5
    assert answer.confidence.min() == 1


def test_queries_in_a_small_far_cluster_are_searched_as_a_pipeline_would():
    rng = np.random.default_rng(0)
    rows = np.r_[rng.normal(size=(300, 2)), rng.normal(30, size=(30, 2))]
    queries = rng.normal(30, size=(100, 2))
    true = cdist(queries, rows).argsort(axis=1)[:, :3]
    model = QKNeighborsClassifier(3, random_state=0).fit(rows, np.arange(330) % 2)
    found = model.answer(queries).nearest, qkcore.Pipeline(seed=0).nearest(queries, rows, 3)
    ours, plain = ((each.indices[:, :, None] == true[:, None]).sum() / 300 for each in found)
    assert ours > plain - 3 * np.sqrt(2 * 0.25 / 300)


def test_a_model_saved_without_its_range_still_predicts():
    model = QNearestCentroid(shots="exact").fit(ROWS, GROUPS)
    del model._range
    assert model.predict(QUERIES).tolist() == [0, 1, 2, 0, 1, 2]
