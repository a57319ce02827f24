"""Whether the noise law suits the data."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special, stats

from wavepos.laws.densities import Density
from wavepos.laws.likelihood import Likelihood
from wavepos.modelling.posterior import Posterior
from wavepos.series.grid import Series

#: A posterior predictive p-value below this is a plain misfit, if the effect is large too.
ALARM = 1e-3
_DRAWS = 100


@dataclass(frozen=True)
class NoiseCheck:
    """Two checks of the noise law.

    The paper's check fits the law to the residuals of the posterior mean. Those are not draws
    of the noise, so its p-value is only a description. The predictive check is the one to
    trust: it compares y − f with fresh noise, draw by draw.

    Attributes
    ----------
    estimates : dict
        The maximum-likelihood parameters for the residuals of the mean.
    ks_statistic, ks_p_value : float
        The Kolmogorov–Smirnov test of those residuals against that fit.
    predictive_p_values : dict
        The probability that fresh noise is as extreme as y − f, in its Kolmogorov–Smirnov
        distance ("shape"), its largest value ("tail") and its lag-1 rank correlation
        ("independence").
    distance, correlation : float
        The posterior means of that distance and that correlation.
    grid, fitted_density, posterior_density : list of float
        The noise's density under `estimates`, and averaged over the posterior.
    """

    estimates: dict[str, float]
    ks_statistic: float
    ks_p_value: float
    predictive_p_values: dict[str, float]
    distance: float
    correlation: float
    grid: list[float]
    fitted_density: list[float]
    posterior_density: list[float]

    def __repr__(self) -> str:
        def listed(values: dict[str, float]) -> str:
            return ", ".join(f"{name} {value:.3g}" for name, value in values.items())

        return (
            f"Residuals of the mean: {listed(self.estimates) or 'no parameter'} by maximum "
            f"likelihood, KS p-value {self.ks_p_value:.3g}\n"
            f"Posterior predictive p-values: {listed(self.predictive_p_values)}"
        )


def check_noise(likelihood: Likelihood, f: np.ndarray, parameters: np.ndarray) -> NoiseCheck:
    """Check the law against draws `f` and `parameters`, each by chain and draw."""
    series, density = likelihood.series, likelihood.density
    y, sign, seen = series.y, series.sign, series.observed
    # Adding back a large offset can round a residual to zero.
    least = np.spacing(np.abs(y[seen])) / 2
    residuals = np.maximum(sign * (y - f.mean(axis=(0, 1)))[seen], least)
    names = list(likelihood.settings)
    fitted = _maximum_likelihood(density, residuals, parameters.mean(axis=(0, 1)), len(names))
    paper = stats.kstest(_distribution_function(density, fitted, residuals), "uniform")

    f, parameters = (each.reshape(-1, each.shape[-1]) for each in (f, parameters))
    chosen = np.unique(np.linspace(0, len(f) - 1, _DRAWS).astype(int))
    draws = (np.maximum(sign * (y - f[i])[seen], least) for i in chosen)
    ranks = (
        _distribution_function(density, parameters[i], e)
        for i, e in zip(chosen, draws, strict=True)
    )
    distance, largest, correlation = np.transpose([_discrepancies(each) for each in ranks])
    # Under the law the ranks are independent uniforms, so fresh noise need not be simulated.
    count, root = seen.sum(), np.sqrt(seen.sum())
    p_values = {
        "shape": special.kolmogorov((root + 0.12 + 0.11 / root) * distance),
        "tail": 1 - largest**count,
        "independence": special.ndtr(-(correlation + 1 / count) * root),
    }
    grid = np.linspace(0, 1.1 * np.quantile(residuals, 0.99), 201)[1:]
    return NoiseCheck(
        estimates=dict(zip(names, fitted.tolist(), strict=False)),
        ks_statistic=float(paper.statistic),
        ks_p_value=float(paper.pvalue),
        predictive_p_values={name: float(each.mean()) for name, each in p_values.items()},
        distance=float(distance.mean()),
        correlation=float(correlation.mean()),
        grid=grid.tolist(),
        fitted_density=np.exp(density(grid, fitted)).tolist(),
        posterior_density=np.mean(
            [np.exp(density(grid, parameters[i])) for i in chosen], 0
        ).tolist(),
    )


def _maximum_likelihood(
    density: Density, residuals: np.ndarray, start: np.ndarray, count: int
) -> np.ndarray:
    """Return `start` with its first `count` values fitted to the residuals."""

    def scaled(logs: np.ndarray) -> np.ndarray:
        return np.append(start[:count] * np.exp(logs), start[count:])

    def loss(logs: np.ndarray) -> float:
        return float(
            np.nan_to_num(-density(residuals, scaled(logs)).mean(), nan=1e300, posinf=1e300)
        )

    if not count:
        return start
    simplex = np.vstack([np.zeros(count), np.eye(count) / 2])
    options = {"initial_simplex": simplex, "xatol": 1e-6, "fatol": 1e-10}
    bounds = [(-20, 20)] * count
    return scaled(
        optimize.minimize(loss, simplex[0], method="Nelder-Mead", bounds=bounds, options=options).x
    )


def _distribution_function(density: Density, row: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Integrate the density in log e, since not every PyMC distribution has a CDF."""
    edges = np.log(np.median(points)) + np.sinh(np.linspace(-5, 5, 2001)) / 2
    middles = (edges[1:] + edges[:-1]) / 2
    log_mass = np.nan_to_num(density(np.exp(middles), row) + middles, nan=-np.inf)
    mass = np.append(0, np.cumsum(np.exp(log_mass - log_mass.max()) * np.diff(edges)))
    return np.interp(np.log(points), edges, mass / mass[-1])


