"""The result of `denoise`."""

import functools
import html
import os
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm

from wavepos.fitting.checking.diagnostics import diagnose
from wavepos.fitting.checking.noise_check import NoiseCheck
from wavepos.fitting.reading import plots
from wavepos.fitting.reading.changes import find_changes
from wavepos.fitting.reading.coefficients import chart_of
from wavepos.fitting.reading.components import (
    at_rows,
    components_of,
    pooled,
    trend_draws,
    trend_series,
)
from wavepos.fitting.reading.panels import term_panels
from wavepos.fitting.reading.prediction import predict
from wavepos.fitting.reading.predictive import quantiles
from wavepos.fitting.reading.report import Edge, Report, as_text
from wavepos.fitting.results import Results
from wavepos.fitting.running.packing import whole_idata
from wavepos.fitting.saving import storage
from wavepos.fitting.validation import cross_validate
from wavepos.laws.flexible_likelihood import bind_noise
from wavepos.modelling.model import model_of
from wavepos.modelling.posterior import Posterior
from wavepos.modelling.windows import windowed_model
from wavepos.support.arguments import one_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Fit:
    """The posterior of a series. Get one from `denoise` or `load`.

    Arrays over the series are float64, as long as y, in y's order and units. They are NaN
    at a row that lacks the value of a term. With several shifts they pool all bases. What belongs
    to one basis (`idata`, `model`, `inclusion`, `noise_check`, `summary`) is the unshifted one's,
    and `per_shift` has the others.
    """

    def __init__(self, results: Results) -> None:
        self._results, self._problem, self._parts = results, results.problem, results.parts
        self._question, self._observations = self._problem.question, self._problem.observations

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
        return self._at_rows(self._mean)

    @property
    def components(self) -> dict[str, pd.DataFrame]:
        """By name, each term's mean and 90% band at each row. The means add up to `mean`.

        The first is "trend", x's own curve, which holds the level. The others average zero.
        """
        return components_of(self._results, self.mean, _tails(0.9))

    def interval(self, probability: float = 0.9) -> tuple[np.ndarray, np.ndarray]:
        """Return the lower and upper ends of the equal-tailed band of f, point by point."""
        lower, upper = self._at_rows(self._edge(probability).band)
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
        return self._at_rows(self._r_hat)

    @property
    def converged(self) -> bool:
        """Whether the chains agree. A fit gives a `ConvergenceWarning` exactly when they do not.

        The noise and nine points in ten of f must have a bulk ESS of `ess`, by default 40, and
        R-hat ≤ 1 + 4/ess, with the chains nowhere far apart. On the paper's basis all points
        must, at every shift, and `ess` is by default 400.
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
        return whole_idata(self._parts[0])

    @functools.cached_property
    def model(self) -> pm.Model:
        """The PyMC model to which `idata` belongs."""
        question, series, summation = self._problem
        question.require_laws("Call build_model.")
        laws, version = (question.noise, question.prior), self._results.version
        if summation:
            return summation.model(summation.posterior(*laws, question.boundary))
        basis, positions = self._parts[0].basis, self._observations.coordinates()
        if basis is not None:
            likelihood = bind_noise(question.noise, series, version)
            return model_of(Posterior.bind(likelihood, basis, question.prior), positions)
        windows = self._problem.windows()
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
        hidden = re.compile(
            r"(.*::)?(theta(_place|_width)?|.*_latent|size_steps|noise_size|z|size_z)"
        )
        idata = self.idata if var_names else self._parts[0].idata
        names = var_names or [each for each in idata.posterior if not hidden.fullmatch(each)]
        # A coefficient that is always zero has no R-hat, and ArviZ divides by zero to say so.
        with np.errstate(all="ignore"):
            return az.summary(idata, var_names=names, round_to="none")

    def to_frame(self, probability: float = 0.9) -> pd.DataFrame:
        """Return the columns y, mean, lower, upper and r_hat, indexed by position."""
        lower, upper = self.interval(probability)
        columns = {"y": self.y, "mean": self.mean, "lower": lower, "upper": upper}
        return pd.DataFrame(columns | {"r_hat": self.r_hat}, index=self.x)

    def predict(self, x: Any, prob: float = 0.9, *, at: Any = None) -> pd.DataFrame:
        """Return f at any positions inside the data's range.

        Parameters
        ----------
        x : array_like
            Numbers or datetimes, as the fit's own positions are. Seasons follow them.
        prob : float
            The probability of the equal-tailed band.
        at : dict or pandas.DataFrame, optional
            By the name of a term, one value or one for each position. A term that is not named
            adds its mean, which is 0. A group that the fit has not seen gets the pooled prior.

        Returns
        -------
        pandas.DataFrame
            The columns mean, lower and upper, indexed by `x`.
        """
        return predict(self._results, x, at, _tails(prob))

    def quantile(self, q: Any) -> np.ndarray:
        """Return the value that a new y at each row is under with probability `q`.

        It solves mean over draws of P(f ± e ≤ t) = q, with that row's size of the noise. So 0.05
        gives a baseline that one point in twenty is under. The data fix it well even where they
        fix the edge itself poorly.

        Parameters
        ----------
        q : float or list of float
            Between 0 and 1.

        Returns
        -------
        ndarray
            As long as y, rows with no value included. For a list, it has a row for each share.
        """
        shares = np.asarray(q)
        if (
            shares.dtype.kind not in "if"
            or shares.ndim > 1
            or not np.all((shares > 0) & (shares < 1))
        ):
            raise ValueError(
                f"q must be one or more shares between 0 and 1, such as 0.05, not {q!r}."
            )
        return quantiles(self._results, shares.ravel()).reshape(*shares.shape, self.y.size)

    def cross_validate(
        self, folds: int = 4, *, cores: int | None = None, progressbar: bool = True
    ) -> pd.DataFrame:
        """Refit with each of some folds of the rows left out, and score y there.

        The score is CRPS = ∫(F(t) − [y ≤ t])² dt, where F is the law of a new y. It is in y's
        units, lower is better, and it is finite for a point beyond every draw of f. Fits of one
        series get the same folds, so their scores can be subtracted row by row.

        Parameters
        ----------
        folds : int
        cores : int, optional
            Threads. By default one for each core. Inside
            ``joblib.parallel_config(backend="dask")`` the refits go to the current cluster.
        progressbar : bool

        Returns
        -------
        pandas.DataFrame
            A row for each of y: ``y``, its ``fold``, its ``crps``, and its ``rank`` F(y), which is
            uniform from 0 to 1 if the model is right. A row with no data has no scores.
        """
        return cross_validate(self._results, folds, cores, progressbar)

    def changes(self, min_size: float | None = None) -> pd.DataFrame:
        """Return the steps of x's own curve that are more likely than not.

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
        draws, series = trend_draws(self._results), trend_series(self._results)
        f = np.concatenate(draws) if len(draws) > 1 else draws[0]
        mean = pooled(draws)[0] if self._question.causes else self._mean
        return find_changes(f, mean, series, self._observations, min_size)

    def plot(
        self, ax: "Axes | None" = None, *, probability: float = 0.9, changes: bool = False
    ) -> "Axes":
        """Draw the data, the posterior mean and its band, and mark the steps if `changes`.

        With a covariate, f is a dash at each row. `plot_components` shows the curves behind it.
        """
        edge, steps = self._edge(probability), self.changes()["x"] if changes else None
        return plots.signal(ax, self._observations, self._question.side, edge, probability, steps)

    def plot_components(self, axes: "Sequence[Axes] | None" = None) -> np.ndarray:
        """Draw each term along its own axis, with y less the other terms. Return the axes.

        All panels span the same height of y, so the terms' sizes can be compared.
        """
        return term_panels(axes, self._results, self.components)

    def plot_coefficients(self, kind: str = "estimated", ax: "Axes | None" = None) -> "Axes":
        """Draw the details by level. Return the axes.

        Parameters
        ----------
        kind : {"estimated", "empirical", "difference", "inclusion"}
            The posterior mean of θ, d = Wy, d − θ, or P(θ ≠ 0 | y). For free waveforms, d is the
            height that the data suggest for each by itself.
        ax : matplotlib.axes.Axes, optional
        """
        inclusion, part = self.inclusion, self._parts[0]
        chart = chart_of(self._problem, part.basis)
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
        posterior, weights = self._parts[0].idata.posterior, self._question.weights
        residuals = self._problem.series.sign * self.residuals
        if weights is not None:
            residuals = np.where(weights > 0, residuals * np.sqrt(weights), np.nan)
        if "noise_size" in posterior:
            logs = np.log(posterior["noise_size"].to_numpy()[:, :20]).mean(axis=(0, 1))
            residuals /= self._at_rows(np.exp(logs - logs.mean()))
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
    def _mean(self) -> np.ndarray:
        return pooled(self._results.draws())[0].clip(*self._question.bounds)

    @functools.cached_property
    def _r_hat(self) -> np.ndarray:
        found = (
            part.diagnostics or diagnose(part.idata.posterior["f"].to_numpy())
            for part in self._parts
        )
        return np.max([each.r_hat for each in found], axis=0)

    def _edge(self, probability: float) -> Edge:
        band = pooled(self._results.draws(), _tails(probability))[1:]
        return Edge.of(self._problem, self._mean, band)

    def _at_rows(self, values: np.ndarray) -> np.ndarray:
        return at_rows(values, self._problem.entries)


def report_of(fit: Fit) -> Report:
    """Return what is shown of a fit."""
    return Report.of(fit._results, fit._edge(0.9), fit.changes())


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
