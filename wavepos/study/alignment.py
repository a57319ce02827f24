"""The paper's basis, which is that of R's wavethresh and not quite PyWavelets' sym10.

The two store the filter in opposite orders and start it at different points. On a short, rough
series that changes which coefficients are large, and so every method's error.
"""

import numpy as np

from wavepos.wavelets.basis import WaveletBasis


def paper_basis(length: int) -> WaveletBasis:
    """Return the basis that is the paper's for a series that has been through `mirror`."""
    return WaveletBasis(length, "sym10", 3, "periodic")


def mirror(values: np.ndarray) -> np.ndarray:
    """Reflect periodic series so that either package's sym10 becomes the other's.

    Point i changes places with point −10 − i, modulo the length, so a second call undoes it.
    """
    return np.roll(values[..., ::-1], -9, axis=-1)
