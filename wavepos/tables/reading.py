"""A series that was read, and an account of it."""

import math
import re
from dataclasses import dataclass

import pandas as pd

from wavepos.tables.columns import holds_labels, read_x, read_y, written_positions
from wavepos.tables.request import Notes, Request
from wavepos.tables.table import Table

#: The seconds since 1970 that pass for times: the years 2000 to 2040.
EPOCHS = (946_684_800, 2_240_611_200)
NOT_A_TIME = re.compile(r"hz|freq|byte|size|count", re.IGNORECASE)
UNIT_IN_NAME = re.compile(r"[(\[]([^\s()\[\]]{1,12})[)\]]$|[_ /]([nuµμm]s|s|sec|seconds)$")


@dataclass(frozen=True)
class Reading:
    """A series, what there is to say about it, and where in its table it came from.

    Attributes
    ----------
    unit
        The unit of y, if the file tells it.
    labelled
        Whether x holds labels. The series is then indexed from 0, and `positions` has the labels.
    """

    series: pd.Series
    notes: list[str]
    table: Table
    y_column: int
    x_column: int | None
    unit: str | None = None
    labelled: bool = False

    @classmethod
    def of(
        cls, table: Table, y_column: int, x_column: int | None, request: Request, notes: Notes
    ) -> "Reading":
        """Read two columns of a table."""
        series = read_y(table, y_column, request, notes)
        if series.hasnans:
            gaps = series.index[series.isna()]
            place = f", the first on line {gaps[0]}" * (table.defaults is None)
            notes.add(f"Missing points: {len(gaps):,} of {len(series):,}{place}.")
        labelled = False
        if x_column is None:
            index = shown = pd.RangeIndex(len(series))
            cautions(series, table, notes)
        elif labelled := holds_labels(table, x_column):
            shown = pd.Index(table.cells(x_column))
            index = pd.RangeIndex(len(series), name=shown.name)
            notes.add(f"{shown.name!r} holds labels, so the rows are taken as evenly spaced.")
        else:
            index = shown = read_x(table, x_column, y_column, request, notes)
        named = UNIT_IN_NAME.search(name := table.names[y_column])
        unit = notes.units.get(name) or (named[1] or named[2] if named else None)
        account = [overview(series.set_axis(shown)), *notes.lines()]
        return cls(series.set_axis(index), account, table, y_column, x_column, unit, labelled)

    def positions(self) -> pd.Index:
        """Return the positions as they are to be written back."""
        if self.x_column is None:
            return self.series.index
        if self.labelled:
            return pd.Index(self.table.cells(self.x_column))
        return written_positions(self.table, self.x_column, self.y_column, self.series.index)

    def times(self) -> pd.DatetimeIndex | None:
        """Return the positions as times, if they are dates or plausibly count from 1970 in UTC."""
        index = self.series.index
        if isinstance(index, pd.DatetimeIndex):
            return index
        if index.dtype.kind in "if" and not NOT_A_TIME.search(str(index.name)):
            for power, unit in enumerate(("s", "ms", "us", "ns")):
                if EPOCHS[0] <= index.min() / 1000**power and index.max() / 1000**power < EPOCHS[1]:
                    times = pd.to_datetime(index, unit=unit, utc=True)
                    return times.round("us") if index.dtype.kind == "f" else times
        return None


def cautions(series: pd.Series, table: Table, notes: Notes) -> None:
    """Point out what only an axis could have settled."""
    values = series.dropna()
    final = values.iloc[-1]
    if (
        len(values) > 4
        and final
        and math.isclose(sum(values.iloc[:-1].tolist()), final, rel_tol=1e-6)
    ):
        notes.add(f"The last value, {final:g}, sums the rest. If a total, remove it.")
    if len(values) > 4 and values.iloc[0] == len(series) - 1:
        notes.add(f"The first value, {len(series) - 1}, counts the rest. If a count, remove it.")
    for column, name in table.names.items():
        if table.kinds[column] in ("text", "garbled") and re.search(
            r"\d:\d\d|\d{4}", cell := table.cells(column).iloc[0]
        ):
            notes.add(f"Cannot read {cell[:40]!r} in {name!r} as x, so the rows are taken as even.")
            break


def overview(series: pd.Series) -> str:
    """Say in one sentence which columns were read, and their ranges."""

    def label(position: object) -> str:
        if isinstance(position, float):
            return f"{position:.10g}"
        text = str(position).removeprefix("0 days ")
        return text if isinstance(position, pd.Timedelta) else text.removesuffix(" 00:00:00")

    index = series.index
    ends = (index[0], index[-1]) if index.dtype.kind == "O" else (index.min(), index.max())
    x = "the position" if index.name is None else repr(index.name)
    return (
        f"Read {len(series):,} rows, with {series.name!r} as y, from {series.min():.6g} to "
        f"{series.max():.6g}, and {x} as x, from {label(ends[0])} to {label(ends[1])}."
    )
