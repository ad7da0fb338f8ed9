"""What a table's data rows look like, and how a row above them differs."""

from collections import Counter
from collections.abc import Sequence

import attrs

from qk_tables.cells import Kind, is_unit, kind, trim
from qk_tables.table import Record

ROWS_JUDGED = 50
_NUMERIC = (Kind.NUMBER, Kind.DAMAGED)


@attrs.frozen
class Body:
    """What data rows look like, judged well below any title."""

    width: int
    used: int
    """How many columns hold anything."""
    numeric: list[int]
    """Which columns hold numbers."""
    marked: bool = False
    """Whether most rows start with #, which then marks no comment."""

    @classmethod
    def of(cls, records: Sequence[Record]) -> "Body":
        lower = [record.cells for record in records[len(records) // 2 :][-ROWS_JUDGED:]]
        width = Counter(map(len, lower)).most_common(1)[0][0]
        rows = [cells for cells in lower if len(cells) == width]
        used = 0
        numeric = []
        for index, column in enumerate(zip(*rows, strict=True)):
            kinds = Counter(map(kind, column))
            used += kinds[Kind.MISSING] < len(column)
            if kinds[Kind.NUMBER] + kinds[Kind.DAMAGED] >= max(1, kinds[Kind.WORD]):
                numeric.append(index)
        marked = 2 * sum(cells[0].lstrip().startswith("#") for cells in rows) > len(rows)
        return cls(width, used, numeric, marked)

    def over_numbers(self, record: Record) -> dict[int, str]:
        return {i: record.cells[i] for i in self.numeric if i < len(record.cells)}

    def count(self, record: Record, *kinds: Kind) -> int:
        return sum(kind(cell) in kinds for cell in self.over_numbers(record).values())

    def is_narrow(self, record: Record) -> bool:
        return 2 * sum(bool(trim(cell)) for cell in record.cells) <= self.used

    def is_data(self, record: Record) -> bool:
        words = max(1, self.count(record, Kind.WORD, Kind.DATE))
        return self.count(record, *_NUMERIC) >= words and not self.is_detail(record)

    def is_detail(self, record: Record) -> bool:
        """Whether this is a line such as "Rows:,150" above the table."""
        filled = [cell for cell in map(trim, record.cells) if cell]
        if not filled or kind(filled[0]) is not Kind.WORD:
            return False
        return self.is_narrow(record) or filled[0].endswith(":") or len(record.cells) < self.width

    def is_title(self, record: Record) -> bool:
        short = len(record.cells) != self.width
        in_numbers = self.count(record, Kind.WORD) > 0 and self.is_narrow(record)
        return (short or in_numbers) and not self.count(record, *_NUMERIC)

    def is_units(self, record: Record, *, new_rows: bool = False) -> bool:
        cells = self.over_numbers(record).values()
        filled = [cell for cell in cells if is_unit(cell) or kind(cell) is not Kind.MISSING]
        if 2 * sum(map(is_unit, filled)) < max(1, len(filled)) or self.count(record, Kind.NUMBER):
            return False
        if not all(kind(cell) is Kind.MISSING for cell in filled):
            return True
        # Dashes alone are missing values beside a label, and in a row to predict.
        return not new_rows and all(is_unit(cell) or not trim(cell) for cell in record.cells)

    def is_comment(self, record: Record) -> bool:
        """Whether a line starts with # and is no row, as one that starts with #N/A may be."""
        first = record.cells[0].lstrip()
        if not first.startswith("#"):
            return False
        if len(record.cells) != self.width:
            return first.split()[0] == "#" or 0 in self.numeric or not self.is_data(record)
        if self.count(record, Kind.NUMBER):
            # It is a row, unless "# " before its first number has put it out of use.
            return first.startswith("# ") and 0 in self.numeric and not self.marked
        if first.startswith("# "):
            return not self.marked
        # A spreadsheet's error value, such as #Error, is one word in one cell.
        return self.count(record, Kind.WORD) > 1 or (" " in first and _is_lone(record))

    def is_note(self, record: Record) -> bool:
        """Whether a line that a blank one sets off from the table is prose, and not a row."""
        first = trim(record.cells[0])
        words = self.count(record, Kind.WORD, Kind.DATE)
        if len(record.cells) != self.width:
            return not self.is_data(record) or self.count(record, Kind.WORD) > 0
        if self.count(record, *_NUMERIC):
            # Beside a number, only a lead-in such as "Source:" shows that it is no row.
            lead_in = ":" in first and kind(first) is Kind.WORD
            return lead_in and self.count(record, *_NUMERIC) < len(self.numeric)
        return words > 0 or (_is_lone(record) and kind(first) is Kind.WORD)


def _is_lone(record: Record) -> bool:
    """Whether only the first cell is filled, as when a spreadsheet pads a line of prose."""
    return not any(map(trim, record.cells[1:]))
