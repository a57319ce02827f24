"""Converting a column of numbers, with one reading for all of its cells."""

import re

import numpy as np
import pandas as pd

from wavepos.tables.cells import by_shape, decimal_marks, number, shape, unit
from wavepos.tables.table import Table, refuse

MARK = re.compile(r"[.,]")
#: The units of time, which may share a column, in nanoseconds.
TIMES = {"ns": 1, **dict.fromkeys(["us", "µs", "μs"], 1e3), "ms": 1e6, "s": 1e9}
TIMES |= {f"{name}ec": size for name, size in TIMES.items()} | {"min": 60e9, "h": 3600e9}


def numbers(cells: pd.Series, table: Table) -> pd.Series:
    """Convert numbers that have one decimal mark, to the commonest of their units."""
    whole = re.compile(r"-?[01]{1,19}").fullmatch  # the digits of a shape are 0 and 1
    units, marks, marked, integer = by_shape(cells, unit, decimal_marks, MARK.search, whole)
    usual = max(reversed(units.unique()), key=lambda each: (units == each).sum() - bool(each) / 2)
    sizes, marked = units.map(TIMES if usual in TIMES else {usual: 1}), marked.notna()
    refuse(cells[sizes.isna()], "differs in unit from the rest. Correct it, or give missing=.")
    table.notes.extend([f"Read all of {cells.name!r} in {usual}."] * bool(usual))
    if integer.notna().all() and max(map(abs, integers := list(map(int, cells)))) < 2**63:
        return pd.Series(integers, cells.index, name=cells.name)  # nanoseconds do not fit a float
    mark = table.request.decimal or "."
    if table.request.decimal:
        refuse(cells[~marks.isin([mark, ".,"])], f"is not a number with decimal={mark!r}.")
    elif len(certain := marks[marks != ".,"]):
        mark, complaint = certain.iloc[0], f"has another decimal mark than line {certain.index[0]}."
        refuse(cells[certain.index[certain != mark]], f"{complaint} Use one mark throughout.")
    elif marked.any():
        alike = units.isin(units[marked].unique())  # 847 ms says nothing of 1.274 s
        mark, example = doubtful_mark(cells[alike], marked[alike], table), cells[marked].iloc[0]
        if (mark, table.separator) != (".", ",") or mark not in example:
            reading = f"{example!r} in {cells.name!r} as {number(example, mark):.15g}"
            table.notes.append(f"Read {reading}. If not, give decimal=.")
    values = cells.map(lambda cell: number(cell, mark)).astype(float)
    refuse(cells[np.isinf(values)], "is too large. Correct it, or pass it to missing=.")
    values = values.where(units == usual, values * sizes / TIMES.get(usual, 1))
    values.attrs["unit"] = usual
    return values


def doubtful_mark(cells: pd.Series, marked: pd.Series, table: Table) -> str:
    """Return the decimal mark of a column in which every mark has three digits after it."""
    doubtful = cells[marked]
    seen, other = (".", ",") if "." in doubtful.iloc[0] else (",", ".")
    complaint = "could have decimals or thousands. Give decimal='.' or decimal=','."
    refuse(doubtful[doubtful.str.contains(other, regex=False)], complaint)
    columns = [column for column, usual in table.kinds.items() if usual in ("number", "quantity")]
    shapes = {shape(cell) for column in columns for cell in table.sample(column)}
    shown = set(map(decimal_marks, shapes)) - {"", ".,"}
    if shown == {other}:
        return other
    customary = seen in shown or seen == ("," if table.separator == ";" else ".")
    values = cells.map(lambda cell: number(cell, seen))
    bare, least = values[~marked].abs(), values[marked].abs().min()
    # A code such as -999 is on the other side of zero from the measurements.
    alike = bare[values >= 0] if values[marked].min() > 0 else bare
    # Beside 847, 1.274 would be nearer if it were 1,000 times larger.
    if alike.quantile(0.75) > np.sqrt(1000) * least:
        adjoining = 100 * least < bare.max() < 1000
        # Round values and 999 may be timeouts or codes among true decimals.
        codes = ((bare % 50 == 0) | (bare == 999)).all()
        if adjoining and not shown and not (codes and customary):
            return other
        refuse(doubtful, complaint)
    # Whatever wrote 1.210 as a decimal would have written 47 as 47.000.
    padded = doubtful.str.endswith("0").any() and bare[values > 0].nunique() > 1 and not shown
    if padded or not customary:
        refuse(doubtful, complaint)
    return seen
