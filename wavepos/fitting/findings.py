"""What to tell the user about the noise: what was found, and where the law fails."""

from typing import Any, NamedTuple

import numpy as np

from wavepos.fitting.noise_check import NoiseCheck
from wavepos.laws.flexible import EXTRAS, FlexibleNoise
from wavepos.laws.noises import Noise
from wavepos.laws.parameters import arguments_of
from wavepos.series.grid import Series

#: A posterior predictive p-value below this is a plain misfit, if the effect is large too.
ALARM = 1e-3
#: f has taken the noise in if this share of its three finest levels is in use. A flexible noise
#: leaves narrow peaks out of f, so with it less will do, unless the series is short.
ROUGHEST, ROUGHEST_IF_FLEXIBLE, SHORT = 0.6, 0.22, 128
#: That share times the residuals' correlation.
HINT = 0.015
#: Jitter of this many delay scales could as well be the slow onset of a delay.
SOFT_EDGE = 0.12
#: Under a light tail, so could this much at 256 points, which is too little to keep in the law.
SLOW_ONSET = 0.075


class Found(NamedTuple):
    """The posterior medians of a flexible law."""

    rate: float
    tail: float
    jitter: float
    clean: float
    variation: float
    spread: float  # the largest size along x over the least

    @classmethod
    def of(cls, noise: Noise, posterior: Any) -> "Found | None":
        """Read them off the draws, or return None for another law."""
        if not isinstance(noise, FlexibleNoise):
            return None
        given = arguments_of(noise)
        medians = [_typical(posterior.get(name, given[name])) for name in ("rate", *EXTRAS)]
        sizes = posterior["noise_size"].to_numpy()[:, :10].mean(axis=(0, 1))
        return cls(*medians, sizes.max() / sizes.min())  # type: ignore[call-arg]

    def sentence(self, series: Series) -> str:
        """Return the typical delay, the jitter and the share of spikes in plain words."""
        typical = np.expm1(self.tail * np.log(2)) / self.tail if self.tail else np.log(2)
        shape = (
            "a heavy tail"
            if self.tail > 0.1
            else "a light tail"
            if self.tail < -0.1
            else "an exponential tail"
        )
        delay = f"typically {typical / self.rate:.2g}, with {shape}"
        jitter = f"jitter of sd {self.jitter:.2g}" if self.jitter else "no jitter"
        if self.clean == 1:
            parts = [f"The noise is two-sided, with sd {self.jitter:.2g} and no delays or spikes"]
        elif self.clean:
            parts = [
                f"Spikes hit {1 - self.clean:.0%} of the points and are {delay}",
                f"all points have {jitter}",
            ]
        else:
            parts = [f"Delays are {delay}", f"there is {jitter}, and no separate share of spikes"]
        if self.variation:
            parts.append(f"the noise's size varies {self.spread:.2g}-fold along x")
        if series.step:
            parts.append(f"the values are taken as rounded to {series.step:.3g}")
        return "; ".join(parts) + "."

    def doubts(self, series: Series, noise: Noise, softness: float) -> list[str]:
        """Say what the level of f rests on, if the data cannot fix it."""
        if arguments_of(noise)["jitter"] is not None or series.coarsely_rounded:
            return []
        beyond = "lower" if series.sign > 0 else "higher"
        if self.clean == 1:
            return [
                "The noise is two-sided, so f is the centre of the data and not their edge. If the "
                f"noise is a delay that is never small, the data cannot show how much {beyond} the "
                "signal lies. If you expected an edge, check side=."
            ]
        if self.rate * self.jitter > SOFT_EDGE and self.clean < 0.5 and self.tail < 0.3:
            return [
                f"The noise has a soft edge, taken for jitter of sd {self.jitter:.2g} about "
                "f. A delay that is rarely small, such as a gamma, looks the same, and then the "
                f"signal lies {beyond} than the band by {2 * self.jitter:.2g} or more. If you know "
                "which it is, pass FlexibleNoise(jitter=...) or GammaNoise()."
            ]
        if (
            softness > SLOW_ONSET * np.sqrt(256 / min(series.y.size, 1024))
            and not self.jitter
            and self.tail > -0.5
        ):
            return [
                "Small delays may be rarer than the fitted law has them. If so, as under a gamma "
                f"law, the signal lies {beyond} than the band, by about {0.3 / self.rate:.2g}. "
                "The data hardly tell; GammaNoise() gives the other reading."
            ]
        return []


def _typical(draws: Any) -> float:
    """Return the median, or 0 unless most of the repeats kept the extra."""
    draws = np.asarray(draws)
    return float(np.median(draws[draws != 0])) if (draws != 0).mean() > 0.5 else 0.0


def rounding_notice(series: Series, noise: Noise) -> str | None:
    """Say so if rounding hides most of the noise."""
    if not series.coarsely_rounded:
        return None
    said = f"The data are rounded to steps of {series.step:.3g}, which hides most of the noise"
    if not isinstance(noise, FlexibleNoise):
        return f"{said}, but {noise} takes them as exact. FlexibleNoise() allows for rounding."
    return (
        f"{said}, so f is known only to about a step. They are taken as rounded to the nearest "
        "step; if they were cut down, the signal lies half a step higher."
    )


def precision_notice(series: Series) -> str | None:
    """Say so if float64 cannot hold the results as finely as they are known."""
    spacing = np.spacing(np.abs(series.y[series.observed]).max())
    if spacing < series.roughness / 100:
        return None
    return (
        f"Results are float64, which here holds only multiples of {spacing:g}, beside noise "
        f"of about {series.roughness:.2g}. Subtract the first value from y to keep the precision."
    )


def misfits(check: NoiseCheck, noise: Noise, series: Series) -> list[str]:
    """Say in what ways the law plainly fails, and what to try."""
    p, found, flexible = check.predictive_p_values, [], isinstance(noise, FlexibleNoise)
    if series.coarsely_rounded and not flexible:
        pass  # rounding explains the misfit, and has its own notice
    elif p["tail"] < ALARM and not (flexible and arguments_of(noise)["tail"] is None):
        found.append(
            f"The largest residuals are too large for {noise} (predictive p = {p['tail']:.1g}), "
            "and other spikes may have been put into f. Try a heavier tail, such as LomaxNoise(), "
            "or the default FlexibleNoise()."
        )
    elif p["shape"] < ALARM and check.distance > 0.05:
        found.append(
            f"The residuals do not have the shape of {noise} (KS distance {check.distance:.2f}, "
            f"predictive p = {p['shape']:.1g}). Look at fit.plot_residuals(), and check side=. "
            "Try learning the noise's parameters, or GammaNoise() or LognormalNoise() if few "
            "residuals are near zero."
        )
    # Repeats show the noise directly, so a rough f is then no sign of it.
    share = 0.0 if series.sites.repeated else check.detail_share
    # A rough f has taken in most of any correlation, so then a little that is left is telling.
    hinted = flexible and series.y.size >= SHORT and share * check.correlation > HINT
    if hinted or (p["independence"] < ALARM and check.correlation > 0.2):
        found.append(
            f"Neighbouring residuals are correlated ({check.correlation:.2f}), but the model takes "
            "them to be independent, so the band is too narrow. Try every second or third point."
        )
    if share > (ROUGHEST_IF_FLEXIBLE if flexible and series.y.size >= SHORT else ROUGHEST):
        found.append(
            f"f follows the data from point to point: {check.detail_share:.0%} of its finer "
            "details are not zero. Unless the signal is that rough, the noise is correlated or "
            "is not as the model has it. Check side=, and that a fixed noise is not too small."
        )
    return found
