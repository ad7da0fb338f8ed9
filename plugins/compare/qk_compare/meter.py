"""One limit on QPU time for a whole grid, whose cells are each a run to the executor."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Self, TypeVar

import numpy as np
from attrs import define, field
from numpy.typing import NDArray

from qk_basics import as_typed
from qk_lab import Parts
from qkcore import Circuit, Executor, InputError, Ints

T = TypeVar("T")


@define(eq=False)
class Meter(Executor):
    """Adds up `inner`'s forecasts, and refuses the call that would pass its limit."""

    inner: Executor = field(metadata={"incidental": True})
    spent: float = 0.0
    refusal: str | None = None

    @property
    def name(self) -> str:  # type: ignore[override]
        """A warning names the device, and not the meter around it."""
        return as_typed(self.inner)

    def __deepcopy__(self, memo: object) -> Self:
        return self

    @property
    def noisy(self) -> bool:
        return self.inner.noisy

    @property
    def qpu_limit(self) -> float | None:
        limit = self.inner.qpu_limit
        return None if limit is None else max(0.0, limit - self.spent)

    def run(self, circuit: Circuit, shots: Ints | None, rng: "np.random.Generator") -> NDArray[Any]:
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
        return self.inner.run(circuit, shots, rng)

    def extra_shots(self) -> int:
        return self.inner.extra_shots()

    def forecast(self, circuit: Circuit, shots: Ints) -> Mapping[str, float]:
        return self.inner.forecast(circuit, shots)

    def remember(self, name: str, choose: Callable[[], T]) -> T | None:
        return Parts(executor=self.inner).remember(name, choose)

    @contextmanager
    def session(self, key: str, seed: int | None = None) -> Iterator[int]:
        with self.inner.session(key, seed) as chosen:
            yield chosen
