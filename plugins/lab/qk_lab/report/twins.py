"""The algorithm behind an estimator that a user made, which knows its title and its twin."""

import contextlib
from numbers import Real
from typing import TYPE_CHECKING, Any

import qkcore
from qk_lab.runs.algorithms import with_options
from qk_learn import Algorithm
from qkcore import QkError, options_of

if TYPE_CHECKING:
    from qk_learn import QuantumEstimator

_NAMES_OF_K = ("n_clusters", "n_neighbors")


def algorithm_of(estimator: "QuantumEstimator", task: str) -> Algorithm:
    """The installed algorithm that makes this class of estimator, or else a plain one.

    Either way its `estimator` gives a copy of the user's, so that the twin has the same arguments.
    """
    from sklearn.base import clone

    arguments = {
        name: value
        for name, value in estimator.get_params(deep=False).items()
        if not isinstance(value, qkcore.Executor)  # a device cannot be copied, nor is it needed
    }
    template = type(estimator)(**arguments)
    base = _installed(type(estimator), task)
    own = {"estimator": lambda self: clone(template), "task": task}
    name = base.name if base else type(estimator).__name__
    algorithm: Algorithm = type(name, (base or Algorithm,), own | {"name": name})()

    options = options_of(algorithm)
    for argument, value in arguments.items():
        option = "k" if argument in _NAMES_OF_K else argument.lower()
        if option in options and isinstance(value, Real | str):
            with contextlib.suppress(QkError):  # an argument may take more than its option does
                algorithm = with_options(algorithm, **{option: value})
    return algorithm


def _installed(estimator_class: type, task: str) -> Any:
    for entry in qkcore.registry().entries("algorithm"):
        if entry.value.task != task:
            continue
        with contextlib.suppress(QkError):  # its own packages may be missing
            if type(qkcore.create("algorithm", entry.name).estimator()) is estimator_class:
                return entry.value
    return None
