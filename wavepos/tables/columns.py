"""Converting a column of text, with one reading for all of its cells."""

import re

import numpy as np
import pandas as pd

from wavepos.tables.cells import DATE, DURATION, SYMBOL, decimal_marks, kind, number
from wavepos.tables.layout import Table

EXAMPLES = {"number": "-12.5", "duration": "2:08:37", "date": "2024-01-31 14:30+01:00"}


def convert(cells: pd.Series, table: Table, cure: str, notes: list[str]) -> pd.Series:
    """Convert filled cells, indexed by line, to floats or datetimes."""
    kinds = cells.map(kind)
    usual = next((found for found in kinds.value_counts().index if found in EXAMPLES), "number")
    refuse(cells[kinds != usual], f"is not a {usual} such as {EXAMPLES[usual]}. {cure}")
    if usual == "date":
        return dates(cells, notes)
    values = durations(cells, notes) if usual == "duration" else numbers(cells, table, notes)
    refuse(cells[~np.isfinite(values)], f"is too large. {cure}")
    return values


def refuse(cells: pd.Series, complaint: str) -> None:
    """Raise an error about the first of `cells`, if there are any."""
    if len(cells):
        cell = cells.iloc[0][:60]
        raise ValueError(f"Line {cells.index[0]}: {cell!r} in {cells.name!r} {complaint}")


def numbers(cells: pd.Series, table: Table, notes: list[str]) -> pd.Series:
    """Convert numbers under the decimal mark that the column, or else the table, shows."""
    symbols = cells.map(lambda cell: "".join(SYMBOL.findall(cell)).strip())
    refuse(cells[symbols != symbols.iloc[0]], "differs in unit from the first value. Use one unit.")
    if symbols.iloc[0]:
        notes.append(f"Read {cells.name!r} without its {symbols.iloc[0]} sign.")
    marks = cells.map(decimal_marks)
    if len(certain := marks[marks != ".,"]):
        mark = certain.iloc[0]
        refuse(
            cells[certain.index[certain != mark]],
            f"has another decimal mark than line {certain.index[0]}. Use one mark throughout.",
        )
    elif len(doubtful := cells[cells.str.contains("[.,]")]):
        shown = {decimal_marks(cell) for row in table.rows for cell in row.cells} - {"", ".,"}
        customary = "," if table.separator == ";" else "."
        mark = min(shown) if len(shown) == 1 else customary
        if len(shown) != 1:
            refuse(
                doubtful[~doubtful.str.contains(mark, regex=False)],
                "could have decimals or thousands. "
                "Remove the thousands separators, or add a fourth decimal to one value.",
            )
        example = doubtful.iloc[0]
        notes.append(f"Read {example!r} in {cells.name!r} as {number(example, mark):.15g}.")
    else:
        mark = "."
    return cells.map(lambda cell: number(cell, mark))


def durations(cells: pd.Series, notes: list[str]) -> pd.Series:
    """Convert durations to minutes."""
    fields = cells.str.replace(r"(?<=\d),(?=\d)", ".", regex=True).str.extract(DURATION)
    days, hours, minutes, seconds = (fields[field].astype(float) for field in fields)
    if hours.isna().all():
        notes.append(f"Read {cells.name!r} as m:ss, in minutes. If it is h:mm, they are hours.")
    else:
        refuse(cells[hours.isna() | (minutes >= 60)], "is not h:mm:ss like the rest. Correct it.")
        notes.append(f"Read the durations in {cells.name!r} as minutes.")
    return 1440 * days.fillna(0) + 60 * hours.fillna(0) + minutes + seconds / 60


def dates(cells: pd.Series, notes: list[str]) -> pd.Series:
    """Convert dates, to UTC if they have time zones."""
    zoned = cells.str.extract(DATE)["zone"].notna()
    if zoned.any():
        refuse(cells[~zoned], "has no time zone, unlike other dates. Give all of them one.")
        notes.append(f"Converted the times in {cells.name!r} to UTC.")
    # pandas would swap the fields of a mistyped 2024-13-01.
    impossible = cells.str.match(r"\d{4}\D(?:1[3-9]|[2-9]\d)")
    leading = cells.str.match(r"\d\d?[-/.]\d")
    values = pd.concat(
        pd.to_datetime(
            part.str.replace(r"-?[Qq](\d)$", lambda q: f"-{3 * int(q[1]) - 2:02}", regex=True),
            format="mixed",
            dayfirst=bool(short) and day_comes_first(part, notes),
            utc=bool(zoned.any()),
            errors="coerce",
        )
        for short, part in cells.groupby(leading)
    ).sort_index()
    refuse(cells[values.isna() | impossible], "is not a day or time that exists. Correct it.")
    return values


def day_comes_first(cells: pd.Series, notes: list[str]) -> bool:
    """Tell day/month/year from month/day/year by the fields that exceed 12."""
    cure = "Write the dates as 2024-01-31."
    first, second = cells.str.extract(r"(\d+)\D(\d+)").astype(int).to_numpy().T
    refuse(cells[first > 31], f"does not start with a day or a month. {cure}")
    if (first > 12).any():
        refuse(cells[second > 12], f"has the month first, unlike other dates. {cure}")
    # Dates with points are written day first wherever they are in use.
    day_first = (first > 12).any() or (second.max() <= 12 and re.match(r"\d+\.", cells.iloc[0]))
    if not day_first and second.max() <= 12:
        refuse(cells[first != second], f"could have the day or the month first. {cure}")
    notes.append(f"Read {cells.name!r} as {'day/month' if day_first else 'month/day'}/year.")
    return bool(day_first)
