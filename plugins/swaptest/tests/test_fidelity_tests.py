import numpy as np
import pytest
from attrs import frozen

import qkcore
from qk_basics import Amplitude
from qkcore import Executor, Frame, Gate, Pipeline, Rotate, Table
from qkcore.testing import CountingExecutor, FixedExecutor, conformance_test

VARIANTS = [
    "swap-test",
    "swap-test:parallel=3",
    "swap-test:destructive=true",
    "swap-test:destructive=true,parallel=2",
    "inversion",
]
test_conformance = conformance_test("distance", *VARIANTS)


@frozen
class Uncentred(Amplitude):
    """Leaves rows where they are, so that a test can choose their overlap."""

    def fit(self, rows):
        return Frame()


@frozen
class Lossy(Uncentred):
    """Prepares its state at a rate that depends on the row, and rubbish otherwise."""

    postselected = 1

    def qubits(self, width):
        return super().qubits(width) + 1

    def prepare(self, register, states, address):
        *data, flag = register
        rates = Table(2 + states.values[:, 0], states.index)
        return [
            *super().prepare(tuple(data), states, address),
            Rotate(flag, rates, address),
            Gate("h", data[0], open_controls=flag),
        ]


@frozen
class Positive(Uncentred):
    signed = False


def circle(overlaps):
    return np.stack([overlaps, np.sqrt(1 - np.square(overlaps))], axis=1)


@pytest.mark.parametrize("encoder", [Uncentred(), Lossy()], ids=["plain", "post-selected"])
@pytest.mark.parametrize("distance", VARIANTS)
def test_negative_overlaps_keep_their_sign(encoder, distance):
    overlaps = np.linspace(-1, 1, 7)
    found = Pipeline(encoder, distance).distances([[1, 0]], circle(overlaps), "exact")
    assert (abs(found.squared[0] - (2 - 2 * overlaps)) <= found.stderr[0] + 1e-12).all()
    assert found.stderr.max() < 1e-6


def test_overlaps_that_cannot_be_negative_need_no_extra_amplitude():
    pipeline, overlaps = Pipeline(Positive(), "swap-test"), np.array([0.1, 0.6, 1])
    found = pipeline.distances([[1, 0]], circle(overlaps), "exact")
    assert found.squared[0] == pytest.approx(2 - 2 * overlaps)
    assert pipeline.cost.qubits == 3


@pytest.mark.parametrize("encoder", [Uncentred(), Lossy()], ids=["plain", "post-selected"])
@pytest.mark.parametrize("distance", ["swap-test", "inversion"])
@pytest.mark.parametrize("overlap", [-1, -0.9, -0.7, -0.5, 0, 0.8])
def test_error_bars_hold_down_to_a_fidelity_of_zero(encoder, distance, overlap):
    repeats = 2000
    pipeline = Pipeline(encoder, distance, seed=1)
    found = pipeline.distances([[1, 0]] * repeats, circle(np.array([overlap])), 1000)
    z = abs(found.squared - (2 - 2 * overlap)) / found.stderr
    for bars, normal_share in [(2, 0.0455), (3, 0.0027)]:
        assert np.mean(z > bars) <= normal_share + 4 * np.sqrt(normal_share / repeats)
    # Smoothing about doubles a bar where less than one hit is expected; none is wider than that.
    assert np.sqrt(np.mean(z**2)) > 0.4


def test_a_reading_that_no_states_can_give_has_a_wide_bar():
    pipeline = Pipeline(Uncentred(), "swap-test", executor=FixedExecutor(-1))
    found = pipeline.distances([[1, 0]], [[0, 1]], 10**6)
    assert found.stderr[0, 0] > found.squared[0, 0] / 2


@pytest.mark.parametrize("distance", ["swap-test", "inversion"])
def test_discarded_shots_are_booked(distance):
    pipeline = Pipeline(Lossy(), distance, seed=0)
    pipeline.distances([[0, 1]], [[0, -1]], 10_000)
    kept = np.sin(1) ** (4 if distance == "swap-test" else 2)
    assert pipeline.cost.discarded_shots == pytest.approx(10_000 * (1 - kept), abs=4 * 50)


def test_side_by_side_is_one_circuit_a_query_of_three_qubits_a_reference():
    rows = np.random.default_rng(0).normal(size=(10, 2))
    alone, together = (Pipeline("angle", f"swap-test:parallel={n}", seed=0) for n in (1, 5))
    errors = [each.distances(rows[3:], rows[:3], 3000).stderr for each in (alone, together)]
    cost = together.cost
    assert (cost.circuits, cost.qubits, cost.shots, cost.preparations) == (7, 9, 21_000, 63_000)
    assert np.median(errors[0] / errors[1]) == pytest.approx(np.sqrt(3), rel=0.15)


@pytest.mark.parametrize("finder", ["argmin", "race"])
@pytest.mark.parametrize("shots", [7, 8, 500])
def test_side_by_side_keeps_to_the_budget_and_the_width(finder, shots):
    rows = np.random.default_rng(0).normal(size=(12, 2))
    executor = CountingExecutor(qkcore.create("executor", "numpy"))
    pipeline = Pipeline("angle", "swap-test:parallel=7,max_qubits=10", finder, executor, 0)
    pipeline.nearest(rows[7:], rows[:7], shots=shots)
    assert pipeline.cost.shots == executor.shots <= 5 * shots
    assert pipeline.cost.qubits == 9


@pytest.mark.parametrize("distance", VARIANTS)
def test_batches_with_many_counts_run_in_parts(distance, monkeypatch):
    rows = np.random.default_rng(0).normal(size=(8, 2))
    monkeypatch.setattr(qkcore.Runner, "batch_limit", lambda *_, **__: 2)
    executor = CountingExecutor(qkcore.create("executor", "numpy"))
    found = Pipeline(distance=distance, executor=executor).distances(rows[3:], rows[:3], "exact")
    assert found.squared == pytest.approx(((rows[3:, None] - rows[:3]) ** 2).sum(axis=2))
    assert len(executor.calls) > 1


def test_an_executor_that_has_only_run_gets_the_inversion_test_in_parts():
    """Stored device jobs are found again only if these calls stay as they are."""
    batches = []

    class OnlyRun(Executor):
        def run(self, circuit, shots, rng):
            batches.append(circuit.batch)
            return np.eye(1, 2 ** len(circuit.measured), dtype=np.int64) * shots[:, None]

    rows = np.random.default_rng(0).normal(size=(35, 28))
    Pipeline("angle", "inversion", executor=OnlyRun()).distances(rows[:15], rows[15:])
    assert batches == [256, 44]


def test_reported_fidelities_are_plain_shares():
    rows = [[0, -1], [0, 1]]  # the two poles
    found = Pipeline("angle:span=none", "inversion").distances(rows, rows, shots=8)
    assert found.squared.tolist() == [[0, 1], [1, 0]]
    assert found.stderr.all()
