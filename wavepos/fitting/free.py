"""The default fit: one posterior over free waveforms, or one for each window of a long series."""

import functools
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wavepos.fitting.convergence import Verdict
from wavepos.fitting.driver import sample_until_agreed
from wavepos.fitting.effort import Effort
from wavepos.fitting.monotone import project
from wavepos.fitting.noise_check import NoiseCheck, check_noise, least_plausible
from wavepos.fitting.packing import as_idata
from wavepos.fitting.results import BasisResults, Request
from wavepos.laws.noises import Noise
from wavepos.laws.priors import Prior
from wavepos.modelling.posterior import Posterior
from wavepos.sampling.chains import FreeChains
from wavepos.series.grid import Series
from wavepos.series.windows import Window, cut
from wavepos.support.parallel import in_order
from wavepos.support.progress import Stages

Variables = dict[str, np.ndarray]


class _Outcome(NamedTuple):
    """The draws of one window."""

    along: Variables  # at each node
    noise: Variables
    slots: Variables  # for each coefficient or level
    inclusion: np.ndarray
    acceptance: np.ndarray
    sweeps: int
    verdict: Verdict
    check: NoiseCheck


def fit_freely(
    request: Request, boundary: str, effort: Effort, rng: np.random.Generator, stages: Stages
) -> BasisResults:
    """Sample each window, and join them."""
    windows = cut(request.series, boundary)
    rngs = zip(windows, rng.spawn(len(windows)), strict=True)
    tasks = ((each.series(), each.stretch, own) for each, own in rngs)
    work = functools.partial(_fit_window, request.noise, request.prior, windows[0].boundary)
    if windows[0].alone:
        [outcome] = outcomes = [work(effort, stages, next(tasks))]
        variables = outcome.along | outcome.noise | outcome.slots
    else:
        stages.begin("Sampling", len(windows))
        apart = functools.partial(work, replace(effort, cores=1), Stages())
        variables, outcomes = {}, []
        for index, outcome in enumerate(in_order(apart, tasks, effort.cores)):
            outcomes.append(_paste(variables, windows, index, outcome, effort))
            stages.advance(1)
        variables |= {
            name: np.stack([each.noise[name] for each in outcomes], axis=2)
            for name in outcome.noise
        }

    verdict = Verdict.joined([each.verdict for each in outcomes])
    sweeps = max(each.sweeps for each in outcomes)
    if request.monotone and not windows[0].alone:  # each window is monotone, but a seam may not be
        project(variables["f"], request.series, request.monotone)
    acceptance = np.mean([each.acceptance for each in outcomes], axis=0)
    return BasisResults(
        basis=boundary,
        idata=as_idata(
            request, variables, acceptance, sweeps, 0, () if windows[0].alone else outcome.noise
        ),
        diagnostics=verdict.f,
        disagreement=verdict.warning(effort.limits, request.observations, effort.advice(sweeps)),
        noise_check=least_plausible([each.check for each in outcomes]),
        inclusion=np.hstack([each.inclusion for each in outcomes]) if effort.keeps_slots else None,
        agreement=verdict.figures(),
    )


def _fit_window(
    noise: Noise,
    prior: Prior,
    boundary: str,
    effort: Effort,
    stages: Stages,
    task: tuple[Series, np.ndarray | None, np.random.Generator],
) -> _Outcome:
    series, stretch, rng = task
    posterior, rngs = Posterior.free(noise, prior, series, boundary), rng.spawn(effort.chains)
    chains = FreeChains(posterior, rngs, effort.draws, cores=effort.cores, advance=stages.advance)
    f, verdict = sample_until_agreed(
        chains, effort.for_rows(series.observed.sum()), stages, stretch
    )
    (bound, likelihood), draws = posterior, chains.draws
    inclusion = (draws.theta != 0).mean(axis=(0, 1))
    check = check_noise(likelihood, f, draws.noise, bound.detail_share(inclusion), 40)
    named, along, slots = likelihood.named(draws.noise, rng), {"f": series.restore(f)}, {}
    if "noise_size" in named:
        along["noise_size"] = named.pop("noise_size")
    if effort.keeps_slots:
        # A slot that is not in use has the place and the width of its prior.
        smooth = slice(-bound.layout.smooth.sum(), None)
        used = draws.theta[..., smooth] != 0
        for name, each in zip(("theta_place", "theta_width"), chains.shapes[:2], strict=True):
            slots[name] = np.where(used, each[..., smooth], rng.random(used.shape))
        slots |= bound.table.named(draws.prior) | bound.both_forms(draws.theta, rng)
    return _Outcome(
        along, named, slots, inclusion[1:], draws.acceptance, chains.sweeps_done, verdict, check
    )


def _paste(
    variables: Variables, windows: list[Window], index: int, outcome: _Outcome, effort: Effort
) -> _Outcome:
    """Move a window's large arrays into those of the whole series; return what is left."""
    window = windows[index]
    for name, part in outcome.along.items():
        dtype = float if name == "f" or effort.keeps_slots else np.float32
        if index == 0:
            variables[name] = np.empty((*part.shape[:2], window.whole.sites.count), dtype)
        part = window.with_trend(part) if name == "f" else part
        variables[name][..., window.own] = window.on_stretch(part)
    for name, part in outcome.slots.items():
        if index == 0:
            variables[name] = np.empty((*part.shape[:2], len(windows) * part.shape[2]))
        np.split(variables[name], len(windows), axis=2)[index][:] = part
    return outcome._replace(
        along={},
        slots={},
        inclusion=outcome.inclusion if effort.keeps_slots else np.empty(0),
    )
