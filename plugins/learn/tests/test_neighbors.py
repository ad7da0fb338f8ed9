import numpy as np
import pytest
from sklearn import neighbors
from sklearn.datasets import make_classification

from qk_learn import QKNeighborsClassifier, QKNeighborsRegressor, QNearestCentroid
from qk_learn.metrics import average_jaccard, jaccard
from qkcore.testing import NoiseExecutor

ROWS, CODES = make_classification(260, 5, n_informative=3, n_classes=4, random_state=0)
NAMES = np.array(["oak", "ash", "élm", "=1+1"])[CODES]
KNOWN, ASKED = ROWS[:200], ROWS[190:]


@pytest.mark.parametrize("weights", ["uniform", "distance"])
@pytest.mark.parametrize("k", [1, 4])
def test_the_exact_classifier_is_scikit_learns(weights, k):
    ours = QKNeighborsClassifier(k, weights=weights, shots="exact").fit(KNOWN, NAMES[:200])
    theirs = neighbors.KNeighborsClassifier(k, weights=weights).fit(KNOWN, NAMES[:200])
    np.testing.assert_array_equal(ours.predict(ASKED), theirs.predict(ASKED))
    np.testing.assert_allclose(ours.predict_proba(ASKED), theirs.predict_proba(ASKED), atol=1e-9)
    for queries in ASKED, None:
        np.testing.assert_allclose(ours.kneighbors(queries), theirs.kneighbors(queries), atol=1e-9)


@pytest.mark.parametrize("weights", ["uniform", "distance"])
@pytest.mark.parametrize("targets", [KNOWN[:, 0] ** 2, KNOWN[:, :2] ** 2])
def test_the_exact_regressor_is_scikit_learns(weights, targets):
    ours = QKNeighborsRegressor(weights=weights, shots="exact").fit(KNOWN, targets)
    theirs = neighbors.KNeighborsRegressor(weights=weights).fit(KNOWN, targets)
    np.testing.assert_allclose(ours.predict(ASKED), theirs.predict(ASKED), atol=1e-9)


def test_the_exact_nearest_centroid_is_scikit_learns():
    ours = QNearestCentroid(shots="exact").fit(KNOWN, NAMES[:200])
    theirs = neighbors.NearestCentroid().fit(KNOWN, NAMES[:200])
    np.testing.assert_allclose(ours.centroids_, theirs.centroids_)
    np.testing.assert_array_equal(ours.predict(ASKED), theirs.predict(ASKED))


def test_sampled_predictions_agree_with_their_probabilities():
    model = QKNeighborsClassifier(shots=200).fit(KNOWN, NAMES[:200])
    likeliest = model.classes_[model.predict_proba(ASKED).argmax(axis=1)]
    np.testing.assert_array_equal(model.predict(ASKED), likeliest)


def test_noise_brings_accuracy_to_chance():
    rows = np.random.default_rng(0).normal(size=(1100, 3))
    side = rows[:, 0] > 0

    def accuracy(executor):
        model = QKNeighborsClassifier(executor=executor, random_state=0).fit(rows[:100], side[:100])
        return model.score(rows[100:], side[100:])

    assert accuracy("numpy") > 0.85
    assert abs(accuracy(NoiseExecutor()) - 0.5) < 4 * np.sqrt(0.25 / 1000)


def test_jaccard_scores_of_a_worked_example():
    found, true = np.array([[2, 1, 9], [4, 5, 6]]), np.array([[1, 2, 3], [4, 5, 6]])
    assert jaccard(found, true) == pytest.approx((2 / 4 + 1) / 2)
    assert average_jaccard(found, true) == pytest.approx(((0 + 1 + 2 / 4) / 3 + 1) / 2)


def test_a_distance_that_only_reads_zero_does_not_take_all_the_weight():
    rows = np.random.default_rng(0).uniform(-1, 1, (200, 1))
    targets = np.random.default_rng(1).normal(size=100)
    model = QKNeighborsRegressor(weights="distance", shots=6400, random_state=0)
    answer = model.fit(rows[:100], targets).answer(rows[100:])
    one_zero = np.count_nonzero(answer.nearest.squared == 0, axis=1) == 1
    assert one_zero.any()
    assert not np.isclose(answer.values, targets[answer.nearest.indices[:, 0]])[one_zero].any()
