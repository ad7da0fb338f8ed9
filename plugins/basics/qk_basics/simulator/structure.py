"""What the simulator's rules read from a circuit."""

from collections.abc import Iterable, Iterator
from typing import Any

from numpy.typing import NDArray

from qkcore import Circuit, Gate, Operation, Repeat


def touched(step: Operation) -> set[int]:
    return {*step.targets, *getattr(step, "address", ()), *step.controls, *step.open_controls}


def width(circuit: Circuit) -> int:
    """How many qubits are touched or measured. The others take no room in a state."""
    return len(set(circuit.measured).union(*map(touched, circuit.operations)))


def parameters(block: Iterable[Operation]) -> Iterator[NDArray[Any]]:
    """The angles and table indices that tell one batch row from another."""
    for step in block:
        if isinstance(step, Repeat):
            yield from parameters(step.block)
            continue
        given = step.angle if isinstance(step, Gate) else step.table.index
        if given is not None and len(given) > 1:
            yield given
