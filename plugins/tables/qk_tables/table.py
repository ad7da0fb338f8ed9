"""The form in which every file format hands over its cells."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import attrs
import numpy as np
from numpy.typing import NDArray


class Record(NamedTuple):
    """A row that is not blank, and the line of the file on which it starts."""

    line: int
    cells: list[str]


@attrs.frozen
class Expected:
    """What is known of a table before it is opened."""

    names: Sequence[str] = ()
    """Names that its header should hold."""
    new_rows: bool = False
    """Whether it holds rows to predict, among which an empty row keeps its place."""
    encoding: str | None = None
    """The encoding to try if its text is not Unicode."""


@attrs.frozen(eq=False)
class Block:
    """Consecutive data rows. A column is in `cells` as text, or else finite in `numbers`."""

    lines: Sequence[int]
    numbers: NDArray[np.float64]
    cells: Mapping[int, Sequence[str]]


@attrs.frozen(eq=False)
class Table:
    """An open table whose header is known and whose rows can be read once."""

    names: tuple[str, ...]
    """One for each column; empty where the file gives none."""
    blocks: Callable[[frozenset[int]], Iterator[Block]]
    """Takes the columns that may be read as plain numbers. The others come as text."""
    sample: Sequence[Record] = ()
    notices: tuple[str, ...] = ()
    line_word: str = "line"
    delimiter: str | None = None
    """What separates the cells, if the table is delimited text."""
    rows: int = 0
    """The most rows that it can have, or 0 if the format does not tell."""
    label: int | None = None
    """The column that the format declares to be the label."""
    not_features: Mapping[int, str] = attrs.field(factory=dict)
    """The columns that the format declares to be something else, such as "dates"."""
    late_notices: Callable[[], Sequence[str]] = tuple
    """Gives the notices that are known only once all the rows are read."""

    @property
    def continental(self) -> bool:
        """Whether the format hints at decimal commas, so that 1.234 may be a whole number."""
        return self.delimiter == ";"

    @property
    def has_header(self) -> bool:
        return any(self.names)

    def place(self, row: int, line: int) -> str:
        """Name a data row, counted from 1, so that the user can find it."""
        return f"row {row}" if line == row else f"row {row} ({self.line_word} {line})"
