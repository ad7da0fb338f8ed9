"""Executors that show whether results really come from the circuits."""

from typing import Any

import numpy as np
from attrs import define, field, frozen
from numpy.typing import NDArray

from qkcore import Circuit, Executor, Ints, draw_counts


@define
class CountingExecutor(Executor):
    """Passes circuits on to `inner`, and keeps each with its shots."""

    inner: Executor
    calls: list[tuple[Circuit, Ints | None]] = field(factory=list, init=False, repr=False)

    @property
    def noisy(self) -> bool:
        return self.inner.noisy

    @property
    def qpu_limit(self) -> float | None:
        return self.inner.qpu_limit

    @property
    def runs_zero(self) -> bool:
        return type(self).run is CountingExecutor.run and getattr(self.inner, "runs_zero", False)

    @property
    def circuits(self) -> int:
        return sum(circuit.batch for circuit, _ in self.calls)

    @property
    def shots(self) -> int:
        return sum(int(shots.sum()) for _, shots in self.calls if shots is not None)

    def run(self, circuit: Circuit, shots: Ints | None, rng: np.random.Generator) -> NDArray[Any]:
        self.calls.append((circuit, None if shots is None else shots.copy()))
        return self.inner.run(circuit, shots, rng)

    def run_zero(
        self, circuit: Circuit, shots: Ints | None, rng: np.random.Generator
    ) -> NDArray[Any]:
        if type(self).run is not CountingExecutor.run:  # a subclass's `run` must see every call
            return super().run_zero(circuit, shots, rng)
        self.calls.append((circuit, None if shots is None else shots.copy()))
        return self.inner.run_zero(circuit, shots, rng)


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
