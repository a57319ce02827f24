"""Step methods. Importing them registers them with PyMC."""

from pymc.step_methods import STEP_METHODS

from wavepos.sampling.steps.ram import RAM
from wavepos.sampling.steps.sweep import Sweep

__all__ = ["RAM", "Sweep"]

# In place, since pm.sample holds this very list.
STEP_METHODS.extend([RAM, Sweep])
