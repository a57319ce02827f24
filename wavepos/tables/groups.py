"""Tables that hold several series, one for each value of a column."""

import contextlib
from dataclasses import replace

import pandas as pd

from wavepos.tables.choosing import choose_columns
from wavepos.tables.columns import read_x, read_y, x_cells
from wavepos.tables.request import Notes, Request
from wavepos.tables.table import Table


def split(table: Table, column: int) -> dict[str, Table]:
    """Return the rows that have each value of a column, in order of first appearance."""
    cells = table.cells(column)
    return {
        name: table.keep(rows) for name, rows in cells.groupby(cells, sort=False).indices.items()
    }


def choose_for_groups(
    groups: dict[str, Table], by: int, request: Request
) -> tuple[int, int | None]:
    """Return the positions of y and x, as the longest group shows them."""
    longest = max(groups.values(), key=lambda group: len(group.lines))
    if by in (chosen := choose_columns(longest, request)):
        raise ValueError(f"by= names the column of x or y. Choose from: {longest.listing()}.")
    return chosen


def converted(
    table: Table, y_column: int, x_column: int | None, request: Request, notes: Notes
) -> Table:
    """Convert whole columns, so that the groups agree on units, marks and the order of dates.

    A column with a fault is left to the groups, of which only those that have the fault fail.
    """
    parsed = dict(table.parsed)
    with contextlib.suppress(ValueError):
        parsed[y_column] = read_y(table, y_column, request, notes)
    # A clock starts again in each group.
    if x_column is not None and table.kinds[x_column] in ("number", "quantity", "date"):
        with contextlib.suppress(ValueError):
            parsed[x_column] = pd.Series(
                read_x(table, x_column, y_column, request, notes), table.lines
            )
    return replace(table, parsed=parsed)


def refuse_several(table: Table, request: Request) -> None:
    """Raise an error if x repeats once for each value of a column of text."""
    for column, name in table.names.items():
        if table.kinds[column] not in ("text", "garbled"):
            continue
        cells = table.cells(column)
        counts = cells.value_counts(sort=False)
        if not 1 < len(counts) <= len(cells) / 2:
            continue
        try:
            longest = table.keep((cells == counts.idxmax()).to_numpy())
            y_column, x_column = choose_columns(longest, replace(request, by=str(name)))
        except ValueError:
            continue
        if x_column is None or column in (x_column, y_column):
            continue
        x = x_cells(table, x_column, y_column)
        pairs = pd.DataFrame({"x": x, "group": cells})
        if x.duplicated(keep=False).mean() > 0.5 and pairs.duplicated().mean() < 0.02:
            raise ValueError(
                f"The table holds {len(counts):,} series: {x.name!r} repeats for each value of "
                f"{name!r}. Give by={name!r} to fit each, or where= to keep one, "
                f"such as {cells.iloc[0]!r}."
            )
