"""The result of `denoise`."""

import functools
import html
import os
import warnings
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm

from wavepos.fitting import plots, storage
from wavepos.fitting.convergence import column_chunks
from wavepos.fitting.noise_check import NoiseCheck
from wavepos.fitting.results import Results
from wavepos.laws.likelihood import Likelihood
from wavepos.modelling.model import model_of
from wavepos.modelling.posterior import Posterior
from wavepos.support.arguments import one_of
from wavepos.wavelets.basis import layout_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Fit:
    """The posterior of a series. Get one from `denoise` or `load`.

    Arrays over the series are float64, as long as y, in y's order and units. With several
    shifts they pool all bases. What belongs to one basis (`idata`, `model`, `inclusion`,
    `noise_check`, `summary`) is the unshifted one's, and `per_shift` has the others.
    """

    def __init__(self, results: Results) -> None:
        self._results = results
        self._observations, self._parts = results.observations, results.parts
        self._series = results.observations.on_grid(results.side)

    @property
    def y(self) -> np.ndarray:
        """The data, with NaN at unobserved points."""
        return self._observations.y.copy()

    @property
    def x(self) -> pd.Index:
        """The positions, as they were given."""
        return self._observations.x

    @property
    def mean(self) -> np.ndarray:
        """The posterior mean of f."""
        return self._grid_mean[self._observations.slots]

    def interval(self, probability: float = 0.9) -> tuple[np.ndarray, np.ndarray]:
        """Return the lower and upper ends of the equal-tailed band of f, point by point."""
        lower, upper = self._grid_band(probability)[:, self._observations.slots]
        return lower, upper

    @property
    def residuals(self) -> np.ndarray:
        """The differences y − mean, with NaN at unobserved points."""
        return self._observations.y - self.mean

    @property
    def inclusion(self) -> np.ndarray:
        """P(θ ≠ 0 | y) for each detail coefficient, coarse to fine."""
        theta = self.idata.posterior["theta"].to_numpy()
        return (theta != 0).mean(axis=(0, 1))[self._parts[0].basis.level >= 0]

    @property
    def r_hat(self) -> np.ndarray:
        """R-hat of f at each point: the worst over the bases."""
        worst = np.max([part.diagnostics.r_hat for part in self._parts], axis=0)
        return worst[self._observations.slots]

    @property
    def converged(self) -> bool:
        """Whether R-hat ≤ 1.01 and bulk ESS ≥ 400 for all of f and the noise, in every basis."""
        return not any(part.disagreement for part in self._parts)

    @property
    def warnings(self) -> list[str]:
        """The warnings that the fit gave. That of convergence comes last."""
        return self._results.warnings()

    @property
    def noise_check(self) -> NoiseCheck:
        """The paper's test of the noise law, and a posterior predictive check."""
        return self._parts[0].noise_check

    @property
    def idata(self) -> Any:
        """The draws for ArviZ, in the container that ``pm.sample`` returns."""
        return self._parts[0].idata

    @functools.cached_property
    def model(self) -> pm.Model:
        """The PyMC model to which `idata` belongs."""
        results = self._results
        if isinstance(results.noise, str) or isinstance(results.prior, str):
            raise ValueError(
                f"This fit was loaded from a file, which holds no code, so the model of "
                f"{results.noise} and {results.prior} cannot be rebuilt. Call build_model."
            )
        likelihood = Likelihood.bind(results.noise, self._series)
        posterior = Posterior.bind(likelihood, self._parts[0].basis, results.prior)
        return model_of(posterior, self._observations.coordinates())

    @property
    def per_shift(self) -> list["Fit"]:
        """One fit for each basis."""
        return [Fit(self._results._replace(parts=[part])) for part in self._parts]

    def summary(self, var_names: Sequence[str] | None = None) -> pd.DataFrame:
        """Return ArviZ's summary, unrounded: by default of the learned parameters and of f."""
        coefficients = ("theta", "theta_latent")
        names = var_names or [each for each in self.idata.posterior if each not in coefficients]
        # A coefficient that is always zero has no R-hat, and ArviZ divides by zero to say so.
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            return az.summary(self.idata, var_names=names, round_to="none")

    def to_frame(self, probability: float = 0.9) -> pd.DataFrame:
        """Return the columns y, mean, lower, upper and r_hat, indexed by position."""
        lower, upper = self.interval(probability)
        columns = {"y": self.y, "mean": self.mean, "lower": lower, "upper": upper}
        return pd.DataFrame(columns | {"r_hat": self.r_hat}, index=self.x)

    def plot(self, ax: "Axes | None" = None, *, probability: float = 0.9) -> "Axes":
        """Draw the data, the posterior mean and its band. Return the axes."""
        band = self._grid_band(probability)
        return plots.signal(
            ax, self._observations, self._series.y, self._grid_mean, band, probability
        )

    def plot_coefficients(self, kind: str = "estimated", ax: "Axes | None" = None) -> "Axes":
        """Draw the details by level. Return the axes.

        Parameters
        ----------
        kind : {"estimated", "empirical", "difference", "inclusion"}
            The posterior mean of θ, d = Wy, d − θ, or P(θ ≠ 0 | y).
        ax : matplotlib.axes.Axes, optional
        """
        layout = layout_of(self._parts[0].basis)
        details = layout.level >= 0
        empirical = layout.empirical(self._series.centred)[details]
        estimated = self.idata.posterior["theta"].to_numpy().mean(axis=(0, 1))[details]
        kinds = {
            "estimated": estimated,
            "empirical": empirical,
            "difference": empirical - estimated,
            "inclusion": self.inclusion,
        }
        heights = kinds[one_of("kind", kind, kinds)]
        return plots.coefficients(ax, self._observations, layout, heights, kind)

    def plot_residuals(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the residuals' histogram against the noise's density. Return the axes."""
        residuals = self._series.sign * self.residuals
        return plots.residuals(ax, residuals, self.noise_check, self._observations.name)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one netCDF file, which `load` and plain ArviZ both open."""
        storage.write(self._results, path)

    def __repr__(self) -> str:
        return "\n".join(f"{label:<12} {text}" for label, text in self._results.description())

    def _repr_html_(self) -> str:
        style = 'style="text-align: left; vertical-align: top"'
        rows = (
            f"<tr><th {style}>{html.escape(label)}</th><td {style}>{html.escape(text)}</td></tr>"
            for label, text in self._results.description()
        )
        return f"<table>{''.join(rows)}</table>"

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "model"}

    @functools.cached_property
    def _grid_mean(self) -> np.ndarray:
        # Summing differences keeps the digits of a signal that rides on a large offset.
        return self._pooled(lambda draws: draws[0] + (draws - draws[0]).mean(axis=0))

    def _grid_band(self, probability: float) -> np.ndarray:
        if not 0 < probability < 1:
            raise ValueError(
                f"probability must lie between 0 and 1, such as 0.9, not {probability}."
            )
        tail = (1 - probability) / 2
        return self._pooled(lambda draws: np.quantile(draws, [tail, 1 - tail], axis=0))

    def _pooled(self, reduce: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """Reduce the draws of all bases, a few points at a time."""
        length = self._observations.length
        draws = [part.idata.posterior["f"].to_numpy().reshape(-1, length) for part in self._parts]
        chunks = column_chunks(sum(map(len, draws)), length)
        reduced = [reduce(np.concatenate([each[:, chunk] for each in draws])) for chunk in chunks]
        return np.concatenate(reduced, axis=-1)


def load(path: str | os.PathLike[str]) -> Fit:
    """Open a file that `Fit.save` wrote, with this or any earlier release.

    Parameters
    ----------
    path : str or path-like

    Returns
    -------
    Fit
        Everything works, except `Fit.model` when the noise or the prior held the user's code.
    """
    return Fit(storage.read(path))
