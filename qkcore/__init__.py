"""Distance-based quantum machine learning from four interchangeable parts."""

from qkcore.circuit import Circuit, draw_counts
from qkcore.cli import CommandGroup
from qkcore.component import Component, Preset, option
from qkcore.discovery import Registry, __version__, create, hookimpl, registry
from qkcore.errors import GuessWarning, InputError, QkError, QkWarning
from qkcore.interfaces import DistanceEstimator, Encoder, Executor, MinFinder
from qkcore.ledger import Cost, Runner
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
from qkcore.pairs import Distances, Frame, Pairs
from qkcore.pipeline import Nearest, Pipeline, Shots, progress
from qkcore.source import DistanceSource, observer

__all__ = [
    "Circuit", "CommandGroup", "Component", "Cost", "DistanceEstimator", "DistanceSource",
    "Distances", "Encoder", "Executor", "Floats", "Frame", "Gate", "GuessWarning", "InputError",
    "Ints", "Load", "Lookup", "MinFinder", "Nearest", "Operation", "Pairs", "Pipeline", "Preset",
    "QkError", "QkWarning", "Qubits", "Registry", "Repeat", "Rotate", "Runner", "Shots", "Table",
    "__version__", "at_true_norms", "available_memory", "controlled", "create", "draw_counts",
    "expand", "hookimpl", "inverse", "observer", "option", "progress", "registry",
    "require_memory", "with_norms",
]  # fmt: skip
