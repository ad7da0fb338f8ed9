"""Files that are safe to save and to open, whatever text the user's files held."""

import csv
import io
import os
import re
import secrets
import shutil
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

from qk_tables import plain
from qkcore import InputError, QkError

_FORMULA = re.compile(r"[\t\r\n]|\s*[-+=@－＋＝＠].", re.DOTALL)
_NUMBER = re.compile(r"[-+]?([0-9]+([.,][0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")


def check_output(path: str | Path, *inputs: Path | None) -> None:
    """Refuse, before any work is done, a path that cannot be written or is one of `inputs`."""
    try:
        problem = _problem(path, inputs)
    except (OSError, ValueError) as error:
        problem = _reason(error)
    if problem:
        raise InputError(plain(f"cannot write {path}: {problem}"))


def _problem(path: str | Path, inputs: Iterable[Path | None]) -> str | None:
    target = _resolved(path)
    if target.is_dir() or str(path).endswith(("/", os.sep)):
        return "it is a folder; give a file name"
    if not target.parent.is_dir():
        return f"the folder {target.parent} does not exist"
    for source in filter(None, inputs):
        linked = target.exists() and source.exists() and target.samefile(source)
        if linked or target == _resolved(source):
            return f"that would overwrite {source}, which this run uses"
    if os.path.lexists(target):
        if not target.is_file():
            return "it is not a regular file"
        if _is_standard_input(target):
            return "that would overwrite the file on standard input"
        if not os.access(target, os.W_OK):
            return "it is read-only"
    # Permission bits do not tell of read-only mounts or access lists; trying does.
    probe = _draft_beside(target)
    probe.touch(exist_ok=False)
    probe.unlink()
    return None


def _is_standard_input(target: Path) -> bool:
    try:
        return os.path.samestat(target.stat(), os.fstat(sys.stdin.fileno()))
    except (AttributeError, OSError, ValueError):  # Closed, or not a real file.
        return False


def write_atomically(path: str | Path, data: bytes | str) -> None:
    """Leave at `path` either all of `data` (text as UTF-8) or what was there before."""
    target = _resolved(path)
    if target.exists() and not target.is_file():
        raise InputError(plain(f"cannot write {path}: it is not a regular file"))
    content = data.encode(errors="backslashreplace") if isinstance(data, str) else data
    draft = _draft_beside(target)
    try:
        file = draft.open("xb")
        try:
            with file:
                if target.exists():
                    shutil.copymode(target, draft)
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise QkError(plain(f"cannot write {path}: {_reason(error)}")) from error


def write_csv(path: str | Path, header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    """Write a CSV file atomically, with an apostrophe before text that reads as a formula."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_inert, header))
    writer.writerows(map(_inert, row) for row in rows)
    write_atomically(path, text.getvalue())


def _inert(cell: object) -> object:
    if isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell):
        return f"'{cell}"
    return cell


def _resolved(path: str | Path) -> Path:
    """Follow links, so that writing replaces the file and keeps the link to it."""
    return Path(os.path.realpath(path))


def _draft_beside(target: Path) -> Path:
    return target.with_name(f".qk-{secrets.token_hex(8)}.tmp")


def _reason(error: Exception) -> str:
    return (getattr(error, "strerror", None) or str(error)).lower()
