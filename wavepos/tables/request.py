"""What the user asks of a file, and what is told back."""

import unicodedata
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

#: What was chosen, converted and skipped on the way.
Notes = list[str]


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
        for name, choices in (("decimal", (".", ",")), ("date_order", ("dmy", "mdy", "ymd"))):
            if (value := getattr(self, name)) not in (None, *choices):
                raise ValueError(f"{name} must be one of {choices}, but is {value!r}.")

    @property
    def columns(self) -> set[str]:
        """The columns that are named, folded."""
        return {folded(name) for name in (self.y, self.x, self.by, *dict(self.where)) if name}


def skipping(reasons: dict[int, str], text: Callable[[int], str]) -> Notes:
    """Return one note for all the lines that are left out, quoting the first for each reason."""
    counts, parts = Counter(reasons.values()), dict[str, str]()
    for line, reason in sorted(reasons.items()):
        more = f" and {counts[reason] - 1:,} more" * (counts[reason] > 1)
        parts[reason] = parts.get(reason) or f"line {line}{more} ({reason}): {text(line)[:40]!r}"
    return [f"Skipped {'; '.join(parts.values())}."] if parts else []


def folded(text: str) -> str:
    """Return a form of `text` that ignores letter case, spacing and how accents are stored."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())
