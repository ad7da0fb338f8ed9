"""Wild rows, ties and bias, across the installed encoders and estimators."""

import warnings

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from sklearn.datasets import load_breast_cancer, load_digits, load_iris
from sklearn.preprocessing import scale

import qkcore
from qk_learn import Mean, QKMeans
from qkcore import Frame, Pipeline, QkError, QkWarning

ENCODERS = {entry.name for entry in qkcore.registry().entries("encoder")}
EUCLIDEAN = [
    n for n in ("stereographic", "amplitude", "ffqram", "extension", "translation") if n in ENCODERS
]


def needs(kind, name):
    installed = name in {entry.name for entry in qkcore.registry().entries(kind)}
    return pytest.mark.skipif(not installed, reason=f"{name} is not installed")


@pytest.mark.parametrize("distance", ["hadamard", "classical"])
@pytest.mark.parametrize("encoder", EUCLIDEAN)
def test_a_huge_reference_does_not_tie_the_near_ones(encoder, distance):
    found = Pipeline(encoder, distance).nearest([[0]], [[3], [1], [2], [1e9]], 4, "exact")
    assert found.indices.tolist() == [[1, 2, 0, 3]]
    np.testing.assert_allclose(found.squared, [[1, 4, 9, 1e18]])


@pytest.mark.parametrize("distance", ["hadamard", "classical"])
@pytest.mark.parametrize("apart", [1e3, 1e6, 1e10])
def test_exact_mode_resolves_each_of_two_far_groups(distance, apart):
    rows = np.random.default_rng(0).normal(size=(80, 3)) + apart * (np.arange(80)[:, None] % 2)
    found = Pipeline(distance=distance).nearest(rows[:20], rows[20:], 3, "exact")
    true = cdist(rows[:20], rows[20:], "sqeuclidean")
    np.testing.assert_array_equal(found.indices, true.argsort(axis=1)[:, :3])
    np.testing.assert_allclose(found.squared, np.sort(true, axis=1)[:, :3], rtol=1e-3)


@pytest.mark.parametrize("encoder", EUCLIDEAN)
def test_wild_rows_keep_their_own_exact_distances(encoder):
    rng = np.random.default_rng(0)
    rows = rng.normal(size=(30, 3))
    rows[::6] *= np.geomspace(15, 1e10, 5)[:, None]
    found = Pipeline(encoder).distances(rows[:10], rows[10:], "exact")
    np.testing.assert_allclose(found.squared, cdist(rows[:10], rows[10:], "sqeuclidean"))


@pytest.mark.parametrize(
    "encoder", [*EUCLIDEAN, pytest.param("angle", marks=needs("encoder", "angle"))]
)
def test_a_wild_row_leaves_the_frame_as_it_was(encoder):
    rows = load_iris().data
    clean, spoiled = (
        qkcore.create("encoder", encoder).fit(table)
        for table in (rows, np.r_[[[-9999, 3, 4, 1]], rows])
    )
    np.testing.assert_array_equal(spoiled.center, clean.center)
    assert spoiled.scale == clean.scale


@pytest.mark.parametrize("load", [load_iris, load_breast_cancer, load_digits])
def test_a_tidy_table_has_no_wild_row(load):
    for rows in load().data, scale(load().data):
        frame = Frame.of(rows)
        np.testing.assert_allclose(frame.center, rows.mean(axis=0), atol=1e-9)
        assert frame.scale == pytest.approx(np.sqrt(rows.var(axis=0).sum()))


def test_a_table_of_several_blocks_is_framed_by_all_its_tame_rows():
    tame = np.random.default_rng(0).normal(size=(300_000, 2)) + np.linspace(0, 5, 300_000)[:, None]
    frame = Frame.of(np.insert(tame, [7, 140_000, 299_999], -9999.0, axis=0))
    assert frame.center == pytest.approx(tame.mean(axis=0), rel=1e-10)
    assert frame.scale == pytest.approx(np.sqrt(tame.var(axis=0).sum()), rel=1e-10)


