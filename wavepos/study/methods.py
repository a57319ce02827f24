"""The estimators that the study compares. To add one, add a line to `METHODS`."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from wavepos import classical
from wavepos.study.signals import Sample


class Estimate(NamedTuple):
    """An estimate of f, with its pointwise 90% band if the method has one."""

    mean: np.ndarray
    lower: np.ndarray | None = None
    upper: np.ndarray | None = None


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

    estimate: Callable[[Sample, int, int], Estimate]
    description: str
    max_length: int | None = None


def _minus_noise_mean(sample: Sample, random_seed: int, sweeps: int) -> Estimate:
    return Estimate(sample.y - sample.noise_mean)


def _thresholding(rule: Callable[..., np.ndarray], title: str) -> dict[str, Method]:
    """Enter a rule twice: as the paper uses it, and with the noise mean taken out."""

    def plain(sample: Sample, random_seed: int, sweeps: int) -> Estimate:
        return Estimate(rule(sample.y))

    def centred(sample: Sample, random_seed: int, sweeps: int) -> Estimate:
        return Estimate(rule(sample.y, noise_mean=sample.noise_mean))

    return {
        rule.__name__: Method(plain, f"{title} on y, as in the paper"),
        f"{rule.__name__}_minus_mean": Method(centred, f"{title} on y minus the noise mean"),
    }


METHODS: dict[str, Method] = {
    **_thresholding(classical.universal, "Universal threshold"),
    **_thresholding(classical.cross_validation, "Two-fold cross-validated threshold"),
    **_thresholding(classical.false_discovery_rate, "False discovery rate threshold"),
    **_thresholding(classical.sure, "SURE threshold"),
    "minus_noise_mean": Method(_minus_noise_mean, "y minus the noise mean, with no smoothing"),
}
