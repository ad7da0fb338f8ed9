import copy
import pickle
from pathlib import Path

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm3
from qiskit.circuit import Gate as QiskitGate
from qiskit.circuit import Parameter, ParameterVector, library
from qiskit.quantum_info import SparsePauliOp, Statevector, random_unitary

import qkcore
from qk_qiskit import FeatureMap
from qkcore import Circuit, InputError, Table, inverse
from qkcore.testing import conformance_test

STANDARD = [
    gate
    for name, gate in library.get_standard_gate_name_mapping().items()
    if isinstance(gate, QiskitGate) and 0 < gate.num_qubits <= 4
]
FORMULAS = [
    lambda a, b: a,
    lambda a, b: 0.7,
    lambda a, b: 2 * (np.pi - a) * (np.pi - b),
    lambda a, b: 1 / 3 - a / (2 + b * b),
    lambda a, b: a.sin() * b.cos() + (a / 2).tan(),
    lambda a, b: (a / 2).arcsin() - (b / 2).arccos() + a.arctan(),
    lambda a, b: (abs(a) + 1).log() * b.exp(),
    lambda a, b: 2**a - b**3 + 3 / (2 - a),
]


def random_map(seed, qubits=4, features=3):
    """Every standard gate once, with random formulas for its angles."""
    rng, x = np.random.default_rng(seed), ParameterVector("x", features)
    circuit = QuantumCircuit(qubits)
    for place in rng.permutation(len(STANDARD)):
        gate = STANDARD[place]
        if gate.params:
            formulas = rng.choice(FORMULAS, len(gate.params))
            gate = gate.base_class(
                *(f(*(x[i] for i in rng.permutation(features)[:2])) for f in formulas)
            )
        circuit.append(gate, rng.permutation(qubits)[: gate.num_qubits].tolist())
    return circuit


def by_qiskit(circuit, rows):
    states = np.array([Statevector(circuit.assign_parameters(row)).data for row in rows])
    return abs(states.conj() @ states.T) ** 2


def by_us(encoder, rows, executor="numpy"):
    """The inversion test on every pair, in exact mode."""
    encoder = encoder.for_features(rows.shape[1])
    states = encoder.encode(rows / encoder.fit(rows).scale)
    register = tuple(range(encoder.qubits(states.shape[1])))
    first, second = (
        encoder.prepare(register, Table(states, index.reshape(-1, 1)), ())
        for index in np.indices((len(rows), len(rows)))
    )
    circuit = Circuit(len(register), first + inverse(second), register)
    found = qkcore.create("executor", executor).run(circuit, None, np.random.default_rng(0))
    return found[:, 0].reshape(len(rows), -1)


def rows_of(features, seed=0):
    return np.random.default_rng(seed).uniform(-1, 1, (4, features))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_random_circuits_have_qiskits_fidelities(seed):
    circuit, rows = random_map(seed), rows_of(3, seed)
    assert by_us(FeatureMap(circuit), rows) == pytest.approx(by_qiskit(circuit, rows), abs=1e-9)


def composite():
    a, b = Parameter("E"), Parameter("lambda")  # names that mean something to SymPy and Python
    circuit = QuantumCircuit(3)
    circuit.prepare_state(np.array([1, 2j, 3, 4]) / 30**0.5, [2, 0])
    circuit.append(library.RYGate(a * b).control(2, ctrl_state=1, annotated=False), [1, 0, 2])
    circuit.barrier()
    circuit.unitary(random_unitary(4, seed=0), [1, 2])
    circuit.append(library.PauliEvolutionGate(SparsePauliOp("XYZ"), b), range(3))
    circuit.delay(10, 0)
    return circuit


