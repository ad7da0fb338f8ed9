import pickle

import cirq
import numpy as np
import pytest
import sympy

from qk_cirq import FeatureMap
from qkcore import Circuit, InputError, Table, create, inverse
from qkcore.testing import conformance_test

a, b, c = SYMBOLS = sympy.symbols("x1 x2 x10")
QUBITS = cirq.LineQubit.range(4)


class OnlyAMatrix(cirq.Gate):
    def __init__(self, qubits):
        self.matrix = cirq.testing.random_unitary(2**qubits, random_state=qubits)

    def _num_qubits_(self):
        return len(self.matrix).bit_length() - 1

    def _unitary_(self):
        return self.matrix


POWERS = [cirq.X, cirq.Y, cirq.Z, cirq.H, cirq.CZ, cirq.CNOT, cirq.SWAP, cirq.ISWAP]
POWERS += [cirq.XX, cirq.YY, cirq.ZZ, cirq.CCX, cirq.CCZ]
GATES = [
    *POWERS,
    *(gate**0.3 for gate in POWERS),
    *(gate ** (a * b) for gate in POWERS),
    *(cirq.S, cirq.T, cirq.I, cirq.CSWAP, cirq.IdentityGate(2), cirq.WaitGate(cirq.Duration())),
    cirq.rx(2 * (np.pi - a) * (np.pi - c)),
    cirq.ry(sympy.sin(a) / (2 + b**2)),
    cirq.rz(sympy.acos(c / 2) + sympy.exp(b)),
    cirq.cphase(c),
    cirq.givens(b),
    cirq.ms(a),
    cirq.FSimGate(a, b),
    cirq.PhasedFSimGate(a, b, c, 0.2, a),
    cirq.PhasedXPowGate(phase_exponent=a, exponent=b),
    cirq.PhasedXZGate(x_exponent=a, z_exponent=b, axis_phase_exponent=c),
    cirq.PhasedISwapPowGate(phase_exponent=a, exponent=c),
    cirq.DiagonalGate([a, b, c, 0.4]),
    cirq.PauliStringPhasorGate(cirq.DensePauliString("XYZ"), exponent_neg=a),
    cirq.QuantumFourierTransformGate(3),
    cirq.rx(a).controlled(),
    cirq.ry(b).controlled(2, control_values=[0, 1]),
    cirq.rz(c).controlled(3),
    cirq.GlobalPhaseGate(1j).controlled(),
    cirq.FSimGate(a, b).controlled(),
    (cirq.ZZ**c).controlled(),
    (cirq.H**a).controlled(),
    cirq.PhasedXPowGate(phase_exponent=a, exponent=b, global_shift=0.3).controlled(),
    *map(OnlyAMatrix, (1, 2, 3)),
    OnlyAMatrix(1).controlled(),
    (cirq.ISWAP**a).controlled(2, control_values=cirq.SumOfProducts([[0, 1], [1, 0]])),
    cirq.PhasedISwapPowGate(phase_exponent=a, exponent=c).controlled(),
    cirq.PhasedXZGate(x_exponent=a, z_exponent=b, axis_phase_exponent=c).controlled(),
    cirq.ms(a).controlled(),
    cirq.MatrixGate(OnlyAMatrix(2).matrix),
]


def layer():
    """It sets each qubit apart from the others, so that every phase of the next gate counts."""
    turns = zip(QUBITS, [a + 1, b + 2, c - 1, a - b], strict=True)
    return [[cirq.ry(angle).on(qubit), cirq.rz(angle * 0.7).on(qubit)] for qubit, angle in turns]


def by_cirq(circuit, rows):
    simulator, names = cirq.Simulator(dtype=np.complex128), [symbol.name for symbol in SYMBOLS]
    results = (simulator.simulate(circuit, dict(zip(names, row, strict=True))) for row in rows)
    states = np.array([result.final_state_vector for result in results])
    return abs(states.conj() @ states.T) ** 2


def by_us(encoder, rows, executor="numpy"):
    """The inversion test on every pair, in exact mode."""
    states = encoder.encode(rows)
    register = tuple(range(encoder.qubits(states.shape[1])))
    first, second = (
        encoder.prepare(register, Table(states, index.reshape(-1, 1)), ())
        for index in np.indices((len(rows), len(rows)))
    )
    circuit = Circuit(len(register), first + inverse(second), register)
    found = create("executor", executor).run(circuit, None, np.random.default_rng(0))
    return found[:, 0].reshape(len(rows), -1)


ROWS = np.random.default_rng(0).uniform(-1, 1, (3, 3))


