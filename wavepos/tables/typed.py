"""Reading the formats whose cells have types: workbooks, JSON Lines and Parquet."""

import datetime
import functools
import io
import json
import re
import threading
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from wavepos.tables.cells import decimal_marks, has_value
from wavepos.tables.layout import find_table, table_of
from wavepos.tables.pattern import NO_DATA
from wavepos.tables.request import Notes, Request, folded
from wavepos.tables.rows import COMMENT
from wavepos.tables.source import check_size, unsupported
from wavepos.tables.table import Row, Table, usual_kind

JSON_RECORD = re.compile(
    r'\s*(?:(?:#|//|```).*\n\s*)*+(\{\s*".*\}|\[[^\[\]]*[\d"]\s*,[^\[\]]*\])[ \t]*(\n|\Z)'
)

#: Two threads inside catch_warnings would put back each other's filters.
_FILTERS = threading.Lock()


def cell_text(value: object) -> str:
    """Spell a typed cell so that it has one reading."""
    if isinstance(value, float) and len(decimal_marks(str(value))) > 1:
        return f"{value}0"  # 1.2340 cannot be taken for 1234
    if isinstance(value, datetime.datetime) and value is not pd.NaT:
        return str(value).removesuffix(" 00:00:00")
    return "" if value is None else " ".join(str(value).split())


def read_workbook(content: bytes, request: Request, notes: Notes) -> Table:
    """Read the sheet that is asked for, or else the first visible one with a table."""
    import openpyxl

    damaged = ValueError("The file is not a readable workbook. Save it as xlsx or CSV.")
    try:
        members = zipfile.ZipFile(io.BytesIO(content)).infolist()
    except zipfile.BadZipFile:
        raise damaged from None
    if not any(member.filename.startswith("xl/") for member in members):
        raise unsupported("a zip archive")
    check_size(size=sum(member.file_size for member in members))
    with _FILTERS, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles, which are not read
        try:
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
            raise damaged from error
        titles = [sheet.title for sheet in book.worksheets]
        listing = ", ".join(f"{place} {title!r}" for place, title in enumerate(titles, 1))
        sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        if (wanted := request.sheet) is not None:
            sheets = [sheet for sheet in book.worksheets if folded(sheet.title) == folded(wanted)]
            sheets += [sheet for i, sheet in enumerate(book.worksheets, 1) if str(i) == wanted]
            if not (sheets := sheets[:1]):
                raise ValueError(f"There is no sheet {wanted!r}. Give sheet= from: {listing}.")
        most, title, rows = 0, "", []
        for sheet in sheets:
            try:
                found = sheet_rows(sheet)
            except (SyntaxError, KeyError, IndexError, zipfile.BadZipFile) as error:
                raise damaged from error
            if (filled := sum(has_value(row.cells) for row in found[:1000])) > most:
                most, title, rows = filled, sheet.title, found
            if most >= 8:  # fewer values are a cover page, since no series is so short
                break
    if rows and len(titles) > 1 and wanted is None:
        notes.add(f"Read the sheet {title!r}. For another, give sheet= from: {listing}.")
    return find_table(rows, "", request, notes)


def sheet_rows(sheet: Any) -> list[Row]:
    """Return the rows of a sheet, all of one width."""
    sheet.reset_dimensions()  # the size that a sheet declares is often wrong
    rows, width = [], 0
    for line, values in enumerate(sheet.values, 1):
        cells = list(map(cell_text, values))
        while cells and not cells[-1]:
            cells.pop()
        width = max(width, len(cells))
        check_size(rows=line, cells=line * width)
        rows.append(Row(line, cells))
    return [Row(row.line, row.cells + [""] * (width - len(row.cells))) for row in rows]


def read_json_lines(lines: list[str], request: Request, notes: Notes) -> Table:
    """Read an object or an array from each line. A nested field is named as ``outer.inner``."""

    def fields(value: object, name: str) -> Iterator[tuple[str, str]]:
        if isinstance(value, dict):
            for key, inner in value.items():
                yield from fields(inner, f"{name}.{key}" if name else key)
        elif isinstance(value, list) and not name:
            yield from ((f"column {i}", cell_text(inner)) for i, inner in enumerate(value, 1))
        else:
            yield name, cell_text(value)

    names: dict[str, None] = {}
    rows = []
    for line, record in enumerate(lines, 1):
        if not record.strip():
            continue
        if COMMENT.match(record):
            notes.skip(line, "a comment", record)
            continue
        try:
            cells = dict(fields(json.loads(record), ""))
        except (ValueError, RecursionError):
            raise ValueError(
                f"Line {line}: {record[:60]!r} is not a JSON record. Correct it, or remove it."
            ) from None
        names.update(dict.fromkeys(cells))
        check_size(cells=line * len(names))
        rows.append(Row(line, [cells.get(name, "") for name in names]))
    if not any(has_value(row.cells) for row in rows):
        raise ValueError(NO_DATA)
    return table_of(rows, dict(enumerate(names)), "", request, notes)


def read_parquet(content: bytes) -> Table:
    """Read a Parquet file, with a stored index as its first columns."""
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError:
        raise ValueError("The file is Parquet, which needs pyarrow. Install it.") from None
    try:
        file = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(content))
        layout = file.metadata
        size = sum(layout.row_group(i).total_byte_size for i in range(layout.num_row_groups))
        check_size(size=size, rows=layout.num_rows, cells=layout.num_rows * layout.num_columns)
        frame = file.read(use_threads=False).to_pandas(use_threads=False)
    except (pyarrow.ArrowException, OSError):
        raise ValueError("The Parquet file is damaged or cut short. Copy it again.") from None
    if frame.empty:
        raise ValueError(NO_DATA)
    unnamed = frame.index.names == [None] and frame.index.dtype.kind == "i"
    return frame_table(frame if unnamed else frame.reset_index(allow_duplicates=True))


def frame_table(frame: pd.DataFrame, defaults: tuple[str, str] | None = None) -> Table:
    """Return the table of a DataFrame, whose numbers and dates need no reading."""
    lines = pd.RangeIndex(1, len(frame) + 1)
    columns = [frame.iloc[:, column].set_axis(lines) for column in range(frame.shape[1])]

    def spelled(values: pd.Series) -> pd.Series:
        return values.astype(object).map(cell_text).astype(object)

    parsed = {}
    for column, values in enumerate(columns):
        if values.dtype.kind == "M":
            parsed[column] = values
        elif values.dtype.kind in "iuf":
            values = values.astype(
                "int64" if values.dtype.kind == "i" and not values.hasnans else float
            )
            if not np.isinf(values).any():
                parsed[column] = values
    return Table(
        names=dict(enumerate(map(str, frame.columns))),
        kinds={i: usual_kind(spelled(each.dropna().iloc[:1000])) for i, each in enumerate(columns)},
        lines=lines,
        text=functools.cache(lambda column: spelled(columns[column])),
        parsed=parsed,
        defaults=defaults,
    )
