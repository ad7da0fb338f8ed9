"""Compiles a template onto one or more tiles of a device, and joins tiles into one circuit."""

import io
import warnings
from collections.abc import Sequence
from functools import cached_property
from itertools import islice
from typing import Any, Self

import numpy as np
from attrs import evolve, frozen
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, qpy
from qiskit.circuit import ParameterVector
from qiskit.exceptions import QiskitError
from qiskit.transpiler import TranspilerError, generate_preset_pass_manager

from qk_qiskit.devices.planning import UNLIMITED
from qk_qiskit.devices.records import StoredPlacement
from qk_qiskit.devices.regions import Region, good_regions
from qk_qiskit.translation import compile_for, values_for
from qkcore import Floats, InputError, Ints, QkError, Qubits


@frozen(eq=False)
class Tile:
    """A compiled template, whose qubit i is the device's ``qubits[i]``."""

    circuit: QuantumCircuit
    qubits: Qubits


@frozen(eq=False)
class Placement:
    """Tiles that run side by side, with the depth and seconds of the longest."""

    tiles: tuple[Tile, ...]
    depth: int
    duration: float

    @classmethod
    def on(cls, tiles: Sequence[Tile], backend: Any) -> Self:
        """These tiles, once every gate of theirs is known to be the device's own."""
        for tile in tiles:
            _check_native(tile, backend)
        bare = cls(tuple(tiles), 0, 0.0)
        joined = bare.joined(max(bare.qubits) + 1)
        try:
            duration = float(joined.estimate_duration(backend.target))
        except QiskitError:  # a simulator's gates take no time
            duration = 0.0
        return evolve(bare, depth=joined.depth(), duration=duration)

    @classmethod
    def restored(cls, stored: StoredPlacement, backend: Any) -> Self:
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", ".*ParameterVector")  # compiling drops some
                circuits = qpy.load(io.BytesIO(stored.circuits))
            return cls.on(list(map(Tile, circuits, stored.qubits)), backend)
        except Exception as error:
            raise InputError(
                f"this run began on the qubits {stored.qubits}, and cannot go on there ({error}); "
                "wait for the device to recover, or pay for a new run with another seed"
            ) from error

    @cached_property
    def stored(self) -> StoredPlacement:
        qpy.dump([tile.circuit for tile in self.tiles], buffer := io.BytesIO())
        return StoredPlacement(tuple(tile.qubits for tile in self.tiles), buffer.getvalue())

    @property
    def qubits(self) -> Qubits:
        """The device's qubits that are in use, tile by tile."""
        return tuple(qubit for tile in self.tiles for qubit in tile.qubits)

    @property
    def most_simulated_shots(self) -> int:
        """From 12 qubits Aer may simulate noise shot by shot, with seeds 2,113 apart by row."""
        return 2048 if len(self.tiles[0].qubits) >= 12 else UNLIMITED

    def renumbered(self) -> Self:
        """The same tiles on `Region.of(backend, self.qubits)`."""
        place = self.qubits.index
        moved = (Tile(tile.circuit, tuple(map(place, tile.qubits))) for tile in self.tiles)
        return evolve(self, tiles=tuple(moved))

    def joined(self, width: int) -> QuantumCircuit:
        """One circuit of `width` qubits. Each tile's parameters and bits follow the last one's."""
        bits = self.tiles[0].circuit.num_clbits
        register = ClassicalRegister(bits * len(self.tiles), "c")
        joined = QuantumCircuit(QuantumRegister(width, "q"), register, name="qkcore")
        angles = iter(ParameterVector("t", sum(t.circuit.num_parameters for t in self.tiles)))
        for at, tile in enumerate(self.tiles):
            own = tile.circuit.assign_parameters(list(islice(angles, tile.circuit.num_parameters)))
            joined.compose(own, tile.qubits, range(at * bits, (at + 1) * bits), inplace=True)
        joined.global_phase = 0
        return joined

    def arguments(self, values: Floats, rows: Ints) -> Floats:
        """The values of `joined`'s parameters, where `rows` is (circuits, tiles)."""
        tiles = zip(self.tiles, rows.T, strict=True)
        return np.hstack([values_for(tile.circuit, values[own]) for tile, own in tiles])


def place(
    template: QuantumCircuit, backend: Any, tiles: int, max_error: float, layout: Qubits
) -> Placement:
    """Up to `tiles` copies; or one, which starts on the qubits of `layout` if there are any."""
    found = []
    if tiles > 1:
        regions = islice(good_regions(backend.target, template.num_qubits, max_error), tiles)
        found = [Tile(compile_for(template, Region.of(backend, on)), on) for on in regions]
    if not found:
        whole = _pinned(template, backend, layout) if layout else compile_for(template, backend)
        found = [_without_idle_qubits(whole)]
    return Placement.on(found, backend)


def _check_native(tile: Tile, backend: Any) -> None:
    physical = dict(zip(tile.circuit.qubits, tile.qubits, strict=True))
    used = {(step.name, tuple(physical[q] for q in step.qubits)) for step in tile.circuit.data}
    for name, qubits in sorted(used):
        if not backend.target.instruction_supported(name, qubits):
            raise QkError(f"{backend.name} has no gate {name} on the qubits {qubits}")


def _pinned(template: QuantumCircuit, backend: Any, layout: Qubits) -> QuantumCircuit:
    width = template.num_qubits
    if width > len(layout):
        raise InputError(f"a circuit of {width} qubits does not fit the {len(layout)} in `qubits`")
    if backend.num_qubits and max(layout) >= backend.num_qubits:
        raise InputError(f"{backend.name} has {backend.num_qubits} qubits, and no {max(layout)}")
    start = list(layout[:width])
    try:
        passes = generate_preset_pass_manager(2, backend, initial_layout=start, seed_transpiler=0)
        return passes.run(template)
    except TranspilerError as error:
        raise InputError(f"qubits {start} of {backend.name} will not do: {error.message}") from None


def _without_idle_qubits(compiled: QuantumCircuit) -> Tile:
    number = {qubit: at for at, qubit in enumerate(compiled.qubits)}
    used = sorted({number[qubit] for step in compiled.data for qubit in step.qubits})
    small = QuantumCircuit(QuantumRegister(len(used), "q"), *compiled.cregs)
    for step in compiled.data:
        small.append(step.operation, [used.index(number[q]) for q in step.qubits], step.clbits)
    return Tile(small, tuple(used))
