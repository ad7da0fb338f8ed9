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
        return cls(width, used, numeric)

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

    def is_units(self, record: Record) -> bool:
        filled = [c for c in self.over_numbers(record).values() if kind(c) is not Kind.MISSING]
        units = sum(map(is_unit, filled))
        return 2 * units >= len(filled) > 0 and not self.count(record, Kind.NUMBER)
