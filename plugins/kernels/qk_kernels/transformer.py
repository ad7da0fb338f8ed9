"""Quantum kernels as a scikit-learn transformer."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from qk_kernels.gram import Gram, repaired
from qk_kernels.kernel import Kernel
from qk_learn import QuantumEstimator
from qkcore import Component, Floats, InputError, Shots

_ENOUGH = 10  # new rows, to judge a kernel by; fewer may just be far from all training rows


class QKernel(ClassNamePrefixFeaturesOutMixin, TransformerMixin, QuantumEstimator):  # type: ignore[misc]
    """Turns rows into their kernel values with the training rows, for `kernel="precomputed"`.

    A feature map gives the fidelity |⟨x|y⟩|². `projected` and Euclidean encoders give
    exp(−gamma · d²). `repair` makes the training rows' matrix positive semidefinite.
    After `fit`: `pipeline_`, and `cost_`, which grows with each matrix.
    """

    state_version = 1
    preset = None
    min_finder = None

    def __init__(
        self,
        encoder: Component | str = "zz",
        distance: Component | str = "inversion",
        *,
        gamma: float | None = None,
        repair: bool = False,
        shots: Shots = None,
        random_state: int | np.random.RandomState | None = None,
        executor: Component | str | None = None,
    ) -> None:
        self.encoder = encoder
        self.distance = distance
        self.gamma = gamma
        self.repair = repair
        self.shots = shots
        self.random_state = random_state
        self.executor = executor

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """Store the training rows, and fix the encoder's frame by them. No circuit runs."""
        rows = self.validated(X)
        if not isinstance(self.repair, bool | np.bool_):
            raise InputError(f"repair must be True or False, not {self.repair!r}")
        self.start()
        self.pipeline_.budget(self.shots_, len(rows))
        self._kernel = Kernel.fit(self.pipeline_, self.pipeline_.encoder, rows, self.gamma)
        self.remember_range(rows, self._kernel.encoder)
        self._n_features_out = len(rows)
        return self

    def transform(self, X: ArrayLike) -> Floats:
        """The values of `gram`."""
        return self._gram(self.queries(X)).values

    def gram(self, X: ArrayLike | None = None) -> Gram:
        """Each row's kernel value with each training row, and its standard error.

        For the training rows themselves, which are the default, each pair runs once: the matrix is
        symmetric, and its diagonal is 1.
        """
        check_is_fitted(self)
        return self._gram(self._kernel.rows if X is None else self.queries(X))

    def get_state(self) -> dict[str, Any]:
        return {"kernel": self._kernel.as_state()}

    def set_state(self, state: Mapping[str, Any], version: int) -> None:
        self._kernel = Kernel.from_state(state["kernel"])
        self._n_features_out = len(self._kernel.rows)

    def _gram(self, rows: Floats) -> Gram:
        if np.array_equal(rows, self._kernel.rows):
            with self.predicting(rows) as pipeline:
                gram = self._kernel.gram(self._kernel.measure(pipeline, self.shots_), pipeline)
            return Gram(repaired(gram.values), gram.stderr) if self.repair else gram
        gram = self._kernel.against(rows, self)
        if len(rows) >= _ENOUGH:
            self._kernel.check(gram, self.pipeline_)
        return gram
