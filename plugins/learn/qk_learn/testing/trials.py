"""An algorithm's run on a small table whose right answer is plain."""

import warnings
from typing import Any

import numpy as np
from attrs import frozen
from numpy.typing import NDArray
from sklearn.metrics import adjusted_rand_score, r2_score

from qk_learn.algorithm import Algorithm
from qk_learn.base import QuantumEstimator
from qkcore import Executor, Floats, Ints, Shots, create
from qkcore.testing import CountingExecutor, Inapplicable, require


@frozen(eq=False)
class Groups:
    """Tight groups around a circle, so that a row's norm says nothing of its group."""

    task: str
    rows: Floats
    groups: Ints

    @classmethod
    def for_(
        cls, algorithm: Algorithm, each: int = 12, features: int = 2, seed: int = 0
    ) -> "Groups":
        """As many groups as a clusterer looks for. Only the last two features tell them apart."""
        settings = algorithm.estimator().get_params()
        count = settings.get("n_clusters") or 3
        if count == 1:
            raise Inapplicable("one cluster has no wrong answer; check it with a k of 2 or more")
        each = max(each, 2 * settings.get("n_neighbors", 0), 2 * settings.get("min_samples", 0))
        groups = np.arange(count).repeat(each)
        turns = 2 * np.pi * groups / count
        radius = 0.6 / np.sin(np.pi / count)  # neighbouring groups are 1.2 apart
        rows = 0.02 * np.random.default_rng(seed).standard_normal((len(groups), features))
        rows[:, -2:] += radius * np.c_[np.cos(turns), np.sin(turns)]
        return cls(algorithm.task, rows + 1, groups)

    @property
    def targets(self) -> NDArray[Any] | None:
        if self.task == "cluster":
            return None
        return self.groups if self.task == "classify" else 10.0 * self.groups - 3

    def score(self, values: NDArray[Any]) -> float:
        """1 if all are right, and about 0 or less by chance."""
        if self.task == "cluster":
            return float(adjusted_rand_score(self.groups, values))
        if self.task == "regress":
            return float(r2_score(self.targets, values))
        chance = 1 / (self.groups.max() + 1)
        return float((np.mean(values == self.groups) - chance) / (1 - chance))


class _Shared(CountingExecutor):
    def __deepcopy__(self, memo: object) -> "_Shared":
        """The calls of an estimator's clones count too."""
        return self


def prepare(
    algorithm: Algorithm, shots: Shots = None, executor: Executor | None = None
) -> QuantumEstimator:
    """An estimator set up as a command does it, on an executor that counts."""
    estimator = algorithm.limited_estimator()
    chosen = {
        **algorithm.defaults,
        "executor": _Shared(executor or create("executor", "numpy")),
        "shots": shots,
        "random_state": 0,
    }
    known = estimator.get_params(deep=False)
    estimator.set_params(**{name: value for name, value in chosen.items() if name in known})
    return estimator


def solve(estimator: Any, data: Groups, unseen: Groups | None = None) -> NDArray[Any]:
    """Fit on `data`, and give its clusters or else the predictions for rows of the same groups."""
    queries = (unseen or data).rows
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # some checks feed it noise on purpose
        estimator.fit(data.rows, data.targets)
        if data.task == "cluster":
            require(hasattr(estimator, "labels_"), "a clusterer's fit must set labels_")
            values = np.asarray(estimator.labels_)
        else:
            values = np.asarray(estimator.predict(queries))
    require(
        values.shape == (len(queries),),
        f"{len(queries)} rows gave results of the shape {values.shape}; give one for each row",
    )
    return values
