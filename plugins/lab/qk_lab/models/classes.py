"""The classes that a model file may name: those of scikit-learn's estimators and of plugins."""

import importlib
import re
import sys
from typing import Any

import qkcore
from qkcore import InputError

_NAME = re.compile(r"((?!__)\w+(?:\.(?!__)\w+)*):(\w+)")


def class_name(cls: type) -> str | None:
    """How a file names the class, or None if it may not."""
    module = cls.__module__
    if module.startswith("sklearn."):
        module = ".".join(module.split(".")[:2])  # the public module outlives the private one
    name = f"{module}:{cls.__qualname__}"
    try:
        return name if named_class(name) is cls else None
    except InputError:
        return None


def named_class(name: str) -> type:
    """Find a class among those allowed. No other package's module is ever imported."""
    refusal = InputError(f"it names {name!r}, which is no class of an installed plugin")
    parts = _NAME.fullmatch(name)
    if not parts or not _may_import(parts[1]):
        raise refusal
    try:
        cls = vars(importlib.import_module(parts[1])).get(parts[2])
    except ImportError:
        raise refusal from None
    if not isinstance(cls, type) or not _holds_only_data(cls, _package(parts[1])):
        raise refusal
    return cls


def _package(module: str) -> str:
    return module.partition(".")[0]


def _may_import(module: str) -> bool:
    if _package(module) == "sklearn":
        return module.removeprefix("sklearn.") in importlib.import_module("sklearn").__all__
    entries = [entry for entry in qkcore.registry().entries() if entry.kind != "executor"]
    plugins = {_package(entry.value.__module__) for entry in entries} & sys.modules.keys()
    return _package(module) in {"qkcore", *plugins}


def _holds_only_data(cls: type, package: str) -> bool:
    from sklearn.base import BaseEstimator

    if _package(cls.__module__) != package:  # a class that the module merely imports
        return False
    if package == "sklearn":
        return issubclass(cls, BaseEstimator)
    return not issubclass(cls, qkcore.Executor) and not hasattr(cls, "__del__")


def check_restored(instance: Any) -> None:
    """Refuse an SVM whose arrays disagree, since libsvm would read past their ends."""
    from sklearn.svm import SVC, NuSVC

    if not isinstance(instance, SVC | NuSVC) or "support_" not in vars(instance):
        return
    support, sizes = instance.support_, instance._n_support
    pairs = len(sizes) * (len(sizes) - 1) // 2
    consistent = (
        sizes.min() >= 0
        and support.ndim == 1
        and instance._dual_coef_.shape == (len(sizes) - 1, len(support))
        and instance._intercept_.shape == (pairs,)
        and sizes.sum() == len(support)
        and (instance.kernel == "precomputed" or len(instance.support_vectors_) == len(support))
        and ((support >= 0) & (support < instance.shape_fit_[0])).all()
    )
    if not consistent:
        raise ValueError("the arrays of its SVM do not fit each other")
