"""Many series at once."""

import functools
import inspect
import warnings
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from wavepos.fitting.denoising import denoise
from wavepos.fitting.fit import Fit
from wavepos.support.notices import WaveposWarning, silenced
from wavepos.support.parallel import run_tasks
from wavepos.support.progress import progress_bar
from wavepos.support.seeds import generator_of


def denoise_many(
    series: Any,
    *,
    workers: int | None = None,
    random_seed: int | np.random.Generator | np.random.RandomState | None = None,
    progressbar: bool = True,
    **options: Any,
) -> list[Fit | Exception] | dict[Hashable, Fit | Exception]:
    """Call `denoise` on each series, in parallel.

    Inside ``joblib.parallel_config(backend="dask")`` the work goes to the current Dask cluster.

    Parameters
    ----------
    series : list, 2-D array, dict or pandas.DataFrame
        An array holds one series a row, and a DataFrame one a column.
    workers : int, optional
        Local processes. By default one for each core. The results do not depend on it.
    random_seed : int, numpy.random.Generator or numpy.random.RandomState, optional
    progressbar : bool
    **options
        Passed to `denoise`.

    Returns
    -------
    list or dict
        A `Fit` for each series, in a dict if they have names. A series that failed has its
        exception instead. One warning lists the failures, and one the fits that have warnings.
    """
    inspect.signature(denoise).bind(None, **options)  # a misspelt option is nobody's bad series
    named = isinstance(series, Mapping | pd.DataFrame)
    items = list(series.items() if named else enumerate(series))
    if len(dict(items)) < len(items):
        raise ValueError("Some series have the same name. Rename them, or pass a list.")
    if items and all(np.isscalar(each) for _, each in items):
        raise ValueError("series must hold several series, but holds single values. Use denoise.")

    rngs = generator_of(random_seed).spawn(len(items))
    tasks = [(y, rng) for (_, y), rng in zip(items, rngs, strict=True)]
    fit_one = functools.partial(_fit_one, {"cores": 1} | options)
    with progress_bar(progressbar) as bar:
        finished = run_tasks(fit_one, tasks, workers=workers)
        outcomes = dict(bar.track(finished, total=len(tasks), description="Fitting"))
    results = {name: outcomes[index] for index, (name, _) in enumerate(items)}

    errors = {name: each for name, each in results.items() if isinstance(each, Exception)}
    fits = {name: each for name, each in results.items() if isinstance(each, Fit)}
    _report(errors, len(results), "failed, and have an exception as their result")
    warned = {name: fit.warnings[-1] for name, fit in fits.items() if fit.warnings}
    _report(warned, len(results), "have warnings, kept in fit.warnings")
    return results if named else list(results.values())


def _report(found: Mapping[Hashable, object], total: int, what: str) -> None:
    if found:
        names = list(found)[:10]
        example = f"Series {names[0]!r}: {found[names[0]]}"
        message = f"{len(found)} of {total} series {what}: {names}. {example}"
        warnings.warn(message, WaveposWarning, stacklevel=3)


def _fit_one(options: dict[str, Any], task: tuple[Any, np.random.Generator]) -> Fit:
    with silenced():
        return denoise(task[0], random_seed=task[1], progressbar=False, **options)
