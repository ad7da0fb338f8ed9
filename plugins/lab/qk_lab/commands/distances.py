"""`qk distances`."""

import os
from itertools import islice
from typing import Any

import attrs
import click
import numpy as np

import qkcore
from qk_lab.commands.options import columns_option, scale_option
from qk_lab.commands.part_options import dry_run_option, json_option, part_options_without
from qk_lab.output.forecasts import print_dry_run
from qk_lab.output.progress import ProgressBar
from qk_lab.output.results import print_result
from qk_lab.output.terminal import cost_line, print_notices, print_table
from qk_lab.runs.limits import check_limit
from qk_lab.runs.parts import Parts
from qk_lab.runs.scaling import Scale, check_scalable, scaler
from qk_tables import Dataset, Reading, load, plain, reading_options
from qkcore import Floats, InputError

_SHOWN = 20  # pairs in the table


# Unknown options pass as arguments, so that a row may start with a minus sign.
@click.command("distances", context_settings={"ignore_unknown_options": True})
@click.argument("sides", metavar="A B", nargs=-1)
@click.option("--label", metavar="COL", help="A column of classes, to leave out.")
@columns_option
@scale_option("none")
@part_options_without("min_finder")
@dry_run_option
@json_option
@reading_options
def distances_command(
    sides: tuple[str, ...],
    label: str | None,
    columns: list[str] | None,
    scale: Scale | None,
    reading: Reading,
    parts: Parts,
    dry_run: bool,
    as_json: bool,
) -> None:
    """Estimate the squared distance from each row of A to each row of B.

    Each is a file, - for standard input, a built-in data set, a row such as 0.1,0.2, or rows such
    as '0.1,0.2;0.3,0.4'. Estimates are shown with their standard errors and the true values.
    """
    for side in sides:
        if side.startswith("--"):
            raise click.NoSuchOption(side)
    if len(sides) != 2:
        raise InputError(f"give two tables or rows, as in 0.1,0.2 0.3,0.4, not {len(sides)}")
    scale = scale or parts.pipeline().settings.get("scale", "none")
    read = {
        side: _typed_rows(side) or load(side, label=label, columns=columns, reading=reading)
        for side in dict.fromkeys(sides)  # standard input can be read only once
    }
    print_notices(note for it in read.values() if isinstance(it, Dataset) for note in it.notices)
    for table in (it for it in read.values() if isinstance(it, Dataset)):
        check_scalable(table, scale)
    queries, references = _aligned(read[sides[0]], read[sides[1]])
    if scale != "none":
        both = scaler(scale).fit_transform(np.concatenate([queries, references]))
        queries, references = np.split(both, [len(queries)])

    def measure(parts: Parts) -> tuple[qkcore.Pipeline, qkcore.Distances]:
        pipeline = parts.pipeline()
        return pipeline, pipeline.distances(queries, references, parts.shots)

    if dry_run:
        print_dry_run(parts, measure, as_json)
        return
    with parts.session("distances", queries, references) as parts:
        check_limit(parts, measure)
        with ProgressBar("distances") as bar:
            pipeline, found = measure(attrs.evolve(parts, listeners=[bar]))
    document: dict[str, Any] = parts.document(pipeline.cost) | {
        "scale": scale,
        "metric": pipeline.metric,
        "squared": found.squared,
        "stderr": found.stderr,
        "true_squared": _true_squared(pipeline, queries, references),
    }
    del document["components"]["min_finder"]
    print_result(document, as_json, lambda: _summarise(document, pipeline.cost))


def _typed_rows(text: str) -> list[list[float]] | None:
    """The rows that `text` spells out, or None if it names a table."""
    cells = [row.split(",") for row in text.split(";") if row.strip()]
    if os.path.lexists(text) or not cells or _number(cells[0][0]) is None:
        return None
    rows = []
    for row in cells:
        values = [value for cell in row if (value := _number(cell)) is not None]
        if len(values) < len(row) or not np.isfinite(values).all():
            raise InputError(f"{text!r} is neither a file nor rows of finite numbers")
        if len(row) != len(cells[0]):
            raise InputError(f"the rows of {text!r} differ in length")
        rows.append(values)
    return rows


def _number(cell: str) -> float | None:
    try:
        return float(cell.replace("−", "-"))
    except ValueError:
        return None


def _aligned(*sides: Dataset | list[list[float]]) -> tuple[Floats, Floats]:
    """Both sides' features, matched by name where two tables have the same names."""
    a, b = (side.features if isinstance(side, Dataset) else np.array(side) for side in sides)
    if a.shape[1] != b.shape[1]:
        raise InputError(f"widths differ: A has {a.shape[1]} features and B has {b.shape[1]}")
    names = [side.columns for side in sides if isinstance(side, Dataset)]
    if len(names) == 2 and set(names[0]) == set(names[1]):
        return a, b[:, [names[1].index(name) for name in names[0]]]
    if len(names) == 2:
        print_notices(["the tables name their columns differently, so they are matched in order"])
    return a, b


def _true_squared(pipeline: qkcore.Pipeline, queries: Floats, references: Floats) -> Floats:
    """NumPy's Euclidean distances; for another metric, the ideal simulator's exact ones."""
    if pipeline.metric == "euclidean":
        squared = np.zeros((len(queries), len(references)))
        for mine, theirs in zip(queries.T, references.T, strict=True):
            squared += (mine[:, None] - theirs) ** 2
        return squared
    estimators = [pipeline.distance, *qkcore.installed("distance")]
    alike = (each for each in estimators if each.metric == pipeline.distance.metric)
    usable = (each for each in alike if not each.refusal(pipeline.encoder))
    finest = min(usable, key=lambda each: each.resolution)
    ideal = qkcore.Pipeline(pipeline.encoder, finest, "argmin", "numpy", seed=0)
    return ideal.distances(queries, references, "exact").squared


def _summarise(document: dict[str, Any], cost: qkcore.Cost) -> None:
    squared, stderr, truth = (document[key] for key in ("squared", "stderr", "true_squared"))
    names = {kind: part["name"] for kind, part in document["components"].items()}
    scaled = "" if document["scale"] == "none" else f", after {document['scale']} scaling"
    click.echo(f"Squared distances, {document['metric']} metric{scaled}")
    executor = plain(document["noisy_executor"] or names["executor"])
    method = f"{names['encoder']} + {names['distance']} on {executor}"
    click.echo(f"Method: {method}, seed {document['seed']}\n")
    rows = [
        [a + 1, b + 1, f"{squared[a, b]:.5g}", f"{stderr[a, b]:.2g}", f"{truth[a, b]:.5g}"]
        for a, b in islice(np.ndindex(squared.shape), _SHOWN)
    ]
    print_table(["row of A", "row of B", "estimate", "± stderr", "true"], rows)
    if squared.size > _SHOWN:
        click.echo(f"These are the first {_SHOWN} of {squared.size:,} pairs; --json has all.")
    errors = abs(squared - truth)
    covered = np.count_nonzero(errors <= 2 * stderr + 1e-9 * truth.max())
    click.echo(f"\nWithin two standard errors: {covered:,} of {errors.size:,}")
    click.echo(f"Largest error: {errors.max():.2g}")
    click.echo(cost_line(cost))
