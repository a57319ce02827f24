"""A prior and a likelihood as one posterior, and as a PyMC graph."""
