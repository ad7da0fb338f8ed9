"""The ledger's two-qubit gates, against lowered circuits that Qiskit decomposes."""

import functools

import numpy as np
import pytest

import qkcore
from qk_learn import QKMeans
from qkcore import Circuit, Gate, Load, Lookup, Repeat
from qkcore.testing import CountingExecutor, random_circuit

PRESETS = [entry.name for entry in qkcore.registry().entries("preset")]


@functools.cache
def decomposed(name, controls):
    """The CX gates of one gate, built from Qiskit's own constructions as docs/costs.md says."""
    qiskit = pytest.importorskip("qiskit")
    from qiskit.circuit import library
    from qiskit.synthesis import synth_mcx_n_clean_m15

    if name == "swap":
        return 2 + decomposed("x", controls + 1)
    rotations = {"ry": library.RYGate(1), "rz": library.RZGate(1), "p": library.PhaseGate(1)}
    if name in rotations:
        circuit = qiskit.QuantumCircuit(2 * controls + 2)
        # Each work qubit takes the AND of one more control and the work qubit before it.
        holders = [0, *range(controls, 2 * controls - 1)]
        ladder = [(holders[at - 1], at, holders[at]) for at in range(1, controls)]
        for qubits in ladder:
            circuit.rccx(*qubits)
        if controls:
            circuit.append(rotations[name].control(1), [holders[-1], 2 * controls + 1])
        for qubits in reversed(ladder):
            circuit.rccx(*qubits)
    elif controls > 2:  # H and Z are X between one-qubit gates
        circuit = synth_mcx_n_clean_m15(controls)
    else:
        circuit = qiskit.QuantumCircuit(3)
        circuit.append(
            [library.XGate(), library.CXGate(), library.CCXGate()][controls], range(controls + 1)
        )
    plain = qiskit.transpile(circuit, basis_gates=["u", "cx"], optimization_level=0)
    return plain.count_ops().get("cx", 0)


def counted(circuit):
    gates = circuit.take(slice(1)).lowered().operations
    return sum(decomposed(gate.name, len(gate.controls + gate.open_controls)) for gate in gates)


@pytest.mark.parametrize("seed", range(12))
def test_the_count_of_any_circuit_is_that_of_its_lowered_gates(seed):
    circuit = random_circuit(seed, qubits=3 + seed % 5)
    assert circuit.two_qubit_gates == circuit.lowered().two_qubit_gates == counted(circuit)


@pytest.mark.filterwarnings("ignore::qkcore.QkWarning")
@pytest.mark.parametrize("preset", [None, *PRESETS])
def test_the_ledger_counts_every_shots_lowered_gates(preset):
    rows = np.random.default_rng(0).uniform(-0.3, 0.3, size=(6, 2))
    executor = CountingExecutor(qkcore.create("executor", "numpy"))
    model = QKMeans(2, max_iter=1, preset=preset, executor=executor, random_state=0).fit(rows)
    expected = sum(int(shots.sum()) * counted(circuit) for circuit, shots in executor.calls)
    assert model.cost_.two_qubit_gates == expected
    assert (expected > 0) == model.pipeline_.distance.runs_circuits


def test_loading_and_lookups_cost_what_qiskit_is_sent():
    translate = pytest.importorskip("qk_qiskit.translation").translate
    states = np.full((4, 8), 8**-0.5)
    steps = [Load((0, 1, 2), states, (3, 4), controls=5), Lookup((0, 1, 2), [5, 1, 2], (3, 4))]
    circuit = Circuit(6, steps, 0)
    assert circuit.two_qubit_gates == translate(circuit)[0].count_ops()["cx"] == 56 + 14


def test_a_count_too_large_to_lower_or_to_fit_an_int64_is_exact():
    steps = [Repeat([Repeat([Gate("x", 0, controls=1)], 10**12)], 10**12, controls=2)]
    assert Circuit(3, steps, 0).two_qubit_gates == 6 * 10**24


def test_exact_probabilities_take_no_shots_and_so_no_gates():
    pipeline = qkcore.Pipeline(seed=0)
    pipeline.distances([[0, 1]], [[1, 2]], "exact")
    assert (pipeline.cost.circuits, pipeline.cost.two_qubit_gates) == (1, 0)
