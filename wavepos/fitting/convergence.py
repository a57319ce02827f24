"""Whether the chains agree, by ArviZ's R-hat and bulk ESS, and what to say if they do not."""

from collections.abc import Mapping
from typing import NamedTuple

import arviz as az
import numpy as np
import pandas as pd
import xarray as xr

LARGEST_R_HAT = 1.01
LEAST_ESS = 400


class Diagnostics(NamedTuple):
    """R-hat and bulk ESS of some quantities. NaN, as from a frozen chain, is a failure."""

    r_hat: np.ndarray
    ess: np.ndarray

    @property
    def failing(self) -> np.ndarray:
        """Which quantities have not converged."""
        return ~((self.r_hat <= LARGEST_R_HAT) & (self.ess >= LEAST_ESS))


def diagnose(draws: np.ndarray, with_ess: bool = True) -> Diagnostics:
    """Return the diagnostics of an array with the axes chain, draw and quantity."""
    chains, count, size = draws.shape
    r_hat, ess = np.full((2, size), np.nan)
    if count < 4:
        return Diagnostics(r_hat, ess)
    for chunk in column_chunks(chains * count, size):
        data = xr.Dataset({"x": (("chain", "draw", "quantity"), draws[..., chunk])})
        with np.errstate(all="ignore"):  # a frozen chain has no variance to divide by
            ess[chunk] = az.ess(data, method="bulk")["x"] if with_ess else np.nan
            r_hat[chunk] = az.rhat(data)["x"] if chains > 1 else np.nan
    return Diagnostics(r_hat, ess)


def column_chunks(rows: int, columns: int) -> list[slice]:
    """Split the columns so that working copies of a chunk take about 16 MB."""
    width = max(1, 2**21 // rows)
    return [slice(start, start + width) for start in range(0, columns, width)]


def plainly_unconverged(draws: np.ndarray) -> bool:
    """Test only the few quantities whose batches disagree most, which is much quicker."""
    batches = np.array_split(draws, min(8, draws.shape[1]), axis=1)
    means = np.concatenate([batch.mean(axis=1) for batch in batches])
    within = np.mean([batch.var(axis=1).mean(axis=0) for batch in batches], axis=0)
    worst = np.argsort(within / (means.var(axis=0) + 1e-300))[:6]
    return bool(diagnose(draws[..., worst]).failing.any())


def disagreement(
    f: Diagnostics,
    noise: Mapping[str, Diagnostics],
    positions: pd.Index,
    advice: str,
) -> str | None:
    """Say where the chains disagree and what to do, or return None if they do not."""
    places = [name for name, each in noise.items() if each.failing.any()]
    failing = np.flatnonzero(f.failing)
    if failing.size:
        where = stretches(failing, f.r_hat, positions)
        places.insert(0, f"f at {failing.size} of {positions.size} points ({where})")
    if not places:
        return None
    everything = Diagnostics(*map(np.concatenate, zip(f, *noise.values(), strict=True)))
    return (
        f"The chains have not converged for {' and '.join(places)}. The worst R-hat is "
        f"{everything.r_hat.max():.3f} and the least ESS {everything.ess.min():.0f}, where "
        f"{LARGEST_R_HAT} and {LEAST_ESS} are needed, so the mean and the band are rough there. "
        f"{advice}"
    )


def stretches(failing: np.ndarray, badness: np.ndarray, positions: pd.Index) -> str:
    """Name the worst few stretches of the `failing` nodes."""
    runs = np.split(failing, np.flatnonzero(np.diff(failing) > 3) + 1)
    worst = sorted(runs, key=lambda run: -np.nan_to_num(badness[run], nan=np.inf).max())[:3]
    spans = [
        " to ".join(dict.fromkeys(_label(positions[end]) for end in run[[0, -1]]))
        for run in sorted(worst, key=lambda run: run[0])
    ]
    return ("worst at " if len(runs) > 3 else "at ") + ", ".join(spans)


def _label(position: object) -> str:
    return (
        f"{position:.10g}"
        if isinstance(position, float)
        else str(position).removesuffix(" 00:00:00")
    )
