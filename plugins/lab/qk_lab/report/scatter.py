"""Rows in a plane, coloured by their result, with a ring where it is not the classical one."""

from collections.abc import Callable, Sequence
from typing import Any

import attrs
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray
from sklearn.utils.extmath import randomized_svd

from qk_lab.output.details import doubtful
from qk_lab.output.summary import counted
from qk_lab.report.style import (
    INK,
    MUTED,
    PALETTE,
    PAPER,
    Panel,
    cross_out,
    legend_below,
    sample,
    shown,
)
from qk_lab.runs.clustering import NOISE, Clustering
from qk_lab.runs.scaling import scaler
from qk_lab.runs.study import Result
from qk_lab.runs.supervised import Prediction
from qk_lab.runs.targets import ordered_classes
from qkcore import Floats, Ints

MOST_ROWS = 2000
_RINGS = 100  # rows that differ are drawn up to this many, however rare they are
_NUMBERED = 40  # centroids
_SHAPES = "os^Dv"


@attrs.frozen(eq=False)
class _Plane:
    """The rows drawn, and their places. `place` gives those of other points, such as centroids."""

    at: Ints
    points: Floats
    ringed: NDArray[np.bool]
    crossed: NDArray[np.bool]
    names: Sequence[str]
    place: Callable[[Floats], Floats]
    note: str
    caption: str
    projected: bool

    def dots(self, axes: Axes, which: NDArray[np.bool], **style: Any) -> Line2D:
        (line,) = axes.plot(*self.points[which].T, ls="", ms=self._size, mew=0, alpha=0.75, **style)
        return line

    def finish(self, axes: Axes, entries: list[tuple[Artist, str]]) -> None:
        if self.ringed.any():
            size = self._size + (4.5 if self.ringed.sum() <= _RINGS else 2)
            style: dict[str, Any] = {"ms": size, "mew": size / 9, "mfc": "none", "mec": INK}
            (rings,) = axes.plot(*self.points[self.ringed].T, "o", **style)
            entries = [*entries, (rings, "differs")]
        entries = [*entries, *cross_out(axes, self.points[self.crossed], self._size)]
        axes.set(xlabel=self.names[0], ylabel=self.names[1])
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        if self.projected:
            axes.set_aspect("equal", adjustable="datalim")
        legend_below(axes, entries)

    @property
    def _size(self) -> float:
        return float(np.interp(len(self.at), [150, MOST_ROWS], [5.5, 3.2]))


def clusters_panel(result: Clustering, title: str = "Clusters and centroids") -> Panel:
    labels = result.values
    k = len(result.document["centroids"])
    plane = _plane(result)
    centroids = plane.place(np.array(result.document["centroids"])) if k else np.empty((0, 2))

    def draw(axes: Axes) -> None:
        looks = labels[plane.at] % (len(PALETTE) * len(_SHAPES))
        noise = labels[plane.at] == NOISE
        for look in np.unique(looks[~noise]):
            shape, color = divmod(look, len(PALETTE))
            plane.dots(axes, (looks == look) & ~noise, color=PALETTE[color], marker=_SHAPES[shape])
        if k <= _NUMBERED:
            axes.update_datalim(centroids)
            box = {"boxstyle": "square,pad=0.3", "fc": PAPER, "ec": INK, "lw": 1.1}
            for number, (x, y) in enumerate(centroids):
                axes.text(x, y, str(number), ha="center", va="center", size=8, bbox=box)
            key = Line2D([], [], ls="", marker="s", ms=8, mfc=PAPER, mec=INK)
        else:
            (key,) = axes.plot(*centroids[sample(k, MOST_ROWS)].T, "+", color=INK, zorder=4)
        entries: list[tuple[Artist, str]] = [(key, "centroid")]
        if noise.any():
            entries.append((plane.dots(axes, noise, color=MUTED, marker="X"), "no cluster"))
        plane.finish(axes, entries)

    caption = "Each row has its cluster's colour. A ring marks a row that the classical run "
    caption += f"puts in another cluster. {plane.caption}"
    return Panel(title, plane.note, caption, draw)


