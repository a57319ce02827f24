"""Reading the formats whose cells have types: workbooks, JSON and Parquet."""

import csv
import datetime
import io
import json
import re
import threading
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from wavepos.tables.cells import decimal_marks, has_value
from wavepos.tables.delimited import Text
from wavepos.tables.source import UNSUPPORTED, Refusal, check_size
from wavepos.tables.table import NO_DATA, Notes, Request, Table, folded

GAP = re.compile(r"\s*(?:(?:#|//|```).*\s*)*+")  # spaces and comments
JSON = re.compile(r'\{\s*"|\[\s*[\[{]|\[[ \t]*\r?\n|\[[^][\n]*,[^][\n]*(\]\s*?(\n|\Z)|\Z)')
_FILTERS = threading.Lock()  # two threads inside catch_warnings would undo each other's filters


def cell_text(value: object) -> str:
    """Spell a typed cell so that it has one reading."""
    if isinstance(value, float) and len(decimal_marks(str(value))) > 1:
        return f"{value}0"  # 1.2340 cannot be taken for 1234
    if isinstance(value, datetime.datetime) and value is not pd.NaT:
        return str(value).removesuffix(" 00:00:00")
    return "" if value is None else " ".join(str(value).split())


def frame_table(frame: pd.DataFrame, request: Request, notes: Notes) -> Table:
    """Return the table of a DataFrame, whose numbers and dates need no reading."""
    if frame.empty:
        raise ValueError(NO_DATA)
    if frame.index.name != "Line":
        frame = frame.set_axis(pd.RangeIndex(1, len(frame) + 1, name="Row"))
    columns, parsed = [values for _, values in frame.items()], {}
    for column, values in enumerate(columns):
        if (kind := values.dtype.kind) in "iuf":
            values = values.astype("int64" if kind == "i" and not values.hasnans else float)
        if kind == "M" or (kind in "iuf" and not np.isinf(values).any()):
            parsed[column] = values

    def text(column: int, lines: pd.Index) -> pd.Series:
        return pd.Series(map(cell_text, columns[column].loc[lines]), lines, object)

    return Table(dict(enumerate(map(str, frame))), frame.index, text, request, notes, "", parsed)


def read_workbook(content: bytes, request: Request, notes: Notes) -> Table:
    """Read a sheet as the CSV that it would be saved as."""
    with _FILTERS, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles, which are not read
        try:
            rows = chosen_sheet(io.BytesIO(content), request.sheet, notes)
        except Refusal:
            raise
        except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
            raise ValueError("The file is not a readable workbook. Save it again.") from error
    width, text = max(map(len, rows), default=0), io.StringIO()
    csv.writer(text, quoting=csv.QUOTE_ALL).writerows((row + [""] * width)[:width] for row in rows)
    return replace(Text(text.getvalue().encode(), request, notes, ",").table(), separator="")


def chosen_sheet(file: io.BytesIO, wanted: str | None, notes: Notes) -> list[list[str]]:
    """Return the rows of the sheet that is asked for, or of the first visible one with a table."""
    import openpyxl

    members = zipfile.ZipFile(file).infolist()
    if not any(member.filename.startswith("xl/") for member in members):
        raise Refusal(UNSUPPORTED.format("a zip archive"))
    check_size(size=sum(member.file_size for member in members))
    book = openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets
    listing = ", ".join(f"{place} {sheet.title!r}" for place, sheet in enumerate(book, 1))
    sheets = [sheet for sheet in book if sheet.sheet_state == "visible"]
    if wanted is not None:
        sheets = [sheet for sheet in book if folded(sheet.title) == folded(wanted)]
        if not (sheets := sheets or [each for i, each in enumerate(book, 1) if str(i) == wanted]):
            raise Refusal(f"There is no sheet {wanted!r}. Give sheet= from: {listing}.")
    most, title, best = 0, "", []
    for sheet in sheets:
        sheet.reset_dimensions()  # the size that a sheet declares is often wrong
        rows, width = [], 0
        for values in sheet.values:
            rows.append(cells := list(map(cell_text, values)))
            while cells and not cells[-1]:
                cells.pop()
            check_size(rows=len(rows), cells=len(rows) * (width := max(width, len(cells))))
        if (filled := sum(map(has_value, rows[:1000]))) > most:
            most, title, best = filled, sheet.title, rows
        if most >= 8:  # fewer values are a cover page, since no series is so short
            break
    if len(book) > 1 and wanted is None:
        notes.append(f"Read the sheet {title!r}. For another, give sheet= from: {listing}.")
    return best


