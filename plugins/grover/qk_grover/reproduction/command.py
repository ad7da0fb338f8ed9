"""`qk reproduce lefevre`."""

from itertools import product
from typing import Any

import click

import qk_lab
from qk_lab import Figure, FigureTable, Series
from qkcore import Cost, Runner

_TITLES = {
    "distances": "Swap tests of (0.1, 0.2) against three points, side by side: ones in 4,096 shots",
    "comparator": "The bit-string comparator",
    "search": "The search on the paper's list of 13 values",
    "success": "Random lists whose minimum is found, %",
    "growth": "durr-hoyer on N values: oracle calls until it first holds the minimum, over √N",
    "iris": "QMeans on all of iris, which the paper found infeasible to simulate",
    "untuned": "Agreement with the exact nearest centroid on other data and other k, %",
}
# Journals know a run of every part by these names.
_KEY_OF_ALL = ["distances", "comparator", "search", "success", "growth", "iris"]


@click.command("lefevre")
@qk_lab.part_option(_TITLES)
@qk_lab.series_options(5)
@qk_lab.json_option
def reproduce_command(parts: list[str], series: Series, as_json: bool) -> None:
    """Lefevre's QMeans: the worked examples, the searches' success, and whole data sets."""
    from qk_grover.reproduction.experiments import EXPERIMENTS, Measurement, Trial

    runs: dict[str, list[list[Measurement]]] = {part: [] for part in parts}
    cost = Cost()
    with series.session("lefevre", _KEY_OF_ALL if parts == list(_TITLES) else parts) as series:
        for part, seed in qk_lab.track(list(product(parts, series.seeds)), "Lefevre"):
            trial = Trial(Runner(series.executor, seed, "minimum"))
            runs[part].append(list(EXPERIMENTS[part](trial)))
            cost += trial.cost

    tables = {
        part: {
            same[0].name: Figure([run.ours for run in same], same[0].published, ".4g")
            for same in zip(*runs[part], strict=True)
        }
        for part in parts
    }
    listed = {part: [_as_json(*row) for row in rows.items()] for part, rows in tables.items()}
    document = series.document(cost) | {"tables": listed}
    header = "", "ours (published)"
    shown = [FigureTable(_TITLES[part], header, [*rows.items()]) for part, rows in tables.items()]
    qk_lab.print_result(document, as_json, lambda: series.show(shown, cost))


def _as_json(name: str, figure: Figure) -> dict[str, Any]:
    spread = {"mean": figure.mean, "low": figure.low, "high": figure.high}
    return {"name": name, "published": figure.published, **spread}
