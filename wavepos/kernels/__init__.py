"""Compiled loops. They know arrays and nothing of PyMC."""
