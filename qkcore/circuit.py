"""A batch of circuits with one structure, and how its shots are shared and its counts drawn."""

from collections.abc import Iterable, Iterator

import numpy as np
from attrs import Factory, evolve, field, frozen

from qkcore.errors import InputError
from qkcore.lowering import lower, two_qubit_gates
from qkcore.operations import (
    Floats,
    Gate,
    Ints,
    Operation,
    Qubits,
    Repeat,
    Table,
    as_block,
    as_qubits,
    touched,
)


def _batch_sizes(block: Iterable[Operation]) -> Iterator[int]:
    for step in block:
        if len(set(qubits := touched(step))) < len(qubits):
            raise InputError(f"a {type(step).__name__} names one qubit twice among {qubits}")
        if isinstance(step, Repeat):
            yield from _batch_sizes(step.block)
        elif not isinstance(step, Gate):
            yield len(step.table.index)
        elif step.angle is not None:
            yield len(step.angle)


def _take(step: Operation, rows: slice | Ints) -> Operation:
    if isinstance(step, Repeat):
        return evolve(step, block=[_take(inner, rows) for inner in step.block])
    if max(_batch_sizes([step]), default=1) == 1:
        return step
    if isinstance(step, Gate):
        return evolve(step, angle=np.asarray(step.angle)[rows])
    index = step.table.index[rows]
    used, renumbered = np.unique(index, return_inverse=True)
    return evolve(step, table=Table(step.table.values[used], renumbered.reshape(index.shape)))


@frozen
class Circuit:
    """`batch` circuits that start in |0…0⟩ and differ only in their parameters.

    In every register, `measured` included, the first qubit is the least significant bit.
    """

    qubits: int
    operations: tuple[Operation, ...] = field(converter=as_block)
    measured: Qubits = field(converter=as_qubits)
    batch: int = Factory(lambda c: max(_batch_sizes(c.operations), default=1), takes_self=True)

    def __attrs_post_init__(self) -> None:
        used = {qubit for step in self.operations for qubit in touched(step)} | {*self.measured}
        if outside := used.difference(range(self.qubits)):
            raise InputError(f"qubit {min(outside)} is outside a circuit of {self.qubits} qubits")
        if not 0 < len(self.measured) == len(set(self.measured)):
            raise InputError(f"measure at least one qubit, and each once, not {self.measured}")
        if self.batch < 1 or set(_batch_sizes(self.operations)) - {1, self.batch}:
            raise InputError(f"each parameter needs one row, or the batch's {self.batch}")

    @property
    def two_qubit_gates(self) -> int:
        """The CX gates in one shot of one row, loading included."""
        return sum(map(two_qubit_gates, self.operations))

    def lowered(self) -> "Circuit":
        """The same unitary, global phase included, in `Gate` operations alone."""
        return evolve(self, operations=lower(self.operations))

    def take(self, rows: slice | Ints) -> "Circuit":
        """These rows of the batch, holding only the parameters that they use."""
        steps = [_take(step, rows) for step in self.operations]
        return evolve(self, operations=steps, batch=len(np.arange(self.batch)[rows]))

    def blocks(self, rng: "np.random.Generator") -> list[tuple[slice, "np.random.Generator"]]:
        """Fixed blocks of rows, each with its own child of `rng`, to run in any order or place."""
        size = min(max(2**20 >> self.qubits, 64), 8192)
        rows = [slice(at, min(at + size, self.batch)) for at in range(0, self.batch, size)]
        return list(zip(rows, rng.spawn(len(rows)), strict=True))


def draw_counts(probabilities: Floats, shots: Ints, rng: "np.random.Generator") -> Ints:
    """Counts for each row of outcome probabilities, which may carry rounding errors."""
    weights = np.maximum(probabilities, 0, dtype=np.float64)
    if weights.shape[1] > 2:
        return rng.multinomial(shots, weights / weights.sum(axis=1, keepdims=True))
    ones = rng.binomial(shots, weights[:, 1] / (weights[:, 0] + weights[:, 1]))
    return np.stack([shots - ones, ones], axis=1)


def allocate_shots(total: int, weights: Floats, rng: "np.random.Generator") -> Ints:
    """Whole shots in proportion to the weights. A random offset rounds small shares fairly."""
    marks = np.cumsum(weights)
    marks = np.minimum((marks * (total / marks[-1]) + rng.random()).astype(np.int64), total)
    return np.asarray(np.diff(marks, prepend=0).reshape(weights.shape))
