"""One chain of either kind of signal, as `Sweep` runs it between PyMC's points."""

import numpy as np

from wavepos.kernels.state import Target
from wavepos.kernels.sweep import run_sweeps
from wavepos.modelling.posterior import Posterior
from wavepos.modelling.start import Conditions, feasible_start, is_feasible
from wavepos.sampling.free import FreeChain
from wavepos.sampling.slopes import Slopes
from wavepos.sampling.target import new_draws, new_state, target_of
from wavepos.sampling.warming import warm_up

#: The sweeps in which free waveforms grow from a level start, before the first draw.
WARM_UP = 200


class OnBasis:
    """The coefficients of a basis."""

    def __init__(self, posterior: Posterior, slopes: Slopes | None) -> None:
        self._posterior, self._slopes, self._size = posterior, slopes, posterior.prior.layout.size
        self.target: Target = target_of(posterior, slopes)
        self.state = new_state(posterior, self.target, np.zeros(self._size), slopes)
        self.shapes: tuple[np.ndarray, ...] = ()
        self.rows = slice(None)

    def begin(self, data: np.ndarray, unset: bool, rng: np.random.Generator) -> None:
        """Find a start under `data`, unless the user has set one that is feasible."""
        own = self.state.coefficients
        given = Conditions(data, own.parameters, self.state.noise.parameters)
        if unset or not is_feasible(self._posterior, own.theta[: self._size], given):
            own.theta[: self._size] = feasible_start(self._posterior, rng, given)

    def advance(self, sweeps: int, tune: bool, rng: np.random.Generator) -> float:
        """Sweep, and return the mean acceptance."""
        draw = new_draws(self.state, 1)
        run_sweeps(self.target, self.state, rng, sweeps, tune, draw)
        return draw.acceptance[0]


class OnFreeWaveforms:
    """Free waveforms."""

    def __init__(self, posterior: Posterior, slopes: Slopes | None) -> None:
        self._chain = chain = FreeChain(posterior, np.random.default_rng(0), slopes)
        layout, self.target, self.state = posterior.prior.layout, chain.target, chain.state
        self._smooth = slice(layout.size - layout.smooth.sum(), layout.size)
        self.rows = posterior.likelihood.series.bounding  # those that the target has

    @property
    def shapes(self) -> tuple[np.ndarray, ...]:
        """Views of the places and the widths."""
        contents = self._chain.free.contents
        return contents.place[self._smooth], contents.width[self._smooth]

    def begin(self, data: np.ndarray, unset: bool, rng: np.random.Generator) -> None:
        """Find a start under `data`, unless the user has set one that is feasible."""
        self._chain.rng = rng
        if unset or not self._chain.is_feasible(data):
            warm_up(self._chain, data, WARM_UP, lambda sweeps: None)

    def advance(self, sweeps: int, tune: bool, rng: np.random.Generator) -> float:
        """Sweep, and return the mean acceptance. Slots not in use get fresh places and widths."""
        self._chain.rng = rng
        [acceptance] = self._chain.run(1, sweeps, tune)[0].acceptance
        used = self.state.coefficients.theta[self._smooth] != 0
        for each in self.shapes:
            each[:] = np.where(used, each, rng.random(each.size))
        return acceptance
