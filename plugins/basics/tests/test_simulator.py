import numpy as np
import pytest
from attrs import evolve
from scipy import stats

from qk_basics import NumpyExecutor
from qkcore import Circuit, Gate, InputError, Load, Lookup, Repeat, Rotate, inverse
from qkcore.testing import random_circuit, reference_probabilities, unitary

STATES = ["dense", "sparse"]


def run(circuit, shots=None, seed=0, **options):
    each = None if shots is None else np.full(circuit.batch, shots)
    return NumpyExecutor(**options).run(circuit, each, np.random.default_rng(seed))


@pytest.mark.slow
@pytest.mark.parametrize("state", STATES)
def test_whole_table_operations_match_their_lowering(state):
    for seed in range(120):
        circuit = random_circuit(seed, qubits=2 + seed % 5, batch=1 + seed % 4)
        expected = reference_probabilities(circuit)
        np.testing.assert_allclose(run(circuit, state=state), expected, atol=1e-12)


@pytest.mark.parametrize("state", STATES)
def test_a_circuit_then_its_lowered_inverse_returns_to_zero(state):
    for seed in range(20):
        circuit = random_circuit(seed, qubits=5)
        there_and_back = [*circuit.operations, *inverse(circuit.lowered().operations)]
        result = run(Circuit(5, there_and_back, range(5)), state=state)
        np.testing.assert_allclose(result[:, 0], 1, atol=1e-12)


@pytest.mark.parametrize("state", STATES)
@pytest.mark.parametrize("control", [{}, {"controls": 4}, {"open_controls": 4}])
def test_loads_on_fresh_qubits_keep_signs_and_padding(state, control):
    rng = np.random.default_rng(1)
    vectors = rng.normal(size=(2, 3, 3))
    vectors /= np.linalg.norm(vectors, axis=2, keepdims=True)
    spread = [Gate("h", qubit) for qubit in (1, 2, 4)]
    load = Load((3, 0), vectors, (2, 1), **control)
    circuit = Circuit(5, [*spread, load, *(Gate("h", q) for q in range(5))], range(5))
    np.testing.assert_allclose(
        run(circuit, state=state), reference_probabilities(circuit), atol=1e-12
    )


def test_a_long_controlled_repeat_is_the_matrix_power():
    block = random_circuit(3, qubits=3, batch=2)
    times = 10**5
    repeat = Repeat(block.operations, times, controls=3)
    result = run(Circuit(4, [Gate("h", 3), repeat, Gate("h", 3)], 3))
    overlap = np.linalg.matrix_power(unitary(block), times)[:, 0, 0]
    np.testing.assert_allclose(result[:, 0], (1 + overlap.real) / 2, atol=1e-7)


@pytest.mark.parametrize("qubits", [40, 63, 64, 200])
def test_a_wide_circuit_with_few_amplitudes_runs(qubits):
    angles = np.linspace(0, 3, 7)
    chain = [Gate("x", qubit + 1, controls=qubit) for qubit in range(qubits - 1)]
    phase = Gate("p", qubits - 1, angles)
    steps = [Gate("h", 0), *chain, phase, *inverse(chain), Gate("h", 0)]
    result = run(Circuit(qubits, steps, (0, qubits - 1)))
    np.testing.assert_allclose(result[:, 1], np.sin(angles / 2) ** 2, atol=1e-12)
    assert not result[:, 2:].any()


def test_rows_that_outgrow_the_first_still_run():
    angles = np.r_[0, np.full(40, 1.0)][:, None]
    circuit = Circuit(12, [Rotate(qubit, angles) for qubit in range(12)], 11)
    np.testing.assert_allclose(run(circuit)[:, 1], np.sin(angles[:, 0] / 2) ** 2, atol=1e-12)


@pytest.mark.parametrize(
    "circuit",
    [
        Circuit(50, [Gate("h", qubit) for qubit in range(50)], 0),
        Circuit(40, [], range(40)),
    ],
)
def test_a_circuit_too_large_for_memory_is_refused_with_its_size(circuit):
    with pytest.raises(InputError, match=f"{circuit.qubits} qubits is too large for memory"):
        run(circuit, shots=1)


def test_a_batch_of_one_keeps_its_axis():
    counts = run(Circuit(2, [Gate("x", 0)], (0, 1)), shots=9)
    assert counts.tolist() == [[0, 9, 0, 0]]


def test_each_row_gets_its_own_shots():
    circuit = Circuit(2, [Lookup((0, 1), [[3], [0], [2]])], (0, 1))
    counts = NumpyExecutor().run(circuit, np.array([5, 1, 10**12]), np.random.default_rng(0))
    assert counts.tolist() == [[0, 0, 0, 5], [1, 0, 0, 0], [0, 0, 10**12, 0]]


@pytest.mark.parametrize("measured", [(1,), (2, 0, 1)])
def test_counts_fit_the_probabilities(measured):
    circuit = evolve(random_circuit(5, qubits=3, batch=20), measured=measured)
    expected = 20_000 * reference_probabilities(circuit)
    statistic = ((run(circuit, 20_000) - expected) ** 2 / expected).sum()
    assert 1e-3 < stats.chi2.cdf(statistic, expected.size - len(expected)) < 1 - 1e-3


def test_threads_change_nothing_and_blocks_are_independent():
    circuit = Circuit(1, [Gate("h", 0)], 0, batch=3 * 8192)
    counts = run(circuit, 1000, threads=1)
    np.testing.assert_array_equal(run(circuit, 1000, threads=3), counts)
    correlation = np.corrcoef(counts[:, 1].reshape(3, -1))[np.triu_indices(3, 1)]
    assert abs(correlation).max() < 4 / np.sqrt(8192)
