import attrs
import numpy as np
import pytest
from scipy.spatial.distance import cdist

import qkcore
from qk_basics import Hadamard, Stereographic
from qkcore import Circuit, Gate, InputError, Pipeline, QkError, QkWarning
from qkcore.testing import CountingExecutor, FixedExecutor, NoiseExecutor

RNG = np.random.default_rng(0)
QUERIES, REFERENCES = RNG.normal(size=(60, 3)), RNG.normal(size=(5, 3))
TRUE = cdist(QUERIES, REFERENCES, "sqeuclidean")


def counting():
    return CountingExecutor(qkcore.create("executor", "numpy"))


@pytest.mark.parametrize("finder", ["race", "argmin"])
@pytest.mark.parametrize("layout", ["pair", "row", "block"])
@pytest.mark.parametrize("shots", [9, 37, 5000])
@pytest.mark.parametrize("k", [1, 3])
def test_the_ledger_is_what_the_executor_saw_and_within_the_budget(finder, layout, shots, k):
    executor = counting()
    pipeline = Pipeline(None, f"hadamard:layout={layout}", finder, executor, seed=1)
    pipeline.nearest(QUERIES, REFERENCES, k, shots)
    cost = pipeline.cost
    assert (cost.circuits, cost.shots) == (executor.circuits, executor.shots)
    assert 0 < cost.shots == cost.preparations <= shots * len(QUERIES)
    assert cost.qubits == max(circuit.qubits for circuit, _ in executor.calls)


def test_the_default_budget_is_1024_a_reference_and_costs_add_up():
    pipeline = Pipeline(seed=0)
    pipeline.distances(QUERIES, REFERENCES)
    pipeline.nearest(QUERIES, REFERENCES, shots=5, purpose="seeding")
    assert pipeline.cost.shots_by_purpose == {"distances": 1024 * 300, "seeding": 300}
    assert (pipeline.cost.circuits, pipeline.cost.shots) == (600, 1025 * 300)


@pytest.mark.parametrize("encoder", ["stereographic", "amplitude"])
@pytest.mark.parametrize("layout", ["pair", "row", "block"])
def test_an_executor_that_returns_noise_brings_results_to_chance(encoder, layout):
    angles = np.random.default_rng(1).uniform(0, 2 * np.pi, 2000)
    circle = np.c_[np.cos(angles), np.sin(angles)]
    corners = [[1, 0], [0, 1], [-1, 0], [0, -1]]

    def right(executor):
        pipeline = Pipeline(encoder, f"hadamard:layout={layout}", executor=executor, seed=0)
        found = pipeline.nearest(circle, corners).indices[:, 0]
        return np.mean(found == cdist(circle, corners).argmin(axis=1))

    assert right("numpy") > 0.98
    assert abs(right(NoiseExecutor()) - 0.25) < 4 * np.sqrt(0.25 * 0.75 / 2000)


def test_an_executor_needs_only_run():
    class Mine(qkcore.Executor):
        def __init__(self):
            self.shapes = []

        def run(self, circuit, shots, rng):
            self.shapes.append((circuit.batch, shots.shape, shots.dtype.kind))
            return qkcore.create("executor", "numpy").run(circuit, shots, rng)

    assert Pipeline(executor=(mine := Mine())).distances([[1]], [[2]]).squared.shape == (1, 1)
    assert mine.shapes == [(1, (1,), "i")]


def test_copies_and_batches_differ_and_the_program_repeats():
    def program(seed):
        runner, coins = Pipeline(seed=seed).runner, Circuit(1, [Gate("h", 0)], 0, batch=20)
        return np.array([runner.run(coins, 10_000)[:, 1] for _ in range(2)])

    first, second = program(5)
    assert len(set(first)) > 10
    assert np.mean(first != second) > 0.8
    np.testing.assert_array_equal(program(5), [first, second])
    assert np.mean(program(6)[0] != second) > 0.8


def test_an_unseeded_pipeline_reports_a_seed_that_repeats_it():
    first = Pipeline()
    expected = first.distances(QUERIES, REFERENCES).squared
    again = Pipeline(seed=first.seed).distances(QUERIES, REFERENCES).squared
    np.testing.assert_array_equal(again, expected)


def test_chunks_of_queries_give_the_same_exact_result_and_report_progress():
    class Small(Hadamard):
        most_pairs = 35

    seen, executor = [], counting()
    token = qkcore.progress.set(lambda *done: seen.append(done))
    found = Pipeline(distance=Small(), executor=executor).nearest(QUERIES, REFERENCES, 2, "exact")
    qkcore.progress.reset(token)
    np.testing.assert_array_equal(found.indices, TRUE.argsort(axis=1)[:, :2])
    np.testing.assert_allclose(found.squared, np.sort(TRUE, axis=1)[:, :2], atol=1e-12)
    assert max(circuit.batch for circuit, _ in executor.calls) == 35
    assert seen == [(done, 60) for done in [*range(0, 60, 7), 60]]


@pytest.mark.parametrize("k", [1, 2, 4])
@pytest.mark.parametrize("copies", [1, 40])
def test_ties_go_to_the_lower_index(k, copies):
    references = np.tile([[0.9, 0.1], [0.3, 0.4], [0.0, 0.1], [0.6, 0.1], [0.3, -0.2]], (copies, 1))
    found = Pipeline().nearest([[0.3, 0.1]], references, k, "exact")
    assert found.indices.tolist() == [[1, 2, 3, 4][:k]]


