"""From a file to one series, or to one for each group of its rows."""

import contextlib
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from os import PathLike

import pandas as pd

from wavepos.tables.choosing import choose_columns, matching, refuse_several, settle_dotted
from wavepos.tables.columns import read_x, read_y
from wavepos.tables.delimited import Text
from wavepos.tables.logs import log_format, read_log
from wavepos.tables.reading import Reading
from wavepos.tables.request import Notes, Request
from wavepos.tables.source import OPENING, as_utf8, read_bytes
from wavepos.tables.table import Table
from wavepos.tables.typed import JSON, read_json, read_parquet, read_workbook


def read_series(
    path: str | PathLike[str],
    *,
    y: str | int | None = None,
    x: str | int | None = None,
    where: Mapping[str, object] | None = None,
    missing: str | float | Iterable[str | float] = (),
    decimal: str | None = None,
    date_order: str | None = None,
    sheet: str | int | None = None,
) -> pd.Series:
    """Read one series from a file, as ``wavepos denoise`` does.

    The file is a text table, the output of ping, fping or irtt, JSON, xlsx or Parquet, and may be
    gzipped. Its format, separator and header are found from its content.

    Parameters
    ----------
    path : str or path-like
        The file, or "-" for standard input.
    y, x : str or int, optional
        The columns of the values and of their positions, by name in any letter case or by
        number from 1. By default they are chosen, if there is no doubt.
    where : mapping, optional
        Read only the rows that have these values in these columns.
    missing : str, float or a list of them, optional
        Values of y that stand for a missing point, besides empty cells and words such as NA.
    decimal : {".", ","}, optional
        The decimal mark, for a file in which 1.234 or 12,5 has two readings.
    date_order : {"dmy", "mdy", "ymd"}, optional
        The order of the fields, for a file in which 01/02/24 has several readings.
    sheet : str or int, optional
        The sheet of a workbook, by name or by number from 1. By default the first with a table.

    Returns
    -------
    pandas.Series
        Floats in the file's order, with NaN for a missing point and durations in minutes. The
        index is x as numbers, datetimes, timedeltas or labels, or else the row's position from 0.
        `denoise` takes rows with labels as evenly spaced. ``attrs["notes"]`` lists what was read,
        chosen, converted and skipped, and ``attrs["unit"]`` is the unit of y, or None.

    Raises
    ------
    ValueError
        If the file is malformed, has several readings or several series, or is past a limit.
    """
    if not isinstance(where, Mapping | None):
        raise TypeError(f"where must be a dict such as {{'host': 'a'}}, but is {where!r}.")
    codes = missing if isinstance(missing, Iterable) and not isinstance(missing, str) else [missing]
    request = Request(
        y=None if y is None else str(y),
        x=None if x is None else str(x),
        where=tuple((str(name), str(value)) for name, value in (where or {}).items()),
        missing=tuple(map(str, codes)),
        decimal=decimal,
        date_order=date_order,
        sheet=None if sheet is None else str(sheet),
    )
    reading = read_file(path, request)
    series = reading.series.set_axis(reading.positions()) if reading.labelled else reading.series
    series.attrs.update(notes=reading.notes, unit=reading.unit)
    return series


def read_file(path: str | PathLike[str], request: Request) -> Reading:
    """Read the series that `request` describes."""
    refuse_several(table := rows_asked_for(path, request))
    return Reading(table, *choose_columns(table))


def read_groups(
    path: str | PathLike[str], request: Request
) -> tuple[dict[str, Reading | ValueError], Notes]:
    """Read a series for each value of the column ``request.by``, all from the same two columns.

    Return each value's series or else its error, in the file's order, and notes on the whole file.
    """
    table = rows_asked_for(path, request)
    y_column, x_column = choose_columns(table, by := table.locate(str(request.by)))
    # Whole columns settle units and marks for all. A fault is left to the group that has it.
    with contextlib.suppress(ValueError):
        table.parsed[y_column] = read_y(table, y_column)
    with contextlib.suppress(ValueError):
        if x_column is not None and table.kinds[x_column] != "duration":  # each has its own clock
            table.parsed[x_column] = read_x(table, x_column, y_column).to_series(table.lines)
    names, readings = table.cells(by), dict[str, Reading | ValueError]()
    for name, lines in names.groupby(names, sort=False).groups.items():
        try:
            refuse_several(group := replace(table, lines=lines, notes=[]))
            readings[name] = Reading(group, y_column, x_column)
        except ValueError as error:
            readings[name] = error
    x = "the position" if x_column is None else repr(table.names[x_column])
    overview = f"Read {len(names):,} rows as {len(readings):,} series by {names.name!r}"
    return readings, [
        f"{overview}, with {table.names[y_column]!r} as y and {x} as x.",
        *table.notes,
    ]


def rows_asked_for(path: str | PathLike[str], request: Request) -> Table:
    """Read the table, and keep the rows that match ``request.where``."""
    table = read_table(read_bytes(path), request, [])
    for name, value in request.where:
        table = matching(table, name, value)
    settle_dotted(table)
    return table


def read_table(content: bytes, request: Request, notes: Notes) -> Table:
    """Recognise the format by the content, since a name can lie and a pipe has none."""
    if content.startswith(b"PK\x03\x04"):
        return read_workbook(content, request, notes)
    if request.sheet is not None:
        raise ValueError("The file is not a workbook, so it has no sheets. Leave out sheet=.")
    if content.startswith(b"PAR1"):
        return read_parquet(content, request)
    content = as_utf8(content, notes)
    if JSON.match(opening := content[:OPENING].decode(errors="replace")):
        return read_json(content.decode(), request, notes)
    if form := log_format(opening):
        return read_log(content.decode(), form, request, notes)
    if rrd := re.match(r"( +\w.*\s+)?\d{9,10}: +[-\dn]", opening):  # rrdtool fetch
        content = b"time" * bool(rrd[1]) + re.sub(rb"(?m)^(\d+):", rb"\1", content)
    return Text(content, request, notes).table()
