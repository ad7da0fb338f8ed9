"""What is remembered of the training data, so that new rows are read the same way."""

import sys
from collections.abc import Callable, Mapping
from typing import Any

import attrs

from qkcore import InputError


@attrs.frozen
class MissingCode:
    """A value that stands for a missing one, in one column or, with None, in all."""

    column: str | None
    code: str


@attrs.frozen(kw_only=True)
class Schema:
    """All that it takes to read new rows as a data set's were read, with none of its rows."""

    inputs: tuple[str, ...]
    categories: Mapping[str, tuple[str, ...]]
    means: tuple[float, ...]
    """One for each feature, to fill gaps with."""
    label_column: str | None
    classes: tuple[str, ...]
    numeric_label: bool
    file_columns: tuple[str, ...]
    missing_codes: tuple[MissingCode, ...]
    decimal_marks: Mapping[str, str] = attrs.field(factory=dict)
    """The decimal mark of each column for which the file or the user gave one."""
    grouped: tuple[str, ...] = ()
    """The columns whose numbers part their thousands, as 1,250 does."""
    booleans: tuple[str, ...] = ()
    """The columns whose true and false are read as 1 and 0."""
    encoding: str | None = None
    """The encoding that the user named, which also holds for new text that is not Unicode."""
    missing: str = "error"
    """What was to be done with missing values."""

    @classmethod
    def from_dict(cls, mapping: Mapping[str, Any]) -> "Schema":
        """Undo `attrs.asdict`, also after a round trip through JSON.

        A field that has a default may be absent. Any other fault raises an `InputError`.
        """
        _require(isinstance(mapping, Mapping), "it is not a mapping")
        for name in mapping:
            _require(name in _CHECKS, f"it has the unknown entry {str(name)[:60]!r}")
        for field in attrs.fields(cls):
            if field.name in mapping:
                is_valid = _CHECKS[field.name](mapping[field.name])
                _require(is_valid, f"{field.name!r} holds a value of the wrong kind")
            else:
                _require(field.default is not attrs.NOTHING, f"it lacks {field.name!r}")

        fields: dict[str, Any] = {
            name: tuple(value) if isinstance(value, list) else value
            for name, value in mapping.items()
        }
        fields["categories"] = {name: tuple(each) for name, each in mapping["categories"].items()}
        fields["means"] = tuple(map(float, mapping["means"]))
        fields["missing_codes"] = tuple(MissingCode(**code) for code in mapping["missing_codes"])
        schema = cls(**fields)
        _check_agreement(schema)
        return schema


def _check_agreement(schema: Schema) -> None:
    inputs = set(schema.inputs)
    categories = schema.categories
    _require(bool(inputs), "'inputs' is empty")
    _require(inputs.issuperset(categories), "'categories' names a column that is no input")
    _require(all(categories.values()), "'categories' has a column with no values")
    _require(
        inputs.difference(categories).issuperset(schema.booleans),
        "'booleans' names a column that is no input, or that has categories",
    )
    _require(
        not schema.file_columns or inputs.issubset(schema.file_columns),
        "'file_columns' lacks one of the inputs",
    )
    _require(schema.label_column not in inputs, "'label_column' is one of the inputs")
    features = len(inputs) - len(categories) + sum(map(len, categories.values()))
    _require(
        len(schema.means) == features,
        f"'means' has {len(schema.means):,} values for {features:,} features",
    )


def _require(holds: bool, problem: str) -> None:
    if not holds:
        raise InputError(f"the description of the training columns is damaged: {problem}")


def _is_list(value: Any, is_item: Callable[[Any], bool]) -> bool:
    return isinstance(value, list | tuple) and all(map(is_item, value))


def _is_by_column(value: Any, is_item: Callable[[Any], bool]) -> bool:
    return isinstance(value, Mapping) and all(map(is_item, value.values()))


def _is_names(value: Any) -> bool:
    return _is_list(value, lambda name: isinstance(name, str)) and len(set(value)) == len(value)


def _is_finite(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) <= sys.float_info.max


def _is_code(value: Any) -> bool:
    if not isinstance(value, Mapping) or set(value) != {"column", "code"}:
        return False
    return isinstance(value["column"], str | None) and isinstance(value["code"], str)


_CHECKS: dict[str, Callable[[Any], bool]] = {
    "inputs": _is_names,
    "categories": lambda value: _is_by_column(value, _is_names),
    "means": lambda value: _is_list(value, _is_finite),
    "label_column": lambda value: isinstance(value, str | None),
    "classes": _is_names,
    "numeric_label": lambda value: isinstance(value, bool),
    "file_columns": _is_names,
    "missing_codes": lambda value: _is_list(value, _is_code),
    "decimal_marks": lambda value: _is_by_column(value, lambda mark: mark in (".", ",")),
    "grouped": _is_names,
    "booleans": _is_names,
    "encoding": lambda value: isinstance(value, str | None),
    "missing": lambda value: value in ("error", "drop", "mean"),
}
