"""Bayesian wavelet shrinkage for signals under one-sided noise."""
