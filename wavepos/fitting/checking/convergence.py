"""Whether the chains agree, by R-hat and bulk ESS, and what to say if they do not."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.ndimage import convolve1d

from wavepos.fitting.checking.diagnostics import Diagnostics, diagnose
from wavepos.fitting.checking.findings import amount
from wavepos.series import sites
from wavepos.series.positions import Observations

#: Chains are compared over this many neighbouring nodes, to see whether they are far apart there.
SPAN = 9
#: Two runs' means differ by more than this many standard errors of one about once in twenty times.
SEED_ERRORS = 2 * np.sqrt(2)


class Limits(NamedTuple):
    """The least ESS, and the share of f's points that must reach it."""

    ess: int
    share: float

    @property
    def r_hat(self) -> float:
        """The largest R-hat: about that of four split chains with that ESS."""
        return 1 + 4 / self.ess

    @property
    def aim(self) -> "Limits":
        """What a run goes on for while it has budget. A higher ESS is sought at more points."""
        return self._replace(share=max(self.share, 1 - 4 / self.ess))

    def failing(self, found: Diagnostics) -> np.ndarray:
        """Return which quantities break the limits. NaN does."""
        return ~((found.r_hat <= self.r_hat) & (found.ess >= self.ess))

    def met_by(self, found: Diagnostics) -> bool:
        """Return whether enough of the quantities keep to them."""
        return bool((~self.failing(found)).mean() >= self.share)


BASIS, FREE = Limits(400, 1.0), Limits(40, 0.9)


class Verdict(NamedTuple):
    """The diagnostics of f at each node, and of each of the noise's parameters in each window.

    Attributes
    ----------
    error : ndarray
        The standard error of f's mean.
    between : ndarray
        The share of f's variance that lies between the chains. Over a half, they are far apart.
    terms : dict
        For each term of a sum, the diagnostics of f without it.
    """

    f: Diagnostics
    error: np.ndarray
    between: np.ndarray
    noise: dict[str, Diagnostics]
    terms: dict[str, Diagnostics]

    @classmethod
    def of(
        cls,
        f: np.ndarray,
        noise: dict[str, np.ndarray],
        terms: dict[str, np.ndarray] | None = None,
        order: np.ndarray | slice = slice(None),
    ) -> "Verdict":
        """Judge draws whose nodes run along x in that `order`.

        An extra that never leaves its spike is healthy.
        """
        moving = {name: each for name, each in noise.items() if each.ndim == 2 and np.ptp(each)}
        own, found = diagnose(f), {name: diagnose(each[..., None]) for name, each in moving.items()}
        # An estimate may be higher, but a handful of draws must not pass for more.
        own = own._replace(ess=np.minimum(own.ess, f.shape[0] * f.shape[1]))
        within = np.mean([chain.var(axis=0) for chain in f], axis=0)
        between = f.mean(axis=1).var(axis=0, ddof=int(len(f) > 1))
        error = np.sqrt(np.fmax(between / len(f), (within + between) / own.ess))
        between[order], within[order] = convolve1d([between[order], within[order]], np.ones(SPAN))
        parts = {name: diagnose(each) for name, each in (terms or {}).items()}
        return cls(own, error, between / np.maximum(between + within, 1e-300), found, parts)

    @classmethod
    def joined(cls, parts: list["Verdict"]) -> "Verdict":
        """Lay the verdicts of windows end to end."""
        names = dict.fromkeys(name for each in parts for name in each.noise)
        noise = {
            name: _joined([each.noise[name] for each in parts if name in each.noise])
            for name in names
        }
        error, between = np.hstack([(each.error, each.between) for each in parts])
        return cls(_joined([each.f for each in parts]), error, between, noise, {})

    def over(self, stretch: np.ndarray) -> "Verdict":
        """Return it at other places, given as fractional indices of the nodes."""
        r_hat, ess, error, between = (
            sites.between(each, stretch) for each in (*self.f, self.error, self.between)
        )
        return self._replace(f=Diagnostics(r_hat, ess), error=error, between=between)

    @property
    def apart(self) -> np.ndarray:
        """Where the chains' means differ by more than the draws of one chain do."""
        return self.between > 0.5

    def meets(self, limits: Limits) -> bool:
        """Return whether f and the noise keep to `limits`, with the chains nowhere far apart."""
        return all(map(limits.met_by, self._judged)) and not self.apart.any()

    def progress(self, limits: Limits) -> float:
        """Return the least ESS that is held against `limits`, over theirs."""
        least = (np.quantile(np.nan_to_num(each.ess), 1 - limits.share) for each in self._judged)
        return float(min(least) / limits.ess)

    @property
    def _judged(self) -> list[Diagnostics]:
        return [self.f, *self.noise.values(), *self.terms.values()]

    def figures(self) -> str:
        """Return what `FREE` is held against, and the worst of it."""
        r_hat, ess = self.f
        most = np.quantile(r_hat, FREE.share), np.quantile(ess, 1 - FREE.share)
        text = f"R-hat {most[0]:.2f} and ESS {most[1]:.0f} at nine points in ten of f, "
        text += f"and {r_hat.max():.2f} and {ess.min():.0f} at worst"
        if not self.noise:
            return text
        r_hat, ess = _joined(list(self.noise.values()))
        return f"{text}; {r_hat.max():.2f} and {ess.min():.0f} at worst for the noise"

    def warning(
        self,
        limits: Limits,
        observations: Observations,
        advice: str,
        node: np.ndarray | None = None,
    ) -> str | None:
        """Say what has not converged and what that may cost, or return None if all has.

        If f is kept at rows, `node` is where each lies along x.
        """
        if self.meets(limits):
            return None
        positions = observations.positions()
        names = [name for name, each in self.noise.items() if not limits.met_by(each)]
        places = [f"the noise's {', '.join(names)}"] if names else []
        names = [repr(name) for name, each in self.terms.items() if not limits.met_by(each)]
        places += [f"the term{'s' * (len(names) > 1)} {', '.join(names)}"] * bool(names)
        failing = np.flatnonzero(self.apart | limits.failing(self.f) & (not limits.met_by(self.f)))
        if failing.size:
            node = np.arange(positions.size) if node is None else node
            badness = -sites.lowest_at(node, -self.error, positions.size)
            where = stretches(np.unique(node[failing]), badness, positions)
            places.insert(0, f"f at {failing.size} of {node.size} points ({where})")
        usual, most = (
            amount(SEED_ERRORS * each(self.error), observations.unit)
            for each in (np.median, np.max)
        )
        return (
            f"The chains have not converged for {' and for '.join(places)}"
            f". Another seed could move the mean by {usual} at a typical point, and by {most} at "
            f"worst. The limits are R-hat {limits.r_hat:.4g} and ESS {limits.ess}. {advice}"
        )


def _joined(parts: list[Diagnostics]) -> Diagnostics:
    return Diagnostics._make(np.hstack(parts))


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
