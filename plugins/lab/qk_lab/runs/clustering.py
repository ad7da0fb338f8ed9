"""k-means on a data set, for one k or several, scored beside the classical run."""

import warnings
from typing import Any

import attrs
import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import silhouette_score, v_measure_score

from qk_lab.output.terminal import progress_bar
from qk_lab.runs.dry_run import Rehearsal
from qk_lab.runs.parts import Parts
from qk_lab.runs.scaling import Scale, scaler
from qk_learn import MAX_ITER, QKMeans
from qk_learn.metrics import agreement
from qk_tables import Dataset
from qkcore import Cost, Floats, InputError

SILHOUETTE_ROWS = 4000  # the score is quadratic in its rows, so larger sets are sampled
_BY_K = ("iterations", "sse", "silhouette", "v_measure", "agreement", "classical", "cost")


@attrs.frozen(kw_only=True)
class ClusterTask:
    """What to cluster and how. None leaves a setting to the preset, then to the default."""

    data: Dataset
    k: int
    scale: Scale | None = None
    init: str | None = None
    n_init: int = 1
    max_iter: int | None = None
    tol: float | None = None
    update: str | None = None

    def __attrs_post_init__(self) -> None:
        if not 1 <= self.k <= len(self.data.features):
            rows = len(self.data.features)
            raise InputError(f"k must be from 1 to the number of rows, {rows:,}, not {self.k}")

    def identity(self) -> tuple[object, ...]:
        return "cluster", self.data.features, attrs.astuple(self, recurse=False)[1:]

    def scaling(self, parts: Parts) -> Scale:
        return self.scale or parts.pipeline().settings.get("scale", "standard")

    def model(self, parts: Parts) -> QKMeans:
        return QKMeans(
            self.k,
            self.init,
            self.n_init,
            self.max_iter,
            self.tol,
            update=self.update,
            **parts.arguments(),
        )

    def rehearse(self, parts: Parts) -> None:
        """For a dry run: a start of one iteration, then one more that stands for all the rest."""
        rehearsal = parts.executor
        assert isinstance(rehearsal, Rehearsal)
        rows = scaler(self.scaling(parts)).fit_transform(self.data.features)
        rehearsal.times = self.n_init
        model = attrs.evolve(self, max_iter=1, n_init=1).model(parts).fit(rows)
        pipeline = model.pipeline_
        rehearsal.times *= (self.max_iter or pipeline.settings.get("max_iter", MAX_ITER)) - 1
        pipeline.nearest(rows, model.history_[0].centers, shots=parts.shots)
        labels = np.arange(len(rows)) % self.k
        model.update_.centroids(rows, labels, pipeline.runner, parts.shots == "exact")


@attrs.frozen(eq=False)
class Clustering:
    """A finished run. `rows` and both models are in the scaled space; `document` is its JSON."""

    task: ClusterTask
    rows: Floats
    model: QKMeans
    classical: QKMeans
    document: dict[str, Any]


@attrs.frozen(eq=False)
class Sweep:
    """Runs for a range of k. Only the one with the highest silhouette is kept whole."""

    best: Clustering
    cost: Cost
    document: dict[str, Any]


def cluster(task: ClusterTask, parts: Parts, label: str = "k-means") -> Clustering:
    """Run the task. `parts` come from `Parts.session`, and so have a seed."""
    scaling = scaler(scale := task.scaling(parts))
    rows = scaling.fit_transform(task.data.features)
    with progress_bar(label):
        model = task.model(parts).fit(rows)
    classical = _classical(rows, model)
    document = parts.document(model.cost_, model.update_) | {
        "scale": scale,
        "columns": list(task.data.columns),
        "labels": model.labels_.tolist(),
        "centroids": scaling.inverse_transform(model.cluster_centers_).tolist(),
        "agreement": agreement(rows, model.history_),
        **_scores(rows, model, task.data),
        "classical": _scores(rows, classical, task.data),
    }
    return Clustering(task, rows, model, classical, document)


def sweep(task: ClusterTask, ks: range, parts: Parts) -> Sweep:
    """Run the task for each k. Each run is the one that its k alone gives with the same seed."""
    largest = attrs.evolve(task, k=ks[-1])
    parts.pipeline().budget(parts.shots, largest.k)  # refused before the smaller ones are paid for
    runs, costs, kept = [], [], list[Clustering]()
    for k in ks:
        run = cluster(attrs.evolve(task, k=k), parts, f"k = {k}")
        runs.append({"k": k} | {key: it for key, it in run.document.items() if key in _BY_K})
        costs.append(run.model.cost_)
        kept = [max([*kept, run], key=_silhouette)]
    best, cost = kept[0], sum(costs, Cost())
    found = {"k": best.task.k, "elbow": elbow(ks, [run["sse"] for run in runs]), "sweep": runs}
    return Sweep(best, cost, best.document | {"cost": attrs.asdict(cost)} | found)


def elbow(ks: range, sse: list[float]) -> int | None:
    """The k whose SSE lies farthest below the line from the first to the last, if any does."""
    below = np.linspace(sse[0], sse[-1], len(sse)) - sse
    return ks[int(below.argmax())] if below.max() > 1e-9 * max(sse) else None


def _silhouette(run: Clustering) -> float:
    score = run.document["silhouette"]
    return -np.inf if score is None else float(score)


def _classical(rows: Floats, model: QKMeans) -> QKMeans:
    settings = model.pipeline_.settings
    limits = {name: getattr(model, name) for name in ("max_iter", "tol")}
    limits = {name: settings.get(name) if it is None else it for name, it in limits.items()}
    twin = QKMeans(model.n_clusters, model.history_[0].centers, shots="exact", **limits)
    twin.set_params(encoder="amplitude", distance="classical", min_finder="argmin")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # the quantum run has said so
        return twin.fit(rows)


def _scores(rows: Floats, model: QKMeans, data: Dataset) -> dict[str, Any]:
    labels = model.labels_
    offsets = rows - model.cluster_centers_[labels]
    sample = np.sort(np.random.default_rng(0).permutation(len(rows))[:SILHOUETTE_ROWS])
    defined = 1 < len(np.unique(labels[sample])) < len(sample)
    centred = rows[sample] - rows[sample].mean(axis=0)
    scores = {
        "iterations": model.n_iter_,
        "sse": float(np.einsum("ij,ij->", offsets, offsets)),
        "silhouette": float(silhouette_score(centred, labels[sample])) if defined else None,
    }
    if data.labels is not None:
        scores["v_measure"] = float(v_measure_score(data.labels, labels))
    return scores
