"""A component as JSON values."""

from typing import Any

import qkcore


def describe(component: qkcore.Component) -> dict[str, Any]:
    """A component's name, options and origin, as JSON values."""
    cls = type(component)
    entry = next((e for e in qkcore.registry().entries(cls.kind) if e.value is cls), None)
    options = qkcore.options_of(component)
    return {
        "name": entry.name if entry else cls.__name__,
        "options": {name: _json_value(value) for name, value in options.items()},
        "distribution": entry.distribution if entry else None,
        "version": entry.version if entry else None,
    }


def _json_value(value: object) -> object:
    if isinstance(value, qkcore.Component):
        return describe(value)
    return value if isinstance(value, str | int | float | None) else type(value).__name__
