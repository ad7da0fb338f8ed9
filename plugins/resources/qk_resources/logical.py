"""The gates of a circuit that are not Clifford gates, counted from its structure."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Self

from attrs import frozen

from qkcore import Circuit, Gate, Lookup, Operation, Repeat


@frozen(kw_only=True)
class Logical:
    """One shot of a circuit. Work qubits hold the partial results of gates with many controls."""

    qubits: int
    work_qubits: int
    rotations: int
    toffolis: int
    t_gates: int
    measurements: int

    @classmethod
    def of(cls, circuit: Circuit, *, free_loading: bool) -> Self:
        """With `free_loading`, the operations that hold tables cost nothing, as from a QRAM."""
        total = Counter[str]()
        work_qubits = 0
        for step, controls, times in _unrolled(circuit.operations, 0, 1):
            if isinstance(step, Gate):
                each = _gate(step, controls)
                work_qubits = max(work_qubits, each["work_qubits"])
                total.update({name: times * count for name, count in each.items()})
            elif not free_loading:
                total["rotations"] += times * _table_rotations(step, controls)
        return cls(
            qubits=circuit.qubits,
            work_qubits=work_qubits,
            rotations=total["rotations"],
            toffolis=total["toffolis"],
            t_gates=total["t_gates"],
            # Each use of a work qubit ends in a measurement, which undoes it with no Toffoli gate.
            measurements=len(circuit.measured) + total["work_qubits"],
        )


def _unrolled(
    block: Iterable[Operation], outer_controls: int, times: int
) -> Iterator[tuple[Operation, int, int]]:
    """Each operation other than a repeat, with the number of its controls and of its copies."""
    for step in block:
        controls = outer_controls + len(step.controls) + len(step.open_controls)
        if not isinstance(step, Repeat):
            yield step, controls, times
        elif step.times:
            yield from _unrolled(step.block, controls, times * step.times)


def _gate(gate: Gate, controls: int) -> Counter[str]:
    if not controls:
        return Counter(rotations=int(gate.angle is not None))
    if gate.angle is not None:  # Toffoli gates fold the controls into one
        rotations = 3 if gate.name == "p" else 2
        return Counter(rotations=rotations, toffolis=controls - 1, work_qubits=controls - 1)
    toffolis = controls if gate.name == "swap" else controls - 1
    t_gates = 2 if gate.name == "h" else 0
    return Counter(toffolis=toffolis, work_qubits=max(0, toffolis - 1), t_gates=t_gates)


def _table_rotations(step: Operation, controls: int) -> int:
    entries: int = 2 ** (controls + len(getattr(step, "address", ())))
    if not isinstance(step, Lookup):
        return entries * ((1 << len(step.targets)) - 1)
    # An integer that no qubit selects is written by X gates.
    return 0 if entries == 1 else entries * (len(step.targets) + 1) - 1
