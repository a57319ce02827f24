"""From a path to bytes and text, within the limits."""

import gzip
import io
import re
import sys
import zlib
from contextlib import nullcontext
from os import PathLike
from pathlib import Path

import numpy as np

from wavepos.tables.table import Notes

MOST_BYTES, MOST_ROWS, MOST_CELLS = 2**28, 4_000_000, 40_000_000
#: The bytes by which a format is recognised, which are also the most that a line may have.
OPENING = 2**17
WIDE = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")
OTHER_FORMATS = {
    rb"\xd0\xcf\x11\xe0": "an xls or encrypted workbook",
    rb"PK\x03\x04.{26}mimetype": "an OpenDocument (ods) file",
    rb"BZh[1-9]1AY|\xfd7zXZ|\x28\xb5\x2f\xfd": "compressed with bzip2, xz or zstd",
    rb"7z\xbc\xaf|Rar!\x1a|.{257}ustar|SQLite format": "a 7z, rar or tar archive or a database",
    rb"\x89HDF|CDF[\x01\x02\x05]|SIMPLE  =|MATLAB \d\.\d MAT": "HDF5, netCDF, FITS or MATLAB",
    rb"\x93NUMPY|\x80[\x02-\x05]|ARROW1|FEA1|RD[XA]\d\n": "a NumPy, pickle, Feather or R file",
    rb"%PDF-|\{\\rtf|\xff\xd8\xff": "a PDF, RTF or JPEG file",
    rb"\x89PNG": "a PNG image",
    rb"(?i:(\xef\xbb\xbf)?\s*<(\?xml|!doctype|html|table))": "HTML or XML",
}
UNSUPPORTED = "The file is {}, which is not read. Give the table as CSV, JSON, xlsx or Parquet."


class Refusal(ValueError):
    """An error of ours, as against one that a library raises."""


def check_size(*, size: int = 0, rows: int = 0, cells: int = 0) -> None:
    """Refuse a file that is past a limit."""
    limits = (MOST_ROWS, "rows"), (MOST_BYTES, "bytes when unzipped"), (MOST_CELLS, "cells")
    for found, (limit, words) in zip((rows, size, cells), limits, strict=True):
        if found > limit:
            raise Refusal(f"The file has more than {limit:,} {words}, the limit. Split it.")


def read_bytes(path: str | PathLike[str]) -> bytes:
    """Read a file or standard input, and unzip it."""
    try:
        piped = path == "-"
        with nullcontext(sys.stdin.buffer) if piped else Path(path).expanduser().open("rb") as file:
            content = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise type(error)(f"Cannot read {str(path)!r}: {error.strerror}. Check the path.") from None
    if content.startswith(b"\x1f\x8b") and len(content) <= MOST_BYTES:
        try:
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(MOST_BYTES + 1)
        except (OSError, EOFError, zlib.error):
            raise ValueError("The gzip file is damaged or cut short. Copy it again.") from None
    for pattern, name in OTHER_FORMATS.items():
        if re.match(pattern, content[:OPENING], re.DOTALL):
            raise ValueError(UNSUPPORTED.format(name))
    check_size(size=len(content))
    return content


def as_utf8(content: bytes, notes: Notes) -> bytes:
    """Return the text as UTF-8, with LF or CRLF after each line. Plain text is not copied."""
    if (nulls := b"\x00" in content) or not content.isascii():
        # Files that were joined end to end have a byte-order mark each.
        text = characters(content, notes).replace("\ufeff", "")
        text = re.sub(r"(?<=\w)\x00+(?=\W)", "", text) if nulls else text
        content = text.encode(errors="replace")
    if (nulls and b"\x00" in content) or re.search(rb"[\x01-\x08]", content[:OPENING]):
        raise ValueError(UNSUPPORTED.format("neither text nor a known format"))
    codes = np.frombuffer(content, np.uint8)
    if b"\r" in content and ((codes[:-1] == ord("\r")) & (codes[1:] != ord("\n"))).any():
        return b"\n".join(content.replace(b"\r\r\n", b"\n").splitlines())
    return content


def characters(content: bytes, notes: Notes) -> str:
    """Decode by the byte-order mark, as UTF-8, or else in the likeliest code page."""
    head = content[:OPENING]
    wide = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    marked = [name for name in WIDE if head.startswith("\ufeff".encode(name))]
    if encodings := marked or [wide] * (head.count(0) > len(head) / 4):
        return content.decode(encodings[0], errors="replace")
    text = content.decode("utf-8-sig", errors="replace")
    if stray := text.count("\ufffd"):
        if 2 * stray > len(text) - len(text.encode("ascii", errors="ignore")):
            return in_code_page(content.removeprefix(b"\xef\xbb\xbf"), notes)
        notes.append(f"Replaced {stray} of the file's bytes, which are not UTF-8.")
    return text


def in_code_page(content: bytes, notes: Notes) -> str:
    """Decode in the legacy code page that suits the lines that are not ASCII."""
    import charset_normalizer

    evidence = b"\n".join(line for line in content[: 2**20].splitlines() if not line.isascii())
    # A few accents fit many code pages, so the commonest wins unless whole words are foreign.
    foreign = re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", evidence)
    common = ["cp1251", "cp1253", "cp932", "gb18030", "cp949", "cp950", "cp1250", "mac_roman"]
    best = charset_normalizer.from_bytes(evidence, cp_isolation=common).best() if foreign else None
    encoding = best.encoding if best else "cp1252"
    notes.append(f"The file is not UTF-8; read it as {encoding}. Save as UTF-8 if names look odd.")
    return content.decode(encoding, errors="replace")
