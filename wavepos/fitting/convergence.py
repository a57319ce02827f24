"""Whether the chains agree, by R-hat and bulk ESS, and what to say if they do not."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.ndimage import uniform_filter1d

from wavepos.fitting.diagnostics import Diagnostics, diagnose


class Limits(NamedTuple):
    """The largest R-hat and the least ESS, and the share of f's points that must keep to them."""

    r_hat: float
    ess: float
    share: float

    def failing(self, found: Diagnostics) -> np.ndarray:
        """Return which quantities break the limits. NaN does."""
        return ~((found.r_hat <= self.r_hat) & (found.ess >= self.ess))


EXACT, FREE = Limits(1.01, 400, 1.0), Limits(1.1, 40, 0.9)
#: The chains are far apart where the standard error of their mean is over this share of the 90%
#: band's width, on average over `SPAN` nodes.
LARGEST_ERROR, SPAN = 0.22, 9


class Verdict(NamedTuple):
    """The diagnostics of f at each node, and of each of the noise's parameters in each window."""

    f: Diagnostics
    error: np.ndarray
    noise: dict[str, Diagnostics]

    @classmethod
    def of(cls, f: np.ndarray, noise: dict[str, np.ndarray]) -> "Verdict":
        """Judge the draws. An extra that is always zero is healthy."""
        scalars = {name: each for name, each in noise.items() if each.ndim == 2 and each.any()}
        found = {name: diagnose(each[..., None]) for name, each in scalars.items()}
        return cls(diagnose(f), relative_error(f), found)

    @classmethod
    def joined(cls, parts: list["Verdict"]) -> "Verdict":
        """Lay the verdicts of windows end to end."""
        names = dict.fromkeys(name for each in parts for name in each.noise)
        noise = {
            name: _joined([each.noise[name] for each in parts if name in each.noise])
            for name in names
        }
        return cls(
            _joined([each.f for each in parts]), np.hstack([each.error for each in parts]), noise
        )

    @property
    def apart(self) -> bool:
        """Whether another seed could move the mean by a fair share of the band."""
        return bool((self.error > LARGEST_ERROR).any())

    def meets(self, limits: Limits) -> bool:
        """Return whether f and the noise keep to `limits`."""
        groups = (self.f, *self.noise.values())
        return all((~limits.failing(each)).mean() >= limits.share for each in groups)

    def figures(self) -> str:
        """Return what `FREE` is held against, and the worst of it."""
        r_hat, ess = self.f
        most = np.quantile(r_hat, FREE.share), np.quantile(ess, 1 - FREE.share)
        text = f"R-hat {most[0]:.2f} and ESS {most[1]:.0f} at nine points in ten of f, "
        text += f"and {r_hat.max():.2f} and {ess.min():.0f} at worst"
        if self.noise:
            r_hat, ess = _joined(list(self.noise.values()))
            text += f"; {r_hat.max():.2f} and {ess.min():.0f} at worst for the noise"
        if np.isnan(self.error).any():
            return text
        return f"{text}; another seed could move the mean by {2 * self.error.max():.0%} of the band"

    def warning(self, positions: pd.Index, sweeps: int) -> str | None:
        """Say where another seed would give another answer, or return None if nowhere."""
        if np.isnan(self.error).any():
            return "One chain cannot show whether another seed would agree. Use at least 2 chains."
        if not self.apart:
            return None
        failing = np.flatnonzero(self.error > LARGEST_ERROR)
        return (
            f"The chains disagree about f at {failing.size} of {positions.size} points "
            f"({stretches(failing, self.error, positions)}): another seed could move the mean "
            f"there by {2 * self.error.max():.0%} of the band's width. Pass "
            f"max_sweeps={4 * sweeps:_} to run longer. If that does not help, the data may not "
            "tell a narrow peak from noise there: see resolution=."
        )

    def shortfall(self, positions: pd.Index, advice: str) -> str | None:
        """Say what breaks the limits of an exact fit, or return None if nothing does."""
        places = [name for name, each in self.noise.items() if EXACT.failing(each).any()]
        failing = np.flatnonzero(EXACT.failing(self.f))
        if failing.size:
            where = stretches(failing, self.f.r_hat, positions)
            places.insert(0, f"f at {failing.size} of {positions.size} points ({where})")
        if not places:
            return None
        r_hat, ess = _joined([self.f, *self.noise.values()])
        return (
            f"The chains have not converged for {' and '.join(places)}. The worst R-hat is "
            f"{r_hat.max():.3f} and the least ESS {ess.min():.0f}, where {EXACT.r_hat} and "
            f"{EXACT.ess} are needed, so the mean and the band are rough there. {advice}"
        )


def _joined(parts: list[Diagnostics]) -> Diagnostics:
    return Diagnostics._make(np.hstack(parts))


def relative_error(f: np.ndarray) -> np.ndarray:
    """Return the standard error of the mean as a share of the band; NaN for a single chain."""
    if len(f) < 2:
        return np.full(f.shape[-1], np.nan)
    error = f.mean(axis=1).std(axis=0, ddof=1) / np.sqrt(len(f))
    lower, upper = np.quantile(f[:, :: max(1, f.shape[1] // 100)], [0.05, 0.95], axis=(0, 1))
    # Where a few draws lie far outside the band, they are the uncertainty and it is not.
    width = np.maximum(upper - lower, 2 * f.std(axis=(0, 1)))
    return uniform_filter1d(error / np.maximum(width, 1e-300), SPAN)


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
