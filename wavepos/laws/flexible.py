"""A noise law for real series."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_parameters, normal_lcdf

from wavepos.kernels.likelihood import JITTER_CUT
from wavepos.laws.noises import Noise

#: What may be zero, in the order in which a pilot drops it.
EXTRAS = ("tail", "jitter", "clean", "variation")
_RANGES = {"tail": (-1, np.inf), "jitter": (0, np.inf), "clean": (0, 1), "variation": (0, np.inf)}


class FlexibleNoise(Noise):
    """Delays with any tail, under jitter, at some or all points, of a size that drifts.

    A point with a delay has e = s(x) g(λσz + E)/λ, where z is standard normal, E is standard
    exponential, g(v) = (exp(ξv) − 1)/ξ above zero and g(v) = v below. Without jitter that is the
    generalised Pareto law, and with ξ = 0 it is an exponential plus normal noise. A clean point has
    e = s(x) σz. The jitter is cut off at 5σ below zero. Rounded data are taken as intervals.

    `denoise` sets to zero each extra that is left out and that the data do not call for.

    Parameters
    ----------
    rate : float or PyMC distribution, optional
        λ, one over the scale of a delay.
    tail : float or PyMC distribution, optional
        ξ ≥ −1. At −1 a delay is uniform, at 0 exponential, and above 0 a power law of index 1/ξ.
    jitter : float or PyMC distribution, optional
        σ, the sd of two-sided noise, in the units of y.
    clean : float or PyMC distribution, optional
        The share of points with no delay. It needs jitter.
    variation : float or PyMC distribution, optional
        The prior sd of log s(x), which is a random walk about zero on up to 33 knots.
    """

    def __init__(
        self,
        rate: Any = None,
        tail: Any = None,
        jitter: Any = None,
        clean: Any = None,
        variation: Any = None,
    ) -> None:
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
        return pm.CustomDist.dist(*given, dist=simulate, logp=log_density, class_name="Flexible")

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


def simulate(rate: Any, tail: Any, jitter: Any, clean: Any, size: Any) -> Any:
    """Return draws of the noise as a graph."""
    z = pt.maximum(pm.Normal.dist(0, 1, size=size), -JITTER_CUT)
    v = rate * jitter * z + pm.Exponential.dist(1, size=size)
    bent = pt.switch((v > 0) & pt.neq(tail, 0), pt.expm1(tail * v) / _nonzero(tail), v)
    return pt.switch(pm.Uniform.dist(0, 1, size=size) < clean, jitter * z, bent / rate)


def log_density(e: Any, rate: Any, tail: Any, jitter: Any, clean: Any, step: Any = None) -> Any:
    """Return the log density as a graph, or that of its mean over ``e ± step/2``."""
    u, sigma, soft = e * rate, _nonzero(jitter) * rate, jitter > 0
    if step is None:
        v, highest = _straightened(u, tail), u
        delayed = pt.switch(soft, sigma**2 / 2 + normal_lcdf(0, 1, v / sigma - sigma), 0)
        delayed -= v + tail * pt.maximum(v, 0)
        delayed = pt.switch(tail * pt.maximum(u, 0) > -1, delayed, -np.inf)
        own = pm.logp(pm.Normal.dist(0, sigma), u)
        logp = pt.log(rate) + _log_sum(pt.log1p(-clean) + delayed, pt.log(clean) + own)
    else:
        highest = u + step * rate / 2
        low, high = (
            _log_survival(each, tail, sigma, soft, clean) for each in (2 * u - highest, highest)
        )
        logp = pt.switch(pt.isinf(low), -np.inf, low + pt.log1mexp(high - low) - pt.log(step))
    logp = pt.switch(highest > -JITTER_CUT * jitter * rate, logp, -np.inf)
    valid = (rate > 0, tail >= -1, jitter >= 0, clean >= 0, clean <= soft)
    return check_parameters(logp, *valid, msg="rate > 0, tail >= -1, jitter >= 0, 0 <= clean <= 1")


def _log_survival(u: Any, tail: Any, sigma: Any, soft: Any, clean: Any) -> Any:
    v = _straightened(u, tail)
    jittered = _log_sum(
        normal_lcdf(0, 1, -v / sigma), sigma**2 / 2 - v + normal_lcdf(0, 1, v / sigma - sigma)
    )
    delayed = pt.switch(soft, jittered, -pt.maximum(v, 0))
    delayed = pt.switch(tail * pt.maximum(u, 0) > -1, delayed, -np.inf)
    return _log_sum(pt.log1p(-clean) + delayed, pt.log(clean) + normal_lcdf(0, 1, -u / sigma))


def _straightened(u: Any, tail: Any) -> Any:
    inside = (u > 0) & pt.neq(tail, 0) & (tail * u > -1)
    return pt.switch(inside, pt.log1p(pt.switch(inside, tail * u, 0)) / _nonzero(tail), u)


def _log_sum(first: Any, second: Any) -> Any:
    top = pt.maximum(first, second)
    return pt.switch(pt.isinf(top), top, top + pt.softplus(-abs(first - second)))


def _nonzero(value: Any) -> Any:
    return pt.switch(pt.eq(value, 0), 1.0, value)
