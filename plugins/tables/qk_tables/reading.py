"""The user's reading options, and their command-line flags."""

import csv
import functools
import io
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import attrs
import click

from qkcore import InputError

TAB_RUNS = "\t+"  # one tab or several
DELIMITERS = {
    "tab": "\t",
    "tabs": TAB_RUNS,
    "semicolon": ";",
    "pipe": "|",
    "comma": ",",
    "space": " ",
}
_DECIMALS = {"point": ".", "comma": ","}
_MISSING = ("error", "drop", "mean")

Result = TypeVar("Result")


def _missing(value: str) -> str:
    if value not in _MISSING:
        raise InputError(f"--missing takes error, drop or mean, not {value!r}")
    return value


def _delimiter(value: str | None) -> str | None:
    if value is None:
        return None
    char = "\t" if value == r"\t" else DELIMITERS.get(value.lower(), value)
    if char == TAB_RUNS:
        return char
    if len(char) != 1 or char.isalnum() or char in '"\r\n\0':
        raise InputError(f"--delimiter takes {', '.join(DELIMITERS)} or one symbol, not {value!r}")
    return char


def _decimal(value: str | None) -> str | None:
    if value is None or value in _DECIMALS.values():
        return value
    if value.lower() not in _DECIMALS:
        raise InputError(f"--decimal takes point or comma, not {value!r}")
    return _DECIMALS[value.lower()]


def _encoding(value: str | None) -> str | None:
    if value is not None:
        try:
            io.TextIOWrapper(io.BytesIO(), encoding=value)
        except (LookupError, ValueError):
            raise InputError(
                f"--encoding takes a name such as utf-8, cp1251 or shift-jis, not {value!r}"
            ) from None
    return value


def _header(value: int | str | None) -> int | str | None:
    if value is None:
        return None
    text = str(value).lower()
    if text == "none":
        return text
    if not text.isdecimal() or len(text) > 9 or int(text) < 1:
        raise InputError(f"--header takes a line number from 1, or none, not {value!r}")
    return int(text)


def _items(value: str | Iterable[object]) -> tuple[str, ...]:
    """A list as given, or as typed with commas. Quotes protect an item that has one."""
    if not isinstance(value, str):
        return tuple(map(str, value))
    rows = csv.reader(value.splitlines(), skipinitialspace=True)
    try:
        return tuple(item for row in rows for item in row if item)
    except csv.Error as error:
        raise InputError(f"{value[:60]!r} is not a list of items between commas: {error}") from None


def _joined(context: click.Context, option: click.Parameter, lists: Iterable[str]) -> object:
    return tuple(item for text in lists for item in _items(text))


@attrs.frozen(kw_only=True)
class Reading:
    """How to read a table. Whatever is None is worked out from the file."""

    missing: str = attrs.field(default="error", converter=_missing)
    delimiter: str | None = attrs.field(default=None, converter=_delimiter)
    decimal: str | None = attrs.field(default=None, converter=_decimal)
    encoding: str | None = attrs.field(default=None, converter=_encoding)
    header: int | str | None = attrs.field(default=None, converter=_header)
    sheet: str | None = None
    exclude: tuple[str, ...] = attrs.field(default=(), converter=_items)
    """Columns that are no features: names, numbers from 1, or ranges such as "2-10"."""
    missing_codes: tuple[str, ...] = attrs.field(default=(), converter=_items)
    """Values that stand for a missing one: "-9999" in every column, or "age=99" in one."""
    categories: tuple[str, ...] = attrs.field(default=(), converter=_items)
    """Columns to take as features of categories, even where their cells look like numbers."""


_FLAGS = {
    "missing": (
        "error|drop|mean",
        "On a missing or malformed number: stop (the default), drop its row, "
        "or use its column's mean.",
    ),
    "delimiter": (
        "NAME",
        "Between cells: comma, semicolon, tab, tabs (one or more), pipe, space or a symbol.",
    ),
    "decimal": ("point|comma", "The decimal mark, where the file does not settle it."),
    "encoding": ("NAME", "The text encoding, such as cp1251, where it is not Unicode."),
    "header": ("LINE|none", "The line with the column names, counted from 1."),
    "sheet": ("NAME", "The sheet of an xlsx file, or the file in a zip, by name or number."),
}
_LIST_FLAGS = {
    "exclude": ("A,B", "Columns to leave out: names, numbers, or ranges such as 2-10."),
    "missing_codes": ("A,COL=B", "Values that stand for a missing one, such as -9999 or age=99."),
    "categories": ("A,B", "Columns that hold categories, though they look like numbers: 1, 2, 3+."),
}


def reading_options(command: Callable[..., Result]) -> Callable[..., Result]:
    """Add the reading flags to a click command, which receives them as `reading`."""

    @functools.wraps(command)
    def with_reading(*args: Any, **options: Any) -> Result:
        flags = {name: options.pop(name) for name in (*_FLAGS, *_LIST_FLAGS)}
        given = {name: value for name, value in flags.items() if value is not None}
        return command(*args, reading=Reading(**given), **options)

    for name, (metavar, text) in reversed(_LIST_FLAGS.items()):
        flag = f"--{name.replace('_', '-')}"
        add = click.option(flag, metavar=metavar, help=text, multiple=True, callback=_joined)
        add(with_reading)
    for name, (metavar, text) in reversed(_FLAGS.items()):
        click.option(f"--{name}", metavar=metavar, help=text)(with_reading)
    return with_reading
