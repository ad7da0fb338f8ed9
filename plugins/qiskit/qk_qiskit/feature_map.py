"""A user's own Qiskit circuit as an encoder. Qiskit is imported on first use."""

from collections.abc import Mapping
from pathlib import Path
from typing import ClassVar

from attrs import frozen

from qk_basics import CircuitEncoder, GateList


@frozen
class FeatureMap(CircuitEncoder):
    """Your own parametrised circuit, with a parameter for each feature; distances are 1 − fidelity.

    On the command line, give an OpenQASM 3 or QPY file, as in feature-map:circuit=map.qasm. The
    inputs of OpenQASM take the features in the order of their declarations. With no circuit, it is
    Qiskit's z_feature_map.
    """

    name = "feature-map"
    requires: ClassVar[Mapping[str, str]] = {"qiskit": "qiskit", "sympy": "sympy"}

    def read(self) -> GateList | None:
        from qk_qiskit.circuit_file import from_file
        from qk_qiskit.importing import from_circuit

        if self.circuit is None:
            return None
        reader = from_file if isinstance(self.circuit, str | Path) else from_circuit
        return reader(self.circuit, self.parameters)

    def gates(self, features: int) -> GateList:
        from qk_qiskit.importing import z_map

        return z_map(features) if self.circuit is None else super().gates(features)
