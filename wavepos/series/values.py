"""Checks the values of a series."""

from typing import Any

import numpy as np
import pandas as pd

SHORTEST = 8
FEWEST_OBSERVED = 6


def as_values(y: Any) -> np.ndarray:
    """Return a float64 copy of `y` with NaN where unobserved, or say why it cannot be fitted."""
    values = _as_floats(y)
    if values.size < SHORTEST:
        state = f"has only {values.size} points" if values.size else "is empty"
        raise ValueError(f"y {state}. A series needs at least {SHORTEST}.")
    if np.isinf(values).any():
        raise ValueError(
            f"y is infinite at index {np.isinf(values).argmax()}. Use NaN for a missing value."
        )
    observed = values[~np.isnan(values)]
    if observed.size < FEWEST_OBSERVED:
        raise ValueError(
            f"y has too few observed points: {observed.size} of {values.size}. "
            f"A fit needs at least {FEWEST_OBSERVED} that are not missing."
        )
    if observed.min() == observed.max():
        raise ValueError(
            f"y is constant at {observed[0]:g}, so it shows no noise and no scale. "
            "Use that value as the signal."
        )
    if not 1e-100 < np.ptp(observed) < 1e100:
        raise ValueError(f"y has a range of {np.ptp(observed):g}. Rescale it to nearer 1.")
    return values


def _as_floats(y: Any) -> np.ndarray:
    try:
        array = np.asarray(y)
    except ValueError:
        raise ValueError("y must be 1-D, but holds rows of unequal length.") from None
    if array.ndim != 1:
        raise ValueError(
            f"y must be a 1-D series of numbers, but this {type(y).__name__} has shape "
            f"{array.shape}. Pass one column, or use denoise_many for several series."
        )
    if array.dtype.kind in "mM":
        raise TypeError(
            "y holds times or durations. Convert them to numbers in a unit of your choice, "
            "as with y / pd.Timedelta('1s')."
        )
    missing = pd.isna(array) | (np.ma.getmaskarray(y) if np.ma.isMaskedArray(y) else False)
    if array.dtype.kind not in "biuf":
        for index, value in enumerate(np.asarray(y, dtype=object)):
            textual = isinstance(value, str | bytes)
            if not missing[index] and (textual or not hasattr(value, "__float__")):
                raise TypeError(
                    f"y must hold real numbers, but has {'the text ' * textual}{value!r} at index "
                    f"{index}. Convert it, as with pd.to_numeric; use NaN for a missing value."
                )
    values = np.full(array.size, np.nan)
    values[~missing] = array[~missing]
    return values
