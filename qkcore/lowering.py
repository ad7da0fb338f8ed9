"""The one definition of each table operation in elementary gates, and the count of those."""

from collections.abc import Iterable, Iterator

import numpy as np

from qkcore.operations import (
    Floats,
    Gate,
    Load,
    Lookup,
    Operation,
    Repeat,
    Rotate,
    Table,
    controlled,
    inverse,
)


def lower(block: Iterable[Operation]) -> Iterator[Gate]:
    """The block as gates. Which gates come out never depends on a batch row's parameters."""
    for step in block:
        if isinstance(step, Gate):
            yield step
        else:
            yield from lower(expand(step))


def expand(step: Load | Rotate | Lookup | Repeat) -> list[Operation]:
    """One level of lowering: a load as rotations, a repeat as its copies, the rest as gates."""
    match step:
        case Rotate():
            return _gray_code(step)
        case Load():
            return controlled(_rotation_tree(step), step.controls, step.open_controls)
        case Lookup():
            return list(lower(_phase_flips(step)))
        case Repeat():
            return controlled(step.block, step.controls, step.open_controls) * step.times


def two_qubit_gates(step: Operation, outer_controls: int = 0) -> int:
    """The CX gates of the lowered step, by the convention of docs/costs.md. Nothing is lowered."""
    controls = outer_controls + len(step.controls) + len(step.open_controls)
    if isinstance(step, Repeat):
        return step.times * sum(two_qubit_gates(inner, controls) for inner in step.block)
    if isinstance(step, Gate):
        if step.name == "swap":  # three CX, of which only the middle one needs the controls
            return 2 + max(1, 6 * controls)
        if controls == 0:
            return 0
        toffolis = 6 * (controls - 1)
        return max(1, toffolis) if step.angle is None else toffolis + 2
    address = controls + len(step.address)
    if isinstance(step, Lookup):
        rotations = [address] * len(step.targets) + list(range(address))
    else:
        rotations = list(range(address, address + len(step.targets)))
    return sum(1 << qubits for qubits in rotations if qubits)


def _rotation_tree(load: Load) -> list[Operation]:
    """Split the amplitude between the halves of the vector, then of each half, and so on."""
    vectors = load.table.values
    nodes: Floats = np.zeros((len(vectors), 2 ** len(load.targets)))
    nodes[:, : vectors.shape[1]] = vectors
    undoing: list[Operation] = []
    for level, target in enumerate(load.targets):
        left, right = nodes[:, ::2], nodes[:, 1::2]
        angles = Table(-2 * np.arctan2(right, left), load.table.index)
        undoing.append(Rotate(target, angles, load.targets[level + 1 :] + load.address))
        nodes = np.hypot(left, right)
    return undoing if load.inverted else inverse(undoing)


def _gray_code(rotate: Rotate) -> list[Operation]:
    """2ⁿ rotations and 2ⁿ CX for n address qubits. Controls count as further address qubits."""
    address = rotate.address + rotate.open_controls + rotate.controls
    size = 2 ** len(address)
    given = rotate.table.gather().reshape(len(rotate.table.index), -1).T
    start = size - (size >> len(rotate.controls))
    angles = np.zeros((size, given.shape[1]))
    angles[start : start + len(given)] = given / size
    for bit in range(len(address)):  # the Walsh-Hadamard transform
        halves = angles.reshape(-1, 2, 2**bit * given.shape[1])
        halves[:, 0], halves[:, 1] = halves[:, 0] + halves[:, 1], halves[:, 0] - halves[:, 1]
    gates: list[Operation] = []
    for i in range(size):
        gates.append(Gate("ry" if rotate.axis == "y" else "rz", rotate.targets, angles[i ^ i >> 1]))
        if address:
            changing = min(((i + 1) & ~i).bit_length(), len(address)) - 1
            gates.append(Gate("x", rotate.targets, controls=address[changing]))
    return gates


def _phase_flips(lookup: Lookup) -> list[Operation]:
    """H P(πb) H is X where the bit b is 1, so one structure serves every row's integers.

    Controls count as further address qubits. The last two gates only set the global phase.
    """
    entries = lookup.table.gather()
    address = lookup.address + lookup.open_controls + lookup.controls
    size = 2 ** len(address)
    start = size - (size >> len(lookup.controls))
    phases = np.zeros((len(entries), size))
    block: list[Operation] = []
    for bit, target in enumerate(lookup.targets):
        angles = np.zeros_like(phases)
        angles[:, start : start + entries.shape[1]] = np.pi * (entries >> bit & 1)
        block += [Gate("h", target), Rotate(target, angles, address, "z"), Gate("h", target)]
        phases += angles / 2
    # P(a) is RZ(a) times a phase of a/2, which differs from one address to the next.
    for level, qubit in enumerate(address):
        low, high = phases[:, ::2], phases[:, 1::2]
        block.append(Rotate(qubit, high - low, address[level + 1 :], "z"))
        phases = (low + high) / 2
    turn = 2 * phases[:, 0]
    return [*block, Gate("rz", lookup.targets[0], -turn), Gate("p", lookup.targets[0], turn)]
