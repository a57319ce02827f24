"""Runs the repeats of one window until they agree."""

import functools
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from wavepos.ensemble.member import Member
from wavepos.ensemble.plan import Plan
from wavepos.ensemble.repeat import Repeat
from wavepos.laws.flexible_likelihood import bind_noise
from wavepos.laws.likelihood import Likelihood
from wavepos.laws.noises import Noise
from wavepos.laws.priors import Prior
from wavepos.series.grid import Series
from wavepos.support.parallel import in_threads

#: The repeats disagree where the standard error of their mean is over this share of the 90%
#: band's width, on average over `SPAN` nodes.
LARGEST_ERROR, SPAN = 0.22, 9


class Pool(NamedTuple):
    """The draws of one window, by chain and draw."""

    f: np.ndarray
    noise: dict[str, np.ndarray]
    acceptance: np.ndarray  # by chain
    error: np.ndarray  # at each node, as for LARGEST_ERROR
    sweeps: int  # of each chain
    best: list[tuple[Likelihood, Member]]  # each chain's law, and its weightiest member


def pool_window(
    series: Series,
    laws: tuple[Noise, Prior | None],
    boundary: str,
    plan: Plan,
    rng: np.random.Generator,
    cores: int = 1,
) -> Pool:
    """Return the pooled draws of every repeat."""
    full = bind_noise(laws[0], series)
    begin = functools.partial(Repeat, full, laws[1], boundary, plan)
    repeats = in_threads(begin, rng.spawn(plan.chains), cores)
    for _ in range(plan.rounds):
        in_threads(Repeat.run_round, repeats, cores)
        f = np.array([repeat.f for repeat in repeats])
        error = relative_error(f)
        if not (error > LARGEST_ERROR).any():
            break

    noise = [repeat.likelihood.named(repeat.noise, like=full) for repeat in repeats]
    return Pool(
        f=series.restore(f),
        noise={name: np.array([each[name] for each in noise]) for name in noise[0]},
        acceptance=np.array([np.mean([m.acceptance for m in each.members]) for each in repeats]),
        error=error,
        sweeps=len(repeats[0].members) * plan.length.sweeps,
        best=[(repeat.likelihood, repeat.best()) for repeat in repeats],
    )


def relative_error(f: np.ndarray) -> np.ndarray:
    """Return the standard error of the mean as a share of the band; NaN for a single chain."""
    if len(f) < 2:
        return np.full(f.shape[-1], np.nan)
    error = f.mean(axis=1).std(axis=0, ddof=1) / np.sqrt(len(f))
    lower, upper = np.quantile(f[:, :100], [0.05, 0.95], axis=(0, 1))
    return uniform_filter1d(np.minimum(error / np.maximum(upper - lower, 1e-300), 1), SPAN)
