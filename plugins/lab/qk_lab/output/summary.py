"""A run in a few lines and one table, for the terminal and the head of the page."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from qk_lab.output.details import (
    DOUBTFUL,
    PAGE,
    TERMINAL,
    Detail,
    Room,
    class_scores,
    details_of,
    doubtful,
    doubtful_table,
)
from qk_lab.output.terminal import cost_line, method_line, table_lines
from qk_lab.runs import clustering
from qk_lab.runs.clustering import NOISE, Clustering
from qk_lab.runs.study import Result, classical_score
from qk_lab.runs.supervised import Prediction
from qk_tables import Dataset, plain
from qkcore import Cost, Floats

_SHOWN = 10  # predictions, classes or cluster sizes
_FEATURES_SHOWN = 20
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
    details: Sequence[Detail] = ()

    @property
    def title(self) -> str:
        return f"{self.method} on {self.data.name}"

    @property
    def scope(self) -> str:
        rows, features = self.data.features.shape
        words = [counted(rows, "row"), counted(features, "feature")]
        if self.document["scale"] != "none":
            words.append(f"{self.document['scale']} scaling")
        if self.document["pca"]:
            words.append(counted(self.document["pca"], "principal component"))
        return ", ".join([*words, self.settings])

    def text(self) -> str:
        lines = [plain(f"{self.data.name}: {self.scope}"), _features_line(self.data)]
        lines += [method_line(self.document), "", *table_lines(self.header, self.rows)]
        for detail in self.details:
            lines += ["", f"{detail.title}:", *table_lines(detail.header, detail.rows)]
            lines += [detail.note] if detail.note else []
        return "\n".join([*lines, "", *self.remarks, cost_line(self.cost)])


def _features_line(data: Dataset) -> str:
    names = ", ".join(data.columns[:_FEATURES_SHOWN])
    others = len(data.columns) - _FEATURES_SHOWN
    rest = f" and {others:,} more (--json lists all)" if others > 0 else ""
    return plain(f"Features: {names}{rest}")


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def summarise(result: Result, room: Room = TERMINAL) -> Summary:
    study = result.study
    document = result.document | _classification_keys(result)
    settings = [study.algorithm.title, *_k_words(result)]
    notices = study.data.notices
    if isinstance(result, Prediction):
        new = result.study.new
        settings.append(f"predicting {new.name}" if new else f"{result.study.folds} folds")
        notices += new.notices if new else ()
        rows, remarks = _prediction_lines(result)
    else:
        assert isinstance(result, Clustering)
        rows, remarks = _clustering_lines(result)
    header = ["", "quantum", study.algorithm.twin_title]
    if "sweep" in document:
        header, rows, remarks = _sweep_lines(result)
    own_remarks = study.algorithm.remarks(result.model)
    return Summary(
        method=f"Quantum {study.algorithm.title}",
        data=study.data,
        settings=", ".join(settings),
        header=header,
        rows=rows,
        remarks=[
            *remarks,
            *_baseline(document),
            *confidence_lines(result.confidence),
            *map(plain, own_remarks),
        ],
        cost=result.cost,
        document=document,
        notices=[*notices, *study.notices()],
        details=details_of(result, room) + (doubtful_table(result) if room is PAGE else []),
    )


def _classification_keys(result: Result) -> dict[str, Any]:
    """`baseline` is the accuracy of always naming the training data's largest class."""
    training, truth = result.study.data.labels, result.study.asked.labels
    if "accuracy" not in result.document or training is None or truth is None:
        return {}
    classes, sizes = np.unique(training, return_counts=True)
    largest = str(classes[sizes.argmax()])
    return {
        "baseline": float(np.mean(truth == largest)),
        "baseline_class": largest,
        "class_scores": class_scores(truth, result.values),
    }


def _baseline(document: Mapping[str, Any]) -> list[str]:
    if "baseline" not in document:
        return []
    line = f"Baseline: {document['baseline']:.3f}, by always naming {document['baseline_class']!r}"
    # A mean over folds of unequal size differs a little from the share of all rows.
    if document["accuracy"] < document["baseline"] + 0.005:
        line += "; the classifier does no better"
    return [plain(line)]


def _k_words(result: Result) -> list[str]:
    if runs := result.document.get("sweep"):
        return [f"k = {runs[0]['k']} to {runs[-1]['k']}"]
    return [] if result.study.k is None else [f"k = {result.study.k}"]


