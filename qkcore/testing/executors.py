"""Executors that show whether results really come from the circuits."""

from typing import Any, TypeVar

import numpy as np
from attrs import define, field, frozen
from numpy.typing import NDArray

from qkcore import Circuit, Execute, Executor, ExecutorWrapper, Ints, draw_counts

T = TypeVar("T")


@define
class CountingExecutor(ExecutorWrapper):
    """Passes circuits on to `inner`, and keeps each with its shots."""

    name = ""
    inner: Executor
    calls: list[tuple[Circuit, Ints | None]] = field(factory=list, init=False, repr=False)

    @property
    def circuits(self) -> int:
        return sum(circuit.batch for circuit, _ in self.calls)

    @property
    def shots(self) -> int:
        return sum(int(shots.sum()) for _, shots in self.calls if shots is not None)

    def forward(
        self, execute: Execute[T], circuit: Circuit, shots: Ints | None, rng: np.random.Generator
    ) -> T:
        self.calls.append((circuit, None if shots is None else shots.copy()))
        return execute(circuit, shots, rng)


@frozen
class NoiseExecutor(Executor):
    """Ignores the circuit: every outcome is equally likely."""

    def run(self, circuit: Circuit, shots: Ints | None, rng: np.random.Generator) -> NDArray[Any]:
        outcomes = 2 ** len(circuit.measured)
        even = np.full((circuit.batch, outcomes), 1 / outcomes)
        return even if shots is None else draw_counts(even, shots, rng)


@frozen
class FixedExecutor(Executor):
    """Ignores the circuit: every shot gives `outcome`, where −1 is all ones."""

    outcome: int = 0

    def run(self, circuit: Circuit, shots: Ints | None, rng: np.random.Generator) -> NDArray[Any]:
        counts = np.zeros((circuit.batch, 2 ** len(circuit.measured)), dtype=np.int64)
        counts[:, self.outcome] = 1 if shots is None else shots
        return counts
