"""Spike-and-slab priors on the detail coefficients."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
from pytensor.graph.basic import Variable

from wavepos.basis import WaveletBasis
from wavepos.densities import Density, density_of
from wavepos.parameters import (
    Law,
    Setting,
    checked,
    checked_arguments,
    default_law,
    describe,
    reuse_key,
    setting,
)
from wavepos.series import roughness

#: The prior sd of the signal's height, in ranges of the data.
SCALING_WIDTH = 10.0


class Prior(ABC):
    """Base class of priors α δ₀ + (1 − α) g on each detail. A subclass writes `slab`, which is g.

    Each parameter is a number, one number for each detail level from coarse to fine, or a
    PyMC distribution, which is then its prior at each level.

    Parameters
    ----------
    scale : optional
        The slab's scale. Learned if left out.
    alpha : optional
        The spike's weight α, in [0, 1). Learned if it and `r` are left out.
    r : float, optional
        Fixes α by the paper's rule α(j) = 1 − (j − J₀ + 1)^(−r).
    persistence : optional
        ρ, in [0, 1). Under a non-zero parent the spike's weight is α(1 − ρ), since a jump or
        a peak shows at every level. If left out it is learned when α is left out, and else 0.
    **parameters
        Any further arguments of `slab`.

    Examples
    --------
    >>> class LaplacePrior(Prior):
    ...     def slab(self, scale):
    ...         return pm.Laplace.dist(0, scale)
    """

    _scale_name = "slab_scale"

    def __init__(
        self,
        scale: Any = None,
        alpha: Any = None,
        r: float | None = None,
        *,
        persistence: Any = None,
        **parameters: Any,
    ) -> None:
        if alpha is not None and r is not None:
            raise ValueError("alpha and r both set the spike's weight. Give only one of them.")
        if isinstance(r, Variable):
            raise TypeError("r must be a number. To put a prior on the spike, give it as alpha.")
        if scale is not None:
            name = self._scale_name.removeprefix("slab_")
            parameters["scale"] = checked(name, scale, vector=True, bounds="positive")
        self._slab = checked_arguments(self.slab, parameters, vector=True, positive=())
        self._alpha = checked("alpha", alpha, vector=True, bounds="unit")
        self._r = checked("r", r, vector=False, bounds="positive")
        self._persistence = checked("persistence", persistence, vector=True, bounds="unit")

    def __repr__(self) -> str:
        return describe(self, self._arguments())

    def _arguments(self) -> dict[str, Any]:
        slab = {self._name(name).removeprefix("slab_"): each for name, each in self._slab.items()}
        spike = {"alpha": self._alpha, "r": self._r, "persistence": self._persistence}
        return slab | spike

    def _depends_on_levels(self) -> bool:
        """Return whether the primary level changes what the arguments mean."""
        shapes = (_shape(each) for each in self._arguments().values())
        return self._r is not None or any(shapes)

    @abstractmethod
    def slab(self, scale: Any) -> Any:
        """Return the law g of a non-zero coefficient as a PyMC distribution."""

    def default_priors(self, size: Any) -> dict[str, Any]:
        """Return the priors of the slab's parameters that are left out.

        Here scale ~ LogNormal(log size, 0.6).

        Parameters
        ----------
        size : TensorVariable
            A guess at the size of a level's non-zero coefficients, from those of the data.
        """
        return {"scale": pm.LogNormal.dist(pm.math.log(size), 0.6)}

    def _name(self, parameter: str) -> str:
        return self._scale_name if parameter == "scale" else f"slab_{parameter}"

    def _left_out(self, name: str, size: np.ndarray, largest: np.ndarray) -> Setting:
        return default_law(self.default_priors, name, size)


class LogisticPrior(Prior):
    """A spike and the logistic slab g(θ) = exp(−θ/τ) / (τ(1 + exp(−θ/τ))²).

    Parameters
    ----------
    tau : optional
        τ. The larger it is, the less a non-zero coefficient is shrunk. Learned if left out.
    alpha, r, persistence : optional
        As in `Prior`.
    """

    _scale_name = "tau"

    def __init__(
        self, tau: Any = None, alpha: Any = None, r: float | None = None, *, persistence: Any = None
    ) -> None:
        super().__init__(tau, alpha, r, persistence=persistence)

    def slab(self, scale: Any) -> Any:
        """Return Logistic(0, scale)."""
        return pm.Logistic.dist(0, scale)


class BetaPrior(Prior):
    """A spike and the beta slab g(θ) ∝ (m + θ)^(a − 1) (m − θ)^(b − 1) on [−m, m].

    Parameters
    ----------
    a, b : optional
        The shapes. The larger they are, the more the slab shrinks.
    m : optional
        The half-width. If left out it is the paper's m(j), the largest magnitude among the
        data's coefficients at level j.
    alpha, r, persistence : optional
        As in `Prior`.
    """

    _scale_name = "m"

    def __init__(
        self,
        a: Any = 5.0,
        b: Any = 5.0,
        m: Any = None,
        alpha: Any = None,
        r: float | None = None,
        *,
        persistence: Any = None,
    ) -> None:
        a = checked("a", a, vector=True, bounds="positive")
        b = checked("b", b, vector=True, bounds="positive")
        super().__init__(m, alpha, r, persistence=persistence, a=a, b=b)

    def slab(self, scale: Any, a: Any, b: Any) -> Any:
        """Return Beta(a, b) stretched over [−scale, scale]."""
        return 2 * scale * pm.Beta.dist(a, b) - scale

    def _left_out(self, name: str, size: np.ndarray, largest: np.ndarray) -> Setting:
        if name != "scale":
            return super()._left_out(name, size, largest)
        if (largest < 1e-9 * size).any():
            raise ValueError(
                "The data have no detail at some level, so the beta support [-m(j), m(j)] holds "
                "no feasible point there. Give a positive m, or use LogisticPrior."
            )
        return largest


def _beta(a: Any, b: Any) -> Any:
    return pm.Beta.dist(a, b)


@dataclass(frozen=True)
class SignalPrior:
    """A prior bound to a basis and scaled by the data.

    The sampled vector is a latent z. Its scaling entries are N(0, scaling_sd²), about the
    constant signal `centre`. A detail is θ = sign(z) max(|z| − flat, 0).
    """

    prior: Prior
    basis: WaveletBasis
    settings: dict[str, Setting]  # alpha, persistence, then the slab's, by their names in the model
    centre: float
    scaling_sd: float
    flat: np.ndarray

    @classmethod
    def bind(
        cls,
        prior: Prior | None,
        basis: WaveletBasis,
        y: np.ndarray,
        guide: np.ndarray | None = None,
    ) -> "SignalPrior":
        """Give each parameter a value or a prior at each level; `guide` scales those priors."""
        prior = LogisticPrior() if prior is None else prior
        if not isinstance(prior, Prior):
            raise TypeError(f"prior must be an object such as wp.BetaPrior(), but is {prior!r}.")
        centre = float(np.nanmedian(y))
        largest = _largest_details(basis, y - centre)
        typical = largest if guide is None else _largest_details(basis, guide - centre)
        size = np.maximum(typical / 1.4, roughness(y))

        settings = _spike_settings(prior, len(basis.levels))
        for name, value in prior._slab.items():
            left_out = value is None
            settings[prior._name(name)] = (
                prior._left_out(name, size, largest) if left_out else setting(value)
            )
        given = prior._slab | {"alpha": prior._alpha, "persistence": prior._persistence}
        for name, value in given.items():
            _check_levels(name, value, basis)

        alpha = settings["alpha"]
        flat = np.where(alpha == 0, 0.0, size) if isinstance(alpha, np.ndarray) else size
        flat = np.where(basis.level < 0, 0.0, flat[basis._band])
        width = SCALING_WIDTH * float(np.nanmax(y) - np.nanmin(y))
        return cls(prior, basis, settings, centre, width * basis._constant[0], flat)

    def density(self) -> Density:
        """Return the compiled density of the slab."""
        return density_of(self.prior.slab, len(self.settings) - 2, reuse_key(self.prior.slab))

    def to_latent(self, theta: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Draw z given the centred `theta`: a zero lies anywhere on the flat stretch."""
        side = np.sign(theta)
        zero = theta == 0
        side[zero] = rng.uniform(-1, 1, np.count_nonzero(zero))
        return theta + side * self.flat

    def from_latent(self, latent: Any) -> Any:
        """Return the centred θ of an array or a tensor."""
        return latent - latent.clip(-self.flat, self.flat)


