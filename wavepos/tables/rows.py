"""From lines of text to rows of cells."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator

from wavepos.tables.cells import (
    UNIT_NAME,
    ZONE_NAME,
    has_value,
)
from wavepos.tables.request import Notes
from wavepos.tables.table import Row

COMMENT = re.compile(r"#(?![,;\t|]|[A-Z/0]+[!?]|N/A)|[%!](?![,;|])|;|//|```")
# What a space does not divide, from the surest to the least.
CLOCK = (
    r"\d+:\d[^\s\"]*(?: [AaPp][Mm]\b)?"
    rf"(?: (?:[-+]\d\d:?\d\d|(?=\w*T\b|UTC|\w+/){ZONE_NAME})(?!\S))?"
)
TIMESTAMP = rf"(?:\d+[-/.]\d+[-/.]\d+ )?{CLOCK}"
COMMON_UNIT = r"[-+−]?[\d.,]+ (?:[nuµμm]?s(?:ec)?|min|h|[nuµμmck]?m|[kMG]?Hz|dBm?|°[CF]|%)"
ANY_UNIT = rf"[-+−]?[\d.,]+ {UNIT_NAME}"


def is_comment(line: str, separator: str) -> bool:
    """Tell whether a line is a comment, and not a row whose first cell is empty."""
    if line.startswith(";") and separator == ";":
        return bool(re.fullmatch(r"; +[^\W\d][^;]*", line))
    return bool(COMMENT.match(line))


def split(line: str, separator: str) -> list[str]:
    """Split one line into cells. A newline as the separator leaves one cell."""
    if separator == " ":
        line = line.replace("\t", " ").strip()
    if '"' in line:
        delimiter = separator.replace("\n", "\x1f")
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise ValueError(f"Cannot split {line[:30]!r}: {error}. Check its quotes.") from None
    else:
        cells = list(filter(None, line.split(" "))) if separator == " " else line.split(separator)
    return [cell.strip() for cell in cells]


def find_quoting(lines: list[str]) -> Callable[[str], str] | None:
    """Return what keeps a timestamp or a quantity in one cell, unless each part has a name."""

    def quoting(pattern: str) -> Callable[[str], str]:
        compiled = re.compile(rf'"[^"]*"|(?<!\S)({pattern})(?!\S)')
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


def text_rows(
    numbered: Iterable[tuple[int, str]],
    separator: str,
    quoting: Callable[[str], str] | None,
    notes: Notes,
) -> Iterator[Row]:
    """Split lines into rows, joining those that a quoted cell runs across."""
    lines, joined = iter(numbered), False
    probe = separator.replace("\n", "\x1f") + "x"
    for start, line in lines:
        if not line.strip() or is_comment(line.lstrip(" "), separator):
            yield Row(start, [line.strip()] if line.strip() else [], line)
            continue
        end = start
        # A quote is still open if it swallows a cell added at the end.
        while '"' in line and split(line + probe, separator)[-1] != "x":
            end, following = next(lines, (0, ""))
            if not end or end > start + 100:
                raise ValueError(f"Line {start} opens a quote that is not closed. Remove it.")
            line += f" {following}"
        if end > start and not joined:
            notes.add(f"Lines {start} to {end} are one row, because quotes join them.")
            joined = True
        yield Row(start, split(quoting(line) if quoting else line, separator), line)


def header_cells(text: str, separator: str, width: int) -> list[str] | None:
    """Split a header into `width` names, which between spaces may be of several words."""
    options = [split(text, separator)]
    if separator == " ":
        breaks = (r"\s{2,}|\t", r"\s*[,;]\s*", r"\s+(?![(\[/])(?<!/ )", r"(?<=[)\]])\s+")
        options += [re.split(pattern, text.strip()) for pattern in breaks]
        # A unit in brackets is no column of its own.
        options.sort(key=lambda names: any(name.startswith(("(", "[")) for name in names))
    return next((names for names in options if len(names) == width), None)