def predictions_panel(result: Prediction) -> Panel:
    plane = _plane(result)
    classes, codes = ordered_classes(result.values[plane.at])
    room = len(PALETTE) - (len(classes) > len(PALETTE))
    named = np.sort(np.argsort(-np.bincount(codes), kind="stable")[:room])

    def draw(axes: Axes) -> None:
        entries: list[tuple[Artist, str]] = [
            (plane.dots(axes, codes == code, color=color, marker="o"), shown(classes[code], 20))
            for code, color in zip(named, PALETTE, strict=False)
        ]
        if others := len(classes) - len(named):
            rest = plane.dots(axes, ~np.isin(codes, named), color=MUTED, marker=".", zorder=1)
            entries.append((rest, f"{others:,} others"))
        plane.finish(axes, entries)

    caption = (
        "Each row has the colour of its predicted class. A ring marks a row that the classical "
    )
    caption += f"run puts in another class. {plane.caption}"
    return Panel("Predicted classes", plane.note, caption, draw)


def _plane(result: Result) -> _Plane:
    data = result.study.asked
    differs = result.values != result.classical
    unsure = doubtful(result.confidence, len(differs))
    at = _rows_to_draw(differs | unsure)
    count = int(differs.sum())
    verb = "differs" if count == 1 else "differ"
    note = f"{count:,} of {counted(len(differs), 'row')} {verb} from classical"
    caption = ""
    if unsure.any():
        note += f"; {unsure.sum():,} doubtful"
        caption = "A cross marks a doubtful row, whose shots could not settle its nearest. "
    if len(at) < len(differs):
        note += f"; {len(at):,} drawn"
        caption += (
            f"A sample of {len(at):,} rows is drawn, with {differs[at].sum():,} that differ. "
        )
    names: Sequence[str] = [shown(name, 40) for name in data.columns[:2]]
    if projected := len(data.columns) > 2:
        names, place = _principal_plane(result.study.data.features, result.document["scale"])
        points = place(data.features[at])
        caption += f"The {len(data.columns):,} features are projected on two principal components."
    elif len(data.columns) == 2:
        points, place = data.features[at], np.asarray
    else:
        names, points = [*names, "row"], np.column_stack([data.features[at], data.rows[at]])

        def place(values: Floats) -> Floats:
            return np.column_stack([values, np.full(len(values), data.rows.mean())])

    return _Plane(
        at, points, differs[at], unsure[at], names, place, note, caption.strip(), projected
    )


def _rows_to_draw(differs: NDArray[np.bool]) -> Ints:
    if len(differs) <= MOST_ROWS:
        return np.arange(len(differs))
    odd, usual = np.flatnonzero(differs), np.flatnonzero(~differs)
    odd = odd[sample(len(odd), max(_RINGS, int(np.ceil(MOST_ROWS * differs.mean()))))]
    return np.sort(np.concatenate([odd, usual[sample(len(usual), MOST_ROWS - len(odd))]]))


def _principal_plane(features: Floats, scale: Any) -> tuple[list[str], Callable[[Floats], Floats]]:
    """The axes' names, and the map from the file's units to the plane of most variance."""
    scaling = scaler(scale).fit(features)
    rows = scaling.transform(features[sample(len(features), MOST_ROWS)])
    centre = rows.mean(axis=0)
    _, lengths, found = randomized_svd(rows - centre, 2, flip_sign=True, random_state=0)
    directions, shares = np.zeros((2, len(centre))), np.zeros(2)  # one row has only one direction
    directions[: len(found)] = found
    shares[: len(found)] = lengths**2 / (((rows - centre) ** 2).sum() or 1)
    names = [f"component {n} ({share:.0%} of variance)" for n, share in enumerate(shares, start=1)]
    return names, lambda values: (scaling.transform(values) - centre) @ directions.T
