"""What makes one call of the executor the same as an earlier one."""

import hashlib
from collections.abc import Iterable
from typing import Any, Self

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from qk_qiskit.devices.planning import Job
from qkcore import Circuit, Floats, Gate, Ints, Lookup, Operation, Repeat

TOLERANCE = 1e-6  # far above rounding errors, and far below what shots can resolve


def _digest(parts: Iterable[str | NDArray[Any]]) -> str:
    """Stored in journals, so neither this nor what goes into it may change."""
    digest = hashlib.sha256()
    for part in parts:
        if isinstance(part, str):
            digest.update(f"{part};".encode())
        else:
            digest.update(f"{part.shape};".encode())
            digest.update(part.astype("<f8" if part.dtype.kind == "f" else "<i8").tobytes())
    return digest.hexdigest()


@frozen(eq=False)
class Call:
    """A hash of a call's structure, shots and random stream, and its angles and amplitudes.

    Those are compared within a tolerance. Another BLAS or thread count changes their last bits,
    and any rounding before a hash would now and then fall on either side of a step.
    """

    hash: str
    numbers: Floats
    stream: int

    @classmethod
    def of(cls, circuit: Circuit, shots: Ints, rng: "np.random.Generator") -> Self:
        stream = int(rng.bit_generator.random_raw())  # NumPy keeps raw streams across versions
        exact: list[str | NDArray[Any]] = [f"{stream} {circuit.qubits} {circuit.measured}", shots]
        numbers: list[NDArray[Any]] = [np.empty(0)]

        def add(step: Operation) -> None:
            exact.append(f"{step.targets} {step.controls} {step.open_controls}")
            if isinstance(step, Repeat):
                exact.append(f"repeat {step.times} {len(step.block)}")
                for inner in step.block:
                    add(inner)
            elif isinstance(step, Gate):
                exact.append(f"{step.name} {np.shape(step.angle) if step.angle is not None else 0}")
                numbers.append(np.empty(0) if step.angle is None else step.angle)
            else:
                table, kind = step.table, type(step).__name__
                variant = f"{getattr(step, 'axis', '')} {bool(getattr(step, 'inverted', False))}"
                exact.append(f"{kind} {variant} {step.address} {table.values.shape}")
                exact.append(table.index)
                (exact if isinstance(step, Lookup) else numbers).append(table.values)

        for step in circuit.operations:
            add(step)
        return cls(_digest(exact), np.concatenate([n.ravel() for n in numbers]), stream)

    def matches(self, numbers: Floats) -> bool:
        return bool(np.allclose(self.numbers, numbers, rtol=0, atol=TOLERANCE))

    def hash_of(self, job: Job) -> str:
        return _digest([self.hash, self.numbers, str(job.shots), job.rows, job.wanted])
