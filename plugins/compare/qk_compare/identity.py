"""A cell's key: a hash of all that can change its result, and of nothing that cannot."""

import hashlib
import json
from collections.abc import Mapping
from functools import cache
from importlib import metadata
from typing import Any, TypeAlias

import attrs
import numpy as np

import qkcore
from qk_lab.runs.classification import ClassifyTask
from qk_lab.runs.clustering import ClusterTask
from qk_lab.runs.parts import Parts, describe
from qk_tables import Dataset

Task: TypeAlias = ClusterTask | ClassifyTask

_LIBRARIES = ("qkcore", "numpy", "scikit-learn")  # they draw the shots, the starts and the folds


def data_digest(data: Dataset) -> str:
    """The numbers and the classes, whatever the file and its columns are called."""
    digest = hashlib.sha256(repr(data.features.shape).encode())
    digest.update(np.ascontiguousarray(data.features, "<f8").data)
    if data.labels is not None:
        classes, codes = np.unique(data.labels, return_inverse=True)
        digest.update(json.dumps(classes.tolist()).encode() + codes.astype("<i8").tobytes())
    return digest.hexdigest()


def method_identity(task: Task, parts: Parts) -> dict[str, Any]:
    """The task's settings and the components, after the preset and the defaults have had a say."""
    pipeline = parts.pipeline()
    settings = {
        name: pipeline.settings.get(name) if value is None else value
        for name, value in attrs.asdict(task, recurse=False).items()
        if name not in ("data", "new")
    }
    settings["scale"] = task.scaling(parts)
    components = [pipeline.encoder, pipeline.distance, pipeline.min_finder, pipeline.executor]
    if isinstance(task, ClusterTask):
        components.append(qkcore.create("update", settings.pop("update") or "mean"))
    packages = [*_LIBRARIES, *(name for part in components for name in part.requires.values())]
    return {
        "task": type(task).__name__,
        "settings": settings,
        "components": {part.kind: _essentials(part) for part in components},
        "packages": {name: _version(name) for name in packages},
    }


def cell_key(data: str, method: Mapping[str, Any], shots: qkcore.Shots, seed: int) -> str:
    text = json.dumps([data, method, shots, seed], sort_keys=True, default=lambda a: a.tolist())
    return hashlib.sha256(text.encode()).hexdigest()


def _essentials(component: qkcore.Component) -> dict[str, Any]:
    about = describe(component)
    fields = attrs.fields(cls) if attrs.has(cls := type(component)) else ()
    ignored = {field.name for field in fields if field.metadata.get("incidental")}
    options = {name: value for name, value in about["options"].items() if name not in ignored}
    # `radius=1` and the default 1.0 are one method.
    whole = {name: int(v) for name, v in options.items() if isinstance(v, float) and v.is_integer()}
    return about | {"options": options | whole}


@cache
def _version(package: str) -> str | None:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None
