"""Opening what the user named: a file, a pipe, standard input or a built-in data set."""

import contextlib
import json
import os
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import attrs

from qk_tables import limits
from qk_tables.archives import Unpacked, is_packed, unpack
from qk_tables.arff import is_arff, read_arff
from qk_tables.arrays import read_npy
from qk_tables.built_in import built_in_table
from qk_tables.dataset import BUILT_IN
from qk_tables.delimited import read_delimited
from qk_tables.json_records import is_json, read_json
from qk_tables.libsvm import is_libsvm, read_libsvm
from qk_tables.names import nearest
from qk_tables.parquet import read_parquet
from qk_tables.reading import Reading
from qk_tables.table import Expected, Table
from qk_tables.text import plain
from qk_tables.workbook import read_workbook
from qkcore import InputError

_MOST_WRAPPINGS = 2
_OPENING_BYTES = 2**18  # the comments that open an ARFF file can be long
_OTHER_FORMATS = {
    (b"\x28\xb5\x2f\xfd", b"7z\xbc\xaf", b"Rar!\x1a"): "it is a zstd, 7z or rar archive; unpack it",
    (b"\xd0\xcf\x11\xe0",): "it is an xls or password-protected workbook; save it as xlsx or CSV",
    (b"\x89HDF", b"MATLAB 5", b"MATLAB 7"): "it is an HDF5 or MATLAB file; save it as CSV or npy",
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): "it is a pickle; save it as CSV or npy",
    (b"%PDF", b"<?xml", b"<!DOCTYPE", b"<!doctype", b"<html"): "it is a document; give CSV or xlsx",
}


@attrs.frozen
class Source:
    name: str
    path: Path | None = None
    built_in: bool = False


def locate(source: str) -> Source:
    if source == "-":
        return Source("standard input")
    path = Path(source)
    is_folder = os.path.isdir(source)  # noqa: PTH112 (Path's raises on an overlong name)
    if os.path.lexists(source) and not is_folder:
        return Source(path.name, path)
    if source.lower() in BUILT_IN:
        return Source(source.lower(), built_in=True)
    if is_folder:
        raise InputError(plain(f"{source} is a folder; name a file in it"))
    close = nearest(path.stem, BUILT_IN)
    advice = f"did you mean {close}?" if close else f"the built-in ones are {', '.join(BUILT_IN)}"
    raise InputError(f"there is no file or built-in data set {source!r}; {advice}")


@contextlib.contextmanager
def open_table(source: Source, reading: Reading, expected: Expected) -> Iterator[Table]:
    """Open a table. Any complaint while it is open is made one safe line that names the source."""
    try:
        if source.built_in:
            yield built_in_table(source.name)
        else:
            with _open_bytes(source.path) as outer, _unpacked(outer, reading) as inner:
                table = _read(inner.file, attrs.evolve(reading, sheet=inner.sheet), expected)
                yield attrs.evolve(table, notices=(*inner.notices, *table.notices))
    except MemoryError:
        problem = "it does not fit in the memory that is left; give fewer rows or columns"
        raise InputError(plain(f"{source.path or source.name}: {problem}")) from None
    except InputError as error:
        raise InputError(plain(f"{source.path or source.name}: {error}")) from error.__cause__
    except OSError as error:
        reason = (error.strerror or str(error)).lower()
        raise InputError(plain(f"cannot read {source.path or source.name}: {reason}")) from error


@contextlib.contextmanager
def _unpacked(file: IO[bytes], reading: Reading) -> Iterator[Unpacked]:
    """The file inside any wrappings."""
    limits.check(file.seek(0, os.SEEK_END), limits.FILE_BYTES, "bytes")
    found = Unpacked(file, reading.sheet)
    with contextlib.ExitStack() as stack:
        for _ in range(_MOST_WRAPPINGS):
            if is_packed(found.file):
                found = unpack(found, stack.enter_context(tempfile.TemporaryFile()))
        if is_packed(found.file):
            raise InputError("it is packed several times over; unpack it first")
        yield found


def _read(file: IO[bytes], reading: Reading, expected: Expected) -> Table:
    """Go by the content: a pipe has no file name, and names are often wrong."""
    file.seek(0)
    start = file.read(_OPENING_BYTES)
    file.seek(0)
    if start.startswith(b"\x93NUMPY"):
        return read_npy(file)
    if start.startswith(b"PK\x03\x04"):
        return read_workbook(file, reading, expected)
    if start.startswith(b"PAR1\x15"):
        return read_parquet(file)
    if start[257:263] in (b"ustar\0", b"ustar "):
        raise InputError("it is a tar archive; unpack it first")
    for signatures, complaint in _OTHER_FORMATS.items():
        if start.startswith(signatures):
            raise InputError(complaint)
    text = start.decode(json.detect_encoding(start), "ignore")
    if is_json(text):
        return read_json(file, reading)
    if is_arff(text):
        return read_arff(file, reading, expected)
    if reading.delimiter is None and is_libsvm(text, expected):
        return read_libsvm(file, reading, expected)
    return read_delimited(file, reading, expected)


@contextlib.contextmanager
def _open_bytes(path: Path | None) -> Iterator[IO[bytes]]:
    with contextlib.ExitStack() as stack:
        if path is None and (sys.stdin is None or sys.stdin.isatty()):
            raise InputError("nothing is piped in")
        stream = stack.enter_context(path.open("rb")) if path else sys.stdin.buffer
        if path and path.is_file():
            yield stream
            return
        # A pipe can be read only once, and the readers look ahead.
        copy = stack.enter_context(tempfile.TemporaryFile())
        while chunk := stream.read(2**20):
            limits.check(copy.tell() + len(chunk), limits.FILE_BYTES, "bytes")
            copy.write(chunk)
        yield copy
