"""What a run would take, found by rehearsing its worst case with nothing executed."""

import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

import attrs
import click
import numpy as np
from numpy.typing import NDArray

import qkcore
from qk_lab.output.terminal import print_json, print_table
from qk_lab.runs.parts import Parts
from qkcore import Circuit, Gate, InputError, Ints, Operation, Repeat

# For executors that have no estimate of their own: IBM's rule of thumb.
_JOB_SECONDS, _SHOT_SECONDS = 2.0, 0.35e-3

Run: TypeAlias = Callable[[Parts], object]
"""A command's work, or its worst case, given the parts to do it with."""

dry_run_option = click.option(
    "--dry-run", is_flag=True, help="Show upper bounds on the cost, and execute nothing."
)


@attrs.frozen
class Forecast:
    """Upper bounds on a run. They add up, except for the largest circuit's qubits and depth."""

    circuits: int = 0
    shots: int = 0
    jobs: int = 0
    qpu_seconds: float = 0.0
    qubits: int = 0
    depth: int = 0

    def plus(self, other: "Forecast", times: int = 1) -> "Forecast":
        return Forecast(
            self.circuits + times * other.circuits,
            self.shots + times * other.shots,
            self.jobs + times * other.jobs,
            self.qpu_seconds + times * other.qpu_seconds,
            max(self.qubits, other.qubits),
            max(self.depth, other.depth),
        )


@attrs.define
class Rehearsal(qkcore.Executor):
    """Asks the real executor what each call would take, and answers with noise.

    Each call counts `times` over, so that one iteration can stand for many.
    """

    real: qkcore.Executor
    times: int = 1
    total: Forecast = Forecast()

    def run(self, circuit: Circuit, shots: Ints | None, rng: "np.random.Generator") -> NDArray[Any]:
        known = {} if shots is None else self.real.forecast(circuit, shots)
        count, jobs = 0 if shots is None else int(shots.sum()), int(known.get("jobs", 1))
        seconds = known.get("qpu_seconds", count and jobs * _JOB_SECONDS + count * _SHOT_SECONDS)
        depth = int(known.get("depth") or _depth(circuit.take(slice(1)).operations))
        call = Forecast(circuit.batch, count, jobs, seconds, circuit.qubits, depth)
        self.total = self.total.plus(call, self.times)
        outcomes = 2 ** len(circuit.measured)
        even = np.full((circuit.batch, outcomes), 1 / outcomes)
        return even if shots is None else qkcore.draw_counts(even, shots, rng)


def _depth(block: Iterable[Operation]) -> int:
    """Layers of lowered gates. A gate is one layer however many controls it has."""
    reached: dict[int, int] = defaultdict(int)
    pending = list(block)[::-1]
    while pending:
        step = pending.pop()
        if isinstance(step, Gate):
            layers = 1
        elif isinstance(step, Repeat):  # its copies may be too many to list
            layers = step.times * _depth(qkcore.expand(attrs.evolve(step, times=1)))
        else:
            pending += qkcore.expand(step)[::-1]
            continue
        qubits = step.targets + step.controls + step.open_controls
        end = layers + max((reached[qubit] for qubit in qubits), default=0)
        reached.update(dict.fromkeys(qubits, end))
    return max(reached.values(), default=0)


def forecast(parts: Parts, run: Run) -> Forecast:
    """Bounds on `run`, which gets these parts with a `Rehearsal` and their worst cases."""
    pipeline = parts.pipeline()
    rehearsal = Rehearsal(pipeline.executor)
    parts = attrs.evolve(
        parts, distance=pipeline.distance.worst_case(), min_finder=pipeline.min_finder.worst_case()
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # they would be about the noise
        run(attrs.evolve(parts, executor=rehearsal, seed=parts.seed or 0))
    return rehearsal.total


def check_limit(parts: Parts, run: Run) -> None:
    """Refuse a run that may pass its executor's limit on QPU time, before anything is submitted."""
    limit = parts.pipeline().executor.qpu_limit
    if limit is not None and (seconds := forecast(parts, run).qpu_seconds) > limit:
        raise InputError(
            f"this run may take {seconds:,.0f} QPU seconds, past the limit of {limit:g}, so it was "
            "not started; ask for fewer shots or iterations, or raise the executor's "
            "max_qpu_seconds (--dry-run shows the bounds)"
        )


def print_dry_run(parts: Parts, run: Run, as_json: bool) -> None:
    """What `--dry-run` prints: the bounds on `run`."""
    print_forecast(forecast(parts, run), parts.document(qkcore.Cost()) if as_json else None)


def print_forecast(bounds: Forecast, document: dict[str, Any] | None) -> None:
    if document is not None:
        print_json(document | {"dry_run": attrs.asdict(bounds)})
        return
    counts = ("circuits", "shots", "jobs", "qubits", "depth")
    table = [[name.capitalize(), f"{getattr(bounds, name):,}"] for name in counts]
    print_table(["Dry run", "at most"], [*table, ["QPU seconds", f"{bounds.qpu_seconds:,.1f}"]])
    click.echo("\nNothing was executed. The bounds assume that no search or loop ends early.")
