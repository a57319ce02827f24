"""A noise law for real series."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_parameters, normal_lcdf

from wavepos.kernels.flexible import BELL
from wavepos.kernels.likelihood import JITTER_CUT
from wavepos.laws.noises import Noise

#: What may be zero.
EXTRAS = ("tail", "jitter", "clean", "variation")
_RANGES = {"tail": (-1, np.inf), "jitter": (0, np.inf), "clean": (0, 1), "variation": (0, np.inf)}


class FlexibleNoise(Noise):
    """Delays with any tail, under jitter, at some or all points, of a size that drifts.

    A point with a delay has e = s(x) g(λσz + E)/λ, where z is standard normal, E is standard
    exponential, g(v) = (exp(ξv) − 1)/ξ above zero and g(v) = v below. Without jitter that is the
    generalised Pareto law, and with ξ = 0 it is an exponential plus normal noise. A clean point has
    e = s(x) σz. The jitter is cut off at 5σ below zero. Rounded data are taken as intervals.

    With ``edge=True`` the jitter lies wholly over f, so e > 0. It is a Weibull bell of shape 3 and
    sd σ, whose mean is 2.75σ. For c = 3.08λσ, a clean point has e = s(x) c E^⅓/λ, and a point with
    a delay has e = s(x)(onset + u/λ), where u³/(u² + 4c²) = g(E). The onset lets the delays stand
    apart, as a second speed does. It is learned if `clean` is left out, and is else 0.

    Each extra that is left out has a spike at zero in its prior, so the data can switch it off.

    Parameters
    ----------
    rate : float or PyMC distribution, optional
        λ, one over the scale of a delay.
    tail : float or PyMC distribution, optional
        ξ ≥ −1. At −1 a delay is uniform, at 0 exponential, and above 0 a power law of index 1/ξ.
    jitter : float or PyMC distribution, optional
        σ, the sd of the jitter, in the units of y.
    clean : float or PyMC distribution, optional
        The share of points with no delay. It needs jitter.
    variation : float or PyMC distribution, optional
        The prior sd of log s(x), which is a random walk about zero on up to 33 knots.
    edge : bool
        Whether f lies under the jitter, as by default in `denoise`, or runs through its middle.
    """

    def __init__(
        self,
        rate: Any = None,
        tail: Any = None,
        jitter: Any = None,
        clean: Any = None,
        variation: Any = None,
        *,
        edge: bool = False,
    ) -> None:
        if not isinstance(edge, bool | np.bool_):
            raise TypeError(f"edge must be True or False, but is {edge!r}.")
        self.edge = bool(edge)
        super().__init__(rate=rate, tail=tail, jitter=jitter, clean=clean, variation=variation)
        given = self._parameters
        for name, (least, most) in _RANGES.items():
            if isinstance(given[name], np.ndarray) and not least <= given[name] <= most:
                raise ValueError(f"{name} must lie in [{least}, {most}], but is {given[name]}.")
        if is_zero(given["jitter"]):
            if not (given["clean"] is None or is_zero(given["clean"])):
                raise ValueError(
                    "With jitter=0 a clean point would lie exactly on f. Leave jitter out to "
                    "learn it, or pass clean=0."
                )
            given["clean"] = np.array(0.0)

    def __repr__(self) -> str:
        text = super().__repr__()
        return f"{text[:-1]}, edge=True)".replace("(, ", "(") if self.edge else text

    def __init_subclass__(cls) -> None:
        if cls.distribution is not FlexibleNoise.distribution:
            raise TypeError(
                "The law of FlexibleNoise is built into the sampler. Subclass wp.Noise."
            )

    def distribution(
        self, rate: Any, tail: Any, jitter: Any, clean: Any, variation: Any = 0
    ) -> Any:
        """Return the law of e where s(x) = 1."""
        given = (pt.cast(each, "float64") for each in (rate, tail, jitter, clean))
        return pm.CustomDist.dist(
            *given,
            dist=lambda *each: simulate(each[-1], self.edge, *each[:-1]),
            logp=lambda *each: log_density(*each, edge=self.edge),  # type: ignore[misc]
            class_name="Flexible",
        )

    def default_priors(self, size: Any) -> dict[str, Any]:
        """Add priors that put the extras near zero as readily as far from it.

        They are tail ~ Uniform(−1, 1.5), jitter ~ LogNormal(log 0.1·size, 1.5),
        clean ~ Beta(1, 1) and variation ~ LogNormal(log 0.3, 1).
        """
        return super().default_priors(size) | {
            "tail": pm.Uniform.dist(-1, 1.5),
            "jitter": pm.LogNormal.dist(pm.math.log(size / 10), 1.5),
            "clean": pm.Beta.dist(1, 1),
            "variation": pm.LogNormal.dist(np.log(0.3), 1),
        }


def is_zero(value: Any) -> bool:
    """Return whether a parameter is fixed at zero."""
    return isinstance(value, np.ndarray) and not value.any()


def simulate(
    size: Any, edge: bool, rate: Any, tail: Any, jitter: Any, clean: Any, onset: Any = 0
) -> Any:
    """Return draws of the noise as a graph."""
    v = exponential = pm.Exponential.dist(1, size=size)
    if edge:
        own = BELL * jitter * exponential ** (1 / 3)
    else:
        own = jitter * pt.maximum(pm.Normal.dist(0, 1, size=size), -JITTER_CUT)
        v += rate * own
    u = pt.switch((v > 0) & pt.neq(tail, 0), pt.expm1(tail * v) / _nonzero(tail), v)
    if edge:  # the root of a cubic
        c = np.sqrt(3) * BELL * rate * _nonzero(jitter)
        u = pt.switch(jitter > 0, c / pt.sinh(pt.arcsinh(3 * c / u) / 3), u)
    return pt.switch(pm.Uniform.dist(0, 1, size=size) < clean * (jitter > 0), own, onset + u / rate)


def log_density(
    e: Any,
    rate: Any,
    tail: Any,
    jitter: Any,
    clean: Any,
    step: Any = None,
    edge: bool = False,
    onset: Any = 0,
) -> Any:
    """Return the log density as a graph, or that of its mean over ``e ± step/2``."""
    sigma, soft = _nonzero(jitter) * rate, jitter > 0

    def mixed(u: Any, survival: bool) -> Any:
        if edge:
            w, u = pt.maximum(u, 0) / (BELL * sigma), pt.maximum(u - onset * rate, 0)
            share = pt.switch(soft, u**2 / (u**2 + 4 * (BELL * sigma) ** 2), 1)
            v = _straightened(u := u * share, tail)
            delayed = -v if survival else pt.log(share * (3 - 2 * share)) - v
            own = -(w**3) if survival else pt.log(3 * w**2 / (BELL * sigma)) - w**3
        else:
            v = _straightened(u, tail)
            delayed = sigma**2 / 2 - v + normal_lcdf(0, 1, v / sigma - sigma)
            delayed = _log_sum(normal_lcdf(0, 1, -v / sigma), delayed) if survival else delayed
            delayed = pt.switch(soft, delayed, -pt.maximum(v, 0))
            own = (
                normal_lcdf(0, 1, -u / sigma) if survival else pm.logp(pm.Normal.dist(0, sigma), u)
            )
        delayed -= 0 if survival else tail * pt.maximum(v, 0)
        delayed = pt.switch(tail * pt.maximum(u, 0) > -1, delayed, -np.inf)
        return _log_sum(pt.log1p(-clean * soft) + delayed, pt.log(clean * soft) + own)

    if step is None:
        highest, logp = e, pt.log(rate) + mixed(e * rate, False)
    else:
        highest = e + step / 2
        low, high = mixed((e - step / 2) * rate, True), mixed(highest * rate, True)
        logp = pt.switch(pt.isinf(low), -np.inf, low + pt.log1mexp(high - low) - pt.log(step))
    logp = pt.switch(highest > (0 if edge else -JITTER_CUT * jitter), logp, -np.inf)
    valid = (rate > 0, tail >= -1, jitter >= 0, clean >= 0, clean <= 1)
    return check_parameters(logp, *valid, msg="rate > 0, tail >= -1, jitter >= 0, 0 <= clean <= 1")


def _straightened(u: Any, tail: Any) -> Any:
    inside = (u > 0) & pt.neq(tail, 0) & (tail * u > -1)
    return pt.switch(inside, pt.log1p(pt.switch(inside, tail * u, 0)) / _nonzero(tail), u)


def _log_sum(first: Any, second: Any) -> Any:
    top = pt.maximum(first, second)
    return pt.switch(pt.isinf(top), top, top + pt.softplus(-abs(first - second)))


def _nonzero(value: Any) -> Any:
    return pt.switch(pt.eq(value, 0), 1.0, value)
