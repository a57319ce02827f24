"""From a line of text to a row of cells."""

import csv
import re
from bisect import bisect
from collections.abc import Callable
from itertools import groupby
from typing import NamedTuple

from wavepos.tables.cells import UNIT_NAME, ZONE_NAME, has_value

COMMENT = re.compile(r"#(?![,;\t|]|[A-Z/0]+[!?]|N/A)|[%!](?![,;|])|;|//|```")
# What a space does not divide, from the surest to the least.
CLOCK = (
    r"\d+:\d[^\s\"]*(?: [AaPp][Mm]\b)?"
    rf"(?: (?:[-+]\d\d:?\d\d|(?=\w*T\b|UTC|\w+/){ZONE_NAME})(?!\S))?"
)
TIMESTAMP = rf"(?:\d+[-/.]\d+[-/.]\d+ )?{CLOCK}"
COMMON_UNIT = r"[-+−]?[\d.,]+ (?:[nuµμm]?s(?:ec)?|min|h|[nuµμmck]?m|[kMG]?Hz|dBm?|°[CF]|%)"
ANY_UNIT = rf"[-+−]?[\d.,]+ {UNIT_NAME}"


class Row(NamedTuple):
    """The cells that start on one line of the file."""

    line: int
    cells: list[str]
    text: str = ""

    @property
    def start(self) -> str:
        """The first cell that is not empty."""
        return next(filter(None, self.cells), "")

    @property
    def is_comment(self) -> bool:
        """Whether the row is one cell that starts with a comment mark."""
        return bool(self.cells and not any(self.cells[1:]) and COMMENT.match(self.cells[0]))

    def cell(self, column: int) -> str:
        """Return a cell, which is empty beyond the end of the row."""
        return self.cells[column] if column < len(self.cells) else ""


def is_comment(line: str, separator: str) -> bool:
    """Tell whether a line is a comment, and not a row whose first cell is empty."""
    if (line := line.lstrip(" ")).startswith(";") and separator == ";":
        return bool(re.fullmatch(r"; +[^\W\d][^;]*", line))
    return bool(COMMENT.match(line))


def split(line: str, separator: str) -> list[str]:
    """Split one line into cells, as pandas will. A newline as the separator leaves one cell."""
    if separator == " ":
        line = line.replace("\t", " ").strip()
    delimiter = separator.replace("\n", "\x1f")
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise ValueError(f"Cannot split {line[:30]!r}: {error}. Check its quotes.") from None
    return [cell.strip() for cell in cells]


def find_quoting(lines: list[str]) -> Callable[[str], str] | None:
    """Return what keeps a timestamp or a quantity in one cell, unless each part has a name."""

    def quoting(pattern: str) -> Callable[[str], str]:
        compiled = re.compile(rf'"[^"\n]*"|(?<!\S)({pattern})(?!\S)')
        return lambda line: compiled.sub(lambda found: f'"{found[0].strip(chr(34))}"', line)

    usual, eager = (quoting(f"{TIMESTAMP}|{units}") for units in (COMMON_UNIT, ANY_UNIT))
    data = [line for line in lines if has_value(split(line, " ")) and not is_comment(line, " ")]
    if not data or split(eager(typical := data[len(data) // 2]), " ") == split(typical, " "):
        return None
    first = next(line for line in data if len(split(line, " ")) == len(split(typical, " ")))
    above = [line for line in lines[: lines.index(first)] if line.strip()] or [""]
    names = re.sub(r"\s[(\[].*?[)\]]", "", above[-1].lstrip("#%!;")).split()
    options = (str, usual, quoting(f"{CLOCK}|{COMMON_UNIT}"), eager)
    return next((each for each in options if len(split(each(typical), " ")) == len(names)), usual)


def spaced_names(header: str, row: Row) -> list[str]:
    """Split a header into a name for each cell of `row`, or none. A name may be several words."""
    breaks = (r"\s{2,}|\t", r"\s*[,;]\s*", r"\s+(?![(\[/])(?<!/ )", r"(?<=[)\]])\s+")
    options = [split(header, " "), *(re.split(pattern, header.strip()) for pattern in breaks)]
    # A unit in brackets is no column of its own.
    options.sort(key=lambda names: any(name.startswith(("(", "[")) for name in names))
    cells = re.search(r"\s+".join(f"({re.escape(cell)})" for cell in row.cells), row.text)
    if cells and "  " in row.text and "  " in header:
        # In columns of fixed width, a word belongs to the last cell that starts before its end.
        starts = [0, *(cells.start(group) for group in range(2, len(row.cells) + 1))]
        words = groupby(re.finditer(r"\S+", header), lambda word: bisect(starts, word.end() - 1))
        options.append([" ".join(word[0] for word in name) for _, name in words])
    return next((names for names in options if len(names) == len(row.cells)), [])
