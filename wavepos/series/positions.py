"""Puts a series on a regular grid, and takes results back to the user's order."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from wavepos.series.grid import Series
from wavepos.series.values import as_values
from wavepos.support.arguments import sign_of

#: A grid may be this many times longer than the series. Beyond that it is mostly guesswork.
SPARSEST = 20


@dataclass(frozen=True)
class Observations:
    """A series as the user gave it, and the place of each point on the model's grid."""

    y: np.ndarray
    x: pd.Index
    slots: np.ndarray
    name: str
    notice: str | None = None

    @classmethod
    def read(cls, y: Any, x: Any = None) -> "Observations":
        """Check `y`, and place it by `x` or else by its own index."""
        values = as_values(y)
        name = "y" if getattr(y, "name", None) is None else str(y.name)
        own = y.index if isinstance(y, pd.Series) else pd.RangeIndex(values.size)
        index = own if x is None else _as_index(x, values.size)
        numbers = _as_numbers(index)
        if numbers is None:
            if x is not None:
                raise TypeError(
                    f"x must hold numbers or datetimes, but has {index[0]!r}. Convert it with "
                    "pd.to_numeric or pd.to_datetime."
                )
            return cls(values, index, np.arange(values.size), name)

        order = np.argsort(numbers, kind="stable")
        steps, fault = _steps(np.diff(numbers[order]))
        slots = np.empty(values.size, dtype=np.int64)
        slots[order] = np.append(0, np.cumsum(steps))
        notice = fault and (
            f"The positions {fault}, so the points are used in their order, as if evenly "
            "spaced. If the spacing matters, put the series on a regular grid first."
        )
        return cls(values, index, slots, name, notice)

    @property
    def length(self) -> int:
        """The number of points of the grid."""
        return int(self.slots.max()) + 1

    def on_grid(self, side: str) -> Series:
        """Return the series in the grid's order, with NaN at skipped positions."""
        y = np.full(self.length, np.nan)
        y[self.slots] = self.y
        return Series.of(y, sign_of(side))

    def positions(self) -> pd.Index:
        """Return the position of each point of the grid; its number if `x` holds only labels."""
        if _as_numbers(self.x) is None:
            return pd.RangeIndex(self.length)
        known = pd.Series(plain_index(self.x), index=self.slots).sort_index()
        if known.size == self.length:
            return pd.Index(known.to_numpy(), dtype=known.dtype)
        filled = known.reindex(range(self.length)).interpolate()
        whole = pd.api.types.is_integer_dtype(known)
        return pd.Index(filled.round().astype(known.dtype) if whole else filled).rename(None)

    def coordinates(self) -> np.ndarray:
        """Return the positions as xarray can index and save them: unique, and in UTC."""
        positions = self.positions()
        if getattr(positions, "tz", None) is not None:
            positions = positions.tz_convert(None)
        if isinstance(positions, pd.DatetimeIndex):
            # The coarsest unit that loses nothing, which is the one that a file comes back in.
            units = (positions.as_unit(unit) for unit in ("s", "ms", "us", "ns"))
            positions = next(each for each in units if (each == positions).all())
        return positions.to_numpy() if positions.is_unique else np.arange(self.length)


def _as_index(x: Any, length: int) -> pd.Index:
    if np.ndim(x) != 1 or len(x) != length:
        raise ValueError(
            f"x must have one position for each of y's {length} points, "
            f"but its shape is {np.shape(x)}."
        )
    return pd.Index(x, copy=True)


def plain_index(index: pd.Index) -> pd.Index:
    """Return an index of NumPy numbers or datetimes, if that is what `index` stands for."""
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    if isinstance(index, pd.MultiIndex) or index.dtype.kind in "mM":
        return index
    if index.inferred_type in ("date", "datetime"):
        return pd.to_datetime(index, utc=getattr(index[0], "tzinfo", None) is not None)
    if index.inferred_type == "integer" and not index.hasnans:
        return index.astype(np.int64)
    numeric = index.inferred_type in ("integer", "floating", "mixed-integer-float", "decimal")
    return pd.Index(index.to_numpy(float, na_value=np.nan)) if numeric else index


def _as_numbers(index: pd.Index) -> np.ndarray | None:
    """Return distances from the first position, or None for labels."""
    plain = plain_index(index)
    if plain.dtype.kind not in "ifmM":
        return None
    distances = plain - plain.min()
    numbers = np.asarray(
        distances.total_seconds() if plain.dtype.kind in "mM" else distances, float
    )
    if not np.isfinite(numbers).all():
        raise ValueError(
            "Some positions are missing or infinite. Drop those points, or give them positions."
        )
    return numbers


def _steps(gaps: np.ndarray) -> tuple[np.ndarray, str | None]:
    """Return how many grid steps each gap spans: one each if there is no grid, and why not."""
    ones = np.ones(gaps.size, dtype=np.int64)
    if not gaps.all():
        return ones, "repeat"
    step = np.median(gaps[gaps <= 1.5 * np.quantile(gaps, 0.1, method="lower")])
    # A long gap multiplies any error in the step, so it is no evidence either way.
    short = gaps[gaps < 10 * step]
    for _ in range(2):
        step = short.sum() / np.maximum(np.rint(short / step), 1).sum()
    jitter = short / step - np.maximum(np.rint(short / step), 1)
    if np.abs(jitter).max() > 0.45 or np.sqrt(np.mean(jitter**2)) > 0.2:
        return ones, "are irregular"
    if gaps.sum() / step > SPARSEST * gaps.size:
        return ones, f"fill less than one in {SPARSEST} places of their grid"
    return np.rint(gaps / step).astype(np.int64), None
