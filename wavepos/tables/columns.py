"""Reading a column as observations or as positions."""

import contextlib
from dataclasses import replace

import numpy as np
import pandas as pd

from wavepos.tables.cells import by_shape, decimal_marks, kind, number
from wavepos.tables.dates import compact_dates, dates
from wavepos.tables.durations import clock_positions, durations, with_colons
from wavepos.tables.numbers import numbers
from wavepos.tables.request import folded
from wavepos.tables.table import Table, refuse, spread

EXAMPLES = {"number": "-12.5", "duration": "2:08:37", "date": "2024-01-31 14:30+01:00"}


def convert(cells: pd.Series, table: Table, *, axis: bool = False) -> pd.Series:
    """Convert filled cells to numbers, times or dates, whichever most are, and refuse the rest."""
    [kinds] = by_shape(cells, lambda cell: kind(cell).replace("quantity", "number"))
    usual = next((found for found in kinds.value_counts().index if found in EXAMPLES), "number")
    cure = f"Correct it, or {'choose another with x=' if axis else 'pass it to missing='}."
    refuse(cells[kinds != usual], f"is not a {usual} such as {EXAMPLES[usual]}. {cure}")
    if usual == "duration":
        return (clock_positions if axis else durations)(cells, table.notes)
    return dates(cells, table.request, table.notes) if usual == "date" else numbers(cells, table)


def known(table: Table, column: int) -> pd.Series | None:
    """Return a column's values if they are parsed, or `convert` agrees with what pandas guessed."""
    if (values := table.parsed.get(column, table.guessed.get(column))) is None:
        return None
    values = values if len(values) == len(table.lines) else values.loc[table.lines]
    if column in table.parsed or values.dtype.kind == "i":
        return values
    # A wrong guess, such as 847 beside 1.274 or 2021 among dates, is round or extreme.
    filled, dated = values.dropna(), values.dtype.kind == "M"
    round_ones = filled[filled == (filled.dt.normalize() if dated else np.rint(filled))]
    round_ones = round_ones[round_ones.dt.is_year_start] if dated else round_ones
    with contextlib.suppress(ValueError, TypeError):
        lines = [*spread(filled.index, 200), *spread(round_ones.index)]
        lines = pd.Index(np.unique([*lines, filled.idxmin(), filled.idxmax()]))
        cells, trial = replace(table, lines=lines).cells(column), replace(table, notes=[])
        if (convert(cells, trial) == filled[lines]).all():
            table.notes.extend(trial.notes)
            return values.dt.tz_convert("UTC") if dated and values.dt.tz else values
    return None


def read_y(table: Table, column: int) -> pd.Series:
    """Return the floats of a column, indexed by line, with NaN for each missing point."""
    name, words = table.names[column], [folded(value) for value in table.request.missing]
    if (values := known(table, column)) is None:
        cells = table.cells(column)
        cells = cells[by_shape(cells, kind)[0] != "missing"]
        cells = with_colons(cells[~cells.map(folded).isin(words)] if words else cells)
        values = convert(cells, table) if len(cells) else cells
    if values.dtype.kind == "M":
        raise ValueError(f"{name!r} holds dates. Give y= from: {table.listing()}.")
    values = values.astype(float).reindex(table.lines).rename(name)
    codes = [number(word, marks[0]) for word in words if (marks := decimal_marks(word))]
    if codes and table.kinds[column] != "duration":
        values = values.mask(values.isin(codes))
    if values.isna().all():
        cure = "Each point is missing." if table.request.by else f"Give y= from: {table.listing()}."
        raise ValueError(f"{name!r} has no values. {cure}")
    return values


def read_x(table: Table, column: int, y_column: int | None) -> pd.Index:
    """Return the numbers, timedeltas or datetimes of a column, which may have no gaps."""
    if clocked := has_clock_beside(table, column, y_column):
        table.notes.append(f"Added the time of day in {table.names[column + 1]!r} to the dates.")
    if clocked or (values := known(table, column)) is None or values.hasnans:
        cells = x_cells(table, column, y_column)
        refuse(cells[by_shape(cells, kind)[0] == "missing"], "gives no x. Fill in or remove it.")
        cells = with_colons(cells) if table.kinds[column] == "duration" else cells
        values = convert(cells, table, axis=True)
    if values.dtype.kind == "f" and ((values == np.rint(values)) & (values.abs() < 2**53)).all():
        values = values.astype("int64")  # years stay 1897, not 1897.0
    if values.dtype.kind == "i" and values.min() > 0:
        values = compact_dates(values.rename(table.names[column]), table.notes)
    return pd.Index(values, name=table.names[column])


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