@pytest.mark.slow
@pytest.mark.parametrize("gate", GATES, ids=range(len(GATES)))
def test_each_gate_has_cirqs_fidelities(gate):
    circuit = cirq.Circuit(layer(), gate.on(*QUBITS[: gate.num_qubits()]), layer())
    assert by_us(FeatureMap(circuit), ROWS) == pytest.approx(by_cirq(circuit, ROWS), abs=1e-9)


@pytest.mark.parametrize(("seed", "executor"), [(0, "numpy"), (1, "numpy"), (2, "cirq")])
def test_random_circuits_have_cirqs_fidelities(seed, executor):
    rng, circuit = np.random.default_rng(seed), cirq.Circuit(layer())
    for place in rng.integers(len(GATES), size=12):
        qubits = [QUBITS[at] for at in rng.permutation(4)[: GATES[place].num_qubits()]]
        circuit.append(GATES[place].on(*qubits).with_tags("mine"))
    circuit.append(cirq.CircuitOperation(cirq.FrozenCircuit(layer()), repetitions=2))
    encoder = pickle.loads(pickle.dumps(FeatureMap(circuit)))
    assert by_us(encoder, ROWS, executor) == pytest.approx(by_cirq(circuit, ROWS), abs=1e-9)


def test_the_symbols_can_be_put_in_another_order():
    circuit = cirq.Circuit(layer())
    found = by_us(FeatureMap(circuit, [c, b, a]), ROWS)
    assert found == pytest.approx(by_cirq(circuit, ROWS[:, ::-1]), abs=1e-9)


@pytest.mark.parametrize(
    ("operation", "message"),
    [
        (cirq.measure(QUBITS[0]), "has a measurement"),
        (cirq.reset(QUBITS[0]), "must be unitary.*reset"),
        (cirq.depolarize(0.1).on(QUBITS[0]), "must be unitary.*depolarize"),
        (cirq.X(QUBITS[0]).with_classical_controls("m"), "must be unitary"),
        (cirq.IdentityGate(qid_shape=[3]).on(cirq.LineQid(9, 3)), "qudit"),
        (cirq.rx(sympy.Symbol("y")).on(QUBITS[0]), "4 parameters .* 3 features"),
        (cirq.rx(sympy.sqrt(a - 5)).on(QUBITS[0]), "is nan for the parameters"),
        (cirq.rx(sympy.Function("mystery")(a)).on(QUBITS[0]), "mystery"),
    ],
)
def test_refusals(operation, message):
    with pytest.raises(InputError, match=message):
        by_us(FeatureMap(cirq.Circuit(layer(), operation)), ROWS)


test_conformance = conformance_test("encoder", FeatureMap(cirq.Circuit(layer())))


def compiled_forms():
    """Circuits that prepare the states of `layer` and a CNOT, as Cirq stores or compiles them."""
    circuit = cirq.Circuit(layer(), cirq.CNOT(QUBITS[0], QUBITS[3]), layer())
    frozen, t = cirq.CircuitOperation(circuit.freeze()), sympy.Symbol("t")
    renamed = cirq.CircuitOperation(cirq.resolve_parameters(circuit, {a: t}).freeze())
    grid = cirq.GridQubit.rect(10, 10)
    spread = circuit.transform_qubits(dict(zip(QUBITS, grid[::-31], strict=True)))
    line = cirq.testing.construct_grid_device(1, 6).metadata.nx_graph
    return circuit, [
        cirq.read_json(json_text=cirq.to_json(circuit)),
        cirq.optimize_for_target_gateset(circuit, gateset=cirq.CZTargetGateset()),
        cirq.RouteCQC(line)(circuit),
        cirq.Circuit(frozen, frozen**-1, renamed.with_params({t: a})),
        cirq.Circuit(cirq.I.on_each(grid), spread),
    ]


def test_stored_compiled_and_wide_forms_keep_their_fidelities():
    circuit, forms = compiled_forms()
    for form in forms:
        assert by_us(FeatureMap(form), ROWS) == pytest.approx(by_cirq(circuit, ROWS), abs=1e-9)


def test_a_file_is_read_as_its_refusal_advises(tmp_path):
    cirq.to_json(circuit := cirq.Circuit(layer()), file := tmp_path / "map.json")
    with pytest.raises(InputError, match=r"cirq\.read_json"):
        FeatureMap(file)
    assert FeatureMap(cirq.read_json(file)) == FeatureMap(circuit)


def test_a_huge_circuit_is_refused_before_it_is_written_out():
    nested = cirq.CircuitOperation(cirq.FrozenCircuit(layer()))
    for _ in range(3):
        nested = cirq.CircuitOperation(cirq.FrozenCircuit(nested), repetitions=1000)
    controlled = cirq.rx(a).controlled(30).on(*cirq.LineQubit.range(31))
    for huge in (nested, controlled):
        with pytest.raises(InputError, match="100,000 gates"):
            FeatureMap(cirq.Circuit(huge))
