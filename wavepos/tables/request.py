"""What the user asks of a file, and what is told back."""

import unicodedata
from dataclasses import dataclass, field

DATE_ORDERS = ("dmy", "mdy", "ymd")


@dataclass(frozen=True)
class Request:
    """The arguments of `read_series` as text, and the column by which `read_groups` splits."""

    y: str | None = None
    x: str | None = None
    where: tuple[tuple[str, str], ...] = ()
    missing: tuple[str, ...] = ()
    decimal: str | None = None
    date_order: str | None = None
    sheet: str | None = None
    by: str | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise ValueError(f"decimal must be '.' or ',', but is {self.decimal!r}.")
        if self.date_order not in (None, *DATE_ORDERS):
            raise ValueError(
                f"date_order must be one of {DATE_ORDERS}, but is {self.date_order!r}."
            )

    @property
    def columns(self) -> set[str]:
        """The columns that are named, folded."""
        return {folded(name) for name in (self.y, self.x, self.by, *dict(self.where)) if name}


@dataclass
class Notes:
    """What was chosen, converted and skipped on the way, and the unit of each column by name."""

    remarks: list[str] = field(default_factory=list)
    skipped: list[tuple[int, str, str]] = field(default_factory=list)
    units: dict[str, str] = field(default_factory=dict)

    def add(self, remark: str) -> None:
        """Record a choice or a conversion."""
        self.remarks.append(remark)

    def skip(self, line: int, reason: str, text: str = "") -> None:
        """Record a line that is left out."""
        self.skipped.append((line, reason, text))

    def lines(self) -> list[str]:
        """Return the remarks, and one note for all the skipped lines."""
        reasons: dict[str, list[tuple[int, str]]] = {}
        for line, reason, text in sorted(self.skipped):
            reasons.setdefault(reason, []).append((line, text))
        parts = []
        for reason, found in reasons.items():
            (line, text), others = found[0], len(found) - 1
            parts.append(
                f"line {line}{f' and {others:,} more' * bool(others)} ({reason})"
                + f": {text[:40]!r}" * bool(text)
            )
        return self.remarks + [f"Skipped {'; '.join(parts)}."] * bool(parts)


def folded(text: str) -> str:
    """Return a form of `text` that ignores letter case, spacing and how accents are stored."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())
