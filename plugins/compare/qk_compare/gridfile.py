"""A grid in a TOML file. Its keys are the command's options, and are checked as those are."""

import csv
import io
import tomllib
from collections.abc import Collection, Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import attrs
import click

from qk_compare.methods import Method
from qk_tables import BUILT_IN, Reading
from qkcore import InputError

FORMAT = 1
_MOST_BYTES = 2**20
_PATHS = ("store", "out", "plot")
_PER_DATA = ("label", "columns", "k", *attrs.fields_dict(Reading))


@attrs.frozen
class Source:
    """A data set to read, with the options that it has for itself."""

    name: str
    options: Mapping[str, Any] = attrs.field(factory=dict)


@attrs.frozen
class GridFile:
    path: Path | None = None
    data: tuple[Source, ...] = ()
    methods: tuple[Method, ...] = ()


def read_grid(context: click.Context, option: click.Parameter, name: str | None) -> GridFile:
    """The callback of `--grid`. The file's options become the command's defaults."""
    if name is None:
        return GridFile()
    path = Path(name)
    try:
        table = _document(path)
        data = tuple(_source(context, item, path.parent) for item in _items(table.pop("data", [])))
        methods = tuple(_method(item) for item in _items(table.pop("method", [])))
        known = [p.name for p in context.command.params if isinstance(p, click.Option) and p.name]
        given = _checked(table, set(known) - {option.name, "as_json", "help"})
        defaults = {key: _as_typed(context, key, value) for key, value in given.items()}
    except InputError as error:
        raise InputError(f"{name}: {error}") from error
    paths = {key: str(path.parent / defaults[key]) for key in _PATHS if key in defaults}
    context.default_map = defaults | paths
    return GridFile(path, data, methods)


def _document(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            content = file.read(_MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror}") from error
    if len(content) > _MOST_BYTES:
        raise InputError(f"it is past the limit of {_MOST_BYTES:,} bytes")
    try:
        table = tomllib.loads(content.decode("utf-8-sig"))
    except (ValueError, RecursionError) as error:
        raise InputError(f"it is not TOML in UTF-8: {error}") from error
    if (version := table.pop("format", FORMAT)) != FORMAT:
        raise InputError(f"it has format {version!r}, and this version reads {FORMAT}")
    return table


def _items(value: object) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _checked(table: Mapping[str, Any], known: Collection[Any]) -> dict[str, Any]:
    given = {key.replace("-", "_"): value for key, value in table.items()}
    for key in (key for key in given if key not in known):
        close = next(iter(get_close_matches(key.lower(), sorted(known), n=1)), None)
        advice = f"did you mean {close!r}?" if close else f"use {', '.join(sorted(known))}"
        raise InputError(f"there is no key {key!r} here; {advice}")
    return given


def _text(key: str, value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise InputError(f"{key} takes one word or number, not {value!r}")
    return str(value)


def _as_typed(context: click.Context, key: str, value: object) -> Any:
    """The value as the command line would give it, after checking that it would be accepted."""
    option = _option(context, key)
    typed: str | list[str]
    if option.multiple:
        typed = [_text(key, item) for item in _items(value)]
    elif key == "columns" and isinstance(value, list):
        csv.writer(line := io.StringIO()).writerow(_text(key, item) for item in value)
        typed = line.getvalue().removesuffix("\r\n")
    else:
        typed = _text(key, value)
    _parsed(context, key, typed)
    return typed


def _parsed(context: click.Context, key: str, typed: object) -> Any:
    try:
        return _option(context, key).process_value(context, typed)
    except click.BadParameter as error:
        raise InputError(f"{key}: {error.message}") from error


def _option(context: click.Context, key: str) -> click.Parameter:
    return next(option for option in context.command.params if option.name == key)


def _source(context: click.Context, item: object, folder: Path) -> Source:
    given = _checked(item if isinstance(item, dict) else {"source": item}, ("source", *_PER_DATA))
    if "source" not in given:
        raise InputError('each [[data]] needs source = "FILE or NAME"')
    name = _text("source", given.pop("source"))
    if name != "-" and (name.lower() not in BUILT_IN or (folder / name).is_file()):
        name = str(folder / name)
    typed = {key: _as_typed(context, key, value) for key, value in given.items()}
    return Source(name, {key: _parsed(context, key, value) for key, value in typed.items()})


def _method(item: object) -> Method:
    if not isinstance(item, dict):
        raise InputError('write each method as a [[method]] table, such as encoder = "amplitude"')
    given = _checked(item, attrs.fields_dict(Method))
    return Method(**{key: _text(key, value) for key, value in given.items()})
