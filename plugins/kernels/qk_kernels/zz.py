"""The feature map of Havlíček et al., gate for gate as Qiskit's `zz_feature_map` builds it."""

from itertools import combinations, pairwise
from typing import Literal

import numpy as np
from attrs import frozen

from qkcore import (
    Encoder,
    Floats,
    Frame,
    Gate,
    InputError,
    Operation,
    Qubits,
    Rotate,
    Table,
    option,
)

_LARGEST = 1e4  # a feature; beyond it, rounding a product of two moves a phase by over 1e-8
_WIDEST_SPREAD = 0.6  # of a feature, times the repetitions; a wider one folds back on itself


@frozen
class ZZ(Encoder):
    """Qiskit's ZZ feature map, with a qubit for each feature; distances are 1 − fidelity.

    Each repetition applies H to every qubit, the phase 2xᵢ to qubit i, and the phase
    2(π − xᵢ)(π − xⱼ) to the parity of each entangled pair.
    """

    name = "zz"
    metric = "fidelity"
    real = False
    reps: int = option(2, "Repetitions of the map.", low=1, high=100)
    entanglement: Literal["full", "linear", "circular", "none"] = option(
        "full", "The entangled pairs: all, neighbours on a line or on a ring, or none."
    )
    bandwidth: float | Literal["auto"] | None = option(
        None,
        "Multiplies every feature; smaller makes rows more alike. auto centres the rows and fits "
        "it to their spread. Unset, it is 1 as in Qiskit, and auto in the kernel algorithms.",
        low=1e-12,
        high=1e12,
    )

    def fit(self, rows: Floats) -> Frame:
        if self.bandwidth != "auto":
            return Frame(scale=1 / (self.bandwidth or 1.0))
        frame = Frame.of(rows)
        features = rows.shape[1]
        unfolded = self.reps / (_WIDEST_SPREAD * np.sqrt(features))
        return Frame(frame.center, frame.scale * max(self._sensitivity(features), unfolded))

    def _sensitivity(self, features: int) -> float:
        """About the s for which the fidelity near the origin is exp(−s²·d²) at a distance d.

        Moving one feature by d turns its own phase by 2d and that of each of its pairs by 2πd.
        Dividing by s makes the kernel about as wide as scikit-learn's default RBF kernel.
        """
        partners = 2 * len(self._pairs(features)) / features
        return float(np.sqrt(self.reps * (1 + np.pi**2 * partners)))

    def _pairs(self, qubits: int) -> list[tuple[int, int]]:
        if self.entanglement == "none":
            return []
        if self.entanglement == "full":
            return list(combinations(range(qubits), 2))
        line = list(pairwise(range(qubits)))
        return [(qubits - 1, 0), *line] if self.entanglement == "circular" and qubits > 2 else line

    def encode(self, rows: Floats) -> Floats:
        if (largest := abs(rows).max()) > _LARGEST:
            advice = "use zz:bandwidth=auto"
            if self.bandwidth == "auto":  # which only an outlier escapes
                advice = "leave out the outlier that has it"
            raise InputError(
                f"zz turns features into angles, and one of size {largest:.3g} is too large to "
                f"mean anything as an angle; scale the rows, or {advice}"
            )
        return rows.copy()

    def qubits(self, width: int) -> int:
        return width

    def prepare(self, register: Qubits, states: Table, address: Qubits) -> list[Operation]:
        def phase(qubit: int, angles: Floats) -> Rotate:
            # RZ is Qiskit's P but for a global phase, which no fidelity can see.
            return Rotate(register[qubit], Table(angles, states.index), address, "z")

        x = states.values.T
        layer: list[Operation] = [Gate("h", qubit) for qubit in register]
        layer += [phase(i, 2 * x[i]) for i in range(len(register))]
        for i, j in self._pairs(len(register)):
            parity = Gate("x", register[j], controls=register[i])
            layer += [parity, phase(j, 2 * (np.pi - x[i]) * (np.pi - x[j])), parity]
        return layer * self.reps

    def squared(self, overlap: Floats, query_norm: Floats, reference_norm: Floats) -> Floats:
        return 1 - overlap
