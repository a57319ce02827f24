"""Telling the header and the data from the titles, comments and footers around them."""

import functools
import re
import unicodedata

import pandas as pd

from wavepos.tables.cells import VALUES, Kind, has_value, loose_number
from wavepos.tables.pattern import NO_DATA, Pattern, sampling_step
from wavepos.tables.request import Notes, Request, folded
from wavepos.tables.rows import COMMENT, header_cells
from wavepos.tables.summaries import find_summaries
from wavepos.tables.table import Row, Table, usual_kind

COUNT = re.compile(r"\s*\d+ (data )?(points|rows|samples|values)\W*", re.IGNORECASE)
UNITS = re.compile(r"|-|\(.*\)|\[.*\]")


def find_table(rows: list[Row], separator: str, request: Request, notes: Notes) -> Table:
    """Find the table. The columns named in `request` choose among several header lines."""
    comments = {row.line: row for row in rows if is_comment(row)}
    rows = [row for row in rows if row.line not in comments]
    pattern = Pattern.of(rows, separator, request)

    def skip(row: Row, reason: str) -> None:
        notes.skip(row.line, reason, " ".join(filter(None, row.cells)))

    # Whatever is not plainly a label stays in the data, where a typo is refused by its line.
    first = next((i for i, row in enumerate(rows) if pattern.is_plain(row)), None)
    first = (
        next(i for i, row in enumerate(rows) if has_value(row.cells)) if first is None else first
    )
    last = next((i for i in range(len(rows) - 1, first, -1) if pattern.is_plain(rows[i])), first)
    if first and not pattern.single and "".join(rows[first - 1].cells) == rows[first - 1].start:
        first -= rows[first - 1].start.isdecimal()  # a count does not fit a column of times
    header = find_header([row for row in rows[:first] if pattern.labels(row)], pattern, request)
    if header and is_set_apart(header, rows[:first], pattern):
        header = None
    if header and pattern.spaced:
        names = header_cells(header.text, " ", pattern.width)
        # With names that cannot be lined up, a column of words may hide a unit.
        if names or len(header.cells) > pattern.width or "text" not in pattern.kinds.values():
            header = header._replace(cells=names) if names else None
    counted = is_count(rows[first:], last - first, pattern, headed=header is not None)
    if header is None and (comment := comments.get(rows[first].line - 1)):
        header = commented_header(comment, separator, pattern)  # as numpy.savetxt writes it
    for row in comments.values():
        if not (header and row.line == header.line):
            skip(row, "a comment")

    body: list[Row] = []
    for row in rows[:first]:
        below = header is not None and row.line > header.line
        if (header and row.line == header.line) or not (row.start or body or below):
            continue
        if not below and (header or is_title(row, pattern)):
            skip(row, "above the table")
        elif is_units(row, pattern):
            skip(row, "units")
        else:
            body.append(row)
    if counted:
        skip(rows[first], "a count")
    body += rows[first + counted : last + 1]
    for row in rows[last + 1 :]:
        remark = pattern.is_prose(row) and not pattern.has_value(row)
        if row.start and (remark or pattern.starts_with_label(row)):
            skip(row, "below the table")
        else:
            body.append(row)
    # Empty rows at the end are padding, but "" in a single column is a missing last point.
    while body and not (body[-1].start or (separator == "\n" and body[-1].cells)):
        body.pop()
    summaries = find_summaries(body, pattern)
    for row in summaries.values():
        skip(row, "a summary")
    body = [row for row in body if row.line not in summaries]
    if not any(row.start for row in body):
        raise ValueError(NO_DATA)
    if header is None:
        notes.add(f"Found no header, so line {body[0].line} is data.")
    return table_of(body, column_names(header, body, separator), separator, request, notes)


def table_of(
    body: list[Row], names: dict[int, str], separator: str, request: Request, notes: Notes
) -> Table:
    """Turn rows into columns."""
    # In a single column, an empty line is the only way to leave a point out.
    if len(names) > 1:
        for row in body:
            if not any(row.cells):
                notes.skip(row.line, "empty")
        body = [row for row in body if any(row.cells)]
    lines = pd.Index([row.line for row in body])

    @functools.cache
    def text(column: int) -> pd.Series:
        return pd.Series([row.cell(column) for row in body], lines, dtype=object)

    def column_kind(column: int) -> Kind:
        some = (row.cell(column) for row in body[:: -sampling_step(len(body), len(names))])
        found = usual_kind(some, request.missing)
        return usual_kind(text(column), request.missing) if found == "missing" else found

    return Table(names, {column: column_kind(column) for column in names}, lines, text, separator)


def is_comment(row: Row) -> bool:
    """Tell whether the row is one cell that starts with a comment mark."""
    return bool(row.cells and not any(row.cells[1:]) and COMMENT.match(row.cells[0]))


