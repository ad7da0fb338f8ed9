"""The interference classifier as an algorithm for `qk classify`."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from attrs import frozen

from qk_ffqram.presets import INTERFERENCE_PARTS
from qk_learn import Algorithm

if TYPE_CHECKING:
    from qk_learn import QuantumEstimator


@frozen
class Interference(Algorithm):
    """Schuld's classifier: one circuit a query, in which every training row votes."""

    name = "interference"
    task = "classify"
    title = "interference classifier"

    @property
    def defaults(self) -> Mapping[str, Any]:
        return INTERFERENCE_PARTS | {"scale": "standard"}

    def estimator(self) -> "QuantumEstimator":
        from qk_ffqram.interference import InterferenceClassifier

        return InterferenceClassifier()

    def twin(self, fitted: "QuantumEstimator") -> Any:
        from qk_ffqram.interference import ClassicalInterference

        return ClassicalInterference(encoder=fitted.encoder)
