"""xlsx workbooks, through openpyxl."""

import contextlib
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from typing import IO, Any

from qk_tables import limits
from qk_tables.cells import Kind, Stored, kind, listed, shown
from qk_tables.header import find_layout
from qk_tables.margins import RowFilter
from qk_tables.names import folded
from qk_tables.reading import Reading
from qk_tables.records import as_block, is_blank, opening, squared
from qk_tables.table import Block, Expected, Record, Table
from qkcore import InputError

_BLOCK_CELLS = 200_000
_HARMLESS_BYTES = 2**22
_TAG_BYTES = 150
_ROW_END = re.compile(rb"</(\w+:)?row>")


def read_workbook(file: IO[bytes], reading: Reading, expected: Expected) -> Table:
    import openpyxl

    with _guarded():
        _check_archive(file)
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        if not book.worksheets:
            raise InputError("it is empty")
        sheet = _choose_sheet(book.worksheets, reading.sheet)
        rest = _records(sheet)
        records = opening(rest)
    width = max((len(record.cells) for record in records), default=0)
    records = [_padded(record, width) for record in records]
    layout = find_layout(records, reading.header, expected)
    picker = RowFilter(layout.body, width, keep_empty=expected.new_rows)
    below: Iterator[Record] = itertools.chain(
        records[layout.start :], (_padded(record, width) for record in rest)
    )
    if expected.new_rows:
        below = _with_empty_rows(below, width)
    with _guarded():
        sample = picker.rows(itertools.islice(below, len(records)))

    def blocks(numeric: frozenset[int]) -> Iterator[Block]:
        rows = 0
        found = sample
        while True:
            if found:
                yield as_block(squared(found, layout.names, rows, "sheet row"))
                rows += len(found)
            with _guarded():
                batch = list(itertools.islice(below, max(1, _BLOCK_CELLS // width)))
            if not batch:
                return
            found = picker.rows(batch)

    notices = layout.notices
    if len(book.worksheets) > 1 and reading.sheet is None:
        notices = (f"read the sheet {shown(sheet.title)} (--sheet picks another)", *notices)
    return Table(
        layout.names, blocks, sample, notices, line_word="sheet row", late_notices=picker.notices
    )


def _with_empty_rows(records: Iterable[Record], width: int) -> Iterator[Record]:
    """Put back the empty rows between records, which a sheet does not store."""
    last = None
    for record in records:
        if last is not None and record.line > last + 1:
            limits.check_shape(record.line, width)
            yield from (Record(line, []) for line in range(last + 1, record.line))
        last = record.line
        yield record


@contextlib.contextmanager
def _guarded() -> Iterator[None]:
    """openpyxl warns of styles that do not matter here, and fails in many ways on damage."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"it is not a readable xlsx workbook: {shown(str(error))}") from error


def _check_archive(file: IO[bytes]) -> None:
    """zipfile never unpacks more than a member declares, so the declared sizes can be trusted."""
    with zipfile.ZipFile(file) as archive:
        members = archive.infolist()
    size = sum(member.file_size for member in members)
    limits.check(size, limits.WORKBOOK_BYTES, "bytes for an unpacked workbook; save it as CSV")
    if size > _HARMLESS_BYTES:
        expansion = size // file.seek(0, 2)
        limits.check(expansion, limits.WORKBOOK_EXPANSION, "times its own size when unpacked")
        with zipfile.ZipFile(file) as archive:
            held = sum(_bytes_held(archive, member) for member in members)
        limits.check_memory(held, "save it as CSV")


def _bytes_held(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> int:
    """The memory that openpyxl takes for a member: for one row of a sheet, or all of the rest."""
    most = held = 0
    with archive.open(member) as stream:
        while chunk := stream.read(2**20):
            if _ROW_END.search(chunk):
                held = 0
            held += len(chunk) + _TAG_BYTES * chunk.count(b"<")
            most = max(most, held)
    return most


def _choose_sheet(sheets: Sequence[Any], wanted: str | None) -> Any:
    titles = [sheet.title for sheet in sheets]
    if wanted is not None:
        for keys in (titles, map(str, range(1, len(titles) + 1))):
            for sheet, key in zip(sheets, keys, strict=True):
                if folded(key) == folded(wanted):
                    return sheet
        raise InputError(f"there is no sheet {shown(wanted)}; it has {listed(titles)}")
    visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
    if len(visible) == 1:
        return visible[0]
    numeric_rows = [_numeric_rows(sheet) for sheet in visible]
    # One line with a number is a note, unless no sheet has more.
    enough = min(2, max(numeric_rows))
    tables = [sheet for sheet, rows in zip(visible, numeric_rows, strict=True) if rows >= enough]
    if len(tables) > 1 and enough:
        raise InputError(
            f"the sheets {listed([sheet.title for sheet in tables])} all hold numbers; "
            "choose one with --sheet"
        )
    return tables[0]


def _numeric_rows(sheet: Any) -> int:
    top = itertools.islice(_records(sheet), 100)
    return sum(any(kind(cell) is Kind.NUMBER for cell in record.cells) for record in top)


def _records(sheet: Any) -> Iterator[Record]:
    # Some programs declare a wrong extent, which would cut the table short.
    sheet.reset_dimensions()
    widest = rows = scanned = characters = 0
    for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
        scanned += len(values)
        limits.check(line, limits.SHEET_ROWS, "rows in a sheet")
        limits.check(scanned, limits.CELLS, "cells")
        if values.count(None) == len(values):
            continue
        cells = list(map(_text, values))
        # Many cells can point at one long shared string.
        characters += sum(map(len, cells))
        limits.check(characters, limits.WORKBOOK_BYTES, "characters in a sheet")
        while cells and not cells[-1]:
            cells.pop()
        if not is_blank(cells):
            rows += 1
            widest = max(widest, len(cells))
            limits.check_shape(rows, widest)
            yield Record(line, cells)


def _text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Stored(value)
    return str(value)


def _padded(record: Record, width: int) -> Record:
    return Record(record.line, record.cells + [""] * (width - len(record.cells)))
