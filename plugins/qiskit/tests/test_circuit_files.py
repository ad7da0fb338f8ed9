"""Reading feature maps from files, against matrices built by hand and Qiskit's own states."""

import contextlib
import io
import re
import warnings

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm3, qpy, transpile
from qiskit.circuit import Parameter, ParameterVector, library
from qiskit.quantum_info import SparsePauliOp, Statevector
from scipy.linalg import block_diag, expm, schur

import qkcore
from qk_qiskit import FeatureMap, fake_backend
from qkcore import InputError, QkWarning

pytest.importorskip("qk_swaptest")

HEAD = 'OPENQASM 3.0;\ninclude "stdgates.inc";\ninput float a;\ninput float b;\n'
ROWS = np.random.default_rng(0).uniform(0.1, 0.9, (4, 2))
X, Y, Z = np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), np.diag([1, -1])
H, SWAP = (X + Z) / 2**0.5, np.eye(4)[[0, 2, 1, 3]]


def rotation(pauli):
    return lambda angle: expm(-0.5j * angle * pauli)


rx, ry, rz = map(rotation, (X, Y, Z))


def p(angle):
    return np.diag([1, np.exp(1j * angle)])


def u(theta, phi, lam):
    turn = np.exp(1j * theta)
    top = [1 + turn, -1j * np.exp(1j * lam) * (1 - turn)]
    bottom = [1j * np.exp(1j * phi) * (1 - turn), np.exp(1j * (phi + lam)) * (1 + turn)]
    return np.array([top, bottom]) / 2


def u3(theta, phi, lam):
    return np.exp(-0.5j * (theta + phi + lam)) * u(theta, phi, lam)


def ctrl(matrix):
    return block_diag(np.eye(len(matrix)), matrix)


def negctrl(matrix):
    return block_diag(matrix, np.eye(len(matrix)))


def power(matrix, exponent):
    triangle, vectors = schur(matrix.astype(complex), output="complex")
    phases = np.angle(triangle.diagonal() * np.exp(-1e-13j))  # The branch includes π, and not −π.
    return vectors * np.exp(1j * exponent * phases) @ vectors.conj().T


def product(steps, qubits):
    """The matrix of (matrix, qubits) steps. The first qubit of each is the most significant."""
    total = np.eye(2**qubits, dtype=complex).reshape((2,) * qubits + (-1,))
    for matrix, targets in steps:
        front = np.moveaxis(total, targets, range(len(targets)))
        turned = (matrix @ front.reshape(len(matrix), -1)).reshape(front.shape)
        total = np.moveaxis(turned, range(len(targets)), targets)
    return total.reshape(2**qubits, -1)


def fidelities(states):
    states = np.array(list(states))
    return abs(states.conj() @ states.T) ** 2


def measured(encoder, rows=ROWS, distance="inversion"):
    return 1 - qkcore.Pipeline(encoder, distance).pairwise(rows, "exact").squared


def as_qpy(*circuits):
    qpy.dump(list(circuits), buffer := io.BytesIO())
    return buffer.getvalue()


def test_a_gates_parameters_are_bound_by_position(read):
    text = "gate enc(theta, phi) w { ry(theta) w; rz(phi) w; } qubit q; enc(a, b) q;"
    found = measured(read(HEAD + text), np.array([[0, 0], [np.pi, 0]]))
    assert found[0, 1] == pytest.approx(0, abs=1e-12)


# Each qubit is set apart from the others before and after a statement, so that its phases count.
LAYER = "".join(f"ry(a + {n}) q[{n}]; rz(b * {n + 1}) q[{n}];" for n in range(4))


def layer(a, b):
    return [(rz(b * (n + 1)) @ ry(a + n), [n]) for n in range(4)]


def between_layers(steps):
    return fidelities(product(layer(*r) + steps(*r) + layer(*r), 4)[:, 0] for r in ROWS)


