import copy
import pickle
import sys
from importlib import metadata
from itertools import pairwise

import cirq
import numpy as np
import pytest
from packaging.requirements import Requirement
from packaging.version import Version

from qk_basics import NumpyExecutor
from qk_cirq import CirqExecutor
from qkcore import Circuit, Gate, InputError, Load, QkError, Repeat, inverse
from qkcore.testing import conformance_test, random_circuit, reference_probabilities

FLIP = Circuit(8, [Gate("x", 5)], (5, 7))

test_conformance = conformance_test("executor", "cirq")


def run(executor, circuit, shots=None):
    each = None if shots is None else np.broadcast_to(shots, circuit.batch)
    return executor.run(circuit, each, np.random.default_rng(0))


def assert_sampled_from(counts, probabilities):
    shots = counts.sum(axis=1, keepdims=True)
    spread = np.sqrt(shots * probabilities * (1 - probabilities))
    assert (abs(counts - shots * probabilities) <= 4.5 * spread + 1).all()


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("sampler", "tolerance"), [(None, 1e-9), ("qsim", 1e-5)])
def test_state_vectors_match_the_reference(seed, sampler, tolerance):
    if sampler:
        pytest.importorskip("qsimcirq")
    executor = CirqExecutor(sampler=sampler)
    for circuit in (random_circuit(seed, qubits=5), FLIP, Circuit(2, [], 1, batch=2)):
        truth = reference_probabilities(circuit)
        np.testing.assert_allclose(run(executor, circuit), truth, atol=tolerance, rtol=0)


@pytest.mark.parametrize("seed", range(2))
def test_gates_narrowed_for_noise_keep_their_effect(seed):
    circuit = random_circuit(seed, qubits=3, batch=1)
    found = run(CirqExecutor(noise=cirq.NO_NOISE), circuit)
    np.testing.assert_allclose(found, reference_probabilities(circuit), atol=1e-9, rtol=0)


def test_a_sampler_gives_each_row_its_own_shots():
    steps = [Gate("ry", 0, [0.5, 2.0, 3.0]), Gate("ry", 2, 1.0, controls=0, open_controls=1)]
    circuit, executor = Circuit(3, steps, (2, 0)), CirqExecutor(sampler=cirq.Simulator(seed=1))
    counts = run(executor, circuit, [3000, 700, 3000])
    assert counts.sum(axis=1).tolist() == [3000, 700, 3000]
    assert_sampled_from(counts, reference_probabilities(circuit))
    assert executor.forecast(circuit, np.array([3000, 700, 3000]))["jobs"] == 2
    assert run(executor, FLIP, 9).tolist() == [[0, 9, 0, 0]]
    assert run(executor, Circuit(1, [Gate("x", 0)], 0, batch=2), 9).tolist() == [[0, 9]] * 2
    assert copy.deepcopy(executor) == executor
    with pytest.raises(InputError, match="no exact probabilities"):
        run(executor, circuit)


class LineDevice(cirq.Sampler):
    """Takes one-qubit gates, and CZ between neighbours."""

    def run_sweep(self, program, params, repetitions=1):
        for step in program.all_operations():
            if len(step.qubits) > 1 and not cirq.is_measurement(step):
                first, second = step.qubits
                if step.gate != cirq.CZ or not first.is_adjacent(second):
                    raise ValueError(f"{step} is not native")
        return cirq.Simulator(seed=2).run_sweep(program, params, repetitions)


LINE = cirq.LineQubit.range(3)
ROUTER = cirq.RouteCQC(cirq.GridDeviceMetadata(pairwise(LINE), cirq.Gateset()).nx_graph)


def test_cirqs_own_router_is_a_transformer():
    executor = CirqExecutor(sampler=cirq.Simulator(seed=0), transformer=ROUTER)
    assert run(executor, FLIP, 9).tolist() == [[0, 9, 0, 0]]


def to_line(circuit):
    routed = ROUTER(circuit)
    native = cirq.decompose(
        routed, keep=lambda s: len(s.qubits) == 1 or s.gate == cirq.CZ or cirq.is_measurement(s)
    )
    return cirq.Circuit(native)