def _largest_details(basis: WaveletBasis, y: np.ndarray) -> np.ndarray:
    empirical = np.abs(basis._empirical(y))
    return np.array([empirical[basis.level == level].max() for level in basis.levels])


def _spike_settings(prior: Prior, count: int) -> dict[str, Setting]:
    depth = np.arange(count, dtype=float)
    alpha: Setting = setting(prior._alpha)
    persistence: Setting = np.zeros(count)
    if prior._r is not None:
        alpha = 1 - (depth + 1) ** -prior._r
    elif prior._alpha is None:
        # Its mean, 1 − 1/(1 + (j − J₀ + 1)²), follows the paper's α(j) with r = 2.
        alpha = Law(_beta, ((depth + 1) ** 2, 1.0), reuse_key(_beta))
        persistence = Law(_beta, (2.0, 1.0), reuse_key(_beta))
    if prior._persistence is not None:
        persistence = setting(prior._persistence)
    return {"alpha": alpha, "persistence": persistence}


def _shape(value: Any) -> tuple[int | None, ...]:
    return value.type.shape if isinstance(value, Variable) else np.shape(value)


def _check_levels(name: str, value: Any, basis: WaveletBasis) -> None:
    shape = _shape(value)
    if shape not in ((), (None,), (len(basis.levels),)):
        raise ValueError(
            f"{name} has {shape[0]} values, but the basis has {len(basis.levels)} detail levels "
            f"({basis.levels[0]} to {basis.levels[-1]}). Give one value, or one for each level, "
            "with primary_level= to fix their number."
        )
