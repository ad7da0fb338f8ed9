"""Quantum kernels, and the learners that use them."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from qk_kernels.projected import Projected
from qk_kernels.zz import ZZ

if TYPE_CHECKING:
    from qk_kernels.clustering import QKernelKMeans, QSpectralClustering
    from qk_kernels.gram import Gram
    from qk_kernels.kernel import ConcentrationWarning
    from qk_kernels.supervised import QSVC, QKernelRidge
    from qk_kernels.transformer import QKernel

__all__ = [
    "QSVC",
    "ZZ",
    "ConcentrationWarning",
    "Gram",
    "Projected",
    "QKernel",
    "QKernelKMeans",
    "QKernelRidge",
    "QSpectralClustering",
]

# Importing scikit-learn takes about a second, which `qk --help` should not pay.
_MODULES = {
    "ConcentrationWarning": "kernel",
    "Gram": "gram",
    "QKernel": "transformer",
    "QKernelKMeans": "clustering",
    "QKernelRidge": "supervised",
    "QSVC": "supervised",
    "QSpectralClustering": "clustering",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
