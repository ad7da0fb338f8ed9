"""Files that are safe to save and to open, whatever text the user's files held."""

import csv
import io
import os
import re
import secrets
import shutil
import sys
import warnings
from collections.abc import Iterable, Sequence
from itertools import zip_longest
from pathlib import Path
from typing import Any

from qk_tables import plain
from qkcore import InputError, QkError, QkWarning

_FORMULA = re.compile(r"[\t\r\n]|\s*[-+=@－＋＝＠].", re.DOTALL)
_NUMBER = re.compile(r"[-+]?([0-9]+([.,][0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")
_DELIMITERS = {".tsv": "\t", ".tab": "\t"}
_TABLE_SUFFIXES = {"", ".csv", ".txt", ".dat", ".data", ".out", ".xlsx", *_DELIMITERS}
# These names promise a format other than the ones that `write_table` writes.
_OTHER_SUFFIXES = {
    ".xls", ".xlsm", ".xlsb", ".ods", ".numbers",
    ".json", ".jsonl", ".ndjson", ".yaml", ".yml", ".toml", ".xml", ".sql", ".arff", ".libsvm",
    ".parquet", ".pq", ".feather", ".arrow", ".orc", ".avro", ".h5", ".hdf5", ".nc",
    ".npy", ".npz", ".pkl", ".pickle", ".joblib", ".db", ".sqlite", ".sqlite3",
    ".mat", ".rds", ".rda", ".rdata", ".sav", ".dta", ".sas7bdat",
    ".gz", ".bz2", ".xz", ".zst", ".zip", ".tar", ".tgz", ".7z",
    ".tex", ".latex", ".md", ".markdown", ".rst", ".html", ".htm", ".ipynb",
    ".pdf", ".doc", ".docx", ".odt", ".rtf", ".pptx",
    ".png", ".svg", ".jpg", ".jpeg", ".gif", ".eps",
}  # fmt: skip
_SHEET_ROWS = 2**20
_SHEET_COLUMNS = 2**14
_SHEET_DIGITS = 11  # A spreadsheet shows a longer number rounded, or with an exponent.
_CELL_CHARACTERS = 32_767
_PLAIN_NUMBER = re.compile(r"0|-?[1-9][0-9]*|-?(0(?!\.0000)|[1-9][0-9]*)\.[0-9]*[1-9]")
_NOT_IN_XML = re.compile(r"[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def check_table_name(path: str | Path) -> None:
    """Refuse a name under which CSV text would pass for something else."""
    suffix = Path(path).suffix.lower()
    if suffix in _OTHER_SUFFIXES:
        raise InputError(
            plain(f"cannot write {path}: --out takes .csv, .tsv or .xlsx, not {suffix}")
        )
    if suffix not in _TABLE_SUFFIXES:
        problem = plain(f"{path} is written as CSV, since {suffix} names no format that qk writes")
        warnings.warn(problem, QkWarning, stacklevel=1)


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


def write_table(path: str | Path, header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    """Write a workbook, tab-separated text or CSV, as the name asks."""
    check_table_name(path)
    suffix = Path(path).suffix.lower()
    if suffix == ".xlsx":
        _write_workbook(path, header, [list(row) for row in rows])
    else:
        write_atomically(path, _delimited(header, rows, _DELIMITERS.get(suffix, ",")))


def write_csv(path: str | Path, header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    """Write a CSV file atomically, with an apostrophe before text that reads as a formula."""
    write_atomically(path, _delimited(header, rows, ","))


def _delimited(header: Sequence[str], rows: Iterable[Iterable[object]], delimiter: str) -> str:
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter)
    writer.writerow(map(_inert, header))
    writer.writerows(map(_inert, row) for row in rows)
    return text.getvalue()


def check_table_size(path: str | Path, rows: int, columns: int) -> None:
    if Path(path).suffix.lower() == ".xlsx" and (rows >= _SHEET_ROWS or columns > _SHEET_COLUMNS):
        raise InputError(
            plain(f"cannot write {path}: a sheet is too small; give --out a .csv name")
        )


def _write_workbook(
    path: str | Path, header: Sequence[str], rows: Sequence[Sequence[object]]
) -> None:
    import openpyxl

    check_table_size(path, len(rows), len(header))
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("results")
    sheet.append([_sheet_cell(sheet, name, numeric=False) for name in header])
    # In a column of both numbers and text, a sum or a sort would pass over some rows.
    numeric = [all(map(_suits_numbers, column)) for column in zip_longest(*rows)]
    for row in rows:
        cells = zip(row, numeric, strict=False)
        sheet.append([_sheet_cell(sheet, value, numeric=flag) for value, flag in cells])
    book.save(content := io.BytesIO())
    write_atomically(path, content.getvalue())


def _suits_numbers(value: object) -> bool:
    """Whether a spreadsheet would show the value as it was typed, were it stored as a number."""
    if not isinstance(value, str) or not value:
        return True
    return len(value) <= _SHEET_DIGITS and bool(_PLAIN_NUMBER.fullmatch(value))


def _sheet_cell(sheet: Any, value: object, *, numeric: bool) -> object:
    """Outside a numeric column, text stays text, even "=1+1", "007" or "1.10"."""
    from openpyxl.cell import WriteOnlyCell

    if not isinstance(value, str):
        return value
    if numeric:
        return float(value) if value else None
    text = _NOT_IN_XML.sub(lambda found: ascii(found[0])[1:-1], value)
    if len(text) > _CELL_CHARACTERS:
        problem = f"a workbook's cell holds {_CELL_CHARACTERS:,} characters, so longer text was cut"
        warnings.warn(f"{problem}; give --out a .csv name to keep it", QkWarning, stacklevel=1)
    cell = WriteOnlyCell(sheet, text)
    cell.data_type = "s"
    return cell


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
