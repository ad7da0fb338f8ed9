"""Flip-flop QRAM, which writes a unit vector into the amplitudes of a flag qubit's 1 branch."""

import warnings
from collections.abc import Iterator
from typing import Literal

import numpy as np
from attrs import frozen

from qk_basics import Amplitude, Stereographic
from qkcore import (
    Encoder,
    Floats,
    Frame,
    Gate,
    InputError,
    Operation,
    QkWarning,
    Qubits,
    Rotate,
    Table,
    option,
)

_LARGEST_UNSCALED = 1e70  # recovery multiplies two squared norms, which must fit a float64


@frozen
class FFQRAM(Encoder):
    """Load rows by flip-flop QRAM, keeping the shots in which its flag qubit reads 1.

    n feature qubits go into uniform superposition, and the flag turns by 2·asin of the entry that
    they address. A share 2⁻ⁿ of the shots survives.
    """

    name = "ffqram"
    postselected = 1
    projection: bool = option(
        True, "Make unit vectors by stereographic projection; if false, divide rows by their norms."
    )
    recovery: bool = option(
        True, "Use the norms to recover Euclidean distances; if false, measure on the sphere."
    )
    rescale: bool = option(
        True, "First centre the rows, and scale them to a mean square norm of 1."
    )
    lowering: Literal["multiplexed", "flip-flop"] = option(
        "multiplexed", "One multiplexed rotation, or a flip, a rotation and a flop for each entry."
    )

    @property
    def metric(self) -> str:
        return "euclidean" if self.recovery else "sphere"

    @property
    def _sphere(self) -> Encoder:
        if not self.projection:
            return Amplitude()
        # Only recovery in a frame of our own choosing can put a wild row back where it was.
        return Stereographic() if self.recovery and self.rescale else Stereographic(reach=None)

    def fit(self, rows: Floats) -> Frame:
        if self.rescale:
            return self._sphere.fit(rows)
        if abs(rows).max() > _LARGEST_UNSCALED:
            raise InputError(f"ffqram:rescale=false takes values within ±{_LARGEST_UNSCALED:g}")
        return Frame()

    def encode(self, rows: Floats) -> Floats:
        if not (self.projection or self.recovery or rows.any(axis=1).all()):
            problem = "a row of zeros has no direction, so its distances on the sphere mean nothing"
            warnings.warn(f"{problem}; use projection=true", QkWarning, stacklevel=2)
        return self._sphere.encode(rows)

    def qubits(self, width: int) -> int:
        return self._sphere.qubits(width) + 1

    def prepare(self, register: Qubits, states: Table, address: Qubits) -> list[Operation]:
        features, flag = register[:-1], register[-1]
        angles = 2 * np.arcsin(np.clip(states.values, -1, 1))
        spread: list[Operation] = [Gate("h", qubit) for qubit in features]
        if self.lowering == "flip-flop":
            return [*spread, *_flip_flop(flag, Table(angles, states.index), features, address)]
        padded = np.zeros((len(angles), 2 ** len(features)))
        padded[:, : angles.shape[1]] = angles
        return [*spread, Rotate(flag, Table(padded, states.index), features + address)]

    def squared(self, overlap: Floats, query_norm: Floats, reference_norm: Floats) -> Floats:
        if self.recovery:
            return self._sphere.squared(overlap, query_norm, reference_norm)
        return 2 - 2 * overlap


def _flip_flop(flag: int, angles: Table, features: Qubits, address: Qubits) -> Iterator[Gate]:
    """For each entry: flip its address to all ones, rotate the flag there, and flip back."""
    controls = features + address
    for slot, vectors in enumerate(angles.gather().transpose(1, 2, 0)):
        for feature, angle in enumerate(vectors):
            entry = slot << len(features) | feature
            flips = [Gate("x", qubit) for bit, qubit in enumerate(controls) if not entry >> bit & 1]
            yield from (*flips, Gate("ry", flag, angle, controls=controls), *flips)
