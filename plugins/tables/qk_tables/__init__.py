"""Tables as people save them, and the built-in data sets, read into arrays.

The readers are imported on first use, as `qk --help` has no need of them.
"""

from collections.abc import Sequence

from qk_tables.dataset import BUILT_IN, Dataset
from qk_tables.reading import Reading, reading_options
from qk_tables.text import plain

__all__ = ["BUILT_IN", "Dataset", "Reading", "load", "load_like", "plain", "reading_options"]

_DEFAULT = Reading()


def load(
    source: str,
    *,
    label: str | None = None,
    columns: Sequence[str] | None = None,
    reading: Reading = _DEFAULT,
) -> Dataset:
    """Read a file, `-` for standard input, or a built-in data set.

    `label` and `columns` name columns, or number them from 1. Without `columns`, the features
    are all the numeric columns but the label, indexes and dates.
    """
    from qk_tables.loading import read

    return read(source, label, columns, reading)


def load_like(source: str, training: Dataset, reading: Reading = _DEFAULT) -> Dataset:
    """Read rows to predict, with the columns of `training` in its order."""
    from qk_tables.loading import read_like

    return read_like(source, training, reading)