@pytest.mark.parametrize("outcome", [0, -1])
@pytest.mark.parametrize("layout", ["pair", "row", "block"])
def test_one_outcome_for_every_shot_still_has_an_error_bar(outcome, layout):
    pipeline = Pipeline(distance=f"hadamard:layout={layout}", executor=FixedExecutor(outcome))
    found = pipeline.distances(QUERIES[:1], REFERENCES[:2], 6)
    assert np.isfinite(found.squared).all()
    assert (found.stderr > 0.05 * TRUE[:1, :2]).all()


def test_no_surviving_shot_gives_wide_error_bars_and_a_warning():
    class Selected(Stereographic):
        postselected = 1

    pipeline = Pipeline(Selected(), executor=FixedExecutor(0))
    with pytest.warns(QkWarning, match="no shot survived for 60 of 60 queries"):
        found = pipeline.nearest(QUERIES, REFERENCES)
    assert np.isfinite(found.squared).all()
    assert (found.stderr >= 0.99 * found.squared).all()
    assert pipeline.cost.discarded_shots == pipeline.cost.shots


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"queries": [[1, np.nan, 0]]}, r"queries\[0, 1\] is NaN"),
        ({"references": [[0, 0, 0], [1, 2, -np.inf]]}, r"references\[1, 2\] is infinity"),
        ({"queries": [[1e200, 0, 0]]}, "too large"),
        ({"queries": [[1e-200]], "references": [[0]]}, "differ by less than"),
        ({"queries": [["1", "a", "3"]]}, "found text"),
        ({"queries": np.array([[1, "a", 3]], dtype=object)}, "'a'"),
        ({"queries": [[1j, 0, 0]]}, "complex"),
        ({"queries": [[1, 2, 3], [4]]}, "of one width"),
        ({"queries": []}, "queries are empty"),
        ({"references": np.empty((0, 3))}, "references are empty"),
        ({"queries": [1, 2, 3]}, r"shape \(rows, features\)"),
        ({"queries": [[1, 2]]}, "queries have 2 features and references have 3"),
        *[({"k": k}, "k, with 5 references, must be") for k in (0, 6, 1.5, True)],
        *[({"shots": shots}, "shots, unless 'exact', must") for shots in (0, 9.5, "many", True)],
        ({"shots": 4}, "4 shots cannot measure 5 references once each.*layout=row"),
    ],
)
def test_bad_input_is_refused_before_any_circuit(change, cause):
    executor = counting()
    with pytest.raises(InputError, match=cause) as raised:
        Pipeline(executor=executor).nearest(
            **{"queries": QUERIES, "references": REFERENCES} | change
        )
    assert "\n" not in str(raised.value)
    assert not executor.calls


def test_a_superposing_layout_takes_fewer_shots_than_references():
    pipeline = Pipeline(distance="hadamard:layout=row", seed=0)
    assert np.isfinite(pipeline.distances(QUERIES, REFERENCES, 2).stderr).all()
    assert pipeline.cost.shots == 120


def test_parts_that_do_not_combine_are_refused_with_a_way_out():
    class Complex(Stereographic):
        real = False

    with pytest.raises(InputError, match=r"reads real overlaps.*it works with \w+ '"):
        Pipeline(Complex())


def test_explicit_arguments_override_a_preset():
    class Mine(qkcore.Preset):
        def settings(self):
            return {"encoder": "amplitude", "min_finder": "argmin", "shots": 10}

    pipeline = Pipeline(min_finder="race", preset=Mine())
    assert (pipeline.encoder.name, pipeline.min_finder.name) == ("amplitude", "race")
    assert (pipeline.budget(None, 5), pipeline.budget(20, 5)) == (10, 20)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [(lambda c: c[0], "shape"), (lambda c: c // 2, "shots asked"), (lambda c: c * np.nan, "shots")],
)
def test_a_faulty_executor_is_caught(spoil, cause):
    class Faulty(qkcore.Executor):
        def run(self, circuit, shots, rng):
            return spoil(NoiseExecutor().run(circuit, shots, rng))

    with pytest.raises(QkError, match=f"Faulty .*{cause}"):
        Pipeline(executor=Faulty()).distances(QUERIES, REFERENCES)


def test_a_finder_cannot_overspend():
    @attrs.frozen
    class Greedy(qkcore.MinFinder):
        def find(self, source, k, runner):
            source.sample_evenly()
            source.sample(1)

    with pytest.raises(QkError, match="asked for 300 shots with 0 left"):
        Pipeline(min_finder=Greedy()).nearest(QUERIES, REFERENCES)


@pytest.mark.parametrize("layout", ["pair", "row", "block"])
def test_pairwise_is_scipys_matrix(layout):
    found = Pipeline(distance=f"hadamard:layout={layout}").pairwise(QUERIES[:9], "exact")
    true = cdist(QUERIES[:9], QUERIES[:9], "sqeuclidean")
    np.testing.assert_allclose(found.squared, true, atol=1e-12)


def test_pairwise_runs_each_pair_once_and_is_symmetric_with_a_zero_diagonal():
    pipeline = Pipeline(seed=0)
    found = pipeline.pairwise(QUERIES)
    assert (pipeline.cost.circuits, pipeline.cost.shots) == (30 * 59, 30 * 59 * 1024)
    np.testing.assert_array_equal(found.squared, found.squared.T)
    assert not found.squared.diagonal().any()
    assert (abs(found.squared - cdist(QUERIES, QUERIES, "sqeuclidean")) <= 5 * found.stderr).all()


def test_pairwise_of_one_row_is_zero():
    assert Pipeline().pairwise([[1, 2]]).squared.tolist() == [[0]]


def test_the_all_zero_outcome_can_be_asked_for_alone():
    circuit = Circuit(2, [Gate("h", 0), Gate("h", 1)], (0, 1))
    counts = Pipeline(executor=counting()).runner.run(circuit, None, zero_only=True)
    np.testing.assert_allclose(counts, [[0.25, 0.75]])
