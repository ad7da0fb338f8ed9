"""qkcore's default parts."""

from qk_basics.argmin import Argmin
from qk_basics.circuit_encoder import CircuitEncoder, GateList, Turn
from qk_basics.classical import Classical
from qk_basics.encoders import Amplitude, Stereographic
from qk_basics.hadamard import Hadamard
from qk_basics.race import Race
from qk_basics.readout import proportion
from qk_basics.simulator import NumpyExecutor
from qk_basics.simulator.memory import require_circuit_memory, require_counts_memory
from qk_basics.wild import norms_of
from qkcore import at_true_norms, with_norms

__all__ = [
    "Amplitude",
    "Argmin",
    "CircuitEncoder",
    "Classical",
    "GateList",
    "Hadamard",
    "NumpyExecutor",
    "Race",
    "Stereographic",
    "Turn",
    "at_true_norms",
    "norms_of",
    "proportion",
    "require_circuit_memory",
    "require_counts_memory",
    "with_norms",
]
