"""Draws of f between its nodes."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from wavepos.fitting.diagnostics import column_chunks
from wavepos.series.positions import plain_index
from wavepos.series.sites import between


def draws_at(
    x: Any, positions: pd.Index, draws: list[np.ndarray]
) -> tuple[pd.Index, Iterator[np.ndarray]]:
    """Check `x`. Return it as an index, and the draws there by straight lines, a few at a time."""
    index = _like(pd.Index(x if np.ndim(x) else [x]), positions)
    wanted, span = plain_index(index), positions[-1] - positions[0]
    shares, nodes = (
        np.asarray((each - positions[0]) / span, float) for each in (wanted, positions)
    )
    if (outside := ~((shares > -1e-12) & (shares < 1 + 1e-12))).any():
        raise ValueError(
            f"{index[outside.argmax()]} is outside the data's range, {positions[0]} to "
            f"{positions[-1]}. The model says nothing of f there."
        )
    along = np.interp(shares, nodes, np.arange(nodes.size))
    chunks = column_chunks(sum(map(len, draws)), along.size)
    return index, (np.concatenate([between(f, along[chunk]) for f in draws]) for chunk in chunks)


def _like(index: pd.Index, positions: pd.Index) -> pd.Index:
    """Read text as times if the positions are times, and refuse positions of another kind."""
    kind = positions.dtype.kind
    if index.empty:
        return positions[:0]
    if kind in "mM" and index.inferred_type == "string":
        index = pd.to_datetime(index, format="mixed") if kind == "M" else pd.to_timedelta(index)
    plain = plain_index(index)
    if plain.dtype.kind not in (kind if kind in "mM" else "if"):
        held = {"M": "datetimes", "m": "durations"}.get(kind, "numbers")
        raise TypeError(f"x must hold {held}, as the fit's positions do, but has {index[0]!r}.")
    if kind == "M" and positions.tz is None and plain.tz is not None:
        raise TypeError(
            "x has a time zone, but the fit's positions have none. Use tz_localize(None)."
        )
    return (
        plain.tz_localize(positions.tz) if kind == "M" and positions.tz and not plain.tz else index
    )
