from pathlib import Path

import numpy as np
import pytest
from sklearn.datasets import load_wine
from sklearn.preprocessing import minmax_scale

from qk_learn.metrics import exact_nearest, jaccard
from qk_qmeans.posterior import probability
from qkcore import Pipeline, Repeat, create
from qkcore.testing import CountingExecutor, FixedExecutor, NoiseExecutor

UCI = Path(__file__).parents[4] / "shared" / "data" / "uci"


def grover_steps(circuit):
    return sum(step.times for step in circuit.operations if isinstance(step, Repeat))


@pytest.mark.parametrize("depth", [0, 1, 5])
def test_the_budget_is_spent_in_preparations_within_the_depth(counting, cloud, depth):
    pipeline = Pipeline(distance=f"amplified:depth={depth}", executor=counting, seed=0)
    pipeline.distances(cloud[0], cloud[1], shots=3000)
    run = sum((2 * grover_steps(circuit) + 1) * shots.sum() for circuit, shots in counting.calls)
    assert run == pipeline.cost.preparations == 3000 * len(cloud[0])
    assert max(grover_steps(circuit) for circuit, _ in counting.calls) == depth


@pytest.mark.slow
@pytest.mark.parametrize("finder", ["argmin", "race"])
@pytest.mark.parametrize("each", [1, 7, 1024])
@pytest.mark.parametrize("rows", [1, 6])
def test_the_worst_case_bounds_a_run_on_any_outcomes(cloud, finder, each, rows):
    def usage(distance, min_finder, executor):
        seen = CountingExecutor(executor)
        pipeline = Pipeline(distance=distance, min_finder=min_finder, executor=seen, seed=0)
        pipeline.nearest(cloud[0][:rows], cloud[1][:2], shots=2 * each)
        deepest = max(grover_steps(circuit) for circuit, _ in seen.calls)
        cost = pipeline.cost
        return np.array([cost.circuits, cost.shots, cost.preparations, len(seen.calls), deepest])

    parts = create("distance", "amplified"), create("min_finder", finder)
    bound = usage(*(part.worst_case() for part in parts), NoiseExecutor())
    for executor in create("executor", "numpy"), NoiseExecutor(), FixedExecutor():
        assert (usage(*parts, executor) <= bound).all()


@pytest.mark.slow
@pytest.mark.parametrize("each", [200, 10**7])
def test_error_bars_are_true_on_the_grid_and_far_below_it(cloud, each):
    queries, references, true = cloud
    found = Pipeline(distance="amplified:depth=8", seed=0).distances(queries, references, each * 10)
    scores = abs(found.squared - true) / found.stderr
    for width, share in (1, 0.683), (2, 0.954), (3, 0.997):
        tolerance = 4 * np.sqrt(share * (1 - share) / true.size)
        assert np.mean(scores <= width) == pytest.approx(share, abs=tolerance)


@pytest.mark.parametrize(("quiet", "fired"), [(0, 0), (3, 0), (5, 9), (10**6, 0), (10**9, 10**8)])
def test_with_no_grover_steps_the_posterior_is_jeffreys_beta(quiet, fired):
    mean, deviation = probability(np.array([[[quiet, fired]]]), np.array([1]))
    expected = (fired + 0.5) / (quiet + fired + 1)
    spread = np.sqrt(expected * (1 - expected) / (quiet + fired + 2))
    assert mean[0] == pytest.approx(expected, abs=spread / 50)
    assert deviation[0] == pytest.approx(spread, rel=0.02)


def test_aliases_that_the_counts_allow_stay_in_the_error_bar():
    only_deep = np.array([[[0, 0], [10**6, 10**6]]])  # sin²3θ = ½ at 15°, 45° and 75°
    mean, deviation = probability(only_deep, np.array([1, 3]))
    assert mean[0] == pytest.approx(0.5, abs=0.01)
    assert deviation[0] == pytest.approx(np.std(np.sin(np.radians([15, 45, 75])) ** 2), abs=0.01)


def test_race_deepens_only_the_close_call(counting):
    references = np.array([[1.0, 0], [0, 1.01], [-6, 1], [5, -6]])
    pipeline = Pipeline(distance="amplified", executor=counting, seed=0)
    pipeline.nearest([[0.0, 0]], references, shots=2000)
    spent = np.zeros(len(references))
    for circuit, shots in counting.calls:
        reference = circuit.operations[1].table.index[:, 1] - 1
        spent[reference] += shots * (2 * grover_steps(circuit) + 1)
    assert spent[:2].min() > 5 * spent[2:].max()


def found_share(rows, distance):
    rows = minmax_scale(rows)
    queries, references = rows[::5], np.delete(rows, np.s_[::5], axis=0)
    pipeline = Pipeline(distance=distance, seed=0)
    found = pipeline.nearest(queries, references, 5, 8192)
    assert pipeline.cost.preparations <= 8192 * len(queries)
    return jaccard(found.indices, exact_nearest(queries, references, 5))


@pytest.mark.slow
def test_it_finds_more_neighbours_than_plain_sampling():
    rows = load_wine().data
    assert found_share(rows, "amplified") > found_share(rows, "hadamard") + 0.1


@pytest.mark.slow
@pytest.mark.skipif(not UCI.is_dir(), reason="the UCI data sets are not beside the repository")
def test_jaccard_on_a_uci_set():
    rows = np.loadtxt(UCI / "05_ecoli_cp_im.csv", delimiter=",", skiprows=1, usecols=range(7))
    assert found_share(rows, "amplified") >= 0.8
