"""What the estimators report is the truth, or comes with a warning."""

import warnings

import numpy as np
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist
from sklearn import neighbors
from sklearn.cluster import KMeans
from sklearn.datasets import load_iris, make_blobs

import qkcore
from qk_basics import Stereographic
from qk_learn import (
    CentroidUpdate,
    QKMeans,
    QKNeighborsClassifier,
    QKNeighborsRegressor,
    QNearestCentroid,
)
from qkcore.testing import CountingExecutor, NoiseExecutor

X, Y = load_iris(return_X_y=True)


def blobs(spread):
    return make_blobs(300, centers=[[0, 0], [20, 0], [0, 20]], cluster_std=spread, random_state=0)


@pytest.mark.parametrize("spread", [0.003, 0.3, 8])
def test_inertia_and_score_are_scikit_learns(spread):
    rows = blobs(spread)[0]
    ours = QKMeans(3, random_state=0).fit(rows)
    theirs = KMeans(3, init=ours.history_[0].centers).fit(rows)
    assert ours.inertia_ == pytest.approx(theirs.inertia_, rel=0.02)
    assert ours.score(rows[:100]) == pytest.approx(theirs.score(rows[:100]), rel=0.02)


def test_a_score_follows_the_circuits_labels():
    rows = blobs(0.3)[0]
    model = QKMeans(3, random_state=0).fit(rows)
    model.pipeline_.executor = NoiseExecutor()
    with warnings.catch_warnings(action="ignore"):
        assert model.score(rows) < -100 * model.inertia_


def test_distance_weights_give_back_the_stored_targets():
    rows, targets = np.arange(20.0)[:, None], np.arange(20) % 2 * 100
    model = QKNeighborsRegressor(3, weights="distance", random_state=0).fit(rows, targets)
    assert abs(model.predict(rows) - targets).max() < 5


@pytest.mark.parametrize("shots", [3000, None])
def test_neighbours_distances_are_unbiased_and_within_the_budget(shots):
    rows = np.random.default_rng(0).normal(size=(500, 4))
    model = QKNeighborsRegressor(shots=shots, random_state=0).fit(rows[:200], rows[:200, 0])
    found = model.nearest(rows[200:])
    true = np.take_along_axis(cdist(rows[200:], rows[:200], "sqeuclidean"), found.indices, axis=1)
    assert abs((found.squared - true).sum()) < 4 * np.sqrt((found.stderr**2).sum())
    assert (np.diff(found.squared, axis=1) >= 0).all()
    assert model.cost_.shots <= 300 * (shots or 1024 * 200)


def test_a_run_of_guesses_warns_once_and_its_remedy_works():
    rows, classes = blobs(20 / 3000)
    with pytest.warns(qkcore.GuessWarning, match="mostly guesses.*'exact'") as caught:
        answer = QKNeighborsClassifier(random_state=0).fit(rows, classes).answer(rows + 0.001)
    assert len(caught) == 1
    assert answer.confidence.mean() < 0.4
    with warnings.catch_warnings(action="error"):
        answer = QKNeighborsClassifier(shots="exact").fit(rows, classes).answer(rows + 0.001)
    assert (answer.confidence == 1).all()


def test_k_means_on_too_few_shots_warns_once():
    rows = np.random.default_rng(0).normal(size=(200, 10))
    with pytest.warns(qkcore.GuessWarning) as caught:
        model = QKMeans(8, shots=8, max_iter=5, random_state=0).fit(rows)
    assert len(caught) == 1
    right = model.labels_ == cdist(rows, model.cluster_centers_).argmin(axis=1)
    assert model.confidence_.mean() == pytest.approx(right.mean(), abs=0.1)


@pytest.mark.parametrize("estimator", [QKMeans, QKNeighborsClassifier, QNearestCentroid])
def test_a_sound_run_is_silent_and_confident(estimator):
    with warnings.catch_warnings(action="error"):
        assert estimator(random_state=0).fit(X, Y).answer(X + 0.01).confidence.mean() > 0.9