def _discrepancies(ranks: np.ndarray) -> tuple[float, float, float]:
    ordered, centred = np.sort(ranks), ranks - ranks.mean()
    distance = np.abs(ordered - (np.arange(ranks.size) + 0.5) / ranks.size).max() + 0.5 / ranks.size
    lagged = (centred[1:] * centred[:-1]).sum() / max((centred**2).sum(), 1e-300)
    return distance, ordered[-1], lagged


def misfits(check: NoiseCheck, noise: object) -> list[str]:
    """Say in what ways the law plainly fails, and what to try."""
    p, found = check.predictive_p_values, []
    if p["tail"] < ALARM:
        found.append(
            f"The largest residuals are too large for {noise} (predictive p = {p['tail']:.1g}), "
            "and other spikes may have been put into f. Try a heavier tail, such as LomaxNoise()."
        )
    elif p["shape"] < ALARM and check.distance > 0.05:
        found.append(
            f"The residuals do not have the shape of {noise} (KS distance {check.distance:.2f}, "
            f"predictive p = {p['shape']:.1g}). Look at fit.plot_residuals(), and check side=. "
            "Try learning the noise's parameters, GammaNoise() or LognormalNoise() if few "
            "residuals are near zero, or LomaxNoise() for a heavy tail."
        )
    if p["independence"] < ALARM and check.correlation > 0.2:
        found.append(
            f"Neighbouring residuals are correlated ({check.correlation:.2f}), but the model takes "
            "them to be independent, so the band is too narrow. Try every second or third point."
        )
    return found


def absorption(posterior: Posterior, theta: np.ndarray) -> list[str]:
    """Say so if f has taken the noise in, which leaves residuals that pass every other check."""
    basis = posterior.prior.basis
    finest = theta[:, :: max(1, theta.shape[1] // 25), basis.level == basis.levels[-1]]
    share = float((finest != 0).mean())
    if "alpha" not in posterior.prior.table.learned or basis.length < 32 or share < 0.65:
        return []
    return [
        f"f follows the data from point to point: {share:.0%} of its finest details are not zero. "
        "Unless the signal is that rough, the noise is not as the model has it. Check side=, that "
        "the noise is one-sided and independent, and that a fixed noise is not too small. "
        "GammaNoise() can be nearly symmetric."
    ]


def stray_points(series: Series) -> str | None:
    """Say so if a few points lie far beyond all the rest on the signal's side."""
    sign, ordered = series.sign, np.sort(series.sign * series.y[series.observed])
    gaps = np.diff(ordered[: ordered.size // 4 + 1])
    count = int(gaps.argmax()) + 1
    gap, rest = gaps.max(), ordered[count:]
    # One negative value among positive data is a code, however widely those range.
    code = sign > 0 and ordered[0] == ordered[count - 1] <= 0 < rest[0]
    if gap < 8 * series.roughness or not (code or gap > np.quantile(rest, 0.9) - rest[0]):
        return None
    values = ", ".join(f"{sign * value:g}" for value in np.unique(ordered[:count])[:3])
    return (
        f"{count} of the points ({values}) lie far {'below' if sign > 0 else 'above'} all the "
        f"rest, which begin at {sign * rest[0]:g}. The signal has to pass "
        f"{'under' if sign > 0 else 'over'} every point. If these are codes for a timeout or a "
        "missing value, replace them with NaN (--missing on the command line)."
    )
