"""Reading a column as observations or as positions."""

import numpy as np
import pandas as pd

from wavepos.tables.cells import PLAIN_NUMBER, by_shape, decimal_marks, kind, number
from wavepos.tables.dates import compact_dates, dates
from wavepos.tables.durations import clock_positions, durations, with_colons
from wavepos.tables.numbers import numbers
from wavepos.tables.request import Notes, Request, folded
from wavepos.tables.table import Table, refuse

EXAMPLES = {"number": "-12.5", "duration": "2:08:37", "date": "2024-01-31 14:30+01:00"}


def one_kind(cells: pd.Series, cure: str) -> str:
    """Return whether filled cells are numbers, durations or dates, and refuse any other."""
    [kinds] = by_shape(cells, lambda cell: kind(cell).replace("quantity", "number"))
    usual = next((found for found in kinds.value_counts().index if found in EXAMPLES), "number")
    refuse(cells[kinds != usual], f"is not a {usual} such as {EXAMPLES[usual]}. {cure}")
    return str(usual)


def read_y(table: Table, column: int, request: Request, notes: Notes) -> pd.Series:
    """Return the floats of a column, indexed by line, with NaN for each missing point."""
    name, values = table.names[column], table.values(column)
    words = [folded(value) for value in request.missing]
    codes = [number(word, marks[0]) for word in words if (marks := decimal_marks(word))]
    if values is None:
        cells, cure = table.cells(column), "Correct it, or pass it to missing=."
        cells = cells[by_shape(cells, kind)[0] != "missing"]
        cells = with_colons(cells[~cells.map(folded).isin(words)] if words else cells)
        usual = one_kind(cells, cure) if len(cells) else None
        if usual == "number":
            values = numbers(cells, table, request, notes)
            refuse(cells[~np.isfinite(values)], f"is too large. {cure}")
        elif usual == "duration":
            values, codes = durations(cells, notes), []
        elif usual is None:
            values = pd.Series(dtype=float)
    if values is None or values.dtype.kind == "M":
        raise ValueError(f"{name!r} holds dates. Give y= from: {table.listing()}.")
    values = values.astype(float).reindex(table.lines).rename(name)
    values = values.mask(values.isin(codes)) if codes else values
    if values.isna().all():
        cure = "Every point is missing." if request.by else f"Give y= from: {table.listing()}."
        raise ValueError(f"{name!r} has no values. {cure}")
    return values


def read_x(
    table: Table, column: int, y_column: int | None, request: Request, notes: Notes
) -> pd.Index:
    """Return the numbers, timedeltas or datetimes of a column, which may have no gaps."""
    values = table.values(column)
    if values is None or values.hasnans or has_clock_beside(table, column, y_column):
        cells, cure = x_cells(table, column, y_column), "Correct it, or choose another with x=."
        refuse(
            cells[by_shape(cells, kind)[0] == "missing"],
            "gives no x. Fill it in, or remove the line.",
        )
        if has_clock_beside(table, column, y_column):
            notes.add(f"Added the time of day in {table.names[column + 1]!r} to the dates.")
        cells = with_colons(cells) if table.kinds[column] == "duration" else cells
        usual = one_kind(cells, cure)
        if usual == "number":
            values = numbers(cells, table, request, notes)
            refuse(cells[~np.isfinite(values)], f"is too large. {cure}")
        else:
            values = (
                dates(cells, request, notes) if usual == "date" else clock_positions(cells, notes)
            )
    if values.dtype.kind == "f" and ((values == np.rint(values)) & (values.abs() < 2**53)).all():
        values = values.astype("int64")  # years stay 1897, not 1897.0
    if values.dtype.kind == "i" and values.min() > 0:
        values = compact_dates(values.rename(table.names[column]), notes)
    return pd.Index(values, name=table.names[column])


def holds_labels(table: Table, column: int) -> bool:
    """Tell whether most cells are words or codes, though a commit hash can pass for a number."""
    return column not in table.parsed and table.kinds[column] in ("text", "garbled")


def has_clock_beside(table: Table, column: int, y_column: int | None) -> bool:
    """Tell whether the column has dates that repeat, and the next one their times of day."""
    if column + 1 == y_column or table.kinds.get(column + 1) != "duration":
        return False
    cells = table.cells(column)
    compact = cells.iloc[:100].str.fullmatch(r"(?:19|20)\d\d[01]\d[0-3]\d").all()
    days = compact or (table.kinds[column] == "date" and ":" not in cells.iloc[0])
    return bool(days and cells.duplicated().any())


def x_cells(table: Table, column: int, y_column: int | None) -> pd.Series:
    """Return the text of the positions."""
    cells = table.cells(column)
    if has_clock_beside(table, column, y_column):
        return (cells + " " + with_colons(table.cells(column + 1))).rename(cells.name)
    return cells


def written_positions(table: Table, column: int, y_column: int, index: pd.Index) -> pd.Index:
    """Return the positions as the file has them, except that numbers become plain."""
    if index.dtype.kind in "mM":
        return pd.Index(x_cells(table, column, y_column))
    if table.separator:
        cells = table.cells(column)
        if all(map(PLAIN_NUMBER.fullmatch, cells)) and (cells.map(float) == index).all():
            return pd.Index(cells)
    return index
