"""`qk compare`."""

import os
import warnings
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

import attrs
import click

import qkcore
from qk_compare.legacy import CORRECTED_SINCE
from qk_compare.metrics import METRICS, Measure, Metric, choose_metric
from qk_lab import (
    FORMAT,
    Forecast,
    Outputs,
    Parts,
    Scale,
    columns_option,
    describe,
    dry_run_option,
    json_option,
    parse_shots,
    pca_option,
    print_forecast,
    print_notices,
    track,
)
from qk_learn import Task
from qk_tables import Dataset, Reading, load, plain, reading_options
from qkcore import InputError, QkError, QkWarning, Shots

if TYPE_CHECKING:
    from qk_compare.grid import Cell
    from qk_compare.gridfile import GridFile, Source
    from qk_compare.methods import Method
    from qk_compare.store import Result, Store

_MOST_SHOTS = 10**12
_SEED = click.IntRange(0, 2**32 - 1)
_OF_AN_ALGORITHM = ("k", "init", "n_init", "max_iter", "tol")
_OF_FOLDS = ("folds", "fold_seed")


def _read_grid(context: click.Context, option: click.Parameter, name: str | None) -> "GridFile":
    from qk_compare.gridfile import read_grid

    return read_grid(context, option, name)


def _budgets(context: click.Context, option: click.Parameter, texts: Sequence[str]) -> list[Shots]:
    """Each budget once, rising, with "exact" last."""
    numbers: set[int] = set()
    exact: list[Shots] = []
    for text in texts:
        match [parse_shots(end) for end in text.split("..", 1)]:
            case ["exact"]:
                exact = ["exact"]
            case [int(shots)] if 1 <= shots <= _MOST_SHOTS:
                numbers.add(shots)
            case [int(low), int(high)] if 1 <= low <= high <= _MOST_SHOTS:
                doublings = range((high // low).bit_length())
                numbers |= {high, *(low * 2**doubling for doubling in doublings)}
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
    callback=_read_grid,
    help="Take data, methods and options from a file; those given here override it.",
)
@click.option(
    "--task",
    type=click.Choice(get_args(Task)),
    help="What to do with the data.  [default: the algorithm's task, or cluster]",
)
@click.option(
    "-k", type=int, help="Clusters [default: one a class, or 3], or neighbours [default: 5]."
)
@click.option("--label", metavar="COL", help="The column of classes, or of numbers to predict.")
@columns_option
@click.option(
    "--scale",
    type=click.Choice(get_args(Scale)),
    help="How each feature is scaled.  [default: the preset's, or as cluster and classify]",
)
@pca_option
@_axis("--algorithm", "What to run.")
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
    help="The quality to show.  [default: agreement, accuracy or r2]",
)
@click.option(
    "--target", type=float, help="The quality to find shots for.  [default: 1% from classical]"
)
@click.option(
    "--by",
    type=click.Choice(get_args(Measure)),
    help="Rank and plot by a whole run's shots, or its two-qubit gates.  "
    "[default: gates, or shots if some method has no gates to count]",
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
@click.option("--out", metavar="FILE.csv|tsv|xlsx", help="Write the table.")
@click.option("--plot", metavar="FILE.png|svg", help="Draw quality against cost.")
@reading_options
def compare_command(
    sources: tuple[str, ...], grid: "GridFile", task: Task | None, as_json: bool, **options: Any
) -> None:
    """Find which method works on DATA, and at what cost.

    Runs every combination of the data sets, algorithms, presets, components, shots and seeds; by
    default, each installed encoder. Finished cells are stored, so a second run does only what is
    missing.
    """
    from qk_compare.grid import grid_cells, look_up
    from qk_compare.gridfile import Source
    from qk_compare.methods import Method, one_for_each_encoder, runnable
    from qk_compare.running import cell_executor, pending, run_cells
    from qk_compare.store import Result, Store

    asked = _asked_methods(grid, options)
    task = task or _task_of(asked)
    metric = choose_metric(options["metric"], task, options["target"])
    _check_flags(task, asked or [Method()], options)
    methods, notices = runnable(asked or one_for_each_encoder())
    print_notices(notices)
    seeds = _seeds(options["seed"], options["seeds"])
    executor = Parts(executor=options["executor"]).pipeline().executor
    wanted = [Source(name) for name in sources] or grid.data
    datasets = _datasets(wanted, options, task, metric)
    store = Store(Path(options["store"]))
    outputs = Outputs(as_json=as_json, out=options["out"], plot=options["plot"], report=None)
    inputs = [grid.path, *(data.path for data in datasets), *executor.input_files()]
    inputs += [path for method in methods for path in method.input_files(task)]
    _check_outputs(outputs, store, inputs)

    settings = {name: options[name] for name in ("scale", "pca", *_OF_FOLDS, *_OF_AN_ALGORITHM)}
    tables = [
        (data, settings | {"k": source.options.get("k", options["k"])})
        for source, data in zip(wanted, datasets, strict=True)
    ]
    inner = cell_executor(executor, options["jobs"])
    cells = grid_cells(task, tables, methods, options["shots"], seeds, inner)
    cells, results = look_up(cells, store)
    todo = pending(cells, results)
    _print_progress(cells, len(todo), results, store)
    if options["dry_run"]:
        _print_dry_run(todo, as_json)
        return

    spent = sum(result.qpu_seconds for result in results.values())
    outcomes = run_cells(todo, store, executor, options["jobs"], spent) if todo else {}
    results |= {key: found for key, found in outcomes.items() if isinstance(found, Result)}
    failures = {key: found for key, found in outcomes.items() if isinstance(found, str)}
    _deliver(outputs, cells, results, failures, metric, options["target"], options["by"])
    if failures:
        count = f"{len(failures):,} of {len(failures) + len(results):,}"
        raise QkError(f"{count} cells failed; the next run tries them again")


def _print_progress(
    cells: Sequence["Cell"], to_run: int, results: Mapping[str, "Result"], store: "Store"
) -> None:
    found = f"cells to run: {to_run:,}; found in {store.folder}: {len(results):,}"
    print_notices([plain(found)])
    earlier = {cell.key: cell.stored_by for cell in cells if cell.stored_by in CORRECTED_SINCE}
    for release, count in Counter(earlier.values()).items():
        version = str(release).removesuffix(".0")
        unknown = "their gates are unknown and " if version == "0.1" else ""
        warnings.warn(
            f"version {version} ran {count:,} of those found, so {unknown}they lack later "
            "corrections; give another --store to run them again",
            QkWarning,
            stacklevel=1,
        )


def _print_dry_run(cells: Sequence["Cell"], as_json: bool) -> None:
    total = Forecast()
    for cell in track(cells, "Cells"):
        total = total.plus(cell.study.forecast(cell.parts).total)
    print_forecast(total, {"format": FORMAT, "cells": len(cells)} if as_json else None)


def _deliver(
    outputs: Outputs,
    cells: Sequence["Cell"],
    results: Mapping[str, "Result"],
    failures: Mapping[str, str],
    metric: Metric,
    target: float | None,
    by: Measure | None,
) -> None:
    from qk_compare import tables
    from qk_compare.summary import summarise, usual_measure

    curves = summarise(cells, results, metric, target)
    by = by or usual_measure(curves)
    for line in tables.problems(cells, results, failures):
        warnings.warn(line, QkWarning, stacklevel=1)

    def write_plot(path: str) -> None:
        from qk_compare.plot import save_plot

        save_plot(path, curves, metric, target, by)

    outputs.write_and_print(
        tables.document(curves, cells, results, failures, metric, by),
        lambda: tables.print_curves(curves, cells, metric, target, by),
        [
            (outputs.out, lambda path: tables.save_table(path, curves, metric)),
            (outputs.plot, write_plot),
        ],
    )


def _asked_methods(grid: "GridFile", options: Mapping[str, Any]) -> list["Method"]:
    """The combinations of the options, after the file's own methods unless those are overridden."""
    from qk_compare.methods import KINDS, combinations

    context = click.get_current_context()
    typed = click.core.ParameterSource.COMMANDLINE in map(context.get_parameter_source, KINDS)
    from_file = () if typed else grid.methods
    return [*from_file, *combinations({kind: options[kind] for kind in KINDS})]


def _task_of(methods: Sequence["Method"]) -> Task:
    spec = next((method.algorithm for method in methods if method.algorithm), None)
    task: Task = "cluster" if spec is None else qkcore.create("algorithm", spec).task
    return task


def _check_flags(task: Task, methods: Sequence["Method"], options: Mapping[str, Any]) -> None:
    """Refuse a flag that would change no cell."""
    algorithms = [method.configured(task, {}) for method in methods]
    taken = {name for algorithm in algorithms for name in describe(algorithm)["options"]}
    if task != "cluster":
        taken.update(_OF_FOLDS)
    given = [name for name in (*_OF_AN_ALGORITHM, *_OF_FOLDS) if options[name] is not None]
    given += ["update" for method in methods if method.update]
    for name in (name for name in given if name not in taken):
        flag = "-k" if name == "k" else f"--{name.replace('_', '-')}"
        if name in _OF_FOLDS:
            raise InputError(f"{flag} needs --task classify or regress")
        if any(method.algorithm for method in methods):
            raise InputError(f"{flag} is an option of none of these algorithms")
        raise InputError(f"{flag} needs --task cluster")


def _seeds(first: int, count: int) -> range:
    if first + count > 2**32:
        raise InputError(f"the last seed, {first + count - 1}, must be below 2^32")
    return range(first, first + count)


def _datasets(
    sources: Sequence["Source"], options: Mapping[str, Any], task: Task, metric: Metric
) -> list[Dataset]:
    """Each source's data, under a name that tells it from the others."""
    if not sources:
        raise InputError("name the DATA to compare on, such as iris, or give --grid FILE.toml")
    found = []
    expect: Any = None
    if task == "regress":
        expect = "numbers"
    elif task == "classify" or metric.name == "v_measure":
        expect = "classes"
    for source in sources:
        if source.name.lower().endswith(".toml"):
            raise InputError(f"{source.name} is not a table; give it as --grid {source.name}")
        own = {**options, **source.options}
        flags = {name: own[name] for name in attrs.fields_dict(Reading) if name in own}
        reading = attrs.evolve(options["reading"], **flags)
        data = load(
            source.name, label=own["label"], columns=own["columns"], reading=reading, expect=expect
        )
        print_notices(f"{plain(data.name)}: {notice}" for notice in data.notices)
        found.append(data)
    names = Counter(data.name for data in found)
    seen = Counter[str]()
    for at, data in enumerate(found):
        if names[data.name] > 1:
            seen[data.name] += 1
            found[at] = attrs.evolve(data, name=f"{data.name} #{seen[data.name]}")
    return found


def _check_outputs(outputs: Outputs, store: "Store", inputs: Sequence[Path | None]) -> None:
    outputs.check(*inputs)
    folder = Path(os.path.realpath(store.folder))
    for path in filter(None, (outputs.out, outputs.plot)):
        target = Path(os.path.realpath(path))
        if target.parent == folder or folder.is_relative_to(target):
            raise InputError(f"cannot write {path}: the store {store.folder} needs that place")
