"""Projects draws of f onto the monotone curves."""

import numpy as np
from scipy.optimize import isotonic_regression

from wavepos.series.grid import Series


def project(f: np.ndarray, series: Series, direction: str) -> np.ndarray:
    """Replace each draw, in place, with the nearest monotone curve that crosses no more data."""
    # Turned so that f must rise and lie under the data, a point bounds all that come before it.
    order = slice(None, None, 1 if (direction == "increasing") == (series.sign > 0) else -1)
    edge = series.sites.lowest(series.sign * series.y)[order]
    for index in np.ndindex(f.shape[:-1]):
        draw = series.sign * f[index][order]
        bound = np.where(np.isnan(edge), np.inf, np.fmax(edge, draw))
        bound = np.minimum.accumulate(bound[::-1])[::-1]
        nearest = isotonic_regression(draw - draw[0]).x + draw[0]
        f[index][order] = series.sign * np.minimum(nearest, bound)
    return f
