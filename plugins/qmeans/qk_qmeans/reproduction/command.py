"""`qk reproduce kerenidis` and `qk reproduce scaling`."""

from typing import TYPE_CHECKING, Any

import attrs
import click

import qk_lab
from qk_lab import Figure, FigureTable, Reading, Scale
from qk_qmeans.presets import DeltaKMeans, Kerenidis
from qk_qmeans.reproduction.plots import check_plot, plot_accuracy, plot_option, plot_scaling
from qk_qmeans.reproduction.published import CLAIM, MNIST
from qk_qmeans.reproduction.scaling import CURVES, measure
from qkcore import Cost, InputError

if TYPE_CHECKING:
    from qk_qmeans.reproduction.experiments import Task

_PARTS = ("gaussian", "digits", "circuits")
_SHOWN_ITERATIONS = (0, 1, 2, 3, 5, 10, 20)
_PROMISES = {
    "agreement": ("Agreement, %", None),
    "labels_within_delta": ("Labels within δ of the best, %", "nearly all"),
    "centroids_within_half_delta": ("Centroids within δ/2 of the mean, %", "nearly all"),
}


@click.command("kerenidis", context_settings={"show_default": True})
@click.argument("source", metavar="[DATA]", required=False)
@click.option("--part", "parts", type=click.Choice(_PARTS), multiple=True, help="Only this part.")
@click.option(
    "--delta",
    "deltas",
    type=float,
    multiple=True,
    help="A δ to run; may be repeated.  [default: η/20 to η/3, or less; for circuits, 0.5]",
)
@click.option("--label", metavar="COL", help="DATA's column of classes.")
@click.option("-k", type=click.IntRange(1), help="DATA's clusters.  [default: its classes]")
@click.option("--pca", type=click.IntRange(1), metavar="N", help="Keep N components of DATA.")
@plot_option
@qk_lab.columns_option
@qk_lab.scale_option("standard")
@qk_lab.series_options(5)
@qk_lab.json_option
@qk_lab.reading_options
def kerenidis_command(
    source: str | None,
    parts: tuple[str, ...],
    deltas: tuple[float, ...],
    path: str | None,
    series: qk_lab.Series,
    as_json: bool,
    reading: Reading,
    **of_data: Any,
) -> None:
    """Kerenidis et al.'s accuracy against δ, and q-means as circuits on iris.

    With DATA, the accuracy experiment runs on that in place of the built-in parts.
    """
    if source is None and (stray := [name for name, value in of_data.items() if value]):
        raise InputError(f"the option {stray[0]} describes DATA, and none was given")
    chosen = dict.fromkeys(parts or (_PARTS if source is None else ()))
    if path is not None and source is None and set(chosen) == {"circuits"}:
        raise InputError("--plot draws the accuracy by iteration, which the part circuits lacks")
    check_plot(path, series, source)
    for delta in deltas:  # bad values are refused before any work
        DeltaKMeans(delta)
    presets = [Kerenidis(delta) for delta in deltas or (0.5,) if delta and "circuits" in chosen]

    from qk_qmeans.reproduction.experiments import Task, by_score, circuits_run

    tasks = [] if source is None else [_own_task(source, reading, **of_data)]
    tasks += [Task.built_in(name) for name in chosen if name != "circuits"]
    circuits, cost = [], Cost()
    with series.session("kerenidis", presets) as series:
        accuracy = [_accuracy(task, deltas, series.seeds) for task in tasks]
        for preset in presets:
            seeds = qk_lab.track(series.seeds, "circuits")
            runs = [circuits_run(preset.delta, series.executor, seed) for seed in seeds]
            scores, costs = zip(*runs, strict=True)
            circuits.append({"delta": preset.delta, **by_score(scores)})
            cost = sum(costs, cost)
    document = series.document(cost) | {"accuracy": accuracy, "circuits": circuits}
    tables = [table(each) for each in accuracy for table in (_accuracy_table, _iterations_table)]
    tables += map(_circuits_table, circuits)
    try:
        if path is not None:
            plot_accuracy(accuracy, path)
    finally:  # Neither output may cost the other.
        qk_lab.print_result(document, as_json, lambda: series.show(tables, cost))


def _own_task(
    source: str,
    reading: Reading,
    label: str | None,
    columns: list[str] | None,
    scale: Scale | None,
    k: int | None,
    pca: int | None,
) -> "Task":
    from qk_qmeans.reproduction.experiments import Task

    data = qk_lab.load(source, label=label, columns=columns, reading=reading)
    qk_lab.print_notices(data.notices)
    if data.labels is None:
        raise InputError("accuracy needs the column of classes; name it with --label")
    rows = qk_lab.scaled_features(data, scale or "standard")
    return Task.of(data.name, rows, data.labels, k, pca)