STATEMENTS = {
    "ry(a**2) q[0]; rx(-b**2 + 2**a) q[1];": lambda a, b: [(ry(a**2), [0]), (rx(2**a - b**2), [1])],
    "ctrl @ U(a, b, 0.3) q[1], q[0];": lambda a, b: [(ctrl(u(a, b, 0.3)), [1, 0])],
    "negctrl @ gphase(a) q[2];": lambda a, b: [(negctrl(np.exp([[1j * a]])), [2])],
    "gate g(t) w { gphase(t); x w; } ctrl @ g(a) q[0], q[1];": lambda a, b: [
        (ctrl(np.exp(1j * a) * X), [0, 1])
    ],
    "ctrl @ pow(a) @ x q[0], q[3];": lambda a, b: [(ctrl(power(X, a)), [0, 3])],
    "pow(0.5) @ p(4.0) q[0];": lambda a, b: [(p(2 - np.pi), [0])],
    "pow(0.5) @ inv @ z q[0];": lambda a, b: [(p(np.pi / 2), [0])],
    "const int n = 2; const float w = τ / 3; rx(w * a) q[n];": lambda a, b: [
        (rx(2 * np.pi / 3 * a), [2])
    ],
    "gate g(t) w { rx(t / 2) w; } g(1) q[-1];": lambda a, b: [(rx(0.5), [3])],
    "gate g(s, t) w { rx(s**t + t/s) w; } g(2, -3) q[0];": lambda a, b: [(rx(1 / 8 - 1.5), [0])],
    "gate g(t) w { rx(t**30 / 1e29 + floor(t / 3)) w; } g(10) q[0];": lambda a, b: [(rx(13), [0])],
    "ctrl @ pow(-2) @ gphase(a) q[1];": lambda a, b: [(p(-2 * a), [1])],
    "pow(-2) @ crx(a) q[1], q[0];": lambda a, b: [(ctrl(rx(-2 * a)), [1, 0])],
    "cx q[0:1], q[{3, 2}];": lambda a, b: [(ctrl(X), [0, 3]), (ctrl(X), [1, 2])],
    "let r = q[3:-1:2] ++ q[1:1]; cry(a) q[0], r;": lambda a, b: [
        (ctrl(ry(a)), [0, n]) for n in (3, 2, 1)
    ],
    "for int i in [0:2:2] { box { crx(a * (i + 1)) q[i], q[i + 1]; } }": lambda a, b: [
        (ctrl(rx(a * (i + 1))), [i, i + 1]) for i in (0, 2)
    ],
    "gate rzz(t) v, w { cry(t) v, w; } rzz(a) q[0], q[1];": lambda a, b: [(ctrl(ry(a)), [0, 1])],
    "gate sxdg w { s w; h w; s w; } ctrl @ sxdg q[0], q[1];": lambda a, b: [
        (ctrl(p(np.pi / 2) @ H @ p(np.pi / 2)), [0, 1])
    ],
    "bit[2] c; barrier; delay[10ns] q; gphase(a); id q;": lambda a, b: [],
}


@pytest.mark.slow
@pytest.mark.parametrize("text", STATEMENTS)
def test_each_statement_has_the_specifications_matrix(text, read):
    found = measured(read(f"{HEAD}qubit[4] q;{LAYER}{text}{LAYER}"))
    assert found == pytest.approx(between_layers(STATEMENTS[text]), abs=1e-9)


GATES = {
    "gphase": (1, 0, lambda angle: np.exp([[1j * angle]])),
    **{name: (0, 1, matrix.copy) for name, matrix in [("x", X), ("y", Y), ("z", Z), ("h", H)]},
    **{
        name: (0, 1, p(np.pi / n).copy)
        for name, n in [("s", 2), ("sdg", -2), ("t", 4), ("tdg", -4)]
    },
    **{f"c{name}": (0, 2, ctrl(m).copy) for name, m in [("x", X), ("y", Y), ("z", Z), ("h", H)]},
    **{name: (1, 1, f) for name, f in [("rx", rx), ("ry", ry), ("rz", rz)]},
    **dict.fromkeys(("p", "phase", "u1"), (1, 1, p)),
    **{
        f"c{name}": (1, 2, lambda angle, f=f: ctrl(f(angle)))
        for name, f in [("rx", rx), ("ry", ry), ("rz", rz), ("p", p), ("phase", p)]
    },
    "id": (0, 1, np.eye(2).copy),
    "sx": (0, 1, power(X, 0.5).copy),
    "CX": (0, 2, ctrl(X).copy),
    "swap": (0, 2, SWAP.copy),
    "ccx": (0, 3, ctrl(ctrl(X)).copy),
    "cswap": (0, 3, ctrl(SWAP).copy),
    "U": (3, 1, u),
    "u2": (2, 1, lambda phi, lam: u3(np.pi / 2, phi, lam)),
    "u3": (3, 1, u3),
    "cu": (4, 2, lambda t, phi, lam, gamma: ctrl(np.exp(1j * (gamma - t / 2)) * u(t, phi, lam))),
}
MODIFIERS = {
    "ctrl": (1, ctrl),
    "negctrl": (1, negctrl),
    "negctrl(2)": (2, lambda matrix: negctrl(negctrl(matrix))),
    "inv": (0, lambda matrix: matrix.conj().T),
    "pow(2)": (0, lambda matrix: matrix @ matrix),
    "pow(-1)": (0, np.linalg.inv),
    "pow(0.3)": (0, lambda matrix: power(matrix, 0.3)),
}
FORMULAS = [
    "{}",
    "{} - {}",
    "2 * {} * ({} - pi)",
    "-({})**2 / 3",
    "{} / (2 + cos({}))",
    "sqrt(1 + ({})**2)",
    "exp(sin({})) + arctan({})",
    "log(2 + arcsin(sin({}) / 2)) - arccos(cos({}) / 3)",
    "(2 + sin({}))**sin({})",
]


