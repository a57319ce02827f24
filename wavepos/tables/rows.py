"""From the bytes of a text file or a workbook to rows of text cells."""

import codecs
import csv
import datetime
import io
import re
import warnings
from collections.abc import Iterator
from typing import NamedTuple

import charset_normalizer
import openpyxl

from wavepos.tables.cells import decimal_marks, has_value

WORKBOOK = "xlsx"  # stands in for the separator
COMMENT = re.compile(r"#(?![,;\t|]|[A-Z/0]+[!?]|N/A)|//|```")


class Row(NamedTuple):
    """The cells that start on one line of the file."""

    line: int
    cells: list[str]

    @property
    def start(self) -> str:
        """The first cell that is not empty."""
        return next(filter(None, self.cells), "")

    def cell(self, column: int) -> str:
        """Return a cell, which is empty beyond the end of the row."""
        return self.cells[column] if column < len(self.cells) else ""

    def skipped(self, reason: str) -> str:
        """Word the note that this row is left out."""
        text = " ".join(filter(None, self.cells))
        return f"Skipped line {self.line} ({reason})" + (f": {text[:60]!r}." if text else ".")


def read_rows(content: bytes, notes: list[str]) -> tuple[list[Row], str]:
    """Return every row and the separator. A comment is a row of one cell."""
    if content.startswith(b"PK\x03\x04"):
        return workbook_rows(content, notes), WORKBOOK
    lines = re.split(r"\r*\n|\r", decode(content, notes))
    if declared := re.fullmatch(r'"?sep=(.)"?\W*', lines[0], re.IGNORECASE):
        lines[0], separator = "", declared[1]
    else:
        separator = find_separator(lines, notes)
    if separator == " ":
        lines = quote_timestamps(lines)
    return list(text_rows(lines, separator, notes)), separator


def decode(content: bytes, notes: list[str]) -> str:
    """Decode by the byte-order mark, as UTF-8, or else in the likeliest code page."""
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return content.decode("utf-32", errors="replace")
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", errors="replace")
    if content.count(0) > len(content) / 4:
        encoding = "utf-16-le" if content[1::2].count(0) > content[::2].count(0) else "utf-16-be"
        text = content.decode(encoding, errors="replace")
    else:
        text = content.decode("utf-8-sig", errors="replace")
        stray = text.count("\ufffd")
        if stray > len(re.findall(r"[^\x00-\x7f\ufffd]", text)):
            content = content.removeprefix(codecs.BOM_UTF8)
            text = content.decode(code_page(content, notes), errors="replace")
        elif stray:
            notes.append(f"Replaced {stray} of the file's bytes, which are not UTF-8.")
    if re.search("[\x00-\x08]", text := re.sub(r"(?<=\w)\x00+(?=\W)", "", text)):
        raise ValueError("The file is neither text nor an xlsx workbook. Save it as CSV or xlsx.")
    return text


def code_page(content: bytes, notes: list[str]) -> str:
    """Guess a legacy code page from the lines that are not ASCII."""
    evidence = b"\n".join(line for line in content.splitlines() if not line.isascii())
    # A few accents fit many code pages, so the commonest wins unless whole words are foreign.
    foreign = re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", evidence)
    common = ["cp1251", "cp1253", "cp932", "gb18030", "cp949", "cp950", "cp1250", "mac_roman"]
    best = charset_normalizer.from_bytes(evidence, cp_isolation=common).best() if foreign else None
    encoding = best.encoding if best else "cp1252"
    notes.append(f"The file is not UTF-8; read it as {encoding}. Save as UTF-8 if names look odd.")
    return encoding


