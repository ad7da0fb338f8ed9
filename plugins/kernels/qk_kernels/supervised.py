"""A support vector machine and ridge regression on a quantum kernel, by scikit-learn's solvers."""

import math
import warnings
from collections.abc import Callable, Mapping
from typing import Any, Self

import numpy as np
from attrs import asdict
from numpy.typing import ArrayLike, NDArray
from sklearn.base import ClassifierMixin, MultiOutputMixin, RegressorMixin
from sklearn.kernel_ridge import KernelRidge
from sklearn.svm import SVC
from sklearn.utils.multiclass import check_classification_targets

from qk_kernels.gram import damped, noise_level
from qk_kernels.learner import KernelLearner, Part, RandomState, positive
from qk_kernels.one_vs_one import OneVsOne
from qkcore import Floats, InputError, QkWarning, Shots

_MARGIN = 1.5  # on the shots that are advised, since the noise is itself an estimate
_MOST_TIMES = 10**6  # the shots, beyond which more are no advice


class QSVC(ClassifierMixin, KernelLearner):  # type: ignore[misc]
    """A support vector classifier on a quantum kernel. A larger `C` fits the rows more closely.

    After `fit`: `classes_`, `solver_` (the fitted `SVC`), `bandwidth_`, `pipeline_` and `cost_`.
    """

    state_version = 1

    def __init__(
        self,
        C: float = 1.0,
        *,
        gamma: float | None = None,
        shots: Shots = None,
        random_state: RandomState = None,
        encoder: Part = "zz",
        distance: Part = "inversion",
        executor: Part = None,
    ) -> None:
        self.C = C
        self.gamma = gamma
        self.shots = shots
        self.random_state = random_state
        self.encoder = encoder
        self.distance = distance
        self.executor = executor

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Run the kernel on each pair of rows, and solve."""
        rows, labels = self.validated(X, y)
        check_classification_targets(labels)
        solver = SVC(C=positive(self.C, "C"), kernel="precomputed")
        if len(np.unique(labels)) < 2:
            raise InputError("a support vector machine needs two classes, and there is 1 class")
        self.start()
        gram = self._training_gram(rows)
        # 1 / C acts as a ridge does, so a larger C than this would fit the noise.
        noise = 0.0 if self.shots_ == "exact" else noise_level(gram)
        if noise and (most := max(1, 1 / noise)) < solver.C:
            setting = f"C={solver.C:g} acts as C={_one_digit(most, math.floor):g}"
            _warn_of_noise(setting, "that C", solver.C * noise)
            solver.C = most
        self.solver_ = solver.fit(gram.values, labels)
        self.classes_ = self.solver_.classes_
        return self

    def decision_function(self, X: ArrayLike) -> Floats:
        """As that of `SVC`."""
        matrix = self._query_matrix(X)
        return np.asarray(self._solver.decision_function(matrix))

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        """The class of each row."""
        matrix = self._query_matrix(X)
        return np.asarray(self._solver.predict(matrix))

    def get_state(self) -> dict[str, Any]:
        solver = OneVsOne.of(self._solver) if isinstance(self._solver, SVC) else self._solver
        # A subclass may have a solver of another kind, which is then saved as an attribute.
        svm = asdict(solver) if isinstance(solver, OneVsOne) else None
        return super().get_state() | {"svm": svm}

    def set_state(self, state: Mapping[str, Any], version: int) -> None:
        super().set_state(state, version)
        if state["svm"]:
            self._restored = OneVsOne(**state["svm"])
            self.classes_ = self._restored.classes

    @property
    def _solver(self) -> Any:
        """A restored model has the solver's arrays alone."""
        return self.solver_ if "solver_" in vars(self) else self._restored


class QKernelRidge(MultiOutputMixin, RegressorMixin, KernelLearner):  # type: ignore[misc]
    """Ridge regression on a quantum kernel. A larger `alpha` pulls harder towards the mean.

    After `fit`: `intercept_`, `solver_` (the fitted `KernelRidge`), `bandwidth_`, `pipeline_` and
    `cost_`.
    """

    state_version = 1

    def __init__(
        self,
        alpha: float = 1.0,
        *,
        gamma: float | None = None,
        shots: Shots = None,
        random_state: RandomState = None,
        encoder: Part = "zz",
        distance: Part = "inversion",
        executor: Part = None,
    ) -> None:
        self.alpha = alpha
        self.gamma = gamma
        self.shots = shots
        self.random_state = random_state
        self.encoder = encoder
        self.distance = distance
        self.executor = executor

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Run the kernel on each pair of rows, and solve for the targets less their mean."""
        rows, targets = self.validated(X, y, multi_output=True, y_numeric=True)
        if targets.dtype.kind not in "biuf":
            raise InputError("the targets of a regressor must be numbers, not text")
        solver = KernelRidge(positive(self.alpha, "alpha"), kernel="precomputed")
        self.start()
        gram = self._training_gram(rows)
        matrix, noise = gram.values, noise_level(gram)
        if self.shots_ != "exact" and noise:
            matrix = damped(matrix, solver.alpha, noise)
            if noise > solver.alpha:
                least = _one_digit(noise, math.ceil)
                setting = f"alpha={solver.alpha:g} fits little closer than alpha={least:g}"
                _warn_of_noise(setting, "that alpha", noise / solver.alpha)
        self.intercept_ = targets.mean(axis=0)
        self.solver_ = solver.fit(matrix, targets - self.intercept_)
        return self

    def predict(self, X: ArrayLike) -> Floats:
        """The target of each row."""
        matrix = self._query_matrix(X)
        if "solver_" not in vars(self):  # A restored model has the coefficients alone.
            return np.asarray(matrix @ self._coefficients + self.intercept_)
        return np.asarray(self.solver_.predict(matrix) + self.intercept_)

    def get_state(self) -> dict[str, Any]:
        # A subclass may have a solver of another kind, which is then saved as an attribute.
        solver = vars(self).get("solver_")
        own = isinstance(solver, KernelRidge)
        coefficients = self.solver_.dual_coef_ if own else vars(self).get("_coefficients")
        return super().get_state() | {"coefficients": coefficients, "intercept": self.intercept_}

    def set_state(self, state: Mapping[str, Any], version: int) -> None:
        super().set_state(state, version)
        self._coefficients = state["coefficients"]
        self.intercept_ = state["intercept"]


def _one_digit(value: float, rounded: Callable[[float], int]) -> float:
    """Rounded to one significant digit, so that the folds of a run mostly give one message."""
    unit = 10.0 ** math.floor(math.log10(value))
    return rounded(value / unit) * unit


def _warn_of_noise(effect: str, setting: str, excess: float) -> None:
    """Say what the noise limits. It is `excess` times too large, and falls as 1 / √shots."""
    times = 10 ** math.ceil(math.log10(_MARGIN * excess**2))
    more = f", or {times:,} times the shots" if times <= _MOST_TIMES else ""
    warnings.warn(
        f"shot noise in the kernel limits the fit, so {effect}; use {setting}{more}",
        QkWarning,
        stacklevel=3,
    )
