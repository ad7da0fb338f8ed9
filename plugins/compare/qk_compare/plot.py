"""Quality against shots: a panel for each data set, with the classical line and the target."""

import io
import math
import textwrap
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from qk_compare.metrics import Metric
from qk_compare.summary import Curve
from qk_compare.tables import show_shots, target_words
from qk_lab import plot_style, write_atomically

_MARKERS = "osD^vPX"  # fewer than the colours, so that the two cycle out of step
_CLASSICAL: dict[str, Any] = {"linestyle": "--", "linewidth": 1.1}
_TARGET: dict[str, Any] = {"linestyle": ":", "linewidth": 1.3}
_RING: dict[str, Any] = {"marker": "o", "markersize": 13, "fillstyle": "none", "linestyle": ""}
_PANEL = 6.4, 4.0  # inches
_MOST_TICKS = 7


def save_plot(path: str, curves: Sequence[Curve], metric: Metric, target: float | None) -> None:
    kind, image = Path(path).suffix[1:].lower(), io.BytesIO()
    with plot_style.styled("compare"):
        undated = {"Date": None} if kind == "svg" else None
        _figure(curves, metric, target).savefig(image, format=kind, dpi=150, metadata=undated)
    write_atomically(path, image.getvalue())


def _figure(curves: Sequence[Curve], metric: Metric, target: float | None) -> Figure:
    styles = {
        method: {
            "color": plot_style.PALETTE[at % len(plot_style.PALETTE)],
            "marker": _MARKERS[at % len(_MARKERS)],
        }
        for at, method in enumerate(dict.fromkeys(curve.method for curve in curves))
    }
    keys = [(_wrapped(method, 44), style) for method, style in styles.items()] + [
        ("classical", _CLASSICAL | {"color": plot_style.INK}),
        (f"target: {target_words(metric, target)}", _TARGET | {"color": plot_style.INK}),
    ]
    if any(curve.needed(confident=True) for curve in curves):
        keys.append(("shots needed, with 95% confidence", _RING | {"color": plot_style.INK}))
    panels = [list(own) for _, own in groupby(curves, lambda curve: curve.data)]
    columns = min(len(panels), 2)
    rows, lines = math.ceil(len(panels) / columns), sum(text.count("\n") + 1 for text, _ in keys)
    size = _PANEL[0] * columns + 1.2, _PANEL[1] * rows + 0.12 * lines + 0.3
    figure = Figure(figsize=size, layout="constrained")
    for at, own in enumerate(panels, start=1):
        _panel(figure.add_subplot(rows, columns, at), own, styles, metric)
    handles, labels = [Line2D([], [], **style) for _, style in keys], [text for text, _ in keys]
    figure.legend(handles, labels, loc="outside lower center", ncols=2, frameon=False, fontsize=9)
    return figure


def _panel(axes: Axes, curves: Sequence[Curve], styles: dict[str, Any], metric: Metric) -> None:
    budgets = [point.shots for point in curves[0].points]
    places: dict[Any, float] = {n: math.log2(n) for n in budgets if isinstance(n, int)}
    ticks = list(places)[:: math.ceil(len(places) / _MOST_TICKS) or 1]
    if "exact" in budgets:
        first, last = min(places.values(), default=0), max(places.values(), default=0)
        places["exact"] = last + max(1, (last - first) / 5)
        ticks.append("exact")
    for curve in curves:
        _curve(axes, curve, places, styles[curve.method])
    _levels(axes, curves, styles, "classical", _CLASSICAL)
    _levels(axes, curves, styles, "target", _TARGET)
    axes.set_xticks([places[shots] for shots in ticks], [show_shots(shots) for shots in ticks])
    axes.set_title(_wrapped(curves[0].data, 60))
    axes.set_xlabel("Shots for one row in one step")
    axes.set_ylabel(f"{metric.title}: mean and 95% interval")
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.set_axisbelow(True)
    axes.grid(color="0.93")


def _curve(axes: Axes, curve: Curve, places: dict[Any, float], style: dict[str, Any]) -> None:
    """A failed budget leaves a gap, and the exact value stands apart."""
    sampled = [point for point in curve.points if point.shots != "exact"]
    means = [math.nan if point.mean is None else point.mean for point in sampled]
    axes.plot([places[point.shots] for point in sampled], means, markersize=4.5, **style)
    for point in curve.points:
        place = places[point.shots]
        if point.low is not None and point.high is not None:
            ends = [point.low, point.high]
            axes.plot([place, place], ends, marker="_", color=style["color"], alpha=0.5)
        if point.mean is not None and point.shots == "exact":
            axes.plot(place, point.mean, markersize=4.5, **style)
        if point.mean is not None and point.shots == curve.needed(confident=True):
            axes.plot(place, point.mean, color=style["color"], **_RING)


def _levels(
    axes: Axes, curves: Sequence[Curve], styles: dict[str, Any], name: str, line: dict[str, Any]
) -> None:
    """One black line, or one in each method's colour where presets scale or stop differently."""
    fullest = {c.method: max(c.points, key=lambda point: point.seeds) for c in curves}
    levels = {method: getattr(point, name) for method, point in fullest.items() if point.seeds}
    shared = len(set(levels.values())) == 1
    for level, method in {level: method for method, level in reversed(levels.items())}.items():
        axes.axhline(
            level, color=plot_style.INK if shared else styles[method]["color"], zorder=1, **line
        )


def _wrapped(text: str, width: int) -> str:
    return textwrap.fill(plot_style.shown(text), width, max_lines=3, placeholder=" …")
