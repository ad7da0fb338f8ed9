"""The Sampler's input for a job: its options for error suppression, its circuit and its limits."""

from collections import Counter
from typing import Any

import numpy as np
from attrs import frozen
from qiskit.circuit import Parameter
from qiskit_ibm_runtime.utils.utils import is_isa_circuit

from qk_qiskit import Job, Placement, Planner, shot_seconds
from qkcore import Floats, Ints, QkError

_MOST_INSTRUCTIONS = 26_800_000  # IBM's limit for one qubit in one job
_INSTRUCTIONS = {"rz": 1, "sx": 2, "x": 2, "measure": 10}  # and 5 for a two-qubit gate


@frozen
class Suppression:
    """Error suppression, in the words of the executor's options."""

    twirling: str
    decoupling: str

    def options(self, job: Job) -> dict[str, Any]:
        options: dict[str, Any] = {}
        if self.twirling != "off":
            options["twirling"] = {
                "enable_gates": self.twirling != "measure",
                "enable_measure": self.twirling != "gates",
                "num_randomizations": job.randomizations,
            }
        if self.decoupling != "off":
            options["dynamical_decoupling"] = {"enable": True, "sequence_type": self.decoupling}
        return options


def as_pub(placement: Placement, width: int, values: Floats, rows: Ints) -> tuple[Any, Floats]:
    """The tiles as one circuit of `width` qubits, and its angles for these rows."""
    circuit = placement.joined(width)
    if circuit.num_parameters:
        return circuit, placement.arguments(values, rows)
    # The Sampler runs a circuit with no parameters once, however many rows it is given.
    padded = circuit.copy_empty_like()
    padded.rz(Parameter("t"), placement.qubits[0])
    return padded.compose(circuit), np.zeros((len(rows), 1))


def planner_for(backend: Any, placement: Placement, suppression: Suppression) -> Planner:
    """IBM's limit on a job of this circuit, and the device's own time for a shot."""
    if problem := is_isa_circuit(placement.joined(backend.num_qubits), backend.target):
        raise QkError(f"the compiled circuit is not native to {backend.name}: {problem}")
    twirled = suppression.twirling != "off"
    # In case the service unrolls every row, and every randomization of it.
    instructions = _busiest_qubit(placement) * (128 if twirled else 1)
    return Planner(
        most_circuits=_MOST_INSTRUCTIONS // instructions,
        twirled=twirled,
        shot_seconds=shot_seconds(backend),
    )


def _busiest_qubit(placement: Placement) -> int:
    """The most control instructions that any qubit takes in one circuit."""
    totals = Counter[int]()
    for tile in placement.tiles:
        physical = dict(zip(tile.circuit.qubits, tile.qubits, strict=True))
        for step in tile.circuit.data:
            for qubit in step.qubits:
                totals[physical[qubit]] += _INSTRUCTIONS.get(step.name, 5)
    return max(totals.values())
