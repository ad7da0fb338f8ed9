"""The all-zero outcome of B·A is |⟨B†0|A0⟩|², so each distinct half is simulated once."""

from collections.abc import Iterator, Sequence
from typing import Any, Self

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from qk_basics.simulator.dense import dense_chunks
from qk_basics.simulator.products import inner_products
from qk_basics.simulator.structure import parameters, width
from qkcore import Circuit, Floats, Ints, Operation, inverse

_BYTES = 48  # for each amplitude of a tile: both sides' states, and a copy while they are joined


@frozen(eq=False)
class _Groups:
    """Batch rows with equal parameters: each row's group, and a row of each group."""

    label: Ints
    member: Ints

    def refined(self, parameter: NDArray[Any]) -> "_Groups":
        groups = self
        for column in parameter.reshape(len(parameter), -1).T:
            if (column[groups.member][groups.label] != column).any():
                rank = _ranks(column)
                label = _ranks(groups.label * (rank.max() + 1) + rank)
                member = np.empty(label.max() + 1, np.int64)
                member[label] = np.arange(len(label))
                groups = _Groups(label, member)
        return groups


@frozen(eq=False)
class _Half:
    """A batch row for each distinct half, and which of them each row of the whole circuit has."""

    circuit: Circuit
    label: Ints

    @classmethod
    def of(cls, whole: Circuit, steps: Sequence[Operation], groups: _Groups) -> Self:
        circuit = Circuit(whole.qubits, steps, whole.measured, whole.batch)
        return cls(circuit.take(groups.member), groups.label)

    def tiles(self, size: int) -> Iterator[tuple[slice, NDArray[Any]]]:
        """Runs of `size` distinct halves, with their states as (rows, amplitudes)."""
        for start in range(0, self.circuit.batch, size):
            rows = slice(start, min(start + size, self.circuit.batch))
            chunks = dense_chunks(self.circuit, rows)
            states = [state.amplitudes(self.circuit.measured) for state in chunks]
            yield rows, np.concatenate(states)


@frozen(eq=False)
class Halves:
    """A circuit that measures every qubit it touches, cut where its halves are fewest."""

    forward: _Half
    backward: _Half

    @classmethod
    def of(cls, circuit: Circuit) -> Self | None:
        steps = circuit.operations
        if width(circuit) > len(circuit.measured):
            return None
        before = _groups_along(steps, circuit.batch)
        after = _groups_along(steps[::-1], circuit.batch)[::-1]

        def work(cut: int) -> tuple[int, int]:
            # Of equal cuts, the middle one undoes the least: a load is cheaper than its inverse.
            return len(before[cut].member) + len(after[cut].member), abs(2 * cut - len(steps))

        cut = min(range(len(steps) + 1), key=work)
        return cls(
            _Half.of(circuit, steps[:cut], before[cut]),
            _Half.of(circuit, inverse(steps[cut:]), after[cut]),
        )

    def probability(self, room: float) -> Floats:
        """Each row's chance of all zeros, holding about `room` bytes of states at a time."""
        size = max(1, int(room) // (_BYTES << len(self.forward.circuit.measured)))
        first, second = self.forward.label, self.backward.label
        chance = np.empty(len(first))
        for rows, kets in self.forward.tiles(size):
            for columns, bras in self.backward.tiles(size):
                inside = (rows.start <= first) & (first < rows.stop)
                inside &= (columns.start <= second) & (second < columns.stop)
                if inside.any():
                    places = first[inside] - rows.start, second[inside] - columns.start
                    amplitude = inner_products(kets, np.conj(bras, out=bras), *places)
                    chance[inside] = amplitude.real**2 + amplitude.imag**2
        return np.minimum(chance, 1)


def _groups_along(steps: Sequence[Operation], batch: int) -> list[_Groups]:
    """The groups of rows that agree on the first 0, 1, 2, … steps."""
    found = [_Groups(np.zeros(batch, np.int64), np.zeros(1, np.int64))]
    seen: set[int] = set()  # an encoder hands one index to all of its steps
    for step in steps:
        groups = found[-1]
        for parameter in parameters([step]):
            if id(parameter) not in seen and len(groups.member) < batch:
                groups = groups.refined(parameter)
            seen.add(id(parameter))
        found.append(groups)
    return found


def _ranks(values: NDArray[Any]) -> Ints:
    """Each value's place among the distinct ones. Small whole numbers need no sorting."""
    if values.dtype == np.int64 and 0 <= values.min() <= values.max() < 16 * len(values):
        return np.asarray((np.cumsum(np.bincount(values) > 0) - 1)[values])
    return np.unique(values, return_inverse=True)[1]
