"""The built-in gates and those of stdgates.inc, as Qiskit's gates."""

from collections.abc import Callable
from typing import Any

from attrs import frozen
from qiskit.circuit import Gate
from qiskit.circuit.library import UGate, get_standard_gate_name_mapping


@frozen
class LibraryGate:
    """`phase` gives the angle by which the specification's matrix is ahead of Qiskit's."""

    make: Callable[..., Gate]
    parameters: int
    qubits: int
    phase: Callable[..., Any] = lambda *_: 0


def _qiskits(name: str, **more: Any) -> LibraryGate:
    gate = get_standard_gate_name_mapping()[name]
    return LibraryGate(gate.base_class, len(gate.params), gate.num_qubits, **more)


_SAME_IN_QISKIT = (
    "p x y z h s sdg t tdg sx rx ry rz cx cy cz cp crx cry crz ch swap ccx cswap cu u1"
)

U = _qiskits("u", phase=lambda theta, phi, lam: theta / 2)
STANDARD_GATES = {
    **{name: _qiskits(name) for name in _SAME_IN_QISKIT.split()},
    "CX": _qiskits("cx"),
    "phase": _qiskits("p"),
    "cphase": _qiskits("cp"),
    "id": LibraryGate(lambda: UGate(0, 0, 0), 0, 1),
    "u2": _qiskits("u2", phase=lambda phi, lam: -(phi + lam) / 2),
    "u3": _qiskits("u3", phase=lambda theta, phi, lam: -(phi + lam) / 2),
}
