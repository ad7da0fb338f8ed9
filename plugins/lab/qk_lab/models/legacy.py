"""The migration of format 1, which held each object's attributes under their private names.

This is a record of those names, so nothing in it follows a later rename.
"""

from collections.abc import Callable, Mapping
from contextlib import suppress
from importlib import metadata
from typing import Any

import numpy as np

from qk_lab.models.scaling import scaling_state
from qk_learn import QuantumEstimator, State

PRESETS_THAT_CLIPPED = ("zardini-extension", "zardini-translation")
_LEARN_CLASSES = (
    "qk_learn.cell_index:CellIndex",
    "qk_learn.cell_index:Coverage",
    "qk_learn.training_range:TrainingRange",
)
_KERNEL_CLASSES = ("qk_kernels.fitted:Fitted", "qk_kernels.kernel:Kernel")


class _Attributes:
    """Holds the attributes of a private class, which may since have changed or gone."""


def stand_in_for(name: str) -> type | None:
    """What to restore in place of the class of this name, if that was a private one of ours."""
    if name in _KERNEL_CLASSES:  # The plugin's release of that time still reads its own.
        return None if metadata.version("qk-kernels").startswith("0.2.") else _Attributes
    return _Attributes if name in _LEARN_CLASSES else None


def scaling_of(transformer: Any) -> dict[str, Any]:
    """The state of a scaling that was saved as a scikit-learn pipeline."""
    return scaling_state(dict(vars(transformer)["steps"]))


def state_of(attributes: dict[str, Any]) -> State:
    """Take the common state out of an estimator's attributes. The others stay attributes."""
    common = None
    if "pipeline_" in attributes:
        known = attributes.pop("_range", None)
        ballast = attributes.pop("_ballast", ())
        common = {
            "pipeline": attributes.pop("pipeline_"),
            "shots": attributes.pop("shots_", None),
            "features": attributes.pop("n_features_in_", None),
            "anchor_rows": np.concatenate(ballast) if ballast else None,
            "training_range": known and vars(known) | {"frame": _frame(known.frame)},
        }
    return State(arguments={}, common=common, version=0, stated={}, attributes=attributes)


def state_the_attributes(estimator: QuantumEstimator) -> None:
    """Turn the restored attributes of one of our estimators into version 1 of its state."""
    for cls in type(estimator).__mro__:
        if _name(cls) in _STATES and "set_state" in vars(cls):
            # An unfitted estimator lacks them, as does a subclass with a fit of its own.
            with suppress(KeyError):
                vars(cls)["set_state"](estimator, _STATES[_name(cls)](vars(estimator)), 1)
            if cls is type(estimator):  # Only a subclass may need scikit-learn's own object.
                estimator.__dict__.pop("solver_", None)
            return


def _name(cls: type) -> str:
    return f"{cls.__module__.partition('.')[0]}.{cls.__name__}"


def _frame(frame: Any) -> dict[str, Any]:
    return {"center": frame.center, "scale": frame.scale}


def _neighbors(old: Mapping[str, Any]) -> dict[str, Any]:
    index = old["index_"]
    cells = index and {
        "centers": index.centers,
        "members": index.held,
        "components": index.island,
        "coverage": [index.coverage.lags, index.coverage.shares, index.coverage.second],
    }
    return {"rows": old["_rows"], "cells": cells}


def _kernel(old: Mapping[str, Any]) -> dict[str, Any]:
    kernel = old["_kernel"]
    state = {"rows": kernel.rows, "encoder": kernel.encoder, "rate": kernel.rate, "frame": None}
    if isinstance(kernel.encoder, _Attributes):
        fitted: Any = kernel.encoder
        state |= {"encoder": fitted.inner, "frame": _frame(fitted.frame)}
    return {"kernel": state}


def _svm(old: Mapping[str, Any]) -> dict[str, Any]:
    solver, svm = vars(old["solver_"]), None
    if "_dual_coef_" in solver:
        svm = {
            "classes": solver["classes_"],
            "support": solver["support_"],
            "sizes": solver["_n_support"],
            "coefficients": solver["_dual_coef_"],
            "intercepts": solver["_intercept_"],
        }
    return _kernel(old) | {"svm": svm}


def _ridge(old: Mapping[str, Any]) -> dict[str, Any]:
    coefficients = vars(old["solver_"]).get("dual_coef_")
    return _kernel(old) | {"coefficients": coefficients, "intercept": old["intercept_"]}


def _classes(old: Mapping[str, Any]) -> dict[str, Any]:
    return {"classes": old["classes_"], "class_numbers": old["_codes"]}


_STATES: dict[str, Callable[[Mapping[str, Any]], dict[str, Any]]] = {
    "qk_learn.QKMeans": lambda old: {"centroids": old["cluster_centers_"]},
    "qk_learn.QKMedoids": lambda old: {"medoids": old["cluster_centers_"]},
    "qk_learn.QNearestCentroid": lambda old: {
        "classes": old["classes_"],
        "centroids": old["centroids_"],
    },
    "qk_learn.QKNeighborsClassifier": lambda old: _neighbors(old) | _classes(old),
    "qk_learn.QKNeighborsRegressor": lambda old: _neighbors(old) | {"targets": old["_targets"]},
    "qk_ffqram.InterferenceClassifier": lambda old: (
        _classes(old) | {"states": old["_states"], "frame": _frame(old["_frame"])}
    ),
    "qk_kernels.QKernel": _kernel,
    "qk_kernels.QKernelKMeans": lambda old: (
        _kernel(old) | {"shares": old["_shares"], "squared_norms": old["_squared_norms"]}
    ),
    "qk_kernels.QKernelRidge": _ridge,
    "qk_kernels.QSVC": _svm,
}
