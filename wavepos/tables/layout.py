"""Telling the header and the data from the titles, comments and footers around them."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from wavepos.tables.cells import VALUES, Kind, has_value, kind
from wavepos.tables.rows import COMMENT, Row, split

SUMMARY = re.compile(
    r"(grand |sub)?totals?\b|(summe|gesamt|sum|mean|average|avg|median|min|max|count|std)\W*$", re.I
)
NO_DATA = "The file has no rows of numbers. Give a table with a point on each line."
UNIT = re.compile(r"|-|\(.*\)|\[.*\]")


class Table(NamedTuple):
    """Data rows, with the name and the usual kind of each column in use, by its position."""

    names: dict[int, str]
    kinds: dict[int, Kind]
    rows: list[Row]
    separator: str


def folded(text: str) -> str:
    """Return a form of `text` that ignores letter case, spacing and how accents are stored."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def find_table(
    rows: list[Row], separator: str, wanted: Sequence[str], missing: Sequence[str], notes: list[str]
) -> Table:
    """Find the table. The column names in `wanted` choose among several header lines."""
    comments = {row.line: row for row in rows if is_comment(row)}
    rows = [row for row in rows if row.line not in comments]
    data = [row for row in rows if has_value(row.cells)]
    if not data:
        raise ValueError(NO_DATA)
    kinds = usual_kinds(data, missing)
    words = {folded(value) for value in missing}

    def is_label(cell: str, column: int) -> bool:
        return kinds.get(column) in VALUES and kind(cell) == "text" and folded(cell) not in words

    # Whatever is not plainly a label stays in the data, where a typo is refused by its line.
    labels = [[column for column in kinds if is_label(row.cell(column), column)] for row in rows]
    plain = [i for i, row in enumerate(rows) if not labels[i] and fits(row, kinds)]
    first, last = (plain[0], plain[-1]) if plain else (rows.index(data[0]), len(rows) - 1)
    single = len(kinds) == 1 and all(len(list(filter(None, row.cells))) == 1 for row in data)
    header = find_header([rows[i] for i in range(first) if labels[i]], kinds, single, wanted)
    if header is None and (comment := comments.get(rows[first].line - 1)):
        cells = split(comment.cells[0].lstrip("#/ "), separator[0] if len(kinds) > 1 else "\n")
        if len(cells) == len(kinds) and not has_value(cells) and "```" not in cells[0]:
            header = Row(comments.pop(comment.line).line, cells)  # as numpy.savetxt writes it
    notes.extend(row.skipped("a comment") for row in comments.values())

    body: list[Row] = []
    starts = Counter(row.start for row in rows)
    for index, row in enumerate(rows):
        if row is header or not (row.start or body or (header and row.line > header.line)):
            continue
        remark = not single and len(row.cells) == 1 and not has_value(row.cells)
        title = remark or (labels[index] and not has_value(row.cells))
        if index < first and (row.line < header.line if header else title):
            notes.append(row.skipped("above the table"))
        elif index < first and is_units(row, labels[index], single):
            notes.append(row.skipped("units"))
        elif index > last and row.start and (remark or is_footer(row, labels[index])):
            notes.append(row.skipped("below the table"))
        elif index > first and starts[row.start] == 1 and SUMMARY.match(row.start):
            notes.append(row.skipped("a summary"))
        else:
            body.append(row)
    # Empty rows at the end are padding, but "" in a single column is a missing last point.
    while body and not (body[-1].start or (separator == "\n" and body[-1].cells)):
        body.pop()
    if not body:
        raise ValueError(NO_DATA)
    if header is None:
        notes.append(f"Found no header, so line {body[0].line} is data.")
    names = column_names(header, body, separator)
    kinds = usual_kinds(body, missing)
    return Table(names, {column: kinds.get(column, "missing") for column in names}, body, separator)


def is_comment(row: Row) -> bool:
    """Tell whether the row is one cell that starts with a comment mark."""
    return bool(row.cells and not any(row.cells[1:]) and COMMENT.match(row.cells[0]))


def usual_kinds(rows: list[Row], missing: Sequence[str]) -> dict[int, Kind]:
    """Return the commonest kind of cell in each column that has any."""
    counts: dict[int, Counter[Kind]] = {}
    for row in reversed(rows):  # a tie goes to the rows furthest from the titles
        for column, cell in enumerate(row.cells):
            if (found := kind(cell)) != "missing" and cell not in missing:
                counts.setdefault(column, Counter())[found] += 1
    return {column: counts[column].most_common(1)[0][0] for column in sorted(counts)}


def fits(row: Row, kinds: dict[int, Kind]) -> bool:
    """Tell whether the row has a value of the kind that is usual in its column."""
    return any(usual in VALUES and kind(row.cell(i)) == usual for i, usual in kinds.items())


def find_header(
    rows: list[Row], kinds: dict[int, Kind], single: bool, wanted: Sequence[str]
) -> Row | None:
    """Choose the header among the labelled rows above the data."""
    left = min(kinds, default=0)
    rows = [row for row in rows if single or any(row.cells[left + 1 :])]
    rows = [row for row in rows if not all(map(UNIT.fullmatch, row.cells))] or rows
    names = {folded(name) for name in wanted if not name.isdecimal()}
    for row in reversed(rows):
        if names and names <= set(map(folded, row.cells)):
            return row
    # Whole numbers name columns (years, sensors) only if no line is all words.
    worded = [row for row in rows if not has_value(row.cells)]
    rows = worded or [
        row for row in rows if len(row.cells) > 2 and all(map(str.isdecimal, row.cells[1:]))
    ]

    def filled(row: Row) -> int:
        return sum(bool(row.cell(column)) for column in kinds)

    # With one column of values, a word under a possible header may be a mistyped first value.
    valued = [column for column in kinds if kinds[column] in VALUES]
    if len(valued) == 1 and len(rows) > 1 and rows[-2].line + 1 == rows[-1].line:
        upper, lower = (row.cell(valued[0]) for row in rows[-2:])
        titled = single and " " in upper and not re.search(r"\b\d", lower)
        if filled(rows[-2]) == len(kinds) and not titled:
            return rows[-2]
    return max(reversed(rows), key=filled, default=None)


def is_units(row: Row, labels: list[int], single: bool) -> bool:
    """Tell whether a row between the header and the data continues the header."""
    if any(row.cells) and all(map(UNIT.fullmatch, row.cells)):
        return bool(labels) or not single  # a lone dash is a missing point
    if single or not labels or has_value(row.cells):
        return False
    return len(labels) > 1 or bool(UNIT.fullmatch(row.cell(0)))


def is_footer(row: Row, labels: list[int]) -> bool:
    """Tell whether a row after the data starts with words where a value belongs."""
    mistyped = re.search(r"\d", row.start) and has_value(row.cells[1:])
    return row.cells.index(row.start) in labels and not mistyped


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
