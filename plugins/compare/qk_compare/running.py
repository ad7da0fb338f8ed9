"""Runs the cells that the store lacks: here, in local processes, or on an executor's workers."""

import io
import os
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import redirect_stderr
from typing import Any, Protocol, runtime_checkable

import attrs

from qk_compare import processes
from qk_compare.grid import Cell
from qk_compare.meter import Meter
from qk_compare.metrics import METRICS
from qk_compare.store import Result, Store
from qk_lab import classical_score, track
from qkcore import Executor, InputError, QkError

_ONE_AT_A_TIME = threading.Lock()  # warnings and standard error belong to the whole process


@runtime_checkable
class Spreader(Protocol):
    """An executor with workers of its own, to which whole cells can be sent."""

    @property
    def inner(self) -> Executor:
        """What the workers run circuits on. It gives the same seeded counts."""

    def spread(
        self, function: Callable[[Any], Any], items: Iterable[Any]
    ) -> Iterator[tuple[int, Any]]:
        """Each item's index with ``function(item)``, or with an exception, in any order."""


def cell_executor(executor: Executor, jobs: int) -> Executor:
    """The executor that runs a cell's circuits, after checking that `jobs` suits it."""
    inner = executor.inner if isinstance(executor, Spreader) else executor
    if jobs > 1 and inner is not executor:
        raise InputError(f"{executor.name} spreads cells over its own workers; leave out --jobs")
    if inner.qpu_limit is not None and (jobs > 1 or inner is not executor):
        raise InputError(f"{inner.name} is charged for, so its cells run in turn; leave out --jobs")
    return inner


def pending(cells: Iterable[Cell], results: Mapping[str, Result]) -> list[Cell]:
    """The cells still to run, each once, and seed by seed so that a part is a fair sample."""
    missing = {cell.key: cell for cell in cells if cell.key not in results}
    return sorted(missing.values(), key=lambda cell: cell.parts.seed or 0)


def run_cells(
    cells: Sequence[Cell], store: Store, executor: Executor, jobs: int, spent: float
) -> dict[str, Result | str]:
    """Run and store the cells; give each key its result, or the reason why it has none.

    `spent` is the QPU seconds that the grid's stored cells took.
    """
    store.prepare()
    found: dict[str, Result | str] = {}
    outcomes = _outcomes(cells, executor, jobs, spent)
    # The outcomes come first, so that they run to their end and their workers are stopped.
    for (index, outcome), _ in zip(outcomes, track(cells, "Cells"), strict=True):
        if isinstance(outcome, Result):
            store.add(cells[index].key, outcome)
        found[cells[index].key] = _reason(outcome) if isinstance(outcome, Exception) else outcome
    return found


def _outcomes(
    cells: Sequence[Cell], executor: Executor, jobs: int, spent: float
) -> Iterator[tuple[int, Result | str | Exception]]:
    if isinstance(executor, Spreader):
        return executor.spread(run_cell, cells)
    if executor.qpu_limit is not None:
        return enumerate(_metered(cells, Meter(executor, spent)))
    if jobs > 1:
        return processes.spread(run_cell, cells, jobs)
    return enumerate(map(run_cell, cells))


def _metered(cells: Iterable[Cell], meter: Meter) -> Iterator[Result | str]:
    for cell in cells:
        before = meter.spent
        parts = attrs.evolve(cell.parts, executor=meter)
        outcome = meter.refusal or run_cell(attrs.evolve(cell, parts=parts))
        if isinstance(outcome, Result):
            outcome = attrs.evolve(outcome, qpu_seconds=meter.spent - before)
        yield outcome


def run_cell(cell: Cell) -> Result | str:
    """The cell's result, or why it failed. It prints nothing: the grid shows the progress."""
    with (
        _ONE_AT_A_TIME,
        redirect_stderr(io.StringIO()),
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.simplefilter("always", UserWarning)
        try:
            result = _run(cell)
        except Exception as error:
            if os.environ.get("QK_DEBUG") and not isinstance(error, QkError):
                raise
            return _reason(error)
    said = {str(each.message) for each in caught if issubclass(each.category, UserWarning)}
    return attrs.evolve(result, warnings=sorted(said))


def _run(cell: Cell) -> Result:
    with cell.parts.session(cell.study.identity()) as parts:
        document = cell.study.run(parts).document
    scores = {name: document[name] for name in METRICS if name in document}
    classical = {
        name: 1.0 if METRICS[name].likeness else classical_score(document, name) for name in scores
    }
    return Result(scores=scores, classical=classical, cost=document["cost"])


def _reason(error: Exception) -> str:
    text = str(error) if isinstance(error, QkError) else f"{type(error).__name__}: {error}"
    return " ".join(text.split())
