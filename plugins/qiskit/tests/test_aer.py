import copy
import pickle

import numpy as np
import pytest
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError, depolarizing_error, pauli_error

from qk_learn import QKMeans
from qk_learn.metrics import agreement
from qk_qiskit import AerExecutor
from qk_qiskit.reproduction.experiments import paper_data
from qk_qiskit.translation import compile_for, fake_backend, translate, values_for
from qkcore import Circuit, Gate, InputError, Load, QkWarning, inverse
from qkcore.testing import conformance_test, random_circuit, reference_probabilities

BELL = Circuit(2, [Gate("ry", 0, [1.0, 2.0]), Gate("x", 1, controls=0)], (0, 1))

test_conformance = conformance_test("executor", "aer", "aer:method=matrix_product_state")


def run(executor, circuit, shots=None, seed=0):
    each = None if shots is None else np.full(circuit.batch, shots)
    return executor.run(circuit, each, np.random.default_rng(seed))


def assert_sampled_from(counts, probabilities):
    shots = counts.sum(axis=-1, keepdims=True)
    spread = np.sqrt(shots * probabilities * (1 - probabilities))
    assert (abs(counts - shots * probabilities) <= 4.5 * spread + 1).all()


@pytest.mark.parametrize(
    "options",
    [
        {"method": "density_matrix"},
        {"method": "matrix_product_state"},
        {"noise": NoiseModel()},
        {"noise": NoiseModel(basis_gates=["u", "cz"])},
    ],
)
def test_other_methods_and_gate_sets_are_exact_too(options):
    circuit = random_circuit(2, qubits=3, batch=2)
    found = run(AerExecutor(**options), circuit)
    np.testing.assert_allclose(found, reference_probabilities(circuit), atol=1e-9, rtol=0)


def test_device_noise_is_that_of_aers_own_model_and_real_shots():
    load = Load(range(3), np.arange(8) / np.linalg.norm(np.arange(8)))
    circuit = Circuit(3, [load, Gate("ry", 0, 0.8), *inverse([load])], (2, 0, 1))
    device, (template, values) = fake_backend("fake_manila"), translate(circuit)
    compiled = compile_for(template, device)
    bound = compiled.assign_parameters(values_for(compiled, values)[0])
    simulator = AerSimulator.from_backend(device, max_parallel_threads=1, seed_simulator=1)
    seen = simulator.run(bound, shots=50_000).result().get_counts().int_outcomes()
    executor = AerExecutor(noise="fake_manila")
    assert_sampled_from(np.array([seen[outcome] for outcome in range(8)]), run(executor, circuit))
    assert executor.forecast(circuit, np.array([1])) == {"depth": compiled.depth()}


def test_bit_order_survives_the_layout_on_a_larger_device():
    counts = run(AerExecutor(noise="fake_guadalupe"), Circuit(8, [Gate("x", 5)], (5, 7)), 1000)
    assert counts.sum() == 1000
    assert counts[0, 1] > 900


def test_shot_by_shot_noise_matches_the_density_matrix_and_repeats():
    by_shot = AerExecutor(method="statevector", depolarizing=0.3, readout=0.1)
    counts = run(by_shot, BELL, 3000)
    assert_sampled_from(counts, run(AerExecutor(depolarizing=0.3, readout=0.1), BELL))
    np.testing.assert_array_equal(run(by_shot, BELL, 3000), counts)
    assert len({*map(tuple, run(by_shot, BELL.take(np.zeros(4, int)), 500))}) == 4
    with pytest.raises(InputError, match="method=density_matrix"):
        run(by_shot, BELL)


def test_a_models_readout_errors_go_to_their_own_qubits_and_changes_are_seen():
    model = NoiseModel()
    model.add_readout_error(ReadoutError([[0.9, 0.1], [0.3, 0.7]]), [2])
    executor, circuit = AerExecutor(noise=model), Circuit(3, [Gate("x", 2)], (2, 0))
    np.testing.assert_allclose(run(executor, circuit), [[0.3, 0.7, 0, 0]], atol=1e-12)
    model.add_readout_error(ReadoutError([[0, 1], [1, 0]]), [0])
    np.testing.assert_allclose(run(executor, circuit), [[0, 0, 0.3, 0.7]], atol=1e-12)


def test_a_quantum_error_on_measurement_is_not_lost():
    model = NoiseModel()
    model.add_all_qubit_quantum_error(pauli_error([("X", 0.25), ("I", 0.75)]), "measure")
    counts = run(AerExecutor(noise=model), Circuit(1, [], 0), 2000)
    assert_sampled_from(counts, np.array([0.75, 0.25]))


def test_a_gate_that_a_local_model_misses_is_warned_of():
    model = NoiseModel()
    model.add_quantum_error(depolarizing_error(0.1, 2), "cx", [1, 0])
    with pytest.warns(QkWarning, match=r"no error for cx on qubits \(0, 1\)"):
        run(AerExecutor(noise=model), BELL)


def test_noise_survives_pickling_and_a_backend_is_shared_by_copies():
    model = NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(0.1, 2), "cx")
    for executor in (AerExecutor(noise=model), AerExecutor(noise="fake_manila")):
        assert pickle.loads(pickle.dumps(executor)) == executor
    executor = AerExecutor(noise=fake_backend("fake_manila"))
    assert copy.deepcopy(executor) == executor
    np.testing.assert_allclose(run(executor, BELL), run(AerExecutor(noise="fake_manila"), BELL))


@pytest.mark.parametrize(
    ("options", "problem"),
    [
        ({"noise": "fake_manila", "readout": 0.1}, "not both"),
        ({"noise": 0.1}, "option noise takes"),
        ({"noise": "manila"}, "did you mean 'fake_manila'"),
        ({"depolarizing": 1.5}, "at most 1"),
    ],
)
def test_bad_options_are_refused_at_once(options, problem):
    with pytest.raises(InputError, match=problem):
        AerExecutor(**options)


@pytest.mark.slow
@pytest.mark.parametrize(("data", "step"), [("iris", 1), ("wine", 2)])
def test_calibration_keeps_97_percent_agreement_under_device_noise(data, step):
    """Two iterations, and half of wine; `qk reproduce noise` gives the full figures."""
    rows, k = paper_data(data)
    parts = {"executor": "aer:noise=fake_manila", "distance": "hadamard:calibrate=4096"}
    model = QKMeans(k, max_iter=2, random_state=0, **parts).fit(rows[::step])
    assert agreement(rows[::step], model.history_) >= 0.97
