"""Runs the chains of a posterior until they agree."""

from collections.abc import Callable

import numpy as np

from wavepos.fitting.checking.convergence import Verdict
from wavepos.fitting.running.effort import Effort
from wavepos.sampling.chains import Chains
from wavepos.support.progress import Stages


def verdict_on(chains: Chains, f: np.ndarray) -> Verdict:
    """Judge draws of f, and the noise."""
    return Verdict.of(f, chains.posterior.likelihood.learned(chains.draws.noises[0]))


def sample_until_agreed(
    chains: Chains,
    effort: Effort,
    stages: Stages,
    judge: Callable[[np.ndarray], Verdict] | None = None,
) -> tuple[np.ndarray, Verdict]:
    """Double the run until it meets its limits or its budget. Return the centred f, as judged.

    By default the verdict is on all of f and the noise.
    """
    likelihood, spacing = chains.posterior.likelihood, effort.spacing
    stages.begin("Sampling", effort.chains * effort.first_sweeps)
    chains.tune(effort.tune, effort.tuning_spacing)
    chains.sample(spacing)
    while True:
        stages.begin("Checking convergence")
        f, spacing = chains.signal(), 2 * spacing
        verdict = judge(f) if judge else verdict_on(chains, f)
        spent = chains.sweeps_done + effort.extension(spacing)
        budget = effort.budget(likelihood.series.y.size, likelihood.memoryless, verdict)
        if spent > budget or not effort.can_converge or verdict.meets(effort.limits.aim):
            return f, verdict
        del f  # so that two copies are never held
        stages.begin("Sampling further", effort.chains * effort.extension(spacing))
        chains.extend(spacing)
