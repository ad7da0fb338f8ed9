"""Means and intervals over seeds, and the cost of reaching a target."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby, takewhile
from statistics import fmean, stdev

import attrs
from scipy.special import stdtrit

from qk_compare.grid import Cell
from qk_compare.metrics import Measure, Metric
from qk_compare.store import Result
from qkcore import Shots

TOLERANCE = 0.01  # with no target, how far a score may fall short of the classical one
_TAIL = 0.025  # on each side of a 95% interval


@attrs.frozen(kw_only=True)
class Point:
    """A method at one budget, over the `seeds` that gave a score. Costs are those of one run.

    `shots` is the budget of one row in one step, and the costs are all that the ledger saw.
    """

    shots: Shots
    seeds: int
    failed: int
    mean: float | None = None
    low: float | None = None
    high: float | None = None
    classical: float | None = None
    target: float | None = None
    reached: bool = False
    confident: bool = False
    shots_spent: float | None = None
    preparations: float | None = None
    circuits: float | None = None
    qubits: int | None = None
    two_qubit_gates: float | None = None
    classical_samples: float | None = None

    def spent(self, by: Measure) -> float | None:
        """A run's whole cost, where a classical sample counts as a shot. None if it is unknown."""
        if by == "gates":
            return self.two_qubit_gates
        if self.shots_spent is None or self.classical_samples is None:
            return None
        return self.shots_spent + self.classical_samples


@attrs.frozen
class Curve:
    """A method on a data set, by rising budget, with "exact" last."""

    data: str
    method: str
    points: tuple[Point, ...]

    def needed(self, *, confident: bool) -> Shots:
        """The least budget from which the target is met at every larger one, or None."""
        point = self.meeting(confident=confident)
        return None if point is None else point.shots

    def meeting(self, *, confident: bool) -> Point | None:
        """The point at that budget."""
        falling = [point for point in reversed(self.points) if point.shots != "exact"]
        met = list(takewhile(lambda p: p.confident if confident else p.reached, falling))
        return met[-1] if met else None


def usual_measure(curves: Iterable[Curve]) -> Measure:
    """Gates, as a shot may hold few or millions; but shots if some work has no gates to count."""
    points = [point for curve in curves for point in curve.points if point.seeds]
    gateless = any(point.two_qubit_gates is None or point.classical_samples for point in points)
    return "shots" if gateless else "gates"


def ranked(curves: Iterable[Curve], by: Measure) -> list[Curve]:
    """The cheapest to meet the target first, then those of unknown cost, then those that miss."""

    def cost(curve: Curve) -> tuple[bool, float]:
        point = curve.meeting(confident=False)
        spent = None if point is None else point.spent(by)
        return point is None, math.inf if spent is None else spent

    return sorted(curves, key=cost)


def half_width(values: Sequence[float], rows: int, scale: float = 1.0) -> float | None:
    """Of the 95% interval for the mean: Student's t, and none for one value.

    A score moves in steps of a row, so a few seeds often agree by chance, and t would then claim
    certainty. The floor is the binomial bound for an error never seen in rows × seeds trials.
    """
    if len(values) < 2:
        return None
    student = stdtrit(len(values) - 1, 1 - _TAIL) * stdev(values) / math.sqrt(len(values))
    return float(max(student, scale * (1 - _TAIL ** (1 / (rows * len(values))))))


def summarise(
    cells: Iterable[Cell], results: Mapping[str, Result], metric: Metric, target: float | None
) -> list[Curve]:
    """The curves of a grid's cells, which are in `grid_cells`' order."""
    curves = []
    for names, own in groupby(cells, lambda cell: (cell.data, cell.method)):
        budgets = groupby(own, lambda cell: cell.parts.shots)
        points = (_point(list(runs), results, metric, target) for _, runs in budgets)
        curves.append(Curve(*names, tuple(points)))
    return curves


def _point(
    cells: Sequence[Cell], results: Mapping[str, Result], metric: Metric, target: float | None
) -> Point:
    runs, scores, twins = [], [], []
    for run in (results[cell.key] for cell in cells if cell.key in results):
        score, twin = run.scores.get(metric.name), run.classical.get(metric.name)
        if score is not None and twin is not None:
            runs.append(run)
            scores.append(score)
            twins.append(twin)
    point = Point(shots=cells[0].parts.shots, seeds=len(runs), failed=len(cells) - len(runs))
    if not runs:
        return point
    mean, rows = fmean(scores), len(cells[0].study.data.features)
    scale = 1.0 if math.isfinite(metric.high) else mean
    # Each seed is held to its own classical twin, so that the luck of a start cancels.
    goals = [c - metric.sign * TOLERANCE * abs(c) if target is None else target for c in twins]
    margins = [metric.sign * (score - goal) for score, goal in zip(scores, goals, strict=True)]
    half, doubt = half_width(scores, rows, scale), half_width(margins, rows, scale)
    margin = fmean(margins) + 1e-12 * scale  # a score equal to the target but for rounding meets it
    gates = [run.two_qubit_gates for run in runs if run.two_qubit_gates is not None]
    return attrs.evolve(
        point,
        mean=mean,
        low=None if half is None else max(mean - half, metric.low),
        high=None if half is None else min(mean + half, metric.high),
        classical=fmean(twins),
        target=fmean(goals) if target is None else target,
        reached=not point.failed and margin >= 0,
        confident=not point.failed and doubt is not None and margin >= doubt,
        shots_spent=fmean(run.cost["shots"] for run in runs),
        preparations=fmean(run.cost["preparations"] for run in runs),
        circuits=fmean(run.cost["circuits"] for run in runs),
        qubits=max(run.cost["qubits"] for run in runs),
        two_qubit_gates=fmean(gates) if len(gates) == len(runs) else None,
        classical_samples=fmean(run.cost.get("classical_samples", 0) for run in runs),
    )
