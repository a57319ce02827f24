"""Draws of f between its nodes, and at new values of its terms."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from wavepos.fitting.reading.components import as_frame, summarise, trend_draws
from wavepos.fitting.results import Results
from wavepos.series.positions import of_same_kind, plain_index
from wavepos.series.sites import between
from wavepos.terms.causes.cause import Cause
from wavepos.terms.causes.reading import along_x, naming


def predict(results: Results, x: Any, at: Any, tails: list[float]) -> pd.DataFrame:
    """Check `x` and `at`, and return the mean and the band there."""
    if not isinstance(at, Mapping | pd.DataFrame | None):
        raise TypeError(f"at must be a dict such as {{'load': 0.5}}, or a table, but is {at!r}.")
    if isinstance(x, Mapping) or np.ndim(x) > 1:
        raise TypeError(
            "x must be one position or a column of them. The values of terms go in at=, as in "
            "predict(table['x'], at=table[['load']])."
        )
    at = {} if at is None else {str(name): each for name, each in at.items()}
    count = max((len(each) for each in at.values() if np.ndim(each)), default=1)
    problem, positions = results.problem, results.problem.observations.positions()
    index = of_same_kind(pd.Index(x if np.ndim(x) else [x] * count), positions, "x")
    along, terms = _along(index, positions), _terms(results, plain_index(index), at)
    trends, posterior = trend_draws(results), results.parts[0].idata.posterior

    def draws_at(chunk: slice) -> np.ndarray:
        f = np.concatenate([between(each, along[chunk]) for each in trends])
        for cause, numbers in terms:
            f += cause.draws_at(posterior, numbers[chunk])
        return f.clip(*problem.question.bounds)

    found = summarise(draws_at, sum(map(len, trends)), along.size, tails)
    return as_frame(found, index)


def _along(index: pd.Index, positions: pd.Index) -> np.ndarray:
    """Return where each lies among the nodes of x's own curve."""
    wanted, span = plain_index(index), positions[-1] - positions[0]
    shares, nodes = (
        np.asarray((each - positions[0]) / span, float) for each in (wanted, positions)
    )
    if (outside := ~((shares > -1e-12) & (shares < 1 + 1e-12))).any():
        raise ValueError(
            f"{index[outside.argmax()]} is outside the data's range, {positions[0]} to "
            f"{positions[-1]}. The model says nothing of f there."
        )
    return np.interp(shares, nodes, np.arange(nodes.size))


def _terms(results: Results, x: pd.Index, at: dict[str, Any]) -> list[tuple[Cause, np.ndarray]]:
    """Return the seasons and the terms that are named, each with its numbers."""
    summation, own = results.problem.summation, results.problem.observations.x
    causes, found, free = summation.causes if summation else [], [], {}
    for cause in causes:
        if (numbers := along_x(cause, x, own)) is None:
            free[cause.name] = cause
        else:
            found.append((cause, numbers))
    for name, given in at.items():
        if name not in free:
            names = ", ".join(map(repr, free)) or "none, as the trend and any season follow x"
            raise ValueError(f"at names {name!r}, but the terms that it may name are: {names}.")
        with naming(name):
            if np.shape(given) not in ((), x.shape):
                raise ValueError(f"Give one value, or one for each of the {x.size:,} positions.")
            numbers = free[name].numbers(pd.Index(given if np.ndim(given) else [given] * x.size))
            if np.isnan(numbers).any():
                raise ValueError("Some of its values are missing. Leave it out for its mean.")
        found.append((free[name], numbers))
    return found