def _score_rows(document: Mapping[str, Any]) -> Rows:
    keys = (key for key in _SCORES if key in document)
    return [[_SCORES[key][0], *_with_spreads(document, key)] for key in keys]


def _with_spreads(document: Mapping[str, Any], key: str) -> list[str | None]:
    """Both scores, each with its standard deviation over the folds if there are several."""
    scores = _both_scores(document, key)
    folds = document.get("fold_scores", ())
    if len(folds) < 2 or None in scores:
        return scores
    by_fold = [[fold[key], classical_score(fold, key)] for fold in folds]
    spreads = np.std(np.array(by_fold), axis=0, ddof=1)
    style = _SCORES[key][1]
    return [f"{score} ± {spread:{style}}" for score, spread in zip(scores, spreads, strict=True)]


def _both_scores(run: Mapping[str, Any], key: str) -> list[str | None]:
    scores = run[key], classical_score(run, key)
    return [None if score is None else format(score, _SCORES[key][1]) for score in scores]


def _clustering_lines(result: Clustering) -> tuple[Rows, list[str]]:
    rows = _score_rows(result.document)
    sides = result.values, result.classical
    clusters = max(len(result.document["centroids"]), result.classical.max() + 1)
    if 0 < clusters <= _SHOWN:
        sizes = (np.bincount(labels[labels != NOISE], minlength=clusters) for labels in sides)
        rows.append(["Cluster sizes", *(" ".join(map(str, each)) for each in sizes)])
    else:
        rows.append(["Clusters", *(len(np.setdiff1d(labels, NOISE)) for labels in sides)])
    remarks = _sampling(result)
    noise = [int(np.sum(labels == NOISE)) for labels in sides]
    if any(noise):
        rows.append(["Rows in no cluster", *noise])
        remarks.append("The SSE and the silhouette leave out the rows in no cluster.")
    if result.iterates:
        meaning = "labels were the exactly nearest centroid"
    else:
        meaning = "rows are clustered as the classical run has them"
    return rows, [*remarks, f"Agreement: {result.document['agreement']:.2%} of {meaning}"]


def _prediction_lines(result: Prediction) -> tuple[Rows, list[str]]:
    document, new = result.document, result.study.new
    rows = _score_rows(document)
    numbers = result.study.classes is None
    if new and (numbers or len(result.values) <= _SHOWN):
        style = ".6g" if numbers else ""
        for row, *values in zip(new.rows[:_SHOWN], result.values, result.classical, strict=False):
            rows.append([f"Row {row}", *(format(value, style) for value in values)])
    elif new:
        ours, theirs = Counter(result.values), Counter(result.classical)
        rows += [[f"Rows of {name}", n, theirs[name]] for name, n in ours.most_common(_SHOWN)]
    remarks = []
    if new and numbers and len(result.values) > _SHOWN:
        remarks.append(f"These are the first {_SHOWN} rows; --out writes them all.")
    if "jaccard" in document:
        remarks.append(
            f"Neighbours: Jaccard {document['jaccard']:.3f} with the true ones, "
            f"{document['average_jaccard']:.3f} counting their order"
        )
    return rows, remarks


def _sweep_lines(result: Result) -> tuple[list[str], Rows, list[str]]:
    document, study = result.document, result.study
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
    if isinstance(result, Prediction):
        name = {"r2": "R²"}.get(study.criterion, study.criterion)
        caution = "It was chosen on these folds, so its score flatters it a little."
        return header, rows, [f"Best {name}: {best}", caution]
    elbow = f"k = {document['elbow']}" if document["elbow"] else "none in this range"
    return header, rows, [*_sampling(result), f"Elbow: {elbow}", f"Best silhouette: {best}"]


def confidence_lines(confidence: Floats | None) -> list[str]:
    if confidence is None:
        return []
    count = int(doubtful(confidence, len(confidence)).sum())
    rows = {0: "no row is", 1: "1 row is"}.get(count, f"{count:,} rows are")
    mean = f"{confidence.mean():.2f} on average, judged from the shots alone"
    return [f"Confidence: {mean}; {rows} doubtful (below {DOUBTFUL})"]


def _sampling(result: Result) -> list[str]:
    if len(result.values) <= clustering.SILHOUETTE_ROWS:
        return []
    return [f"The silhouette is that of a sample of {clustering.SILHOUETTE_ROWS:,} rows."]
