"""Parquet files, through pyarrow, which is an extra."""

import contextlib
from collections.abc import Iterator
from typing import IO, Any

import numpy as np

from qk_tables import limits
from qk_tables.cells import shown, trim
from qk_tables.installing import install_command
from qk_tables.table import Block, Table
from qkcore import InputError

_BLOCK_CELLS = 200_000


def read_parquet(file: IO[bytes]) -> Table:
    try:
        import pyarrow.parquet
    except ImportError:
        command = install_command(["pyarrow"])
        raise InputError(f"it is a Parquet file, which needs pyarrow: run `{command}`") from None

    with _guarded():
        reader = pyarrow.parquet.ParquetFile(file)
        names = reader.schema_arrow.names
        _check_size(reader.metadata)
    if not names:
        raise InputError("it is empty")

    def blocks(numeric: frozenset[int]) -> Iterator[Block]:
        rows = unpacked = 0
        with _guarded():
            for batch in reader.iter_batches(max(100, _BLOCK_CELLS // len(names))):
                # Many cells can point at one long text, which the metadata counts once.
                unpacked += batch.nbytes
                limits.check(unpacked, limits.FILE_BYTES, "bytes when unpacked")
                if batch.num_rows:
                    yield _block(batch, rows, numeric)
                rows += batch.num_rows

    return Table(tuple(map(trim, names)), blocks)


@contextlib.contextmanager
def _guarded() -> Iterator[None]:
    import pyarrow

    try:
        yield
    except (pyarrow.ArrowException, OSError, UnicodeError) as error:
        raise InputError(f"it is not a readable Parquet file: {shown(str(error))}") from error


def _check_size(metadata: Any) -> None:
    limits.check_shape(metadata.num_rows, metadata.num_columns)
    groups = map(metadata.row_group, range(metadata.num_row_groups))
    unpacked = sum(group.total_byte_size for group in groups)
    limits.check(unpacked, limits.FILE_BYTES, "bytes when unpacked")


def _block(batch: Any, before: int, numeric: frozenset[int]) -> Block:
    from pyarrow import types

    numbers = np.zeros((batch.num_rows, batch.num_columns))
    cells = {}
    for index, column in enumerate(batch.columns):
        if index in numeric and (types.is_integer(column.type) or types.is_floating(column.type)):
            numbers[:, index] = column.to_numpy(zero_copy_only=False)
            if np.isfinite(numbers[:, index]).all():
                continue
            # Widened first, so that a float32 has one value whether or not its block has gaps.
            column = column.cast("float64", safe=False)
        cells[index] = _texts(column)
    return Block(range(before + 1, before + batch.num_rows + 1), numbers, cells)


def _texts(column: Any) -> list[str]:
    import pyarrow

    if pyarrow.types.is_boolean(column.type):
        return ["" if value is None else str(value) for value in column.to_pylist()]
    try:
        values = column.cast("string").to_pylist()
    except (pyarrow.ArrowNotImplementedError, pyarrow.ArrowInvalid):
        return ["(not a plain value)"] * len(column)
    return ["" if value is None else value for value in values]
