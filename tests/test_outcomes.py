"""Outcomes that are listed as they were seen, on every executor and at any width."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qkcore
from qkcore import Circuit, Gate, InputError, Outcomes, QkError, Runner, create
from qkcore.testing import NoiseExecutor, random_circuit, reference_probabilities

INSTALLED = {entry.name for entry in qkcore.registry().entries("executor")}
WIDTH = 40


def tally(seen):
    return {
        (row, tuple(bits)): count
        for row, bits, count in zip(seen.rows, seen.bits.tolist(), seen.counts, strict=True)
    }


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.sampled_from([1, 2, 7, 8, 9, 63, 64, 65, 130]), st.integers(0, 40), st.integers(0, 99))
def test_entries_are_added_up_as_a_counter_would(width, entries, seed):
    rng = np.random.default_rng(seed)
    bits = (rng.random((4, width)) < 0.7)[rng.integers(4, size=entries)]
    bits[::5] = False
    rows, counts = rng.integers(3, size=entries), rng.integers(3, size=entries)
    expected = Counter()
    for row, outcome, count in zip(rows, bits.tolist(), counts, strict=True):
        expected[row, tuple(outcome)] += count
    seen = Outcomes.of(3, rows, bits, counts)
    assert tally(seen) == +expected
    assert seen.totals().tolist() == np.bincount(rows, counts, 3).tolist()
    zeros = [expected[row, (False,) * width] for row in range(3)]
    assert seen.all_zero()[:, 0].tolist() == zeros
    kept = {(row, bits[:-1]): n for (row, bits), n in (+expected).items() if bits[-1]}
    assert tally(seen.postselected(1)) == kept


def test_the_first_measured_qubit_is_the_least_significant_bit():
    seen = Outcomes.of(2, [1, 1], [[1, 0, 0], [0, 1, 1]], [5, 7])
    assert seen.dense().tolist() == [[0] * 8, [0, 5, 0, 0, 0, 0, 7, 0]]
    assert tally(Outcomes.from_dense(seen.dense())) == tally(seen)


@pytest.mark.parametrize("executor", sorted({"numpy", "aer", "cirq"} & INSTALLED))
def test_exact_outcomes_are_the_circuits_probabilities(executor):
    circuit = random_circuit(3, batch=2)
    found = Runner(create("executor", executor), 0).sample(circuit, None).dense()
    np.testing.assert_allclose(found, reference_probabilities(circuit), atol=1e-6)


def wide_executor(name):
    if name == "numpy":
        return create("executor", name)
    if name not in INSTALLED:
        pytest.skip(f"not installed: {name}")
    if name == "cirq":
        import cirq

        from qk_cirq import CirqExecutor

        return CirqExecutor(sampler=cirq.CliffordSimulator(seed=0))
    if name == "aer":
        return create("executor", "aer:method=matrix_product_state")
    from qiskit_aer import AerSimulator

    backend = AerSimulator(method="matrix_product_state")
    return qkcore.registry().find("executor", name).value(backend=backend)


@pytest.mark.parametrize("name", ["numpy", "aer", "cirq", "qiskit", "ibm"])
def test_forty_entangled_qubits_are_read_together(name):
    chain = [Gate("x", qubit + 1, controls=qubit) for qubit in range(WIDTH - 1)]
    circuit = Circuit(WIDTH, [Gate("h", 0), *chain, Gate("x", 3)], range(WIDTH), 2)
    shots = 60
    seen = Runner(wide_executor(name), 0).sample(circuit, shots)
    low = np.arange(WIDTH) == 3
    assert {bits for _, bits in tally(seen)} == {tuple(low), tuple(~low)}
    assert abs(seen.totals(seen.bits[:, 0]) - shots / 2).max() < 4 * np.sqrt(shots / 4)


def test_a_one_hot_post_selection_can_be_written_for_wide_rows():
    """A chain of rotations spreads one excitation evenly, and half the shots get a stray one."""
    steps = [Gate("x", 0)]
    for qubit in range(WIDTH - 1):
        angle = 2 * np.arccos((WIDTH - qubit) ** -0.5)
        steps += [
            Gate("ry", qubit + 1, angle, controls=qubit),
            Gate("x", qubit, controls=qubit + 1),
        ]
    circuit = Circuit(WIDTH + 1, [*steps, Gate("h", WIDTH)], range(WIDTH + 1), 3)
    seen = qkcore.Pipeline(seed=0).runner.sample(circuit, None)
    one_hot = seen.bits.sum(axis=1) == 1
    np.testing.assert_allclose(seen.totals(seen.bits * one_hot[:, None])[:, :-1], 0.5 / WIDTH)


def test_an_executor_that_has_only_run_is_sampled_through_it_while_the_counts_fit():
    runner = Runner(NoiseExecutor(), 0)
    assert runner.sample(Circuit(3, [], range(3), 2), 50).totals().tolist() == [50, 50]
    wide = Circuit(WIDTH, [], range(WIDTH))
    for executor in (NoiseExecutor(), qkcore.NullExecutor(NoiseExecutor())):
        with pytest.raises(InputError, match="2\\^40 outcomes"):
            Runner(executor, 0).sample(wide, 1)
        with pytest.raises(InputError, match="2\\^40 outcomes"):
            Runner(executor, 0).run(wide, 1, zero_only=True)


@pytest.mark.parametrize(
    ("bits", "count", "problem"), [([[0]], 5, "returned the shape"), ([[0, 1]], 4, "the shots")]
)
def test_wrong_outcomes_are_noticed(bits, count, problem):
    class Wrong(NoiseExecutor):
        capabilities = qkcore.Capabilities(sparse=True)

        def sample(self, circuit, shots, rng):
            return Outcomes.of(1, [0], bits, count)

    with pytest.raises(QkError, match=problem):
        Runner(Wrong(), 0).sample(Circuit(2, [], (0, 1)), 5)


def test_post_selection_is_booked():
    runner = Runner(create("executor", "numpy"), 0)
    kept = runner.sample(Circuit(2, [Gate("h", 1)], (0, 1)), 100, postselected=1)
    assert (kept.width, kept.totals()[0]) == (1, 100 - runner.cost.discarded_shots)
    assert 30 < runner.cost.discarded_shots < 70
