"""Checks the values of a series."""

from typing import Any

import numpy as np
import pandas as pd

SHORTEST = 8
FEWEST_OBSERVED = 6


def read_values(y: Any) -> tuple[np.ndarray, np.ndarray | float, str | None]:
    """Return `y` as float64 with NaN where unobserved, or say why it cannot be fitted.

    With it come what float64 dropped from large whole numbers, and the unit if `y` held times.
    """
    y, unit = _in_seconds(y)
    values = _as_floats(y)
    remainder = _remainder(y, values)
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
    if (observed == observed[0]).all() and not np.ptp((0 * values + remainder)[~np.isnan(values)]):
        raise ValueError(
            f"y is constant at {observed[0]:g}, so it shows no noise and no scale. "
            "That value is the signal, unless it is a code for a timeout or a missing value."
        )
    return values, remainder, unit


def _in_seconds(y: Any) -> tuple[Any, str | None]:
    """Turn durations into seconds, and times into seconds after the earliest."""
    numbers = getattr(getattr(y, "dtype", None), "kind", "O") not in "mMO"
    kind = "" if numbers or not pd.api.types.is_list_like(y) else pd.api.types.infer_dtype(y)
    if kind.startswith("timedelta") and np.ndim(y) == 1:
        return pd.to_timedelta(y) / pd.Timedelta(1, "s"), "seconds"
    if kind.startswith("date") and np.ndim(y) == 1:
        times = pd.DatetimeIndex(y)
        return (times - times.min()) / pd.Timedelta(1, "s"), f"seconds after {times.min()}"
    return y, None


def _remainder(y: Any, values: np.ndarray) -> np.ndarray | float:
    large = np.flatnonzero((np.abs(values) >= 2**53) & np.isfinite(values))
    if not large.size or pd.api.types.infer_dtype(y) != "integer":
        return 0.0
    exact = y.to_numpy(object) if hasattr(y, "to_numpy") else np.asarray(y, dtype=object)
    remainder = np.zeros(values.size)
    remainder[large] = [int(exact[i]) - int(values[i]) for i in large]
    return remainder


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
