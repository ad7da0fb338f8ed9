import qkcore
from qk_basics import Amplitude, Argmin, Classical, Hadamard, NumpyExecutor, Race, Stereographic
from qk_basics.confidence import Redraw


@qkcore.hookimpl
def qkcore_components() -> list[type[qkcore.Component]]:
    return [Stereographic, Amplitude, Hadamard, Classical, Race, Argmin, NumpyExecutor, Redraw]
