"""A few far rows must not change the answers for the others."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist
from sklearn import neighbors
from sklearn.cluster import KMeans
from sklearn.datasets import load_iris

from qk_learn import QKMeans, QKNeighborsClassifier, QKNeighborsRegressor, QNearestCentroid

pytestmark = pytest.mark.filterwarnings("error::qkcore.QkWarning")
X, Y = load_iris(return_X_y=True)
KNOWN, ASKED = slice(200), slice(200, None)


@st.composite
def untidy_tables(draw):
    """400 rows in three classes, and which of them are wild: at most 3% of either half."""
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    features = draw(st.integers(2, 7))
    classes = rng.integers(3, size=400)
    corners = np.pad([[0, 0], [6, 0], [3, 5]], [(0, 0), (0, features - 2)])
    rows = corners[classes] + rng.normal(size=(400, features))
    wild = np.zeros(400, dtype=bool)
    fault = draw(st.sampled_from(["sentinel", "unit", "huge", "heavy tails"]))
    if fault == "heavy tails":
        return rows + 0.5 * rng.standard_t(1.5, rows.shape), classes, wild
    for start in draw(st.sampled_from([[0], [200], [0, 200]])):
        wild[start + rng.choice(200, draw(st.integers(1, 6)), replace=False)] = True
    cells = wild, rng.integers(features, size=wild.sum())
    if fault == "unit":
        rows[wild] *= 1000
    else:
        rows[cells] = -9999 if fault == "sentinel" else 10 ** rng.uniform(2, 10, wild.sum())
    return rows, classes, wild


def agreements(rows, classes, shots):
    """For each estimator, whether each asked row gets scikit-learn's answer."""
    options = {"shots": shots, "random_state": 0}
    # A tree subtracts rows, where brute force would lose near ones beside a huge value.
    exactly = {"algorithm": "kd_tree"}
    for ours, theirs in [
        (QKNeighborsClassifier(**options), neighbors.KNeighborsClassifier(**exactly)),
        (QKNeighborsRegressor(**options), neighbors.KNeighborsRegressor(**exactly)),
        (QNearestCentroid(**options), neighbors.NearestCentroid()),
    ]:
        answers = [m.fit(rows[KNOWN], classes[KNOWN]).predict(rows[ASKED]) for m in (ours, theirs)]
        yield np.isclose(*answers)
    ours = QKMeans(3, **options).fit(rows)
    theirs = KMeans(3, init=ours.history_[0].centers, tol=0).fit(rows)
    yield (ours.labels_ == theirs.labels_)[ASKED]


@pytest.mark.slow
@settings(derandomize=True, deadline=None, max_examples=20)
@given(untidy_tables())
def test_the_other_rows_get_scikit_learns_answer(table):
    rows, classes, wild = table
    for same in agreements(rows, classes, None):
        assert same[~wild[ASKED]].mean() >= 0.97


@settings(derandomize=True, deadline=None, max_examples=20)
@given(untidy_tables())
def test_exact_mode_gives_them_scikit_learns_answer_every_time(table):
    rows, classes, wild = table
    for same in agreements(rows, classes, "exact"):
        assert same[~wild[ASKED]].all()


def test_one_sentinel_in_the_training_rows():
    training = X[1::2].copy()
    training[10, 1] = -9999
    model = QKNeighborsClassifier(random_state=0).fit(training, Y[1::2])
    assert model.score(X[::2], Y[::2]) >= 0.96


def test_one_sentinel_among_the_queries():
    asked = np.r_[X[::2], [[-9999, 3, 4, 1]]]
    classifier = QKNeighborsClassifier(random_state=0).fit(X[1::2], Y[1::2])
    assert np.mean(classifier.predict(asked)[:-1] == Y[::2]) >= 0.96
    clusters = QKMeans(random_state=0).fit(X[1::2])
    true = cdist(asked, clusters.cluster_centers_).argmin(axis=1)
    assert np.mean(clusters.predict(asked) == true) >= 0.98


def test_a_wild_row_does_not_end_k_means_early():
    rows = np.random.default_rng(0).random((300, 2))
    clean = QKMeans(3, rows[:3], shots="exact").fit(rows)
    wild = [[1e10, 0]]
    spoiled = QKMeans(4, np.r_[rows[:3], wild], shots="exact").fit(np.r_[rows, wild])
    assert spoiled.n_iter_ == clean.n_iter_ > 3
    np.testing.assert_allclose(spoiled.cluster_centers_[:3], clean.cluster_centers_, atol=1e-12)


@pytest.mark.parametrize("spread", [2, 3])
def test_heavy_tails_keep_nearly_all_true_neighbours(spread):
    rows = np.random.default_rng(0).lognormal(0, spread, (600, 4))
    model = QKNeighborsRegressor(random_state=0).fit(rows[:200], rows[:200, 0])
    found = model.kneighbors(rows[200:], return_distance=False)
    true = cdist(rows[200:], rows[:200]).argsort(axis=1)[:, :5]
    assert (found[:, :, None] == true[:, None]).sum() >= 0.97 * true.size


@pytest.mark.parametrize("estimator", [QKMeans(6), QNearestCentroid()], ids=repr)
def test_single_queries_are_not_outweighed_by_wild_centroids(estimator):
    rows = X.copy()
    rows[[5, 120, 70], [1, 0, 2]] = -9999, -9999, 1e6
    classes = np.arange(150) // 25
    model = estimator.set_params(random_state=0).fit(rows, classes)
    centers = getattr(model, "cluster_centers_", None)
    true = cdist(X[::3], model.centroids_ if centers is None else centers).argmin(axis=1)
    assert np.mean([model.predict([row])[0] for row in X[::3]] == true) >= 0.96


@pytest.mark.parametrize("total_shots", [None, 63_000])
def test_many_wild_rows_of_no_weight_have_no_say(total_shots):
    rows, start = np.r_[X, np.full((90, 4), -9999)], X[[0, 51, 100]]
    model = QKMeans(3, start, total_shots=total_shots, random_state=0)
    model.fit(rows, sample_weight=np.arange(240) < 150)
    assert model.inertia_ == pytest.approx(KMeans(3, init=start).fit(X).inertia_, rel=0.01)
