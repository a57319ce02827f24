"""The log density of `FlexibleNoise`, written out so that an extra at zero costs nothing.

In units of the delay's scale, a point with a delay is u = g(σz + E), where E is exponential,
g(v) = (exp(ξv) − 1)/ξ above zero and g(v) = v below. A clean point is u = σz.

At an edge, a clean point is u = c E^⅓, for c = `BELL` σ. A point with a delay has
H(u − ω balance(clean)) = g(E), where H(u) = u³/(u² + 4c²) and ω is the onset's slot.
"""

import functools
import math
from typing import Any

from wavepos.kernels.elementary import exp, log, log1p, scaled_normal_tail
from wavepos.kernels.jit import c_density, inline
from wavepos.kernels.likelihood import JITTER_CUT, UNOBSERVED

#: The order of the parameters. `step` is what the data are rounded to, or 0.
PARAMETERS = ("rate", "tail", "jitter", "clean", "variation", "onset", "step")
RATE, TAIL, JITTER, CLEAN, VARIATION, ONSET, STEP = range(len(PARAMETERS))
#: The scale of a Weibull law of shape 3 whose sd is 1. Its mean is 2.75.
BELL = 1 / math.sqrt(math.gamma(5 / 3) - math.gamma(4 / 3) ** 2)
_NEVER = 1e150  # for a point beyond the end of a light tail


@inline
def straighten(u: float, tail: float) -> float:
    """Return g⁻¹(u)."""
    bent = log1p(tail * u) * (1 / tail) if tail * u > -1 else _NEVER
    return bent if (u > 0) & (tail != 0) else u


@inline
def log_mixture(exponent: float, factor: float, other: float, share: float) -> float:
    """Return log(factor · exp(exponent) + share · exp(other))."""
    lesser = exp(-abs(exponent - other))
    mixed = factor + share * lesser if exponent > other else factor * lesser + share
    return max(exponent, other) + log(mixed)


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
    return log_mixture(exponent, factor, own, clean / (jitter * math.sqrt(2 * math.pi)))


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
    valid = rate > 0 and tail >= -1 and jitter >= 0 and 0 <= clean <= 1
    return rate, math.log(rate) if valid else math.nan, tail, jitter * rate, clean


@inline
def balance(clean: Any) -> Any:
    """Return 1 if half of the points are clean, and much less if few are or few are not."""
    return (4 * clean * (1 - clean)) ** 4


@inline
def rising(u: float, bell: float) -> tuple[float, float]:
    """Return H(u) and its slope."""
    u = min(max(u, 0.0), 1e100)
    share = u * u / (u * u + 4 * bell * bell)
    return u * share, share * (3 - 2 * share)


@inline
def fill_sharp(points: Any, weights: Any, count: int, parameters: Any, out: Any) -> None:
    """Fill `out` with the log density of each point times its weight, if there is no jitter."""
    rate, log_rate, tail, _, _ = read(parameters)
    if tail == 0:
        for i in range(count):
            u = points[i] * weights[i] * rate
            out[i] = settle(points[i], u > 0, log_rate - u)
    else:
        for i in range(count):
            u = points[i] * weights[i] * rate
            v = straighten(u, tail)
            out[i] = settle(points[i], (u > 0) & (v < _NEVER), log_rate - (1 + tail) * v)


@inline
def fill_sharp_rounded(points: Any, weights: Any, count: int, parameters: Any, out: Any) -> None:
    """Fill `out` with the log of that density's mean over the step about each point."""
    (rate, log_rate, tail, _, _), half = read(parameters), parameters[STEP] / 2
    for i in range(count):
        unit = weights[i] * rate
        low = straighten(max(points[i] - half, 0.0) * unit, tail)
        high = straighten((points[i] + half) * unit, tail)
        logp = log_rate - low + log((1 - exp(low - high)) / (2 * half * unit))
        out[i] = settle(points[i], high > 0, logp)