def find_separator(lines: list[str], notes: list[str]) -> str:
    """Return the separator that sets values apart, or a newline for a single column."""
    sample = [line for line in map(str.strip, lines) if line and not COMMENT.match(line)][:1000]
    scores = {
        mark: sum(
            (len(cells) > 1 or mark == "\n") and has_value(cells)
            for cells in (split(line, mark) for line in sample)
        )
        for mark in "\t;|, \n"
    }
    # Commas and spaces also occur inside values, so they give way to the marks before them.
    separator = next((mark for mark in scores if scores[mark] > max(scores.values()) / 2), "\n")
    data = [line for line in sample if has_value(split(line, separator))]
    if separator == "," and only_values(data, " ") > max(only_values(data, ","), len(data) / 2):
        separator = " "  # the commas are decimal marks
    if separator not in ", " or sum(map(bool, map(decimal_marks, data))) < 0.9 * len(data):
        return separator
    # Lines such as 12,5 are one number or two, and only a header can tell.
    header = ["", *sample][sample.index(data[0])]
    if header and len(split(header, separator)) != 2:
        notes.append(f"Read {data[0]!r} as one number, because {header!r} names one column.")
        return "\n"
    if not header or (separator == "," and ", " in header):
        raise ValueError(
            f"{data[0]!r} could be one number or two. "
            f"Start the file with a header line such as 'y' or 'x{separator}y'."
        )
    return separator


def only_values(lines: list[str], separator: str) -> int:
    """Count the lines that split into several cells, none with a word or a stray comma."""
    rows = (split(line, separator) for line in lines if ", " not in line)
    return sum(len(row) > 1 and all(has_value([cell]) for cell in row) for row in rows)


def split(line: str, separator: str) -> list[str]:
    """Split one line into cells. A newline as the separator leaves one cell."""
    delimiter = separator.replace("\n", "\x1f")
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise ValueError(f"Cannot split {line[:30]!r}: {error}. Save the file as CSV.") from None
    return [cell.strip() for cell in cells]


def quote_timestamps(lines: list[str]) -> list[str]:
    """Keep a date and its time in one cell, unless the header has a name for each."""
    quoted = [re.sub(r"(?<!\S)(\d+[-/.]\d+[-/.]\d+ \d+:\S+)", r'"\1"', line) for line in lines]
    first = next((index for index, line in enumerate(lines) if line != quoted[index]), 0)
    names = lines[first - 1].lstrip("#").split() if first else []
    return lines if len(names) == len(lines[first].split()) else quoted


def text_rows(lines: list[str], separator: str, notes: list[str]) -> Iterator[Row]:
    """Split lines into rows, joining those that a quoted cell runs across."""
    numbered = enumerate(lines, start=1)
    for start, line in numbered:
        if not line.strip() or COMMENT.match(line.lstrip(" ")):
            yield Row(start, [line.strip()] if line.strip() else [])
            continue
        end = start
        # A quote is still open if it swallows a separator added at the end.
        while '"' in line and split(line + separator.replace("\n", "\x1f"), separator)[-1]:
            end, following = next(numbered, (0, ""))
            if not end or end > start + 100:
                raise ValueError(f"Line {start} opens a quote that is not closed. Remove it.")
            line += f" {following}"
        if end > start:
            notes.append(f"Lines {start} to {end} are one row, because quotes join them.")
        yield Row(start, split(line.strip() if separator == " " else line, separator))


def workbook_rows(content: bytes, notes: list[str]) -> list[Row]:
    """Read the first visible sheet that holds a value."""
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
            sheets = openpyxl.load_workbook(io.BytesIO(content), data_only=True).worksheets
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
        raise ValueError("The file is not a readable workbook. Save it as xlsx or CSV.") from error
    for sheet in sheets:
        rows = [Row(line, list(map(cell_text, row))) for line, row in enumerate(sheet.values, 1)]
        if sheet.sheet_state == "visible" and any(has_value(row.cells) for row in rows):
            if len(sheets) > 1:
                notes.append(f"Read the sheet {sheet.title!r}, one of {len(sheets)}.")
            return rows
    return []


def cell_text(value: object) -> str:
    """Spell a typed cell so that it has one reading."""
    if isinstance(value, float) and len(decimal_marks(str(value))) > 1:
        return f"{value}0"  # 1.2340 cannot be taken for 1234
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return str(value.date())
    return "" if value is None else " ".join(str(value).split())
