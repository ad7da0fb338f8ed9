"""Tables as people save them, and the built-in data sets, read into arrays.

The readers are imported on first use, as `qk --help` has no need of them.
"""

from collections.abc import Sequence
from typing import Literal

from qk_tables.dataset import BUILT_IN, Dataset
from qk_tables.installing import install_command
from qk_tables.reading import Reading, reading_options
from qk_tables.schema import MissingCode, Schema
from qk_tables.text import plain

__all__ = [
    "BUILT_IN",
    "Dataset",
    "MissingCode",
    "Reading",
    "Schema",
    "install_command",
    "load",
    "load_like",
    "plain",
    "reading_options",
]

_DEFAULT = Reading()


def load(
    source: str,
    *,
    label: str | None = None,
    columns: Sequence[str] | None = None,
    reading: Reading = _DEFAULT,
    expect: Literal["classes", "numbers"] | None = None,
    keep: Sequence[str] | None = None,
) -> Dataset:
    """Read a file, `-` for standard input, or a built-in data set.

    `label` and `columns` name columns, or number them from 1. Without `columns`, the features
    are all the numeric columns but the label, indexes and dates. `expect` requires a label, and
    says what it holds. `keep` names the columns whose text `Dataset.kept` holds, or is ["all"].
    """
    from qk_tables.loading import read

    return read(source, label, columns, reading, expect, keep or ())


def load_like(
    source: str,
    training: Dataset | Schema,
    reading: Reading = _DEFAULT,
    *,
    keep: Sequence[str] | None = None,
) -> Dataset:
    """Read rows to predict, with the columns and categories of `training` in its order."""
    from qk_tables.matching import read_like

    schema = training if isinstance(training, Schema) else training.schema
    return read_like(source, schema, reading, keep or ())