def read_json(text: str, request: Request, notes: Notes) -> Table:
    """Read a run of records, or the records in a single document."""
    records, lines, decoder, start, end = [], [1], json.JSONDecoder(), 0, 0
    while (found := GAP.match(text, end)) and found.end() < len(text):
        lines.append(lines[-1] + text.count("\n", start, start := found.end()))
        try:
            record, end = decoder.raw_decode(text, start)
        except (ValueError, RecursionError) as error:
            raise ValueError(f"Line {lines[-1]}: fix what is not a JSON record: {error}.") from None
        records.append(record)
    index = pd.Index(lines[1:], name="Line") if len(set(lines[1:])) == len(records) > 1 else None
    while len(records) == 1 and isinstance(inner := records[0], list | dict):
        records = inner if isinstance(inner, list) else inner_records(inner, request, notes)
    rows = [dict(fields(record)) for record in records]
    check_size(rows=len(rows), cells=len(rows) * len({name for row in rows for name in row}))
    return frame_table(pd.DataFrame(rows, index, dtype=object), request, notes)


def fields(value: Any, name: str = "") -> Iterator[tuple[str, Any]]:
    """Yield the cells of a record. A nested field is named as ``outer.inner``."""
    if isinstance(value, list) and not name:
        value = {f"column {place}": inner for place, inner in enumerate(value, 1)}
    if not isinstance(value, dict):
        yield name or "column 1", value
        return
    for key, inner in value.items():
        yield from fields(inner, f"{name}.{key}" if name else key)


def inner_records(document: dict[str, Any], request: Request, notes: Notes) -> list[Any]:
    """Return the list in a document, or the rows of several lists that are its columns."""
    if not (lists := {name: value for name, value in fields(document) if isinstance(value, list)}):
        raise ValueError("The JSON document has no list. Save the table as a list of records.")
    # A list that is too short for a series, such as one of tags, is no rival of a longer one.
    least = min(8, max(map(len, lists.values())))
    lists = {name: each for name, each in lists.items() if len(each) >= least}
    if len(set(map(len, lists.values()))) > 1:
        sizes = ", ".join(f"{name!r} has {len(each):,}" for name, each in list(lists.items())[:8])
        if not (lists := {name: lists[name] for name in lists if folded(name) in request.columns}):
            raise ValueError(f"The document's lists differ in length: {sizes}. Give one as y=.")
    notes.append(f"Read the document's {' and '.join(map(repr, list(lists)[:8]))}.")
    rows = [dict(zip(lists, row, strict=True)) for row in zip(*lists.values(), strict=True)]
    nested = len(lists) == 1 and rows and isinstance(rows[0][min(lists)], list | dict)
    return lists.popitem()[1] if nested else rows


def read_parquet(content: bytes, request: Request) -> Table:
    """Read a Parquet file, with a stored index as its first columns."""
    try:
        import pyarrow.parquet
    except ImportError:
        raise ValueError("The file is Parquet, which needs pyarrow. Install it.") from None
    try:
        layout = (file := pyarrow.parquet.ParquetFile(pyarrow.BufferReader(content))).metadata
        size = sum(layout.row_group(i).total_byte_size for i in range(layout.num_row_groups))
        check_size(size=size, rows=layout.num_rows, cells=layout.num_rows * layout.num_columns)
        frame = file.read(use_threads=False).to_pandas(use_threads=False)
    except (pyarrow.ArrowException, OSError):
        raise ValueError("The Parquet file is damaged or cut short. Copy it again.") from None
    unnamed = frame.index.names == [None] and frame.index.dtype.kind == "i"
    return frame_table(frame.reset_index(drop=unnamed, allow_duplicates=True), request, [])
