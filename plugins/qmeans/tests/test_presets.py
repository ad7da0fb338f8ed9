import numpy as np
import pytest
from sklearn.cluster import KMeans
from sklearn.datasets import make_blobs
from sklearn.preprocessing import scale

from qk_learn import QKMeans
from qk_learn.metrics import agreement
from qkcore import InputError, Pipeline
from qkcore.testing import NoiseExecutor, conformance_test

test_conformance = conformance_test("min_finder", "delta:delta=0")


def centroid_errors(rows, model):
    first = model.history_[0].labels
    means = [rows[first == label].mean(axis=0) for label in range(model.n_clusters)]
    return np.linalg.norm(model.cluster_centers_ - means, axis=1)


def test_kerenidis_keeps_both_promises_of_delta(iris):
    rows = iris[::3]
    model = QKMeans(3, max_iter=1, preset="kerenidis", random_state=0).fit(rows)
    step = model.history_[0]
    squared = ((rows[:, None] - step.centers) ** 2).sum(axis=2)
    assert (squared[np.arange(50), step.labels] <= squared.min(axis=1) + 0.5).all()
    assert centroid_errors(rows, model).max() <= 0.25
    assert agreement(rows, model.history_) >= 0.95
    assert set(model.cost_.shots_by_purpose) == {"seeding", "distances", "minimum", "update"}


@pytest.mark.parametrize(("features", "k"), [(2, 5), (3, 2), (6, 4)])
def test_kerenidis_keeps_them_on_other_data_and_other_k(features, k):
    rows = scale(make_blobs(24, features, centers=k, cluster_std=2, random_state=k)[0])
    model = QKMeans(k, max_iter=1, preset="kerenidis", random_state=0).fit(rows)
    step = model.history_[0]
    squared = ((rows[:, None] - step.centers) ** 2).sum(axis=2)
    assert (squared[np.arange(24), step.labels] <= squared.min(axis=1) + 0.5).all()
    assert centroid_errors(rows, model).max() <= 0.25


def test_a_far_row_that_needs_too_many_phase_bits_is_named(counting, iris):
    model = QKMeans(3, preset="kerenidis", executor=counting, random_state=0)
    with pytest.raises(InputError, match="the farthest row sets that"):
        model.fit(np.vstack([iris, [-9999, 0, 0, 0]]))
    assert not counting.calls


def test_noise_spoils_the_labels_and_the_centroids(iris):
    model = QKMeans(3, max_iter=1, preset="kerenidis", executor=NoiseExecutor(), random_state=0)
    model.fit(iris)
    assert agreement(iris, model.history_) < 0.5
    assert centroid_errors(iris, model).min() > 1


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("delta", [0.002, 1e-9, 1e-299])
def test_too_small_a_delta_is_refused_before_seeding(counting, iris, delta, seed):
    model = QKMeans(3, preset=f"kerenidis:delta={delta}", executor=counting, random_state=seed)
    with pytest.raises(InputError, match=r"would need \d+ qubits"):
        model.fit(iris)
    assert not counting.calls


def test_identical_rows_end_with_finite_centroids():
    with pytest.warns(UserWarning, match="fewer than 2 distinct"):
        model = QKMeans(2, preset="kerenidis", random_state=0).fit(np.full((4, 2), 7.0))
    assert model.cluster_centers_ == pytest.approx(7)


def test_delta_labels_are_even_over_the_close_references():
    references = np.sqrt([[1.0], [1.6], [1.4], [1.2]])
    pipeline = Pipeline(preset="delta-k-means", seed=0)
    source = next(pipeline.sources(np.zeros((3000, 1)), references, None, 4, "distances"))
    found = pipeline.min_finder.find(source, 4, pipeline.runner)
    shares = np.bincount(found[:, 0], minlength=4) / 3000
    assert shares[1] == 0
    assert shares[[0, 2, 3]] == pytest.approx(1 / 3, abs=4 * np.sqrt(2 / 9 / 3000))
    assert (np.sort(found) == np.arange(4)).all()
    assert pipeline.cost.circuits == 0


def test_delta_k_means_at_zero_is_k_means(iris):
    start = iris[[0, 60, 120]]
    ours = QKMeans(3, start, preset="delta-k-means:delta=0", random_state=0).fit(iris)
    assert ours.cluster_centers_ == pytest.approx(KMeans(3, init=start).fit(iris).cluster_centers_)
