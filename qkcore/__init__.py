"""Distance-based quantum machine learning from four interchangeable parts."""

from qkcore.circuit import Circuit, allocate_shots, draw_counts
from qkcore.cli import CommandGroup
from qkcore.component import Component, Preset, as_typed, option, options_of
from qkcore.discovery import Registry, __version__, create, hookimpl, installed, registry
from qkcore.dry_run import NullExecutor, Trace, TracedCall
from qkcore.errors import GuessWarning, InputError, MismatchError, QkError, QkWarning
from qkcore.executor import Capabilities, Execute, Executor, ExecutorWrapper
from qkcore.interfaces import ConfidenceEstimator, DistanceEstimator, Encoder, MinFinder
from qkcore.ledger import Cost, Runner
from qkcore.legacy import observer, progress
from qkcore.listeners import Call, Listener
from qkcore.lowering import expand
from qkcore.memory import available_memory, require_memory
from qkcore.norms import at_true_norms, with_norms
from qkcore.operations import (
    Floats,
    Gate,
    Ints,
    Load,
    Lookup,
    Operation,
    Qubits,
    Repeat,
    Rotate,
    Table,
    controlled,
    inverse,
)
from qkcore.outcomes import DENSE_BITS, Outcomes, require_dense
from qkcore.pairs import Distances, Frame, Pairs
from qkcore.pipeline import FrameRule, Nearest, Pipeline, Shots
from qkcore.source import DistanceSource

__all__ = [
    "DENSE_BITS", "Call", "Capabilities", "Circuit", "CommandGroup", "Component",
    "ConfidenceEstimator", "Cost", "DistanceEstimator", "DistanceSource", "Distances", "Encoder",
    "Execute", "Executor", "ExecutorWrapper", "Floats", "Frame", "FrameRule", "Gate",
    "GuessWarning", "InputError", "Ints", "Listener", "Load", "Lookup", "MinFinder",
    "MismatchError", "Nearest", "NullExecutor", "Operation", "Outcomes", "Pairs", "Pipeline",
    "Preset", "QkError", "QkWarning", "Qubits", "Registry", "Repeat", "Rotate", "Runner", "Shots",
    "Table", "Trace", "TracedCall", "__version__", "allocate_shots", "as_typed", "at_true_norms",
    "available_memory", "controlled", "create", "draw_counts", "expand", "hookimpl", "installed",
    "inverse", "observer", "option", "options_of", "progress", "registry", "require_dense",
    "require_memory", "with_norms",
]  # fmt: skip
