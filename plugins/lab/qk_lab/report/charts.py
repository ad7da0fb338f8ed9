"""Curves beside their classical twins, and bars of shots."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter, MaxNLocator

from qk_lab.output.details import doubtful
from qk_lab.output.summary import counted
from qk_lab.report.style import (
    ACCENT,
    MUTED,
    WARM,
    Panel,
    cross_out,
    legend_below,
    sample,
    shown,
)
from qk_lab.runs.clustering import SILHOUETTE_ROWS, Clustering
from qk_lab.runs.study import Result, classical_score
from qk_lab.runs.supervised import Prediction
from qkcore import Cost

_MOST_BARS = 10
_MOST_POINTS = 2000
_PURPOSES = {"minimum": "min finder", "update": "centroid updates"}

Curve = tuple[Sequence[int], Sequence[float | None]]


def _curves(
    axes: Axes, quantum: Curve, classical: Curve, chosen: tuple[int, str] | None = None
) -> None:
    dense = max(len(quantum[0]), len(classical[0])) > 30
    ours: dict[str, Any] = {"color": ACCENT, "lw": 2, "ms": 5}
    theirs: dict[str, Any] = {"color": WARM, "ls": (0, (3, 2.5)), "ms": 9, "mfc": "none"}
    entries = list[tuple[Artist, str]]()
    for name, (x, y), style in ("quantum", quantum, ours), ("classical", classical, theirs):
        (line,) = axes.plot(x, np.array(y, dtype=float), marker="" if dense else "o", **style)
        entries.append((line, name))
    if chosen:
        entries.append((axes.axvline(chosen[0], color=MUTED, ls=":", lw=1.2, zorder=1), chosen[1]))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
    axes.ticklabel_format(axis="y", useOffset=False)
    legend_below(axes, entries)


def convergence_panel(result: Clustering) -> Panel:
    rows, document = result.rows, result.document
    steps = result.model.history_
    ours = [float(((rows - step.centers[step.labels]) ** 2).sum()) for step in steps]
    ours.append(document["sse"])
    theirs = [*(step.inertia for step in result.twin.history_), document["classical"]["sse"]]

    def draw(axes: Axes) -> None:
        _curves(axes, (range(len(ours)), ours), (range(len(theirs)), theirs))
        axes.set(xlabel="iterations done", ylabel="SSE")

    note = f"{counted(len(steps), 'iteration')}; classical took {len(theirs) - 1:,}"
    caption = "The true sum of squared distances from the rows to their centroids, after scaling. "
    return Panel("Convergence", note, f"{caption}Both runs start from the same centroids.", draw)


def regression_panel(result: Prediction) -> Panel:
    asked = result.study.asked
    known = result.classical if asked.targets is None else asked.targets
    side = "classical prediction" if asked.targets is None else f"true {asked.label_column}"
    at = sample(len(known), _MOST_POINTS)
    unsure = at[doubtful(result.confidence, len(known))[at]]

    def draw(axes: Axes) -> None:
        style: dict[str, Any] = {"ms": 4, "mew": 0, "alpha": 0.75, "color": ACCENT}
        (dots,) = axes.plot(known[at], result.values[at], "o", **style)
        span = [known[at].min(), known[at].max()]
        (line,) = axes.plot(span, span, "--", color=MUTED, lw=1)
        axes.set(xlabel=shown(side, 44), ylabel="predicted")
        crosses = cross_out(axes, np.column_stack([known[unsure], result.values[unsure]]), 5)
        legend_below(axes, [(dots, "row"), (line, "exact"), *crosses])

    note = counted(len(known), "row") + (f"; {len(at):,} drawn" if len(at) < len(known) else "")
    caption = "Each dot is a row. The nearer it is to the line, the better its prediction."
    return Panel("Predicted values", note, caption, draw)


def sweep_panels(result: Result) -> list[Panel]:
    document = result.document
    runs = document["sweep"]
    ks = [run["k"] for run in runs]

    def panel(title: str, key: str, name: str, k: int | None, mark: str, caption: str) -> Panel:
        def draw(axes: Axes) -> None:
            ours = [run[key] for run in runs]
            theirs = [classical_score(run, key) for run in runs]
            _curves(axes, (ks, ours), (ks, theirs), (k, mark) if k else None)
            axes.set(xlabel="k", ylabel=name)

        note = f"The {mark} is at k = {k}" if k else "None in this range"
        return Panel(title, note, caption, draw)

    criterion = result.study.criterion
    best = None if document[criterion] is None else document["k"]
    if isinstance(result, Prediction):
        name = "R²" if criterion == "r2" else "Accuracy"
        return [panel(name, criterion, name, best, "highest", "The mean over the folds.")]
    bend = "SSE falls as k grows. The elbow is the k farthest below the line between the two ends."
    apart = "From −1 to 1: how much nearer a row is to its own cluster than to the next one."
    sampled = len(document["labels"]) > SILHOUETTE_ROWS
    mean = f"mean silhouette of {SILHOUETTE_ROWS:,} rows" if sampled else "mean silhouette"
    return [
        panel("Elbow", "sse", "SSE", document["elbow"], "elbow", bend),
        panel("Silhouette", "silhouette", mean, best, "highest", apart),
    ]


def by_purpose(cost: Cost) -> dict[str, int]:
    """The ledger's shots under the names that a reader sees, the most first."""
    ranked = sorted(cost.shots_by_purpose.items(), key=lambda item: -item[1])
    return {_PURPOSES.get(purpose, purpose): shots for purpose, shots in ranked}


def grouped(name: str, shots: Sequence[int], first: int = 1) -> dict[str, int]:
    """The shots of numbered stages, with neighbours added together if there are many."""
    size = -(-len(shots) // _MOST_BARS)
    bars = {}
    for start in range(0, len(shots), size):
        group, number = shots[start : start + size], first + start
        span = f"{number}–{number + len(group) - 1}" if len(group) > 1 else number
        bars[f"{name} {span}"] = sum(group)
    return bars


def shots_panels(cost: Cost, stages: Mapping[str, int]) -> list[Panel]:
    """Shots by purpose, or by stage if all had one purpose. No panel if there were none."""
    if not cost.shots:
        return []
    purposes = by_purpose(cost)
    bars = purposes if len(purposes) > 1 else {name: n for name, n in stages.items() if n}

    def draw(axes: Axes) -> None:
        drawn = axes.barh(range(len(bars)), list(bars.values()), 0.66, color=ACCENT)
        shares = [f"{shots / cost.shots:.1%}" for shots in bars.values()]
        axes.bar_label(drawn, shares, padding=4, size=9, color=MUTED)
        axes.set_yticks(range(len(bars)), [shown(name, 20) for name in bars])
        margin = max(0.6, (6 - len(bars)) / 2)  # so that a lone bar is no thicker than others
        axes.set(xlabel="shots", xlim=(0, 1.22 * max(bars.values())))
        axes.set_ylim(len(bars) - 1 + margin, -margin)
        axes.xaxis.set_major_locator(MaxNLocator(4, integer=True, steps=[1, 2, 5, 10]))
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
        axes.tick_params(axis="y", length=0)

    note = f"{cost.shots:,} in all"
    if cost.discarded_shots:
        note += f"; {cost.discarded_shots / cost.shots:.0%} lost to post-selection"
    caption = "Every shot in the ledger, by its purpose."
    if len(purposes) == 1:
        caption = f"Every shot in the ledger, by stage. All were spent on {next(iter(purposes))}."
    return [Panel("Where the shots went", note, caption, draw)]
