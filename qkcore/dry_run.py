"""The null executor, which runs nothing and lists what a run would send."""

import sys
import warnings
from collections.abc import Callable, Mapping
from typing import Any, Self, TypeAlias

import numpy as np
from attrs import evolve, frozen
from numpy.typing import NDArray

from qkcore.circuit import Circuit, draw_counts
from qkcore.executor import Capabilities, Executor
from qkcore.listeners import Call, Listener
from qkcore.operations import Ints
from qkcore.outcomes import Outcomes, require_dense

_MADE_UP_OUTCOMES = 4  # A row of `sample` has this many, however wide its circuit is.


@frozen(eq=False, kw_only=True)
class TracedCall:
    """A call that a run would make, with only the first row of its `circuit`.

    `circuits` and `shots` are the whole call's, and `forecast` is the real executor's. `times` and
    `iterations` are as in `Call`. A `prediction` comes after the fit.
    """

    circuit: Circuit
    circuits: int
    shots: int
    forecast: Mapping[str, float]
    purpose: str
    times: int
    iterations: int | None
    prediction: bool = False

    @property
    def repeats(self) -> int:
        """How many calls of the real run it stands for."""
        return self.times * (self.iterations or 1)


Trace: TypeAlias = list[TracedCall]
"""All that a run would send to its executor, at the most."""


class NullExecutor(Executor, Listener):
    """Stands in for `real`, or for a machine of any size, and answers with noise.

    A pipeline on it takes each part's `worst_case`, so the trace bounds a run on any outcomes.
    """

    def __init__(self, real: Executor | None = None) -> None:
        self.real = real
        self._calls: Trace = []
        self._announced: Call | None = None

    def __deepcopy__(self, memo: object) -> Self:
        """The calls of an estimator's clones count too."""
        return self

    def trace(self, work: Callable[[], object], times: int = 1) -> Trace:
        """Do `work`, which uses this executor, and give its calls as if it ran `times` times."""
        self._calls = []
        with warnings.catch_warnings(action="ignore"):  # They would be about the noise.
            work()
        return [evolve(call, times=call.times * times) for call in self._calls]

    @property
    def capabilities(self) -> Capabilities:
        if self.real is None:
            return Capabilities(all_zero=True, sparse=True, unlimited=True)
        return self.real.capabilities

    def batch_limit(self, width: int, zero_only: bool = False) -> int:
        return sys.maxsize if self.real is None else self.real.batch_limit(width, zero_only)

    def on_call(self, call: Call) -> None:
        self._announced = call

    def run(self, circuit: Circuit, shots: Ints | None, rng: "np.random.Generator") -> NDArray[Any]:
        require_dense(circuit.batch, len(circuit.measured))
        self._record(circuit, shots)
        outcomes = 2 ** len(circuit.measured)
        return _drawn(np.full((circuit.batch, outcomes), 1 / outcomes), shots, rng)

    def run_zero(
        self, circuit: Circuit, shots: Ints | None, rng: "np.random.Generator"
    ) -> NDArray[Any]:
        if not (self.capabilities.all_zero or self.capabilities.sparse):
            require_dense(circuit.batch, len(circuit.measured))
        self._record(circuit, shots)
        zero = 0.5 ** len(circuit.measured)
        return _drawn(np.tile([zero, 1 - zero], (circuit.batch, 1)), shots, rng)

    def sample(self, circuit: Circuit, shots: Ints | None, rng: "np.random.Generator") -> Outcomes:
        if not self.capabilities.sparse:
            require_dense(circuit.batch, len(circuit.measured))
        self._record(circuit, shots)
        even = np.full((circuit.batch, _MADE_UP_OUTCOMES), 1 / _MADE_UP_OUTCOMES)
        rows = np.arange(circuit.batch).repeat(_MADE_UP_OUTCOMES)
        bits = rng.integers(2, size=(len(rows), len(circuit.measured)), dtype=bool)
        return Outcomes.of(circuit.batch, rows, bits, _drawn(even, shots, rng).ravel())

    def _record(self, circuit: Circuit, shots: Ints | None) -> None:
        """Add the call to the trace, unless the real executor would refuse it."""
        call, self._announced = self._announced or Call(circuit, shots), None
        forecast: Mapping[str, float] = {}
        if self.real is not None and shots is None:
            self.real.check_exact(circuit)
        elif self.real is not None and shots is not None:
            forecast = self.real.forecast(circuit, shots)
        traced = TracedCall(
            circuit=circuit.take(slice(1)),
            circuits=circuit.batch,
            shots=0 if shots is None else int(shots.sum()),
            forecast=forecast,
            purpose=call.purpose,
            times=call.times,
            iterations=call.iterations,
        )
        self._calls.append(traced)


def _drawn(
    probabilities: NDArray[Any], shots: Ints | None, rng: "np.random.Generator"
) -> NDArray[Any]:
    return probabilities if shots is None else draw_counts(probabilities, shots, rng)
