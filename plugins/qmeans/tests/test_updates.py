import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qk_qmeans import DeltaUpdate, Tomography
from qkcore import InputError, Pipeline, QkWarning, Runner, create
from qkcore.testing import FixedExecutor


def means(rows, labels):
    return np.array([rows[labels == label].mean(axis=0) for label in np.unique(labels)])


@settings(derandomize=True, deadline=None, max_examples=30)
@given(st.integers(1, 9), st.integers(1, 5), st.integers(1, 4), st.sampled_from([0, 1e9]))
def test_exact_tomography_gives_the_means(count, features, k, offset):
    rows = np.random.default_rng(count).integers(-5, 6, size=(count, features)) * 1.0
    labels = np.arange(count) % k
    found = Tomography().centroids(
        rows + offset, labels, Runner(create("executor", "numpy"), 0), True
    )
    assert found - offset == pytest.approx(means(rows, labels), abs=1e-6)


@pytest.mark.parametrize(("features", "delta"), [(1, 0.5), (5, 0.02), (16, 2)])
def test_sampled_centroids_are_within_half_delta(runner, features, delta):
    rows = np.random.default_rng(0).normal(size=(32, features)) + 1e9
    labels = np.arange(32) % 8
    found = [Tomography(delta).centroids(rows, labels, runner, False) for _ in range(10)]
    errors = np.linalg.norm(found - means(rows, labels), axis=2)
    assert delta / 20 < errors.max() <= delta / 2
    assert runner.cost.circuits == 10 * 2 * 8


@pytest.mark.parametrize("update", [Tomography(0.2), DeltaUpdate(0.2)], ids=str)
def test_centroids_are_not_pulled_towards_the_global_mean(update, runner):
    rng, labels = np.random.default_rng(0), np.arange(24) % 4
    rows = 3 * rng.normal(size=(4, 3))[labels] + rng.normal(size=(24, 3))
    outward = means(rows, labels) - rows.mean(axis=0)
    found = [update.centroids(rows, labels, runner, False) for _ in range(10)]
    stretch = np.sum((np.mean(found, axis=0) - rows.mean(axis=0)) * outward) / np.sum(outward**2)
    # Each error is at most δ/2, which bounds its deviation along any direction.
    assert stretch == pytest.approx(1, abs=3 * 0.1 / np.sqrt(10 * np.sum(outward**2)))


@pytest.mark.parametrize("update", [Tomography(0.02), DeltaUpdate(0.02)], ids=str)
def test_weighted_centroids_are_the_weighted_means(update):
    rng, labels = np.random.default_rng(0), np.arange(12) % 2
    rows, weights = rng.normal(size=(12, 3)), rng.exponential(size=12)
    found = update.move(rows, labels, Pipeline(seed=0), None, weights)
    expected = [np.average(rows[labels == j], 0, weights[labels == j]) for j in (0, 1)]
    assert update.weighted
    assert np.linalg.norm(found - expected, axis=1).max() <= 0.01


def test_a_far_row_costs_shots_and_a_warning_but_no_accuracy(runner, iris):
    rows = np.vstack([iris[::5], [-9999, 0, 0, 0]])
    labels = np.append(np.arange(30) // 10, 3)
    with pytest.warns(QkWarning, match="the farthest row sets that"):
        found = Tomography().centroids(rows, labels, runner, False)
    assert np.linalg.norm(found - means(rows, labels), axis=1).max() <= 0.25


@pytest.mark.parametrize("update", [Tomography(), DeltaUpdate()], ids=str)
def test_a_delta_beyond_the_radius_is_warned_of_even_beside_a_far_row(update, runner, iris):
    rows = np.vstack([iris[::5] / 10, [2, 0, 0, 0]])
    with pytest.warns(QkWarning, match="mostly noise; use a delta below"):
        update.centroids(rows, np.arange(31) % 2, runner, True)


def test_the_centroid_comes_from_the_outcomes_alone():
    rows, labels = np.array([[3.0, 4], [-3, -4], [1, 0], [-1, 0]]), np.array([0, 1, 0, 1])
    # No shot is kept; then every shot is, on the last feature, with the sign circuit's switch at 1.
    for outcome, expected in (0, [0, 0]), (-1, [0, -5]):
        found = Tomography().centroids(rows, labels, Runner(FixedExecutor(outcome), 0), False)
        assert found == pytest.approx(np.array([expected, expected]))


@pytest.mark.parametrize("delta", [1e-9, 1e-300])
def test_too_many_shots_are_refused(runner, iris, delta):
    with pytest.raises(InputError, match="shots of 13 qubits"):
        Tomography(delta).centroids(iris, np.arange(150) % 3, runner, False)
    assert runner.cost.circuits == 0


def test_delta_noise_fills_its_ball_or_has_its_variance(runner):
    rows, labels = np.ones((4000, 3)), np.arange(4000)
    bounded = DeltaUpdate(0.5).centroids(rows, labels, runner, False) - rows
    radii = np.linalg.norm(bounded, axis=1)
    assert radii.max() < 0.25
    assert np.mean(radii < 0.125) == pytest.approx(1 / 8, abs=4 * np.sqrt(7 / 64 / 4000))
    gaussian = DeltaUpdate(0.5, "gaussian").centroids(rows, labels, runner, False) - rows
    assert gaussian.var() == pytest.approx(0.25, rel=4 * np.sqrt(2 / rows.size))
