"""A series that was read, and an account of it."""

import re

import numpy as np
import pandas as pd

from wavepos.tables.cells import LABELS, PLAIN_NUMBER
from wavepos.tables.columns import read_x, read_y, x_cells
from wavepos.tables.table import Table

UNIT_IN_NAME = re.compile(r"(?<=[(\[])[^\s()]{1,12}(?=[)\]]$)|(?<=[_ ])([nuµμm]?s|sec|seconds)$")


class Reading:
    """Two columns of a table as a `series`, with `notes` on it and the `unit` of y if it is told.

    If x is `labelled`, the series is indexed from 0 and `positions` gives the labels.
    """

    def __init__(self, table: Table, y_column: int, x_column: int | None) -> None:
        self.table, self.y_column, self.x_column = table, y_column, x_column
        self.labelled = x_column is not None and table.kinds[x_column] in LABELS
        y, notes = read_y(table, y_column), table.notes
        named = UNIT_IN_NAME.search(table.names[y_column])
        self.unit: str | None = y.attrs.get("unit") or (named[0] if named else None)
        if y.hasnans:
            place = f", the first on line {y.isna().idxmax()}" * (table.lines.name is None)
            notes.append(f"Missing points: {y.isna().sum():,} of {len(y):,}{place}.")
        x = pd.RangeIndex(len(y), name=None if x_column is None else table.names[x_column])
        if x_column is None:
            cautions(y, table)
        elif self.labelled:
            notes.append(f"{x.name!r} holds labels, so the rows are taken as evenly spaced.")
        else:
            x = read_x(table, x_column, y_column)
        ends = [f"{end:.10g}" if x.dtype.kind == "f" else str(end) for end in (x.min(), x.max())]
        span = re.sub(r"(?<= )0 days |(?<=\d\d) 00:00:00(?!\+)", "", f", from {' to '.join(ends)}")
        overview = (
            f"Read {len(y):,} rows, with {y.name!r} as y, from {y.min():.6g} to {y.max():.6g}, and "
            f"{repr(x.name) if x.name else 'the position'} as x{span * (not self.labelled)}."
        )
        self.series, self.notes = y.set_axis(x), [overview, *notes]

    def positions(self) -> pd.Index:
        """Return the positions as the file has them, except that numbers become plain."""
        index = self.series.index
        worded = self.labelled or index.dtype.kind in "mM"
        if self.x_column is None or not (worded or self.table.separator):
            return index
        cells = pd.Index(x_cells(self.table, self.x_column, self.y_column))
        plain = all(map(PLAIN_NUMBER.fullmatch, cells))
        return cells if worded or (plain and (cells.map(float) == index).all()) else index


def cautions(y: pd.Series, table: Table) -> None:
    """Point out what only an axis could have settled."""
    values, notes = y.dropna().tolist(), table.notes
    if len(values) > 4 and values[-1] and np.isclose(sum(values[:-1]), values[-1], 1e-6, 0):
        notes.append(f"The last value, {values[-1]:g}, sums the rest. If a total, remove it.")
    if len(values) > 4 and values[0] == len(y) - 1:
        notes.append(f"The first value, {len(y) - 1}, counts the rest. If a count, remove it.")
    for column in (column for column, usual in table.kinds.items() if usual in LABELS):
        if re.search(r"\d:\d\d|\d{4}", cell := table.sample(column).iloc[0]):
            notes.append(f"Cannot read {cell[:40]!r} as x, so the rows are taken as even.")
            break
