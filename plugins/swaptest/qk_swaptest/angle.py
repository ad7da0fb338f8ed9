"""Two features on each qubit's Bloch sphere."""

import numpy as np
from attrs import frozen

from qkcore import Encoder, Floats, Frame, InputError, Operation, Qubits, Rotate, Table, option


@frozen
class Angle(Encoder):
    """Put two features on each qubit as its Bloch angles; distances are 1 − fidelity.

    Features x₀ and x₁ in [−1, 1] become U(θ, φ, 0)|0⟩, with φ = (x₀ + 1)π/2 and θ = (x₁ + 1)π/2.
    """

    name = "angle"
    metric = "fidelity"
    real = False
    span: float | None = option(
        0.5,
        "Centre the rows and scale them into ±span; below 1, wild rows are left out and clipped "
        "to ±1. none takes rows in [−1, 1] as they are.",
        low=0.01,
        high=1,
    )

    def fit(self, rows: Floats) -> Frame:
        if self.span is not None:
            rows = Frame.tame(rows) if self.span < 1 else rows
            low, width = rows.min(axis=0), np.ptp(rows, axis=0)
            return Frame(low + width / 2, float(width.max()) / 2 / self.span or 1.0)
        if (largest := abs(rows).max()) > 1 + 1e-12:
            problem = f"angle:span=none takes features from -1 to 1, and one has size {largest:g}"
            raise InputError(f"{problem}; scale the rows, or give a span")
        return Frame()

    def encode(self, rows: Floats) -> Floats:
        """φ and θ of each qubit. An odd feature out goes round the equator."""
        rows = np.clip(rows, -1, 1)  # a wild row would wind round to any angle
        return (np.pad(rows, [(0, 0), (0, rows.shape[1] % 2)]) + 1) * (np.pi / 2)

    def qubits(self, width: int) -> int:
        return width // 2

    def prepare(self, register: Qubits, states: Table, address: Qubits) -> list[Operation]:
        steps: list[Operation] = []
        for place, qubit in enumerate(register):
            phi, theta = (Table(states.values[:, 2 * place + i], states.index) for i in (0, 1))
            steps += [Rotate(qubit, theta, address), Rotate(qubit, phi, address, "z")]
        return steps

    def squared(self, overlap: Floats, query_norm: Floats, reference_norm: Floats) -> Floats:
        return 1 - overlap
