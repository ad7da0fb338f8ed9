"""The plug-in point that gives an estimator a name, and with it every command."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar, Literal, TypeAlias

from numpy.typing import NDArray

from qk_learn.legacy import ReleasedAlgorithm
from qkcore import Component, Floats

if TYPE_CHECKING:
    from qk_learn.base import QuantumEstimator

Task: TypeAlias = Literal["cluster", "classify", "regress"]

_CLASSICAL = {
    "preset": None,
    "encoder": "amplitude",
    "distance": "classical",
    "min_finder": "argmin",
    "executor": "numpy",
    "shots": "exact",
}


class Algorithm(ReleasedAlgorithm, Component, ABC):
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