def _accuracy(task: "Task", deltas: tuple[float, ...], seeds: list[int]) -> dict[str, Any]:
    from qk_qmeans.reproduction.experiments import accuracy_runs

    every = qk_lab.track(task.deltas(deltas), qk_lab.plain(task.name))
    like_mnist = task.name == "digits" and task.rows.shape[1] == 40
    return {
        "data": task.name,
        "rows": len(task.rows),
        "features": task.rows.shape[1],
        "k": task.k,
        **{name: attrs.asdict(task.spectrum)[name] for name in MNIST},
        "published_for_mnist": MNIST if like_mnist else None,
        "results": [accuracy_runs(task, delta, seeds) for delta in every],
    }


def _percent(shares: list[float], claim: str | None = None) -> Figure:
    return Figure([100 * share for share in shares], claim, ".1f")


def _delta(result: dict[str, Any]) -> str:
    return f"{result['delta']:.3g}" if result["delta"] else "0 (k-means)"


def _accuracy_table(found: dict[str, Any]) -> FigureTable:
    shape = f"{found['rows']:,} rows, {found['features']} features, k = {found['k']}"
    notes = [
        f"{whose}: η = {of['eta']:.3g}, mean squared norm {of['mean_squared_norm']:.3g}, "
        f"κ = {of['kappa']:.3g}"
        for whose, of in [("Ours", found), ("Published, for MNIST", found["published_for_mnist"])]
        if of
    ]
    lines = [
        [
            _delta(each),
            f"{found['eta'] / each['delta']:.3g}" if each["delta"] else None,
            *(_percent(each[score]) for score in ("accuracy", "held_out_accuracy", "v_measure")),
            Figure(each["iterations"], style=".1f"),
        ]
        for each in found["results"]
    ]
    header = "δ", "η/δ", "accuracy, %", "held out, %", "V-measure, %", "iterations"
    title = f"δ-k-means on {found['data']}: {shape}, least norm 1"
    return FigureTable(title, header, lines, [*notes, CLAIM])


def _iterations_table(found: dict[str, Any]) -> FigureTable:
    lines = []
    for each in found["results"]:
        curve = each["accuracy_by_iteration"]
        shown = (curve[min(iteration, len(curve) - 1)] for iteration in _SHOWN_ITERATIONS)
        lines.append([_delta(each), *(f"{100 * share:.1f}" for share in shown)])
    title = f"Mean accuracy on {found['data']} by iteration, %, as in the paper's Figure 1"
    return FigureTable(title, ["δ", *map(str, _SHOWN_ITERATIONS)], lines)


def _circuits_table(found: dict[str, Any]) -> FigureTable:
    lines = [[text, _percent(found[score], claim)] for score, (text, claim) in _PROMISES.items()]
    millions = [count / 1e6 for count in found["preparations"]]
    lines.append(["Iterations", Figure(found["iterations"], style=".1f")])
    lines.append(["Preparations, millions", Figure(millions, style=".1f")])
    title = f"q-means as circuits on standardised iris: k = 3, δ = {found['delta']:g}"
    return FigureTable(title, ["", "ours (proved)"], lines)


@click.command("scaling", context_settings={"show_default": True})
@click.option("--part", "parts", type=click.Choice(list(CURVES)), multiple=True, help="Only this.")
@plot_option
@qk_lab.series_options(5)
@qk_lab.json_option
def scaling_command(
    parts: tuple[str, ...], path: str | None, series: qk_lab.Series, as_json: bool
) -> None:
    """Error against preparations, with amplitude estimation and without."""
    check_plot(path, series)
    names = list(dict.fromkeys(parts or CURVES))
    with series.session("scaling", names) as series:
        measured = [measure(CURVES[name], series) for name in qk_lab.track(names, "Estimating")]
    results, costs = zip(*measured, strict=True)
    cost = sum(costs, Cost())
    document = series.document(cost) | {"results": results}
    lines = [
        [
            each["distance"],
            Figure(each["slopes"], each["theory"]),
            f"{each['error'][-1]:.2g} at {each['preparations'][-1]:,.0f}",
        ]
        for each in results
    ]
    title = "The slope of log error against log preparations"
    table = FigureTable(title, ["", "slope (theory)", "last error in d²"], lines)
    try:
        if path is not None:
            plot_scaling(results, path)
    finally:  # Neither output may cost the other.
        qk_lab.print_result(document, as_json, lambda: series.show([table], cost))
