"""From a path to bytes and text, within the limits."""

import codecs
import gzip
import io
import re
import sys
import zlib
from os import PathLike
from pathlib import Path

import numpy as np

from wavepos.tables.request import Notes

MOST_BYTES = 2**28
MOST_ROWS = 4_000_000
MOST_CELLS = 40_000_000
LONGEST_LINE = 2**17

WORKBOOK, PARQUET = b"PK\x03\x04", b"PAR1"
OTHER_FORMATS = {
    rb"\xd0\xcf\x11\xe0": "an xls or encrypted workbook",
    rb"PK\x03\x04.{26}mimetype": "an OpenDocument (ods) file",
    rb"BZh[1-9]1AY": "compressed with bzip2",
    rb"\xfd7zXZ": "compressed with xz",
    rb"\x28\xb5\x2f\xfd": "compressed with zstd",
    rb"7z\xbc\xaf": "a 7z archive",
    rb"Rar!\x1a": "a rar archive",
    rb".{257}ustar": "a tar archive",
    rb"\x89HDF|CDF[\x01\x02\x05]": "HDF5 or netCDF",
    rb"\x93NUMPY": "a NumPy array",
    rb"\x80[\x02-\x05]": "a pickle",
    rb"ARROW1|FEA1": "Feather (Arrow)",
    rb"SQLite format": "an SQLite database",
    rb"MATLAB \d\.\d MAT": "a MATLAB file",
    rb"RD[XA]\d\n|X\n\x00\x00": "R data",
    rb"SIMPLE  =": "FITS",
    rb"\xd4\xc3\xb2\xa1|\n\r\r\n.{4}\x4d\x3c": "a packet capture",
    rb"%PDF-": "a PDF",
    rb"\{\\rtf": "rich text (RTF)",
    rb"\x89PNG": "a PNG image",
    rb"\xff\xd8\xff": "a JPEG image",
    rb"(?i:(\xef\xbb\xbf)?\s*<(\?xml|!doctype|html|table))": "HTML or XML",
    rb"##TITLE=.*##XYDATA= ?\(X\+\+": "JCAMP-DX with several values to a line",
    # JSON Lines closes its first record on the line that opens it.
    rb'(\xef\xbb\xbf)?\s*(\[\s*[\[{]|[\[{][ \t]*\r?\n|(\{"|\[[-\d.]+, ?\d)[^\r\n]*\s*\Z)': (
        "one JSON document, not JSON Lines"
    ),
}


def unsupported(name: str) -> ValueError:
    """Return the error for a format that is not read."""
    return ValueError(
        f"The file is {name}, which is not read. Give the table as CSV or other text (plain or "
        "gzipped), JSON Lines, xlsx or Parquet."
    )


def check_size(*, size: int = 0, rows: int = 0, cells: int = 0) -> None:
    """Refuse a file that is past a limit."""
    for found, limit, words in (
        (rows, MOST_ROWS, f"{MOST_ROWS:,} rows"),
        (size, MOST_BYTES, f"{MOST_BYTES // 2**20} MiB when unzipped"),
        (cells, MOST_CELLS, f"{MOST_CELLS:,} cells"),
    ):
        if found > limit:
            raise ValueError(
                f"The file has more than {words}, which is the limit. "
                "Split it, or keep only the rows and columns that you need."
            )


def read_bytes(path: str | PathLike[str]) -> bytes:
    """Read a file or standard input, and unzip it."""
    try:
        if path == "-":
            content = sys.stdin.buffer.read(MOST_BYTES + 1)
        else:
            with Path(path).expanduser().open("rb") as file:
                content = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise type(error)(f"Cannot read {str(path)!r}: {error.strerror}. Check the path.") from None
    if content.startswith(b"\x1f\x8b"):
        check_size(size=len(content))
        try:
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(MOST_BYTES + 1)
        except (OSError, EOFError, zlib.error):
            raise ValueError("The gzip file is damaged or cut short. Copy it again.") from None
    for pattern, name in OTHER_FORMATS.items():
        if re.match(pattern, content[:LONGEST_LINE], re.DOTALL):
            raise unsupported(name)
    if not content.startswith((WORKBOOK, PARQUET)):
        check_lines(content)
    check_size(size=len(content))
    return content


def check_lines(content: bytes) -> None:
    """Refuse text with too long a line or too many, before anything is spent on it."""
    end = b"\n" if b"\n" in content[: LONGEST_LINE + 1] else b"\r"
    start = 0
    while len(content) - start > LONGEST_LINE:
        last = content.rfind(end, start, start + LONGEST_LINE + 1)
        if last < 0:
            raise ValueError(
                f"Line {content.count(end, 0, start) + 1} is longer than {LONGEST_LINE:,} bytes, "
                "which is the limit. Give a table with a point on each line."
            )
        start = last + 1
    check_size(rows=count_byte(content, end) - 1)  # less a header


def count_byte(content: bytes, byte: bytes) -> int:
    """Count one byte, several times faster than ``bytes.count`` does."""
    codes = np.frombuffer(content, np.uint8)
    blocks = (codes[start : start + 2**20] for start in range(0, codes.size, 2**20))
    return sum(int(np.count_nonzero(block == byte[0])) for block in blocks)


def as_utf8(content: bytes, notes: Notes) -> bytes:
    """Return the text as UTF-8, with LF or CRLF after each line. Plain text is not copied."""
    if not content.isascii() or b"\x00" in content:
        text = characters(content, notes)
        if "\x00" in text:
            text = re.sub(r"(?<=\w)\x00+(?=\W)", "", text)
        content = text.encode(errors="replace")
    head = content[:LONGEST_LINE]
    if b"\x00" in content or re.search(rb"[\x01-\x08]", head):
        raise unsupported("neither text nor a known format")
    if b"\r" in content and (
        re.search(rb"\r[^\n]", head) or count_byte(content, b"\r") != count_byte(content, b"\n")
    ):
        content = content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        check_lines(content)
    return content


def lines_of(content: bytes) -> list[str]:
    """Split what `as_utf8` returns into lines."""
    return content.decode(errors="replace").replace("\r\n", "\n").split("\n")


def characters(content: bytes, notes: Notes) -> str:
    """Decode by the byte-order mark, as UTF-8, or else in the likeliest code page."""
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return content.decode("utf-32", errors="replace")
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", errors="replace")
    head = content[:LONGEST_LINE]
    if head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
        return content.decode(encoding, errors="replace")
    text = content.decode("utf-8-sig", errors="replace")
    if stray := text.count("\ufffd"):
        if 2 * stray > len(text) - len(text.encode("ascii", errors="ignore")):
            content = content.removeprefix(codecs.BOM_UTF8)
            return content.decode(code_page(content, notes), errors="replace")
        notes.add(f"Replaced {stray} of the file's bytes, which are not UTF-8.")
    return text


def code_page(content: bytes, notes: Notes) -> str:
    """Guess a legacy code page from the lines that are not ASCII."""
    import charset_normalizer

    lines = content[: 8 * LONGEST_LINE].splitlines()
    evidence = b"\n".join(line for line in lines if not line.isascii())
    # A few accents fit many code pages, so the commonest wins unless whole words are foreign.
    foreign = re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", evidence)
    common = ["cp1251", "cp1253", "cp932", "gb18030", "cp949", "cp950", "cp1250", "mac_roman"]
    best = charset_normalizer.from_bytes(evidence, cp_isolation=common).best() if foreign else None
    encoding = best.encoding if best else "cp1252"
    notes.add(f"The file is not UTF-8; read it as {encoding}. Save as UTF-8 if names look odd.")
    return encoding
