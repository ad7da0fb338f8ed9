"""The SDK executors against `numpy`, on random circuits and on those of every method."""

import copy
import json
import os
import pickle
import subprocess
import sys
from functools import cache

import attrs
import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import chi2

import qkcore
from qkcore import Circuit, Gate, InputError, Repeat, create
from qkcore.cli import main
from qkcore.testing import CountingExecutor, random_circuit

INSTALLED = {entry.name for entry in qkcore.registry().entries("executor")}
SDKS = [name for name in ("aer", "cirq") if name in INSTALLED]
SIMULATORS = ["numpy", *SDKS]
METHODS = [
    (entry.kind, entry.name)
    for kind in ("encoder", "distance", "min_finder")
    for entry in qkcore.registry().entries(kind)
    if kind != "distance" or entry.value().runs_circuits
]
SMALL = {"bits": 2, "depth": 2}  # options that set a circuit's size, wherever a method has them
SIGNIFICANCE = 1e-5


def run(executor, circuit, shots=None, seed=0):
    each = None if shots is None else np.broadcast_to(shots, circuit.batch).astype(np.int64)
    return create("executor", executor).run(circuit, each, np.random.default_rng(seed))


def fit(counts, probabilities):
    """The p-value of Pearson's test over all rows, with each row's rare outcomes pooled."""
    statistic = freedom = 0
    for seen, chances in zip(counts, probabilities, strict=True):
        expected = chances * seen.sum()
        assert not seen[chances < 1e-12].any()
        pooled = expected < 10
        pooled[expected.argmax()] = True
        seen, expected = (np.append(x[~pooled], x[pooled].sum()) for x in (seen, expected))
        statistic += ((seen - expected) ** 2 / expected).sum()
        freedom += len(seen) - 1
    return chi2.sf(statistic, freedom) if freedom else 1.0


@cache
def circuits_of(kind, name):
    """Up to two rows of one circuit for each width and length that the method runs."""
    cls = qkcore.registry().find(kind, name).value
    options = attrs.fields_dict(cls) if attrs.has(cls) else {}
    parts = {kind: cls(**{key: value for key, value in SMALL.items() if key in options})}
    if kind == "encoder" and not parts[kind].real:
        estimators = (create("distance", e.name) for e in qkcore.registry().entries("distance"))
        parts["distance"] = next(
            each for each in estimators if each.runs_circuits and not each.refusal(parts[kind])
        )
    if name == "projected":  # it needs a feature map
        parts["encoder"] = "zz"
    recorder = CountingExecutor(create("executor", "numpy"))
    rows = np.random.default_rng(1).normal(size=(5, 2))
    qkcore.Pipeline(executor=recorder, seed=0, **parts).nearest(rows[:2], rows[2:])
    distinct = {(c.qubits, len(c.lowered().operations)): c for c, _ in recorder.calls}
    return [circuit.take(slice(2)) for circuit in distinct.values()]


@pytest.mark.slow
@pytest.mark.parametrize("executor", SDKS)
@pytest.mark.parametrize(("kind", "name"), METHODS)
def test_every_method_gives_numpys_probabilities_and_fitting_counts(executor, kind, name):
    circuits = circuits_of(kind, name)
    assert circuits
    for circuit in circuits:
        truth = run("numpy", circuit)
        np.testing.assert_allclose(run(executor, circuit), truth, atol=1e-9, rtol=0)
        assert fit(run(executor, circuit, 4000), truth) > SIGNIFICANCE


@pytest.mark.slow
@pytest.mark.skipif("ibm" not in INSTALLED, reason="needs qk-ibm")
@pytest.mark.parametrize(("kind", "name"), METHODS)
def test_every_method_gives_fitting_counts_on_ibms_ideal_backend(kind, name):
    for circuit in circuits_of(kind, name):
        assert fit(run("ibm:backend=ideal", circuit, 2000), run("numpy", circuit)) > SIGNIFICANCE


