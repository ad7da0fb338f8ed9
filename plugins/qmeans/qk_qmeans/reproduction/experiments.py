"""Kerenidis et al.'s accuracy against δ, and a check of the circuits against δ's two promises."""

import warnings
from collections.abc import Sequence
from typing import Any, Self

import attrs
import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist
from sklearn.datasets import make_blobs
from sklearn.decomposition import PCA
from sklearn.metrics import v_measure_score

import qk_lab
from qk_learn import QKMeans
from qk_learn.metrics import agreement
from qk_qmeans.analysis import Spectrum, rescaled, spectrum
from qk_qmeans.presets import DeltaKMeans, Kerenidis
from qk_qmeans.reproduction.published import RATIOS
from qkcore import Cost, Executor, Floats, InputError, Ints, QkWarning

_MOST_ETA = 8  # in median norms; for the paper's MNIST it is about 5
_HELD_OUT = 5  # one row in this many
_STARTS = 5  # with one, bad starts hide the effect of δ


@attrs.frozen(eq=False)
class Task:
    """Rows with a least norm of 1, their class numbers, and the number of clusters to find."""

    name: str
    rows: Floats
    classes: Ints
    k: int
    spectrum: Spectrum

    @classmethod
    def of(
        cls, name: str, rows: Floats, labels: NDArray[Any], k: int | None, components: int | None
    ) -> Self:
        if components:
            if components > min(rows.shape):
                raise InputError(f"--pca must be at most {min(rows.shape)} for these rows")
            rows = PCA(components, svd_solver="full").fit_transform(rows)
        names, classes = np.unique(labels, return_inverse=True)
        k, training = k or len(names), len(rows) - len(rows) // _HELD_OUT
        if len(rows) < _HELD_OUT or k > training:
            raise InputError(f"{len(rows)} rows are too few to hold out a fifth and find k = {k}")
        rows, _ = rescaled(rows)
        return cls(name, rows, classes, k, spectrum(rows))

    @classmethod
    def built_in(cls, name: str) -> Self:
        if name == "gaussian":
            rows, labels = make_blobs(5000, 10, centers=4, cluster_std=2.5, random_state=0)
            return cls.of(name, rows, labels, None, None)
        digits = qk_lab.load(name)
        return cls.of(name, digits.features, np.asarray(digits.labels), None, 40)

    def deltas(self, given: Sequence[float]) -> list[float]:
        """0 and the given values, or else the paper's shares of η, scaled down if they are unfit.

        δ is also a plain distance, and η a squared one. So where a row near the centre or a far
        one makes η large, even η/20 throws the centroids out of the data.
        """
        radius = float(np.median(np.linalg.norm(self.rows, axis=1))) or 1.0
        eta = min(self.spectrum.eta, _MOST_ETA * radius)
        unit = f"the median norm of the rescaled rows of {qk_lab.plain(self.name)} is {radius:.3g}"
        if not given and eta < self.spectrum.eta:
            cause = f"η is {self.spectrum.eta:,.0f}, but {unit}"
            effect = f"the paper's shares of η are too large, and δ starts at {eta / RATIOS[0]:.3g}"
            warnings.warn(f"{cause}; so {effect}", QkWarning, stacklevel=1)
        if max(given, default=0) > radius:
            problem = f"δ = {max(given):g} exceeds the data's radius: {unit}"
            warnings.warn(f"{problem}; give a smaller --delta", QkWarning, stacklevel=1)
        return sorted({0.0, *(given or (eta / ratio for ratio in RATIOS))})


def accuracy_runs(task: Task, delta: float, seeds: Sequence[int]) -> dict[str, Any]:
    """Each seed's scores, and the mean accuracy after 0, 1, … iterations."""
    scores, curves = zip(*(_accuracy_run(task, delta, seed) for seed in seeds), strict=True)
    longest = max(map(len, curves))
    padded = [np.pad(curve, (0, longest - len(curve)), mode="edge") for curve in curves]
    curve = np.mean(padded, axis=0).tolist()
    return {"delta": delta, **by_score(scores), "accuracy_by_iteration": curve}


def _accuracy_run(task: Task, delta: float, seed: int) -> tuple[dict[str, float], list[float]]:
    """δ-k-means on four fifths of the rows. A seed fixes the split and the starts for every δ."""
    order = np.random.default_rng(seed).permutation(len(task.rows))
    held, training = np.split(order, [len(order) // _HELD_OUT])
    model = QKMeans(task.k, n_init=_STARTS, random_state=seed, preset=DeltaKMeans(delta))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", QkWarning)  # the sweep goes on until δ does harm
        labels = model.fit_predict(task.rows[training])
        predicted = model.predict(task.rows[held])

    def meaning(labels: NDArray[Any]) -> Ints:
        """The class of each cluster under the best one-to-one match, or −1."""
        table = np.zeros((task.k, task.classes.max() + 1))
        np.add.at(table, (labels, task.classes[training]), 1)
        clusters, classes = linear_sum_assignment(table, maximize=True)
        matched = np.full(task.k, -1)
        matched[clusters] = classes
        return matched

    def accuracy(labels: NDArray[Any]) -> float:
        return float(np.mean(meaning(labels)[labels] == task.classes[training]))

    scores = {
        "accuracy": accuracy(labels),
        "held_out_accuracy": float(np.mean(meaning(labels)[predicted] == task.classes[held])),
        "v_measure": float(v_measure_score(task.classes[held], predicted)),
        "iterations": model.n_iter_,
    }
    return scores, [*(accuracy(step.labels) for step in model.history_), scores["accuracy"]]


def circuits_run(delta: float, executor: Executor, seed: int) -> tuple[dict[str, float], Cost]:
    """The preset `kerenidis` on standardised iris, scored over all its iterations."""
    rows = qk_lab.scaler("standard").fit_transform(qk_lab.load("iris").features)
    model = QKMeans(3, preset=Kerenidis(delta), executor=executor, random_state=seed).fit(rows)
    after = [*(step.centers for step in model.history_[1:]), model.cluster_centers_]
    excess, errors = [], []
    for step, centroids in zip(model.history_, after, strict=True):
        squared = cdist(rows, step.centers, "sqeuclidean")
        excess.append(squared[np.arange(len(rows)), step.labels] - squared.min(axis=1))
        for cluster in np.unique(step.labels):
            mean = rows[step.labels == cluster].mean(axis=0)
            errors.append(np.linalg.norm(centroids[cluster] - mean))
    scores = {
        "agreement": agreement(rows, model.history_),
        "labels_within_delta": float(np.mean(np.array(excess) <= delta)),
        "centroids_within_half_delta": float(np.mean(np.array(errors) <= delta / 2)),
        "iterations": model.n_iter_,
        "preparations": model.cost_.preparations,
    }
    return scores, model.cost_


def by_score(runs: Sequence[dict[str, float]]) -> dict[str, list[float]]:
    """Each score's values over the runs."""
    return {score: [run[score] for run in runs] for score in runs[0]}
