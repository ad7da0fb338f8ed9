import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist
from sklearn.cluster import KMeans
from sklearn.datasets import load_iris, make_blobs
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import adjusted_rand_score

import qkcore
from qk_learn import CentroidUpdate, Mean, QKMeans
from qk_learn.metrics import agreement
from qkcore.testing import CountingExecutor, NoiseExecutor

IRIS = load_iris().data


def assert_is_lloyd(rows, start, **limits):
    ours = QKMeans(len(start), start, shots="exact", **limits).fit(rows)
    theirs = KMeans(len(start), init=start, n_init=1, algorithm="lloyd", **limits).fit(rows)
    np.testing.assert_array_equal(ours.labels_, theirs.labels_)
    np.testing.assert_allclose(ours.cluster_centers_, theirs.cluster_centers_, atol=1e-9)
    np.testing.assert_allclose(ours.transform(rows), theirs.transform(rows), atol=1e-5)
    assert ours.n_iter_ == theirs.n_iter_
    assert ours.inertia_ == pytest.approx(theirs.inertia_)
    assert ours.score(rows[:5]) == pytest.approx(theirs.score(rows[:5]))


@settings(derandomize=True, deadline=None, max_examples=40)
@given(
    st.integers(0, 10**6),
    st.integers(1, 6),
    st.integers(1, 6),
    st.sampled_from([1, 3, 300]),
    st.sampled_from([0, 1e-4, 0.05]),
)
def test_exact_k_means_is_scikit_learns_lloyd(seed, features, k, max_iter, tol):
    rows = np.random.default_rng(seed).normal(size=(80, features))
    assert_is_lloyd(rows, rows[:k], max_iter=max_iter, tol=tol)


@pytest.mark.parametrize("far", [1, 2])
def test_empty_clusters_take_the_farthest_rows(far):
    rows = np.random.default_rng(0).normal(size=(60, 2))
    start = np.r_[rows[:2], 50 + np.eye(2)[:far]]
    ours = QKMeans(len(start), start, shots="exact").fit(rows)
    assert adjusted_rand_score(ours.labels_, KMeans(len(start), init=start).fit_predict(rows)) == 1


@pytest.mark.parametrize("init", ["k-means++", "q-means++", "random"])
@pytest.mark.parametrize("shots", [None, "exact"])
def test_identical_rows_end_with_a_warning_and_finite_centroids(init, shots):
    with pytest.warns(ConvergenceWarning, match="fewer than 2 distinct clusters"):
        model = QKMeans(2, init, shots=shots, random_state=0).fit([[0.1, 7]] * 4)
    np.testing.assert_array_equal(model.cluster_centers_, [[0.1, 7]] * 2)
    assert model.n_iter_ == 1


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_a_noisy_run_ends_by_itself_near_a_fixed_point(seed):
    rows = np.random.default_rng(seed).random((1500, 2))
    model = QKMeans(4, shots=60, tol=0, random_state=seed).fit(rows)
    inertia = (cdist(rows, model.cluster_centers_).min(axis=1) ** 2).sum()
    assert model.n_iter_ < 60
    assert inertia < 1.02 * KMeans(4, init=model.cluster_centers_).fit(rows).inertia_


def test_a_large_offset_changes_nothing():
    near, far = (QKMeans(shots="exact", random_state=0).fit(IRIS + shift) for shift in (0, 1e9))
    np.testing.assert_array_equal(far.labels_, near.labels_)


@pytest.mark.slow
def test_more_starts_escape_bad_ones():
    rows, truth = make_blobs(60, centers=10 * np.mgrid[:2, :3].reshape(2, 6).T, random_state=1)

    def solved(n_init):
        models = (QKMeans(6, "random", n_init, random_state=seed) for seed in range(3))
        return sum(adjusted_rand_score(truth, model.fit_predict(rows)) == 1 for model in models)

    assert solved(1) < solved(15) == 3


@pytest.mark.slow
def test_q_means_seeding_spreads_out_by_the_circuits_and_is_in_the_ledger():
    rows = np.repeat([[1, 0], [-1, 0]], 30, axis=0) + np.linspace(0, 0.01, 60)[:, None]

    def spread(executor):
        models = [
            QKMeans(2, "q-means++", 1, 1, None, None, s, executor=executor) for s in range(40)
        ]
        starts = np.array([model.fit(rows).history_[0].centers for model in models])
        assert models[0].cost_.shots_by_purpose["seeding"] == 60 * 1024
        return np.mean(starts[:, 0, 0] * starts[:, 1, 0] < 0)

    assert spread("numpy") == 1
    assert abs(spread(NoiseExecutor()) - 0.5) < 3.5 * np.sqrt(0.25 / 40)


def test_each_step_keeps_to_the_budget():
    model = QKMeans(shots=100, random_state=0).fit(IRIS)
    assert all(0 < step.shots <= 100 * 150 for step in model.history_)
    assert model.cost_.shots <= (model.n_iter_ + 1) * 100 * 150


@pytest.mark.filterwarnings("ignore:found fewer than")
def test_noise_brings_agreement_to_chance():
    rows = make_blobs(900, centers=[[2, 0], [-1, 1.73], [-1, -1.73]], random_state=0)[0]
    model = QKMeans(3, max_iter=1, executor=NoiseExecutor(), random_state=0).fit(rows)
    assert agreement(rows, model.history_) < 0.45


def test_an_update_is_a_plug_in_whose_error_widens_the_threshold():
    class Shifted(CentroidUpdate):
        error = 10.0

        def centroids(self, rows, labels, runner, exact):
            return Mean().centroids(rows, labels, runner, exact) + 0.1

    plain = QKMeans(3, IRIS[:3], max_iter=1, shots="exact").fit(IRIS)
    shifted = QKMeans(3, IRIS[:3], shots="exact", update=Shifted()).fit(IRIS)
    np.testing.assert_allclose(shifted.cluster_centers_, plain.cluster_centers_ + 0.1)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"init": "kmeans++"}, "init must be 'k-means"),
        ({"init": IRIS[:2]}, r"shape \(3, 4\)"),
        ({"init": IRIS[:3] * np.nan}, "NaN"),
        ({"n_init": 0}, "n_init"),
        ({"max_iter": 0}, "max_iter"),
        ({"tol": -1}, "tol"),
        ({"update": "men"}, "did you mean 'mean'"),
        ({"shots": 2, "init": "q-means++"}, "2 shots cannot measure 3"),
    ],
)
def test_bad_arguments_are_refused_before_any_circuit(options, cause):
    executor = CountingExecutor(NoiseExecutor())
    with pytest.raises(qkcore.InputError, match=cause):
        QKMeans(executor=executor, **options).fit(IRIS)
    assert not executor.calls
