"""Steps that begin every chain afresh, however often they have been used."""

from typing import Any

import numpy as np
import pymc as pm
from pymc.util import get_random_generator


class Restarts:
    """Forgets the last chain when PyMC hands over the next one's generator.

    That is the only call that every chain gets: parallel workers never call ``reset_tuning``,
    and nothing sets ``tune`` again inside a compound step.
    """

    def set_rng(self, rng: Any) -> None:
        """Begin a chain, as PyMC 5 asks."""
        self.rng, self.tune = get_random_generator(rng, copy=False), True
        self.reset_tuning()

    def setup_chain(self, rng: Any, tune: int, draws: int) -> None:
        """Begin a chain, as PyMC 6 asks."""
        self.set_rng(rng)

    def reset_tuning(self) -> None:
        """Forget all that the last chain changed."""
        raise NotImplementedError


class Slice(Restarts, pm.Slice):
    """PyMC's slice sampler, for the variables that `Sweep` passes on."""

    def reset_tuning(self) -> None:
        """Forget the widths."""
        self.w, self.n_tunes = np.asarray(1.0), 0.0
