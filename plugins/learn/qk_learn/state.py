"""A fitted estimator as named values, which is what a saved model holds."""

import copy
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from attrs import asdict, frozen

from qk_learn.base import QuantumEstimator
from qk_learn.training_range import TrainingRange
from qkcore import Cost, Frame, InputError

# These tell how a fit went, grow with its rows, and play no part in a prediction.
_RECORDS = ("history_", "last_step_", "confidence_")


@frozen(eq=False, kw_only=True)
class State:
    """All that an estimator needs in order to predict.

    `common` is what `start` and `remember_range` set up. `stated` is what `get_state` gave, at
    `version`. `attributes` are those of an estimator that does not state them.
    """

    arguments: Mapping[str, Any]
    common: Mapping[str, Any] | None
    version: int
    stated: Mapping[str, Any]
    attributes: Mapping[str, Any]

    @classmethod
    def of(cls, estimator: QuantumEstimator, *, whole: bool = False) -> "State":
        """With `whole`, or where its own class states nothing, keep its other attributes too."""
        fitted, own = "pipeline_" in vars(estimator), "state_version" in vars(type(estimator))
        version, stated = 0, {}
        if fitted and estimator.state_version:
            # A subclass with a fit of its own may lack what its parent would state.
            with suppress(*() if own else (AttributeError,)):
                version, stated = estimator.state_version, estimator.get_state()
        attributes: dict[str, Any] = {}
        state = cls(
            arguments=estimator.get_params(deep=False),
            common=_common(estimator) if fitted else None,
            version=version,
            stated=stated,
            attributes=attributes,
        )
        if whole or not own:
            restored = copy.copy(estimator)
            restored.__dict__.clear()
            state.restore(restored)
            known = {*vars(restored), "listeners", "_algorithm_shots", *(() if whole else _RECORDS)}
            attributes |= {name: it for name, it in vars(estimator).items() if name not in known}
        return state

    def restore(self, estimator: QuantumEstimator) -> None:
        """Give a new estimator this state. No circuit runs, and no property is called."""
        if self.version > estimator.state_version:
            raise InputError(
                f"its {type(estimator).__name__} has state {self.version}, and this version reads "
                f"up to {estimator.state_version}; upgrade the plugin that offers it"
            )
        estimator.__dict__.update(self.arguments)
        if self.common is not None:
            _restore_common(estimator, self.common)
        estimator.__dict__.update(self.attributes)
        if self.version:
            estimator.set_state(self.stated, self.version)


def _common(estimator: QuantumEstimator) -> dict[str, Any]:
    known = estimator._range
    return {
        "pipeline": estimator.pipeline_,
        "shots": vars(estimator).get("shots_"),
        "features": vars(estimator).get("n_features_in_"),
        "anchor_rows": estimator._anchors,
        "training_range": known and asdict(known),
    }


def _restore_common(estimator: QuantumEstimator, common: Mapping[str, Any]) -> None:
    estimator.pipeline_ = common["pipeline"]
    estimator.shots_ = common["shots"]
    if common["features"] is not None:
        estimator.n_features_in_ = common["features"]
    estimator._predictions_cost = [Cost()]
    estimator._anchors = common["anchor_rows"]
    known = common["training_range"]
    estimator._range = known and TrainingRange(**known | {"frame": Frame(**known["frame"])})
