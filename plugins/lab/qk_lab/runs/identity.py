"""A run's key, by which an executor with a journal knows a run that it has seen before.

The key holds only the named settings that differ from their defaults. So an upgrade that adds a
setting, or changes a default, leaves it as it was.
"""

import hashlib
import json
from collections.abc import Mapping
from importlib import metadata
from numbers import Integral, Real
from typing import Any

import attrs
import numpy as np

import qkcore

_LIBRARIES = ("qkcore", "numpy", "scikit-learn")  # they draw the shots, the starts and the folds


@attrs.frozen(eq=False)
class Identity:
    """What a command runs, apart from its `Parts`.

    `settings` has the data and all else that changes the circuits, with None for a setting that
    is at its default. `released` is what version 0.1 passed to `Parts.session` for the same run,
    or None if that version could not make it.
    """

    command: str
    settings: Mapping[str, object]
    released: tuple[object, ...] | None = None


class RunKey(str):
    """The key that `Executor.session` gets from a command: text, with more for a journal to use.

    `released` is the key that version 0.1 gave the same run, if it had one. `versions` has those
    of the distributions that shape the run's circuits.
    """

    released: str | None
    versions: Mapping[str, str]


def run_key(
    identity: Identity,
    choices: Mapping[str, object],
    released: str | None,
    versions: Mapping[str, str],
) -> RunKey:
    """`choices` are the components and shots, by name."""
    named = {"command": identity.command, "settings": identity.settings, "parts": choices}
    text = json.dumps(essence(named), sort_keys=True)
    key = RunKey(hashlib.sha256(text.encode()).hexdigest())
    key.released = released
    key.versions = {name: metadata.version(name) for name in _LIBRARIES} | dict(versions)
    return key


def essence(value: Any) -> Any:
    """What makes a setting differ from another, as JSON values."""
    if isinstance(value, qkcore.Component):
        return {value.name or type(value).__name__: essence(changed_options(value))}
    if isinstance(value, Mapping):
        return {str(name): essence(item) for name, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [essence(item) for item in value]
    if isinstance(value, np.ndarray):
        return _digest(value)
    if isinstance(value, str | bool | None):
        return value
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real):  # `radius=1` and `radius=1.0` are one setting
        return int(float(value)) if float(value).is_integer() else float(value)
    text = repr(value)
    return type(value).__name__ if " at 0x" in text else text  # an address differs each time


def changed_options(component: qkcore.Component) -> dict[str, object]:
    """The options that differ from their defaults and can change a result."""
    return {
        name: [value]  # in a list, since None counts here
        for name, value in qkcore.options_of(component, incidental=False).items()
        if essence(value) != essence(_default(name, component))
    }


def _default(name: str, component: Any) -> object:
    default: Any = attrs.fields_dict(type(component))[name].default
    if not hasattr(default, "factory"):
        return default
    return default.factory(component) if default.takes_self else default.factory()


def _digest(array: np.ndarray[Any, Any]) -> str:
    """Of the values alone, whatever their type and their layout in memory."""
    if array.dtype.kind in "bf":
        content = array.astype("<f8").tobytes()
    else:
        content = repr(array.tolist()).encode()
    return hashlib.sha256(repr(array.shape).encode() + content).hexdigest()
