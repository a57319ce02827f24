"""The estimators that the study compares. To add one, add a line to `METHODS`."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from wavepos import classical
from wavepos.fitting.denoising import denoise
from wavepos.laws.priors import BetaPrior, LogisticPrior, Prior
from wavepos.study import bayesian
from wavepos.study.alignment import mirror, paper_basis
from wavepos.study.signals import Sample
from wavepos.support.notices import silenced

#: How many times longer the chains of the paper's models are. They move between modes so
#: slowly that a short chain's error is well above the posterior's.
PAPER_MODEL_FACTOR = 8


class Estimate(NamedTuple):
    """An estimate of f, with its pointwise 90% band if the method has one."""

    mean: np.ndarray
    lower: np.ndarray | None = None
    upper: np.ndarray | None = None


Estimator = Callable[[Sample, int, int], Estimate]


class Method(NamedTuple):
    """One estimator.

    Attributes
    ----------
    estimate : callable
        Called as ``estimate(sample, random_seed, sweeps)``.
    description : str
        One line for the report.
    max_length : int, optional
        The method sits out series longer than this.
    """

    estimate: Estimator
    description: str
    max_length: int | None = None


def _aligned(estimator: Estimator) -> Estimator:
    """Move an estimator from PyWavelets' sym10 to the paper's."""

    def estimate(sample: Sample, random_seed: int, sweeps: int) -> Estimate:
        mirrored = replace(sample, f=mirror(sample.f), y=mirror(sample.y))
        curves = estimator(mirrored, random_seed, sweeps)
        return Estimate(*(mirror(curve) for curve in curves if curve is not None))

    return estimate


def _minus_noise_mean(sample: Sample, random_seed: int, sweeps: int) -> Estimate:
    return Estimate(sample.y - sample.noise_mean)


def _thresholding(rule: Callable[..., np.ndarray], title: str) -> dict[str, Method]:
    """Enter a rule twice: as the paper uses it, and with the noise mean taken out."""

    def plain(sample: Sample, random_seed: int, sweeps: int) -> Estimate:
        return Estimate(rule(sample.y))

    def centred(sample: Sample, random_seed: int, sweeps: int) -> Estimate:
        return Estimate(rule(sample.y, noise_mean=sample.noise_mean))

    return {
        rule.__name__: Method(_aligned(plain), f"{title} on y, as in the paper"),
        f"{rule.__name__}_minus_mean": Method(
            _aligned(centred), f"{title} on y minus the noise mean"
        ),
    }


def _summarize(draws: np.ndarray) -> Estimate:
    return Estimate(draws.mean(axis=0), *np.quantile(draws, [0.05, 0.95], axis=0))


def _published(sample: Sample, random_seed: int, sweeps: int) -> Estimate:
    return _summarize(bayesian.published_draws(sample, random_seed))


def _paper_model(prior: Prior, sample: Sample, random_seed: int, sweeps: int) -> Estimate:
    bases, noise = [paper_basis(sample.y.size)], bayesian.noise_of(sample)
    sweeps *= PAPER_MODEL_FACTOR
    return _summarize(bayesian.sweep_draws(sample, bases, noise, prior, random_seed, sweeps))


def _learned(
    shifts: int, learn_noise: bool, sample: Sample, random_seed: int, sweeps: int
) -> Estimate:
    bases, noise = bayesian.default_bases(sample, shifts), bayesian.noise_of(sample, learn_noise)
    draws = bayesian.sweep_draws(sample, bases, noise, LogisticPrior(), random_seed, sweeps)
    return _summarize(draws)


def _default(told: bool, sample: Sample, random_seed: int, sweeps: int) -> Estimate:
    noise = bayesian.noise_of(sample) if told else None
    with silenced():
        fit = denoise(sample.y, noise=noise, random_seed=random_seed, cores=1, progressbar=False)
    return Estimate(fit.mean, *fit.interval(0.9))


METHODS: dict[str, Method] = {
    **_thresholding(classical.universal, "Universal threshold"),
    **_thresholding(classical.cross_validation, "Two-fold cross-validated threshold"),
    **_thresholding(classical.false_discovery_rate, "False discovery rate threshold"),
    **_thresholding(classical.sure, "SURE threshold"),
    "minus_noise_mean": Method(_minus_noise_mean, "y minus the noise mean, with no smoothing"),
    "published_ram": Method(
        _aligned(_published),
        "The paper's procedure: joint RAM, α = 0, τ = 5, 10,000 iterations",
        64,
    ),
    "logistic": Method(
        _aligned(partial(_paper_model, LogisticPrior(tau=5, r=2))),
        "The paper's logistic model, by sweeps",
    ),
    "beta": Method(
        _aligned(partial(_paper_model, BetaPrior(r=2))), "The paper's beta model, by sweeps"
    ),
    "learned": Method(partial(_learned, 1, False), "The learned prior on one basis"),
    "learned_8_shifts": Method(partial(_learned, 8, False), "The same on 8 shifted bases"),
    "learned_noise": Method(
        partial(_learned, 1, True),
        "The learned prior on one basis, with the noise parameter learned too",
    ),
    "default_known_noise": Method(partial(_default, True), "`denoise(y)`, told the noise"),
    "default": Method(partial(_default, False), "`denoise(y)`, with nothing told"),
}
