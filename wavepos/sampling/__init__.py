"""The kernels behind PyMC's step contract, and in threads."""
