"""What reading gives."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from qk_tables.schema import MissingCode, Schema

BUILT_IN = ("iris", "wine", "digits", "blobs", "blobs2", "aniso", "moon", "blobs3")


@attrs.frozen(eq=False)
class Dataset:
    """Finite features, with their names and perhaps a class for each row."""

    name: str
    features: NDArray[np.float64]
    columns: tuple[str, ...]
    labels: NDArray[np.str_] | None
    label_column: str | None
    rows: NDArray[np.int64]
    """Each row's number among the file's data rows, from 1. Dropped rows leave gaps."""
    notices: tuple[str, ...] = ()
    """What was left out, filled in or assumed, one line each and safe to print."""
    path: Path | None = None
    file_columns: tuple[str, ...] = ()
    """All of the file's columns in order, used or not, to place those of a headerless file."""
    categories: Mapping[str, tuple[str, ...]] = attrs.field(factory=dict)
    """For each column of categories, its values. Each is a feature of 0 or 1, such as `sex=F`."""
    inputs: tuple[str, ...] = attrs.field(
        default=attrs.Factory(lambda self: self.columns, takes_self=True)
    )
    """The file's columns that the features come from."""
    numeric_label: bool = False
    """Whether the label was read as a number to predict, and not as a class."""
    missing_codes: tuple[MissingCode, ...] = ()
    kept: Mapping[str, Sequence[str]] = attrs.field(factory=dict)
    """The text of the columns that were asked to be kept, for every data row of the file."""
    decimal_marks: Mapping[str, str] = attrs.field(factory=dict)
    """The decimal mark of each column for which the file or the user gave one."""
    grouped: tuple[str, ...] = ()
    """The columns whose numbers part their thousands, as 1,250 does."""
    booleans: tuple[str, ...] = ()
    """The columns whose true and false were read as 1 and 0."""
    encoding: str | None = None
    """The encoding that the user named."""
    missing: str = "error"
    """What was to be done with missing values."""

    @property
    def targets(self) -> NDArray[np.float64] | None:
        """The labels as numbers, if they were read as such."""
        if self.labels is None or not self.numeric_label:
            return None
        return self.labels.astype(np.float64)

    @property
    def schema(self) -> Schema:
        has_classes = self.labels is not None and not self.numeric_label
        return Schema(
            inputs=self.inputs,
            categories=self.categories,
            # Dividing first keeps the sum of very large values finite.
            means=tuple(np.sum(self.features / len(self.features), axis=0).tolist()),
            label_column=self.label_column,
            classes=tuple(np.unique(np.asarray(self.labels)).tolist()) if has_classes else (),
            numeric_label=self.numeric_label,
            file_columns=self.file_columns,
            missing_codes=self.missing_codes,
            decimal_marks=self.decimal_marks,
            grouped=self.grouped,
            booleans=self.booleans,
            encoding=self.encoding,
            missing=self.missing,
        )

    def take(self, indices: ArrayLike) -> "Dataset":
        """Some of the rows, by their places in `features`."""
        chosen = np.asarray(indices)
        labels = None if self.labels is None else self.labels[chosen]
        return attrs.evolve(
            self, features=self.features[chosen], labels=labels, rows=self.rows[chosen]
        )
