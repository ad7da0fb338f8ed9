"""Quality against cost: a panel for each data set, with the classical line and the target."""

import io
import math
import textwrap
from collections.abc import Callable, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator, StrMethodFormatter

from qk_compare.metrics import Measure, Metric
from qk_compare.summary import Curve, Point
from qk_compare.tables import target_words
from qk_lab import plot_style, write_atomically

_MARKERS = "osD^vPX"  # fewer than the colours, so that the two cycle out of step
_CLASSICAL: dict[str, Any] = {"linestyle": "--", "linewidth": 1.1}
_TARGET: dict[str, Any] = {"linestyle": ":", "linewidth": 1.3}
_RING: dict[str, Any] = {"marker": "o", "markersize": 13, "fillstyle": "none", "linestyle": ""}
_PANEL = 6.4, 4.0  # inches
_MOST_TICKS = 9
_RAISED = str.maketrans("0123456789-", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻")
_COST_TITLES = {"shots": "Shots or classical samples", "gates": "Two-qubit gates"}
_PERFECT = 1e-9  # what rounding may leave of 1 − 1


def save_plot(
    path: str, curves: Sequence[Curve], metric: Metric, target: float | None, by: Measure
) -> None:
    kind, image = Path(path).suffix[1:].lower(), io.BytesIO()
    with plot_style.styled("compare"):
        undated = {"Date": None} if kind == "svg" else None
        figure = _figure(curves, metric, target, by)
        figure.savefig(image, format=kind, dpi=150, metadata=undated)
    write_atomically(path, image.getvalue())


def _figure(curves: Sequence[Curve], metric: Metric, target: float | None, by: Measure) -> Figure:
    styles = {
        method: {
            "color": plot_style.PALETTE[at % len(plot_style.PALETTE)],
            "marker": _MARKERS[at % len(_MARKERS)],
        }
        for at, method in enumerate(dict.fromkeys(curve.method for curve in curves))
    }
    keys = [(_legend_name(method, curves, by), style) for method, style in styles.items()] + [
        ("bars: 95% intervals of the mean", {"linestyle": ""}),
        ("classical", _CLASSICAL | {"color": plot_style.INK}),
        (f"target: {target_words(metric, target)}", _TARGET | {"color": plot_style.INK}),
    ]
    if any(curve.needed(confident=True) for curve in curves):
        keys.append(("meets the target, with 95% confidence", _RING | {"color": plot_style.INK}))
    panels = [list(own) for _, own in groupby(curves, lambda curve: curve.data)]
    columns = min(len(panels), 2)
    rows, lines = math.ceil(len(panels) / columns), sum(text.count("\n") + 1 for text, _ in keys)
    size = _PANEL[0] * columns + 1.2, _PANEL[1] * rows + 0.12 * lines + 0.3
    figure = Figure(figsize=size, layout="constrained")
    for at, own in enumerate(panels, start=1):
        _panel(figure.add_subplot(rows, columns, at), own, styles, metric, by)
    handles, labels = [Line2D([], [], **style) for _, style in keys], [text for text, _ in keys]
    figure.legend(handles, labels, loc="outside lower center", ncols=2, frameon=False, fontsize=9)
    return figure


def _panel(
    axes: Axes, curves: Sequence[Curve], styles: dict[str, Any], metric: Metric, by: Measure
) -> None:
    points = [point for curve in curves for point in curve.points if point.mean is not None]
    place = _cost_axis(axes, points, by)
    for curve in curves:
        _curve(axes, curve, place, metric, styles[curve.method])
    _levels(axes, curves, styles, metric, "classical", _CLASSICAL)
    _levels(axes, curves, styles, metric, "target", _TARGET)
    if metric.near_one:
        levels = (value for it in points for value in (it.mean, it.classical, it.target))
        _shortfall_axis(axes, [_height(level, metric) for level in levels])
        axes.set_ylabel(f"1 − {metric.title} (less is better)")
    else:
        axes.ticklabel_format(axis="y", useOffset=False)
        axes.set_ylabel(metric.title)
    axes.set_title(_wrapped(curves[0].data, 60))
    axes.set_axisbelow(True)
    axes.grid(color="0.93")


def _cost_axis(axes: Axes, points: Sequence[Point], by: Measure) -> Callable[[Point], float]:
    """Lay out decades of cost, between places for no cost and for exact runs; give the places."""
    sampled = [point.spent(by) for point in points if point.shots != "exact"]
    logs = [math.log10(spent) for spent in sampled if spent]
    first = math.floor(min(logs, default=0))
    last = math.ceil(max(logs, default=0))
    decades = range(first, last + 1, math.ceil((last + 1 - first) / _MOST_TICKS)) if logs else ()
    ticks: dict[float, str] = {power: "10" + str(power).translate(_RAISED) for power in decades}
    gap = max(1, last - first) / 6
    if 0 in sampled:
        ticks[first - gap] = "none"
    if any(point.shots == "exact" for point in points):
        ticks[last + gap] = "exact"
    axes.set_xticks(list(ticks), list(ticks.values()))
    axes.set_xlim(min(ticks, default=0) - gap / 3, max([last, *ticks]) + gap / 3)
    axes.set_xlabel(f"{_COST_TITLES[by]} in one whole run")

    def place(point: Point) -> float:
        if point.shots == "exact":
            return last + gap
        spent = point.spent(by)
        if spent is None:
            return math.nan
        return math.log10(spent) if spent else first - gap

    return place


def _shortfall_axis(axes: Axes, heights: Sequence[float]) -> None:
    """A logarithmic axis. If some height is 0, it is linear below the least other's decade."""
    positive = [height for height in heights if height > _PERFECT] or [0.01]
    decade = 10 ** math.floor(math.log10(min(positive)))
    lowest, highest = axes.dataLim.intervaly if heights else (0, 1)
    if lowest < decade / 2:
        axes.set_yscale("symlog", linthresh=decade, linscale=0.4)
        steps = (1, 2, 5) if highest < 100 * decade else (1,)
        powers = range(round(math.log10(decade)), math.ceil(math.log10(max(highest, decade))) + 1)
        axes.set_yticks([0, *(step * 10.0**power for power in powers for step in steps)])
        axes.set_ylim(-decade / 4, 1.3 * max(highest, decade))
    else:
        axes.set_yscale("log")
        wide = highest > 4 * lowest
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)) if wide else MaxNLocator(6))
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axes.yaxis.set_minor_locator(NullLocator())