def centred(points: Any, weights: Any, count: int, parameters: Any, out: Any) -> None:
    """Fill `out` for jitter about f."""
    rate, log_rate, tail, jitter, clean = read(parameters)
    if jitter == 0:
        return fill_sharp(points, weights, count, parameters, out)
    for i in range(count):
        u = points[i] * weights[i] * rate
        logp = log_rate + log_jittered(u, tail, jitter, clean)
        out[i] = settle(points[i], u > -JITTER_CUT * jitter, logp)


def centred_rounded(points: Any, weights: Any, count: int, parameters: Any, out: Any) -> None:
    """Do the same for rounded data."""
    (rate, log_rate, tail, jitter, clean), half = read(parameters), parameters[STEP] / 2
    if jitter == 0:
        return fill_sharp_rounded(points, weights, count, parameters, out)
    for i in range(count):
        unit = weights[i] * rate
        low, high = (points[i] - half) * unit, (points[i] + half) * unit
        straight = straighten(low, tail)
        scale = min(max(straight - jitter * jitter / 2, 0.0), 600.0)
        mass = survival(low, straight, jitter, clean, scale)
        mass -= survival(high, straighten(high, tail), jitter, clean, scale)
        logp = log_rate - scale + log(mass / (2 * half * unit))
        out[i] = settle(points[i], high > -JITTER_CUT * jitter, logp)


def edge(points: Any, weights: Any, count: int, parameters: Any, out: Any) -> None:
    """Fill `out` for jitter that lies wholly over f."""
    rate, log_rate, tail, jitter, clean = read(parameters)
    if jitter == 0:
        return fill_sharp(points, weights, count, parameters, out)
    # In several passes, since one long chain of operations would leave the processor waiting.
    bell, onset = BELL * jitter, parameters[ONSET] * balance(clean)
    for i in range(count):
        out[i] = rising(points[i] * weights[i] * rate - onset, bell)[0]
    for i in range(count if tail else 0):
        out[i] = straighten(out[i], tail)
    for i in range(0 if clean else count):
        u = points[i] * weights[i] * rate
        logp = log_rate - (1 + tail) * out[i] + log(rising(u, bell)[1])
        out[i] = settle(points[i], (u > 0) & (out[i] < _NEVER), logp)
    for i in range(count if clean else 0):
        u = points[i] * weights[i] * rate
        reached = (u > onset) & (out[i] < _NEVER) & (clean < 1)
        exponent = -(1 + tail) * out[i] if reached else -_NEVER
        delayed, w = (1 - clean) * rising(u - onset, bell)[1], u * (1 / bell)
        logp = log_mixture(exponent, delayed, -w * w * w, 3 * clean / bell * w * w)
        out[i] = settle(points[i], u > 0, log_rate + logp)


def edge_rounded(points: Any, weights: Any, count: int, parameters: Any, out: Any) -> None:
    """Do the same for rounded data."""
    (rate, log_rate, tail, jitter, clean), half = read(parameters), parameters[STEP] / 2
    if jitter == 0:
        return fill_sharp_rounded(points, weights, count, parameters, out)
    bell, onset = BELL * jitter, parameters[ONSET] * balance(clean)
    for i in range(count):
        unit = weights[i] * rate
        low, high = max(points[i] - half, 0.0) * unit, (points[i] + half) * unit
        first, own = straighten(rising(low - onset, bell)[0], tail), (low * (1 / bell)) ** 3
        delayed = (1 - clean) * (1 - exp(first - straighten(rising(high - onset, bell)[0], tail)))
        undelayed = clean * (1 - exp(own - (high * (1 / bell)) ** 3))
        logp = log_mixture(
            -first if (clean < 1) & (first < _NEVER) & (high > onset) else -_NEVER,
            delayed,
            -own if clean > 0 else -_NEVER,
            undelayed,
        )
        out[i] = settle(points[i], high > 0, log_rate + logp - log(2 * half * unit))


@functools.cache
def compiled(at_edge: bool, rounded: bool) -> Any:
    """Return one of those four as a C function."""
    density = ((centred, centred_rounded), (edge, edge_rounded))[at_edge][rounded]
    return c_density(density, fastmath={"contract"})