def test_an_inverted_loader_is_transformed_last_for_a_strict_device():
    load = Load(range(3), np.arange(8) / np.linalg.norm(np.arange(8)))
    circuit = Circuit(3, [load, Gate("ry", 0, [0.0, 1.5]), *inverse([load])], range(3))
    with pytest.raises(ValueError, match="not native"):
        run(CirqExecutor(sampler=LineDevice()), circuit, 10)
    counts = run(CirqExecutor(sampler=LineDevice(), transformer=to_line), circuit, 2000)
    assert_sampled_from(counts, np.clip(reference_probabilities(circuit), 0, 1))


class FlipsBeforeMeasuring(cirq.NoiseModel):
    def noisy_operation(self, operation):
        if cirq.is_measurement(operation):
            return [cirq.bit_flip(0.25).on(cirq.LineQubit(5)), operation, cirq.X(cirq.LineQubit(7))]
        return operation


class InvertsMeasurements(cirq.NoiseModel):
    def noisy_operation(self, operation):
        if cirq.is_measurement(operation):
            every_bit = range(len(operation.qubits))
            return operation.gate.with_bits_flipped(*every_bit).on(*operation.qubits)
        return operation


def test_a_models_noise_counts_up_to_the_measurement_and_no_further():
    found = run(CirqExecutor(noise=FlipsBeforeMeasuring()), FLIP)
    np.testing.assert_allclose(found, [[0.25, 0.75, 0, 0]], atol=1e-12)
    with pytest.raises(InputError, match=r"changes the measurement itself.*circuit\.with_noise"):
        run(CirqExecutor(noise=InvertsMeasurements()), FLIP)
    advised = CirqExecutor(
        sampler=cirq.DensityMatrixSimulator(),
        transformer=lambda circuit: circuit.with_noise(InvertsMeasurements()),
    )
    assert run(advised, FLIP, 9).tolist() == [[0, 0, 9, 0]]


def test_a_circuit_too_long_for_cirq_runs_on_the_advised_executor():
    turns = 3_000_000
    circuit = Circuit(1, [Repeat([Gate("ry", 0, np.pi / turns)], turns)], 0)
    with pytest.raises(InputError, match="use executor numpy"):
        run(CirqExecutor(), circuit)
    np.testing.assert_allclose(run(NumpyExecutor(), circuit), [[0, 1]], atol=1e-6)


def test_a_channel_acts_after_every_moment():
    executor = CirqExecutor(noise=cirq.bit_flip(0.1))
    found = run(executor, Circuit(1, [Gate("x", 0), Gate("x", 0)], 0))
    np.testing.assert_allclose(found, [[0.82, 0.18]], atol=1e-12)
    assert pickle.loads(pickle.dumps(executor)) == executor


@pytest.mark.parametrize(
    ("options", "problem"),
    [
        ({"sampler": "qsimm"}, "takes qsim or a cirq.Sampler"),
        ({"sampler": "qsim", "readout": 0.1}, "only one of"),
        ({"noise": "fake_manila"}, "the executor aer for a fake backend"),
        ({"transformer": to_line}, "needs a cirq.Sampler"),
    ],
)
def test_bad_options_are_refused_at_once(options, problem):
    with pytest.raises(InputError, match=problem):
        CirqExecutor(**options)


def test_missing_qsim_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "qsimcirq.qsim_simulator", None)
    with pytest.raises(QkError, match="pip install qsimcirq"):
        CirqExecutor(sampler="qsim")


def test_no_nightly_of_cirq_is_tested_or_allowed():
    installed = Version(metadata.version("cirq-core"))
    assert not installed.is_prerelease
    needs = map(Requirement, metadata.requires("qk-cirq"))
    (allowed,) = (need.specifier for need in needs if need.name == "cirq-core")
    nightly = f"{installed.major}.{installed.minor + 1}.0.dev20261201"
    assert not allowed.contains(nightly, prereleases=True)
