"""Converting a column of durations or clock times."""

import re

import numpy as np
import pandas as pd

from wavepos.tables.cells import DURATION
from wavepos.tables.request import Notes
from wavepos.tables.table import refuse

DOTTED = re.compile(r"\d\d?\.[0-5]\d\.[0-5]\d")
HOUR, DAY = 60, 1440  # in minutes


def with_colons(cells: pd.Series) -> pd.Series:
    """Respell a column of times such as 2.09.47, and with them 59.49."""
    if not any(map(DOTTED.fullmatch, cells.iloc[:1000])):
        return cells
    dotted = cells.str.fullmatch(r"\d\d?(?:\.[0-5]\d){1,2}")
    return cells.mask(dotted, cells.str.replace(".", ":"))


def minutes_of(cells: pd.Series) -> tuple[pd.Series, bool]:
    """Return minutes, and whether the cells have only two fields, which are read as m:ss."""
    fields = cells.str.replace(r"(?<=\d),(?=\d)", ".", regex=True).str.extract(DURATION)
    days, hours, minutes, seconds = (fields[field].astype(float) for field in range(4))
    short, half, zones = hours.isna(), fields[4], fields[5].fillna("")
    refuse(cells[zones != zones.iloc[0]], "is in another time zone than the first. Add the dates.")
    refuse(cells[(seconds >= 60) | (~short & (minutes >= 60))], "is not a time. Correct it.")
    values = DAY * days.fillna(0) + HOUR * hours.fillna(0) + minutes + seconds / 60
    if half.notna().any():
        values = values.mask(short, HOUR * values)
        refuse(cells[half.isna() | (values >= 13 * HOUR)], "is not an AM or PM time. Correct it.")
        return values % (DAY / 2) + DAY / 2 * half.isin(["P", "p"]), False
    if short.any() and not short.all():
        # 59:49 belongs beside 1:01:33, but 2:09 beside 2:08:37 has lost its seconds.
        as_hours = values * np.sqrt(60) < values[~short].median()
        refuse(cells[short & as_hours], "could be m:ss or h:mm. Write it as h:mm:ss like the rest.")
    long = values >= DAY
    if long.any() and not (short.any() or long.all() or seconds[long].any() or days.any()):
        slipped = long & (values / 60).between(values.min() / 2, 2 * values.min())
        refuse(cells[slipped], "looks like m:ss that a spreadsheet took for hours. Write h:mm:ss.")
    return values, bool(short.all())


def durations(cells: pd.Series, notes: Notes) -> pd.Series:
    """Convert observations to minutes."""
    values, short = minutes_of(cells)
    doubt = " They are taken as m:ss. If they are h:mm, they are hours." * short
    notes.append(f"Read the durations in {cells.name!r} as minutes.{doubt}")
    day = 24 if short else DAY
    early, late = values < day / 8, values.between(7 * day / 8, day, inclusive="left")
    on_clock = cells[early].str.match(r"0\d:|.*[Mm]").all()
    if (early | late).all() and early.any() and late.sum() > 1 and on_clock:
        notes.append(f"Took {cells[early].iloc[0]!r} and the like to be after midnight.")
        values = values + day * early
    values.attrs["unit"] = "min"
    return values


def clock_positions(cells: pd.Series, notes: Notes) -> pd.Series:
    """Convert positions to timedeltas, which go on rising where the clock starts again."""
    values, short = minutes_of(cells)
    period = HOUR if short else DAY
    if short:
        if values.max() <= 24 and not cells.str.contains("[.,]").any():
            values, period = HOUR * values, DAY
        notes.append(f"Read {cells.name!r} as {'h:mm' if period == DAY else 'm:ss'}.")
    steps = values.diff().fillna(0)
    shortest = period / 2 - (period / 2 - steps) % period  # the nearer way round the clock
    direction = -1 if np.sign(shortest).sum() < 0 and (steps < 0).any() else 1
    back = -direction * steps
    turns = back >= period / 2
    shuffled = (back[~turns] > 0).mean() > 0.1
    if values.max() <= period and not shuffled:
        doubtful = cells[~turns & (back > period / 24)]
        refuse(doubtful, "could be out of order or on another day. Add the dates, or sort them.")
        if turns.any():
            notes.append(f"The clock in {cells.name!r} starts again on line {turns.idxmax()}.")
            laps = direction * turns.cumsum()
            values = values + period * (laps - laps.min())
    return pd.to_timedelta((values * 60e6).round().astype("int64"), unit="us")
