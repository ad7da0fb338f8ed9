"""What all components share: a kind, a name, and options declared as attrs fields."""

import difflib
import sys
import typing
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from pathlib import Path
from typing import Any, ClassVar, Literal, TypeVar

import attrs

from qkcore.errors import InputError

T = TypeVar("T")
_WORDS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


class Component:
    """A part that users choose by name. Make it a frozen attrs class to give it options."""

    kind: ClassVar[str]
    name: ClassVar[str] = ""
    requires: ClassVar[Mapping[str, str]] = {}
    """Modules imported on first use, each with the package that provides it."""
    conformance_checks: ClassVar[str | None] = None
    """For a kind that a plugin adds, the module whose `CHECKS` hold its components to it."""

    def input_files(self) -> Iterable[Path]:
        """The files that the component reads, such as a journal. No output may replace one."""
        return ()


class Preset(Component, ABC):
    """A named set of choices, such as a paper's. Explicit arguments override it."""

    kind = "preset"

    @abstractmethod
    def settings(self) -> Mapping[str, Any]:
        """Values for the pipeline's parts and `shots`, an estimator's arguments, and `scale`."""


def option(
    default: T,
    help: str,
    *,
    low: float | None = None,
    high: float | None = None,
    incidental: bool = False,
) -> T:
    """An attrs field with its help, checked against its annotation and its inclusive limits.

    An `incidental` option cannot change a result, so stored results outlive a change to it.
    """

    def check(self: Component, field: "attrs.Attribute[Any]", value: Any) -> None:
        allowed = _alternatives(field.type, type(self))
        if not any(_is_a(value, kind) for kind in allowed):
            names = " or ".join(getattr(kind, "__name__", str(kind)) for kind in allowed)
            raise InputError(f"option {field.name} takes {names}, not {value!r}")
        if isinstance(value, Real) and low is not None and not low <= float(value):
            raise InputError(f"option {field.name} must be at least {low}, not {value}")
        if isinstance(value, Real) and high is not None and not float(value) <= high:
            raise InputError(f"option {field.name} must be at most {high}, not {value}")

    return attrs.field(
        default=default, validator=check, metadata={"help": help, "incidental": incidental}
    )


def _alternatives(annotation: Any, owner: type) -> list[Any]:
    """The types and literal values that an annotation joins."""
    if isinstance(annotation, str):
        try:
            annotation = eval(annotation, vars(sys.modules[owner.__module__]))
        except (NameError, AttributeError, KeyError):  # imported for type checkers alone
            return [Any]
    origin, parts = typing.get_origin(annotation), typing.get_args(annotation)
    if origin in (typing.Union, type(int | None)):
        return [kind for part in parts for kind in _alternatives(part, owner)]
    if origin is Literal:
        return list(parts)
    return [None if annotation is type(None) else origin or annotation or Any]


def _is_a(value: Any, kind: Any) -> bool:
    if kind is int or kind is float:
        number = isinstance(value, Integral if kind is int else Real)
        return number and not isinstance(value, bool) and abs(value) < float("inf")
    return kind is Any or (isinstance(value, kind) if isinstance(kind, type) else value == kind)


def fields(component: type) -> dict[str, "attrs.Attribute[Any]"]:
    """The options of a component class."""
    found = attrs.fields(component) if attrs.has(component) else ()
    return {field.name: field for field in found if field.init and field.name[0] != "_"}


def options_of(component: Component, *, incidental: bool = True) -> dict[str, Any]:
    """A component's options by name. Without `incidental`, only those that can change a result."""
    return {
        name: getattr(component, name)
        for name, field in fields(type(component)).items()
        if incidental or not field.metadata.get("incidental")
    }


def as_typed(component: Component, joiner: str = ",") -> str:
    """The component as a user names it, such as aer:noise=fake_manila."""
    known, words = fields(type(component)), []
    for name, value in options_of(component, incidental=False).items():
        if isinstance(value, Component):
            words.append(f"{name}={as_typed(value, '+')}")
        elif "help" in known[name].metadata and value is not known[name].default:
            plain = isinstance(value, str | int | float | None)
            if not plain or value != known[name].default:
                words.append(f"{name}={value if plain else type(value).__name__}")
    name = component.name or type(component).__name__
    return f"{name}:{joiner.join(words)}" if words else name


def build(component: type[T], name: str, text: str) -> T:
    """An instance from ``option=value,option=value``."""
    known, values = fields(component), dict[str, Any]()
    for item in filter(str.strip, text.split(",")):
        key, equals, value = (part.strip() for part in item.partition("="))
        if (key := key.replace("-", "_")) not in known:
            raise InputError(f"{name} has no option {key!r}; {suggest(key, known)}")
        if not equals or key in values:
            raise InputError(f"{name}: give the option once, as {key}=VALUE")
        values[key] = _parse(value, _alternatives(known[key].type, component))
    try:
        return component(**values)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name}: {next(iter(error.args), error)}") from error


def _parse(text: str, allowed: list[Any]) -> Any:
    if None in allowed and text.lower() == "none":
        return None
    if bool in allowed and text.lower() in _WORDS:
        return _WORDS[text.lower()]
    for number in (kind for kind in (int, float) if kind in allowed):
        try:
            return number(text)
        except ValueError:
            continue
    return text


def suggest(word: str, known: Iterable[str]) -> str:
    names = sorted(known)
    if close := difflib.get_close_matches(word.lower(), names, n=1):
        return f"did you mean {close[0]!r}?"
    return f"choose from {', '.join(names)}" if names else "there are none"
