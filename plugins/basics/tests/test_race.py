import numpy as np
import pytest
from scipy.spatial.distance import cdist

import qkcore
from qk_basics import Race
from qkcore import Pipeline
from qkcore.testing import CountingExecutor, NoiseExecutor


def rows(seed, *sizes):
    rng = np.random.default_rng(seed)
    return [rng.normal(size=(size, 4)) for size in sizes]


@pytest.mark.parametrize(("references", "k", "shots"), [(4, 1, 400), (100, 5, 2000)])
def test_race_makes_far_fewer_mistakes_than_even_shots(references, k, shots):
    queries, others = rows(0, 1500 // k, references)
    true = cdist(queries, others).argsort(axis=1)[:, :k]

    def mistakes(finder):
        found = Pipeline(min_finder=finder, seed=0).nearest(queries, others, k, shots).indices
        return true.size - (found[:, :, None] == true[:, None]).sum()

    assert mistakes("race") < 0.65 * mistakes("argmin")


def test_clear_cases_end_after_the_first_round():
    pipeline = Pipeline(seed=0)
    found = pipeline.nearest([[0.1, 0], [5, 5.1]], [[0, 0], [5, 5]])
    assert found.indices.tolist() == [[0], [1]]
    assert pipeline.cost.shots == 2 * 2048 // 8


def test_decided_rows_pass_their_shots_to_a_close_call():
    queries = np.r_[np.tile([[-1, 0], [1, 0]], (10, 1)), [[0, 0.5]]]
    executor = CountingExecutor(qkcore.create("executor", "numpy"))
    Pipeline(executor=executor, seed=0).nearest(queries, [[-1, 0], [1, 0]], shots=1000)
    assert {circuit.batch for circuit, _ in executor.calls[1:]} == {2}
    assert 20_000 < executor.shots <= 21_000


def test_neighbours_are_distinct_and_nearest_first():
    found = Pipeline(seed=0).nearest(*rows(1, 50, 30), k=6, shots=45)
    assert (np.diff(found.squared, axis=1) >= 0).all()
    assert (np.diff(np.sort(found.indices, axis=1), axis=1) > 0).all()


@pytest.mark.parametrize("distance", ["hadamard", "hadamard:layout=row"])
@pytest.mark.parametrize("shots", [9, 30, 5000])
def test_the_worst_case_bounds_real_runs(distance, shots):
    def cost(finder, executor):
        pipeline = Pipeline(None, distance, finder, executor, seed=0)
        pipeline.nearest(*rows(2, 40, 9), shots=shots)
        return pipeline.cost

    bound = cost(Race().worst_case(), NoiseExecutor())
    assert bound.shots == 40 * shots
    assert cost(Race(), "numpy").circuits <= bound.circuits
    assert cost(Race(), NoiseExecutor()).circuits <= bound.circuits


@pytest.mark.parametrize("features", [4, 200])
def test_a_crowd_is_thinned_with_no_loss_of_neighbours(features, monkeypatch):
    table = np.random.default_rng(0).normal(size=(1300, features))
    queries, others = table[:100], table[100:]
    true = cdist(queries, others).argsort(axis=1)[:, :5]

    def run():
        pipeline = Pipeline(seed=0)
        found = pipeline.nearest(queries, others, 5).indices
        return (found[:, :, None] == true[:, None]).sum() / true.size, pipeline.cost.circuits

    recall, circuits = run()
    monkeypatch.setattr("qk_basics.race._FEW", len(others))
    whole, _ = run()
    assert recall >= whole - 3 * np.sqrt((2 * whole * (1 - whole) + 1e-3) / true.size)
    assert circuits < 2 * len(queries) * len(others)


@pytest.mark.parametrize("rounds", [2, 7, 8, 20])
def test_a_thinned_crowd_keeps_within_its_worst_case(rounds):
    queries, others = np.split(np.random.default_rng(0).normal(size=(1110, 100)), [10])

    def cost(finder):
        pipeline = Pipeline(min_finder=finder, seed=0)
        pipeline.nearest(queries, others, 5)
        return pipeline.cost

    real, bound = cost(Race(rounds)), cost(Race(rounds).worst_case())
    assert real.shots <= bound.shots == 10 * 1100 * 1024
    assert 10 * 1100 < real.circuits <= bound.circuits


def test_ties_in_a_crowd_go_to_the_lower_index():
    others = np.tile(rows(0, 40)[0], (30, 1))
    found = Pipeline(distance="classical").nearest(others[:3] + 1e-3, others, k=4)
    assert (found.indices == np.arange(3)[:, None] + 40 * np.arange(4)).all()
