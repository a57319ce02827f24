"""The result of `denoise`."""

import functools
import html
import os
import re
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm

from wavepos.fitting import plots, storage
from wavepos.fitting.changes import find_changes
from wavepos.fitting.coefficients import chart_of
from wavepos.fitting.diagnostics import column_chunks, diagnose
from wavepos.fitting.noise_check import NoiseCheck
from wavepos.fitting.prediction import draws_at
from wavepos.fitting.report import Report, as_text
from wavepos.fitting.results import Results
from wavepos.laws.flexible_likelihood import bind_noise
from wavepos.modelling.model import model_of
from wavepos.modelling.posterior import Posterior
from wavepos.modelling.windows import windowed_model
from wavepos.series.windows import cut
from wavepos.support.arguments import one_of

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
        self._series = results.series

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
        """P(θ ≠ 0 | y) for each free waveform's slot, or each detail from coarse to fine."""
        if (inclusion := self._parts[0].inclusion) is None:
            raise ValueError("A series this long keeps no coefficients. Fit a part of it.")
        return inclusion.copy()

    @property
    def r_hat(self) -> np.ndarray:
        """R-hat of f at each point: the worst over the bases."""
        return self._grid_r_hat[self._observations.slots]

    @property
    def converged(self) -> bool:
        """Whether the chains agree. A fit gives a `ConvergenceWarning` exactly when they do not.

        The noise and nine points in ten of f must have a bulk ESS of `ess`, by default 40, and
        R-hat ≤ 1 + 4/ess, with the chains nowhere far apart. In an exact fit all points must, in
        every basis, and `ess` is by default 400.
        """
        return self._results.converged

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
        basis, positions = self._parts[0].basis, self._observations.coordinates()
        version = results.version
        if not isinstance(basis, str):
            likelihood = bind_noise(results.noise, self._series, version)
            return model_of(Posterior.bind(likelihood, basis, results.prior), positions)
        windows, laws = cut(self._series, basis), (results.noise, results.prior)
        posteriors = [
            Posterior.free(*laws, each.series(), each.boundary, version) for each in windows
        ]
        if windows[0].alone:
            return model_of(posteriors[0], positions)
        return windowed_model(windows, posteriors, positions)

    @property
    def per_shift(self) -> list["Fit"]:
        """One fit for each basis."""
        return [Fit(self._results._replace(parts=[part])) for part in self._parts]

    def summary(self, var_names: Sequence[str] | None = None) -> pd.DataFrame:
        """Return ArviZ's summary, unrounded: by default of the learned parameters and of f."""
        hidden = re.compile(r"theta(_place|_width)?|.*_latent|size_steps|noise_size")
        names = var_names or [each for each in self.idata.posterior if not hidden.fullmatch(each)]
        # A coefficient that is always zero has no R-hat, and ArviZ divides by zero to say so.
        with np.errstate(all="ignore"):
            return az.summary(self.idata, var_names=names, round_to="none")

    def to_frame(self, probability: float = 0.9) -> pd.DataFrame:
        """Return the columns y, mean, lower, upper and r_hat, indexed by position."""
        lower, upper = self.interval(probability)
        columns = {"y": self.y, "mean": self.mean, "lower": lower, "upper": upper}
        return pd.DataFrame(columns | {"r_hat": self.r_hat}, index=self.x)

    def predict(self, x: Any, prob: float = 0.9) -> pd.DataFrame:
        """Return f at any positions inside the data's range.

        Parameters
        ----------
        x : array_like
            Numbers or datetimes, as the fit's own positions are.
        prob : float
            The probability of the equal-tailed band.

        Returns
        -------
        pandas.DataFrame
            The columns mean, lower and upper, indexed by `x`.
        """
        tails, rows = _tails(prob), [np.empty((3, 0))]
        index, chunks = draws_at(x, self._observations.positions(), self._draws())
        for draws in chunks:
            rows.append(np.vstack([_mean(draws), np.quantile(draws, tails, axis=0)]))
        return pd.DataFrame(np.hstack(rows).T, index, ["mean", "lower", "upper"])

    def changes(self, min_size: float | None = None) -> pd.DataFrame:
        """Return the steps of f that are more likely than not.

        Parameters
        ----------
        min_size : float, optional
            The least step that counts, in y's units. By default a few times the size of the
            noise beside it.

        Returns
        -------
        pandas.DataFrame
            A row a step: the first position after it, ``x``, with its 90% interval from
            ``x_lower`` to ``x_upper``; its signed ``size``; and its ``probability``, the share of
            draws that have it.
        """
        if min_size is not None and not min_size >= 0:
            raise ValueError(f"min_size must be a size in y's units, 0 or more, but is {min_size}.")
        draws = self._draws()
        f = np.concatenate(draws) if len(draws) > 1 else draws[0]
        return find_changes(f, self._grid_mean, self._series, self._observations, min_size)

    def plot(
        self, ax: "Axes | None" = None, *, probability: float = 0.9, changes: bool = False
    ) -> "Axes":
        """Draw the data, the posterior mean and its band, and mark the steps if `changes`."""
        band, steps = self._grid_band(probability), self.changes()["x"] if changes else None
        side = "lower" if self._series.sign > 0 else "upper"
        return plots.signal(ax, self._observations, side, self._grid_mean, band, probability, steps)

    def plot_coefficients(self, kind: str = "estimated", ax: "Axes | None" = None) -> "Axes":
        """Draw the details by level. Return the axes.

        Parameters
        ----------
        kind : {"estimated", "empirical", "difference", "inclusion"}
            The posterior mean of θ, d = Wy, d − θ, or P(θ ≠ 0 | y). For free waveforms, d is the
            height that the data suggest for each by itself.
        ax : matplotlib.axes.Axes, optional
        """
        inclusion, chart = self.inclusion, chart_of(self._series, self._parts[0].basis)
        empirical = chart.empirical
        estimated = self.idata.posterior["theta"].to_numpy().mean(axis=(0, 1))[chart.details]
        kinds = {
            "estimated": estimated,
            "empirical": empirical,
            "difference": empirical - estimated,
            "inclusion": inclusion,
        }
        heights = kinds[one_of("kind", kind, kinds)]
        return plots.coefficients(ax, self._observations, chart, heights, kind)

    def plot_residuals(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the residuals' histogram against the noise's density. Return the axes."""
        residuals = self._series.sign * self.residuals
        if "noise_size" in self.idata.posterior:
            logs = np.log(self.idata.posterior["noise_size"].to_numpy()[:, :20]).mean(axis=(0, 1))
            residuals /= np.exp(logs - logs.mean())[self._observations.slots]
        return plots.residuals(ax, residuals, self.noise_check, self._observations.label)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one netCDF file, which `load` and plain ArviZ both open."""
        storage.write(self._results, path)

    def __repr__(self) -> str:
        return as_text(report_of(self).lines())

    def _repr_html_(self) -> str:
        style = 'style="text-align: left; vertical-align: top"'
        rows = (
            f"<tr><th {style}>{html.escape(label)}</th><td {style}>{html.escape(text)}</td></tr>"
            for label, text in report_of(self).lines()
        )
        return f"<table>{''.join(rows)}</table>"

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "model"}

    @functools.cached_property
    def _grid_mean(self) -> np.ndarray:
        return self._pooled(_mean)

    @functools.cached_property
    def _grid_r_hat(self) -> np.ndarray:
        found = (
            part.diagnostics or diagnose(part.idata.posterior["f"].to_numpy())
            for part in self._parts
        )
        return np.max([each.r_hat for each in found], axis=0)

    def _grid_band(self, probability: float) -> np.ndarray:
        tails = _tails(probability)
        return self._pooled(lambda draws: np.quantile(draws, tails, axis=0))

    def _draws(self) -> list[np.ndarray]:
        """Return each basis' draws of f, by draw and node."""
        length = self._observations.length
        return [part.idata.posterior["f"].to_numpy().reshape(-1, length) for part in self._parts]

    def _pooled(self, reduce: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """Reduce the draws of all bases, a few points at a time."""
        draws = self._draws()
        chunks = column_chunks(sum(map(len, draws)), self._observations.length)
        reduced = [reduce(np.concatenate([each[:, chunk] for each in draws])) for chunk in chunks]
        return np.concatenate(reduced, axis=-1)


def report_of(fit: Fit) -> Report:
    """Return what is shown of a fit."""
    return Report.of(fit._results, fit._grid_mean, fit._grid_band(0.9), fit.changes())


def _mean(draws: np.ndarray) -> np.ndarray:
    # Summing differences keeps the digits of a signal that rides on a large offset.
    return draws[0] + (draws - draws[0]).mean(axis=0)


def _tails(probability: float) -> list[float]:
    if not 0 < probability < 1:
        raise ValueError(f"probability must lie between 0 and 1, such as 0.9, not {probability}.")
    return [(1 - probability) / 2, (1 + probability) / 2]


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
