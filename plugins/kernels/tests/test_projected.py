import numpy as np
import pytest

from qk_kernels import Projected
from qkcore import InputError, Pipeline

ROWS = np.random.default_rng(0).normal(size=(12, 4)) * 0.15


def test_exact_distances_are_those_of_the_reduced_states(truth):
    found = Pipeline("zz", "projected").distances(ROWS[:5], ROWS[5:], "exact")
    np.testing.assert_allclose(found.squared, truth.frobenius(ROWS[:5], ROWS[5:]) / 8, atol=1e-12)
    assert not found.stderr.any()


@pytest.mark.parametrize("rows", [2, 30, 700])
def test_a_gram_matrix_runs_three_circuits_a_row(rows):
    pipeline = Pipeline("zz", "projected", seed=0)
    pipeline.pairwise(np.random.default_rng(0).normal(size=(rows, 2)))
    assert pipeline.cost.circuits == 3 * rows


@pytest.mark.parametrize("shots", [100, 1000])
def test_estimates_are_unbiased_and_their_bars_true_on_entangled_qubits(truth, shots):
    """Copies of a pair are measured apart, and so are independent trials."""
    copies, pair = 600, ROWS[:2]
    pipeline = Pipeline("zz", "projected", seed=1)
    found = pipeline.distances(pair[[0] * copies], pair[[1] * copies], 6 * shots)
    trials, bars = found.squared.diagonal(), found.stderr.diagonal()
    expected = truth.frobenius(pair, pair)[0, 1] / 8
    assert abs(trials.mean() - expected) < 4 * trials.std() / np.sqrt(copies)
    assert np.sqrt(np.mean(bars**2)) == pytest.approx(trials.std(), rel=0.1)


def test_nearest_rows_are_found_within_the_budget(truth):
    pipeline = Pipeline("zz", "projected", seed=0)
    found = pipeline.nearest(ROWS[:4], ROWS[4:], shots=10**6)
    assert (found.indices[:, 0] == truth.frobenius(ROWS[:4], ROWS[4:]).argmin(axis=1)).all()
    assert pipeline.cost.shots <= 4 * 10**6


def test_too_few_shots_for_three_circuits_a_row_are_refused():
    with pytest.raises(InputError, match="39 circuits here, and 12 shots"):
        Pipeline("zz", "projected").distances(ROWS[:1], ROWS, 12)


def test_a_euclidean_encoder_is_refused():
    with pytest.raises(InputError, match="cannot give the euclidean distance"):
        Pipeline("stereographic", Projected())


def test_more_pairs_than_memory_holds_are_refused():
    rows = np.zeros((1_000_000, 1))
    with pytest.raises(InputError, match="1,000,000 × 1,000,000 needs about"):
        Pipeline("zz", "projected").nearest(rows, rows)
