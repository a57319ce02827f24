"""The default fit of a whole series: the ensemble in windows, packed as one result."""

import functools
from typing import NamedTuple

import numpy as np

from wavepos.ensemble.member import run_briefly
from wavepos.ensemble.pilot import softness
from wavepos.ensemble.plan import Plan
from wavepos.ensemble.pool import LARGEST_ERROR, Pool, pool_window
from wavepos.ensemble.windows import Window, cut, paste
from wavepos.fitting.convergence import stretches
from wavepos.fitting.effort import LONGEST_EXACT, Effort
from wavepos.fitting.noise_check import NoiseCheck, check_noise, least_p_value, least_plausible
from wavepos.fitting.packing import as_idata
from wavepos.fitting.results import BasisResults, Request
from wavepos.laws.flexible_likelihood import bind_noise
from wavepos.laws.likelihood import Likelihood
from wavepos.laws.noises import Noise
from wavepos.laws.priors import Prior
from wavepos.modelling.posterior import Posterior
from wavepos.series.grid import Series
from wavepos.support.parallel import in_order, in_threads
from wavepos.support.progress import Stages
from wavepos.wavelets.basis import WaveletBasis


class _Outcome(NamedTuple):
    pool: Pool
    check: NoiseCheck


def fit_pooled(
    request: Request, basis: WaveletBasis, effort: Effort, rng: np.random.Generator, stages: Stages
) -> BasisResults:
    """Run the ensemble. `basis` is the one in which the result's coefficients are given."""
    series, windows = request.series, cut(request.series)
    plan = Plan.of(series.y.size, effort.chains, effort.draws, effort.tune, effort.max_sweeps)
    alone, full = len(windows) == 1, bind_noise(request.noise, series)
    boundary = basis.boundary if alone else "open"
    work = functools.partial(
        _fit_window, request.noise, request.prior, boundary, plan, effort.cores if alone else 1
    )
    tasks = (
        (series.select(window.nodes, boundary), own)
        for window, own in zip(windows, rng.spawn(len(windows)), strict=True)
    )
    stages.begin("Sampling", len(windows))
    joined = _Joined(series, plan, small=series.sites.count <= LONGEST_EXACT)
    for window, outcome in zip(
        windows, in_order(work, tasks, 1 if alone else effort.cores), strict=True
    ):
        joined.add(window, outcome, rng)
        stages.advance(1)

    stages.begin("Packing")
    variables, inclusion = joined.variables(full), None
    f = request.constrain(series.restore(joined.f))
    if joined.small:
        prior = Posterior.bind(full, basis, request.prior).prior
        found, inclusion = _on_one_basis(
            Posterior(prior, full), joined.laws, plan, effort.cores, rng
        )
        variables |= found | prior.both_forms(prior.centred_coefficients(f), rng)
    acceptance = np.repeat(np.mean(joined.acceptance, axis=0)[:, None], plan.draws, axis=1)
    return BasisResults(
        basis=basis,
        idata=as_idata(request, basis, variables | {"f": f}, acceptance, joined.sweeps),
        diagnostics=None,
        disagreement=_disagreement(joined.error, request, joined.sweeps),
        noise_check=least_plausible(joined.checks),
        inclusion=inclusion,
        pooled=f"{plan}; the repeats differ by at most {np.max(joined.error):.2f} of the band",
        softness=float(np.mean(list(map(softness, joined.laws)))),
    )


def _fit_window(
    noise: Noise,
    prior: Prior,
    boundary: str,
    plan: Plan,
    cores: int,
    task: tuple[Series, np.random.Generator],
) -> _Outcome:
    pool = pool_window(task[0], (noise, prior), boundary, plan, task[1], cores)
    # A member is a true posterior, which a pooled draw is not. One chain's law may be a fluke.
    checks = [
        check_noise(law, best.f, best.noise, best.detail_share, 25) for law, best in pool.best[:3]
    ]
    return _Outcome(pool, sorted(checks, key=least_p_value)[len(checks) // 2])


class _Joined:
    """The windows so far."""

    def __init__(self, series: Series, plan: Plan, small: bool) -> None:
        self.shape, self.small = (plan.chains, plan.draws, series.sites.count), small
        self.f, self.error = np.empty(self.shape), np.zeros(series.sites.count)
        self.along: dict[str, np.ndarray] = {}
        self.parameters: list[dict[str, np.ndarray]] = []
        self.acceptance: list[np.ndarray] = []
        self.checks: list[NoiseCheck] = []
        self.laws: list[Likelihood] = []
        self.sweeps = 0

    def add(self, window: Window, outcome: _Outcome, rng: np.random.Generator) -> None:
        pool, cuts = outcome.pool, rng.random(self.shape[:2])
        paste(self.f, window, pool.f, cuts)
        paste(self.error, window, pool.error, np.array(0.5))
        if "noise_size" in pool.noise:
            if not self.along:
                self.along["noise_size"] = np.empty(self.shape, float if self.small else np.float32)
            paste(self.along["noise_size"], window, pool.noise.pop("noise_size"), cuts)
        self.parameters.append(pool.noise)
        self.acceptance.append(pool.acceptance)
        self.checks.append(outcome.check)
        self.laws = self.laws or [law for law, _ in pool.best]
        self.sweeps = max(self.sweeps, pool.sweeps)

    def variables(self, full: Likelihood) -> dict[str, np.ndarray]:
        """Return the noise's variables: each parameter's mean over the windows."""
        first = self.parameters[0]
        means = {
            name: np.mean([each[name] for each in self.parameters], axis=0)
            for name in first
            if first[name].ndim == 2 or len(self.parameters) == 1
        }
        return full.completed(means | self.along)


def _on_one_basis(
    posterior: Posterior, laws: list[Likelihood], plan: Plan, cores: int, rng: np.random.Generator
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Return the prior's parameters and P(θ ≠ 0), which belong to a basis and cannot be pooled."""
    prior, series = posterior.prior, posterior.likelihood.series
    length = plan.length._replace(
        sampling=plan.length.sampling // 2, draws=min(plan.length.draws, 20)
    )

    def run(task: tuple[Likelihood, np.random.Generator]) -> tuple[np.ndarray, np.ndarray]:
        law, own = task
        draws = run_briefly(Posterior(prior, law.carried_to(series)), length, own)
        return draws.prior[own.integers(length.draws, size=plan.draws)], (draws.theta != 0).mean(0)

    runs = in_threads(run, list(zip(laws, rng.spawn(len(laws)), strict=True)), cores)
    parameters, inclusion = (np.array(each) for each in zip(*runs, strict=True))
    return prior.table.named(parameters), inclusion.mean(axis=0)[prior.layout.level >= 0]


def _disagreement(error: np.ndarray, request: Request, sweeps: int) -> str | None:
    if np.isnan(error).any():
        return "One chain cannot show whether another seed would agree. Use at least 2 chains."
    failing = np.flatnonzero(error > LARGEST_ERROR)
    if not failing.size:
        return None
    return (
        f"The repeats disagree about f at {failing.size} of {error.size} points "
        f"({stretches(failing, error, request.observations.positions())}): another seed could move "
        f"the mean there by {2 * error.max():.0%} of the band's width. Pass "
        f"max_sweeps={4 * sweeps:_} to run longer. If that does not help, the data may not tell a "
        "narrow peak from noise there: see resolution=."
    )
