"""Feature maps that are refused, with the cause and with advice that works."""

import io
import re
from pathlib import Path

import pytest
from qiskit import QuantumCircuit, qasm2, qpy
from qiskit.circuit import Parameter, library

from qk_qiskit import FeatureMap
from qkcore import InputError, QkWarning

pytest.importorskip("qk_swaptest")

HEAD = 'OPENQASM 3.0;\ninclude "stdgates.inc";\ninput float a;\ninput float b;\n'


def as_qpy(*circuits):
    qpy.dump(list(circuits), buffer := io.BytesIO())
    return buffer.getvalue()


def test_a_gate_with_a_standard_gates_name_is_refused_however_wide_the_circuit():
    inner, circuit = QuantumCircuit(1, name="rx"), QuantumCircuit(9)
    inner.ry(Parameter("a"), 0)
    circuit.append(inner.to_gate(), [0])
    with pytest.raises(InputError, match=r"named rx.*another name"):
        FeatureMap(circuit)
    circuit.data[0] = circuit.data[0].replace(operation=circuit[0].operation.copy("mine"))
    assert FeatureMap(circuit).gates(1).steps[0].axis == "y"


@pytest.mark.parametrize(
    ("text", "message", "advised"),
    [
        ("ry(a ^ 2) q[0];", r"line 6.*write a power with \*\*", "ry(a ** 2) q[0];"),
        ("pow(a) @ cx q[0], q[1];", r"as in ctrl @ pow\(a\) @ x", "ctrl @ pow(a) @ x q[0], q[1];"),
        ("ry(a * 2**40 * 2**40) q;", "integers as 2.0", "ry(a * 2.0**40 * 2.0**40) q;"),
        ("ry(1/2 * a) q[0];", r"1/2 is 0; write 1.0/2", "ry(1.0/2 * a) q[0];"),
        ("pow(0.5) @ rx(a) q[0];", r"write rx\(k\*a\)", "rx(0.5*a) q[0];"),
    ],
)
@pytest.mark.filterwarnings("error::qkcore.QkWarning")
def test_following_the_advice_removes_the_cause(text, message, advised, read):
    start = f"{HEAD}qubit[2] q; ry(a + b) q;\n"
    with pytest.raises((InputError, QkWarning), match=message):
        read(start + text)
    read(start + advised)


@pytest.mark.slow
def test_openqasm_2_is_refused_with_exports_that_work(read):
    circuit = library.zz_feature_map(2)
    with pytest.raises(InputError, match=r"OpenQASM 2, which has no inputs.*qasm3.dump.*qpy.dump"):
        read(qasm2.dumps(circuit.assign_parameters([1, 2])))
    assert read(as_qpy(circuit)) == FeatureMap(circuit)


def doubling(first, step, levels=30):
    return first + "".join(step.format(this=n + 1, last=n) for n in range(levels))


NESTED_GATES = doubling("gate g0 w { x w; }", "gate g{this} w {{ g{last} w; g{last} w; }}")
REFUSED = {
    "qubit[100000000] r;": "10,000 qubits",
    f"{NESTED_GATES} g30 q[0];": "100,000 gates",
    doubling("gate g0(t) w { rx(t) w; }", "gate g{this}(t) w {{ g{last}(sin(t) * t) w; }}")
    + "g30(a) q[0];": "1,000 terms",
    doubling("let r0 = q;", "let r{this} = r{last} ++ r{last};"): "100,000 gates",
    doubling("gate g0 w { x w; }", "gate g{this} w {{ g{last} w; }}", 400)
    + "g400 q[0];": "nest too deeply",
    "for int i in [0:9000000000000000000] { }": "100,000 gates",
    "for int i in [0:200000] { x q; }": "100,000 gates",
    "pow(1000000000) @ u3(a, b, 0) q[0];": "100,000 gates",
    "qubit[200] r; ctrl(199) @ h " + ",".join(f"r[{n}]" for n in range(200)) + ";": "100,000 gates",
    "input array[float, 1000000000] x;": "100,000 gates",
    "ry(9**9**9) q[0];": "no finite value",
    "gate g(t) w { ry((t * a)**t**t**t) w; } g(9) q;": "no finite value",
    "ry((a + a + a)**1000000000) q;": "no power above 62",
    "ry(1e999) q[0];": "not a finite real",
    "ry(1e300) q[0];": "within ±1e",
    f"ry({'9' * 400}) q[0];": "64 bits",
    f"ry({'(' * 1000}a{')' * 1000}) q[0];": "nest more than 50",
    f"ry({'-' * 2000}a) q[0];": "nest too deeply",
    " " * 2**20: "1 MiB",
    "ry(a / 0) q[0];": "no finite value",
    "ry(sqrt(-1)) q[0];": "no finite real",
    "ry(floor(a)) q[0];": "floor is supported for constants",
    "ry(a) q[2];": "index 2 is outside",
    "ry(a, b) q[0];": "takes 1 parameters, not 2",
    "cx q, q;": "same qubit twice",
    "qubit[3] r; cx q, r;": "registers of 2 and 3",
    "x $0;": "beside declared qubits",
    "gate g w { x q; } g q[0];": "only its own qubits",
    "gate g w { g w; }": "g is not defined",
    "if (true) x q;": "branching statement is not supported",
    "float c = a; c = b;": "assignment is not supported",
    'include "mine.inc";': "only stdgates.inc",
}


@pytest.mark.slow
@pytest.mark.parametrize("text", REFUSED, ids=range(len(REFUSED)))
def test_what_is_too_large_or_unsupported_is_refused_with_the_cause(text, read):
    with pytest.raises(InputError, match=REFUSED[text]):
        read(f"{HEAD}qubit[2] q; ry(a + b) q;\n{text}")


def qpy_of_many_qubits():
    """The header of a circuit gives its numbers of qubits and of bits side by side."""
    circuit = QuantumCircuit(0x0123, 0x45)
    circuit.ry(Parameter("a"), 0)
    counts = (0x0123).to_bytes(4) + (0x45).to_bytes(4)
    assert counts in as_qpy(circuit)
    return as_qpy(circuit).replace(counts, (4 * 10**9).to_bytes(4) + (0x45).to_bytes(4), 1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("content", "message"),
    [
        (f"{HEAD}qubit[100000000] q;".encode(), "10,000 qubits"),
        (f"{HEAD}ry(a) $100000000;".encode(), "10,000 qubits"),
        (f"{HEAD}qubit q; {NESTED_GATES} g30 q;".encode(), "100,000 gates"),
        (qpy_of_many_qubits(), "damaged|not QPY"),
    ],
    ids=["register", "physical qubit", "nested gates", "qpy"],
)
def test_a_huge_map_is_refused_under_a_memory_cap(content, message, qk):
    Path("map").write_bytes(content)
    result = qk.capped("classify iris --encoder feature-map:circuit=map --distance inversion")
    assert result.returncode == 2
    assert re.fullmatch(rf"error: .*({message}).*\n", result.stderr)


def test_a_huge_circuit_from_python_is_refused_before_it_is_written_out():
    circuit = QuantumCircuit(1)
    circuit.append(library.UGate(Parameter("a"), 1, 2).power(10**9, annotated=True), [0])
    with pytest.raises(InputError, match="100,000 gates"):
        FeatureMap(circuit)
