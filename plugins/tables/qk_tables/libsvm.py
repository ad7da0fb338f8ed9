"""The sparse text of libsvm and SVMlight, through scikit-learn's loader."""

import itertools
import re
import tempfile
from collections.abc import Sequence
from typing import IO, Any

import attrs
import numpy as np

from qk_tables import limits
from qk_tables.arrays import array_table
from qk_tables.encoding import open_text
from qk_tables.reading import Reading
from qk_tables.table import Expected, Table
from qkcore import InputError

_NUMBER = r"[-+]?+[\d.]++(?:[eE][-+]?\d+)?"
_ROW = re.compile(rf"{_NUMBER}(?:\s+qid:\d+)?((?:\s+\d+:(?:{_NUMBER}|nan|-?inf))*+)")
_TIMES = re.compile(r"(\s+\d\d?:[0-5]\d(\.\d+)?)+")
_FEATURE = re.compile(r"feature ([0-9]{1,9})", re.I)
_LINES_JUDGED = 100
_CHARACTERS_JUDGED = 50_000
_ENTRY_BYTES = 32  # an index and a value, in arrays that grow


def is_libsvm(start: str, expected: Expected) -> bool:
    """Whether most opening lines are a label and then pairs such as 3:0.5."""
    if len(start) > _CHARACTERS_JUDGED:
        start = start[:_CHARACTERS_JUDGED].rpartition(" ")[0]
    lines = filter(None, (line.partition("#")[0].strip() for line in start.splitlines()))
    rows = list(map(_ROW.fullmatch, itertools.islice(lines, _LINES_JUDGED)))
    pairs = [row[1] for row in rows if row]
    if not any(pairs) or not rows[0] or 2 * len(pairs) < len(rows):
        return False
    if expected.new_rows:
        return all(map(_FEATURE.fullmatch, expected.names))
    return not _are_times(pairs)


def _are_times(rows: Sequence[str]) -> bool:
    """Whether the rows' pairs are columns of ordinary text, as in "1 12:30"."""
    counts = {row.count(":") for row in rows}
    if len(counts) > 1 or not all(map(_TIMES.fullmatch, rows)):
        return False
    # Dense rows of libsvm count up from 0 or 1.
    count = counts.pop()
    indices = {tuple(pair.partition(":")[0] for pair in row.split()) for row in rows}
    counting = [{tuple(map(str, range(first, first + count)))} for first in (0, 1)]
    return count == 1 or indices not in counting


def read_libsvm(file: IO[bytes], reading: Reading, expected: Expected) -> Table:
    matrix, labels = _load(file, reading.encoding)
    indices = _indices(matrix, expected.names if expected.new_rows else ())
    limits.check_shape(len(labels), len(indices) + 1)
    limits.check_memory(8 * len(labels) * len(indices))
    matrix.resize(len(labels), indices.stop)
    features = matrix.toarray()[:, indices.start :]
    names = ["label", *(f"feature {index}" for index in indices)]
    notice = "read it as libsvm text: the label comes first, and an absent feature is 0"
    return attrs.evolve(array_table(names, [labels, *features.T]), label=0, notices=(notice,))


def _load(file: IO[bytes], encoding: str | None) -> tuple[Any, Any]:
    from sklearn.datasets import load_svmlight_file

    text = open_text(file, encoding)
    # The loader takes only ASCII, with lines that end in a line feed.
    with tempfile.TemporaryFile() as copy:
        entries = 0
        while chunk := text.stream.read(2**20):
            entries += chunk.count(":")
            limits.check(entries, limits.CELLS, "cells")
            copy.write(chunk.encode("ascii", "replace"))
        limits.check_memory(_ENTRY_BYTES * (entries + text.lines))
        copy.seek(0)
        try:
            matrix, labels = load_svmlight_file(copy, zero_based=True)
        except OverflowError:
            raise InputError(f"it is past the limit of {limits.COLUMNS:,} columns") from None
        except (ValueError, IndexError) as error:
            raise InputError(f"it is not valid libsvm text: {str(error)[:100]}") from error
    return matrix, labels


def _indices(matrix: Any, wanted: Sequence[str]) -> range:
    """The indices of the features that are used or `wanted`, from 1 unless 0 is among them."""
    used = [int(found[1]) for name in wanted if (found := _FEATURE.fullmatch(name))]
    if len(matrix.indices):
        used += [int(np.min(matrix.indices)), int(np.max(matrix.indices))]
    return range(0 if 0 in used else 1, max(used, default=0) + 1)