def find_header(rows: list[Row], pattern: Pattern, request: Request) -> Row | None:
    """Choose the header among the labelled rows above the data."""
    kinds, left = pattern.kinds, min(pattern.kinds, default=0)
    rows = [row for row in rows if pattern.single or any(row.cells[left + 1 :])]
    rows = [row for row in rows if not all(map(UNITS.fullmatch, row.cells))] or rows
    names = {name for name in request.columns if not name.isdecimal()}
    for row in reversed(rows):
        if names and names <= set(map(folded, row.cells)):
            return row
    # Whole numbers name columns (years, sensors) only if no line is all words.
    worded = [row for row in rows if not pattern.has_value(row)]
    rows = worded or [
        row for row in rows if len(row.cells) > 2 and all(map(str.isdecimal, row.cells[1:]))
    ]

    def filled(row: Row) -> int:
        return sum(bool(row.cell(column)) for column in kinds)

    # With one column of values, a word under a possible header may be a mistyped first value.
    valued = [column for column in kinds if kinds[column] in VALUES]
    if len(valued) == 1 and len(rows) > 1 and rows[-2].line + 1 == rows[-1].line:
        upper, lower = (row.cell(valued[0]) for row in rows[-2:])
        titled = pattern.single and " " in upper and not re.search(r"\b\d", lower)
        if filled(rows[-2]) == len(kinds) and not titled:
            return rows[-2]
    return max(reversed(rows), key=filled, default=None)


def is_set_apart(header: Row, above: list[Row], pattern: Pattern) -> bool:
    """Tell whether a line that could be a header is a sentence or a setting, above a gap."""
    below = [row for row in above if row.line > header.line]
    wordy = ":" in header.text or (pattern.single and len(header.text.split()) > 3)
    gap = bool(below) and not below[0].cells
    return gap and wordy and (pattern.single or pattern.spaced)


def commented_header(comment: Row, separator: str, pattern: Pattern) -> Row | None:
    """Return the comment above the data as a header, if it has a name for each column."""
    text = re.sub(r"^(?:[#/;!]+|%+(?![A-Z]))\s*", "", comment.cells[0])
    mark = (separator or ",") if len(pattern.kinds) > 1 else "\n"
    cells = header_cells(text, mark, len(pattern.kinds))
    named = cells and not has_value(cells) and "```" not in text
    return Row(comment.line, cells) if cells and named else None


def is_title(row: Row, pattern: Pattern) -> bool:
    """Tell whether a row above data that have no header is a title, or a setting and its value."""
    worded = COUNT.fullmatch(row.text) or (pattern.labels(row) and not pattern.has_value(row))
    return bool(row.start and (worded or pattern.is_prose(row) or pattern.starts_with_label(row)))


def is_units(row: Row, pattern: Pattern) -> bool:
    """Tell whether a row between the header and the data continues the header."""
    labels = pattern.labels(row)
    if any(row.cells) and all(map(UNITS.fullmatch, row.cells)):
        return bool(labels) or not pattern.single  # a lone dash is a missing point
    if pattern.single or not labels or pattern.has_value(row):
        return False
    return len(labels) > 1 or bool(UNITS.fullmatch(row.cell(0)))


def is_count(rows: list[Row], following: int, pattern: Pattern, *, headed: bool) -> bool:
    """Tell whether the first row only says how many rows follow."""
    top = rows[0]
    if not (following and re.fullmatch(r"\d{1,9}", top.start)):
        return False
    agrees = int(top.start) in (following, rows[following].line - top.line)
    if any(top.cells[1:]):  # some programs give the number of columns too
        falling = rows[1].start == str(following - 1)
        sized = top.cells[1:] == [str(pattern.width)] and following > 7
        return agrees and sized and not (headed or falling)
    if not pattern.single:
        return agrees or (len(top.cells) == 1 and not headed)
    values = pd.Series([loose_number(row.start) for row in rows[1:1000]])
    apart = not values.min() / 2 <= int(top.start) <= 2 * values.max()
    unlike = all(re.search(r"[.,]", row.start) for row in rows[1:1000] if row.start)
    return agrees and following > 7 and not headed and (apart or unlike)


def column_names(header: Row | None, body: list[Row], separator: str) -> dict[int, str]:
    """Name the columns in use, once every row is known to line up with the header."""
    model = header or next(row for row in body if any(row.cells))
    width = len(model.cells)
    for row in body:
        # Spaces leave no trace of an empty cell, so a short row cannot be lined up.
        if any(row.cells[width:]) or (separator == " " and 0 < len(row.cells) < width):
            raise ValueError(
                f"Line {row.line} has {len(row.cells)} cells but line {model.line} has {width}. "
                "Fill in each cell, and put quotes around those that contain the separator."
            )
    names = header.cells if header else [""] * width
    return {
        column: unicodedata.normalize("NFC", name) or f"column {column + 1}"
        for column, name in enumerate(names)
        if name or any(row.cell(column) for row in body)
    }
