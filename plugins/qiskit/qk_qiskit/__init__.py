"""Runs qkcore's circuits on Qiskit Aer or on any provider's device.

`qk_qiskit.translation` turns circuits into Qiskit's. `DeviceExecutor` and `Provider`, with the
values that pass between them, are for a plugin that speaks to one vendor's service.
"""

import importlib
from typing import TYPE_CHECKING, Any

from qk_qiskit.devices.base import DeviceExecutor
from qk_qiskit.devices.executor import QiskitExecutor
from qk_qiskit.devices.terms import Terms
from qk_qiskit.executor import AerExecutor
from qk_qiskit.feature_map import FeatureMap

if TYPE_CHECKING:
    from qk_qiskit.devices.journal import read_journal
    from qk_qiskit.devices.placement import Placement
    from qk_qiskit.devices.planning import Job, Planner, shot_seconds
    from qk_qiskit.devices.provider import DeviceMissing, JobFailed, NotSubmitted, Order, Provider
    from qk_qiskit.devices.regions import Region
    from qk_qiskit.translation import fake_backend

__all__ = [
    "AerExecutor",
    "DeviceExecutor",
    "DeviceMissing",
    "FeatureMap",
    "Job",
    "JobFailed",
    "NotSubmitted",
    "Order",
    "Placement",
    "Planner",
    "Provider",
    "QiskitExecutor",
    "Region",
    "Terms",
    "fake_backend",
    "read_journal",
    "shot_seconds",
]

_SLOW_TO_IMPORT = {
    "devices.journal": ("read_journal",),
    "devices.placement": ("Placement",),
    "devices.planning": ("Job", "Planner", "shot_seconds"),
    "devices.provider": ("DeviceMissing", "JobFailed", "NotSubmitted", "Order", "Provider"),
    "devices.regions": ("Region",),
    "translation": ("fake_backend",),
}


def __getattr__(name: str) -> Any:
    for module, names in _SLOW_TO_IMPORT.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
