"""The log density of `FlexibleNoise`, written out so that an extra at zero costs nothing.

In units of the delay's scale, a point with a delay is u = g(σz + E), where E is exponential,
g(v) = (exp(ξv) − 1)/ξ above zero and g(v) = v below. A clean point is u = σz.
"""

import functools
import math
from collections.abc import Callable
from typing import Any

import numba

from wavepos.kernels.elementary import exp, inline, log, log1p, scaled_normal_tail
from wavepos.kernels.intrinsics import DENSITY_SIGNATURE
from wavepos.kernels.jit import caching
from wavepos.kernels.likelihood import JITTER_CUT, UNOBSERVED

#: The order of the parameters. `step` is what the data are rounded to, or 0.
PARAMETERS = ("rate", "tail", "jitter", "clean", "variation", "step")
_NEVER = 1e150  # for a point beyond the end of a light tail


@inline
def straighten(u: float, tail: float) -> float:
    """Return g⁻¹(u)."""
    bent = log1p(tail * u) * (1 / tail) if tail * u > -1 else _NEVER
    return bent if (u > 0) & (tail != 0) else u


@inline
def log_jittered(u: float, tail: float, jitter: float, clean: float) -> float:
    """Return the log density: exp(σ²/2 − v) Φ(v/σ − σ) dv/du, mixed with the normal's."""
    v = straighten(u, tail)
    z = v * (1 / jitter)
    t = z - jitter
    beyond = scaled_normal_tail(abs(t))
    factor = (1 - clean) * (beyond if t < 0 else 1 - beyond * exp(-t * t / 2))
    exponent = (-z * z / 2 if t < 0 else jitter * jitter / 2 - v) - (tail * v if u > 0 else 0.0)
    exponent = exponent if (v < _NEVER) & (clean < 1) else -_NEVER
    own = -((u * (1 / jitter)) ** 2) / 2 if clean > 0 else -2 * _NEVER
    share = clean / (jitter * math.sqrt(2 * math.pi))
    lesser = exp(-abs(exponent - own))
    mixed = factor + share * lesser if exponent > own else factor * lesser + share
    return max(exponent, own) + log(mixed)


@inline
def scaled_normal(z: float, log_factor: float) -> float:
    """Return Φ(z) exp(log_factor), where either alone may overflow."""
    beyond = scaled_normal_tail(abs(z)) * exp(log_factor - z * z / 2)
    return beyond if z < 0 else exp(log_factor) - beyond


@inline
def survival(u: float, v: float, jitter: float, clean: float, log_factor: float) -> float:
    """Return P(noise > u) exp(log_factor), for v = g⁻¹(u)."""
    z = v * (1 / jitter)
    delayed = scaled_normal(-z, log_factor)
    delayed += scaled_normal(z - jitter, log_factor + jitter * jitter / 2 - v)
    return (1 - clean) * delayed + clean * scaled_normal(-u * (1 / jitter), log_factor)


@inline
def settle(point: float, inside: bool, logp: float) -> float:
    """Return `logp`, but for a point that is unobserved or outside the support."""
    logp = logp if inside & (logp > -_NEVER / 1e10) else -math.inf
    return 0.0 if point > UNOBSERVED / 2 else logp


@inline
def read(parameters: Any) -> tuple[float, float, float, float, float]:
    """Return λ, log λ or NaN if the parameters are not valid, ξ, λσ and the clean share."""
    rate, tail, jitter, clean = parameters[0], parameters[1], parameters[2], parameters[3]
    valid = rate > 0 and tail >= -1 and jitter >= 0 and 0 <= clean <= (jitter > 0)
    return rate, math.log(rate) if valid else math.nan, tail, jitter * rate, clean


def exact(points: Any, weights: Any, count: int, parameters: Any, out: Any) -> None:
    """Fill `out` with the log density of each point times its weight."""
    rate, log_rate, tail, jitter, clean = read(parameters)
    if jitter == 0:
        for i in range(count):
            u = points[i] * weights[i] * rate
            v = straighten(u, tail)
            out[i] = settle(points[i], (u > 0) & (v < _NEVER), log_rate - (1 + tail) * v)
    else:
        for i in range(count):
            u = points[i] * weights[i] * rate
            logp = log_rate + log_jittered(u, tail, jitter, clean)
            out[i] = settle(points[i], u > -JITTER_CUT * jitter, logp)


def rounded(points: Any, weights: Any, count: int, parameters: Any, out: Any) -> None:
    """Fill `out` with the log of that density's mean over the step about each point."""
    (rate, log_rate, tail, jitter, clean), half = read(parameters), parameters[5] / 2
    if jitter == 0:
        for i in range(count):
            unit = weights[i] * rate
            low = straighten(max(points[i] - half, 0.0) * unit, tail)
            high = straighten((points[i] + half) * unit, tail)
            logp = log_rate - low + log((1 - exp(low - high)) / (2 * half * unit))
            out[i] = settle(points[i], high > 0, logp)
    else:
        for i in range(count):
            unit = weights[i] * rate
            low, high = (points[i] - half) * unit, (points[i] + half) * unit
            straight = straighten(low, tail)
            scale = min(max(straight - jitter * jitter / 2, 0.0), 600.0)
            mass = survival(low, straight, jitter, clean, scale)
            mass -= survival(high, straighten(high, tail), jitter, clean, scale)
            logp = log_rate - scale + log(mass / (2 * half * unit))
            out[i] = settle(points[i], high > -JITTER_CUT * jitter, logp)


@functools.cache
def compiled(density: Callable[..., None]) -> Any:
    """Return `exact` or `rounded` as a C function."""
    with caching() as cache:
        options = {"cache": cache, "error_model": "numpy", "fastmath": {"contract"}}
        return numba.cfunc(DENSITY_SIGNATURE, **options)(density)
