"""ARFF, the format of Weka and OpenML. SciPy's reader takes no text columns or sparse rows."""

import re
from collections.abc import Iterator, Sequence
from typing import IO

import attrs

from qk_tables import limits
from qk_tables.cells import counted, shown, stored_if_number
from qk_tables.encoding import open_text
from qk_tables.reading import Reading
from qk_tables.records import record_table
from qk_tables.table import Expected, Record, Table
from qkcore import InputError

_QUOTED = r"""'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+\""""
_ATTRIBUTE = re.compile(rf"@attribute\s+({_QUOTED}|[^\s{{]+)\s*(.*)", re.I)
_PIECE = re.compile(rf"{_QUOTED}|[^,'\"%]+|.")
_SPACED_VALUE = re.compile(rf"{_QUOTED}|\S+")
_SPARSE_ENTRY = re.compile(rf"(\d{{1,9}})\s+({_QUOTED}|[^}}]+)")
_WEIGHT = re.compile(r"\{\s*[\d.]+([eE][-+]?\d+)?\s*\}")
_NUMERIC_TYPES = ("numeric", "real", "integer")
_ESCAPES = {"n": "\n", "r": "\r", "t": "\t"}


@attrs.frozen
class _Attribute:
    name: str
    numeric: bool
    default: str
    """What a sparse row means by leaving the attribute out."""
    is_date: bool = False


def is_arff(start: str) -> bool:
    first = next(_content(start.splitlines()), (0, ""))[1]
    return first.lower().startswith("@relation")


def read_arff(file: IO[bytes], reading: Reading, expected: Expected) -> Table:
    text = open_text(file, reading.encoding, expected.encoding)
    lines = _content(text.stream)
    attributes, data_line = _header(lines)
    weighted = 0

    def records() -> Iterator[Record]:
        nonlocal weighted
        for number, line in lines:
            values = _values(line)
            if len(values) > 1 and _WEIGHT.fullmatch(values[-1]):
                values.pop()
                weighted += 1
            yield _record(number, values, attributes)

    def late_notices() -> list[str]:
        notice = f"ignored the weights of {counted(weighted, 'row')}, so every row counts once"
        return [notice] if weighted else []

    names = [attribute.name for attribute in attributes]
    return attrs.evolve(
        record_table(names, records(), text.lines - data_line, "line"),
        notices=text.notices,
        not_features={i: "dates" for i, attribute in enumerate(attributes) if attribute.is_date},
        late_notices=late_notices,
    )


def _content(lines: IO[str] | Sequence[str]) -> Iterator[tuple[int, str]]:
    """The lines that are neither blank nor comments, with their numbers."""
    for number, line in enumerate(map(str.strip, lines), 1):
        if line and not line.startswith("%"):
            yield number, line


def _header(lines: Iterator[tuple[int, str]]) -> tuple[list[_Attribute], int]:
    attributes: list[_Attribute] = []
    for number, line in lines:
        if line.lower().startswith("@data") and attributes:
            return attributes, number
        declared = _ATTRIBUTE.fullmatch(line)
        if declared and not declared[2].lower().startswith("relational"):
            attributes.append(_attribute(_unquoted(declared[1]), declared[2]))
            limits.check(len(attributes), limits.COLUMNS, "columns")
        elif not line.lower().startswith(("@relation", "@input", "@output")):
            raise InputError(f"line {number}: {shown(line)} declares no plain ARFF attribute")
    raise InputError("it is an ARFF file with no @data line")


def _attribute(name: str, type_: str) -> _Attribute:
    if type_.startswith("{"):
        first_choice = _values(type_[1:])[0].removesuffix("}").strip()
        # Every sparse row may stand for this value without holding it.
        limits.check(len(first_choice), limits.NOMINAL_CHARACTERS, "characters in a nominal value")
        return _Attribute(name, numeric=False, default=first_choice)
    if type_.lower().startswith("date"):
        return _Attribute(name, numeric=False, default="", is_date=True)
    numeric = type_.lower().startswith(_NUMERIC_TYPES)
    return _Attribute(name, numeric=numeric, default="0" if numeric else "")


def _record(number: int, values: list[str], attributes: Sequence[_Attribute]) -> Record:
    if values[0].startswith("{"):
        values = _sparse_row(number, values, attributes)
    elif len(values) == 1 < len(attributes):
        values = _SPACED_VALUE.findall(values[0])
    if len(values) == len(attributes) + 1 and not values[-1]:
        values.pop()
    if len(values) != len(attributes):
        raise InputError(
            f"line {number} has {counted(len(values), 'value')} for "
            f"{counted(len(attributes), 'attribute')}; correct it"
        )
    cells = [
        stored_if_number(value) if attribute.numeric else _unquoted(value)
        for value, attribute in zip(values, attributes, strict=True)
    ]
    return Record(number, cells)


def _sparse_row(number: int, entries: list[str], attributes: Sequence[_Attribute]) -> list[str]:
    """Spell out a row such as {0 1.5, 3 yes}."""
    if not entries[-1].endswith("}"):
        raise InputError(f"line {number}: a sparse row is not closed; correct it")
    entries[0] = entries[0].removeprefix("{")
    entries[-1] = entries[-1].removesuffix("}")
    values = [attribute.default for attribute in attributes]
    for entry in filter(str.strip, entries):
        found = _SPARSE_ENTRY.fullmatch(entry.strip())
        if not found or int(found[1]) >= len(values):
            raise InputError(f"line {number}: {shown(entry)} is no attribute's number and value")
        values[int(found[1])] = found[2]
    return values


def _values(line: str) -> list[str]:
    """Split at the commas outside quotes, up to any comment. The quotes stay."""
    if not any(mark in line for mark in "'\"%"):
        return [value.strip() for value in line.split(",")]
    values = [""]
    for piece in _PIECE.findall(line):
        if piece == "%":
            break
        if piece == ",":
            values.append("")
        else:
            values[-1] += piece
    return [value.strip() for value in values]


def _unquoted(value: str) -> str:
    if len(value) < 2 or value[0] not in "'\"" or value[-1] != value[0]:
        return value
    return re.sub(r"\\(.)", lambda escape: _ESCAPES.get(escape[1], escape[1]), value[1:-1])
