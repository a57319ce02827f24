"""The paper's model with exponential noise and the beta prior. Copy it and change it."""

import arviz as az
import pymc as pm

import wavepos as wp


def build(y, rate=4.0, a=5.0, b=5.0, wavelet="sym10", primary_level=3):
    """Return the model of the series `y`."""
    basis = wp.WaveletBasis(len(y), wavelet, primary_level, boundary="periodic")
    W = basis.matrix
    with pm.Model() as model:
        # θ ~ α(j) δ₀ + (1 − α(j)) Beta(a, b) on [−m(j), m(j)]
        theta = wp.spike_and_slab("theta", basis, wp.BetaPrior(a=a, b=b, r=2), data=y)
        f = pm.Deterministic("f", W.T @ theta)
        # y = f + e, with e ~ Exponential(λ)
        wp.one_sided("y", f, wp.ExponentialNoise(rate=rate), observed=y)
    return model


if __name__ == "__main__":
    with build(wp.datasets.boston_marathon()):
        print(az.summary(pm.sample(chains=4), var_names=["f"]))
