"""Logical counts as physical qubits, T gates and time, by Microsoft's resource estimator."""

import os
from collections.abc import Mapping
from typing import Any

from attrs import frozen

from qk_resources.logical import Logical
from qkcore import InputError

MODEL = {
    "qubitParams": {"name": "qubit_gate_ns_e3"},
    "qecScheme": {"name": "surface_code"},
    "errorBudget": 0.001,
}
# The estimator counts nanoseconds in 64 bits. Past this they overflow, and it may never return.
_MOST_GATES = 10**13


@frozen(kw_only=True)
class Bill:
    """The qubits are the most that any circuit needs. T gates and time are over all shots."""

    logical_qubits: int = 0
    physical_qubits: int = 0
    t_gates: int = 0
    seconds: float = 0.0


def bill(shots_by_circuit: Mapping[Logical, int]) -> Bill:
    """What one machine needs to run all these shots, one after another."""
    total = Bill()
    for circuit, shots in shots_by_circuit.items():
        one_shot = _estimate(circuit)
        total = Bill(
            logical_qubits=max(total.logical_qubits, circuit.qubits),
            physical_qubits=max(total.physical_qubits, one_shot["physicalQubits"]),
            t_gates=total.t_gates + shots * one_shot["breakdown"]["numTstates"],
            seconds=total.seconds + shots * one_shot["runtime"] / 1e9,
        )
    return total


def _estimate(circuit: Logical) -> Any:
    gates = circuit.rotations + circuit.toffolis + circuit.t_gates
    if gates > _MOST_GATES:
        raise InputError(
            f"one shot would hold {gates:.1e} rotations and Toffoli gates, past the "
            f"{_MOST_GATES:.0e} that the estimator can price; use fewer rows or less precision"
        )
    os.environ["QDK_PYTHON_TELEMETRY"] = "none"  # qdk reads this once, as it is imported
    from qdk.estimator import LogicalCounts

    counts = {
        "numQubits": circuit.qubits + circuit.work_qubits,
        "tCount": circuit.t_gates,
        "rotationCount": circuit.rotations,
        "rotationDepth": circuit.rotations,  # a table's rotations all act on one qubit, in turn
        "cczCount": circuit.toffolis,
        "measurementCount": circuit.measurements,
    }
    return LogicalCounts(counts).estimate(MODEL)["physicalCounts"]
