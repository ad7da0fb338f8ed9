"""Upper bounds on what a run would take, read from the trace of its dry run."""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Literal, Self, TypeAlias

import attrs

from qk_lab.runs.depth import depth
from qk_lab.runs.parts import Parts
from qkcore import NullExecutor, Trace, TracedCall

# For executors that have no estimate of their own: IBM's rule of thumb.
_JOB_SECONDS = 2.0
_SHOT_SECONDS = 0.35e-3

Run: TypeAlias = Callable[[Parts], object]
"""A command's work, given the parts to do it with."""


@attrs.frozen(kw_only=True)
class Forecast:
    """Upper bounds on some work. They add up, except for the largest circuit's qubits and depth."""

    circuits: int = 0
    shots: int = 0
    jobs: int = 0
    qpu_seconds: float = 0.0
    qubits: int = 0
    depth: int = 0
    two_qubit_gates: int = 0

    @classmethod
    def of(cls, trace: Trace) -> "Forecast":
        """The bounds on all the calls of a dry run."""
        return reduce(lambda total, call: total.plus(cls._once(call), call.repeats), trace, cls())

    @classmethod
    def _once(cls, call: TracedCall) -> Self:
        jobs = int(call.forecast.get("jobs", 1))
        usual_seconds = jobs * _JOB_SECONDS + call.shots * _SHOT_SECONDS if call.shots else 0.0
        return cls(
            circuits=call.circuits,
            shots=call.shots,
            jobs=jobs,
            qpu_seconds=call.forecast.get("qpu_seconds", usual_seconds),
            qubits=call.circuit.qubits,
            depth=int(call.forecast.get("depth") or depth(call.circuit.operations)),
            two_qubit_gates=call.shots * call.circuit.two_qubit_gates,
        )

    def plus(self, other: "Forecast", times: int = 1) -> "Forecast":
        return Forecast(
            circuits=self.circuits + times * other.circuits,
            shots=self.shots + times * other.shots,
            jobs=self.jobs + times * other.jobs,
            qpu_seconds=self.qpu_seconds + times * other.qpu_seconds,
            qubits=max(self.qubits, other.qubits),
            depth=max(self.depth, other.depth),
            two_qubit_gates=self.two_qubit_gates + times * other.two_qubit_gates,
        )


@attrs.frozen(eq=False)
class Bounds:
    """A study's `trace`, and that of each of its `steps`, which are all of one `unit`."""

    trace: Trace
    steps: Sequence[Trace]
    unit: Literal["iteration", "fold", "call"]

    @property
    def total(self) -> Forecast:
        return Forecast.of(self.trace)

    @property
    def step(self) -> Forecast:
        """The forecast of the most costly step."""
        forecasts = map(Forecast.of, self.steps)
        return max(forecasts, key=lambda it: (it.qpu_seconds, it.circuits), default=Forecast())

    def __add__(self, other: "Bounds") -> "Bounds":
        return Bounds(self.trace + other.trace, [*self.steps, *other.steps], self.unit)


def trace_of(parts: Parts, run: Run) -> Trace:
    """The dry run of `run`, which gets the parts' worst cases and a null executor."""
    null = NullExecutor(parts.pipeline().executor)
    worst = attrs.evolve(parts, executor=null, seed=parts.seed or 0, listeners=())
    pipeline = worst.pipeline()
    worst = attrs.evolve(worst, distance=pipeline.distance, min_finder=pipeline.min_finder)
    return null.trace(lambda: run(worst))


def forecast(parts: Parts, run: Run) -> Forecast:
    """Bounds on `run`, with nothing executed."""
    return Forecast.of(trace_of(parts, run))
