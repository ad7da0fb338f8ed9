"""Telling a header of numbers, such as "name,2019,2020" or "0,1,2", from a first data row."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from qk_tables.body import ROWS_JUDGED, Body
from qk_tables.cells import Kind, any_number, kind, listed, trim
from qk_tables.names import folded
from qk_tables.table import Record
from qkcore import InputError

_USUAL_NAME = re.compile(r"id|index|name|class|label|target|species|sample|country|date|group")


def is_header_of_numbers(record: Record, below: Sequence[Record], body: Body, *, ask: bool) -> bool:
    """Whether a row with numbers in it names the rows below.

    Where it only may, this stops to `ask`, or else takes the row as data.
    """
    columns = [i for i, cell in body.over_numbers(record).items() if kind(cell) is Kind.NUMBER]
    rows = [each.cells for each in below[:ROWS_JUDGED] if len(each.cells) == len(record.cells)]
    if not rows or not columns:
        return False
    if _holds_a_usual_name(record.cells, rows):
        return True

    top = [trim(record.cells[i]) for i in columns]
    under = [[trim(row[i]) for i in columns] for row in rows]
    counts_up = top == [str(i) for i in range(len(top))]
    restyled = _is_restyled(top, under)
    if counts_up and (_heads_an_index(record.cells, rows) or (restyled and len(top) > 1)):
        return True

    values = _as_numbers(record.cells, columns)
    values_under = np.array([_as_numbers(row, columns) for row in rows])
    if not _is_the_odd_series(values, values_under):
        return False
    if body.count(record, Kind.WORD):
        return True
    if ask and (counts_up or restyled or _lies_apart(values, values_under)):
        raise InputError(
            f"line {record.line} ({listed(record.cells, 4)}) may be column names or data; "
            f"give --header {record.line} or --header none"
        )
    return False


def _as_numbers(cells: Sequence[str], columns: Sequence[int]) -> NDArray[np.float64]:
    return np.array([any_number(cells[i]) for i in columns])


def _holds_a_usual_name(cells: Sequence[str], rows: Sequence[list[str]]) -> bool:
    return any(
        _USUAL_NAME.fullmatch(folded(cell)) and all(row[i] != cell for row in rows)
        for i, cell in enumerate(cells)
    )


def _heads_an_index(cells: Sequence[str], rows: Sequence[list[str]]) -> bool:
    """pandas leaves the cell above its index empty."""
    return not trim(cells[0]) and all(trim(row[0]) for row in rows)


def _is_restyled(top: Sequence[str], under: Sequence[list[str]]) -> bool:
    """Whole numbers above nothing but decimals were written by another hand."""
    whole_under = any(cell.lstrip("-").isdecimal() for row in under for cell in row)
    return all(cell.isdecimal() for cell in top) and not whole_under


def _is_the_odd_series(values: NDArray[np.float64], under: NDArray[np.float64]) -> bool:
    return _is_series(values) and 2 * sum(map(_is_series, under)) <= len(under)


def _lies_apart(values: NDArray[np.float64], under: NDArray[np.float64]) -> bool:
    """Whether most values are more than their column's whole range outside it."""
    if len(under) < 5:
        return False
    low, high = np.fmin.reduce(under), np.fmax.reduce(under)
    with np.errstate(over="ignore"):
        outside = (values < 2 * low - high) | (values > 2 * high - low)
    return bool(outside.mean() > 0.5)


def _is_series(values: NDArray[np.float64]) -> bool:
    """Whether numbers run as years, wavelengths or positions do."""
    with np.errstate(over="ignore", invalid="ignore"):
        steps = np.diff(values)
    if len(values) < 2 or not (np.all(steps > 0) or np.all(steps < 0)):
        return False
    years = np.all((values >= 1900) & (values <= 2100) & (values == np.floor(values)))
    return bool(years or len(values) >= 6 or (len(values) >= 3 and np.allclose(steps, steps[0])))
