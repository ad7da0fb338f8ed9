"""A comparison as terminal tables, a table file and a JSON document."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any

import attrs
import click

from qk_compare.grid import Cell
from qk_compare.identity import method_identity
from qk_compare.metrics import Measure, Metric
from qk_compare.store import Result
from qk_compare.summary import TOLERANCE, Curve, Point, ranked
from qk_lab import FORMAT, SILHOUETTE_ROWS, Study, print_table, write_table
from qk_tables import plain
from qkcore import Shots

_SHOWN = 10  # different failures or warnings
_COSTS = "Shots in all", "Two-qubit gates"


def show_shots(shots: Shots) -> str:
    return f"{shots:,}" if isinstance(shots, int) else str(shots)


def target_words(metric: Metric, target: float | None) -> str:
    if target is None:
        return f"within {TOLERANCE:.0%} of classical"
    return f"{target:g} or {'more' if metric.sign > 0 else 'less'}"


def print_curves(
    curves: Sequence[Curve],
    cells: Sequence[Cell],
    metric: Metric,
    target: float | None,
    by: Measure,
) -> None:
    seeds = len({cell.parts.seed for cell in cells})
    for number, (name, group) in enumerate(groupby(curves, lambda curve: curve.data)):
        own = list(group)
        studies = [cell.study for cell in cells if cell.data == name]
        rows, features = studies[0].data.features.shape
        shape = f"{rows:,} rows, {features} features, {_what_ran(studies)}"
        repeats = f"{seeds} seeds" if seeds > 1 else "one seed, which gives no interval"
        click.echo("\n" * bool(number) + f"{plain(name)}: {shape}, {repeats}\n")
        header = ["Method", "Budget", metric.title, "95% interval", "Classical", *_COSTS, "Qubits"]
        print_table(header, (row for curve in own for row in _rows(curve, metric)))
        if metric.name == "silhouette" and rows > SILHOUETTE_ROWS:
            click.echo(f"The silhouette is that of a sample of {SILHOUETTE_ROWS:,} rows.")
        if any(point.shots != "exact" for point in own[0].points):
            goal = f"{metric.name} {target_words(metric, target)}"
            click.echo(f"\nWhat one run takes for {goal}, fewest {by} first:\n")
            header = ["Method", *_COSTS, "Budget needed", "With 95% confidence"]
            print_table(header, map(_answer, ranked(own, by)))


def _what_ran(studies: Sequence[Study]) -> str:
    words = " and ".join(dict.fromkeys(plain(study.algorithm.title) for study in studies))
    if folds := getattr(studies[0], "folds", None):
        words += f" in {folds} folds"
    ks = sorted({study.k for study in studies if study.k is not None})
    return f"{words}, k = {' or '.join(map(str, ks))}" if ks else words


def _rows(curve: Curve, metric: Metric) -> Iterator[list[object]]:
    for number, point in enumerate(curve.points):
        start: list[object] = ["" if number else curve.method, show_shots(point.shots)]
        if point.mean is None or point.classical is None:
            yield [*start, "failed", None, None, None, None, None]
            continue
        mean = metric.show(point.mean)
        if point.failed:
            mean = f"({point.failed} failed) {mean}"
        interval = None
        if point.low is not None and point.high is not None:
            interval = f"{metric.show(point.low)} to {metric.show(point.high)}"
        yield [*start, mean, interval, metric.show(point.classical), *_costs(point), point.qubits]


def _costs(point: Point) -> list[object]:
    shots = _count(point.spent("shots"))
    return [f"{shots} samples" if point.classical_samples else shots, _count(point.spent("gates"))]


def _count(number: float | None) -> str:
    if number is None:
        return "unknown"
    return f"{number:,.0f}" if number < 1e10 else f"{number:.2e}"


def _answer(curve: Curve) -> list[object]:
    point = curve.meeting(confident=False)
    if point is None:
        last = [point for point in curve.points if point.shots != "exact"][-1]
        unmet = f"{'failed at' if last.failed else 'not by'} {show_shots(last.shots)}"
        return [curve.method, None, None, unmet, unmet]
    sure = curve.needed(confident=True)
    budgets = show_shots(point.shots), show_shots(sure) if sure else "needs more seeds"
    return [curve.method, *_costs(point), *budgets]


def problems(
    cells: Sequence[Cell], results: Mapping[str, Result], failures: Mapping[str, str]
) -> Iterator[str]:
    """A line for each different warning and failure, with the first cell that had it."""
    finished = [cell for cell in cells if cell.key in results]
    warned = [(text, cell) for cell in finished for text in results[cell.key].warnings]
    failed = [(failures[cell.key], cell) for cell in cells if cell.key in failures]
    for level, said in ("", warned), ("failed: ", failed):
        kinds = [re.sub(r"\d+", "0", text) for text, _ in said]  # alike but for their numbers
        counts = Counter(kinds)
        for kind, count in list(counts.items())[:_SHOWN]:
            text, cell = said[kinds.index(kind)]
            place = f"{cell.data}, {cell.method}, shots {cell.parts.shots}, seed {cell.parts.seed}"
            more = f" (and {count - 1:,} more like it)" * (count > 1)
            yield plain(f"{level}{place}: {text}{more}")
        if len(counts) > _SHOWN:
            yield f"{level}and {len(counts) - _SHOWN:,} other messages, which --json lists"


def save_table(path: str, curves: Sequence[Curve], metric: Metric) -> None:
    rows = (
        [curve.data, curve.method, metric.name, *attrs.astuple(point)]
        for curve in curves
        for point in curve.points
    )
    write_table(path, ["data", "method", "metric", *attrs.fields_dict(Point)], rows)


def document(
    curves: Sequence[Curve],
    cells: Sequence[Cell],
    results: Mapping[str, Result],
    failures: Mapping[str, str],
    metric: Metric,
    by: Measure,
) -> dict[str, Any]:
    samples = {(cell.data, cell.method): cell for cell in cells}
    return {
        "format": FORMAT,
        "task": metric.task,
        "metric": metric.name,
        "by": by,
        "ranking": {
            data: [curve.method for curve in ranked(own, by) if curve.meeting(confident=False)]
            for data, own in groupby(curves, lambda curve: curve.data)
        },
        "curves": [_curve(curve, samples[curve.data, curve.method]) for curve in curves],
        "cells": [
            {
                "data": cell.data,
                "method": cell.method,
                "shots": cell.parts.shots,
                "seed": cell.parts.seed,
                "key": cell.key,
                "result": attrs.asdict(results[cell.key]) if cell.key in results else None,
                "error": failures.get(cell.key),
            }
            for cell in cells
        ],
    }


def _curve(curve: Curve, cell: Cell) -> dict[str, Any]:
    identity = method_identity(cell.study, cell.parts)
    return {
        "data": curve.data,
        "method": curve.method,
        **{key: identity[key] for key in ("settings", "components")},
        "shots_needed": curve.needed(confident=False),
        "shots_needed_confident": curve.needed(confident=True),
        "points": [attrs.asdict(point) for point in curve.points],
    }
