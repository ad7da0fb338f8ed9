"""Splits a batch into a hashable structure and its angles, in gates that Aer binds correctly.

Aer 0.18 gives wrong answers, with no error, for a bound `cry` or `cp`. So every rotation here
is free of controls, and all arithmetic on angles is done in NumPy.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from attrs import evolve, frozen

from qkcore import (
    Circuit,
    Floats,
    Gate,
    InputError,
    Lookup,
    Operation,
    Qubits,
    Repeat,
    Rotate,
    expand,
)

MOST_GATES = 2_000_000
_GRAY_CONTROLS = 4  # up to here, 2ⁿ CX are fewer than those of two multi-controlled X


class Step(NamedTuple):
    """A gate on its qubits, controls first. A rotation's angle is a column of the values."""

    name: str
    qubits: Qubits
    column: int | None = None


@frozen(cache_hash=True)
class Structure:
    """All of a circuit that does not depend on its angles or on the size of its batch."""

    qubits: int
    measured: Qubits
    steps: tuple[Step, ...]
    columns: int


def split(circuit: Circuit) -> tuple[Structure, Floats]:
    """The structure, and its angles as (batch, columns). A repeated block reuses its columns."""
    angles: list[Floats] = []

    def steps_of(block: Iterable[Operation]) -> list[Step]:
        steps: list[Step] = []
        for operation in block:
            if isinstance(operation, Repeat):
                once = steps_of(expand(evolve(operation, times=min(operation.times, 1))))
                if (size := len(steps) + len(once) * operation.times) > MOST_GATES:
                    raise InputError(
                        f"a circuit of {circuit.qubits} qubits and at least {size:,} gates is too "
                        f"long for Qiskit, where the limit is {MOST_GATES:,}; use executor numpy"
                    )
                steps += once * operation.times
            elif not isinstance(operation, Gate) or not _is_plain(operation):
                steps += steps_of(_simpler(operation))
            elif operation.angle is None:
                steps.append(Step(operation.name, operation.controls + operation.targets))
            else:
                steps.append(Step(operation.name, operation.targets, len(angles)))
                angles.append(operation.angle)
        return steps

    steps = tuple(steps_of(circuit.operations))
    values = np.empty((len(angles), circuit.batch))
    for column, angle in enumerate(angles):
        values[column] = angle
    return Structure(circuit.qubits, circuit.measured, steps, len(angles)), values.T


def _is_plain(gate: Gate) -> bool:
    most = {"x": len(gate.controls), "z": 1, "swap": 1}.get(gate.name, 0)
    return not gate.open_controls and len(gate.controls) <= most


def _simpler(operation: Operation) -> Iterable[Operation]:
    """The same unitary up to a global phase, one step nearer to plain gates."""
    if isinstance(operation, Gate):
        return _fewer_controls(operation)
    if isinstance(operation, Lookup):
        return expand(operation)[:-2]  # the last two gates set only the global phase
    return expand(operation)


def _fewer_controls(gate: Gate) -> list[Operation]:
    target, controls = gate.targets[-1], gate.controls
    if gate.name in ("ry", "rz") and len(controls + gate.open_controls) <= _GRAY_CONTROLS:
        column = np.asarray(gate.angle)[:, None]
        where = {"controls": controls, "open_controls": gate.open_controls}
        return [Rotate(target, column, axis="y" if gate.name == "ry" else "z", **where)]
    if gate.open_controls:
        flips = [Gate("x", qubit) for qubit in gate.open_controls]
        closed = evolve(gate, controls=controls + gate.open_controls, open_controls=())
        return [*flips, closed, *flips]
    flip = Gate("x", target, controls=controls)
    if gate.name == "z":
        return [Gate("h", target), flip, Gate("h", target)]
    if gate.name == "h":
        return [Gate("ry", target, np.pi / 4), flip, Gate("ry", target, -np.pi / 4)]
    if gate.name == "swap":
        around = Gate("x", gate.targets[0], controls=target)
        return [around, evolve(flip, controls=(*controls, gate.targets[0])), around]
    half = np.asarray(gate.angle) / 2
    if gate.name == "p":
        return [evolve(gate, name="rz"), Gate("p", controls[-1], half, controls=controls[:-1])]
    return [Gate(gate.name, target, half), flip, Gate(gate.name, target, -half), flip]
