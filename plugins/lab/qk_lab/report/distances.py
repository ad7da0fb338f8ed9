"""The picture of estimated against true distances."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from qk_lab.output.summary import counted
from qk_lab.report.estimates import Estimates
from qk_lab.report.style import ACCENT, MUTED, Panel, legend_below, shown
from qkcore import Floats

_Z = 1.96


def distances_panels(estimates: Estimates) -> list[Panel]:
    """No panel if the run measured no distance."""
    if not estimates.sample:
        return []
    values = np.array([(each.true, each.squared, each.stderr) for each in estimates.sample])
    measured = np.isfinite(values).all(axis=1)
    true, estimate, stderr = values[measured].T
    euclidean = estimates.metric == "euclidean"
    quantity = "distance" if euclidean else f"{estimates.metric} distance²"

    def drawn(squared: Floats) -> Floats:
        """Roots, where they are lengths: squares would crowd all near pairs into one corner."""
        return np.maximum(squared, 0) ** (0.5 if euclidean else 1)

    def draw(axes: Axes) -> None:
        x = drawn(true)
        (dots,) = axes.plot(x, drawn(estimate), "o", ms=3.2, mew=0, color=ACCENT, zorder=3)
        entries: list[tuple[Artist, str]] = [(dots, "estimate")]
        if stderr.any():
            ends = drawn(estimate[:, None] + stderr[:, None] * [-_Z, _Z, np.nan])
            (bars,) = axes.plot(x.repeat(3), ends.ravel(), color=ACCENT, lw=0.9, alpha=0.45)
            entries.append((bars, "95% interval"))
        if estimates.comparable and len(true):
            span = [x.min(), x.max()]
            entries.append((axes.plot(span, span, "--", color=MUTED, lw=1)[0], "exact"))
        across = f"true {quantity}" if estimates.comparable else "squared Euclidean distance"
        axes.set(xlabel=shown(across, 44), ylabel=shown(f"estimated {quantity}", 36))
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        legend_below(axes, entries)

    total = estimates.total
    note = f"{len(true):,} of {total:,} pairs" if len(true) < total else counted(total, "pair")
    if not estimates.comparable:
        note += "; the two metrics differ"
    elif stderr.any():
        covered = np.mean(abs(estimate - true) <= _Z * stderr + 1e-9 * true.max())
        note += f"; {covered:.0%} of intervals hold the truth"
    elif len(true):
        note += f"; the largest error is {abs(drawn(estimate) - drawn(true)).max():.1g}"
    caption = _caption(estimates, sampled=bool(stderr.any()), lost=int(np.sum(~measured)))
    return [Panel("Estimated and true distances", note, caption, draw)]


def _caption(estimates: Estimates, *, sampled: bool, lost: int) -> str:
    sentences = ["The run's own estimates, after scaling, for pairs drawn at random, near or far."]
    if sampled:
        of_what = " of the square" if estimates.metric == "euclidean" else ""
        sentences += [
            "Each is from the pair's first round of shots, which no outcome had yet steered; "
            "a min finder may then sharpen the close calls.",
            f"Bars span {_Z} standard errors{of_what} each way.",
        ]
    if not estimates.comparable:
        sentences.append("The metric is not Euclidean, so the points need not lie on a line.")
    if lost:
        sentences.append(f"Of the pairs sampled, {lost:,} had no finite estimate.")
    return " ".join(sentences)
