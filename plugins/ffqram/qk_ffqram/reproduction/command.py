"""`qk reproduce poggiali`."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import click

from qk_ffqram.reproduction import published
from qk_lab import (
    Figure,
    FigureTable,
    Series,
    json_option,
    part_option,
    print_notices,
    print_result,
    series_options,
    track,
)
from qkcore import InputError, QkError, create

_TITLES = {
    "table1": "Table 1: q1:1-k-means on the generated sets",
    "table2": "Table 2: q1:k-k-means on the generated sets",
    "table3": "Table 3: qM:k-k-means on 150 rows of each generated set",
    "table4": "Table 4: pairs of rows against k-means, % (published as tp, fp, fn, tn)",
    "table5": "Table 5: iris and wine",
    "table6": "Table 6: circuit sizes (published: high level, then transpiled)",
    "elbow": "Figure 8: SSE by the number of clusters (published: an elbow at 3)",
    "postselection": "Figure 6: shots kept by post-selection, %",
}
_WITH_DELTA = {"table1", "table2", "table5"}


class _Row(NamedTuple):
    data: str
    method: str
    scores: dict[str, Figure]


@click.command("poggiali")
@part_option(_TITLES)
@click.option(
    "--set",
    "sets",
    type=click.Choice(list(published.K_MEANS)),
    multiple=True,
    help="Only this data set's rows; may be repeated.",
)
@series_options(10)
@json_option
def poggiali_command(
    parts: list[str], sets: tuple[str, ...], series: Series, as_json: bool
) -> None:
    """Poggiali et al.'s hybrid k-means: Tables 1 to 6, the elbow and post-selection."""
    from qk_ffqram.reproduction.experiments import Plan
    from qk_ffqram.reproduction.runs import Bench

    with_delta = not _WITH_DELTA.isdisjoint(parts) and _delta_is_installed()
    results: dict[str, list[_Row]] = {}
    with series.session("poggiali", parts, sets) as series:
        bench = Bench(series.executor)
        plan = Plan(bench, sets, with_delta)
        lines = [(part, line) for part in parts for line in plan.lines(part)]
        if not lines:
            raise InputError(f"{', '.join(parts)} has no rows for {', '.join(sets)}")
        for part, line in track(lines, "Poggiali et al."):
            row = _Row(line.data, line.method, line.figures(series.seeds))
            results.setdefault(part, []).append(row)

    tables = {part: list(map(_as_json, rows)) for part, rows in results.items()}
    document = series.document(bench.cost) | {"tables": tables}
    shown = [_table(part, rows) for part, rows in results.items()]
    print_result(document, as_json, lambda: series.show(shown, bench.cost))


def _delta_is_installed() -> bool:
    try:
        create("min_finder", "delta")
    except QkError as error:
        print_notices([f"the δ-k-means rows are left out: {error}"])
        return False
    return True


def _as_json(row: _Row) -> dict[str, Any]:
    scores = {
        name: {
            "mean": figure.mean,
            "std": figure.std,
            "min": figure.low,
            "max": figure.high,
            "published": figure.published,
        }
        for name, figure in row.scores.items()
    }
    return {"data": row.data, "method": row.method, "scores": scores}


def _table(part: str, rows: Sequence[_Row]) -> FigureTable:
    names = [name for name in rows[0].scores if name != "similarity_after_update"]
    return FigureTable(
        _TITLES[part],
        ["", *(name.replace("_", " ") for name in names)],
        [[f"{row.data}: {row.method}", *(row.scores[name] for name in names)] for row in rows],
    )
