"""State vectors for a chunk of batch rows, as one array."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qk_basics.simulator.matrices import HALF, Entry, Matrix, angles_of, diagonal, ry, rz
from qk_basics.simulator.phases import Phases, fused, qubits_of
from qk_basics.simulator.structure import width
from qkcore import Circuit, Floats, Gate, Load, Lookup, Operation, Qubits, Repeat, Rotate, expand

Array = NDArray[Any]
_CACHED = 2**18  # amplitudes in a chunk: near the size of a core's cache
_WIDEST_POWER = 8  # qubits; a wider block's matrices would outgrow the state many times over


def _axis(qubit: int) -> int:
    return -2 - qubit


class DenseState:
    """Amplitudes with one axis for each qubit, then the batch, so that every loop is long.

    A qubit that nothing has touched has an axis of length 1, and the amplitudes stay real until
    a phase needs otherwise. A leading axis holds the columns when a block's matrix is built.
    """

    def __init__(self, qubits: int, rows: slice) -> None:
        self._qubits, self._rows = qubits, rows
        self._state: Array = np.ones((1,) * (qubits + 1) + (rows.stop - rows.start,))

    def apply(self, block: Sequence[Operation]) -> None:
        for step in fused(block):
            if isinstance(step, Phases):
                self._phases(step)
                continue
            self._wake(step.controls + step.open_controls)
            where = dict.fromkeys(step.controls, 1) | dict.fromkeys(step.open_controls, 0)
            match step:
                case Gate():
                    self._gate(step, where)
                case Load():
                    self._load(step, where)
                case Rotate():
                    self._rotate(step, where)
                case Lookup():
                    self._lookup(step, where)
                case Repeat():
                    self._repeat(step, where)

    def probabilities(self, measured: Qubits) -> Floats:
        self._wake(measured)
        live = [q for q in reversed(range(self._qubits)) if self._state.shape[_axis(q)] == 2]
        parts = np.ascontiguousarray(self._state).view(np.float64).reshape(*[2] * len(live), -1)
        axes, batch = [*range(len(live) + 1)], self._state.shape[-1]
        kept = [live.index(q) for q in reversed(measured)] + axes[-1:]
        operands: list[Any] = [parts, axes, parts, axes, kept]
        squares: Floats = np.einsum(*operands).reshape(2 ** len(measured), -1)
        if squares.shape[1] > batch:  # real and imaginary parts alternate
            squares = squares[:, ::2] + squares[:, 1::2]
        return squares.T

    def amplitudes(self, register: Qubits) -> Array:
        """The states as (batch, 2ⁿ), where `register` holds every qubit that was touched."""
        self._wake(register)
        return np.ascontiguousarray(self._state.reshape(2 ** len(register), -1).T)

    def _wake(self, qubits: Qubits) -> None:
        """Give these qubits their |1⟩ half."""
        asleep = [qubit for qubit in qubits if self._state.shape[_axis(qubit)] == 1]
        if asleep:
            before = self._state
            self._state = np.zeros(self._widened(asleep), before.dtype)
            self._view(dict.fromkeys(asleep, 0))[...] = before

    def _widened(self, qubits: Iterable[int]) -> list[int]:
        shape = list(self._state.shape)
        for qubit in qubits:
            shape[_axis(qubit)] = 2
        return shape

    def _view(self, bits: Mapping[int, int]) -> Array:
        index = [slice(None)] * self._state.ndim
        for qubit, bit in bits.items():
            index[_axis(qubit)] = slice(bit, bit + 1)
        return self._state[tuple(index)]

    def _halves(self, target: int, where: Mapping[int, int]) -> tuple[Array, Array]:
        self._wake((target,))
        return self._view({**where, target: 0}), self._view({**where, target: 1})

    def _spread(self, table: Array, qubits: Qubits) -> Array:
        """(2ⁿ, batch) entries, numbered by the register `qubits`, on those qubits' own axes."""
        cube = table.reshape(*[1] * (self._state.ndim - len(qubits) - 1), *[2] * len(qubits), -1)
        return np.moveaxis(cube, range(-2, -2 - len(qubits), -1), [_axis(q) for q in qubits])

    def _by_address(self, step: Rotate | Lookup) -> Array:
        self._wake(step.address)
        given = step.table.gather(self._rows)
        table = np.zeros((2 ** len(step.address), len(given)), given.dtype)
        table[: given[0].size] = given.reshape(len(given), -1).T
        return self._spread(table, step.address)

    def _gate(self, gate: Gate, where: dict[int, int]) -> None:
        target = gate.targets[0]
        if gate.name == "h":
            self._hadamard(target, where)
        elif gate.name == "x":
            _exchange(*self._halves(target, where))
        elif gate.name == "swap":
            self._wake(gate.targets)
            other = gate.targets[1]
            _exchange(*(self._view({**where, target: bit, other: 1 - bit}) for bit in (0, 1)))
        elif gate.name == "ry":
            self._mix(target, where, ry(angles_of(gate, self._rows)))
        else:
            self._scale(target, where, diagonal(gate, self._rows))

    def _hadamard(self, target: int, where: dict[int, int]) -> None:
        if not where and self._state.shape[_axis(target)] == 1:
            self._state = (self._state * HALF).repeat(2, axis=_axis(target))
            return
        zero, one = self._halves(target, where)
        zero += one
        zero *= HALF
        one *= -2 * HALF
        one += zero

    def _mix(self, target: int, where: dict[int, int], matrix: Matrix) -> None:
        asleep = self._state.shape[_axis(target)] == 1
        zero, one = self._halves(target, where)
        if asleep:
            np.multiply(zero, matrix[2], out=one)
            zero *= matrix[0]
            return
        crossing = zero * matrix[2]
        zero *= matrix[0]
        zero += one * matrix[1]
        one *= matrix[3]
        one += crossing

    def _scale(
        self, target: int, where: dict[int, int], factors: tuple[Entry | None, Entry]
    ) -> None:
        if np.iscomplexobj(factors[1]):
            self._state = self._state.astype(np.complex128, copy=False)
        for half, factor in zip(self._halves(target, where), factors, strict=True):
            if factor is not None:
                half *= factor

    def _phases(self, run: Phases) -> None:
        """Multiply the small factors together first, so that the state is passed over once."""
        by_top: dict[int, list[Array]] = {}
        for part in run.parts:
            by_top.setdefault(max(qubits_of(part)), []).append(self._factor(part))
        # In this order a product gains one qubit at a time, so nearly all of them are small.
        total = reduce(np.multiply, (reduce(np.multiply, by_top[top]) for top in sorted(by_top)))
        self._wake(tuple(q for q in range(self._qubits) if total.shape[_axis(q)] == 2))
        self._state = self._state.astype(np.result_type(self._state, total), copy=False)
        self._state *= total

    def _factor(self, part: Sequence[Operation]) -> Array:
        """The diagonal of these steps, which is what they make of a state of all ones."""
        probe = DenseState(self._qubits, self._rows)
        probe._state = np.ones(probe._widened(qubits_of(part)))
        for step in part:
            probe.apply([step])
        return probe._state

    def _rotate(self, step: Rotate, where: dict[int, int]) -> None:
        angles = self._by_address(step)
        if step.axis == "y":
            self._mix(step.targets[0], where, ry(angles))
        else:
            self._scale(step.targets[0], where, rz(angles))

    def _lookup(self, step: Lookup, where: dict[int, int]) -> None:
        values = self._by_address(step)
        for bit, target in enumerate(step.targets):
            zero, one = self._halves(target, where)
            flip = (values >> bit & 1).astype(bool)
            zero[...], one[...] = np.where(flip, one, zero), np.where(flip, zero, one)

    def _load(self, step: Load, where: dict[int, int]) -> None:
        """On a register that is |0⟩ wherever the load acts, it is a product with the table."""
        self._wake(step.address)
        awake = [qubit for qubit in step.targets if self._state.shape[_axis(qubit)] == 2]
        if step.inverted or any(self._view({**where, qubit: 1}).any() for qubit in awake):
            self.apply(expand(step))
            return
        given = step.table.gather(self._rows)
        batch, addresses, length = given.shape
        table = np.empty((2 ** len(step.targets), 2 ** len(step.address), batch))
        table[:length, :addresses] = given.T
        table[length:] = table[:, addresses:] = 0
        table[0, addresses:] = 1
        vectors = self._spread(table.reshape(-1, batch), step.address + step.targets)
        if where or awake:
            self._wake(step.targets)
            before = self._view(where | dict.fromkeys(step.targets, 0)).copy()
            np.multiply(before, vectors, out=self._view(where))
        elif vectors.shape == tuple(self._widened(step.targets)) and self._state.dtype == float:
            vectors *= self._state
            self._state = np.ascontiguousarray(vectors)
        else:
            self._state = np.multiply(self._state, vectors, order="C")

    def _repeat(self, step: Repeat, where: dict[int, int]) -> None:
        """As a power of the block's matrix, where that takes less arithmetic than the copies."""
        targets = step.targets
        self._wake(targets)
        size, work = 2 ** len(targets), len(step.block)
        held = self._view(where).size // self._state.shape[-1]
        as_power = work * size**2 + (step.times.bit_length() * size**3 + held * size) / 8
        if len(targets) > _WIDEST_POWER or step.times * work * held <= as_power:
            self.apply(expand(step))
            return
        power = np.linalg.matrix_power(self._transposed_matrix(step), step.times)
        self._state = self._state.astype(np.result_type(self._state, power), copy=False)
        source = [-1, *(_axis(qubit) for qubit in reversed(targets))]
        view = np.moveaxis(self._view(where), source, [0, *range(-len(targets), 0)])
        view[...] = (view.reshape(len(view), -1, size) @ power).reshape(view.shape)

    def _transposed_matrix(self, step: Repeat) -> Array:
        """The block applied to every basis state of its qubits, as (batch, before, after)."""
        probe, size = DenseState(self._qubits, self._rows), 2 ** len(step.targets)
        shape = probe._widened(step.targets)
        basis = np.eye(size).reshape(size, *shape[1:-1], 1)
        probe._state = basis.repeat(shape[-1], axis=-1)
        probe.apply(step.block)
        return np.ascontiguousarray(probe._state.reshape(size, size, -1).transpose(2, 0, 1))


def dense_chunks(circuit: Circuit, rows: slice) -> Iterator[DenseState]:
    """The final states of these rows, a few at a time."""
    qubits = width(circuit)
    # The batch is the innermost loop, and a short one costs more than a miss in the cache.
    size = max(_CACHED >> qubits, min(32, 2**22 >> qubits), 1)
    for start in range(rows.start, rows.stop, size):
        state = DenseState(circuit.qubits, slice(start, min(start + size, rows.stop)))
        state.apply(circuit.operations)
        yield state


def _exchange(first: Array, second: Array) -> None:
    kept = first.copy()
    first[...] = second
    second[...] = kept
