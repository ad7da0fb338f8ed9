"""How the runs that earlier versions journalled are still found, and go on as they began.

The key that version 0.1 gave a run held every option of every part, and all of a preset's settings.
So this is a record of what they were then, and nothing in it may change.
"""

import hashlib
from collections.abc import Callable, Mapping
from typing import Any

import attrs
import numpy as np

import qkcore
from qk_lab.runs.description import describe
from qk_lab.runs.identity import Identity, changed_options

_ALGORITHMS = {"k-means": ("k", "init", "n_init", "max_iter", "tol", "update"), "k-nn": ("k",)}
_DEFAULT_PARTS = {"encoder": "stereographic", "distance": "hadamard", "min_finder": "race"}
_OPTIONS: dict[str, dict[str, dict[str, Any]]] = {
    "encoder": {
        "amplitude": {},
        "angle": {"span": 0.5},
        "extension": {"bound": "ball"},
        "ffqram": {
            "projection": True,
            "recovery": True,
            "rescale": True,
            "lowering": "multiplexed",
        },
        "stereographic": {"radius": 1.0},
        "translation": {"bound": "ball"},
    },
    "distance": {
        "amplified": {"depth": 16},
        "amplitude-estimation": {"bits": None, "delta": None, "repeats": None, "max_qubits": 20},
        "bell-h": {"estimate": "avg", "pseudocounts": 10.0},
        "classical": {},
        "hadamard": {
            "layout": "pair",
            "block": 16,
            "reading": "share",
            "padded": False,
            "calibrate": 0,
        },
        "inversion": {},
        "swap-test": {"parallel": 1, "max_qubits": 16, "destructive": False},
    },
    "min_finder": {
        "argmin": {},
        "comparator": {"bits": 12, "shots": 1},
        "delta": {"delta": 0.5},
        "durr-hoyer": {"bits": 12, "budget": 12.0},
        "grover": {"bits": 6, "shots": 1024},
        "race": {"rounds": 8},
        "umin": {"bits": None, "delta": None, "group": 4, "shots": 3},
    },
    "preset": {
        "kerenidis": {"delta": 0.5, "max_qubits": 20},
        "lefevre": {},
        "poggiali-block": {"m1": None},
        "poggiali-pair": {},
        "poggiali-row": {},
        "zardini-extension": {"estimate": "avg"},
        "zardini-translation": {"estimate": "avg"},
    },
}


def _kerenidis(delta: float, max_qubits: int) -> dict[str, Any]:
    return {
        "encoder": "amplitude",
        "distance": f"amplitude-estimation:delta={delta * 3 / 4},max_qubits={max_qubits}",
        "min_finder": f"umin:delta={delta / 4}",
        "update": f"tomography:delta={delta}",
        "init": "q-means++",
    }


def _lefevre() -> dict[str, Any]:
    return {
        "encoder": "angle:span=1",
        "distance": "swap-test:parallel=5",
        "min_finder": "grover",
        "init": "q-means++",
        "scale": "minmax",
    }


def _poggiali(layout: str) -> dict[str, Any]:
    return {
        "encoder": "ffqram:recovery=false,rescale=false",
        "distance": f"hadamard:layout={layout}",
        "min_finder": "argmin",
        "init": "k-means++",
        "max_iter": 5,
        "tol": 0.0001,
        "scale": "standard",
    }


def _zardini(encoding: str, estimate: str) -> dict[str, Any]:
    return {
        "encoder": f"{encoding}:bound=cube",
        "distance": f"bell-h:estimate={estimate},pseudocounts=10",
        "min_finder": "argmin",
        "shots": 1024,
        "scale": "minmax",
    }


_JOINT = "reading=joint,padded=true"
_PRESETS: dict[str, Callable[..., dict[str, Any]]] = {
    "kerenidis": _kerenidis,
    "lefevre": _lefevre,
    "poggiali-block": lambda m1: _poggiali(f"block,block={m1 or 2**30},{_JOINT}"),
    "poggiali-pair": lambda: _poggiali("pair"),
    "poggiali-row": lambda: _poggiali(f"row,{_JOINT}"),
    "zardini-extension": lambda estimate: _zardini("extension", estimate),
    "zardini-translation": lambda estimate: _zardini("translation", estimate),
}


class _NotReleased(Exception):
    """The run uses an option that version 0.1 lacked."""


def released_identity(settings: Mapping[str, Any]) -> tuple[object, ...] | None:
    """What version 0.1 knew a study by, from its `Identity.settings`; None if it had no such."""
    algorithm, features, scale = settings["algorithm"], settings["features"], settings["scale"]
    names = _ALGORITHMS.get(algorithm.name, ())
    if not names or changed_options(algorithm).keys() - {*names} or settings["pca"] is not None:
        return None
    k, *later = (qkcore.options_of(algorithm)[name] for name in names)
    if algorithm.task == "cluster":
        return "cluster", features, (k, scale, *later)
    if settings["ks"] is not None:
        return None
    folds = settings["folds"] or 5
    fold_seed = 7 if settings["fold_seed"] is None else settings["fold_seed"]
    return "classify", features, settings["labels"], settings["new"], (k, scale, folds, fold_seed)


def as_typed_in_a_command(identity: Identity) -> Identity:
    """Version 0.1's `qk cluster` ended its identity with k as typed, and `qk compare` did not."""
    if identity.released is None or identity.command != "cluster":
        return identity
    settings: Any = identity.settings
    k = settings["ks"] or settings["algorithm"].k
    return attrs.evolve(identity, released=(*identity.released, k))


def began_with_clipping(parts: Any) -> bool:
    """Whether this is a run that version 0.2.0 or earlier journalled, with its new rows clipped.

    Such a run goes on clipping, since other circuits would have to be paid for again.
    """
    return parts.remember("clipping", lambda: False) is None


def released_key(identity: tuple[object, ...], choices: Mapping[str, Any]) -> str | None:
    """`choices` are the fields of `Parts`. None if version 0.1 could not make this run."""
    try:
        settings = _settings(choices["preset"])
        parts = [
            _part(qkcore.create(kind, choices[kind] or settings.get(kind, default)))
            for kind, default in _DEFAULT_PARTS.items()
        ]
    except _NotReleased:
        return None
    digest = hashlib.sha256()
    for item in (*identity, parts, choices["shots"], settings):
        if isinstance(item, np.ndarray):
            digest.update(repr(item.shape).encode() + item.tobytes())
        else:
            digest.update(repr(item).encode())
    return digest.hexdigest()


def _settings(given: qkcore.Preset | str | None) -> dict[str, Any]:
    if not given:
        return {}
    preset = qkcore.create("preset", given)
    name, options = _part(preset)
    return _PRESETS[name](**options) if name in _PRESETS else dict(preset.settings())


def _part(component: qkcore.Component) -> tuple[str, dict[str, Any]]:
    """Its name and options as they were. Those of other people's plugins are taken as they are."""
    about = describe(component)
    defaults = _OPTIONS[component.kind].get(about["name"])
    if defaults is None:
        return about["name"], about["options"]
    changed = changed_options(component).keys()
    if changed - defaults.keys():
        raise _NotReleased
    return about["name"], defaults | {name: about["options"][name] for name in changed}
