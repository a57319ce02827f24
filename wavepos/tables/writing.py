"""Writing a table that is safe to open in a spreadsheet."""

import sys

import pandas as pd
from pandas.api.types import is_datetime64_any_dtype, is_numeric_dtype

from wavepos.support.atomic import replacing
from wavepos.tables.cells import PLAIN_NUMBER


def write_table(frame: pd.DataFrame, path: str | None) -> None:
    """Write the columns of `frame` as CSV, to standard output if `path` is None or "-"."""
    safe = frame.rename(columns=as_text)
    for position, dtype in enumerate(safe.dtypes):
        if not (is_numeric_dtype(dtype) or is_datetime64_any_dtype(dtype)):
            safe.isetitem(position, safe.iloc[:, position].astype(object).map(as_text))
    write_text(safe.to_csv(index=False, lineterminator="\n"), path)


def write_text(text: str, path: str | None) -> None:
    """Write `text` whole or not at all, to standard output if `path` is None or "-"."""
    if path is None or path == "-":
        sys.stdout.write(text)
        return
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def as_text(cell: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if not isinstance(cell, str) or PLAIN_NUMBER.fullmatch(cell):
        return cell
    # The csv module leaves a lone carriage return unquoted, and it would start a new row.
    text = cell.replace("\r\n", "\n").replace("\r", "\n")
    return f"'{text}" if text.lstrip().startswith(tuple("=+-@＝＋－＠")) else text
