"""Choosing the rows and the columns that make a series."""

from dataclasses import replace

import numpy as np
import pandas as pd

from wavepos.tables.cells import decimal_marks, kind, number
from wavepos.tables.columns import has_clock_beside, read_x
from wavepos.tables.durations import DOTTED
from wavepos.tables.request import Notes, Request, folded
from wavepos.tables.table import Table

#: The rows from which a column is judged to be an axis.
SAMPLE = 2000


def matching(table: Table, name: str, value: str, notes: Notes) -> Table:
    """Keep the rows that have `value` in the column `name`."""

    def key(text: str) -> float | str:
        # Long runs of digits are identifiers, which floats would confuse.
        plain = len(text) < 16 and kind(text) == "number"
        return number(text, decimal_marks(text)[0]) if plain else folded(text)

    cells, target = table.cells(table.locate(name)), key(value.strip())
    present = cells.unique()
    kept = cells.isin([cell for cell in present if key(cell) == target]).to_numpy()
    if not kept.any():
        examples = ", ".join(map(repr, present[:8]))
        raise ValueError(f"No row has {value!r} in {name!r}. Give a value such as {examples}.")
    notes.add(f"Kept the {kept.sum():,} of {len(kept):,} rows where {name!r} is {value!r}.")
    return table.keep(kept)


def settle_dotted(table: Table, request: Request) -> Table:
    """Decide of each column such as 2.09.47 whether it has dates or times."""
    kinds, first = dict(table.kinds), min(table.names)
    named = [None if name is None else table.locate(name) for name in (request.y, request.x)]
    for column in [column for column in kinds if kinds[column] == "date"]:
        if column in table.parsed:
            continue
        cells = table.cells(column).iloc[:SAMPLE]
        cells = cells[cells.map(kind) == "date"]
        if not (len(cells) and all(map(DOTTED.fullmatch, cells))):
            continue
        days = pd.Index(pd.to_datetime(cells, format="%d.%m.%y", errors="coerce"))
        ordered = days.is_monotonic_increasing or days.is_monotonic_decreasing
        others = [other for other in kinds if other != column]
        only_y = not others or (len(others) == 1 and trend(table, others[0], request) == "even")
        signs = int(ordered) + (column == first and bool(others)) - only_y
        placed = column == named[1] or signs > 0
        # One day that does not exist is a typo among dates.
        if column == named[0] or not ((placed and days.isna().mean() < 0.1) or request.date_order):
            kinds[column] = "duration"
    return replace(table, kinds=kinds)


def choose_columns(table: Table, request: Request) -> tuple[int, int | None]:
    """Return the positions of y and x."""
    defaults = table.defaults or (None, None)
    y_column, x_column = (
        None if name is None else table.locate(name)
        for name in (request.y or defaults[0], request.x or defaults[1])
    )
    if y_column is not None and y_column == x_column:
        raise ValueError(f"x and y are the same column. Choose two from: {table.listing()}.")
    filters = {table.locate(name) for name in (request.by, *dict(request.where)) if name}
    columns = [column for column in table.names if column not in filters]
    free = [column for column in columns if column not in (y_column, x_column)]
    valued = [column for column in free if has_values(table, column)]
    if x_column is None:
        x_column = find_axis(table, columns, valued, y_column, request)
    if y_column is None:
        rest = [column for column in free if column != x_column]
        if x_column is not None and len(rest) > 1 and has_clock_beside(table, x_column, None):
            others = [column for column in valued if column not in (x_column, x_column + 1)]
            # Beside other values, times that run with the dates are their clock.
            if others and trend(table.keep(slice(SAMPLE)), x_column, request, strict=True):
                rest = others
        empty = [column for column in rest if table.kinds[column] == "missing"]
        # Beside an empty column, a lone column of numbers may be the x of a y that is lost.
        options = [column for column in rest if column in valued]
        options = (options or rest) + (empty if options and x_column is None else [])
        if len(options) != 1:
            raise ValueError(f"Cannot tell which column is y. Give y= from: {table.listing()}.")
        y_column = options[0]
    return y_column, x_column


def has_values(table: Table, column: int) -> bool:
    """Tell whether a column could be x or y. The same quantity on every row is a label."""
    if table.kinds[column] == "quantity" and len(table.names) > 2:
        return bool(table.cells(column).nunique() > 1)
    return table.kinds[column] not in ("text", "missing")


def find_axis(
    table: Table, columns: list[int], valued: list[int], y_column: int | None, request: Request
) -> int | None:
    """Return the column among `valued` that is x, if any is."""
    dated = [column for column in valued if table.kinds[column] == "date"]
    if len(dated) == 1:
        return dated[0]
    # Two columns are x then y, unless the second is plainly the axis.
    if len(columns) == 2 and columns[0] in valued:
        turned = len(valued) == 2 and not trend(table, columns[0], request)
        return columns[turned and trend(table, columns[1], request) == "even"]
    if y_column is None and len(valued) < 2:
        return None
    trends = {column: trend(table, column, request) for column in (dated or valued)[:8]}
    axes = [column for column, found in trends.items() if found]
    if axes and (axes[0] == min(trends) or len(valued) + (y_column is not None) == 2):
        return axes[0]
    return next((column for column in axes if trends[column] == "even"), None)


def trend(table: Table, column: int, request: Request, *, strict: bool = False) -> str | None:
    """Return "even" or "uneven" if a column only rises or only falls, and else None."""
    try:
        index = read_x(table.keep(slice(SAMPLE)), column, None, request, Notes())
    except ValueError:
        # An axis with a typo is still the axis, and is refused by its line when it is read.
        cells = table.cells(column).iloc[:SAMPLE].str.replace(",", ".").str.replace(":", "")
        index = pd.Index(pd.to_numeric(cells, errors="coerce").dropna())
        if len(index) < 0.8 * len(cells):
            return "uneven" if table.kinds[column] == "date" and not strict else None
    ordered = index.is_monotonic_increasing or index.is_monotonic_decreasing
    if len(index) < 2 or not (ordered and index.is_unique):
        return None
    steps = np.diff(index.asi8 if index.dtype.kind in "mM" else index).astype(float)
    even = np.isclose(
        steps, np.median(steps), rtol=0.11 if index.dtype.kind == "M" else 1e-5, atol=0
    )
    return "even" if even.mean() > 0.9 else "uneven"
