"""Intervals over seeds, and reading the shots off a curve."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import qkcore
from qk_compare.grid import Cell
from qk_compare.metrics import METRICS
from qk_compare.store import Result
from qk_compare.summary import half_width, summarise
from qk_lab import ClusterStudy, Dataset, Parts

COST = {"shots": 1, "preparations": 1, "circuits": 1, "qubits": 1}


def curve(scores, metric="agreement", target=None, twins=(1, 1, 1)):
    """`scores` has each budget's score by seed, with None for a failed cell."""
    data = Dataset("d", np.zeros((1000, 1)), ("x",), None, None, np.arange(1000))
    study = ClusterStudy(data=data, algorithm=qkcore.create("algorithm", "k-means"))
    cells, results = [], {}
    for shots, values in scores.items():
        for seed, value in enumerate(values):
            parts = Parts(shots=shots, seed=seed)
            cells.append(Cell("m", study, parts, key := f"{shots} {seed}"))
            if value is not None:
                twin = {metric: twins[seed]}
                results[key] = Result(scores={metric: value}, classical=twin, cost=COST)
    (found,) = summarise(cells, results, METRICS[metric], target)
    return found


@pytest.mark.parametrize("seeds", [2, 3, 5])
@pytest.mark.parametrize("share", [0.7, 0.99, 0.998])
def test_intervals_cover_the_true_share_even_where_seeds_often_agree(seeds, share):
    rows, trials = 150, 600
    samples = np.random.default_rng(seeds).binomial(rows, share, (trials, seeds)) / rows
    covered = [abs(each.mean() - share) <= half_width(each.tolist(), rows) for each in samples]
    assert np.mean(covered) > 0.95 - 3 * np.sqrt(0.95 * 0.05 / trials)


def test_equal_seeds_get_the_exact_binomial_bound_and_one_seed_none():
    bound = stats.binomtest(750, 750).proportion_ci(0.95).low
    assert 1 - half_width([1.0] * 5, 150) == pytest.approx(bound)
    assert half_width([1.0], 150) is None


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.lists(st.floats(0, 1), min_size=2, max_size=3), st.floats(0, 1))
def test_an_interval_holds_its_mean_and_confidence_needs_its_lower_end(scores, target):
    (point,) = curve({8: scores}, target=target).points
    assert 0 <= point.low <= point.mean <= point.high <= 1
    assert point.low < point.high
    assert not point.confident or (point.reached and point.low >= target - 1e-9)


def test_a_lucky_small_budget_is_not_the_answer():
    found = curve({1: [1, 1, 1], 2: [0.5] * 3, 4: [0.9, 1, 0.95], 8: [1, 1, 1]}, target=0.9)
    assert (found.needed(confident=False), found.needed(confident=True)) == (4, 8)


def test_exact_and_partly_failed_budgets_are_never_the_answer():
    assert curve({8: [1, 1, None], "exact": [1, 1, 1]}).needed(confident=False) is None


def test_each_seed_is_held_to_its_own_classical_run_and_less_sse_is_better():
    twins = (100, 200, 300)
    found = curve({1: [102, 204, 306], 2: [100, 200, 300]}, "sse", twins=(200,) * 3)
    assert found.needed(confident=True) is None
    found = curve({1: [102, 204, 306], 2: [99, 200, 301]}, "sse", twins=twins)
    assert (found.needed(confident=False), found.needed(confident=True)) == (2, 2)
