"""The two reproductions' plots, and the option that asks for one."""

import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

import qk_lab
from qkcore import InputError

_KINDS = ("png", "svg", "pdf")


def _checked(context: click.Context, option: click.Parameter, path: str | None) -> str | None:
    if path is not None and _kind(path) not in _KINDS:
        raise InputError(f"--plot takes a .png, .svg or .pdf file, not {path!r}")
    return path


def check_plot(path: str | None, series: qk_lab.Series, source: str | None = None) -> None:
    """Refuse a plot that cannot be written, or that would replace a file which the run reads."""
    if path is not None:
        qk_lab.check_output(path, Path(source) if source else None, *series.parts.input_files())


plot_option = click.option(
    "--plot",
    "path",
    metavar="FILE",
    callback=_checked,
    help="Draw the curves as .png, .svg or .pdf.",
)


def plot_scaling(results: Sequence[dict[str, Any]], path: str) -> None:
    """Error against preparations, on logarithmic axes."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.4, 4), layout="constrained")
    axes = figure.subplots()
    for result, marker in zip(results, "os^v", strict=False):
        label = f"{result['distance']}, slope {result['slope']:.2f}".replace(" -", " −")
        line = "-" if result["theory"] else ":"
        axes.loglog(result["preparations"], result["error"], marker + line, label=label)
    axes.set(xlabel="Preparations for each pair", ylabel="Root-mean-square error in d²")
    axes.grid(alpha=0.3)
    axes.legend(frameon=False, loc="lower left", fontsize="small")
    _save(figure, path)


def plot_accuracy(tasks: Sequence[dict[str, Any]], path: str) -> None:
    """The paper's Figure 1 for each data set: accuracy by iteration, with a curve for each δ."""
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator, PercentFormatter

    figure = Figure(figsize=(1.4 + 5 * len(tasks), 4), layout="constrained")
    for axes, task in zip(figure.subplots(1, len(tasks), squeeze=False)[0], tasks, strict=True):
        for result in task["results"]:
            curve = result["accuracy_by_iteration"]
            label = f"δ = {result['delta']:.3g}" if result["delta"] else "k-means"
            style = {} if result["delta"] else {"color": "black", "linestyle": "--", "zorder": 3}
            axes.plot(curve, marker=".", label=label, **style)
        axes.set_title(qk_lab.plain(task["data"]), parse_math=False)
        axes.set(xlabel="Iteration", ylabel="Accuracy on the training rows", ylim=(0, 1.03))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        axes.grid(alpha=0.3)
        axes.legend(frameon=False, fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
    _save(figure, path)


def _kind(path: str) -> str:
    return Path(path).suffix.lower().removeprefix(".")


def _save(figure: Any, path: str) -> None:
    figure.savefig(file := io.BytesIO(), format=_kind(path), dpi=110)
    qk_lab.write_atomically(path, file.getvalue())
