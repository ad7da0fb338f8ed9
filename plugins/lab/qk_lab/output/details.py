"""Tables that say what a result means: centroids, scores by class, and doubtful rows."""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from qk_lab.runs.clustering import NOISE, Clustering
from qk_lab.runs.study import Result
from qk_lab.runs.supervised import Prediction
from qk_lab.runs.targets import ordered_classes
from qk_tables import plain
from qkcore import Floats, Ints

DOUBTFUL = 0.8
"""A row is doubtful below this confidence."""


@attrs.frozen(kw_only=True)
class Room:
    """How much of a table a medium shows."""

    rows: int
    columns: int


TERMINAL = Room(rows=15, columns=8)
PAGE = Room(rows=100, columns=20)


@attrs.frozen(eq=False)
class Detail:
    """A table, with a `note` on what it shows or leaves out."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    note: str = ""


def details_of(result: Result, room: Room) -> list[Detail]:
    if isinstance(result, Clustering):
        return [_centroids(result, room)] if result.document["centroids"] else []
    assert isinstance(result, Prediction)
    labels = result.study.asked.labels
    if result.study.classes is None or labels is None:
        return []
    return [class_table(labels, result.values, room)]


def doubtful(confidence: Floats | None, rows: int) -> NDArray[np.bool]:
    return np.zeros(rows, bool) if confidence is None else confidence < DOUBTFUL


def number(value: float, spread: float) -> str:
    """With three digits of `spread`, so that values far from 0 can still be told apart."""
    if not 1e-4 <= (spread or abs(value)) < 1e12 or abs(value) >= 1e12:
        return f"{value:.6g}"
    decimals = max(0, 2 - int(np.floor(np.log10(spread or abs(value)))))
    return f"{value:z.{decimals}f}"


def _centroids(result: Clustering, room: Room) -> Detail:
    data = result.study.data
    centroids = np.array(result.document["centroids"])
    sizes = np.bincount(result.values[result.values != NOISE], minlength=len(centroids))
    spreads = np.array([_spread(column) for column in data.features.T])  # with no copy of the table
    clusters = _largest(sizes, room.columns)
    # A feature tells clusters apart if their centroids differ by much of its own spread.
    telling = (centroids / np.where(spreads > 0, spreads, np.inf)).std(axis=0)
    features = _largest(telling, room.rows)

    rows: list[list[object]] = [["Rows", *(f"{size:,}" for size in sizes[clusters])]]
    for at in features:
        rows.append([data.columns[at], *(number(x, spreads[at]) for x in centroids[clusters, at])])
    notes = []
    if len(clusters) < len(centroids):
        notes.append(f"the {len(clusters)} largest of {len(centroids):,} clusters")
    if len(features) < len(data.columns):
        notes.append(f"the {len(features)} of {len(data.columns):,} features that differ most")
    note = f"These are {' and '.join(notes)}; --json has all." if notes else ""
    which = f" for k = {result.study.k}" if "sweep" in result.document else ""
    title = f"Centroids{which}, in the units of {plain(data.name)}"
    return Detail(title, ["Cluster", *map(str, clusters)], rows, note)


def _spread(column: Floats) -> float:
    """The standard deviation, even of values whose squares would overflow."""
    size = float(abs(column).max()) or 1.0
    return size * float((column / size).std())


def class_scores(truth: NDArray[np.str_], found: NDArray[np.str_]) -> list[dict[str, Any]]:
    """Each true class's rows, precision and recall. One never predicted has no precision."""
    classes, codes = ordered_classes(np.concatenate([truth, found]))
    true, predicted = np.split(codes, 2)
    sizes, claimed, right = (
        np.bincount(each, minlength=len(classes)).tolist()
        for each in (true, predicted, true[true == predicted])
    )
    return [
        {
            "class": name,
            "rows": sizes[at],
            "precision": right[at] / claimed[at] if claimed[at] else None,
            "recall": right[at] / sizes[at],
        }
        for at, name in enumerate(classes.tolist())
        if sizes[at]
    ]


def class_table(truth: NDArray[np.str_], found: NDArray[np.str_], room: Room) -> Detail:
    scores = class_scores(truth, found)
    rows = []
    for at in _largest(np.array([each["rows"] for each in scores]), room.rows):
        each = scores[at]
        precision = None if each["precision"] is None else f"{each['precision']:.3f}"
        rows.append([each["class"], f"{each['rows']:,}", precision, f"{each['recall']:.3f}"])
    note = f"These are the {len(rows)} largest of {len(scores):,} classes; --json has all."
    header = ["Class", "Rows", "Precision", "Recall"]
    return Detail("Scores by class", header, rows, note if len(rows) < len(scores) else "")


def doubtful_table(result: Result, most: int = 10) -> list[Detail]:
    """The least confident rows, if any is doubtful."""
    count = int(doubtful(result.confidence, len(result.values)).sum())
    if result.confidence is None or not count:
        return []
    numbers = result.study.asked.rows
    style = ".6g" if result.values.dtype.kind == "f" else ""
    rows = [
        [numbers[at], format(result.values[at], style), f"{result.confidence[at]:.2f}"]
        for at in np.argsort(result.confidence, kind="stable")[: min(most, count)]
    ]
    note = "The shots could not settle what is nearest to these rows."
    if count > most:
        note += f" They are the least confident {most} of {count:,}; --out has every row."
    title = "Cluster" if isinstance(result, Clustering) else "Prediction"
    return [Detail("Doubtful rows", ["Row", title, "Confidence"], rows, note)]


def _largest(values: NDArray[Any], most: int) -> Ints:
    """The places of the largest values, in their own order."""
    return np.sort(np.argsort(-values, kind="stable")[:most])
