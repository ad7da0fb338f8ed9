"""What a run would take, found by rehearsing its worst case with nothing executed."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import reduce
from typing import Any, Self, TypeAlias

import attrs
import click
import numpy as np
from numpy.typing import NDArray

import qkcore
from qk_lab.output.results import print_json
from qk_lab.output.terminal import print_table
from qk_lab.runs.depth import depth
from qk_lab.runs.parts import Parts
from qkcore import Circuit, InputError, Ints

# For executors that have no estimate of their own: IBM's rule of thumb.
_JOB_SECONDS = 2.0
_SHOT_SECONDS = 0.35e-3

_TITLES = {
    "circuits": "Circuits",
    "shots": "Shots",
    "jobs": "Jobs",
    "qubits": "Qubits",
    "depth": "Depth",
    "two_qubit_gates": "Two-qubit gates",
    "qpu_seconds": "QPU seconds",
}

Run: TypeAlias = Callable[[Parts], object]
"""A command's work, or its worst case, given the parts to do it with."""

dry_run_option = click.option(
    "--dry-run", is_flag=True, help="Show upper bounds on the cost, and execute nothing."
)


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


@attrs.frozen
class Bounds:
    """The forecast of a whole run, and of its dearest step: an iteration, a fold or a call."""

    total: Forecast = Forecast()
    step: Forecast = Forecast()

    def __add__(self, other: "Bounds") -> "Bounds":
        return Bounds(self.total.plus(other.total), dearest([self.step, other.step]))


def dearest(forecasts: Iterable[Forecast]) -> Forecast:
    return max(forecasts, key=lambda it: (it.qpu_seconds, it.circuits), default=Forecast())


@attrs.frozen(eq=False)
class _Understudy(qkcore.Executor):
    """Notes what the real executor would take for each call, and answers with noise."""

    real: qkcore.Executor
    calls: list[Forecast] = attrs.Factory(list)

    def __deepcopy__(self, memo: object) -> Self:
        """The calls of an estimator's clones count too."""
        return self

    @property
    def noisy(self) -> bool:
        return self.real.noisy

    def run(self, circuit: Circuit, shots: Ints | None, rng: "np.random.Generator") -> NDArray[Any]:
        self._note(circuit, shots)
        outcomes = 2 ** len(circuit.measured)
        even = np.full((circuit.batch, outcomes), 1 / outcomes)
        return even if shots is None else qkcore.draw_counts(even, shots, rng)

    def run_zero(
        self, circuit: Circuit, shots: Ints | None, rng: "np.random.Generator"
    ) -> NDArray[Any]:
        self._note(circuit, shots)
        zero = 0.5 ** len(circuit.measured)
        even = np.tile([zero, 1 - zero], (circuit.batch, 1))
        return even if shots is None else qkcore.draw_counts(even, shots, rng)

    def _note(self, circuit: Circuit, shots: Ints | None) -> None:
        # An executor that cannot always give exact probabilities says so through this method.
        if shots is None and (check := getattr(self.real, "check_exact", None)):
            check(circuit)
        known = {} if shots is None else self.real.forecast(circuit, shots)
        count = 0 if shots is None else int(shots.sum())
        jobs = int(known.get("jobs", 1))
        usual_seconds = jobs * _JOB_SECONDS + count * _SHOT_SECONDS if count else 0.0
        call = Forecast(
            circuits=circuit.batch,
            shots=count,
            jobs=jobs,
            qpu_seconds=known.get("qpu_seconds", usual_seconds),
            qubits=circuit.qubits,
            depth=int(known.get("depth") or depth(circuit.take(slice(1)).operations)),
            two_qubit_gates=count * circuit.two_qubit_gates,
        )
        self.calls.append(call)


@attrs.frozen(eq=False)
class Rehearsal:
    """`parts` are a run's, at their worst cases and with an executor that only counts."""

    parts: Parts
    _calls: list[Forecast]

    @property
    def most_pairs(self) -> int:
        """How many pairs a pipeline with these parts holds at a time."""
        return self.parts.pipeline().distance.most_pairs

    @property
    def dearest_call(self) -> Forecast:
        """Of all the calls to the executor so far."""
        return dearest(self._calls)

    def price(self, work: Callable[[], object], times: int = 1) -> Forecast:
        """What `work` takes with `parts`, done `times` times."""
        before = len(self._calls)
        work()
        once = reduce(Forecast.plus, self._calls[before:], Forecast())
        return Forecast().plus(once, times)


@contextmanager
def rehearsing(parts: Parts) -> Iterator[Rehearsal]:
    pipeline = parts.pipeline()
    understudy = _Understudy(pipeline.executor)
    worst = attrs.evolve(
        parts,
        distance=pipeline.distance.worst_case(),
        min_finder=pipeline.min_finder.worst_case(),
        executor=understudy,
        seed=parts.seed or 0,
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # they would be about the noise
        yield Rehearsal(worst, understudy.calls)


def forecast(parts: Parts, run: Run) -> Forecast:
    """Bounds on `run`, which gets the parts of a `Rehearsal`."""
    with rehearsing(parts) as rehearsal:
        return rehearsal.price(lambda: run(rehearsal.parts))


def check_limit(parts: Parts, run: Run) -> None:
    """Refuse a run that may pass its executor's limit on QPU time, before anything is submitted."""
    limit = parts.pipeline().executor.qpu_limit
    if limit is not None and (seconds := forecast(parts, run).qpu_seconds) > limit:
        raise past_the_limit(seconds, limit, "ask for fewer shots or iterations")


def past_the_limit(seconds: float, limit: float, advice: str) -> InputError:
    return InputError(
        f"this run may take {seconds:,.0f} QPU seconds, past the limit of {limit:g}, so it was "
        f"not started; raise the executor's max_qpu_seconds (--dry-run shows the bounds), or "
        f"{advice}"
    )


def print_dry_run(parts: Parts, run: Run, as_json: bool) -> None:
    """What `--dry-run` prints: the bounds on `run`."""
    print_forecast(forecast(parts, run), parts.document(qkcore.Cost()) if as_json else None)


def print_forecast(
    total: Forecast, document: dict[str, Any] | None, step: Forecast | None = None
) -> None:
    """The bounds as a table, or added to `document` if there is one."""
    if document is not None:
        one_step = {} if step is None else {"dry_run_step": attrs.asdict(step)}
        print_json(document | {"dry_run": attrs.asdict(total)} | one_step)
        return
    columns = {"at most": total} | ({} if step is None else {"one step": step})
    rows = [
        [title, *(_shown(getattr(each, name)) for each in columns.values())]
        for name, title in _TITLES.items()
    ]
    print_table(["Dry run", *columns], rows)
    click.echo("\nNothing was executed. The bounds assume that no search or loop ends early.")


def _shown(value: float) -> str:
    return f"{value:,}" if isinstance(value, int) else f"{value:,.1f}"
