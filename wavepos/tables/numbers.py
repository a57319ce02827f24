"""Converting a column of numbers, with one reading for all of its cells."""

import re

import numpy as np
import pandas as pd

from wavepos.tables.cells import by_shape, decimal_marks, number, unit
from wavepos.tables.request import Notes, Request
from wavepos.tables.table import Table, refuse

CURE = "Give decimal='.' or decimal=','."


def numbers(cells: pd.Series, table: Table, request: Request, notes: Notes) -> pd.Series:
    """Convert numbers that have one unit and one decimal mark."""
    units, marks, marked, whole = by_shape(
        cells,
        unit,
        decimal_marks,
        lambda cell: "." in cell or "," in cell,
        lambda cell: bool(re.fullmatch(r"-?[01]{1,19}", cell)),
    )
    usual = max(reversed(units.unique()), key=lambda each: (units == each).sum() - bool(each) / 2)
    refuse(cells[units != usual], "differs in unit from the rest. Correct it, or give missing=.")
    if usual:
        notes.units[str(cells.name)] = usual
        notes.add(f"Read {cells.name!r} without its unit, {usual}.")
    if whole.all() and max(map(abs, integers := list(map(int, cells)))) < 2**63:
        return pd.Series(integers, cells.index, name=cells.name)  # nanoseconds do not fit a float
    if mark := request.decimal:
        refuse(cells[~marks.isin([mark, ".,"])], f"is not a number with decimal={mark!r}.")
    elif len(certain := marks[marks != ".,"]):
        mark = certain.iloc[0]
        refuse(
            cells[certain.index[certain != mark]],
            f"has another decimal mark than line {certain.index[0]}. Use one mark throughout.",
        )
    elif marked.any():
        mark = doubtful_mark(cells, marked, table)
        example = cells[marked].iloc[0]
        if (mark, table.separator) != (".", ",") or mark not in example:
            reading = f"{number(example, mark):.15g}"
            notes.add(f"Read {example!r} in {cells.name!r} as {reading}. If not, give decimal=.")
    else:
        mark = "."
    return cells.map(lambda cell: number(cell, mark)).astype(float)


def doubtful_mark(cells: pd.Series, marked: pd.Series, table: Table) -> str:
    """Return the decimal mark of a column in which every mark has three digits after it."""
    doubtful = cells[marked]
    seen, other = (".", ",") if "." in doubtful.iloc[0] else (",", ".")
    complaint = f"could have decimals or thousands. {CURE}"
    refuse(doubtful[doubtful.str.contains(other, regex=False)], complaint)
    some = table.keep(slice(None, None, 1 + len(table.lines) // 1000))
    columns = [column for column, usual in table.kinds.items() if usual in ("number", "quantity")]
    shown = {decimal_marks(cell) for column in columns for cell in some.cells(column)} - {"", ".,"}
    if shown == {other}:
        return other
    customary = seen in shown or seen == ("," if table.separator == ";" else ".")
    values = cells.map(lambda cell: number(cell, seen))
    bare = values[~marked].abs()
    if may_be_thousands(values, ~marked):
        adjoining = 100 * values[marked].abs().min() < bare.max() < 1000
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


def may_be_thousands(values: pd.Series, bare: pd.Series | None = None) -> bool:
    """Tell whether the values with a mark would be nearer the `bare` ones if 1,000 times larger.

    So it is with 1.274 beside 847. Without the text, the whole numbers stand for the bare ones.
    """
    bare = values == np.rint(values) if bare is None else bare
    if bare.all() or not bare.any():
        return False
    marked = values.mask(bare)
    # A code such as -999 is on the other side of zero from the measurements.
    alike = values[bare].loc[lambda each: each >= 0] if marked.min() > 0 else values[bare]
    return bool(alike.abs().quantile(0.75) > np.sqrt(1000) * marked.abs().min())
