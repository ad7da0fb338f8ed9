"""A clustering algorithm on a data set, scored beside its classical twin."""

import warnings
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from qk_lab.runs.forecast import Bounds
from qk_lab.runs.parts import Parts
from qk_lab.runs.study import Fitted, Result, Study
from qk_learn import dry_run
from qk_learn.metrics import agreement
from qk_tables import Dataset
from qkcore import Floats, Ints, QkError

if TYPE_CHECKING:
    from qk_learn import QuantumEstimator

SILHOUETTE_ROWS = 4000  # the score is quadratic in its rows, so larger sets are sampled
NOISE = -1  # the label of a row in no cluster
_BY_K = (
    "iterations", "sse", "silhouette", "v_measure", "agreement", "mean_confidence", "classical",
    "cost",
)  # fmt: skip


@attrs.frozen(eq=False, kw_only=True)
class Clustering(Result):
    """`rows`, `model` and `twin` are in the scaled space.

    The twin's labels are renumbered to match, unless both runs started from the same centroids.
    `iterates` says that the model recorded each iteration in `history_`, as k-means does.
    """

    rows: Floats
    twin: Any
    iterates: bool


@attrs.frozen(eq=False, kw_only=True)
class ClusterStudy(Study):
    usual_scale = "standard"
    criterion = "silhouette"

    def references(self) -> int:
        return self.algorithm.references(self.data.features, None)

    def _fewest_rows(self) -> tuple[int, str]:
        return len(self.data.features), "rows"

    def _bounds(self, parts: Parts) -> Bounds:
        rows = self.transformer(parts).fit_transform(self.data.features)
        trace = dry_run(self.model(parts), rows, algorithm=self.algorithm)
        if iteration := [attrs.evolve(call, iterations=1) for call in trace if call.iterations]:
            return Bounds(trace, [iteration], "iteration")
        return Bounds(trace, [[attrs.evolve(call, times=1)] for call in trace], "call")

    def _run(self, parts: Parts) -> Clustering:
        transformer = self.transformer(parts)
        rows = transformer.fit(self.data.features).transform(self.data.features)
        self._begin_stage(parts, None if self.k is None else f"k = {self.k}")
        model = self.model(parts).fit(rows)
        del rows  # the result makes its own, and a large table should not be held twice
        return self.outcome(parts, transformer, model)

    def outcome(self, parts: Parts, transformer: Any, model: "QuantumEstimator") -> Clustering:
        """Score a fitted model beside its twin. No circuit runs."""
        rows = transformer.transform(self.data.features)
        labels = _labels_of(model, len(rows))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # they would pass for the quantum run's
            twin = self.algorithm.twin(model).fit(rows)
        classical = _labels_of(twin, len(rows))
        iterates = hasattr(model, "history_")
        if iterates:
            agreed = agreement(rows, model.history_)
        else:
            classical = renumbered(classical, labels)
            agreed = float(np.mean(classical == labels))
        # Scoring takes room, and so do the document's lists, so one comes before the other.
        scores = _scores(rows, model, self.data)
        classical_scores = _scores(rows, twin, self.data)
        confidence = getattr(model, "confidence_", None)
        document = self._document(parts, model, model.cost_, confidence) | {
            "labels": labels.tolist(),
            "centroids": self._centroids(parts, transformer, model, rows).tolist(),
            "agreement": agreed,
            **scores,
            "classical": classical_scores,
        }
        return Clustering(
            study=self,
            values=labels,
            classical=classical,
            confidence=confidence,
            fitted=Fitted(transformer, model),
            cost=model.cost_,
            document=document,
            rows=rows,
            model=model,
            twin=twin,
            iterates=iterates,
        )

    def _centroids(self, parts: Parts, transformer: Any, model: Any, rows: Floats) -> Floats:
        """In the file's units: the model's centres if they can be turned back, or else means."""
        centers = getattr(model, "cluster_centers_", None)
        if centers is not None and self.pca is None and self.scaling(parts) != "unit":
            return np.asarray(transformer["scale"].inverse_transform(centers))
        return _means(self.data.features, np.asarray(model.labels_))

    def _sweep_entry(self, document: Mapping[str, Any]) -> dict[str, Any]:
        return {key: value for key, value in document.items() if key in _BY_K}

    def _sweep_keys(self, runs: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
        assert self.ks is not None
        return {"elbow": elbow(self.ks, [run["sse"] for run in runs]), "sweep": runs}


def elbow(ks: range, sse: list[float]) -> int | None:
    """The k whose SSE lies farthest below the line from the first to the last, if any does."""
    if None in sse:
        return None
    below = np.linspace(sse[0], sse[-1], len(sse)) - sse
    return ks[int(below.argmax())] if below.max() > 1e-9 * max(sse) else None


def renumbered(labels: Ints, like: Ints) -> Ints:
    """`labels` with its clusters numbered to agree with `like` on the most rows."""
    from scipy.optimize import linear_sum_assignment

    both = (labels != NOISE) & (like != NOISE)
    count = max(labels.max(), like.max()) + 1
    shared = np.zeros((count, count), dtype=np.int64)
    np.add.at(shared, (labels[both], like[both]), 1)
    _, numbers = linear_sum_assignment(shared, maximize=True)
    return np.asarray(np.append(numbers, NOISE)[labels])


def _labels_of(model: Any, rows: int) -> Ints:
    labels = np.asarray(getattr(model, "labels_", ()))
    if labels.shape != (rows,) or labels.dtype.kind not in "iu" or labels.min() < NOISE:
        raise QkError(
            f"{type(model).__name__}.fit must set labels_: each row's cluster number, or -1"
        )
    return labels.astype(np.int64)


def _means(rows: Floats, labels: Ints) -> Floats:
    """Each cluster's mean row. An empty cluster gets the mean of all."""
    inside = labels != NOISE
    center = rows.mean(axis=0)
    sums = np.zeros((labels.max() + 1, rows.shape[1]))
    np.add.at(sums, labels[inside], rows[inside] - center)
    sizes = np.bincount(labels[inside], minlength=len(sums))
    return np.asarray(center + sums / np.maximum(sizes, 1)[:, None])


def _scores(rows: Floats, model: Any, data: Dataset) -> dict[str, Any]:
    """Rows in no cluster are left out of the SSE and the silhouette."""
    from sklearn.metrics import v_measure_score

    labels = np.asarray(model.labels_)
    inside = labels != NOISE
    centers = getattr(model, "cluster_centers_", None)
    if centers is None:
        centers = _means(rows, labels)
    offsets = np.asarray(centers, dtype=np.float64)[labels[inside]]
    clustered = rows if inside.all() else rows[inside]  # no copy of a large table
    offsets -= clustered
    scores: dict[str, Any] = {}
    if hasattr(model, "n_iter_"):
        scores["iterations"] = int(model.n_iter_)
    scores["sse"] = float(np.einsum("ij,ij->", offsets, offsets)) if inside.any() else None
    del offsets
    scores["silhouette"] = _silhouette(clustered, labels[inside])
    if data.labels is not None:
        scores["v_measure"] = float(v_measure_score(data.labels, labels))
    return scores


def _silhouette(rows: Floats, labels: Ints) -> float | None:
    from sklearn.metrics import silhouette_score

    sample = np.sort(np.random.default_rng(0).permutation(len(rows))[:SILHOUETTE_ROWS])
    if not 1 < len(np.unique(labels[sample])) < len(sample):
        return None
    centred = rows[sample] - rows[sample].mean(axis=0)
    return float(silhouette_score(centred, labels[sample]))
