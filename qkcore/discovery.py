"""Finds plugins by entry point, and makes their components by name."""

import importlib
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cache
from importlib import metadata
from typing import Any

import click
import pluggy
from attrs import frozen

from qkcore.component import Component, Preset, build, suggest
from qkcore.errors import InputError, QkError, QkWarning

__version__ = "0.3.0"
_THIS_VERSION = f"qkcore>={__version__}"
hookimpl = pluggy.HookimplMarker("qkcore")
_hookspec = pluggy.HookspecMarker("qkcore")


class Hooks:
    """What a plugin's module may define, each marked with ``@qkcore.hookimpl``."""

    @_hookspec
    def qkcore_components(self) -> Iterable[type[Component]] | None:
        """Component classes, each with a `name`."""

    @_hookspec
    def qkcore_presets(self) -> Iterable[type[Preset]] | None:
        """Preset classes, each with a `name`."""

    @_hookspec
    def qkcore_commands(self) -> Mapping[str, click.Command] | None:
        """Commands by their words after `qk`, such as "min" or "reproduce lefevre"."""

    @_hookspec
    def qkcore_install_hints(self) -> Mapping[tuple[str, str], str] | None:
        """How to install a (kind, name) that is missing."""


@frozen
class Entry:
    """A component class or a command, and where it came from."""

    kind: str
    name: str
    value: Any
    distribution: str
    version: str


class Registry:
    """What plugins offer. One that fails is recorded in `errors`, and harms no other."""

    def __init__(self, entry_points: Iterable[metadata.EntryPoint] = ()) -> None:
        self.errors: list[dict[str, str]] = []
        self._entries: dict[tuple[str, str], Entry] = {}
        self._hints: dict[tuple[str, str], str] = {}
        self._clashes: dict[tuple[str, str], str] = {}
        for point in sorted(entry_points, key=_precedence):
            name, version, requirements = _about(point.dist)
            try:
                _check_core_version(requirements)
                self.register(point.load(), name, version)
            except (Exception, SystemExit) as error:
                reason = f"{point.name} failed to load: {type(error).__name__}: {error}"
                self.errors.append({"distribution": name, "reason": " ".join(reason.split())})

    def register(self, plugin: object, distribution: str = "", version: str = "") -> None:
        """Add a module or object that has hooks: all of it, or nothing if it is faulty."""
        manager = pluggy.PluginManager("qkcore")
        manager.add_hookspecs(Hooks)
        manager.register(plugin)
        manager.check_pending()
        hook, offers = manager.hook, dict[tuple[str, str], Any]()
        for cls in (c for group in hook.qkcore_components() + hook.qkcore_presets() for c in group):
            if not (isinstance(cls, type) and issubclass(cls, Component) and cls.name):
                raise QkError(f"{cls!r} is not a component class with a name")
            offers[cls.kind, cls.name] = cls
        for commands in hook.qkcore_commands():
            offers |= {("command", name): command for name, command in commands.items()}
        for hints in hook.qkcore_install_hints():
            self._hints |= hints
        for key, value in offers.items():
            first = self._entries.setdefault(key, Entry(*key, value, distribution, version))
            if first.value is not value:
                clash = f"{first.distribution} and {distribution} both claim {key[0]} {key[1]!r}"
                self._clashes[key] = reason = f"{clash}; the first is used"
                self.errors.append({"distribution": distribution, "reason": reason})

    def entries(self, kind: str | None = None) -> list[Entry]:
        """The entries of one kind, or of every kind but "command", in order of name."""
        found = (self._entries[key] for key in sorted(self._entries))
        return [e for e in found if (e.kind == kind if kind else e.kind != "command")]

    def first(self, kind: str) -> Entry | None:
        """The entry of this kind that was registered first, which is a bundled one if any is."""
        return next((entry for entry in self._entries.values() if entry.kind == kind), None)

    def find(self, kind: str | None, name: str) -> Entry:
        """The entry of this name, or an error that says what to type or install."""
        known = {entry.name: entry for entry in self.entries(kind)}
        if name in known:
            if clash := self._clashes.get((known[name].kind, name)):
                warnings.warn(clash, QkWarning, stacklevel=3)
            return known[name]
        hints = (text for key, text in self._hints.items() if key == (kind or key[0], name))
        advice = next(hints, None) or suggest(name, known)
        failed = "".join(f" ({error['reason']})" for error in self.errors)
        raise InputError(f"no {kind or 'component'} {name!r} is installed; {advice}{failed}")


@cache
def _about(source: metadata.Distribution | None) -> tuple[str, str, list[str]]:
    """Its name, version and requirements. Each of its own properties would parse a file anew."""
    if source is None:
        return "", "", []
    fields = source.metadata
    requirements = fields.get_all("Requires-Dist") or source.requires or []
    return fields["Name"] or "", fields["Version"], requirements


def _precedence(point: metadata.EntryPoint) -> tuple[bool, str]:
    """A fixed order, so that installing a plugin never changes what a bundled name means."""
    name, _, _ = _about(point.dist)
    return name != "qkcore", name


def _check_core_version(requirements: list[str]) -> None:
    """pip only warns of a broken requirement, so check the plugin's own before importing it."""
    for text in requirements:
        if text == _THIS_VERSION or not re.match(r"qkcore(?![\w.-])", text, re.IGNORECASE):
            continue  # plainly met, or another package's line, which may not even parse
        from packaging.requirements import Requirement  # too slow for every start-up

        wanted = Requirement(text)
        applies = wanted.marker is None or wanted.marker.evaluate({"extra": ""})
        if applies and not wanted.specifier.contains(__version__, prereleases=True):
            raise QkError(f"unsupported core version: needs {text}, and this is {__version__}")


@cache
def registry() -> Registry:
    """The installed plugins, loaded on first use."""
    return Registry(metadata.entry_points(group="qkcore"))


def create(kind: str, spec: Component | str) -> Any:
    """A component from an instance, a name, or ``name:option=value,option=value``."""
    if isinstance(spec, str):
        name, _, options = (part.strip() for part in spec.partition(":"))
        spec = build(registry().find(kind, name).value, name, options)
    if not isinstance(spec, Component) or spec.kind != kind:
        raise InputError(f"{kind} takes a name or an instance of that kind, not {spec!r}")
    for module, package in spec.requires.items():
        try:
            importlib.import_module(module)
        except Exception as error:
            problem = f"{kind} {spec.name!r} cannot import {module} ({error})"
            raise QkError(f"{problem}; run `pip install {package}`") from error
    return spec


def create_first(kind: str) -> Any:
    """The default component of an optional kind, or None if no plugin offers that kind."""
    entry = registry().first(kind)
    return entry and create(kind, entry.name)


def installed(kind: str) -> Iterator[Any]:
    """Each component of a kind that can be made with its default options."""
    for entry in registry().entries(kind):
        with suppress(QkError):
            yield create(kind, entry.name)
