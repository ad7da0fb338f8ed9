"""`qk compare`."""

import os
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from pathlib import Path
from typing import Any, get_args

import attrs
import click

from qk_compare.gridfile import GridFile, Source, read_grid
from qk_compare.methods import KINDS, Method, combinations, one_for_each_encoder, runnable
from qk_compare.metrics import METRICS, choose_metric
from qk_compare.store import Result, Store
from qk_lab.commands.options import columns_option
from qk_lab.output.report.outputs import Outputs
from qk_lab.output.terminal import print_json, print_notices, track
from qk_lab.runs.dry_run import Forecast, dry_run_option, forecast, print_forecast
from qk_lab.runs.parts import FORMAT, Parts, json_option, parse_shots
from qk_lab.runs.scaling import Scale
from qk_tables import Dataset, Reading, load, plain, reading_options
from qkcore import InputError, QkError, Shots

_MOST_SHOTS = 10**12
_SEED = click.IntRange(0, 2**32 - 1)
_ONLY_FOR = {
    "cluster": ("init", "n_init", "max_iter", "tol"),
    "classify": ("folds", "fold_seed"),
}


def _budgets(context: click.Context, option: click.Parameter, texts: Sequence[str]) -> list[Shots]:
    """Each budget once, rising, with "exact" last."""
    numbers, exact = set[int](), list[Shots]()
    for text in texts:
        match [parse_shots(end) for end in text.split("..", 1)]:
            case ["exact"]:
                exact = ["exact"]
            case [int(shots)] if 1 <= shots <= _MOST_SHOTS:
                numbers.add(shots)
            case [int(low), int(high)] if 1 <= low <= high <= _MOST_SHOTS:
                numbers |= {high, *(low << step for step in range((high // low).bit_length()))}
            case _:
                span = f"from 1 to {_MOST_SHOTS:,}"
                raise InputError(f"shots must be N or LOW..HIGH, {span}, or exact, not {text!r}")
    return [*sorted(numbers), *exact]


def _axis(flag: str, text: str) -> Callable[[Any], Any]:
    return click.option(flag, multiple=True, metavar="NAME[:OPTIONS]", help=f"{text} Repeatable.")


@click.command("compare")
@click.argument("sources", metavar="DATA...", nargs=-1)
@click.option(
    "--grid",
    metavar="FILE.toml",
    is_eager=True,
    callback=read_grid,
    help="Take data, methods and options from a file; those given here override it.",
)
@click.option(
    "--task",
    type=click.Choice(list(_ONLY_FOR)),
    default="cluster",
    show_default=True,
    help="k-means, or k-NN by cross-validation.",
)
@click.option(
    "-k", type=int, help="Clusters [default: one a class, or 3], or neighbours [default: 5]."
)
@click.option("--label", metavar="COL", help="The column of classes.")
@columns_option
@click.option(
    "--scale",
    type=click.Choice(get_args(Scale)),
    help="How each feature is scaled.  [default: the preset's, or as cluster and classify]",
)
@_axis("--preset", "A paper's choices, or none.")
@_axis("--encoder", "How rows become states.")
@_axis("--distance", "How distances are measured.")
@_axis("--min-finder", "How the nearest are found.")
@_axis("--update", "The centroid update.")
@click.option(
    "--shots",
    multiple=True,
    metavar="N|LOW..HIGH|exact",
    callback=_budgets,
    help="A query row's budget in one step; a range doubles. Repeatable.  "
    "[default: six, from about 1 to 1,024 a reference]",
)
@click.option(
    "--seeds", type=click.IntRange(1), default=5, metavar="N", help="Runs of each.  [default: 5]"
)
@click.option("--seed", type=_SEED, default=0, metavar="N", help="The first seed.  [default: 0]")
@click.option(
    "--metric",
    type=click.Choice(list(METRICS)),
    help="The quality to show.  [default: agreement, or accuracy]",
)
@click.option(
    "--target", type=float, help="The quality to find shots for.  [default: 1% from classical]"
)
@click.option("--init", type=click.Choice(["k-means++", "q-means++", "random"]), help="As cluster.")
@click.option("--n-init", type=click.IntRange(1), metavar="N", help="As cluster.")
@click.option("--max-iter", type=click.IntRange(1), metavar="N", help="As cluster.")
@click.option("--tol", type=click.FloatRange(0), metavar="X", help="As cluster.")
@click.option("--folds", type=int, metavar="N", help="As classify.")
@click.option("--fold-seed", type=_SEED, metavar="N", help="As classify.")
@click.option(
    "--executor",
    metavar="NAME[:OPTIONS]",
    help="What runs the circuits; dask also spreads the cells.  [default: numpy]",
)
@click.option(
    "--jobs", type=click.IntRange(1, 1024), default=1, metavar="N", help="Local processes to use."
)
@click.option(
    "--store",
    metavar="FOLDER",
    default=".qk-compare",
    show_default=True,
    help="Where finished cells are kept.",
)
@dry_run_option
@json_option
@click.option("--out", metavar="FILE.csv", help="Write the table.")
@click.option("--plot", metavar="FILE.png|svg", help="Draw quality against shots.")
@reading_options
def compare_command(
    sources: tuple[str, ...], grid: GridFile, task: str, as_json: bool, **options: Any
) -> None:
    """Find which method works on DATA, and at how many shots.

    Runs every combination of the data sets, presets, components, shots and seeds; by default, each
    installed encoder. Finished cells are stored, so a second run does only what is missing.
    """
    metric = choose_metric(options["metric"], task, target := options["target"])
    methods = _methods(grid, task, options)
    seeds = _seeds(options["seed"], options["seeds"])
    executor = Parts(executor=options["executor"]).pipeline().executor
    wanted = [Source(name) for name in sources] or grid.data
    datasets = _datasets(wanted, options, task == "classify" or metric.name == "v_measure")
    store = Store(Path(options["store"]))
    outputs = Outputs(as_json=as_json, out=options["out"], plot=options["plot"], report=None)
    _check_outputs(outputs, store, [grid.path, *(data.path for data in datasets)])

    from qk_compare import tables
    from qk_compare.grid import grid_cells, task_for
    from qk_compare.running import cell_executor, pending, run_cells
    from qk_compare.summary import summarise

    settings = {name: options[name] for name in ("scale", *_ONLY_FOR[task])}
    tasks = [
        task_for(task, data, settings | {"k": source.options.get("k", options["k"])})
        for source, data in zip(wanted, datasets, strict=True)
    ]
    inner = cell_executor(executor, options["jobs"])
    cells = grid_cells(tasks, methods, options["shots"], seeds, inner)
    results = store.read(cell.key for cell in cells)
    todo = pending(cells, results)
    print_notices(
        [plain(f"cells to run: {len(todo):,}; found in {store.folder}: {len(results):,}")]
    )

    if options["dry_run"]:
        bounds = (forecast(cell.parts, cell.task.rehearse) for cell in track(todo, "Cells"))
        about = {"format": FORMAT, "cells": len(todo)}
        print_forecast(reduce(Forecast.plus, bounds, Forecast()), about if as_json else None)
        return

    spent = sum(result.qpu_seconds for result in results.values())
    outcomes = run_cells(todo, store, executor, options["jobs"], spent) if todo else {}
    results |= {key: found for key, found in outcomes.items() if isinstance(found, Result)}
    failures = {key: found for key, found in outcomes.items() if isinstance(found, str)}

    curves = summarise(cells, results, metric, target)
    try:
        if as_json:
            print_json(tables.document(curves, cells, results, failures, metric))
        else:
            tables.print_curves(curves, cells, metric, target)
    finally:  # a closed pipe must not cost the files
        for line in tables.problems(cells, results, failures):
            click.echo(line, err=True)
        if outputs.out is not None:
            tables.save_csv(outputs.out, curves, metric)
        if outputs.plot is not None:
            from qk_compare.plot import save_plot

            save_plot(outputs.plot, curves, metric, target)
    if failures:
        count = f"{len(failures):,} of {len(failures) + len(results):,}"
        raise QkError(f"{count} cells failed; the next run tries them again")


def _methods(grid: GridFile, task: str, options: Mapping[str, Any]) -> list[Method]:
    """The combinations of the options, after the file's own methods unless those are overridden."""
    context = click.get_current_context()
    typed = click.core.ParameterSource.COMMANDLINE in map(context.get_parameter_source, KINDS)
    asked = [*(() if typed else grid.methods), *combinations({k: options[k] for k in KINDS})]
    for other, names in _ONLY_FOR.items():
        given = [name for name in names if options[name] is not None]
        given += ["update" for method in asked if method.update and other == "cluster"]
        if given and other != task:
            raise InputError(f"--{given[0].replace('_', '-')} needs --task {other}")
    methods, notices = runnable(asked or one_for_each_encoder())
    print_notices(notices)
    return methods


def _seeds(first: int, count: int) -> range:
    if first + count > 2**32:
        raise InputError(f"the last seed, {first + count - 1}, must be below 2^32")
    return range(first, first + count)


def _datasets(
    sources: Sequence[Source], options: Mapping[str, Any], labelled: bool
) -> list[Dataset]:
    """Each source's data, under a name that tells it from the others."""
    if not sources:
        raise InputError("name the DATA to compare on, such as iris, or give --grid FILE.toml")
    found = []
    for source in sources:
        if source.name.lower().endswith(".toml"):
            raise InputError(f"{source.name} is not a table; give it as --grid {source.name}")
        own = {**options, **source.options}
        flags = {name: own[name] for name in attrs.fields_dict(Reading) if name in own}
        reading = attrs.evolve(options["reading"], **flags)
        data = load(source.name, label=own["label"], columns=own["columns"], reading=reading)
        print_notices(f"{plain(data.name)}: {notice}" for notice in data.notices)
        if labelled and data.labels is None:
            raise InputError(f"{data.name}: name the column of classes with --label")
        found.append(data)
    names, seen = Counter(data.name for data in found), Counter[str]()
    for at, data in enumerate(found):
        if names[data.name] > 1:
            seen[data.name] += 1
            found[at] = attrs.evolve(data, name=f"{data.name} #{seen[data.name]}")
    return found


def _check_outputs(outputs: Outputs, store: Store, inputs: Sequence[Path | None]) -> None:
    outputs.check(*(str(path) for path in inputs if path))
    folder = Path(os.path.realpath(store.folder))
    for path in filter(None, (outputs.out, outputs.plot)):
        target = Path(os.path.realpath(path))
        if target.parent == folder or folder.is_relative_to(target):
            raise InputError(f"cannot write {path}: the store {store.folder} needs that place")
