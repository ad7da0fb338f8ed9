"""The plug-in point that gives an estimator a name, and with it every command."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar, Literal, TypeAlias

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from qkcore import Component, Floats

if TYPE_CHECKING:
    from qk_learn.base import QuantumEstimator

Task: TypeAlias = Literal["cluster", "classify", "regress"]

_WHOLE_CHUNKS = 2
_CLASSICAL = {
    "preset": None,
    "encoder": "amplitude",
    "distance": "classical",
    "min_finder": "argmin",
    "executor": "numpy",
    "shots": "exact",
}


@frozen
class Stage:
    """A part of a fit, for a dry run. It happens at most `times` times.

    `run` gets an unfitted estimator whose executor only counts, and answers with noise. To be
    quick it may do only one of several equal `parts` of the work; see `rehearsal_rows`.
    """

    run: Callable[[Any], object]
    times: int = 1
    parts: int = 1


def rehearsal_rows(rows: Floats, chunk: int) -> tuple[Floats, int]:
    """Rows that stand for all of `rows` in a dry run, and how many times over.

    `chunk` is how many a pipeline takes at a time. A table of a few chunks stands for itself.
    """
    chunk = max(1, chunk)
    if len(rows) <= _WHOLE_CHUNKS * chunk:
        return rows, 1
    # From the farthest row inwards, since some estimators size their circuits by the norms.
    inwards = np.argsort(-np.linalg.norm(rows - rows.mean(axis=0), axis=1))
    ranks = np.linspace(0, len(rows) - 1, chunk).astype(np.int64)
    return rows[inwards[ranks]], math.ceil(len(rows) / chunk)


class Algorithm(Component, ABC):
    """A way to cluster, classify or regress. Give it a `name`, a `task` and an `estimator`.

    Make it a frozen attrs class to give it options. A flag such as `-k` or `--max-iter` sets the
    option of the same name. Import scikit-learn inside the methods, so that `qk` starts quickly.
    """

    kind = "algorithm"
    conformance_checks = "qk_learn.testing.algorithm_checks"
    task: ClassVar[Task]
    total_shots: int | None = None
    """One budget for a whole fit. Make it an option to accept `--total-shots`."""
    update: str | None = None
    """The name of its centroid update. Make it an option to accept `--update`."""

    @property
    def title(self) -> str:
        """What summaries and reports call it."""
        return self.name

    @property
    def twin_title(self) -> str:
        """What heads the twin's column in a summary."""
        return "classical"

    @property
    def defaults(self) -> Mapping[str, Any]:
        """Its own `encoder`, `distance`, `min_finder` or `scale`. Flags and presets override."""
        return {}

    @abstractmethod
    def estimator(self) -> "QuantumEstimator":
        """A new estimator with this algorithm's options. A run then sets its parts, shots and seed.

        A clusterer's `fit` sets `labels_`, with -1 for a row in no cluster. It may also set
        `cluster_centers_`, `n_iter_` and each row's `confidence_`, and may have `predict`.
        A classifier or regressor has `predict`, and may override `answer`.
        """

    def limited_estimator(self) -> "QuantumEstimator":
        """`estimator()`, whose ledger enforces `total_shots` even if the estimator ignores it."""
        estimator = self.estimator()
        if self.total_shots is not None:
            estimator._algorithm_shots = self.total_shots
        return estimator

    def twin(self, fitted: "QuantumEstimator") -> Any:
        """A new scikit-learn estimator that does classically what `fitted` did with circuits.

        By default it is the same estimator, on exact Euclidean distances.
        """
        twin = self.estimator()
        chosen = _CLASSICAL | {"random_state": fitted.random_state}
        known = twin.get_params(deep=False)
        return twin.set_params(**{name: chosen[name] for name in chosen if name in known})

    def remarks(self, fitted: "QuantumEstimator") -> list[str]:
        """Lines for the summary, on what the fit chose or found."""
        return []

    def references(self, rows: Floats, targets: NDArray[Any] | None) -> int:
        """How many references share one query's shots, after a fit on these rows."""
        return len(rows)

    def stages(
        self, estimator: "QuantumEstimator", rows: Floats, targets: NDArray[Any] | None
    ) -> list[Stage]:
        """For dry runs: work that is at least that of fitting `estimator`, on any outcomes.

        One fit is enough, unless the outcomes decide how many circuits run. The first stage fits
        the estimator that it is given. A last stage after it is the step that repeats.
        """
        return [Stage(lambda model: model.fit(rows, targets))]
