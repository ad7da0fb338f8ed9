"""`Pipeline.distances` beside its floor and its peers, as ratios of times taken in one run."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pennylane as qml
from qiskit import QuantumCircuit
from qiskit.circuit import ParameterVector
from qiskit_aer import AerSimulator
from timing import best_times, conclude

import qkcore

SHOTS = 1024
AER_ROWS = 5000  # Aer's best chunk; its time is scaled up from one chunk
RNG = np.random.default_rng(0)


def pair_states(rows, centers):
    """(|0⟩|X⟩ + |1⟩|Y⟩) / √2 for every pair, with the ancilla as the highest bit."""
    width = 2 ** (rows.shape[1] - 1).bit_length()
    states = np.zeros((len(rows), len(centers), 2, width))
    states[:, :, 0, : rows.shape[1]] = rows[:, None] / np.sqrt(2)
    states[:, :, 1, : rows.shape[1]] = centers / np.sqrt(2)
    return states.reshape(-1, 2 * width)


def pennylane(rows, centers):
    """Broadcast `default.qubit`, in the chunks that suit it best, then a NumPy binomial."""
    qubits = 1 + (rows.shape[1] - 1).bit_length()

    @qml.qnode(qml.device("default.qubit", wires=qubits), diff_method=None)
    def circuit(states):
        qml.StatePrep(states, wires=range(qubits), validate_norm=False)
        qml.Hadamard(0)
        return qml.probs(0)

    step = (2**20 >> qubits) // len(centers)
    for start in range(0, len(rows), step):
        ones = circuit(pair_states(rows[start : start + step], centers))[:, 1]
        RNG.binomial(SHOTS, np.clip(ones, 0, 1))


def aer_job():
    """Our own 3-qubit circuit, bound in bulk at run time. Its angles come for free."""
    angles, circuit = ParameterVector("t", 6), QuantumCircuit(3)
    circuit.h(0)
    for angle, target, control in zip(angles, (2, 2, 1, 1, 1, 1), (0, 0, 2, 0, 2, 0), strict=True):
        circuit.ry(angle, target)
        circuit.cx(control, target)
    circuit.h(0)
    circuit.save_probabilities([0])
    simulator = AerSimulator(runtime_parameter_bind_enable=True, max_parallel_threads=1)
    values = dict(zip(angles, RNG.uniform(-3, 3, (6, AER_ROWS)), strict=True))

    def run():
        results = simulator.run(circuit, parameter_binds=[values], shots=1).result().results
        RNG.binomial(SHOTS, np.clip([each.data.probabilities[1] for each in results], 0, 1))

    return run


def distances(queries, references, features, floor_limit, with_aer):
    rows, centers = RNG.normal(size=(queries, features)), RNG.normal(size=(references, features))
    encoder = qkcore.create("encoder", "stereographic")
    x, c = (encoder.encode(part / np.sqrt(features)) for part in (rows, centers))
    ours, floor, peer = best_times(
        7,
        lambda: qkcore.Pipeline(seed=0).distances(rows, centers),
        lambda: RNG.binomial(SHOTS, (1 - x @ c.T) / 2),
        lambda: pennylane(x, c),
    )
    work = f"{queries:,} × {references}, {features} features ({ours * 1000:.0f} ms)"
    yield f"{work}: ours / floor", ours / floor, "<=", floor_limit
    yield f"{work}: PennyLane / ours", peer / ours, ">=", 1
    if with_aer:
        aer = best_times(3, aer_job())[0] * queries * references / AER_ROWS
        yield f"{work}: Aer / ours", aer / ours, ">=", 200


def start_up():
    qk = Path(sys.executable).with_name("qk")
    commands = [sys.executable, "-c", "import numpy, click"], [qk, "--help"], [qk, "plugins"]
    jobs = [lambda c=c: subprocess.run(c, check=True, capture_output=True) for c in commands]
    bare, *ours = best_times(7, *jobs)
    for name, seconds in zip(("--help", "plugins"), ours, strict=True):
        yield f"qk {name} ({seconds * 1000:.0f} ms) / import numpy, click", seconds / bare, "<=", 3


def main():
    results = [*distances(100_000, 3, 3, 4, True), *distances(60_000, 10, 40, 10, False)]
    conclude([*results, *start_up()])


if __name__ == "__main__":
    main()
