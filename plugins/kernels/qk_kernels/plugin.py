import qkcore
from qk_kernels import ZZ, Projected


@qkcore.hookimpl
def qkcore_components() -> list[type[qkcore.Component]]:
    return [ZZ, Projected]
