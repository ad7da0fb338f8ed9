"""A feature map stays the same one at every reading and in every version."""

import pytest

import qkcore

HEAD = 'OPENQASM 3.0;\ninclude "stdgates.inc";\ninput float a;\ninput float b;\n'

RELEASED = {
    "de0c59a705bf2ba9": (
        "gate g(s) v { ry(s / 2) v; rx(s) v; } qubit q; inv @ g(a / 2) q; g(-b * 0.5) q;"
    ),
    "27624edc134d1ef6": (
        "qubit[3] q; ry(a / 2) q[0]; barrier q; cx q[0], q[2]; rx(2 * b + 1) q[2];"
    ),
    "bd949fd28eee2119": (
        "gate g(s, t) v { ry(s / 2) v; rz(t) v; } qubit[2] q; g(a, 1) q; inv @ g(b, a) q[1];"
    ),
    "7330e382ec0f4f39": ("qubit[3] q; h q; ctrl(2) @ ry(a) q[0], q[1], q[2]; pow(2) @ rx(b) q[0];"),
    "dee96593c4410b81": (
        "gate rzz(p0) v, w { cx v, w; rz(p0) w; cx v, w; } h $0; rzz(a * b) $0, $3;"
    ),
}


@pytest.mark.parametrize("digest", RELEASED)
def test_a_map_keeps_the_digest_that_version_0_2_gave_it(digest, read):
    assert read(HEAD + RELEASED[digest]).digest == digest


def test_a_matrix_on_two_qubits_has_one_digest_at_every_reading(read):
    text = f"{HEAD}qubit[2] q; ry(a + b) q; pow(0.3) @ swap q[0], q[1];"
    assert len({read(text).digest for _ in range(16)}) == 1


def test_a_map_keeps_its_released_digest_without_its_idle_qubits(read):
    encoder = read(f"{HEAD}ry(a) $20; rx(b) $21;")
    assert (encoder.qubits(2), encoder.digest) == (2, "eb197d6f367e7946")


def test_a_file_is_parsed_once_and_warns_at_each_reading(read, monkeypatch):
    text = f"{HEAD}qubit q; ry(a + 1/2) q; rz(b + 0.123) q;"
    with pytest.warns(qkcore.QkWarning):
        first = read(text)
    monkeypatch.delattr("qk_qiskit.circuit_file.read_program")
    with pytest.warns(qkcore.QkWarning):
        assert read(text) == first