def random_formula(rng, names):
    leaves = [*names, *names, "0.7", "pi", "2.5"]
    return rng.choice(FORMULAS).format(*rng.choice(leaves, 2))


def random_call(rng, gates, names, qubits):
    """A statement, and a function from the values of `names` to its (matrix, qubits)."""
    while True:
        name = rng.choice([*gates, *list(gates)[len(GATES) :] * 8])
        parameters, width, matrix_of = gates[name]
        modifiers = list(rng.choice(list(MODIFIERS), rng.integers(3)))
        width += sum(MODIFIERS[each][0] for each in modifiers)
        constant = "pow(0.3)" in modifiers
        if width <= len(qubits):
            break
    formulas = [random_formula(rng, [] if constant else names) for _ in range(parameters)]
    targets = rng.permutation(len(qubits))[:width].tolist()

    def step(values):
        matrix = matrix_of(*(eval(formula, {**vars(np)}, values) for formula in formulas))
        for each in reversed(modifiers):
            matrix = MODIFIERS[each][1](matrix)
        return matrix, targets

    arguments = f"({', '.join(formulas)})" if formulas else ""
    operands = ", ".join(qubits[at] for at in targets)
    return f"{' @ '.join([*modifiers, name])}{arguments} {operands};\n", step


def random_program(seed):
    """A program that defines two gates, and a function from its inputs to its steps."""
    rng, gates, text = np.random.default_rng(seed), dict(GATES), HEAD
    names = ["theta", "b", "alpha"]
    for name, qubits in [("one", ["w"]), ("two", ["w", "v"])]:
        lines, body = zip(*(random_call(rng, gates, names, qubits) for _ in range(2)), strict=True)
        text += f"gate {name}({', '.join(names)}) {', '.join(qubits)} {{\n{''.join(lines)}}}\n"

        def matrix_of(*angles, body=body, qubits=qubits):
            values = dict(zip(names, angles, strict=True))
            return product([step(values) for step in body], len(qubits))

        gates[name] = (len(names), len(qubits), matrix_of)
    qubits = [f"q[{n}]" for n in range(4)]
    lines, steps = zip(*(random_call(rng, gates, "ab", qubits) for _ in range(4)), strict=True)
    text += f"qubit[4] q;\n{LAYER}\n{''.join(lines)}{LAYER}"
    return text, lambda a, b: [step({"a": a, "b": b}) for step in steps]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_random_programs_have_the_specifications_fidelities(seed, read):
    text, steps = random_program(seed)
    assert measured(read(text)) == pytest.approx(between_layers(steps), abs=1e-9)


def test_inputs_take_the_features_in_the_order_of_their_declarations(read):
    expected = fidelities((rz(3 * second) @ ry(first))[:, 0] for first, second in ROWS)
    body = "qubit q; U({}, 3 * {}, 0) q;"
    array = read("input array[float[64], 2] x;" + body.format("x[0]", "x[1]"))
    natural = read("input float x_2; input angle x_10;" + body.format("x_2", "x_10"))
    as_text = "input float x_10; input float x_2;" + body.format("x_2", "x_10")
    with pytest.warns(QkWarning, match="go to x_10, x_2") as caught:
        assert measured(read(as_text), ROWS[:, ::-1]) == pytest.approx(expected)
    advised = read(as_text, parameters=str(caught[0].message).rpartition("parameters=")[2])
    for encoder in (array, natural, advised):
        assert measured(encoder) == pytest.approx(expected)


def wrapped(circuit):
    outer = QuantumCircuit(circuit.num_qubits)
    outer.append(circuit.to_gate(), outer.qubits)
    return outer


def library_maps():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        yield library.ZZFeatureMap(2)
        yield library.PauliFeatureMap(3, paulis=["Y", "XZ"])
    yield library.pauli_feature_map(3, paulis=["X", "YZ", "ZZZ"])
    yield library.excitation_preserving(2, reps=1)
    yield wrapped(library.real_amplitudes(4, reps=2))


def by_qiskit(circuit, rows):
    return fidelities(Statevector(circuit.assign_parameters(row)).data for row in rows)


@pytest.mark.parametrize("circuit", [*library_maps()], ids=lambda circuit: circuit.num_parameters)
def test_qiskits_exports_of_its_maps_keep_their_fidelities(circuit, read):
    rows = np.random.default_rng(1).uniform(-1, 1, (3, circuit.num_parameters))
    found = measured(read(qasm3.dumps(circuit)), rows)
    assert found == pytest.approx(by_qiskit(circuit, rows), abs=1e-9)