@pytest.mark.parametrize(
    "circuit",
    [
        library.zz_feature_map(3),
        library.pauli_feature_map(3, paulis=["X", "YZ", "ZZZ"]),
        library.efficient_su2(3, reps=1),
        composite(),
    ],
)
def test_library_and_composite_circuits_have_qiskits_fidelities(circuit):
    rows = rows_of(circuit.num_parameters)
    expected = by_qiskit(circuit.decompose(), rows)
    assert by_us(FeatureMap(circuit), rows) == pytest.approx(expected, abs=1e-9)


def test_bandwidth_multiplies_the_features():
    circuit, rows = library.zz_feature_map(2), rows_of(2)
    found = by_us(FeatureMap(circuit, bandwidth=0.3), rows)
    assert found == pytest.approx(by_qiskit(circuit, 0.3 * rows), abs=1e-9)


@pytest.mark.parametrize("distance", ["inversion", "swap-test"])
@pytest.mark.parametrize("executor", ["numpy", "aer", "cirq", "qiskit", "ibm:backend=ideal"])
def test_it_runs_on_every_executor_whatever_the_other_rows(executor, distance):
    pytest.importorskip("qk_swaptest")
    if executor[0] in "ci":
        pytest.importorskip(f"qk_{executor.partition(':')[0]}")
    circuit, rows = library.zz_feature_map(2), 3 + rows_of(2) / 2
    pipeline = qkcore.Pipeline(FeatureMap(circuit), distance, executor=executor, seed=0)
    found = pipeline.distances(rows[:2], np.r_[rows[2:], [[50, 9]]], 3 * 4096).squared[:, :2]
    assert found == pytest.approx(1 - by_qiskit(circuit, rows)[:2, 2:], abs=5 / 4096**0.5)


def test_a_file_keeps_the_order_of_its_inputs(tmp_path):
    circuit = library.real_amplitudes(4, reps=2)  # as text, θ[10] comes before θ[2]
    (path := tmp_path / "map.qasm").write_text(qasm3.dumps(circuit), encoding="utf-8")
    encoder, rows = qkcore.create("encoder", f"feature-map:circuit={path}"), rows_of(12)
    assert by_us(encoder, rows) == pytest.approx(by_qiskit(circuit, rows), abs=1e-9)


def test_parameters_go_in_qiskits_order_unless_told():
    circuit, rows = QuantumCircuit(1), rows_of(2)
    circuit.ry(Parameter("x2"), 0)
    circuit.rx(3 * Parameter("x10"), 0)
    with pytest.warns(qkcore.QkWarning, match="go to x10, x2"):
        assert by_us(FeatureMap(circuit), rows) == pytest.approx(by_qiskit(circuit, rows))
    told = FeatureMap(circuit, ["x2", "x10"])
    assert by_us(told, rows) == pytest.approx(by_qiskit(circuit, rows[:, ::-1]))


def test_it_is_a_value_that_outlives_a_change_to_its_circuit():
    circuit, rows = library.zz_feature_map(2), rows_of(2)
    encoder, expected = FeatureMap(circuit), by_qiskit(circuit, rows)
    assert encoder == FeatureMap(library.zz_feature_map(2))
    circuit.ry(circuit.parameters[0], 0)
    assert encoder != FeatureMap(circuit)
    for other in (encoder, copy.deepcopy(encoder), pickle.loads(pickle.dumps(encoder))):
        assert by_us(other, rows) == pytest.approx(expected)


HEAD = 'OPENQASM 3.0;\ninclude "stdgates.inc";\ninput float a;\ninput float b;\nqubit[2] q;\n'
GOOD = f"{HEAD}ry(a / 2) q[0];\ncx q[0], q[1];\nrx(b / 2) q[1];\n"


def test_a_command_takes_a_file_and_tells_it_from_an_edited_one(qk, groups):
    pytest.importorskip("qk_swaptest")
    groups()
    line = "classify data.csv --label kind --scale standard --seed 0 --distance inversion"
    line += " --encoder feature-map:circuit=map.qasm"
    digests = set()
    for text in (GOOD, GOOD.replace("b / 2", "b")):
        Path("map.qasm").write_text(text)
        document = qk.json(line)
        assert document["accuracy"] == 1
        digests.add(document["components"]["encoder"]["options"]["digest"])
    assert len(digests) == 2
    assert "has changed" in qk.refusal(f"{line},digest=0")


