"""A support vector machine and ridge regression on a quantum kernel, by scikit-learn's solvers."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import ClassifierMixin, MultiOutputMixin, RegressorMixin
from sklearn.kernel_ridge import KernelRidge
from sklearn.svm import SVC
from sklearn.utils.multiclass import check_classification_targets

from qk_kernels.gram import without_negative_eigenvalues
from qk_kernels.learner import KernelLearner, Part, RandomState, positive
from qkcore import Floats, InputError, Shots


class QSVC(ClassifierMixin, KernelLearner):  # type: ignore[misc]
    """A support vector classifier on a quantum kernel. A larger `C` fits the rows more closely.

    After `fit`: `classes_`, `solver_` (the fitted `SVC`), `bandwidth_`, `pipeline_` and `cost_`.
    """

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
        self.solver_ = solver.fit(self._training_matrix(rows), labels)
        self.classes_ = self.solver_.classes_
        return self

    def decision_function(self, X: ArrayLike) -> Floats:
        """As that of `SVC`."""
        matrix = self._query_matrix(X)
        return np.asarray(self.solver_.decision_function(matrix))

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        """The class of each row."""
        matrix = self._query_matrix(X)
        return np.asarray(self.solver_.predict(matrix))


class QKernelRidge(MultiOutputMixin, RegressorMixin, KernelLearner):  # type: ignore[misc]
    """Ridge regression on a quantum kernel. A larger `alpha` pulls harder towards the mean.

    After `fit`: `intercept_`, `solver_` (the fitted `KernelRidge`), `bandwidth_`, `pipeline_` and
    `cost_`.
    """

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
        matrix = self._training_matrix(rows)
        if self.shots_ != "exact":  # an eigenvalue near −alpha would blow the solution up
            matrix = without_negative_eigenvalues(matrix)
        self.intercept_ = targets.mean(axis=0)
        self.solver_ = solver.fit(matrix, targets - self.intercept_)
        return self

    def predict(self, X: ArrayLike) -> Floats:
        """The target of each row."""
        matrix = self._query_matrix(X)
        return np.asarray(self.solver_.predict(matrix) + self.intercept_)
