import qkcore
from qk_kernels import ZZ, Projected
from qk_kernels.algorithms import SVM, KernelKMeans, KernelRidge, Spectral


@qkcore.hookimpl
def qkcore_components() -> list[type[qkcore.Component]]:
    return [ZZ, Projected, SVM, KernelRidge, Spectral, KernelKMeans]
