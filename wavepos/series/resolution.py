"""A resolution in the units of x, and in nodes."""

import datetime
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from wavepos.series.epochs import as_times
from wavepos.series.positions import plain_index


def width_in_nodes(resolution: Any, positions: pd.Index) -> int:
    """Check a resolution in the positions' own units, and return how many nodes it spans."""
    positions, durations = plain_index(positions), (str, datetime.timedelta, np.timedelta64)
    positions = as_times(positions) if isinstance(resolution, durations) else positions
    timed = positions.dtype.kind in "mM"
    kinds: Any = durations if timed else (Real,)
    try:
        if not isinstance(resolution, kinds) or isinstance(resolution, bool):
            raise ValueError
        if isinstance(resolution, str) and not resolution.strip()[-1:].isalpha():
            raise ValueError
        width = (pd.Timedelta(resolution) if timed else float(resolution)) / (
            positions[-1] - positions[0]
        )
    except (TypeError, ValueError):
        example = (
            "a duration such as '10min', as x holds times" if timed else "a number in x's units"
        )
        raise TypeError(f"resolution must be {example}, but is {resolution!r}.") from None
    if not 0 < width <= 0.5:
        raise ValueError(
            f"resolution must be positive, and at most half of x's range ({positions[0]} to "
            f"{positions[-1]}), but is {resolution!r}."
        )
    return max(1, round(width * (positions.size - 1)))


def as_argument(width: int, positions: pd.Index) -> str:
    """Return the resolution that spans about `width` nodes, as the user would write it."""
    span = (positions[-1] - positions[0]) * width / (positions.size - 1)
    if not isinstance(span, pd.Timedelta):
        return f"{float(f'{span:.2g}'):.12g}"
    units = ("D", "h", "min", "s", "ms", "us")
    unit = next((each for each in units if span >= pd.Timedelta(2, each)), "ns")
    return repr(f"{float(f'{span / pd.Timedelta(1, unit):.2g}'):.12g}{unit}")
