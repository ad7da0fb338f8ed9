"""A run in a few lines and one table, for the terminal and the head of the page."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import click
import numpy as np

from qk_lab.output.terminal import cost_line, method_line, print_table
from qk_lab.runs import clustering
from qk_lab.runs.clustering import NOISE, Clustering
from qk_lab.runs.study import Outcome, classical_score
from qk_lab.runs.supervised import Prediction
from qk_tables import Dataset, plain
from qkcore import Cost

_SHOWN = 10  # predictions, classes or cluster sizes
_SCORES = {
    "iterations": ("Iterations", "d"),
    "sse": ("SSE", ".6g"),
    "silhouette": ("Silhouette", ".3f"),
    "v_measure": ("V-measure", ".3f"),
    "accuracy": ("Accuracy", ".3f"),
    "r2": ("R²", ".3f"),
    "rmse": ("RMS error", ".4g"),
}
_LIKENESS = {"agreement": ("Agreement", ".2%"), "jaccard": ("Jaccard", ".3f")}

Rows = list[list[object]]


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
        steps = f"{self.document['scale']} scaling"
        if self.document["pca"]:
            steps += f", {counted(self.document['pca'], 'principal component')}"
        return f"{shape}, {steps}, {self.settings}"

    def print(self) -> None:
        click.echo(plain(f"{self.data.name}: {self.scope}"))
        click.echo(f"{method_line(self.document)}\n")
        print_table(self.header, self.rows)
        click.echo("\n".join(["", *self.remarks, cost_line(self.cost)]))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def summarise(outcome: Outcome) -> Summary:
    study, document = outcome.study, outcome.document
    settings = [study.algorithm.title, *_k_words(outcome)]
    notices = study.data.notices
    if isinstance(outcome, Prediction):
        new = outcome.study.new
        settings.append(f"predicting {new.name}" if new else f"{outcome.study.folds} folds")
        notices += new.notices if new else ()
        rows, remarks = _prediction_lines(outcome)
    else:
        assert isinstance(outcome, Clustering)
        rows, remarks = _clustering_lines(outcome)
    header = ["", "quantum", study.algorithm.twin_title]
    if "sweep" in document:
        header, rows, remarks = _sweep_lines(outcome)
    own_remarks = study.algorithm.remarks(outcome.model)
    return Summary(
        method=f"Quantum {study.algorithm.title}",
        data=study.data,
        settings=", ".join(settings),
        header=header,
        rows=rows,
        remarks=[*remarks, *_confidence(outcome), *map(plain, own_remarks)],
        cost=outcome.cost,
        document=document,
        notices=[*notices, *study.notices()],
    )


def _k_words(outcome: Outcome) -> list[str]:
    if runs := outcome.document.get("sweep"):
        return [f"k = {runs[0]['k']} to {runs[-1]['k']}"]
    return [] if outcome.study.k is None else [f"k = {outcome.study.k}"]


def _score_rows(document: Mapping[str, Any]) -> Rows:
    keys = (key for key in _SCORES if key in document)
    return [[_SCORES[key][0], *_both_scores(document, key)] for key in keys]


def _both_scores(run: Mapping[str, Any], key: str) -> list[str | None]:
    scores = run[key], classical_score(run, key)
    return [None if score is None else format(score, _SCORES[key][1]) for score in scores]


def _clustering_lines(outcome: Clustering) -> tuple[Rows, list[str]]:
    rows = _score_rows(outcome.document)
    sides = outcome.values, outcome.classical
    clusters = max(len(outcome.document["centroids"]), outcome.classical.max() + 1)
    if 0 < clusters <= _SHOWN:
        sizes = (np.bincount(labels[labels != NOISE], minlength=clusters) for labels in sides)
        rows.append(["Cluster sizes", *(" ".join(map(str, each)) for each in sizes)])
    else:
        rows.append(["Clusters", *(len(np.setdiff1d(labels, NOISE)) for labels in sides)])
    remarks = _sampling(outcome)
    noise = [int(np.sum(labels == NOISE)) for labels in sides]
    if any(noise):
        rows.append(["Rows in no cluster", *noise])
        remarks.append("The SSE and the silhouette leave out the rows in no cluster.")
    if hasattr(outcome.model, "history_"):
        meaning = "labels were the exactly nearest centroid"
    else:
        meaning = "rows are clustered as the classical run has them"
    return rows, [*remarks, f"Agreement: {outcome.document['agreement']:.2%} of {meaning}"]


def _prediction_lines(outcome: Prediction) -> tuple[Rows, list[str]]:
    document, new = outcome.document, outcome.study.new
    rows = _score_rows(document)
    numbers = outcome.study.classes is None
    if new and (numbers or len(outcome.values) <= _SHOWN):
        style = ".6g" if numbers else ""
        for row, *values in zip(new.rows[:_SHOWN], outcome.values, outcome.classical, strict=False):
            rows.append([f"Row {row}", *(format(value, style) for value in values)])
    elif new:
        ours, theirs = Counter(outcome.values), Counter(outcome.classical)
        rows += [[f"Rows of {name}", n, theirs[name]] for name, n in ours.most_common(_SHOWN)]
    remarks = []
    if new and numbers and len(outcome.values) > _SHOWN:
        remarks.append(f"These are the first {_SHOWN} rows; --out writes them all.")
    if "jaccard" in document:
        remarks.append(
            f"Neighbours: Jaccard {document['jaccard']:.3f} with the true ones, "
            f"{document['average_jaccard']:.3f} counting their order"
        )
    return rows, remarks


def _sweep_lines(outcome: Outcome) -> tuple[list[str], Rows, list[str]]:
    document, study = outcome.document, outcome.study
    keys = [key for key in _SCORES if key in document and key != "iterations"]
    likeness = [key for key in _LIKENESS if key in document]
    twin = f"({study.algorithm.twin_title})"
    header = ["k", *(title for key in keys for title in (_SCORES[key][0], twin))]
    header += [_LIKENESS[key][0] for key in likeness]
    rows: Rows = []
    for run in document["sweep"]:
        scores = [score for key in keys for score in _both_scores(run, key)]
        rows.append([run["k"], *scores, *(format(run[key], _LIKENESS[key][1]) for key in likeness)])
    best = "none is defined" if document[study.criterion] is None else f"k = {document['k']}"
    if isinstance(outcome, Prediction):
        name = {"r2": "R²"}.get(study.criterion, study.criterion)
        caution = "It was chosen on these folds, so its score flatters it a little."
        return header, rows, [f"Best {name}: {best}", caution]
    elbow = f"k = {document['elbow']}" if document["elbow"] else "none in this range"
    return header, rows, [*_sampling(outcome), f"Elbow: {elbow}", f"Best silhouette: {best}"]


def _confidence(outcome: Outcome) -> list[str]:
    if outcome.confidence is None:
        return []
    return [f"Confidence: {outcome.confidence.mean():.2f} on average, judged from the shots alone"]


def _sampling(outcome: Outcome) -> list[str]:
    if len(outcome.values) <= clustering.SILHOUETTE_ROWS:
        return []
    return [f"The silhouette is that of a sample of {clustering.SILHOUETTE_ROWS:,} rows."]