def test_k_means_stops_where_a_mean_does_not_minimise_the_metric():
    class Farthest(Stereographic):
        metric = "contrary"

        def squared(self, overlap, query_norm, reference_norm):
            return 1 + overlap

    with pytest.warns(qkcore.QkWarning, match="a mean does not minimise the contrary metric"):
        model = QKMeans(2, shots="exact", encoder=Farthest(), random_state=0).fit(X)
    assert model.n_iter_ < 30


@pytest.mark.parametrize("init", ["k-means++", "q-means++", "random"])
@pytest.mark.parametrize("seed", range(3))
def test_a_row_of_no_weight_neither_seeds_nor_moves_a_centroid(init, seed):
    rows = [[0], [1], [10], [11], [500]]
    model = QKMeans(2, init, random_state=seed).fit(rows, sample_weight=[50, 50, 50, 50, 0])
    np.testing.assert_allclose(np.sort(model.cluster_centers_[:, 0]), [0.5, 10.5])
    assert model.inertia_ == pytest.approx(50)


def test_weighted_k_means_is_scikit_learns():
    weights = np.random.default_rng(0).exponential(size=len(X))
    ours = QKMeans(3, X[[0, 60, 70]], tol=0, shots="exact").fit(X, sample_weight=weights)
    theirs = KMeans(3, init=X[[0, 60, 70]], tol=0).fit(X, sample_weight=weights)
    np.testing.assert_allclose(ours.cluster_centers_, theirs.cluster_centers_)
    assert ours.inertia_ == pytest.approx(theirs.inertia_)
    assert ours.score(X, sample_weight=weights) == pytest.approx(-theirs.inertia_)


@pytest.mark.parametrize(
    ("weights", "cause"),
    [([1, 1], "shape"), ([1, -1, 1], "negative"), ([0, 0, 0], "zero"), ([1, 0, 0], "have weight")],
)
def test_bad_weights_are_refused(weights, cause):
    with pytest.raises(qkcore.InputError, match=cause):
        QKMeans(2).fit([[0], [1], [2]], sample_weight=weights)


def test_an_update_uses_the_pipeline_and_refuses_before_any_circuit():
    class Medoid(CentroidUpdate):
        def refusal(self, encoder):
            return "not with amplitude" if encoder.name == "amplitude" else None

        def move(self, rows, labels, pipeline, shots, weights=None):
            clusters = [rows[labels == label] for label in range(labels.max() + 1)]
            return np.array(
                [c[pipeline.pairwise(c, shots).squared.sum(1).argmin()] for c in clusters]
            )

    centers = QKMeans(update=Medoid(), shots="exact", random_state=0).fit(X).cluster_centers_
    assert not cdist(centers, X).min(axis=1).any()
    executor = CountingExecutor(NoiseExecutor())
    with pytest.raises(qkcore.InputError, match="not with amplitude"):
        QKMeans(update=Medoid(), encoder="amplitude", executor=executor).fit(X)
    with pytest.raises(qkcore.InputError, match="cannot weigh rows"):
        QKMeans(update=Medoid(), executor=executor).fit(X, sample_weight=X[:, 0])
    assert not executor.calls


@pytest.mark.parametrize("estimator", [QKMeans, QKNeighborsClassifier, QNearestCentroid])
def test_sparse_input_gives_the_dense_result_up_to_a_limit(estimator):
    thin = sparse.csr_array(X)
    dense = estimator(random_state=0).fit(X, Y).predict(X)
    np.testing.assert_array_equal(estimator(random_state=0).fit(thin, Y).predict(thin), dense)
    with pytest.raises(qkcore.InputError, match="134,217,728 cells"):
        estimator().fit(sparse.csr_array((150, 10**7)), Y)


def test_several_label_columns_are_scikit_learns():
    rows = np.random.default_rng(0).normal(size=(90, 3))
    labels = np.c_[np.where(rows[:, 0] > 0, "up", "down"), np.array(list("abc"))[np.arange(90) % 3]]
    ours = QKNeighborsClassifier(shots="exact").fit(rows[:60], labels[:60])
    theirs = neighbors.KNeighborsClassifier().fit(rows[:60], labels[:60])
    np.testing.assert_array_equal(ours.predict(rows[60:]), theirs.predict(rows[60:]))
    for shares in zip(ours.predict_proba(rows[60:]), theirs.predict_proba(rows[60:]), strict=True):
        np.testing.assert_allclose(*shares)
