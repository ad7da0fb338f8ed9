"""A table of counts: each row's known class against its result."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba_array
from numpy.typing import NDArray

from qk_lab.report.style import ACCENT, INK, Panel, shown
from qk_lab.runs.targets import ordered_classes
from qkcore import Ints

MOST_CLASSES = 30
_WITH_COUNTS = 12  # classes whose cells have room for numbers
_ON_DARK = "#fcfcfc"  # not the paper's white, which dark mode replaces
_CORNERS = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) * 0.47

Labels = NDArray[np.str_]


def tally(known: Labels, found: Labels, square: bool) -> tuple[Ints, list[str], list[str]]:
    """Counts, and the names down and across. With `square`, both sides have the same classes."""
    if square:
        down, codes = _commonest(np.concatenate([known, found]))
        across, (rows, columns) = down, np.split(codes, 2)
    else:
        (down, rows), (across, columns) = _commonest(known), _commonest(found)
    counts = np.bincount(rows * len(across) + columns, minlength=len(down) * len(across))
    return counts.reshape(len(down), len(across)), down, across


def _commonest(labels: Labels) -> tuple[list[str], Ints]:
    """Class names and each label's place among them. Past the limit, the rarest share the last."""
    classes, codes = ordered_classes(labels)
    if len(classes) <= MOST_CLASSES:
        return classes.tolist(), codes
    kept = np.sort(np.argsort(-np.bincount(codes), kind="stable")[: MOST_CLASSES - 1])
    places = np.full(len(classes), len(kept))
    places[kept] = np.arange(len(kept))
    return [*classes[kept].tolist(), f"({len(classes) - len(kept):,} others)"], places[codes]


def confusion_panel(
    title: str, note: str, known: Labels, found: Labels, names: tuple[str, str], *, square: bool
) -> Panel:
    """`names` are those of the axes, down and across."""
    counts, down, across = tally(known, found, square)
    y, x = np.nonzero(counts)
    shares = counts[y, x] / counts.sum(axis=1)[y]
    side = max(counts.shape)

    def draw(axes: Axes) -> None:
        colors = to_rgba_array([ACCENT] * len(x), 0.2 + 0.8 * shares)
        cells = np.column_stack([x, y])[:, None] + _CORNERS
        axes.add_collection(PolyCollection(list(cells), facecolors=colors, linewidths=0))
        if side <= _WITH_COUNTS:
            size = min(12, 300 / (len(across) * len(str(counts.max()))), 80 / side)
            for column, row, share in zip(x.tolist(), y.tolist(), shares, strict=True):
                color, count = _ON_DARK if share > 0.7 else INK, str(counts[row, column])
                axes.text(column, row, count, ha="center", va="center", size=size, color=color)
        size = min(9, 165 / side)
        labels = [shown(name, 14) for name in across]
        upright = max(map(len, labels)) * len(labels) * size <= 390
        axes.set_xticks(range(len(across)), labels, size=size, rotation=0 if upright else 90)
        axes.set_yticks(range(len(down)), [shown(name, 14) for name in down], size=size)
        axes.set(xlim=(-0.5, len(across) - 0.5), ylim=(len(down) - 0.5, -0.5))
        axes.set(ylabel=shown(names[0], 32), xlabel=names[1])
        axes.tick_params(length=0)
        axes.spines[:].set_visible(True)

    caption = "Each cell counts rows, and its shade is its share of the class on its left."
    if side == MOST_CLASSES:
        caption += (
            f" At most {MOST_CLASSES} lines fit, so rarer classes share the last, mixed up or not."
        )
    return Panel(title, note, caption, draw)