@pytest.mark.slow
@pytest.mark.parametrize("executor", SDKS)
@settings(derandomize=True, deadline=None, max_examples=20)
@given(seed=st.integers(0, 10**6), qubits=st.integers(3, 6), batch=st.integers(1, 3))
def test_random_circuits_give_numpys_probabilities(executor, seed, qubits, batch):
    circuit = random_circuit(seed, qubits, batch)
    np.testing.assert_allclose(run(executor, circuit), run("numpy", circuit), atol=1e-9, rtol=0)


@pytest.mark.parametrize("executor", SIMULATORS)
def test_unequal_shots_fit_their_own_rows(executor):
    circuit = attrs.evolve(random_circuit(3, 4, 4), measured=(2, 0, 3))
    truth, shots = run("numpy", circuit), [1, 3000, 20_000, 9000]
    counts = run(executor, circuit, shots)
    assert counts.sum(axis=1).tolist() == shots
    assert fit(counts, truth) > SIGNIFICANCE
    assert fit(counts, truth[::-1]) < SIGNIFICANCE


@pytest.mark.parametrize("executor", SDKS)
def test_one_structure_serves_any_batch_and_values(executor):
    for angles in ([0.3, 1.1, 2.0], [0.0], [np.pi], [0.7, 0.7]):
        circuit = Circuit(2, [Gate("x", 0), Gate("ry", 1, angles, controls=0)], 1)
        ones = np.sin(np.array(angles) / 2) ** 2
        np.testing.assert_allclose(run(executor, circuit)[:, 1], ones, atol=1e-12)


@pytest.mark.parametrize("executor", SIMULATORS)
@pytest.mark.parametrize("batch", [1, 3])
def test_flipping_the_first_of_qubits_5_and_7_gives_outcome_1(executor, batch):
    circuit = Circuit(8, [Gate("x", 5)], (5, 7), batch)
    assert run(executor, circuit, 50).tolist() == [[0, 50, 0, 0]] * batch


@pytest.mark.parametrize("executor", SIMULATORS)
def test_copies_of_a_coin_differ_and_the_program_repeats(executor):
    def program():
        runner = qkcore.Runner(create("executor", executor), seed=5)
        return [runner.run(Circuit(1, [Gate("h", 0)], 0, 20), 1000)[:, 1] for _ in range(2)]

    first, second = program()
    assert min(len(set(first)), len(set(second))) > 10
    assert (first != second).sum() > 15
    np.testing.assert_array_equal(program(), [first, second])


@pytest.mark.parametrize("executor", SDKS)
def test_what_does_not_fit_is_refused_with_its_size(executor):
    with pytest.raises(InputError, match=r"40 qubits is too large.*2\^40"):
        run(executor, Circuit(40, [Gate("h", qubit) for qubit in range(40)], 0), 10)
    with pytest.raises(InputError, match=r"2\^40 counts"):
        run(executor, Circuit(40, [], range(40)), 10)
    with pytest.raises(InputError, match="1,000,000,000 gates is too long"):
        run(executor, Circuit(1, [Repeat([Gate("h", 0)], 10**9)], 0), 10)


@pytest.mark.parametrize("executor", SDKS)
@pytest.mark.parametrize("options", ["", "depolarizing=0.1,readout=0.02"])
def test_used_executors_pickle_copy_and_compare(executor, options):
    original, circuit = create("executor", f"{executor}:{options}"), Circuit(1, [Gate("h", 0)], 0)
    counts = run(original, circuit, 1000)
    for twin in (pickle.loads(pickle.dumps(original)), copy.deepcopy(original)):
        assert twin == original != create("executor", f"{executor}:readout=0.3")
        np.testing.assert_array_equal(run(twin, circuit, 1000), counts)


@pytest.mark.parametrize("executor", SDKS)
def test_error_rates_mean_the_same_on_both(executor):
    circuit = Circuit(2, [Gate("x", 0), Gate("x", 1, controls=0)], (0, 1))
    flips = np.array([[0.9, 0.1], [0.1, 0.9]])
    truth = (0.8 * np.array([0, 0, 0, 1]) + 0.2 / 4) @ np.kron(flips, flips)
    found = run(f"{executor}:depolarizing=0.2,readout=0.1", circuit)
    np.testing.assert_allclose(found, [truth], atol=1e-12)