@pytest.mark.slow
def test_arguments_that_qiskit_exports_twice_are_applied_once(read):
    x, circuit = ParameterVector("x", 2), QuantumCircuit(2)
    circuit.h([0, 1])
    circuit.append(library.PauliEvolutionGate(SparsePauliOp("YZ"), 2 * x[0]), [0, 1])
    circuit.append(library.RGate(x[1], x[0]).control(1, annotated=False), [0, 1])
    text, expected = qasm3.dumps(circuit), by_qiskit(circuit.decompose(), ROWS)
    with pytest.warns(QkWarning, match="not applied again.*QPY"):
        assert measured(read(text)) == pytest.approx(expected, abs=1e-9)
    assert measured(read(as_qpy(circuit))) == pytest.approx(expected, abs=1e-9)
    text += "cr(0.1, 0.2) q[1], q[0];"
    with pytest.raises(InputError, match="called with others; rename its parameters"):
        read(text)


@pytest.mark.slow
@pytest.mark.parametrize("form", ["circuit", "openqasm", "qpy"])
def test_a_map_compiled_for_a_wide_device_keeps_only_its_active_qubits(form, read):
    circuit = library.zz_feature_map(2)
    compiled = transpile(circuit, fake_backend("fake_kingston"), seed_transpiler=1)
    assert compiled.num_qubits == 156
    export = {"openqasm": qasm3.dumps, "qpy": as_qpy}.get(form)
    encoder = read(export(compiled)) if export else FeatureMap(compiled)
    assert encoder.qubits(2) == 2
    for distance in ("inversion", "swap-test"):
        found = measured(encoder, distance=distance)
        assert found == pytest.approx(by_qiskit(circuit, ROWS), abs=1e-9)


def test_inputs_may_share_their_names_with_an_exported_gates_parameters(read):
    p0, p1, circuit = Parameter("p0"), Parameter("p1"), QuantumCircuit(2)
    circuit.ry(p0, 0)
    circuit.r(p1, p0, 1)
    for angle in p0 * p1, p1, 0.5:
        circuit.rzz(angle, 0, 1)
        circuit.rxx(p0, 0, 1)
    rows = [[0.3, 0.5], [1.5, 2]]
    first, second = (Statevector(circuit.assign_parameters(row)) for row in rows)
    found = qkcore.Pipeline(read(qasm3.dumps(circuit)), "inversion").pairwise(rows, "exact")
    assert 1 - found.squared[0, 1] == pytest.approx(abs(first.inner(second)) ** 2)


# A token is changed for another of its kind, so that many programs get past the parser.
KINDS = [
    "0 1 2 3 -1 0.5 4.0 0.0 1e308 99999999999 2im 10ns true pi a b t i (a-a) sqrt(-a) log(0) 1/0",
    "q w v r n a $0 $3 q[0] q[0:0] q[{1,1}] é",
    "x z p U rx ry crx cx cry gphase g rzz sxdg id barrier reset measure",
    "ctrl negctrl inv pow(0) pow(b) pow(-0.5) ctrl(2) ctrl(0)",
    "+ - * / ** % ^ << ==",
    "int uint float angle bit bool complex int[2] duration",
    "( ) [ ] { } , ; : @ = ++ // /* \0 gate let for const input def if",
]


def mutated_program(seed):
    rng = np.random.default_rng(seed)
    body = "".join(rng.choice(list(STATEMENTS), rng.integers(1, 3), replace=False))
    tokens = re.findall(r"[\w.]+|\*\*|\+\+|\S", body)
    for place in rng.integers(len(tokens), size=rng.integers(1, 4)):
        kinds = [kind for kind in KINDS if tokens[place] in kind.split()] or KINDS
        if kinds != KINDS[-1:] or rng.random() < 0.1:
            tokens[place] = str(rng.choice(rng.choice(kinds).split()))
    return f"{HEAD}qubit[4] q; ry(a + b) q; {' '.join(tokens)}"


def mutated_qpy(seed):
    rng, content = np.random.default_rng(seed), bytearray(as_qpy(library.zz_feature_map(2)))
    for place in rng.integers(6, len(content), size=3):
        content[place] = rng.integers(256)
    return bytes(content)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::qkcore.QkWarning")
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("mutated", "count"), [(mutated_program, 120), (mutated_qpy, 2)])
def test_a_mutated_file_raises_only_our_errors_and_prints_nothing(mutated, count, read, capfd):
    for seed in range(count):
        with contextlib.suppress(InputError):
            read(mutated(seed)).encode(ROWS)
    assert capfd.readouterr() == ("", "")
