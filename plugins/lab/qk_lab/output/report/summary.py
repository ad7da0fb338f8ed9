"""A run in a few lines and one table, for the terminal and the head of the page."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import attrs
import click
import numpy as np

from qk_lab.output.terminal import cost_line, method_line, print_table
from qk_tables import Dataset, plain
from qkcore import Cost

if TYPE_CHECKING:
    from qk_lab.runs.classification import Classification
    from qk_lab.runs.clustering import Clustering, Sweep

_SHOWN = 10  # predictions, classes or cluster sizes
_SIDES = ("", "quantum", "classical")
_SCORES = {
    "iterations": ("Iterations", "d"),
    "sse": ("SSE", ".6g"),
    "silhouette": ("Silhouette", ".3f"),
    "v_measure": ("V-measure", ".3f"),
}


@attrs.frozen(eq=False, kw_only=True)
class Summary:
    """What was asked, the scores beside the classical ones, and the cost."""

    method: str
    data: Dataset
    settings: str
    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    remarks: Sequence[str]
    cost: Cost
    document: Mapping[str, Any]
    notices: Sequence[str]

    @property
    def title(self) -> str:
        return f"{self.method} on {self.data.name}"

    @property
    def scope(self) -> str:
        rows, features = self.data.features.shape
        shape = f"{counted(rows, 'row')}, {counted(features, 'feature')}"
        return f"{shape}, {self.document['scale']} scaling, {self.settings}"

    def print(self) -> None:
        click.echo(plain(f"{self.data.name}: {self.scope}"))
        click.echo(f"{method_line(self.document)}\n")
        print_table(self.header, self.rows)
        click.echo("\n".join(["", *self.remarks, cost_line(self.cost)]))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def summarise_clustering(result: "Clustering") -> Summary:
    document, task = result.document, result.task
    rows: list[list[object]] = [
        [title, _score(document, key), _score(document["classical"], key)]
        for key, (title, _) in _SCORES.items()
        if key in document
    ]
    if task.k <= _SHOWN:
        sizes = [np.bincount(m.labels_, minlength=task.k) for m in (result.model, result.classical)]
        rows.append(["Cluster sizes", *(" ".join(map(str, each)) for each in sizes)])
    agreement = f"{document['agreement']:.2%} of labels were the exactly nearest centroid"
    return Summary(
        method="Quantum k-means",
        data=task.data,
        settings=f"k = {task.k}",
        header=_SIDES,
        rows=rows,
        remarks=[*_sampling(task.data), f"Agreement: {agreement}"],
        cost=result.model.cost_,
        document=document,
        notices=task.data.notices,
    )


def summarise_sweep(result: "Sweep") -> Summary:
    document, runs = result.document, result.document["sweep"]
    keys = [key for key in _SCORES if key in document and key != "iterations"]
    rows = [
        [
            run["k"],
            *(_score(side, key) for key in keys for side in (run, run["classical"])),
            f"{run['agreement']:.2%}",
        ]
        for run in runs
    ]
    titles = [title for key in keys for title in (_SCORES[key][0], "(classical)")]
    elbow = f"k = {document['elbow']}" if document["elbow"] else "none in this range"
    best = "none is defined" if document["silhouette"] is None else f"k = {document['k']}"
    return attrs.evolve(
        summarise_clustering(result.best),
        settings=f"k = {runs[0]['k']} to {runs[-1]['k']}",
        header=["k", *titles, "Agreement"],
        rows=rows,
        remarks=[*_sampling(result.best.task.data), f"Elbow: {elbow}", f"Best silhouette: {best}"],
        cost=result.cost,
        document=document,
    )


def summarise_classification(result: "Classification") -> Summary:
    document, task = result.document, result.task
    rows: list[list[object]] = []
    if "accuracy" in document:
        scores = document["accuracy"], document["classical_accuracy"]
        rows.append(["Accuracy", *(f"{score:.3f}" for score in scores)])
    if task.new and len(result.predictions) <= _SHOWN:
        each = zip(task.new.rows, result.predictions, result.classical, strict=True)
        rows += [[f"Row {row}", *classes] for row, *classes in each]
    elif task.new:
        ours, theirs = Counter(result.predictions), Counter(result.classical)
        rows += [[f"Rows of {name}", n, theirs[name]] for name, n in ours.most_common(_SHOWN)]
    scope = f"predicting {task.new.name}" if task.new else f"{task.folds} folds"
    return Summary(
        method="Quantum k-NN",
        data=task.data,
        settings=f"k = {task.k}, {scope}",
        header=_SIDES,
        rows=rows,
        remarks=[
            f"Neighbours: Jaccard {document['jaccard']:.3f} with the true ones, "
            f"{document['average_jaccard']:.3f} counting their order"
        ],
        cost=result.cost,
        document=document,
        notices=task.data.notices + (task.new.notices if task.new else ()),
    )


def _score(run: Mapping[str, Any], key: str) -> str | None:
    return None if run[key] is None else format(run[key], _SCORES[key][1])


def _sampling(data: Dataset) -> list[str]:
    from qk_lab.runs.clustering import SILHOUETTE_ROWS

    sampled = len(data.features) > SILHOUETTE_ROWS
    return [f"The silhouette is that of a sample of {SILHOUETTE_ROWS:,} rows."] * sampled
