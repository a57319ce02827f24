"""Choosing the rows and columns of a table that make a series."""

import math
import sys
from collections.abc import Sequence
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from wavepos.tables.cells import decimal_marks, kind, number
from wavepos.tables.columns import convert, refuse
from wavepos.tables.layout import Table, find_table, folded
from wavepos.tables.rows import read_rows


def read_series(
    path: str | PathLike[str],
    *,
    y: str | None = None,
    x: str | None = None,
    where: Sequence[tuple[str, str]] = (),
    missing: Sequence[str] = (),
) -> tuple[pd.Series, list[str]]:
    """Read one series from a text table or an xlsx workbook.

    Parameters
    ----------
    path
        The file, or "-" for standard input.
    y, x
        Columns, by name in any letter case or by number from 1. Chosen if there is no doubt.
    where
        Pairs of a column and a value. Only the rows that match all of them are read.
    missing
        Values of y that stand for a missing point, besides empty cells and words such as NA.

    Returns
    -------
    series
        Floats in file order, indexed by x or else by position.
    notes
        One line for each thing that was skipped, chosen or converted.

    Raises
    ------
    ValueError
        If the file is malformed or has more than one reading.
    """
    notes: list[str] = []
    rows, separator = read_rows(read_bytes(path), notes)
    wanted = [name for name in (y, x, *(column for column, _ in where)) if name]
    table = find_table(rows, separator, wanted, missing, notes)
    # In a single column, an empty line is the only way to leave a point out.
    if len(table.names) > 1:
        notes.extend(row.skipped("empty") for row in table.rows if not any(row.cells))
        table = table._replace(rows=[row for row in table.rows if any(row.cells)])
    for name, value in where:
        table = matching(table, name, value, notes)
    y_column, x_column = choose_columns(table, y, x, {locate(table, name) for name, _ in where})
    x_name = "the position" if x_column is None else repr(table.names[x_column])
    notes.append(f"Using {table.names[y_column]!r} as y and {x_name} as x.")

    series = read_y(table, y_column, missing, notes)
    if x_column is None:
        *points, final = series.dropna().tolist() or [0]
        if len(points) > 3 and final and math.isclose(sum(points), final, rel_tol=1e-6):
            notes.append(f"The last value, {final:g}, sums the rest. If a total, remove it.")
        return series.reset_index(drop=True), notes
    return series.set_axis(read_x(table, x_column, y_column, notes)), notes


def read_bytes(path: str | PathLike[str]) -> bytes:
    """Read a file or standard input."""
    try:
        return sys.stdin.buffer.read() if path == "-" else Path(path).read_bytes()
    except OSError as error:
        raise type(error)(f"Cannot read {str(path)!r}: {error.strerror}. Check the path.") from None


def column_cells(table: Table, column: int) -> pd.Series:
    """Return the text of a column, indexed by line."""
    cells = {row.line: row.cell(column) for row in table.rows}
    return pd.Series(cells, name=table.names[column], dtype=object)


def listing(table: Table) -> str:
    """List the columns with their numbers."""
    return ", ".join(f"{column + 1} {name!r}" for column, name in table.names.items())


def locate(table: Table, name: str) -> int:
    """Return the position of the column with this name, or else with this number."""
    found = [column for column in table.names if table.names[column] == name]
    found = found or [i for i in table.names if folded(table.names[i]) == folded(name)]
    found = found or [column for column in table.names if str(column + 1) == name]
    if len(found) != 1:
        raise ValueError(
            f"There is {'more than one' if found else 'no'} column {name!r}. "
            f"Give a name or a number from: {listing(table)}."
        )
    return found[0]


def matching(table: Table, name: str, value: str, notes: list[str]) -> Table:
    """Keep the rows that have `value` in the column `name`."""

    def key(text: str) -> float | str:
        # Long runs of digits are identifiers, which floats would confuse.
        marks = decimal_marks(text) if len(text) < 16 else ""
        return number(text, marks[0]) if marks else folded(text)

    column, target = locate(table, name), key(value.strip())
    rows = [row for row in table.rows if key(row.cell(column)) == target]
    if not rows:
        present = ", ".join(map(repr, column_cells(table, column).unique()[:8]))
        raise ValueError(f"No row has {value!r} in {name!r}. Give a value such as {present}.")
    notes.append(f"Kept the {len(rows)} of {len(table.rows)} rows where {name!r} is {value!r}.")
    return table._replace(rows=rows)


