"""One short run on one basis."""

from typing import NamedTuple

import numpy as np

from wavepos.kernels.state import Draws
from wavepos.kernels.sweep import run_sweeps
from wavepos.modelling.posterior import Posterior
from wavepos.modelling.start import sparse_start
from wavepos.sampling.target import new_draws, new_state, target_of

#: What a non-zero coefficient costs in evidence, in nats.
COEFFICIENT_COST = 3.5
#: The parameters wait this share of the tuning, while the start settles against the wall.
SETTLING_SHARE = 0.15
_SCORED_DRAWS = 6


class Length(NamedTuple):
    """The sweeps of a run before and while it keeps its draws."""

    tuning: int
    sampling: int
    draws: int

    @property
    def spacing(self) -> int:
        """The sweeps between draws."""
        return max(1, round(self.sampling / self.draws))

    @property
    def sweeps(self) -> int:
        """All of them."""
        return self.tuning + self.spacing * self.draws


class Member(NamedTuple):
    """What a run leaves for pooling."""

    f: np.ndarray  # by draw and node, without the trend
    noise: np.ndarray  # rows of the likelihood's table
    acceptance: float
    detail_share: float
    evidence: np.ndarray  # at each node: the log likelihood, less the cost of its coefficients


def run_briefly(posterior: Posterior, length: Length, rng: np.random.Generator) -> Draws:
    """Return the draws of one chain from a sparse start."""
    target = target_of(posterior)
    theta, noise = sparse_start(posterior, rng)
    state = new_state(posterior, target, theta)
    state.noise.parameters[:] = noise
    posterior.likelihood.adjust_steps(np.einsum("ii->i", state.tuning.noise_shape))
    state = state._replace(
        tuning=state.tuning._replace(settling=int(SETTLING_SHARE * length.tuning))
    )
    draws = new_draws(state, length.draws)
    run_sweeps(target, state, rng, length.tuning, True, new_draws(state, 1))
    run_sweeps(target, state, rng, length.spacing, False, draws)
    return draws


def run_member(posterior: Posterior, length: Length, rng: np.random.Generator) -> Member:
    """Run briefly, and score the fit node by node."""
    draws, layout, likelihood = (
        run_briefly(posterior, length, rng),
        posterior.prior.layout,
        posterior.likelihood,
    )
    f = layout.synthesize(draws.theta)
    scored = slice(None, None, max(1, length.draws // _SCORED_DRAWS))
    logp = np.mean(list(map(likelihood.at_nodes, f[scored], draws.noise[scored])), axis=0)
    inclusion = (draws.theta != 0).mean(axis=0)
    evidence = logp - COEFFICIENT_COST * np.bincount(layout.nearest_node, inclusion, logp.size)
    return Member(
        f,
        draws.noise,
        float(draws.acceptance.mean()),
        posterior.prior.detail_share(inclusion),
        evidence,
    )
