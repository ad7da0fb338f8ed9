"""A user's own Cirq circuit as an encoder. Cirq is imported on first use."""

from collections.abc import Mapping
from typing import ClassVar

from attrs import frozen

from qk_basics import CircuitEncoder, GateList


@frozen
class FeatureMap(CircuitEncoder):
    """Your own `cirq.Circuit`, with a symbol for each feature; distances are 1 − fidelity.

    The symbols take the features in the order of their names, with x2 before x10, or else in the
    order of `parameters`.
    """

    name = "cirq-feature-map"
    requires: ClassVar[Mapping[str, str]] = {"cirq": "cirq-core"}

    def read(self) -> GateList:
        from qk_cirq.importing import from_circuit

        return from_circuit(self.circuit, self.parameters)
