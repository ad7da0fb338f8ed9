"""The Cirq executor, and a Cirq circuit as an encoder."""

from qk_cirq.executor import CirqExecutor
from qk_cirq.feature_map import FeatureMap

__all__ = ["CirqExecutor", "FeatureMap"]
