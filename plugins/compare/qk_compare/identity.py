"""A cell's key: a hash of all that can change its result, and of nothing that cannot."""

import hashlib
import json
from collections.abc import Mapping
from functools import cache
from importlib import metadata
from typing import Any

import numpy as np

import qkcore
from qk_lab import DEFAULT_ALGORITHMS, Parts, Study, describe
from qk_tables import Dataset

_LIBRARIES = ("qkcore", "numpy", "scikit-learn")  # they draw the shots, the starts and the folds
# Stored keys hold these names, and these options even at their defaults.
_TASKS = {"cluster": "ClusterTask", "classify": "ClassifyTask", "regress": "RegressTask"}
_ALWAYS = ("k", "init", "n_init", "max_iter", "tol")


def data_digest(data: Dataset) -> str:
    """The numbers and the classes, whatever the file and its columns are called."""
    digest = hashlib.sha256(repr(data.features.shape).encode())
    digest.update(np.ascontiguousarray(data.features, "<f8").data)
    if data.labels is not None:
        classes, codes = np.unique(data.labels, return_inverse=True)
        digest.update(json.dumps(classes.tolist()).encode() + codes.astype("<i8").tobytes())
    return digest.hexdigest()


def method_identity(study: Study, parts: Parts) -> dict[str, Any]:
    """The study's settings and the components, after the preset and the defaults have had a say."""
    pipeline = parts.pipeline()
    algorithm = study.algorithm
    settings = _settings(study, pipeline.settings) | {"scale": study.scaling(parts)}
    components = [pipeline.encoder, pipeline.distance, pipeline.min_finder, pipeline.executor]
    if "update" in describe(algorithm)["options"]:
        spec = algorithm.update or pipeline.settings.get("update", "mean")
        components.append(qkcore.create("update", spec))
    used = [*components, algorithm]
    packages = [*_LIBRARIES, *(name for part in used for name in part.requires.values())]
    described = {part.kind: _essentials(part) for part in components}
    if algorithm.name != DEFAULT_ALGORITHMS[algorithm.task]:
        described["algorithm"] = describe(algorithm) | {"options": {}}  # they are in `settings`
    return {
        "task": _TASKS[algorithm.task],
        "settings": settings,
        "components": described,
        "packages": {name: _version(name) for name in packages},
    }


def _settings(study: Study, preset: Mapping[str, Any]) -> dict[str, Any]:
    """The options of the algorithm and of the study. Later ones count only if they are changed."""
    options = _essentials(study.algorithm)["options"]
    options.pop("update", None)  # it is among the components
    if study.algorithm.name == DEFAULT_ALGORITHMS[study.algorithm.task]:
        usual = _essentials(type(study.algorithm)())["options"]
        options = {
            name: getattr(study.algorithm, name)
            for name, value in options.items()
            if name in _ALWAYS or value != usual[name]
        }
    settings = {name: preset.get(name) if it is None else it for name, it in options.items()}
    for name in "pca", "folds", "fold_seed":
        if (value := getattr(study, name, None)) is not None:
            settings[name] = value
    return settings


def cell_key(data: str, method: Mapping[str, Any], shots: qkcore.Shots, seed: int) -> str:
    text = json.dumps([data, method, shots, seed], sort_keys=True, default=lambda a: a.tolist())
    return hashlib.sha256(text.encode()).hexdigest()


def _essentials(component: qkcore.Component) -> dict[str, Any]:
    about = describe(component)
    relevant = qkcore.options_of(component, incidental=False)
    options = {name: about["options"][name] for name in relevant}
    # `radius=1` and the default 1.0 are one method.
    whole = {name: int(v) for name, v in options.items() if isinstance(v, float) and v.is_integer()}
    return about | {"options": options | whole}


@cache
def _version(package: str) -> str | None:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None
