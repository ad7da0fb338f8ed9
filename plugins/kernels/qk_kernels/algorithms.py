"""The kernel algorithms: their names and options. Their estimators load on first use."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from attrs import frozen

import qk_kernels
from qk_kernels.zz import ZZ
from qk_learn import Algorithm
from qkcore import option

if TYPE_CHECKING:
    from qk_learn import QuantumEstimator

_GAMMA = (
    "The kernel is exp(−gamma · d²) with projected or a Euclidean encoder; none fits it to the "
    "rows. A fidelity kernel has no gamma."
)
_SMALLEST = 1e-12


class _OnAKernel(Algorithm):
    @property
    def defaults(self) -> Mapping[str, Any]:
        return {"encoder": "zz", "distance": "inversion"}

    @property
    def twin_title(self) -> str:
        return "RBF kernel"

    def twin(self, fitted: "QuantumEstimator") -> Any:
        """The same solver on an exact RBF kernel. A gamma for another metric would not suit it."""
        twin = super().twin(fitted)
        return twin if fitted.pipeline_.metric == "euclidean" else twin.set_params(gamma=None)

    def remarks(self, fitted: "QuantumEstimator") -> list[str]:
        encoder = fitted.pipeline_.encoder
        if not isinstance(encoder, ZZ) or encoder.bandwidth:
            return []
        return [
            f"The bandwidth of zz was fitted to the rows, at {fitted.bandwidth_:.2g}; "
            "zz:bandwidth=1 is Qiskit's map as it comes."
        ]


@frozen
class SVM(_OnAKernel):
    """A support vector machine on a quantum kernel."""

    name = "svm"
    task = "classify"
    title = "SVM"

    c: float = option(1.0, "The cost of a row inside the margin.", low=_SMALLEST)
    gamma: float | None = option(None, _GAMMA, low=_SMALLEST)

    def estimator(self) -> "QuantumEstimator":
        return qk_kernels.QSVC(self.c, gamma=self.gamma)


@frozen
class KernelRidge(_OnAKernel):
    """Ridge regression on a quantum kernel."""

    name = "kernel-ridge"
    task = "regress"
    title = "kernel ridge"

    alpha: float = option(1.0, "The pull towards the mean target.", low=_SMALLEST)
    gamma: float | None = option(None, _GAMMA, low=_SMALLEST)

    def estimator(self) -> "QuantumEstimator":
        return qk_kernels.QKernelRidge(self.alpha, gamma=self.gamma)


@frozen
class _Clustering(_OnAKernel):
    task = "cluster"

    k: int = option(3, "The number of clusters.", low=1)
    n_init: int = option(10, "Starts to keep the best of; they run no further circuits.", low=1)
    gamma: float | None = option(None, _GAMMA, low=_SMALLEST)


@frozen
class Spectral(_Clustering):
    """Spectral clustering of the graph that a quantum kernel gives."""

    name = "spectral"
    title = "spectral clustering"

    def estimator(self) -> "QuantumEstimator":
        return qk_kernels.QSpectralClustering(self.k, n_init=self.n_init, gamma=self.gamma)


@frozen
class KernelKMeans(_Clustering):
    """k-means among the states of a quantum kernel."""

    name = "kernel-k-means"
    title = "kernel k-means"

    def estimator(self) -> "QuantumEstimator":
        return qk_kernels.QKernelKMeans(self.k, n_init=self.n_init, gamma=self.gamma)
