"""Compressed files and zip archives, unpacked within the limits that hold for any file."""

import bz2
import gzip
import lzma
import re
import zipfile
import zlib
from pathlib import PurePosixPath
from typing import IO, Any

import attrs

from qk_tables import limits
from qk_tables.cells import listed, shown
from qk_tables.names import folded
from qkcore import InputError

_GZIP = b"\x1f\x8b"
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_STREAMS: dict[bytes, Any] = {_GZIP: gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_COMPRESSED = re.compile(rb"\x1f\x8b|BZh[1-9]1AY|\xfd7zXZ")
_BINARY_TABLES = (b"\x93NUMPY", b"PAR1", *_ZIP)
_DOCUMENTATION = re.compile(r"(readme|licen[cs]e)\b.*|index|.*\.(names|md|pdf|html?|docx?)", re.I)
# zipfile raises the last four when a directory's names, offsets or versions are damaged.
_DAMAGE = (
    *(EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile),
    *(ValueError, IndexError, OverflowError, NotImplementedError),
)
_CHUNK_BYTES = 2**20
_LINES_JUDGED = 30
_BEST_GZIP_RATIO = 1032


@attrs.frozen
class Unpacked:
    """A file with some or all of its wrappings removed."""

    file: IO[bytes]
    sheet: str | None
    """The user's --sheet, until it has picked a file from an archive."""
    notices: tuple[str, ...] = ()


def is_packed(file: IO[bytes]) -> bool:
    """Whether this wraps another file. A workbook is a zip archive too, but is read as it is."""
    start = _start(file)
    if not start.startswith(_ZIP):
        return bool(_COMPRESSED.match(start))
    try:
        with zipfile.ZipFile(file) as archive:
            names = archive.namelist()
    except _DAMAGE:
        raise InputError("it is a damaged zip archive or xlsx workbook; fetch it again") from None
    if "content.xml" in names and "mimetype" in names:
        raise InputError("it is an OpenDocument file; save it as xlsx or CSV")
    return "[Content_Types].xml" not in names


def unpack(packed: Unpacked, target: IO[bytes]) -> Unpacked:
    """Write the table that `packed` holds to `target`."""
    file = packed.file
    start = _start(file)
    try:
        if start.startswith(_ZIP):
            return _unzip(packed, target)
        if start.startswith(_GZIP):
            _check_declared_size(file)
        opener = next(each for mark, each in _STREAMS.items() if start.startswith(mark))
        with opener(file) as stream:
            _copy(stream, target)
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"it is damaged and cannot be unpacked: {shown(str(error))}") from error
    return attrs.evolve(packed, file=target)


def _start(file: IO[bytes]) -> bytes:
    file.seek(0)
    start = file.read(8)
    file.seek(0)
    return start


def _check_declared_size(file: IO[bytes]) -> None:
    """A gzip file ends with its unpacked size, modulo 2³². One that is cut short ends anyhow."""
    size = file.seek(0, 2)
    file.seek(max(0, size - 4))
    declared = int.from_bytes(file.read(4), "little")
    file.seek(0)
    if declared <= size * _BEST_GZIP_RATIO:
        limits.check(declared, limits.FILE_BYTES, "bytes when unpacked, or is cut short")


def _unzip(packed: Unpacked, target: IO[bytes]) -> Unpacked:
    with zipfile.ZipFile(packed.file) as archive:
        if not all(archive.namelist()):
            raise InputError("it is a damaged zip archive, in which a file has no name")
        members = [member for member in archive.infolist() if not _is_clutter(member)]
        member = _choose_member(members, packed.sheet)
        limits.check(member.file_size, limits.FILE_BYTES, "bytes when unpacked")
        try:
            with archive.open(member) as stream:
                _copy(stream, target)
        except RuntimeError:
            raise InputError("it needs a password or a rare method; unpack it first") from None
    if len(members) == 1:
        return attrs.evolve(packed, file=target)
    notice = f"read {shown(member.filename)} from the archive (--sheet picks another)"
    return Unpacked(
        target, None, (*packed.notices, notice) if packed.sheet is None else packed.notices
    )


def _is_clutter(member: zipfile.ZipInfo) -> bool:
    path = PurePosixPath(member.filename)
    return member.is_dir() or path.name.startswith(".") or "__MACOSX" in path.parts


def _choose_member(members: list[zipfile.ZipInfo], wanted: str | None) -> zipfile.ZipInfo:
    if not members:
        raise InputError("it is an empty archive")
    if len(members) == 1:
        return members[0]
    names = [member.filename for member in members]
    short_names = [PurePosixPath(name).name for name in names]
    if wanted is not None:
        for keys in (names, short_names, map(str, range(1, len(names) + 1))):
            found = [
                m for m, key in zip(members, keys, strict=True) if folded(key) == folded(wanted)
            ]
            if len(found) == 1:
                return found[0]
        raise InputError(f"--sheet {shown(wanted)} is not one of its files: {listed(names)}")
    tables = [i for i, name in enumerate(short_names) if not _DOCUMENTATION.fullmatch(name)]
    if len(tables) != 1:
        raise InputError(f"it holds the files {listed(names)}; choose one with --sheet")
    return members[tables[0]]


def _copy(stream: IO[bytes], target: IO[bytes]) -> None:
    """Stop at the first limit passed, so that a small file cannot cost much time or disk."""
    chunk = stream.read(_CHUNK_BYTES)
    is_text = not (chunk.startswith(_BINARY_TABLES) or _COMPRESSED.match(chunk))
    is_json = chunk.lstrip().startswith((b"[", b"{"))
    width = _least_width(chunk)
    lines = unfinished = 0
    while chunk:
        limits.check(target.tell() + len(chunk), limits.FILE_BYTES, "bytes when unpacked")
        if is_json:
            limits.check(target.tell() + len(chunk), limits.JSON_BYTES, "bytes of JSON")
        elif is_text:
            lines += max(chunk.count(b"\n"), chunk.count(b"\r"))
            limits.check(lines - 1, limits.ROWS, "rows")
            # Twice the limit, since blank lines and titles are counted here too.
            limits.check(lines * width // 2, limits.CELLS, "cells")
            unfinished = 0 if b"\n" in chunk or b"\r" in chunk else unfinished + len(chunk)
            # No encoding takes more than four bytes for a character.
            limits.check(unfinished // 4, limits.LINE_CHARACTERS, "characters on a line")
        target.write(chunk)
        chunk = stream.read(_CHUNK_BYTES)


def _least_width(opening: bytes) -> int:
    """How many cells each line has at the least, where no quote leaves that in doubt."""
    lines = opening.splitlines()[-_LINES_JUDGED:-1]
    if not lines or any(b'"' in line for line in lines):
        return 1
    return 1 + max(min(line.count(mark) for line in lines) for mark in b",;\t|")
