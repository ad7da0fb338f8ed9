"""The operations of a circuit. Each holds its parameters for a whole batch of rows, in arrays."""

from collections.abc import Iterable
from typing import Any, Literal, TypeAlias

import numpy as np
from attrs import cmp_using, evolve, field, frozen
from numpy.typing import ArrayLike, NDArray

from qkcore.errors import InputError

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Qubits: TypeAlias = tuple[int, ...]

_SAME_ARRAY = cmp_using(np.array_equal, require_same_type=False)


def as_qubits(qubits: int | Iterable[int]) -> Qubits:
    return tuple(map(int, qubits)) if isinstance(qubits, Iterable) else (int(qubits),)


def _check(holds: object, problem: str) -> None:
    if not holds:
        raise InputError(problem)


@frozen
class Table:
    """Parameters by batch row and address: ``values[index[row, address]]``.

    The index lets a data row that meets many others be stored once. An index of one row serves
    the whole batch, and an address past its last column leaves the state alone.
    """

    values: NDArray[Any] = field(eq=_SAME_ARRAY)
    index: Ints = field(eq=_SAME_ARRAY)

    def gather(self, rows: slice = slice(None)) -> NDArray[Any]:
        """The parameters of these batch rows, as (rows or 1, addresses, ...)."""
        return self.values.take(self.index if len(self.index) == 1 else self.index[rows], axis=0)


def _as_table(given: Table | ArrayLike, axes: int = 2) -> Table:
    if isinstance(given, Table):
        return given
    array = np.array(given, ndmin=axes, copy=None)
    index = np.arange(array.shape[0] * array.shape[1]).reshape(array.shape[:2])
    return Table(array.reshape(index.size, *array.shape[2:]), index)


def _as_vectors(given: Table | ArrayLike) -> Table:
    return _as_table(given, axes=3)


def _as_angles(given: ArrayLike | None) -> Floats | None:
    return None if given is None else np.array(given, dtype=np.float64, ndmin=1, copy=None)


@frozen(kw_only=True)
class _Controlled:
    """Every operation acts only where `controls` are all 1 and `open_controls` are all 0."""

    controls: Qubits = field(default=(), converter=as_qubits)
    open_controls: Qubits = field(default=(), converter=as_qubits)


@frozen
class Gate(_Controlled):
    """An elementary gate, as OpenQASM 3 defines it. `angle` is a number, or one for each row."""

    name: Literal["h", "x", "z", "swap", "ry", "rz", "p"]
    targets: Qubits = field(converter=as_qubits)
    angle: Floats | None = field(default=None, converter=_as_angles, eq=_SAME_ARRAY)

    def __attrs_post_init__(self) -> None:
        names = ("h", "x", "z", "swap") if self.angle is None else ("ry", "rz", "p")
        _check(self.name in names, f"gate {self.name!r}: use h, x, z, swap, or ry, rz, p + angle")
        _check(len(self.targets) == 1 + (self.name == "swap"), f"{self.name}: wrong target count")
        if self.angle is not None:
            _check(self.angle.ndim == 1, f"{self.name} takes one angle, or one for each row")
            _check(np.isfinite(self.angle).all(), f"{self.name} has an angle that is not finite")


@frozen
class Load(_Controlled):
    """Take |0⟩ on `targets` to the real unit vector that `address` selects, padded with zeros.

    As an array, `table` is (batch, addresses, amplitudes); leading axes may be left out.
    """

    targets: Qubits = field(converter=as_qubits)
    table: Table = field(converter=_as_vectors)
    address: Qubits = field(default=(), converter=as_qubits)
    inverted: bool = False

    def __attrs_post_init__(self) -> None:
        vectors = self.table.values
        _check(self.targets and vectors.shape[1] <= 2 ** len(self.targets), "Load: too few qubits")
        _check(self.table.index.shape[1] <= 2 ** len(self.address), "Load: address too short")
        used = vectors if 4 * self.table.index.size > len(vectors) else self.table.gather()
        unit = abs(np.vecdot(used, used) - 1).max() < 1e-10
        _check(unit and np.isrealobj(vectors), "Load takes real vectors of length 1")


@frozen
class Rotate(_Controlled):
    """Apply RY or RZ to one target, by the angle that `address` selects.

    As an array, `table` is (batch, addresses). Where a `Table` has 2ⁿ angles in each entry, the
    n lowest address qubits choose among them.
    """

    targets: Qubits = field(converter=as_qubits)
    table: Table = field(converter=_as_table)
    address: Qubits = field(default=(), converter=as_qubits)
    axis: Literal["y", "z"] = "y"

    def __attrs_post_init__(self) -> None:
        entries = self.table.index.shape[1] * self.table.values[0].size
        _check(len(self.targets) == 1 and self.axis in ("y", "z"), "Rotate: one target, y or z")
        _check(entries <= 2 ** len(self.address), "Rotate: address too short")
        _check(np.isfinite(self.table.values).all(), "Rotate has an angle that is not finite")


@frozen
class Lookup(_Controlled):
    """XOR into `targets` the integer that `address` selects. `table` is (batch, addresses)."""

    targets: Qubits = field(converter=as_qubits)
    table: Table = field(converter=_as_table)
    address: Qubits = field(default=(), converter=as_qubits)

    def __attrs_post_init__(self) -> None:
        values, bits = self.table.values, len(self.targets)
        fits = values.dtype.kind in "iu" and values.min() >= 0 and int(values.max()) < 2**bits
        _check(fits and values.ndim == 1, f"Lookup takes integers that fit its {bits} qubits")
        _check(self.table.index.shape[1] <= 2 ** len(self.address), "Lookup: address too short")


def as_block(operations: Iterable["Operation"]) -> tuple["Operation", ...]:
    return tuple(operations)


@frozen
class Repeat(_Controlled):
    """Apply a block of operations `times` times."""

    block: tuple["Operation", ...] = field(converter=as_block)
    times: int

    def __attrs_post_init__(self) -> None:
        _check(self.times >= 0, "Repeat: times cannot be negative")

    @property
    def targets(self) -> Qubits:
        """Every qubit that the block touches."""
        return tuple(sorted({qubit for step in self.block for qubit in touched(step)}))


Operation: TypeAlias = Gate | Load | Rotate | Lookup | Repeat


def touched(step: Operation) -> Qubits:
    return step.targets + getattr(step, "address", ()) + step.controls + step.open_controls


def controlled(
    block: Iterable[Operation], on: int | Iterable[int] = (), off: int | Iterable[int] = ()
) -> list[Operation]:
    """The block, acting only where the qubits `on` are all 1 and the qubits `off` are all 0."""
    on, off = as_qubits(on), as_qubits(off)
    return [
        evolve(step, controls=step.controls + on, open_controls=step.open_controls + off)
        if on or off
        else step
        for step in block
    ]


def inverse(block: Iterable[Operation]) -> list[Operation]:
    """The operations that undo the block."""
    return [_undo(step) for step in reversed(list(block))]


def _undo(step: Operation) -> Operation:
    match step:
        case Gate(angle=np.ndarray() as angle):
            return evolve(step, angle=-angle)
        case Load():
            return evolve(step, inverted=not step.inverted)
        case Rotate():
            return evolve(step, table=Table(-step.table.values, step.table.index))
        case Repeat():
            return evolve(step, block=inverse(step.block))
    return step
