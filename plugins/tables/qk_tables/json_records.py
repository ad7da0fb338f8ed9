"""JSON records: a list of objects, or one object on each line."""

import json
import re
from collections.abc import Iterator
from typing import IO, Any

from qk_tables import limits
from qk_tables.cells import Stored, shown
from qk_tables.reading import Reading
from qk_tables.records import record_table
from qk_tables.table import Record, Table
from qkcore import InputError

_OPENING = re.compile(r'(\{\s*["}]|\[\s*[\[{]|\[\s*\]\s*$|\[[-\d][^\]\n]*,[^\]\n]*\]\s*(\n|$))')
# What may stand around a document: space, comment lines, and the code fence of a pasted block.
_SPACE = re.compile(r"(?:\s+|//.*|#.*|```\w*)*+")
_VALUE_BYTES = 130
_CONTAINER_BYTES = 250
_NOT_RECORDS = (
    'it is JSON, but not a list of records such as [{"x": 1, "y": 2}]; '
    'save it as CSV, or from pandas with orient="records"'
)


def is_json(start: str) -> bool:
    return bool(_OPENING.match(start, _past_space(start, 0)))


def _past_space(text: str, at: int) -> int:
    space = _SPACE.match(text, at)
    return space.end() if space else at


def read_json(file: IO[bytes], reading: Reading) -> Table:
    _check_size(file)
    file.seek(0)
    content = file.read()
    encoding = reading.encoding or json.detect_encoding(content)
    try:
        rows = _rows(list(_documents(content.decode(encoding).removeprefix("\ufeff"))))
        if all(isinstance(row, dict) for row in rows):
            return _named(rows)
    except UnicodeError:
        raise InputError(f"it is not valid {encoding} text; name its --encoding") from None
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}: it is not valid JSON ({error.msg})") from None
    except RecursionError:
        raise InputError("its JSON is nested too deeply for a table") from None
    return _unnamed(rows)


def _check_size(file: IO[bytes]) -> None:
    """Count the punctuation, which bounds what parsing builds, before anything is parsed."""
    size = file.seek(0, 2)
    limits.check(size, limits.JSON_BYTES, "bytes of JSON; save it as CSV")
    file.seek(0)
    commas = containers = 0
    while chunk := file.read(2**20):
        commas += chunk.count(b",")
        containers += chunk.count(b"[") + chunk.count(b"{")
    limits.check(commas, limits.CELLS, "cells")
    limits.check(commas // max(1, containers), limits.COLUMNS, "columns")
    needed = 3 * size + _VALUE_BYTES * commas + _CONTAINER_BYTES * containers
    limits.check_memory(needed, "save it as CSV")


def _documents(text: str) -> Iterator[Any]:
    """One document, or the many of JSON Lines. Numbers keep their spelling, for labels."""
    decoder = json.JSONDecoder(parse_float=Stored, parse_int=Stored, object_pairs_hook=_object)
    at = 0
    while (at := _past_space(text, at)) < len(text):
        document, at = decoder.raw_decode(text, at)
        yield document


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """A JSON reader would keep the last of two equal keys, and lose the first in silence."""
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise InputError(f"a record has the key {shown(key)} twice; correct it")
        found[key] = value
    return found


def _rows(documents: list[Any]) -> list[Any]:
    if len(documents) != 1:
        return documents
    (document,) = documents
    if isinstance(document, list):
        if not document:
            raise InputError("it is empty")
        return document
    if not isinstance(document, dict):
        raise InputError(_NOT_RECORDS)
    # A web service wraps its records, as in {"count": 2, "results": [...]}.
    lists = [value for value in document.values() if isinstance(value, list)]
    wrapped = [each for each in lists if each and isinstance(each[0], dict)]
    if len(wrapped) == 1:
        return wrapped[0]
    if lists or all(isinstance(value, dict) for value in document.values()):
        raise InputError(_NOT_RECORDS)
    return documents


class _Columns:
    """The columns of nested records, named as in place.x. Each name is spelled out only once."""

    def __init__(self) -> None:
        self.names: dict[str, None] = {}
        self._paths: dict[tuple[str, str], str] = {}
        self._characters = 0

    def flattened(self, record: dict[str, Any]) -> dict[str, Any]:
        cells = _object(list(self._cells(record, None)))
        self.names.update(dict.fromkeys(cells))
        limits.check(len(self.names), limits.COLUMNS, "columns")
        return cells

    def _cells(self, record: dict[str, Any], parent: str | None) -> Iterator[tuple[str, Any]]:
        for key, value in record.items():
            name = key if parent is None else self._path(parent, key)
            if isinstance(value, dict):
                yield from self._cells(value, name)
            else:
                yield name, value

    def _path(self, parent: str, key: str) -> str:
        if (parent, key) not in self._paths:
            self._characters += len(parent) + len(key) + 1
            limits.check(self._characters, limits.LINE_CHARACTERS, "characters in nested keys")
            self._paths[parent, key] = f"{parent}.{key}"
        return self._paths[parent, key]


def _named(rows: list[dict[str, Any]]) -> Table:
    columns = _Columns()
    for index, row in enumerate(rows):
        rows[index] = columns.flattened(row)
    names = list(columns.names)
    if not names:
        raise InputError("it is empty")
    records = (
        Record(number, [_text(row.get(name)) for name in names])
        for number, row in enumerate(rows, 1)
    )
    return record_table(names, records, len(rows), "record")


def _unnamed(rows: list[Any]) -> Table:
    if not all(isinstance(row, list) and len(row) == len(rows[0]) > 0 for row in rows):
        raise InputError(_NOT_RECORDS)
    records = (Record(number, list(map(_text, row))) for number, row in enumerate(rows, 1))
    return record_table([""] * len(rows[0]), records, len(rows), "record")


def _text(value: object) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, bool):
        return str(value)
    if isinstance(value, list | dict):
        return "(several values)"
    return "" if value is None else json.dumps(value)
