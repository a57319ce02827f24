"""From a file to one series, or to one for each group of its rows."""

from collections.abc import Iterable, Mapping
from os import PathLike

import pandas as pd

from wavepos.tables.choosing import choose_columns, matching, settle_dotted
from wavepos.tables.delimited import read_delimited
from wavepos.tables.groups import choose_for_groups, converted, refuse_several, split
from wavepos.tables.ping import is_ping, read_ping
from wavepos.tables.reading import Reading
from wavepos.tables.request import Notes, Request
from wavepos.tables.source import LONGEST_LINE, PARQUET, WORKBOOK, as_utf8, lines_of, read_bytes
from wavepos.tables.table import Table
from wavepos.tables.typed import JSON_RECORD, read_json_lines, read_parquet, read_workbook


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

    The file is a text table, the output of ping, JSON Lines, an xlsx workbook or Parquet, and may
    be gzipped. Its format, separator and header are found from its content.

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
    notes = Notes()
    table = rows_asked_for(path, request, notes)
    refuse_several(table, request)
    return Reading.of(table, *choose_columns(table, request), request, notes)


def read_groups(
    path: str | PathLike[str], request: Request
) -> tuple[dict[str, Reading | ValueError], list[str]]:
    """Read a series for each value of the column ``request.by``, all from the same columns.

    Returns
    -------
    dict
        By each value as it is written, in order of first appearance: its series, or the error
        that says why it has none.
    list of str
        The notes that concern the whole file.
    """
    if request.by is None:
        raise ValueError("No column names the groups. Give by=.")
    notes = Notes()
    table = rows_asked_for(path, request, notes)
    groups = split(table, by := table.locate(request.by))
    y_column, x_column = choose_for_groups(groups, by, request)
    table = converted(table, y_column, x_column, request, notes)
    readings: dict[str, Reading | ValueError] = {}
    for name, group in split(table, by).items():
        try:
            refuse_several(group, request)
            own = Notes(units=dict(notes.units))
            readings[name] = Reading.of(group, y_column, x_column, request, own)
        except ValueError as error:
            readings[name] = error
    x = "the position" if x_column is None else repr(table.names[x_column])
    overview = (
        f"Read {len(table.lines):,} rows as {len(groups):,} series by {table.names[by]!r}, "
        f"with {table.names[y_column]!r} as y and {x} as x."
    )
    return readings, [overview, *notes.lines()]


def rows_asked_for(path: str | PathLike[str], request: Request, notes: Notes) -> Table:
    """Read the table, and keep the rows that match ``request.where``."""
    table = read_table(read_bytes(path), request, notes)
    for name, value in request.where:
        table = matching(table, name, value, notes)
    return settle_dotted(table, request)


def read_table(content: bytes, request: Request, notes: Notes) -> Table:
    """Recognise the format by the content, since a name can lie and a pipe has none."""
    if content.startswith(WORKBOOK):
        return read_workbook(content, request, notes)
    if request.sheet is not None:
        raise ValueError("The file is not a workbook, so it has no sheets. Leave out sheet=.")
    if content.startswith(PARQUET):
        return read_parquet(content)
    content = as_utf8(content, notes)
    opening = "\n".join(lines_of(content[:LONGEST_LINE]))
    if JSON_RECORD.match(opening):
        return read_json_lines(lines_of(content), request, notes)
    if is_ping(opening):
        return read_ping(lines_of(content), notes)
    return read_delimited(content, request, notes)