def test_broken_sdks_harm_nothing_else_and_say_what_to_install(tmp_path):
    for module in ("qiskit", "cirq"):
        (tmp_path / f"{module}.py").write_text("raise ImportError('a broken install')")
    script = """
import json, sys
from click.testing import CliRunner
import qkcore
from qkcore.cli import main

report = {"listing": CliRunner().invoke(main, ["plugins", "--json"]).stdout}
report["numpy"] = qkcore.Pipeline().nearest([[0, 1]], [[9, 9], [0, 2]]).indices.tolist()
for spec in sys.argv[1:]:
    try:
        qkcore.create("executor", spec)
    except qkcore.QkError as error:
        report[spec] = str(error)
print(json.dumps(report))
"""
    advice = {"aer": "qiskit", "aer:noise=fake_manila": "qiskit"}
    advice |= {"cirq": "cirq-core", "cirq:sampler=qsim": "cirq-core"}
    command = [sys.executable, "-c", script, *advice]
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    report = json.loads(subprocess.check_output(command, env=environment))
    listing = json.loads(report["listing"])
    assert {*SDKS} <= {component["name"] for component in listing["components"]}
    assert (listing["errors"], report["numpy"]) == ([], [[1]])
    for spec, package in advice.items():
        if spec.partition(":")[0] in SDKS:
            assert report[spec].endswith(f"(a broken install); run `pip install {package}`")


@pytest.mark.skipif(len(SDKS) < 2, reason="needs qk-qiskit and qk-cirq")
@pytest.mark.parametrize(
    ("module", "broken", "other"), [("qiskit_aer", "aer", "cirq"), ("cirq", "cirq", "aer")]
)
def test_one_broken_sdk_leaves_the_other_working(monkeypatch, module, broken, other):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(qkcore.QkError, match="pip install"):
        create("executor", broken)
    assert run(other, Circuit(1, [Gate("x", 0)], 0), 5).tolist() == [[0, 5]]


@pytest.mark.skipif("aer" not in SDKS, reason="needs qk-qiskit")
def test_aer_runs_a_wide_comparator():
    if "comparator" not in {name for _, name in METHODS}:
        pytest.skip("needs qk-grover")
    pipeline = qkcore.Pipeline(None, "classical", "comparator:bits=8", "aer", seed=0)
    found = pipeline.nearest([[0.0], [5.1]], [[7.0], [5.0], [6.0], [2.0]])
    assert (found.indices.tolist(), pipeline.cost.qubits) == ([[3], [1]], 40)


@pytest.mark.skipif("aer" not in SDKS, reason="needs qk-qiskit")
def test_the_noise_study_says_where_the_papers_circuits_do_not_fit():
    pytest.importorskip("qk_ffqram")
    arguments = ["reproduce", "noise", "--data", "blobs3", "--device", "fake_armonk", "--seed=0"]
    output = CliRunner().invoke(main, arguments).stdout
    assert "poggiali-pair on blobs3 needs 3 qubits, and does not fit fake_armonk" in output
    assert "poggiali-row on blobs3 needs 4 qubits" in output


CHAIN = Circuit(17, [Gate("h", 0), *(Gate("x", n + 1, controls=n) for n in range(16))], (0,))


@pytest.mark.parametrize("name", SDKS)
def test_the_memory_that_a_refusal_advises_is_enough(name):
    with pytest.raises(InputError, match=r"executor numpy.*memory=\d+$") as refusal:
        run(f"{name}:memory=0.001", CHAIN)
    for advised in ("numpy", f"{name}:{str(refusal.value).split()[-1]}"):
        assert run(advised, CHAIN)[0] == pytest.approx([0.5, 0.5])


@pytest.mark.parametrize("name", SDKS)
def test_more_memory_is_not_advised_beyond_the_processs_limit(name, monkeypatch):
    monkeypatch.setattr("qk_basics.simulator.memory.available_memory", lambda: 2**20)
    with pytest.raises(InputError, match="that this process has left") as refusal:
        run(f"{name}:memory=100", CHAIN)
    assert "memory=" not in str(refusal.value)