def _height(score: float | None, metric: Metric) -> float:
    if score is None:
        return math.nan
    return 1 - score if metric.near_one else score


def _curve(
    axes: Axes, curve: Curve, place: Callable[[Point], float], metric: Metric, style: dict[str, Any]
) -> None:
    """A failed budget leaves a gap, and the exact value stands apart."""
    sampled = [point for point in curve.points if point.shots != "exact"]
    exact = [point for point in curve.points if point.shots == "exact"]
    for points in sampled, exact:
        heights = [_height(point.mean, metric) for point in points]
        axes.plot([place(point) for point in points], heights, markersize=4.5, **style)
    for point in curve.points:
        ends = [_height(point.low, metric), _height(point.high, metric)]
        axes.plot([place(point)] * 2, ends, marker="_", color=style["color"], alpha=0.5)
    if sure := curve.meeting(confident=True):
        axes.plot(place(sure), _height(sure.mean, metric), color=style["color"], **_RING)


def _levels(
    axes: Axes,
    curves: Sequence[Curve],
    styles: dict[str, Any],
    metric: Metric,
    name: str,
    line: dict[str, Any],
) -> None:
    """One black line, or one in each method's colour where presets scale or stop differently."""
    fullest = {c.method: max(c.points, key=lambda point: point.seeds) for c in curves}
    levels = {method: getattr(point, name) for method, point in fullest.items() if point.seeds}
    shared = len(set(levels.values())) == 1
    for level, method in {level: method for method, level in reversed(levels.items())}.items():
        color = plot_style.INK if shared else styles[method]["color"]
        axes.axhline(_height(level, metric), color=color, zorder=1, **line)


def _legend_name(method: str, curves: Sequence[Curve], by: Measure) -> str:
    points = [point for curve in curves if curve.method == method for point in curve.points]
    unknown = any(point.seeds and point.spent(by) is None for point in points)
    return _wrapped(method, 44) + " (gates unknown)" * unknown


def _wrapped(text: str, width: int) -> str:
    return textwrap.fill(plot_style.shown(text), width, max_lines=3, placeholder=" …")