def test_a_finder_cannot_have_exact_values_under_a_budget():
    class Peeking(qkcore.MinFinder):
        def find(self, source, k, runner):
            source.sample(None)

    with pytest.raises(QkError, match="exact distances under a budget"):
        Pipeline(min_finder=Peeking()).nearest([[0]], [[1], [2]])


def test_a_noisy_executor_warns_once_of_its_bias_unless_calibrated():
    class Noisy(type(qkcore.create("executor", "numpy"))):
        noisy = True

    rows = load_iris().data[::30]
    pipeline = Pipeline(executor=Noisy(), seed=0)
    with pytest.warns(QkWarning, match="leave out its bias.*calibrate") as caught:
        pipeline.distances(rows, rows), pipeline.nearest(rows, rows), pipeline.pairwise(rows)
    assert len(caught) == 1
    with warnings.catch_warnings(action="error"):
        Pipeline(None, "hadamard:calibrate=4096", None, Noisy(), 0).distances(rows, rows)


@needs("encoder", "ffqram")
def test_a_zero_row_has_no_direction():
    pipeline = Pipeline("ffqram:projection=false,recovery=false,rescale=false")
    with pytest.warns(QkWarning, match="no direction"):
        pipeline.distances([[0, 0]], [[10, 10]], "exact")


@needs("encoder", "zz")
def test_k_means_on_fidelities_does_not_circle_for_300_iterations():
    model = QKMeans(3, encoder="zz", distance="inversion", shots="exact", random_state=0)
    with pytest.warns(QkWarning, match="a mean does not minimise the fidelity metric"):
        model.fit(load_iris().data)
    assert model.n_iter_ < 40


def test_a_subclass_with_its_own_projection_keeps_true_distances():
    class Plain(type(qkcore.create("encoder", "stereographic"))):
        def encode(self, rows):
            squared = (rows**2).sum(axis=1, keepdims=True)
            return np.c_[2 * rows, squared - 1] / (squared + 1)

    rows = load_iris().data[::5]
    found = Pipeline(Plain()).distances([[60, 3, 4, 1]], rows, "exact")
    np.testing.assert_allclose(found.squared, cdist([[60, 3, 4, 1]], rows, "sqeuclidean"))


@needs("distance", "amplified")
def test_one_budget_holds_with_an_estimator_that_prepares_many_times_a_shot():
    model = QKMeans(2, n_init=2, max_iter=2, distance="amplified", total_shots=3000, random_state=0)
    assert 0 < model.fit(load_iris().data[::10]).cost_.shots <= 3000


@pytest.mark.parametrize("encoder", EUCLIDEAN)
def test_a_subclass_that_only_calls_its_parent_has_its_parents_distances(encoder):
    parent = qkcore.create("encoder", encoder)

    class Same(type(parent)):
        def encode(self, rows):
            return super().encode(rows)

        def squared(self, *arguments):
            return super().squared(*arguments)

    rows = np.random.default_rng(0).normal(size=(30, 3))
    rows[::10] *= 1e4
    ours, theirs = (Pipeline(it, seed=0).distances(rows, rows) for it in (Same(), parent))
    np.testing.assert_array_equal(ours.squared, theirs.squared)


def test_a_subclass_of_the_mean_weighs_rows_if_it_still_gives_the_mean():
    class Same(Mean):
        def centroids(self, *arguments):
            return super().centroids(*arguments)

    class Shifted(Mean):
        def centroids(self, *arguments):
            return super().centroids(*arguments) + 1

    rows, weights = np.array([[0.0], [1], [5]]), [1, 1, 2]
    model = QKMeans(1, update=Same(), shots="exact").fit(rows, sample_weight=weights)
    assert model.cluster_centers_.tolist() == [[2.75]]
    with pytest.raises(qkcore.InputError, match="cannot weigh rows"):
        model.set_params(update=Shifted()).fit(rows, sample_weight=weights)
