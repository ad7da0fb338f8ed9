"""The conformance kit, and tools for testing components."""

from qkcore.testing.bench import require_true_ledger
from qkcore.testing.circuits import random_circuit, reference_probabilities, unitary
from qkcore.testing.executors import CountingExecutor, FixedExecutor, NoiseExecutor
from qkcore.testing.kit import KINDS, CheckResult, check, conformance_test
from qkcore.testing.verdicts import Fault, Inapplicable, may_refuse, require

__all__ = [
    "KINDS",
    "CheckResult",
    "CountingExecutor",
    "Fault",
    "FixedExecutor",
    "Inapplicable",
    "NoiseExecutor",
    "check",
    "conformance_test",
    "may_refuse",
    "random_circuit",
    "reference_probabilities",
    "require",
    "require_true_ledger",
    "unitary",
]
