"""The predictions of a fitted SVM from its documented arrays, which outlive library upgrades."""

from typing import Any, Self

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from qkcore import Floats, Ints


@frozen(eq=False)
class OneVsOne:
    """A classifier for each pair of classes, in libsvm's order. A positive one names the first.

    `support` has the training rows that count, class by class, with `sizes` of them in each.
    `coefficients` is (classes − 1, support vectors), laid out as `SVC.dual_coef_` is.
    """

    classes: NDArray[Any]
    support: Ints
    sizes: Ints
    coefficients: Floats
    intercepts: Floats

    @classmethod
    def of(cls, solver: Any) -> Self:
        """From a fitted `SVC`, which turns the signs round when there are two classes."""
        sign = -1 if len(solver.classes_) == 2 else 1
        coefficients, intercepts = sign * solver.dual_coef_, sign * solver.intercept_
        return cls(solver.classes_, solver.support_, solver.n_support_, coefficients, intercepts)

    def predict(self, kernel: Floats) -> NDArray[Any]:
        """The class with the most votes; of several, the smallest."""
        return np.asarray(self.classes[self._votes(self._decisions(kernel) > 0).argmax(axis=1)])

    def decision_function(self, kernel: Floats) -> Floats:
        """As `SVC` gives it: the votes, with the decisions squeezed in to break their ties."""
        decisions = self._decisions(kernel)
        if len(self.sizes) == 2:
            return -decisions[:, 0]
        first, second = self._sides()
        sums = decisions @ (first - second)
        return np.asarray(self._votes(decisions >= 0) + sums / (3 * (abs(sums) + 1)))

    def _decisions(self, kernel: Floats) -> Floats:
        """Each pair of classes' decision for each row, from its kernel with the training rows."""
        first, second = np.triu_indices(len(self.sizes), 1)
        owner = np.arange(len(self.sizes)).repeat(self.sizes)
        weights = self.coefficients[second - 1] * (owner == first[:, None])
        weights += self.coefficients[first] * (owner == second[:, None])
        return np.asarray(kernel[:, self.support] @ weights.T + self.intercepts)

    def _votes(self, for_first: NDArray[np.bool_]) -> Floats:
        first, second = self._sides()
        return np.asarray(for_first @ first + ~for_first @ second)

    def _sides(self) -> tuple[Floats, Floats]:
        """Each pair's first class and its second, as (pairs, classes) of ones and zeros."""
        first, second = np.triu_indices(len(self.sizes), 1)
        identity = np.eye(len(self.sizes))
        return identity[first], identity[second]
