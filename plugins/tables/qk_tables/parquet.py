"""Parquet files, through pyarrow, which is an extra."""

import contextlib
from collections.abc import Iterator, Mapping
from typing import IO, Any

import numpy as np

from qk_tables import limits
from qk_tables.cells import Stored, shown, trim
from qk_tables.installing import install_command
from qk_tables.table import Block, Table
from qkcore import InputError

_BLOCK_CELLS = 200_000
_BLOCK_ROWS = 50_000
_TEXT_COPIES = 4
_NOT_PLAIN = "(not a plain value)"


def read_parquet(file: IO[bytes]) -> Table:
    try:
        import pyarrow.parquet
    except ImportError:
        command = install_command(["pyarrow"])
        raise InputError(f"it is a Parquet file, which needs pyarrow: run `{command}`") from None

    with _guarded():
        metadata = pyarrow.parquet.read_metadata(file)
        _check_size(metadata)
        # Many cells can point at one long text, which is measured before it is spelled out.
        reader = pyarrow.parquet.ParquetFile(
            file, metadata=metadata, read_dictionary=_dictionary_columns(metadata)
        )
        schema = reader.schema_arrow
        names = schema.names
        # A list can hold any number of values, and none of them is used.
        plain = [i for i, field in enumerate(schema) if not field.type.num_fields]
        wanted = None if len(plain) == len(names) else [names[i] for i in plain]
    if not names:
        raise InputError("it is empty")

    def blocks(numeric: frozenset[int]) -> Iterator[Block]:
        rows = unpacked = 0
        step = min(_BLOCK_ROWS, max(100, _BLOCK_CELLS // len(names)))
        with _guarded():
            for batch in reader.iter_batches(step, columns=wanted, use_threads=False):
                if batch.num_columns != len(plain):
                    raise InputError("two of its columns have the same name; rename one")
                size = sum(map(_unpacked_size, batch.columns))
                unpacked += size
                limits.check(unpacked, limits.FILE_BYTES, "bytes when unpacked")
                limits.check_memory(_TEXT_COPIES * size)
                if batch.num_rows:
                    lines = range(rows + 1, rows + batch.num_rows + 1)
                    yield _block(
                        dict(zip(plain, batch.columns, strict=True)), lines, len(names), numeric
                    )
                rows += batch.num_rows

    indexes = _pandas_indexes(schema)
    return Table(
        tuple(map(trim, names)),
        blocks,
        rows=metadata.num_rows,
        not_features={i: "an index" for i, name in enumerate(names) if name in indexes},
    )


@contextlib.contextmanager
def _guarded() -> Iterator[None]:
    import pyarrow

    try:
        yield
    except (InputError, MemoryError):
        raise
    except (pyarrow.ArrowException, OSError, ValueError) as error:
        raise InputError(f"it is not a readable Parquet file: {shown(str(error))}") from error


def _check_size(metadata: Any) -> None:
    limits.check_shape(metadata.num_rows, metadata.num_columns)
    groups = map(metadata.row_group, range(metadata.num_row_groups))
    sizes = [group.total_byte_size for group in groups]
    limits.check(sum(sizes), limits.FILE_BYTES, "bytes when unpacked")
    # Values of a fixed length are spelled out as they are read, even from a dictionary.
    row_size = sum(max(0, column.length) for column in metadata.schema)
    limits.check(metadata.num_rows * row_size, limits.FILE_BYTES, "bytes when unpacked")


def _dictionary_columns(metadata: Any) -> list[str]:
    """The columns of text that pyarrow can read as a dictionary, which delta encodings rule out."""
    paths = {column.path for column in metadata.schema if column.physical_type == "BYTE_ARRAY"}
    texts = [i for i, column in enumerate(metadata.schema) if column.path in paths]
    for group in map(metadata.row_group, range(metadata.num_row_groups)):
        for chunk in map(group.column, texts):
            if any(encoding.startswith("DELTA") for encoding in chunk.encodings):
                paths.discard(chunk.path_in_schema)
    return sorted(paths)


def _pandas_indexes(schema: Any) -> list[Any]:
    """The names of the columns that pandas wrote from a frame's index."""
    try:
        return list(schema.pandas_metadata["index_columns"])
    except (TypeError, KeyError, ValueError, RecursionError):
        return []


def _unpacked_size(column: Any) -> int:
    import pyarrow.compute

    if not pyarrow.types.is_dictionary(column.type):
        return int(column.nbytes)
    lengths = pyarrow.compute.binary_length(column.dictionary).take(column.indices)
    return int(pyarrow.compute.sum(lengths).as_py() or 0)


def _block(columns: Mapping[int, Any], lines: range, width: int, numeric: frozenset[int]) -> Block:
    from pyarrow import types

    numbers = np.zeros((len(lines), width))
    cells = {index: [_NOT_PLAIN] * len(lines) for index in range(width) if index not in columns}
    for index, column in columns.items():
        if index in numeric and (types.is_integer(column.type) or types.is_floating(column.type)):
            numbers[:, index] = column.to_numpy(zero_copy_only=False)
            if np.isfinite(numbers[:, index]).all():
                continue
            # Widened first, so that a float32 has one value whether or not its block has gaps.
            column = column.cast("float64", safe=False)
        cells[index] = _texts(column)
    return Block(lines, numbers, cells)


def _texts(column: Any) -> list[str]:
    import pyarrow

    if pyarrow.types.is_boolean(column.type):
        return ["" if value is None else str(value) for value in column.to_pylist()]
    try:
        values = column.cast("string").to_pylist()
    except (pyarrow.ArrowNotImplementedError, pyarrow.ArrowInvalid):
        return [_NOT_PLAIN] * len(column)
    stored = pyarrow.types.is_floating(column.type) or pyarrow.types.is_decimal(column.type)
    text = Stored if stored else str
    return ["" if value is None else text(value) for value in values]
