"""Priors, noises and their compiled densities."""
