"""The circuits of Poggiali et al. beside the default ones, under one device's noise."""

import warnings
from typing import Any

import attrs
import numpy as np

from qk_lab import Parts, load, scaler
from qk_learn import QKMeans
from qk_learn.metrics import agreement
from qk_qiskit.executor import AerExecutor
from qk_qiskit.listing import Size, search_circuits
from qk_qiskit.reproduction.published import ITERATIONS
from qk_qiskit.translation import fake_backend
from qkcore import Cost, Floats, InputError, Pipeline, QkWarning


def paper_data(name: str) -> tuple[Floats, int]:
    """The paper's columns of a data set, standardised, and its number of clusters."""
    rows = load(name).features
    if name == "iris":
        rows = rows[:, [0, 2, 3]]
    elif name == "wine":
        rows = rows[:, np.sort(np.argsort(rows.var(axis=0))[-7:])]
    return scaler("standard").fit_transform(rows), 2 if name == "blobs3" else 3


@attrs.define(kw_only=True)
class Study:
    """Its settings, and the `cost` of all its k-means runs so far, ideal ones included."""

    device: str
    calibrate: int
    seeds: list[int]
    flip_flop: bool
    cost: Cost = attrs.Factory(Cost)

    def compare(self, data: str, preset: str | None) -> dict[str, Any]:
        """One method's sizes and scores on one data set. `preset` is None for the defaults."""
        rows, k = paper_data(data)
        parts = Parts(preset=preset, seed=0)
        if preset:
            lowering = "flip-flop" if self.flip_flop else "multiplexed"
            encoder: Any = parts.pipeline().encoder
            encoder = attrs.evolve(encoder, projection=data != "blobs3", lowering=lowering)
            parts = attrs.evolve(parts, encoder=encoder)
        structure = search_circuits(parts, rows[:1], rows[-k:])[0].structure
        compiled = Size.on(structure, fake_backend(self.device))
        result = {
            "data": data,
            "method": preset or "default",
            **attrs.asdict(Size.uncoupled(structure)),
            "compiled": compiled and attrs.asdict(compiled),
            "ideal": self._scores(rows, k, parts),
            "noisy": None,
            "calibrated": None,
        }
        if compiled is None:
            return result
        parts = attrs.evolve(parts, executor=AerExecutor(noise=self.device))
        with warnings.catch_warnings():  # that bias is what this measures
            warnings.filterwarnings("ignore", "the executor is noisy", QkWarning)
            result["noisy"] = self._scores(rows, k, parts)
        estimator: Any = parts.pipeline().distance
        try:
            estimator = attrs.evolve(estimator, calibrate=self.calibrate)
        except InputError:  # joint counts have no known answer to correct by
            return result
        result["calibrated"] = self._scores(rows, k, attrs.evolve(parts, distance=estimator))
        return result

    def _scores(self, rows: Floats, k: int, parts: Parts) -> dict[str, list[float]]:
        """For each start, the share of labels that were the exactly nearest centroid.

        `agreement` is by Euclidean distance, and `similarity` by the method's own metric.
        """
        exact = Pipeline(parts.pipeline().encoder, "hadamard", "argmin")
        scores: dict[str, list[float]] = {"agreement": [], "similarity": []}
        for seed in self.seeds:
            arguments = attrs.evolve(parts, seed=seed).arguments()
            model = QKMeans(k, max_iter=ITERATIONS, **arguments).fit(rows)
            history = model.history_
            self.cost += model.cost_
            same = [
                exact.nearest(rows, step.centers, shots="exact").indices[:, 0] == step.labels
                for step in history
            ]
            scores["agreement"].append(agreement(rows, history))
            scores["similarity"].append(float(np.mean(same)))
        return scores
