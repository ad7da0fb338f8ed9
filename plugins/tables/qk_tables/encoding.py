"""Turning a file's bytes into lines of text."""

import codecs
import contextlib
import io
from typing import IO

import attrs

from qk_tables import limits
from qk_tables.cells import shown
from qk_tables.reading import Reading
from qkcore import InputError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_CONTROLS = bytes([*range(1, 9), *range(14, 26), *range(28, 32)])
_WESTERN = "qk_tables.cp1252"


def _as_western(error: UnicodeError) -> tuple[str, int]:
    """Read as Windows-1252 the bytes that are not UTF-8, which also mends files that mix both."""
    if not isinstance(error, UnicodeDecodeError):
        raise error
    byte = error.object[error.start : error.start + 1]
    return byte.decode("cp1252", "ignore") or byte.decode("latin-1"), error.start + 1


codecs.register_error(_WESTERN, _as_western)


class _Borrowed(io.TextIOWrapper):
    def __del__(self) -> None:
        """Leave the file open, since whoever opened it closes it."""


@attrs.frozen
class Text:
    stream: IO[str]
    lines: int
    notices: tuple[str, ...]


def open_text(file: IO[bytes], given: str | None, fallback: str | None = None) -> Text:
    """Check the encoding and the limits in one quick pass, before any cell is parsed.

    `fallback` is the encoding of text that is not Unicode, where none is `given`.
    """
    file.seek(0)
    declared = _declared(file.read(4096), given)
    encoding = declared or "utf-8"
    errors = "strict"
    notices = []
    try:
        lines = _count_lines(file, encoding)
    except UnicodeError:
        if declared not in (None, "utf-8-sig"):
            raise InputError(f"it is not valid {encoding} text; name its --encoding") from None
        if fallback and not declared:
            with contextlib.suppress(InputError):
                notice = f"it is not UTF-8, so it was read as {shown(fallback)}, as in training"
                checked = Reading(encoding=fallback).encoding
                return attrs.evolve(open_text(file, checked), notices=(notice,))
        errors = _WESTERN
        lines = _count_lines(file, "latin-1")
        notices.append(
            "it is not UTF-8, so its text was read as Windows-1252 (--encoding names another)"
        )
    file.seek(0)
    return Text(_Borrowed(file, encoding, errors), lines, tuple(notices))


def _declared(start: bytes, given: str | None) -> str | None:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    if given:
        return given
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    controls = len(start) - len(start.translate(None, _CONTROLS))
    if controls > len(start) / 20 or even + odd > len(start) / 2:
        raise InputError("it is not a table: give CSV, xlsx, ARFF, libsvm, JSON, Parquet or npy")
    return None


def _count_lines(file: IO[bytes], encoding: str) -> int:
    file.seek(0)
    decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)(), True)
    lines = unfinished = 0
    while chunk := file.read(min(2**20, limits.LINE_CHARACTERS)):
        text = decoder.decode(chunk)
        first, last = text.find("\n"), text.rfind("\n")
        length = unfinished + (len(text) if first < 0 else first)
        limits.check(length, limits.LINE_CHARACTERS, "characters on a line")
        unfinished = length if first < 0 else len(text) - last - 1
        lines += text.count("\n")
        limits.check(lines - 1, limits.ROWS, "rows")
    decoder.decode(b"", final=True)
    return lines + bool(unfinished)
