"""States that store only their non-zero amplitudes, and so fit any number of qubits."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qk_basics.simulator.matrices import HADAMARD, Entry, Matrix, angles_of, diagonal, ry, rz
from qkcore import (
    Circuit,
    Floats,
    Gate,
    Ints,
    Load,
    Lookup,
    Operation,
    Outcomes,
    Qubits,
    Rotate,
    expand,
)

Array = NDArray[Any]
_CACHED = 2**16  # amplitudes in a chunk of rows
_WORD = 63  # bits of a basis state in each int64
_NEGLIGIBLE = 1e-14  # what rounding leaves of an amplitude that cancelled


class TooManyAmplitudes(Exception):
    """The state is not sparse enough for its limit."""


class SparseState:
    """A list of (batch row, basis state, amplitude) for a chunk of rows."""

    def __init__(self, qubits: int, rows: slice, limit: int) -> None:
        self._qubits, self._rows, self._limit = qubits, rows, limit
        self._batch = self.peak = rows.stop - rows.start
        self._row: Ints = np.arange(self._batch)
        self._words: Ints = np.zeros((-(-qubits // _WORD), self._batch), dtype=np.int64)
        self._amplitude: Array = np.ones(self._batch)

    def apply(self, block: Iterable[Operation]) -> None:
        for step in block:
            match step:
                case Gate():
                    self._gate(step, self._active(step))
                case Rotate(axis="y"):
                    self._mix(step.targets[0], self._active(step), ry(self._by_address(step)))
                case Rotate():
                    self._scale(step.targets[0], self._active(step), rz(self._by_address(step)))
                case Lookup():
                    values = (self._by_address(step) * self._active(step)).astype(np.int64)
                    for bit, target in enumerate(step.targets):
                        self._flip(target, values >> bit & 1)
                case _:
                    self.apply(expand(step))

    def probabilities(self, measured: Qubits) -> Floats:
        cell = self._row << len(measured) | self._register(measured)
        total = np.bincount(cell, abs(self._amplitude) ** 2, self._batch << len(measured))
        return total.astype(np.float64, copy=False).reshape(self._batch, -1)

    def outcomes(self, measured: Qubits) -> Outcomes:
        bits = np.stack([self._bit(qubit).astype(bool) for qubit in measured], axis=1)
        return Outcomes.of(self._batch, self._row, bits, abs(self._amplitude) ** 2)

    def _bit(self, qubit: int) -> Ints:
        return np.asarray(self._words[qubit // _WORD] >> qubit % _WORD & 1)

    def _flip(self, qubit: int, where: Array) -> None:
        self._words[qubit // _WORD] ^= where.astype(np.int64, copy=False) << qubit % _WORD

    def _register(self, qubits: Qubits) -> Ints:
        value = np.zeros_like(self._row)
        for place, qubit in enumerate(qubits):
            value |= self._bit(qubit) << place
        return value

    def _active(self, step: Operation) -> NDArray[np.bool_]:
        active = np.ones(len(self._row), dtype=bool)
        for number, word in enumerate(self._words):
            ones, zeros = (
                sum(1 << qubit % _WORD for qubit in qubits if qubit // _WORD == number)
                for qubits in (step.controls, step.open_controls)
            )
            if ones | zeros:
                active &= word & (ones | zeros) == ones
        return active

    def _each(self, entry: Entry) -> Entry:
        """A value for each batch row, as one for each amplitude."""
        return entry[self._row] if isinstance(entry, np.ndarray) and len(entry) > 1 else entry

    def _by_address(self, step: Rotate | Lookup) -> Array:
        given = step.table.gather(self._rows)
        table = np.pad(given.reshape(len(given), -1), [(0, 0), (0, 1)])
        address = np.minimum(self._register(step.address), table.shape[1] - 1)
        return np.asarray(table[self._row if len(table) > 1 else 0, address])

    def _gate(self, gate: Gate, active: NDArray[np.bool_]) -> None:
        target = gate.targets[0]
        if gate.name == "x":
            self._flip(target, active)
        elif gate.name == "swap":
            differing = (self._bit(target) ^ self._bit(gate.targets[1])) & active
            for qubit in gate.targets:
                self._flip(qubit, differing)
        elif gate.name == "h":
            self._mix(target, active, HADAMARD)
        elif gate.name == "ry":
            a, b, c, d = map(self._each, ry(angles_of(gate, self._rows)))
            self._mix(target, active, (a, b, c, d))
        else:
            on_zero, on_one = diagonal(gate, self._rows)
            factors = None if on_zero is None else self._each(on_zero), self._each(on_one)
            self._scale(target, active, factors)

    def _scale(self, target: int, active: Array, factors: tuple[Entry | None, Entry]) -> None:
        factor = np.where(self._bit(target), factors[1], 1 if factors[0] is None else factors[0])
        self._amplitude = self._amplitude * np.where(active, factor, 1)

    def _mix(self, target: int, active: Array, matrix: Matrix) -> None:
        """Pair each basis state with its twin across `target`, and mix the two."""
        bit = self._bit(target)
        to_zero = np.where(active, np.where(bit, matrix[1], matrix[0]), 1 - bit) * self._amplitude
        to_one = np.where(active, np.where(bit, matrix[3], matrix[2]), bit) * self._amplitude
        self._flip(target, bit)
        if bit.any():
            order, first = self._twins()
            to_zero, to_one = (np.add.reduceat(part[order], first) for part in (to_zero, to_one))
            self._row, self._words = self._row[order[first]], self._words[:, order[first]]
        zero, one = (np.flatnonzero(abs(part) > _NEGLIGIBLE) for part in (to_zero, to_one))
        self.peak = max(self.peak, len(zero) + len(one))
        if self.peak > self._limit:
            raise TooManyAmplitudes
        kept = np.concatenate([zero, one])
        self._row, self._words = self._row[kept], self._words[:, kept]
        self._words[target // _WORD, len(zero) :] |= 1 << target % _WORD
        self._amplitude = np.concatenate([to_zero[zero], to_one[one]])

    def _twins(self) -> tuple[Ints, Ints]:
        """An order in which equal entries are adjacent, and where each run of them starts."""
        if self._qubits + self._batch.bit_length() <= _WORD:
            keys = (self._row << self._qubits | self._words[0])[None]
            order = np.argsort(keys[0], kind="stable")
        else:
            keys = np.vstack([self._words, self._row])
            order = np.lexsort(keys)
        keys = keys[:, order]
        return order, np.flatnonzero(np.r_[True, (keys[:, 1:] != keys[:, :-1]).any(axis=0)])


def sparse_probabilities(circuit: Circuit, rows: slice, limit: int) -> Floats:
    states = sparse_chunks(circuit, rows, limit)
    return np.concatenate([state.probabilities(circuit.measured) for state in states])


def sparse_chunks(circuit: Circuit, rows: slice, limit: int) -> Iterator[SparseState]:
    """The first row runs alone, to learn whether the state is sparse and how many rows fit."""
    if any(isinstance(step, Load) for step in circuit.operations):
        # A load is expanded over its whole table, so leave out what these rows do not use.
        circuit = circuit.take(rows)
        rows = slice(0, circuit.batch)
    start, size = rows.start, 1
    while start < rows.stop:
        chunk = slice(start, min(start + size, rows.stop))
        state = SparseState(circuit.qubits, chunk, min(limit * size, max(limit, 16 * _CACHED)))
        try:
            state.apply(circuit.operations)
        except TooManyAmplitudes:
            if size == 1:
                raise
            size = 1
            continue
        yield state
        size = max(1, _CACHED * (chunk.stop - start) // state.peak)
        start = chunk.stop
