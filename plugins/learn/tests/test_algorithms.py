import numpy as np
import pytest
from sklearn import cluster, neighbors
from sklearn.datasets import make_blobs

import qkcore
from qk_learn.metrics import exact_nearest

ROWS, CLASSES = make_blobs(90, 3, centers=3, cluster_std=3.0, random_state=4)
QUERIES = ROWS[::3] + 0.7


@pytest.mark.parametrize(
    ("spec", "theirs"),
    [
        ("k-nn:k=3", neighbors.KNeighborsClassifier(3)),
        ("k-nn-regression:weights=distance", neighbors.KNeighborsRegressor(weights="distance")),
        ("nearest-centroid", neighbors.NearestCentroid()),
    ],
)
def test_a_twin_predicts_as_scikit_learn_does_with_no_circuits(spec, theirs):
    algorithm = qkcore.create("algorithm", spec)
    fitted = algorithm.estimator().set_params(shots=100, random_state=0).fit(ROWS, CLASSES)
    twin = algorithm.twin(fitted).fit(ROWS, CLASSES)
    assert np.allclose(twin.predict(QUERIES), theirs.fit(ROWS, CLASSES).predict(QUERIES))
    assert twin.cost_.circuits == 0


def test_the_twin_of_k_means_starts_where_the_run_did():
    algorithm = qkcore.create("algorithm", "k-means:k=4,init=random,n-init=2")
    fitted = algorithm.estimator().set_params(random_state=0).fit(ROWS)
    theirs = cluster.KMeans(4, init=fitted.history_[0].centers, n_init=1).fit(ROWS)
    assert np.array_equal(algorithm.twin(fitted).fit(ROWS).labels_, theirs.labels_)


@pytest.mark.parametrize("decimals", [0, 1, 9])
def test_the_twin_of_k_nn_breaks_ties_as_the_pipeline_does(decimals):
    rows, queries = ROWS.round(decimals) / 3, QUERIES.round(decimals) / 3
    algorithm = qkcore.create("algorithm", "k-nn:cells=4")
    twin = algorithm.twin(algorithm.estimator()).fit(rows, CLASSES)
    assert np.array_equal(twin.answer(queries).nearest.indices, exact_nearest(queries, rows, 5))
