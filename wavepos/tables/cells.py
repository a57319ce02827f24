"""What the text of one cell looks like."""

import re
from typing import Literal

Kind = Literal["missing", "number", "duration", "date", "garbled", "text"]
VALUES = ("number", "duration", "date")

MISSING = {"", "-", "–", "—", ".", "?", "na", "n/a", "#n/a", "<na>", "nan", "nat", "null", "none"}
SYMBOL = re.compile(r"^[$€£¥]\s?|\s?[$€£¥%]$")
# Keyed by the decimal mark. The other mark, a space or an apostrophe may group the digits.
NUMBER = {
    mark: re.compile(
        rf"[-+−]?(?=[{mark}]?\d)(\d*|[1-9]\d{{0,2}}([{other}\s'’]\d{{3}})+)"
        rf"([{mark}]\d*)?([eE][-+]?\d+)?"
    )
    for mark, other in (".,", ",.")
}
DURATION = re.compile(r"(?:(\d+) days?,? )?(?:(\d+):(?=\d\d?:))?(\d+):([0-5]\d(?:[.,]\d+)?)")
MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
DATE = re.compile(
    rf"""( (\d{{4}}|\d\d?) (?P<mark>[-/.]) \d\d? (?P=mark) (\d{{4}}|\d\d?)
         | \d{{4}} ([-/]\d\d? | -?Q[1-4])
         | (\w+,\ )? \d\d? [-\ ] {MONTH} [-\ ] (\d{{4}}|\d\d)
         | (\w+,\ )? {MONTH} [-\ ] (\d\d?,?\ )? \d{{4}} )
        ( ,?[\ T] \d\d?:\d\d (:\d\d([.,]\d+)?)? (\s?[AP]M)?
          (?P<zone> \ ?(Z | UTC | GMT | [-+]\d\d(:?\d\d)?))? )?""",
    re.IGNORECASE | re.VERBOSE,
)
# More like a mistyped value than a name: 12.5x, <3, O.5, inf, #DIV/0!
GARBLED = re.compile(r"\W*\d(?!.*[^\W\d]{3})|.?[.,]\d|[a-z]\d+[.,:]\d|[-+]?inf(inity)?$|#.*[!?]$")


def kind(cell: str) -> Kind:
    """Classify a cell that has no surrounding spaces."""
    if cell.casefold() in MISSING and cell != "Na":  # sodium
        return "missing"
    if decimal_marks(cell):
        return "number"
    if DURATION.fullmatch(cell):
        return "duration"
    if DATE.fullmatch(cell):
        return "date"
    return "garbled" if GARBLED.match(cell.casefold()) else "text"


def decimal_marks(cell: str) -> str:
    """Return the decimal marks under which the cell is a number: none, one or both."""
    bare = SYMBOL.sub("", cell)
    return "".join(mark for mark, pattern in NUMBER.items() if pattern.fullmatch(bare))


def number(cell: str, mark: str) -> float:
    """Convert a cell that is a number under the decimal mark `mark`."""
    return float(re.sub(rf"[^-+\deE{mark}]", "", cell.replace("−", "-")).replace(mark, "."))


def has_value(cells: list[str]) -> bool:
    """Tell whether any cell is a number, a duration or a date."""
    return any(kind(cell) in VALUES for cell in cells)
