"""Runs the chains of a posterior until they agree."""

import numpy as np

from wavepos.fitting.convergence import Verdict
from wavepos.fitting.effort import Effort
from wavepos.sampling.chains import Chains
from wavepos.support.progress import Stages


def sample_until_agreed(
    chains: Chains, effort: Effort, stages: Stages, stretch: np.ndarray | None = None
) -> tuple[np.ndarray, Verdict]:
    """Double the run until it meets its limits or its budget. Return the centred f, as judged.

    A window is judged over the `stretch` that it answers for.
    """
    likelihood, spacing = chains.posterior.likelihood, effort.spacing
    rows = likelihood.series.y.size if effort.exact else likelihood.series.observed.sum()
    stages.begin("Sampling", effort.chains * effort.first_sweeps)
    chains.tune(effort.tune, effort.tuning_spacing)
    chains.sample(spacing)
    while True:
        stages.begin("Checking convergence")
        f, spacing = chains.signal(), 2 * spacing
        verdict = Verdict.of(f, likelihood.learned(chains.draws.noise))
        verdict = verdict if stretch is None else verdict.over(stretch)
        spent = chains.sweeps_done + effort.extension(spacing)
        budget = effort.budget(rows, likelihood.memoryless, bool(verdict.apart.any()))
        if spent > budget or not effort.can_converge or verdict.meets(effort.limits.aim):
            return f, verdict
        del f  # so that two copies are never held
        stages.begin("Sampling further", effort.chains * effort.extension(spacing))
        chains.extend(spacing)
