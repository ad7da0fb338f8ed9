"""k-medoids and DBSCAN, against brute force and scikit-learn."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from sklearn.cluster import DBSCAN
from sklearn.datasets import make_blobs, make_moons
from sklearn.metrics import adjusted_rand_score

import qkcore
from qk_learn import QDBSCAN, QKMedoids
from qkcore.testing import NoiseExecutor

BLOBS, CLASSES = make_blobs(90, 3, centers=3, cluster_std=0.6, random_state=1)
MOONS = make_moons(120, noise=0.09, random_state=0)[0]
GRID = np.random.default_rng(0).integers(0, 12, (70, 2)).astype(float)  # ties and duplicates


@pytest.mark.parametrize(
    ("rows", "eps"), [(MOONS, 0.17), (BLOBS, 0.7), (GRID, 1), (GRID, 2), (GRID + 1e6, 1)]
)
def test_exact_dbscan_is_scikit_learns(rows, eps):
    ours = QDBSCAN(eps, min_samples=4, shots="exact").fit(rows)
    theirs = DBSCAN(eps, min_samples=4).fit(rows)
    assert np.array_equal(ours.labels_, theirs.labels_)
    assert np.array_equal(ours.core_sample_indices_, theirs.core_sample_indices_)
    assert ours.cost_.circuits == len(rows) * (len(rows) - 1) // 2
    assert (ours.confidence_ == 1).all()


@pytest.mark.parametrize("k", [1, 2, 5, 20])
@pytest.mark.parametrize("rows", [MOONS, BLOBS, GRID])
def test_exact_k_medoids_is_its_twin_and_no_swap_improves_it(rows, k):
    algorithm = qkcore.create("algorithm", f"k-medoids:k={k}")
    ours = algorithm.estimator().set_params(shots="exact").fit(rows)
    twin = algorithm.twin(ours).fit(rows)
    assert np.array_equal(ours.labels_, twin.labels_)
    assert np.array_equal(ours.medoid_indices_, twin.medoid_indices_)
    apart = cdist(rows, rows)
    total = apart[np.arange(len(rows)), ours.medoid_indices_[ours.labels_]].sum()
    for place in range(k):
        others = apart[np.delete(ours.medoid_indices_, place)].min(axis=0, initial=np.inf)
        assert np.minimum(apart, others).sum(axis=1).min() >= total * (1 - 1e-5)


@pytest.mark.parametrize("model", [QKMedoids(3), QDBSCAN(1.5)])
def test_shots_find_the_clusters_and_noise_does_not(model):
    model.set_params(random_state=0, executor=None)
    assert adjusted_rand_score(CLASSES, model.fit_predict(BLOBS)) > 0.95
    model.set_params(executor=NoiseExecutor())
    assert adjusted_rand_score(CLASSES, model.fit_predict(BLOBS)) < 0.5


@pytest.mark.parametrize("each", [2, 64, 256, 4096])
def test_dbscans_confidence_follows_the_true_overlap(each):
    model = QDBSCAN(0.25, shots=each * len(MOONS), random_state=0).fit(MOONS)
    measured = qkcore.Pipeline(seed=0).pairwise(MOONS, model.shots).squared <= 0.25**2
    true = cdist(MOONS, MOONS) <= 0.25
    overlap = (measured & true).sum(axis=1) / (measured | true).sum(axis=1)
    assert model.confidence_.mean() == pytest.approx(overlap.mean(), abs=0.1)


@pytest.mark.parametrize("each", [4, 32, 1024])
def test_k_medoids_confidence_follows_the_true_share(each):
    model = QKMedoids(6, shots=each * len(MOONS), random_state=0).fit(MOONS)
    right = cdist(MOONS, model.cluster_centers_).argmin(axis=1) == model.labels_
    assert model.confidence_.mean() == pytest.approx(right.mean(), abs=0.1)


def test_too_many_rows_are_refused_with_a_remedy():
    with pytest.raises(qkcore.InputError, match="--sample"):
        QDBSCAN().fit(np.zeros((5001, 1)))