@pytest.mark.filterwarnings("ignore:no angle")
@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{GOOD}bit c;\nc = measure q[0];", "has a measurement"),
        (f"{GOOD}reset q[0];", "has a reset"),
        (f"{GOOD}input float c;", r"3 parameters \(a, b, c\), and the rows have 2 features"),
        (f"{HEAD}h q[0];", "no parameters"),
        (f"{HEAD}ry(a q[0];", "line 6 has a syntax error"),
        (f"{HEAD}wobble(a) q[0];", "wobble"),
        (f"{HEAD}ry(1 / a) q[0];", r"angle 1/a is inf for the parameters \[0.0, 1.0\]"),
        ("", "is not OpenQASM 3"),
        (None, "cannot be read: No such file"),
    ],
)
def test_a_bad_file_is_refused_with_the_cause(text, message, tmp_path, capsys):
    if text is not None:
        (tmp_path / "map.qasm").write_text(text)
    with pytest.raises(InputError, match=message):
        by_us(FeatureMap(tmp_path / "map.qasm"), np.eye(2))
    assert capsys.readouterr().err == ""


def test_a_feature_that_counts_for_nothing_is_named(tmp_path):
    (tmp_path / "map.qasm").write_text(GOOD.replace("b / 2", "1 / 2 * b"))  # integers divide to 0
    with pytest.warns(qkcore.QkWarning, match="no angle of the circuit depends on b,"):
        FeatureMap(tmp_path / "map.qasm")


def test_a_bad_circuit_is_refused_with_the_cause():
    inner = QuantumCircuit(1, 1)
    inner.measure(0, 0)
    for instruction, message in [
        (inner.to_instruction(), "has a measurement"),
        (library.Initialize([0, 1]), "use prepare_state"),
        (QiskitGate("opaque", 1, []), "cannot be written in standard gates"),
    ]:
        circuit = QuantumCircuit(1, 1)
        circuit.ry(Parameter("a"), 0)
        circuit.append(instruction, [0], range(instruction.num_clbits))
        with pytest.raises(InputError, match=message):
            FeatureMap(circuit)
    with pytest.raises(InputError, match="leaves out x"):
        FeatureMap(library.zz_feature_map(2), ["a"])
    with pytest.raises(InputError, match="takes a QuantumCircuit"):
        FeatureMap(3)


test_conformance = pytest.mark.slow(
    conformance_test(
        "encoder", "feature-map", *(FeatureMap(library.zz_feature_map(n)) for n in (3, 7))
    )
)


def evolving(terms, qubits, wrap=lambda gate: gate):
    circuit = QuantumCircuit(qubits)
    circuit.compose(
        wrap(library.PauliEvolutionGate(SparsePauliOp(terms), Parameter("t"))), [0], inplace=True
    )
    return circuit


def nested(gate):
    inner = QuantumCircuit(1)
    inner.append(gate, [0])
    return inner.to_gate()


@pytest.mark.parametrize("qubits", [1, 12])
@pytest.mark.parametrize("wrap", [lambda gate: gate, nested])
def test_an_evolution_that_would_be_approximated_is_refused(qubits, wrap):
    with pytest.raises(InputError, match=r"do not commute.*`definition`"):
        FeatureMap(evolving(["X", "Z"], qubits, wrap)).gates(1)
    assert FeatureMap(evolving(["X", "I"], qubits, wrap)).gates(1).qubits == qubits


def test_an_approximation_that_the_user_wrote_out_is_taken():
    circuit = evolving(["X", "Z"], 1, lambda gate: gate.definition)
    assert FeatureMap(circuit).gates(1).features == ("t",)
