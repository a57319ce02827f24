"""The table that every format is read into."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import pandas as pd

from wavepos.tables.cells import Kind, kind
from wavepos.tables.request import folded


class Row(NamedTuple):
    """The cells that start on one line of the file."""

    line: int
    cells: list[str]
    text: str = ""

    @property
    def start(self) -> str:
        """The first cell that is not empty."""
        return next(filter(None, self.cells), "")

    def cell(self, column: int) -> str:
        """Return a cell, which is empty beyond the end of the row."""
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Table:
    """Columns by their position in the file, each indexed by line.

    Attributes
    ----------
    names, kinds
        The name and the usual kind of cell of each column in use.
    lines
        The rows in use.
    text
        Returns a whole column as it is written. In a long file that takes time.
    separator
        A newline for a single column, and empty for a format whose cells have types.
    parsed
        The columns whose numbers or dates are known already.
    defaults
        The names of y and x, if the format settles them.
    """

    names: dict[int, str]
    kinds: dict[int, Kind]
    lines: pd.Index
    text: Callable[[int], pd.Series]
    separator: str = ""
    parsed: dict[int, pd.Series] = field(default_factory=dict)
    defaults: tuple[str, str] | None = None

    def cells(self, column: int) -> pd.Series:
        """Return the text of a column."""
        return self._in_use(self.text(column), column)

    def values(self, column: int) -> pd.Series | None:
        """Return the numbers or dates of a column, if they are known already."""
        return self._in_use(self.parsed[column], column) if column in self.parsed else None

    def _in_use(self, whole: pd.Series, column: int) -> pd.Series:
        part = whole if len(whole) == len(self.lines) else whole.loc[self.lines]
        return part.rename(self.names[column])

    def keep(self, rows: Any) -> "Table":
        """Return the table of the rows that a mask or a slice selects."""
        return replace(self, lines=self.lines[rows])

    def listing(self) -> str:
        """List the columns with their numbers."""
        shown = [f"{column + 1} {name[:40]!r}" for column, name in self.names.items()]
        return ", ".join(shown[:30]) + f" and {len(shown) - 30} more" * (len(shown) > 30)

    def locate(self, name: str) -> int:
        """Return the position of the column with this name, or else with this number."""
        names, bare = self.names, folded(name.lstrip("#%!;"))
        found = [column for column in names if names[column] == name]
        found = found or [column for column in names if folded(names[column]) == folded(name)]
        found = found or [column for column in names if str(column + 1) == name]
        found = found or [column for column in names if folded(names[column]) == bare]
        if len(found) != 1:
            raise ValueError(
                f"There is {'more than one' if found else 'no'} column {name!r}. "
                f"Give a name or a number from: {self.listing()}."
            )
        return found[0]


def usual_kind(cells: Iterable[str], missing: tuple[str, ...] = ()) -> Kind:
    """Return the commonest kind of the cells that are not missing; in a tie, the first."""
    counts = Counter(kind(cell) for cell in cells if cell not in missing)
    del counts["missing"]
    return counts.most_common(1)[0][0] if counts else "missing"


def refuse(cells: pd.Series, complaint: str) -> None:
    """Raise an error about the first of `cells`, if there are any."""
    if len(cells):
        cell = cells.iloc[0][:60]
        raise ValueError(f"Line {cells.index[0]}: {cell!r} in {cells.name!r} {complaint}")
