"""What reading gives."""

from pathlib import Path

import attrs
import numpy as np
from numpy.typing import NDArray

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
