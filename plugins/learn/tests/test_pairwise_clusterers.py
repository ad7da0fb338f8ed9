"""k-medoids and DBSCAN, against brute force and scikit-learn."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from sklearn.cluster import DBSCAN
from sklearn.datasets import make_blobs, make_moons
from sklearn.metrics import adjusted_rand_score

import qkcore
from qk_learn import QDBSCAN, QKMedoids, pairwise_confidence, within_radius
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


def test_too_little_memory_is_refused_before_any_circuit(monkeypatch, executed):
    monkeypatch.setattr("qkcore.memory._tightest_limit", lambda: (2**24, "a container"))
    rows, pipeline = np.random.default_rng(0).normal(size=(1000, 2)), qkcore.Pipeline()
    for work in QDBSCAN().fit, QKMedoids().fit, pipeline.pairwise:
        with pytest.raises(qkcore.InputError, match=r"a container leaves.*use a sample"):
            work(rows)
    with pytest.raises(qkcore.InputError, match="fewer queries"):
        pipeline.distances(rows, rows)
    assert not executed
    assert len(QKMedoids().fit_predict(rows[:100])) == 100


LATTICE = np.mgrid[:5, :5].reshape(2, -1).T
TWO_LATTICES = np.r_[LATTICE, LATTICE + 10].astype(float)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("eps", "each"), [(1, 102_400), (1, 10**8), (2, 10**7)])
def test_with_enough_shots_a_pair_at_exactly_eps_is_a_neighbour(eps, each, seed):
    ours = QDBSCAN(eps, shots=50 * each, random_state=seed).fit(TWO_LATTICES)
    theirs = DBSCAN(eps).fit(TWO_LATTICES)
    assert np.array_equal(ours.labels_, theirs.labels_)
    assert np.array_equal(ours.core_sample_indices_, theirs.core_sample_indices_)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("eps", "min_samples", "each"), [(0.995, 5, 102_400), (1.41, 9, 102_400), (2**0.5, 9, 1024)]
)
def test_a_distance_too_close_to_eps_to_call_gets_a_warning(eps, min_samples, each, seed):
    model = QDBSCAN(eps, min_samples=min_samples, shots=50 * each, random_state=seed)
    with pytest.warns(qkcore.GuessWarning, match="in doubt"):
        model.fit(TWO_LATTICES)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("each", [64, 1024, 10_240])
def test_with_too_few_shots_ties_are_warned_of(each, seed):
    with pytest.warns(qkcore.GuessWarning, match="100 times the shots"):
        QDBSCAN(1, shots=50 * each, random_state=seed).fit(TWO_LATTICES)


def test_distances_that_merely_pass_through_the_radius_are_no_ties():
    measured = qkcore.Pipeline(seed=0).pairwise(MOONS, 10**5 * len(MOONS))
    assert np.array_equal(within_radius(MOONS, measured, 0.25), measured.squared <= 0.25**2)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("eps", [1e-6, 0.01])
def test_copies_are_sure_neighbours_however_small_eps_is(eps):
    model = QDBSCAN(eps, random_state=0).fit(LATTICE[::3][:8].repeat(6, axis=0))
    assert np.array_equal(model.labels_, np.arange(8).repeat(6))
    assert model.confidence_.mean() > 0.95


@pytest.mark.filterwarnings("ignore::qkcore.GuessWarning")
@pytest.mark.parametrize("k", [3, 5])
def test_k_medoids_confidence_holds_where_noise_picks_the_medoids(k):
    gaps = []
    for seed in range(10, 14):
        rows = np.random.default_rng(seed).normal(size=(150, 30))
        model = QKMedoids(k, shots=4 * 150, random_state=seed).fit(rows)
        right = cdist(rows, model.cluster_centers_).argmin(axis=1) == model.labels_
        gaps.append(model.confidence_.mean() - right.mean())
    assert abs(np.mean(gaps)) < 0.1


@pytest.mark.parametrize("shots", [16 * 90, 1024 * 90, "exact"])
def test_any_algorithm_can_judge_the_neighbours_that_it_takes_from_pairwise(shots):
    pipeline, among = qkcore.Pipeline(seed=0), np.arange(0, 90, 2)
    measured = pipeline.pairwise(BLOBS, shots)
    nearest = among[measured.squared[:, among].argsort(axis=1)[:, :4]]
    true = among[cdist(BLOBS, BLOBS[among]).argsort(axis=1)[:, :4]]
    recall = (nearest[:, :, None] == true[:, None]).any(axis=2).mean()
    confidence = pairwise_confidence(pipeline, BLOBS, measured, nearest=nearest, among=among)
    assert confidence.mean() == pytest.approx(recall, abs=0.1)
    with pytest.raises(qkcore.InputError, match="in among"):
        pairwise_confidence(pipeline, BLOBS, measured, nearest=nearest + 1, among=among)
