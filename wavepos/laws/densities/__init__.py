"""PyMC distributions as machine code that the kernels can call."""

from wavepos.laws.densities.density import Density, density_of

__all__ = ["Density", "density_of"]
