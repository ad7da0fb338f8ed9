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
    limits.check(file.seek(0, 2), limits.JSON_BYTES, "bytes of JSON; save it as CSV")
    file.seek(0)
    content = file.read()
    encoding = reading.encoding or json.detect_encoding(content)
    try:
        rows = _rows(list(_documents(content.decode(encoding).removeprefix("\ufeff"))))
        if all(isinstance(row, dict) for row in rows):
            return _named([dict(_flattened(row)) for row in rows])
    except UnicodeError:
        raise InputError(f"it is not valid {encoding} text; name its --encoding") from None
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}: it is not valid JSON ({error.msg})") from None
    except RecursionError:
        raise InputError("its JSON is nested too deeply for a table") from None
    return _unnamed(rows)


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
    # A web service wraps its records, as in {"count": 2, "results": [...]}.
    lists = [value for value in document.values() if isinstance(value, list)]
    wrapped = [each for each in lists if each and isinstance(each[0], dict)]
    if len(wrapped) == 1:
        return wrapped[0]
    if lists or all(isinstance(value, dict) for value in document.values()):
        raise InputError(_NOT_RECORDS)
    return documents


def _flattened(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _named(rows: list[dict[str, Any]]) -> Table:
    names = list(dict.fromkeys(name for row in rows for name in row))
    if not names:
        raise InputError("it is empty")
    limits.check_shape(len(rows), len(names))
    records = (
        Record(number, [_text(row.get(name)) for name in names])
        for number, row in enumerate(rows, 1)
    )
    return record_table(names, records, "record")


def _unnamed(rows: list[Any]) -> Table:
    if not all(isinstance(row, list) and len(row) == len(rows[0]) > 0 for row in rows):
        raise InputError(_NOT_RECORDS)
    limits.check_shape(len(rows), len(rows[0]))
    records = (Record(number, list(map(_text, row))) for number, row in enumerate(rows, 1))
    return record_table([""] * len(rows[0]), records, "record")


def _text(value: object) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, bool):
        return str(value)
    if isinstance(value, list | dict):
        return "(several values)"
    return "" if value is None else json.dumps(value)
