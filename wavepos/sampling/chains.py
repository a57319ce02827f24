"""Runs the chains of one posterior in threads, which share its compiled code."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, as_completed

import numpy as np

from wavepos.kernels.free import Shapes
from wavepos.kernels.joint import Joint, run_joint
from wavepos.kernels.ram import LARGEST_DIMENSION
from wavepos.kernels.state import Draws
from wavepos.kernels.sweep import run_sweeps
from wavepos.modelling.posterior import Posterior
from wavepos.modelling.start import feasible_start
from wavepos.sampling.free import FreeChain
from wavepos.sampling.target import new_draws, new_state, target_of
from wavepos.sampling.warming import race

#: A call to a kernel covers about this many coefficient visits, so that Ctrl-C is heard soon.
_BATCH = 2**18


class Chains:
    """Chains that can be run further, with results that do not depend on the number of cores."""

    def __init__(
        self,
        posterior: Posterior,
        rngs: list[np.random.Generator],
        draws: int,
        sampler: str = "sweep",
        cores: int = 1,
        advance: Callable[[int], None] = lambda sweeps: None,
    ) -> None:
        self.posterior, self.rngs, self.sweeps_done = posterior, rngs, 0
        self._cores, self._advance = min(cores, len(rngs)), advance
        self._stop = threading.Event()
        self._start(sampler, draws)

    def _start(self, sampler: str, draws: int) -> None:
        posterior, rngs, size = self.posterior, self.rngs, self.posterior.prior.basis.size
        if sampler == "ram" and size > LARGEST_DIMENSION:
            raise ValueError(
                f"sampler='ram' needs a {size**2 * 8 / 1e9:.2f} GB matrix for each chain of "
                f"{size:,} coefficients, and its limit is {LARGEST_DIMENSION:,}. Use 'sweep'."
            )
        self._target = target_of(posterior)
        self._states = [
            new_state(posterior, self._target, feasible_start(posterior, rng)) for rng in rngs
        ]
        self._joints = [
            joint_walk(posterior, state.coefficients.theta, rng) if sampler == "ram" else None
            for state, rng in zip(self._states, rngs, strict=True)
        ]
        self._batch = max(1, _BATCH // size // (size // 64 + 1 if sampler == "ram" else 1))
        self.draws = new_draws(self._states[0], len(rngs), draws)
        self._kept: list[np.ndarray] = [*self.draws]

    def signal(self) -> np.ndarray:
        """Return the draws of the centred f."""
        return self.posterior.prior.basis.synthesize(self.draws.theta)

    def tune(self, draws: int, sweeps: int) -> None:
        """Adapt for `draws` times `sweeps` sweeps, keeping nothing."""

        def run(chain: int) -> None:
            rows = min(max(1, self._batch // sweeps), self.draws.theta.shape[1])
            for done in range(0, draws, rows):
                self._call(chain, slice(min(rows, draws - done)), sweeps, True)

        self._each_chain(run)
        self.sweeps_done += draws * sweeps

    def sample(self, sweeps: int, first: int = 0) -> None:
        """Fill the draws from `first` on, `sweeps` apart."""
        count, rows = self.draws.theta.shape[1], max(1, self._batch // sweeps)

        def run(chain: int) -> None:
            for start in range(first, count, rows):
                self._call(chain, slice(start, start + rows), sweeps, False)

        self._each_chain(run)
        self.sweeps_done += (count - first) * sweeps

    def extend(self, sweeps: int) -> None:
        """Make the chains twice as long: `sweeps` is double the spacing that the draws have.

        The oldest third is dropped, so that the burn-in grows with the run.
        """
        count = self.draws.theta.shape[1]
        kept = count // 3
        for array in self._kept:
            for chain in array:
                chain[:kept] = chain[count + 1 - 2 * kept :: 2]
        self.sample(sweeps, first=kept)

    def _call(self, chain: int, rows: slice, sweeps: int, tune: bool) -> None:
        state, joint, rng = self._states[chain], self._joints[chain], self.rngs[chain]
        draws = Draws._make(array[chain, rows] for array in self.draws)
        if joint is None:
            run_sweeps(self._target, state, rng, sweeps, tune, draws)
        else:
            run_joint(self._target, state, joint, rng, sweeps, tune, draws)
        self._count(sweeps * len(draws.theta))

    def _count(self, sweeps: int) -> None:
        if self._stop.is_set():
            raise KeyboardInterrupt
        self._advance(sweeps)

    def _each_chain(self, run: Callable[[int], None]) -> None:
        chains = range(len(self.rngs))
        if self._cores == 1:
            for chain in chains:
                run(chain)
            return
        with ThreadPoolExecutor(self._cores, thread_name_prefix="wavepos") as pool:
            try:
                for future in as_completed([pool.submit(run, chain) for chain in chains]):
                    future.result()
            except BaseException:
                self._stop.set()
                raise


class FreeChains(Chains):
    """The same over free waveforms."""

    def _start(self, sampler: str, draws: int) -> None:
        self._chains = [FreeChain(self.posterior, rng) for rng in self.rngs]
        self._batch = max(1, _BATCH // 4 // self.posterior.likelihood.series.y.size)
        self.draws, self.shapes = self._chains[0].room(len(self.rngs), draws)
        self._kept = [*self.draws, *self.shapes]

    def signal(self) -> np.ndarray:
        """Return the draws of the centred f."""
        return self.shapes.f

    def tune(self, draws: int, sweeps: int) -> None:
        """Find the posterior and adapt. The start that a chain keeps has had that many sweeps."""
        total = draws * sweeps
        self._each_chain(lambda chain: race(self._chains[chain], total, self._count))
        self.sweeps_done += total

    def _call(self, chain: int, rows: slice, sweeps: int, tune: bool) -> None:
        draws = Draws._make(array[chain, rows] for array in self.draws)
        shapes = Shapes._make(array[chain, rows] for array in self.shapes)
        self._chains[chain].fill(draws, shapes, sweeps, tune)
        self._count(sweeps * len(draws.theta))


def joint_walk(posterior: Posterior, theta: np.ndarray, rng: np.random.Generator) -> Joint:
    """Return the state of an untuned joint RAM at `theta`."""
    size, prior = theta.size, posterior.prior
    shape = np.eye(size) * posterior.likelihood.size / size
    return Joint(prior.to_latent(theta, rng), prior.flat, shape, *np.zeros((3, size)))
