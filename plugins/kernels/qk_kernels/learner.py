"""What the kernel learners share: a kernel fitted to their training rows."""

from collections.abc import Mapping
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
from attrs import evolve
from numpy.typing import ArrayLike

from qk_kernels.gram import Gram
from qk_kernels.kernel import Kernel
from qk_kernels.projected import Projected
from qk_kernels.zz import ZZ
from qk_learn import QuantumEstimator
from qkcore import Component, Floats, InputError

Part: TypeAlias = Component | str | None
RandomState: TypeAlias = int | np.random.RandomState | None


def positive(value: Any, name: str) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < np.inf:
        raise InputError(f"{name} must be a positive number, not {value!r}")
    return float(value)


class KernelLearner(QuantumEstimator):
    """As scikit-learn's RBF learners do, it fits the kernel's width unless that is given."""

    gamma: float | None
    state_version = 1
    preset = None
    min_finder = None

    def get_state(self) -> dict[str, Any]:
        return {"kernel": self._kernel.as_state()}

    def set_state(self, state: Mapping[str, Any], version: int) -> None:
        self._kernel = Kernel.from_state(state["kernel"])

    def _training_gram(self, rows: Floats) -> Gram:
        """Fit the kernel and run it on these rows, after `start`."""
        pipeline = self.pipeline_
        encoder = pipeline.encoder
        if isinstance(encoder, ZZ) and encoder.bandwidth is None:
            encoder = evolve(encoder, bandwidth="auto")
        kernel = Kernel.fit(pipeline, encoder, rows, self.gamma)
        measured = kernel.measure(pipeline, self.shots_)
        typical = float(measured.squared.mean())
        if isinstance(pipeline.distance, Projected) and self.gamma is None and typical > 1e-12:
            kernel = evolve(kernel, rate=2 / typical)  # as for RBF, where d² averages 2 variances
        self._kernel = kernel
        self.remember_range(rows, kernel.encoder)
        self.bandwidth_ = (
            1 / kernel.frame.scale if kernel.frame and isinstance(encoder, ZZ) else None
        )
        return kernel.gram(measured, pipeline)

    def _query_matrix(self, X: ArrayLike) -> Floats:
        """The kernel of new rows with the training rows."""
        rows = self.queries(X)
        return self._kernel.against(rows, self).values
