"""How large an input may be. docs/data.md lists the same figures."""

from qkcore import InputError, require_memory

FILE_BYTES = 2 * 2**30
LINE_CHARACTERS = 4 * 2**20
ROWS = 10_000_000
COLUMNS = 100_000
CELLS = 100_000_000
LABEL_CHARACTERS = 250_000_000
CATEGORIES = 100
NOMINAL_CHARACTERS = 1000
JSON_BYTES = 256 * 2**20
WORKBOOK_BYTES = 256 * 2**20
WORKBOOK_EXPANSION = 100
SHEET_ROWS = 2**20


def check(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(f"it is past the limit of {limit:,} {what}")


def check_shape(rows: int, columns: int) -> None:
    check(rows, ROWS, "rows")
    check(columns, COLUMNS, "columns")
    check(rows * columns, CELLS, "cells")


def check_memory(needed: float, remedy: str = "give fewer rows or columns") -> None:
    require_memory(needed, "reading it", remedy)
