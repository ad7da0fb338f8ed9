"""The look that all pictures share."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import attrs
import matplotlib.style
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.transforms import ScaledTranslation

from qk_tables import plain
from qkcore import Floats, Ints

INK, MUTED, RULE, PAPER = "#1c2128", "#5f6b7a", "#d5dae1", "#ffffff"
THEMED = {INK: "--ink", MUTED: "--muted", RULE: "--rule", PAPER: "--paper"}
"""The colours that a page replaces with its own, to follow dark mode."""

ACCENT, WARM = "#2f7ed8", "#e8890c"
PALETTE = (
    ACCENT, WARM, "#17a589", "#d6568f", "#8e6fd8", "#9bb529", "#45bfe0", "#d9483b", "#a9794f",
    "#d9b600",
)  # fmt: skip

_SETTINGS: dict[str, Any] = {
    "text.parse_math": False,  # a column named $x$ stays as it is
    "svg.fonttype": "none",
    "font.size": 10,
    "text.color": INK,
    "figure.facecolor": PAPER,
    "axes.facecolor": "none",
    "axes.edgecolor": RULE,
    "axes.labelcolor": INK,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.limits": (-4, 6),
    "xtick.color": RULE,
    "ytick.color": RULE,
    "xtick.labelcolor": MUTED,
    "ytick.labelcolor": MUTED,
    "xtick.labelsize": 9,
    "ytick.labelsize": 9,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "legend.handletextpad": 0.4,
    "legend.columnspacing": 1.0,
}


@attrs.frozen
class Panel:
    """One picture. Both a plot and a page show the title and `note`; a page adds the caption."""

    title: str
    note: str
    caption: str
    draw: Callable[[Axes], None]


@contextmanager
def styled(salt: str) -> Iterator[None]:
    """Draw in our style, whatever the user's matplotlibrc says. `salt` fixes an SVG's ids."""
    settings = _SETTINGS | {"svg.hashsalt": salt}
    with matplotlib.style.context(["default", settings]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # `plot` says so once
        yield


def shown(text: str, width: int = 200) -> str:
    """A user's text, fit for XML and cut in the middle, as names often differ at their ends."""
    text = plain(str(text)).translate({0xFFFE: "\\ufffe", 0xFFFF: "\\uffff"})
    tail = (width - 1) // 2
    return text if len(text) <= width else f"{text[: width - 1 - tail]}…{text[-tail:]}"


def legend_below(axes: Axes, entries: Sequence[tuple[Artist, str]]) -> None:
    """A legend under the axis label, where it hides no data."""
    widest = max(len(label) for _, label in entries)
    offset = ScaledTranslation(0, -0.45, axes.figure.dpi_scale_trans)
    legend = axes.legend(
        [handle for handle, _ in entries],
        ["-"] * len(entries),
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=axes.transAxes + offset,
        ncols=max(1, min(len(entries), 56 // (widest + 4))),
        handlelength=1.4,
        borderpad=0,
    )
    for text, (_, label) in zip(legend.get_texts(), entries, strict=True):
        text.set_text(label)  # given directly, one that starts with _ would be dropped


def cross_out(axes: Axes, points: Floats, size: float) -> list[tuple[Artist, str]]:
    """Mark the doubtful rows, and give their entry in the legend if there are any."""
    if not len(points):
        return []
    style: dict[str, Any] = {"ms": 0.8 * size, "mew": size / 7, "color": INK, "alpha": 0.8}
    return [(axes.plot(*points.T, "x", **style)[0], "doubtful")]


def sample(count: int, most: int) -> Ints:
    """At most `most` of the numbers below `count`, in order, and the same on every run."""
    return np.sort(np.random.default_rng(0).choice(count, min(count, most), replace=False))
