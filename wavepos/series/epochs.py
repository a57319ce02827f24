"""Recognises numbers that count from 1970."""

import re

import pandas as pd

#: The seconds since 1970 that pass for times: the years 2000 to 2040.
EPOCHS = (946_684_800, 2_240_611_200)
NOT_A_TIME = re.compile(r"hz|freq|byte|size|count", re.IGNORECASE)


def as_times(x: pd.Index) -> pd.Index:
    """Return epochs as times in UTC, and any other positions as they are."""
    if x.dtype.kind in "if" and not NOT_A_TIME.search(str(x.name)):
        for power, unit in enumerate(("s", "ms", "us", "ns")):
            if EPOCHS[0] <= x.min() / 1000**power and x.max() / 1000**power < EPOCHS[1]:
                times = pd.to_datetime(x, unit=unit, utc=True)
                return times.round("us") if x.dtype.kind == "f" else times
    return x
