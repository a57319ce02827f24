"""Comparing a row with the usual row of its table."""

import re
from collections import Counter
from dataclasses import dataclass

from wavepos.tables.cells import GARBLED, VALUES, Kind, has_value, kind
from wavepos.tables.request import Request, folded
from wavepos.tables.table import Row, usual_kind

NO_DATA = "The file has no rows of numbers. Give a table with a point on each line."


def sampling_step(rows: int, columns: int) -> int:
    """Return the step between the rows that stand for a large table."""
    return 1 + rows // max(25, 20_000 // max(columns, 5))


@dataclass
class Pattern:
    """What a usual row of data looks like."""

    kinds: dict[int, Kind]
    width: int
    single: bool
    spaced: bool
    missing: set[str]

    @classmethod
    def of(cls, rows: list[Row], separator: str, request: Request) -> "Pattern":
        """Learn from the rows that have a value, or in a long file from some of them."""
        step = sampling_step(len(rows), len(rows[len(rows) // 2].cells) if rows else 0)
        data = [row for row in rows[::step] if has_value(row.cells)]
        data = data or [row for row in rows if has_value(row.cells)]
        if not data:
            raise ValueError(NO_DATA)
        data.reverse()  # a tie goes to the rows furthest from the titles
        width = Counter(len(row.cells) for row in data).most_common(1)[0][0]
        if separator == " ":
            data = [row for row in data if len(row.cells) == width]
        kinds: dict[int, Kind] = {
            column: usual
            for column in range(max(len(row.cells) for row in data))
            if (usual := usual_kind((row.cell(column) for row in data), request.missing))
            != "missing"
        }
        single = len(kinds) == 1 and all(sum(map(bool, row.cells)) == 1 for row in data)
        return cls(kinds, width, single, separator == " ", set(map(folded, request.missing)))

    def is_word(self, cell: str, column: int) -> bool:
        """Tell whether a cell is a name, as ``2theta`` is above plain numbers."""
        if kind(cell) == "quantity" and self.kinds.get(column) != "quantity":
            return not GARBLED.match(cell.casefold())
        return kind(cell) == "text"

    def labels(self, row: Row) -> list[int]:
        """Return the columns in which the row has words where values belong."""
        return [
            column
            for column, cell in enumerate(row.cells)
            if self.kinds.get(column) in VALUES
            and self.is_word(cell, column)
            and folded(cell) not in self.missing
        ]

    def has_value(self, row: Row) -> bool:
        """Tell whether the row has a value, counting units only where they are usual."""
        return any(
            kind(cell) in VALUES and (kind(cell) != "quantity" or self.kinds.get(i) == "quantity")
            for i, cell in enumerate(row.cells)
        )

    def is_plain(self, row: Row) -> bool:
        """Tell whether the row is beyond doubt a row of data."""
        fits = any(
            usual in VALUES and kind(row.cell(i)) == usual for i, usual in self.kinds.items()
        )
        return fits and not self.labels(row) and not self.is_prose(row)

    def is_prose(self, row: Row) -> bool:
        """Tell whether the row is a line of words, rather than cells."""
        if self.spaced and len(row.cells) != self.width:
            return bool(row.cells) and (bool(self.labels(row)) or not self.has_value(row))
        return not self.single and len(row.cells) == 1 and not self.has_value(row)

    def starts_with_label(self, row: Row) -> bool:
        """Tell whether the row starts with words where a value belongs."""
        mistyped = re.search(r"\d", row.start) and has_value(row.cells[1:])
        return row.cells.index(row.start) in self.labels(row) and not mistyped
