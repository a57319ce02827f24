"""From a file to a series, and an account of how it was read."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from os import PathLike

import pandas as pd

from wavepos.tables.choosing import choose_columns, matching, settle_dotted
from wavepos.tables.columns import read_x, read_y, written_positions
from wavepos.tables.delimited import read_delimited
from wavepos.tables.ping import is_ping, read_ping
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
        index is x as numbers, datetimes or timedeltas, or else the row's position from 0.
        ``attrs["notes"]`` lists what was read, chosen, converted and skipped.

    Raises
    ------
    ValueError
        If the file is malformed, has more than one reading, or is past a limit of size.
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
    reading.series.attrs["notes"] = reading.notes
    return reading.series


@dataclass(frozen=True)
class Reading:
    """A series, what there is to say about it, and where in its table it came from."""

    series: pd.Series
    notes: list[str]
    table: Table
    y_column: int
    x_column: int | None

    def positions(self) -> pd.Index:
        """Return the positions as they are to be written back."""
        if self.x_column is None:
            return self.series.index
        return written_positions(self.table, self.x_column, self.y_column, self.series.index)


def read_file(path: str | PathLike[str], request: Request) -> Reading:
    """Read the series that `request` describes."""
    notes = Notes()
    table = read_table(read_bytes(path), request, notes)
    for name, value in request.where:
        table = matching(table, name, value, notes)
    table = settle_dotted(table, request)
    y_column, x_column = choose_columns(table, request)
    series = read_y(table, y_column, request, notes)
    if series.hasnans:
        gaps = series.index[series.isna()]
        place = f", the first on line {gaps[0]}" * (table.defaults is None)
        notes.add(f"Missing points: {len(gaps):,} of {len(series):,}{place}.")
    if x_column is None:
        series = series.reset_index(drop=True)
        cautions(series, table, notes)
    else:
        series = series.set_axis(read_x(table, x_column, y_column, request, notes))
    return Reading(series, [overview(series), *notes.lines()], table, y_column, x_column)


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


def cautions(series: pd.Series, table: Table, notes: Notes) -> None:
    """Point out what only an axis could have settled."""
    values = series.dropna()
    final = values.iloc[-1]
    if (
        len(values) > 4
        and final
        and math.isclose(sum(values.iloc[:-1].tolist()), final, rel_tol=1e-6)
    ):
        notes.add(f"The last value, {final:g}, sums the rest. If a total, remove it.")
    if len(values) > 4 and values.iloc[0] == len(series) - 1:
        notes.add(f"The first value, {len(series) - 1}, counts the rest. If a count, remove it.")
    for column, name in table.names.items():
        if table.kinds[column] in ("text", "garbled") and re.search(
            r"\d:\d\d|\d{4}", cell := table.cells(column).iloc[0]
        ):
            notes.add(f"Cannot read {cell[:40]!r} in {name!r} as x, so the rows are taken as even.")
            break


def overview(series: pd.Series) -> str:
    """Say in one sentence which columns were read, and their ranges."""

    def label(position: object) -> str:
        if isinstance(position, float):
            return f"{position:.10g}"
        text = str(position).removeprefix("0 days ")
        return text if isinstance(position, pd.Timedelta) else text.removesuffix(" 00:00:00")

    index = series.index
    x = "the position" if index.name is None else repr(index.name)
    return (
        f"Read {len(series):,} rows, with {series.name!r} as y, from {series.min():.6g} to "
        f"{series.max():.6g}, and {x} as x, from {label(index[0])} to {label(index[-1])}."
    )
