import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.datasets import load_iris
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

import qkcore
from qk_learn import QKMeans, QKNeighborsClassifier, QKNeighborsRegressor, QNearestCentroid
from qkcore.testing import CountingExecutor

ESTIMATORS = [QKMeans, QKNeighborsClassifier, QKNeighborsRegressor, QNearestCentroid]
X, Y = load_iris(return_X_y=True)


def as_for_kmeans(estimator):
    """The checks that scikit-learn's own KMeans is excused from."""
    kinds = ["dense", "sparse"] if isinstance(estimator, QKMeans) else []
    reason = "a random start differs between weighted rows and repeated ones"
    return {f"check_sample_weight_equivalence_on_{kind}_data": reason for kind in kinds}


@pytest.mark.slow
@parametrize_with_checks(
    [estimator(shots="exact") for estimator in ESTIMATORS], expected_failed_checks=as_for_kmeans
)
def test_scikit_learn_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_clones_and_pickles_repeat_a_sampled_run(estimator):
    model = make_pipeline(StandardScaler(), estimator(shots=300, random_state=1)).fit(X, Y)
    expected = model.predict(X)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(model)).predict(X), expected)
    np.testing.assert_array_equal(clone(model).fit(X, Y).predict(X), expected)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_grid_search_over_parts(estimator):
    grid = {"encoder": ["stereographic", qkcore.create("encoder", "amplitude")], "shots": [4096]}
    search = GridSearchCV(estimator(random_state=0), grid, cv=2, error_score="raise").fit(X, Y)
    assert np.isfinite(search.cv_results_["mean_test_score"]).all()
    assert search.predict(X[:1]).shape == (1,)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_cost_is_what_the_executor_saw(estimator):
    executor = CountingExecutor(qkcore.create("executor", "numpy"))
    model = estimator(executor=executor, random_state=0).fit(X, Y)
    model.predict(X[:7])
    model.predict(X[7:9])
    assert (model.cost_.circuits, model.cost_.shots) == (executor.circuits, executor.shots)
    assert model.cost_.shots > 0


def test_a_data_frame_gives_the_labels_of_its_array():
    values = np.array([[1, 2, 3], [2, 2, 4], [9, 8, 7], [8, 9, 9]])
    frame = pd.DataFrame(values, columns=["a", "b", "c"], index=[10, 20, 30, 40])
    from_frame, from_array = (QKMeans(2, random_state=3).fit(data) for data in (frame, values))
    np.testing.assert_array_equal(from_frame.labels_, from_array.labels_)
    np.testing.assert_array_equal(from_frame.predict(frame), from_array.predict(values))
    assert list(from_frame.feature_names_in_) == ["a", "b", "c"]


@pytest.mark.parametrize("estimator", [QKMeans, QKNeighborsClassifier, QKNeighborsRegressor])
@pytest.mark.parametrize("k", [3, 0, 1.5, True])
def test_a_bad_k_is_refused_before_any_circuit(estimator, k):
    executor = CountingExecutor(qkcore.create("executor", "numpy"))
    with pytest.raises(qkcore.InputError, match=r"n_clusters|n_neighbors"):
        estimator(k, executor=executor).fit([[0, 1], [2, 3]], [0, 1])
    assert not executor.calls


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize(
    ("value", "cause"), [(np.nan, "NaN"), (np.inf, "infinity"), ("tall", "'tall'")]
)
def test_bad_values_get_one_line(estimator, value, cause):
    rows = X.astype(object)
    rows[3, 1] = value
    with pytest.raises(qkcore.InputError, match=cause) as raised:
        estimator().fit(rows, Y)
    assert "\n" not in str(raised.value)
