"""What the text of one cell looks like."""

import functools
import re
from collections import Counter
from collections.abc import Callable, Iterable
from typing import Literal

import pandas as pd

Kind = Literal["missing", "number", "quantity", "duration", "date", "garbled", "text"]
VALUES, LABELS = ("number", "quantity", "duration", "date"), ("garbled", "text")

MISSING = {"", *"-–—.?", "na", "n/a", "#n/a", "<na>", "nan", "-nan", "nat", "null", "none"}
SYMBOL = re.compile(r"^[$€£¥]\s?|\s?[$€£¥%]$")
UNIT_NAME = r"(?:[^\W\d_]|[°‰/])(?:[^\W\d_]|[°/·]|\^?[-⁻][1-3]|\^[1-3]){0,11}"
UNIT = re.compile(rf"(?<=\d)\s?({UNIT_NAME})$")
# Keyed by the decimal mark. The other mark, a space or an apostrophe may group the digits.
NUMBER = {
    mark: re.compile(
        rf"[-+−]?(?=[{mark}]?\d)(\d*|[1-9]\d{{0,2}}([{other}\s'’]\d{{3}})+(?![eE]))"
        rf"([{mark}]\d*)?([eE][-+]?\d+)?"
    )
    for mark, other in (".,", ",.")
}
PLAIN_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]*)?([eE][-+]?[0-9]+)?")
DURATION = re.compile(
    r"(?:(\d+) days?,? )?(?:(\d+):(?=\d\d?:))?(\d+):(\d\d(?:[.,]\d+)?)(?:\s?([AaPp])\.?[Mm]\.?)?"
    r"(?: ?(Z|UTC|[A-Z]{2,4}T|[-+]\d\d:?\d\d))?"
)
MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
OFFSET = r"[-+]\d\d(?::?\d\d)?"
ZONE_NAME = r"(?-i:(?![AP]M)[A-Z]{2,5}|[A-Z][a-z]+(?:/[A-Z][-\w]+)+)"
DATE = re.compile(
    rf"""(?P<day> (?:\d{{4}}|\d\d?) (?P<mark>[-/.]) \d\d? (?P=mark) (?:\d{{4}}|\d\d?)
         | \d{{4}} (?:[-/]\d\d? | -?Q[1-4] | \d{{4}}(?=[\sT]\d\d:|T\d))
         | (?:[a-z]+,?\s)? \d\d? [-/\s] {MONTH} [-/\s] (?:\d{{4}}|\d\d)
         | (?:[a-z]+,?\s)? {MONTH} [-\s] (?:\d\d?,?\s)? \d{{4}}
         | [a-z]+\s{MONTH}\s+\d\d? (?=\s\d\d:.*\s\d{{4}}$) )
        (?: (?:,?\s|[T:])
            (?P<time> (?:\d\d?:\d\d (?::\d\d(?:[.,]\d+)?)? | (?<=T)\d{{4}}(?:\d\d)?) (?:\s?[AP]M)? )
            (?: \s?(?P<offset> (?:UTC|GMT)[-+]\d\d?(?::?\d\d)? | Z | UTC | GMT | {OFFSET}) )?
            (?: \s?[(\[]? (?P<zone>{ZONE_NAME} | [a-z]{{2,3}}t | (?:[a-z]+\s){{1,4}}Time) [)\]]? )?
            (?: \s(?P<year>\d{{4}}) )? )? $""",
    re.IGNORECASE | re.VERBOSE,
)
CLOCK = (
    r"\d+:\d[^\s\"]*(?: [AaPp][Mm]\b)?"
    rf"(?: (?:[-+]\d\d:?\d\d|(?=\w*T\b|UTC|\w+/){ZONE_NAME})(?!\S))?"
)
DAY, AMOUNT = r"(?:\d+[-/.]\d+[-/.]\d+ )?", r"[-+−]?[\d.,]+ "
MEASURE = rf"{AMOUNT}(?:[nuµμm]?s(?:ec)?|min|h|[nuµμmck]?m|[kMG]?Hz|dBm?|°[CF]|%)"
#: What a space does not divide: as a rule, where a date has its own column, and with any unit.
PHRASES = f"{DAY}{CLOCK}|{MEASURE}", f"{CLOCK}|{MEASURE}", f"{DAY}{CLOCK}|{AMOUNT}{UNIT_NAME}"
# More like a mistyped value than a name: 12.5x, <3, O.5, inf, #DIV/0!
GARBLED = re.compile(r"\W*\d(?!.*[^\W\d]{3})|.?[.,]\d|[a-z]\d+[.,:]\d|[-+]?inf(inity)?$|#.*[!?]$")
_ONES = str.maketrans("023456789", "111111111")


def shape(cell: str) -> str:
    """Make the digits alike, since a long column has few shapes and each is examined once."""
    masked = cell.translate(_ONES)
    # Thousands never start with a zero.
    return masked.replace("1", "0", 1) if cell.lstrip("-+−$€£¥ ")[:1] == "0" else masked


def by_shape(cells: pd.Series, *tests: Callable[[str], object]) -> list[pd.Series]:
    """Apply to each cell some functions that do not depend on its digits."""
    codes, shapes = pd.factorize(cells.map(shape))
    return [pd.Series(list(map(test, shapes))).take(codes).set_axis(cells.index) for test in tests]


def kind(cell: str) -> Kind:
    """Classify a cell that has no surrounding spaces."""
    return _kind(shape(cell))


@functools.lru_cache(maxsize=4096)
def _kind(cell: str) -> Kind:
    if cell.casefold() in MISSING and cell != "Na":  # sodium
        return "missing"
    if DURATION.fullmatch(cell):
        return "duration"
    if (date := DATE.fullmatch(cell)) and not (date["year"] and date["mark"]):
        return "date"
    if decimal_marks(cell):
        return "quantity" if UNIT.search(cell) else "number"
    return "garbled" if GARBLED.match(cell.casefold()) else "text"


def usual_kind(cells: Iterable[str], missing: tuple[str, ...]) -> Kind:
    """Return the commonest kind of the cells that are not missing; in a tie, the first."""
    counts = Counter(kind(cell) for cell in cells if cell not in missing)
    del counts["missing"]
    return counts.most_common(1)[0][0] if counts else "missing"


def unit(cell: str) -> str:
    """Return the currency sign, per cent sign or unit of a number."""
    return "".join(SYMBOL.findall(cell) + UNIT.findall(cell)).strip()


def decimal_marks(cell: str) -> str:
    """Return the decimal marks under which the cell is a number: none, one or both."""
    bare = SYMBOL.sub("", UNIT.sub("", cell))
    return "".join(mark for mark, pattern in NUMBER.items() if pattern.fullmatch(bare))


def number(cell: str, mark: str) -> float:
    """Convert a cell that is a number under the decimal mark `mark`."""
    if mark == "." and PLAIN_NUMBER.fullmatch(cell):
        return float(cell)
    bare = UNIT.sub("", cell).replace("−", "-")
    return float(re.sub(rf"[^-+\deE{mark}]", "", bare).replace(mark, "."))


def loose_number(cell: str) -> float:
    """Convert one cell with no regard to its column: a number, minutes, or else NaN."""
    if found := DURATION.fullmatch(cell):
        return 60 * int(found[2] or 0) + int(found[3]) + float(found[4].replace(",", ".")) / 60
    marks = decimal_marks(cell)
    return number(cell, marks[0]) if marks else float("nan")


def has_value(cells: list[str]) -> bool:
    """Tell whether any cell is a number, a duration or a date."""
    return any(kind(cell) in VALUES for cell in cells)
