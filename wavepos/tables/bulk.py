"""The fast path: pandas reads the rows of a long table, if none of them needs judgement."""

import functools
import io
import itertools
import re
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import pandas as pd

from wavepos.tables.cells import MISSING, decimal_marks, shape
from wavepos.tables.numbers import may_be_thousands
from wavepos.tables.request import Request
from wavepos.tables.rows import COMMENT
from wavepos.tables.summaries import SUMMARY
from wavepos.tables.table import Table

ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d(?:[ T]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[-+]\d\d:\d\d)?)?")
NO_VALUE = [form(word) for word in MISSING for form in (str.lower, str.upper)] + ["NaN", "None"]
PIECE, THREADS = 2**22, 4
# Before 3.1, pandas gets the last digit of a long number wrong unless asked not to.
_VERSION = tuple(map(int, pd.__version__.split(".")[:2]))
EXACT = {"float_precision": "round_trip"} if _VERSION < (3, 1) else {}


def read_at_once(
    content: bytes, start: int, stop: int, ends: Table, request: Request
) -> Table | None:
    """Read the rows between two offsets, or return None unless all are as plain as the `ends`."""
    lines = pd.RangeIndex(ends.lines[0], ends.lines[-1] + 1)
    shapes = {column: set(map(shape, ends.cells(column))) for column in ends.names}
    numeric = [column for column, usual in ends.kinds.items() if usual == "number"]
    shown = {column: set(map(decimal_marks, shapes[column])) for column in numeric}
    mark = request.decimal or ("," if any("," in marks for marks in shown.values()) else ".")
    if mark == ends.separator or "missing" in ends.kinds.values():
        return None
    dated = [column for column in ends.names if all(map(ISO_DATE.fullmatch, shapes[column]))]
    read = functools.partial(read_pieces, content, start, stop, ends.separator)
    try:
        pieces = read(
            decimal=mark,
            dtype={column: object for column in ends.names if column not in (*numeric, *dated)},
            parse_dates=dated,
            date_format="ISO8601",
            na_values=dict.fromkeys(numeric, NO_VALUE),
        )
    except ValueError:
        return None
    widths = {piece.shape[1] for piece in pieces}
    width = widths.pop()
    if widths or width <= max(ends.names) or sum(map(len, pieces)) != len(lines):
        return None

    def joined(pieces: list[pd.DataFrame], column: int) -> np.ndarray:
        return np.concatenate([piece[column].to_numpy() for piece in pieces])

    @functools.cache
    def cells(column: int) -> pd.Series:
        as_text = column in ends.names and column not in (*numeric, *dated)
        found = joined(pieces if as_text else read(usecols=[column], dtype=object), column)
        return pd.Series([cell.strip() if cell == cell else "" for cell in found], lines, object)

    parsed = {}
    for column in range(width):
        if column in numeric and all(piece[column].dtype.kind in "if" for piece in pieces):
            values = pd.Series(joined(pieces, column), lines, copy=False)
            settled = request.decimal or mark in shown[column] or values.dtype.kind == "i"
            customary = mark == "." and ends.separator != ";"
            if not np.isinf(values).any() and (
                settled or (customary and not may_be_thousands(values))
            ):
                parsed[column] = values
        elif column in dated and are_dates(
            dates := pd.concat([piece[column] for piece in pieces]), content
        ):
            parsed[column] = (dates.dt.tz_convert("UTC") if dates.dt.tz else dates).set_axis(lines)
        elif column not in ends.names:
            if cells(column).any():
                return None
        elif any(COMMENT.match(cell) or SUMMARY.match(cell) for cell in set(cells(column))):
            return None
    # Rows that are empty, or short between spaces, are for the careful reader to judge.
    blank = [parsed[i].isna() if i in parsed else cells(i) == "" for i in ends.names]
    if len(blank) > 1 and np.all(blank, axis=0).any():
        return None
    if ends.separator == " " and blank[-1].any() and not cells(width - 1).all():
        return None
    return Table(ends.names, ends.kinds, lines, cells, ends.separator, parsed)


def read_pieces(
    content: bytes, start: int, stop: int, separator: str, **options: Any
) -> list[pd.DataFrame]:
    """Split rows as `text_rows` does, a few megabytes at a time, in threads."""
    cuts = [start]
    while 0 <= (cut := content.find(b"\n", cuts[-1] + PIECE, stop)) < stop - 1:
        cuts.append(cut + 1)
    padded = b'"' in content or f"{separator} ".encode() in content[start : start + 2**12]

    def read(span: tuple[int, int]) -> pd.DataFrame:
        return pd.read_csv(
            io.BytesIO(content[span[0] : span[1]]),
            sep={" ": r"\s+", "\n": "\x1f"}.get(separator, separator),
            header=None,
            skipinitialspace=padded,
            skip_blank_lines=False,
            keep_default_na=False,
            low_memory=False,  # pandas' own pieces can cut a row that is too wide without a word
            **EXACT,
            **options,
        )

    with ThreadPoolExecutor(THREADS) as pool:
        return list(pool.map(read, itertools.pairwise([*cuts, stop + 1])))


def are_dates(values: pd.Series, content: bytes) -> bool:
    """Tell whether pandas found a date in each cell. It takes "now" and "today" for dates too."""
    if values.dtype.kind != "M" or values.hasnans:
        return False
    recent = values.max().tz_localize(None) > pd.Timestamp.now() - pd.Timedelta(days=2)
    return not (recent and (b"now" in content or b"today" in content))