def choose_columns(
    table: Table, y: str | None, x: str | None, filters: set[int]
) -> tuple[int, int | None]:
    """Return the positions of y and x."""
    y_column, x_column = (None if name is None else locate(table, name) for name in (y, x))
    if y_column is not None and y_column == x_column:
        raise ValueError(f"x and y are the same column. Choose two from: {listing(table)}.")
    columns = [column for column in table.names if column not in filters]
    free = [column for column in columns if column not in (y_column, x_column)]
    valued = [column for column in free if table.kinds[column] not in ("text", "missing")]
    if x_column is None:
        axes = [column for column in valued if table.kinds[column] == "date"]
        if not axes and len(valued) + (y_column is not None) == 2:
            axes = [column for column in valued if increases(table, column)][:1]
        # Two columns are x then y, unless the second is plainly the axis.
        if len(columns) == 2 and columns[0] in valued:
            turned = axes == columns[1:] and increases(table, columns[1], evenly=True)
            axes = axes if turned and not increases(table, columns[0], sign=-1) else columns[:1]
        x_column = axes[0] if len(axes) == 1 else None
    if y_column is None:
        rest = [column for column in free if column != x_column]
        empty = [column for column in rest if table.kinds[column] == "missing"]
        # Beside an empty column, a lone column of numbers may be the x of a y that is lost.
        options = [column for column in rest if column in valued]
        options = (options or rest) + (empty if options and x_column is None else [])
        if len(options) != 1:
            raise ValueError(f"Cannot tell which column is y. Give --y from: {listing(table)}.")
        y_column = options[0]
    return y_column, x_column


def increases(table: Table, column: int, *, sign: int = 1, evenly: bool = False) -> bool:
    """Tell whether a column times `sign` runs like an axis. Dates always do."""
    cells = column_cells(table, column).str.replace(",", ".").str.replace(":", "")
    steps = sign * pd.to_numeric(cells, errors="coerce").diff().to_numpy(float)[1:]
    rising = len(steps) > 0 and (steps > 0).all()
    even = rising and np.isclose(steps, np.median(steps)).mean() > 0.9
    return table.kinds[column] == "date" or bool(even if evenly else rising)


def read_y(table: Table, column: int, missing: Sequence[str], notes: list[str]) -> pd.Series:
    """Return the floats of a column, indexed by line, with NaN for each missing point."""
    cells = column_cells(table, column)
    words = [folded(value) for value in missing]
    filled = cells[(cells.map(kind) != "missing") & ~cells.map(folded).isin(words)]
    if filled.empty:
        raise ValueError(f"{cells.name!r} has no values. Give --y from: {listing(table)}.")
    values = convert(filled, table, "Correct it, or pass it to --missing.", notes)
    if values.dtype.kind != "f":
        raise ValueError(f"{cells.name!r} holds dates. Give --y from: {listing(table)}.")
    if kind(filled.iloc[0]) == "number":
        codes = [number(word, marks[0]) for word in words if (marks := decimal_marks(word))]
        values = values.mask(values.isin(codes))
    values = values.reindex(cells.index).rename(cells.name)
    if len(gaps := values.index[values.isna()]):
        notes.append(f"Missing points: {len(gaps)} of {len(values)}, the first on line {gaps[0]}.")
    return values


def read_x(table: Table, column: int, y_column: int, notes: list[str]) -> pd.Index:
    """Return the numbers or datetimes of a column, which may have no gaps."""
    cells = column_cells(table, column)
    refuse(cells[cells.map(kind) == "missing"], "gives no x. Fill it in, or remove the line.")
    clock = column + 1 != y_column and table.kinds.get(column + 1) == "duration"
    days = table.kinds[column] == "date" and not cells.str.contains(":").any()
    if clock and days and cells.duplicated().any():
        notes.append(f"Added the time of day in {table.names[column + 1]!r} to the repeated dates.")
        cells = (cells + " " + column_cells(table, column + 1)).rename(cells.name)
    values = convert(cells, table, "Correct it, or choose another column with --x.", notes)
    if values.dtype.kind == "f" and ((values % 1 == 0) & (values.abs() < 2**53)).all():
        values = values.astype("int64")  # years stay 1897, not 1897.0
    return pd.Index(values, name=cells.name)
