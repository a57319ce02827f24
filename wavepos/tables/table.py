"""The table that every format is read into."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from wavepos.tables.cells import Kind, usual_kind
from wavepos.tables.request import Notes, Request, folded

NO_DATA = "The file has no rows of numbers. Give a table with a point on each line."
SAMPLE = 1000  # the most rows that stand for a long table


@dataclass(frozen=True)
class Table:
    """Columns by their position in the file, each indexed by line, and what is asked of them."""

    names: dict[int, str]
    lines: pd.Index
    text: Callable[[int, pd.Index], pd.Series]  # some lines of a column, as they are written
    request: Request
    notes: Notes
    separator: str = ""  # a newline for a single column, and empty if the cells have types
    parsed: dict[int, pd.Series] = field(default_factory=dict)  # numbers and dates that are known
    guessed: dict[int, pd.Series] = field(default_factory=dict)  # those that pandas made of text
    defaults: tuple[str, str] | None = None  # y and x, if the format settles them
    kinds: dict[int, Kind] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for column in () if self.kinds else self.names:
            # A tie goes to the rows furthest from the titles.
            self.kinds[column] = usual_kind(self.sample(column)[::-1], self.request.missing)
            if self.kinds[column] == "missing":
                self.kinds[column] = usual_kind(self.cells(column), self.request.missing)

    def cells(self, column: int) -> pd.Series:
        """Return the text of a column. In a long file that takes time."""
        return self.text(column, self.lines).rename(self.names[column])

    def sample(self, column: int) -> pd.Series:
        """Return the text of some rows that stand for all."""
        return self.text(column, spread(self.lines, len(self.names)))

    def keep(self, rows: Any) -> "Table":
        """Return the table of the rows that a mask, a slice or a list of positions selects."""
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
        found = found or [i for i in names if name in (str(i + 1), f"column {i + 1}")]
        found = found or [column for column in names if folded(names[column]) == bare]
        if len(found) != 1:
            fault = f"There is {'more than one' if found else 'no'} column {name!r}."
            raise ValueError(f"{fault} Give a name or a number from: {self.listing()}.")
        return found[0]


def spread(rows: Any, columns: int = 1) -> Any:
    """Return evenly spaced rows. The wider the table, the fewer they are."""
    return rows[:: 1 + len(rows) // max(25, 20 * SAMPLE // max(columns, 20))]


def refuse(cells: pd.Series, complaint: str) -> None:
    """Raise an error about the first of `cells`, if there are any."""
    if len(cells):
        place = f"{cells.index.name or 'Line'} {cells.index[0]}"
        raise ValueError(f"{place}: {cells.iloc[0][:60]!r} in {cells.name!r} {complaint}")
