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

MOST_BYTES, MOST_ROWS, MOST_CELLS = 2**28, 4_000_000, 40_000_000
#: The bytes by which a format is recognised, which are also the most that a line may have.
OPENING = 2**17

OTHER_FORMATS = {
    rb"\xd0\xcf\x11\xe0": "an xls or encrypted workbook",
    rb"PK\x03\x04.{26}mimetype": "an OpenDocument (ods) file",
    rb"BZh[1-9]1AY|\xfd7zXZ|\x28\xb5\x2f\xfd": "compressed with bzip2, xz or zstd",
    rb"7z\xbc\xaf|Rar!\x1a|.{257}ustar": "a 7z, rar or tar archive",
    rb"\x89HDF|CDF[\x01\x02\x05]|SIMPLE  =": "HDF5, netCDF or FITS",
    rb"\x93NUMPY|\x80[\x02-\x05]|ARROW1|FEA1": "a NumPy, pickle or Feather file",
    rb"MATLAB \d\.\d MAT|RD[XA]\d\n|SQLite format": "a MATLAB, R or SQLite file",
    rb"%PDF-|\{\\rtf|\x89PNG|\xff\xd8\xff": "a PDF, rich text or an image",
    rb"(?i:(\xef\xbb\xbf)?\s*<(\?xml|!doctype|html|table))": "HTML or XML",
    rb"##TITLE.*##(XYDATA= ?\(X\+\+|[XY]FACTOR=[ \t]*+(?!1\.?0*([Ee][-+]?0+)?\s))": (
        "JCAMP-DX with packed or scaled values"
    ),
}
UNSUPPORTED = (
    "The file is {}, which is not read. Give the table as CSV or other text (plain or gzipped), "
    "JSON, xlsx or Parquet."
)


class Refusal(ValueError):
    """An error of ours, as against one that a library raises."""


def check_size(*, size: int = 0, rows: int = 0, cells: int = 0) -> None:
    """Refuse a file that is past a limit."""
    for found, limit, words in (
        (rows, MOST_ROWS, f"{MOST_ROWS:,} rows"),
        (size, MOST_BYTES, f"{MOST_BYTES // 2**20} MiB when unzipped"),
        (cells, MOST_CELLS, f"{MOST_CELLS:,} cells"),
    ):
        if found > limit:
            raise Refusal(f"The file has more than {words}, which is the limit. Split it.")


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
    if not content.isascii() or b"\x00" in content:
        # Files that were joined end to end have a byte-order mark each.
        text = characters(content, notes).replace("\ufeff", "")
        text = re.sub(r"(?<=\w)\x00+(?=\W)", "", text) if "\x00" in text else text
        content = text.encode(errors="replace")
    if b"\x00" in content or re.search(rb"[\x01-\x08]", content[:OPENING]):
        raise ValueError(UNSUPPORTED.format("neither text nor a known format"))
    codes = np.frombuffer(content, np.uint8)
    if b"\r" in content and ((codes[:-1] == ord("\r")) & (codes[1:] != ord("\n"))).any():
        return b"\n".join(content.replace(b"\r\r\n", b"\n").splitlines())
    return content


def line_bounds(content: bytes) -> tuple[np.ndarray, np.ndarray]:
    """Return the offsets at which each line starts and stops, by its number from 1."""
    ends = np.frombuffer(content, np.uint8) == ord("\n")
    check_size(rows=int(np.count_nonzero(ends)) - 1)  # less a header
    bounds = np.concatenate([[0, 0], np.flatnonzero(ends) + 1, [len(content)]])
    if (long := np.diff(bounds) > OPENING + 1).any():
        raise ValueError(f"Line {long.argmax()} is longer than {OPENING:,} bytes. Split it.")
    return bounds[:-1], bounds[1:]


def characters(content: bytes, notes: Notes) -> str:
    """Decode by the byte-order mark, as UTF-8, or else in the likeliest code page."""
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return content.decode("utf-32", errors="replace")
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", errors="replace")
    if (head := content[:OPENING]).count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
        return content.decode(encoding, errors="replace")
    text = content.decode("utf-8-sig", errors="replace")
    if stray := text.count("\ufffd"):
        if 2 * stray > len(text) - len(text.encode("ascii", errors="ignore")):
            content = content.removeprefix(codecs.BOM_UTF8)
            return content.decode(code_page(content, notes), errors="replace")
        notes.append(f"Replaced {stray} of the file's bytes, which are not UTF-8.")
    return text


def code_page(content: bytes, notes: Notes) -> str:
    """Guess a legacy code page from the lines that are not ASCII."""
    import charset_normalizer

    evidence = b"\n".join(line for line in content[: 2**20].splitlines() if not line.isascii())
    # A few accents fit many code pages, so the commonest wins unless whole words are foreign.
    foreign = re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", evidence)
    common = ["cp1251", "cp1253", "cp932", "gb18030", "cp949", "cp950", "cp1250", "mac_roman"]
    best = charset_normalizer.from_bytes(evidence, cp_isolation=common).best() if foreign else None
    encoding = best.encoding if best else "cp1252"
    notes.append(f"The file is not UTF-8; read it as {encoding}. Save as UTF-8 if names look odd.")
    return encoding
