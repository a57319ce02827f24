"""The default fit: one posterior over free waveforms, or one for each window of a long series."""

import functools
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wavepos.fitting.checking.convergence import Verdict
from wavepos.fitting.checking.noise_check import NoiseCheck, check_noise, least_plausible
from wavepos.fitting.results import BasisResults, Problem
from wavepos.fitting.running.driver import sample_until_agreed, verdict_on
from wavepos.fitting.running.effort import Effort
from wavepos.fitting.running.packing import as_idata
from wavepos.laws.noises import Noise
from wavepos.laws.priors import Prior
from wavepos.modelling.posterior import Posterior
from wavepos.sampling.chains import Chains
from wavepos.series.grid import Series
from wavepos.series.seams import meeting
from wavepos.series.windows import Window
from wavepos.support.parallel import in_order
from wavepos.support.progress import Stages
from wavepos.terms.curve.used import Used

Variables = dict[str, np.ndarray]


class _Outcome(NamedTuple):
    """The draws of one window."""

    along: Variables  # at each node
    noise: Variables
    levels: Variables  # the prior's parameters
    used: Used | None
    law: np.ndarray
    tally: np.ndarray
    sweeps: int
    verdict: Verdict
    check: NoiseCheck


def fit_freely(
    problem: Problem, effort: Effort, rng: np.random.Generator, stages: Stages
) -> BasisResults:
    """Sample each window, and join them."""
    question, windows = problem.question, problem.windows()
    rngs = zip(windows, rng.spawn(len(windows)), strict=True)
    tasks = ((each.series(), each.stretch, own) for each, own in rngs)
    work = functools.partial(_fit_window, question.noise, question.prior, windows[0].boundary)
    if windows[0].alone:
        [outcome] = outcomes = [work(effort, stages, next(tasks))]
        variables = outcome.along | outcome.noise | outcome.levels
    else:
        stages.begin("Sampling", len(windows))
        apart = functools.partial(work, replace(effort, cores=1), Stages())
        variables, outcomes = {}, []
        for index, outcome in enumerate(in_order(apart, tasks, effort.cores)):
            _paste(variables, windows, index, outcome.along, effort)
            outcomes.append(outcome)
            stages.advance(1)
        variables |= {
            name: np.stack([each.noise[name] for each in outcomes], axis=2)
            for name in outcome.noise
        }
        variables |= {
            name: np.concatenate([each.levels[name] for each in outcomes], axis=2)
            for name in outcome.levels
        }

    verdict = Verdict.joined([each.verdict for each in outcomes])
    sweeps = max(each.sweeps for each in outcomes)
    if question.monotone and not windows[0].alone:
        parts = [variables["f"][..., each.own] for each in windows]
        for part, held in zip(parts, meeting(windows, parts), strict=True):
            part[:] = held
    np.clip(variables["f"], *question.bounds, out=variables["f"])
    used = [each.used for each in outcomes if each.used]
    tally = functools.reduce(np.add, (each.tally for each in outcomes))
    return BasisResults(
        basis=None,
        idata=as_idata(
            problem, variables, tally, sweeps, 0, () if windows[0].alone else outcome.noise
        ),
        diagnostics=verdict.f,
        disagreement=verdict.warning(effort.limits, problem.observations, effort.advice(sweeps)),
        noise_check=least_plausible([each.check for each in outcomes]),
        inclusion=np.hstack([each.inclusion()[1:] for each in used]) if used else None,
        law=np.array([each.law for each in outcomes]),
        slots={"": used} if used else {},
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
    chains = Chains(posterior, rngs, effort.draws, cores=effort.cores, advance=stages.advance)
    # A window is judged over the stretch that it answers for.
    judge = None if stretch is None else lambda f: verdict_on(chains, f).over(stretch)
    f, verdict = sample_until_agreed(chains, effort.for_rows(series.observed.sum()), stages, judge)
    bound = posterior.signal
    likelihood = posterior.likelihood
    ([own], [noise_rows], tally) = chains.draws
    used = Used.of(bound, own["used"], rng)
    check, law = check_noise(likelihood, f, noise_rows, bound.detail_share(used.inclusion()), 40)
    named, along = likelihood.named(noise_rows, rng), {"f": series.restore(f)}
    if "noise_size" in named:
        along["noise_size"] = named.pop("noise_size")
    levels, kept = (bound.table.named(own["prior"]), used) if effort.keeps_slots else ({}, None)
    return _Outcome(along, named, levels, kept, law, tally, chains.sweeps_done, verdict, check)


def _paste(
    variables: Variables, windows: list[Window], index: int, along: Variables, effort: Effort
) -> None:
    """Move a window's large arrays into those of the whole series, and leave `along` empty."""
    window = windows[index]
    for name in list(along):
        part = along.pop(name)
        dtype = float if name == "f" or effort.keeps_slots else np.float32
        if index == 0:
            variables[name] = np.empty((*part.shape[:2], window.whole.sites.count), dtype)
        part = window.with_trend(part) if name == "f" else part
        variables[name][..., window.own] = window.on_stretch(part)
