"""One limit on QPU time for a whole grid, whose cells are each a run to the executor."""

from typing import Self, TypeVar

import numpy as np

from qkcore import Circuit, Execute, Executor, ExecutorWrapper, InputError, Ints

T = TypeVar("T")


class Meter(ExecutorWrapper):
    """Adds up `inner`'s forecasts, and refuses the call that would pass its limit."""

    def __init__(self, inner: Executor, spent: float = 0.0) -> None:
        super().__init__(inner)
        self.spent = spent
        self.refusal: str | None = None

    def __deepcopy__(self, memo: object) -> Self:
        return self

    @property
    def qpu_limit(self) -> float | None:
        limit = self.inner.qpu_limit
        return None if limit is None else max(0.0, limit - self.spent)

    def forward(
        self, execute: Execute[T], circuit: Circuit, shots: Ints | None, rng: "np.random.Generator"
    ) -> T:
        # An executor has no limit while it replays a run that was already paid for.
        if shots is not None and (limit := self.inner.qpu_limit) is not None:
            seconds = self.forecast(circuit, shots).get("qpu_seconds")
            if seconds is None:
                self.refusal = "the executor forecasts no QPU time, so its limit cannot be kept"
                raise InputError(self.refusal)
            if self.spent + seconds > limit:
                self.refusal = (
                    f"the grid has taken about {self.spent:,.1f} QPU seconds, and {seconds:,.1f} "
                    f"more would pass the executor's limit of {limit:g}; raise it to go on"
                )
                raise InputError(self.refusal)
            self.spent += seconds  # before the call, as a job that fails may still be billed
        return execute(circuit, shots, rng)
