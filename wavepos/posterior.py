"""Lays a prior and a likelihood out as the arrays that the kernels read."""

from typing import NamedTuple

import numpy as np

from wavepos import probing
from wavepos.densities import Density
from wavepos.kernels.state import REAL, UNOBSERVED, Learned, State, Target
from wavepos.noises import Likelihood
from wavepos.overlaps import find_overlaps
from wavepos.parameters import Law, Setting
from wavepos.peaks import find_peaks
from wavepos.priors import SignalPrior
from wavepos.series import roughness


class _Unknown(NamedTuple):
    """One learned scalar."""

    level: int
    slot: int
    support: int
    density: Density
    row: int


class Posterior:
    """The posterior of one series on one basis.

    `outside` holds the starting values of the parameters that another step method moves.

    Attributes
    ----------
    values : ndarray
        Every parameter of every density, with learned ones at their starting values.
    slots : dict
        Where each named parameter is in `values`: one place, or one for each level.
    learned : list of str
        The names of the parameters that are sampled.
    noise_size : float
        A typical residual under the starting values.
    memoryless, heavy_tailed : bool
        Whether the noise is exponential, and whether its tail is a power law.
    """

    def __init__(
        self,
        signal: SignalPrior,
        likelihood: Likelihood,
        outside: dict[str, np.ndarray] | None = None,
    ) -> None:
        self.signal, self.likelihood = signal, likelihood
        self.noise_density, self.slab_density = likelihood.density(), signal.density()
        self._outside = outside or {}
        self.values = np.empty(0)
        self.slots: dict[str, np.ndarray] = {}
        self.learned: list[str] = []
        self._unknowns: list[_Unknown] = []

        levels = len(signal.basis.levels)
        noise = self._append(self.noise_density.rows([np.nan] * len(likelihood.settings), 1))
        spike = self._append(np.empty((2, levels)))
        slab = self._append(self.slab_density.rows([np.nan] * (len(signal.settings) - 2), levels))
        self._slab_slots = slab
        for (name, each), slot in zip(likelihood.settings.items(), noise[0], strict=False):
            self._place(name, each, np.array(slot))
        for (name, each), slots in zip(signal.settings.items(), [*spike, *slab.T], strict=False):
            self._place(name, each, slots)
        self._unknowns.sort(key=lambda unknown: unknown.level)

        unit = roughness(likelihood.y)
        self.noise_size = probing.magnitude(
            self.noise_density, self.values, unit, 0.5, likelihood.noise
        )
        self.memoryless = self._examine_noise()
        self.heavy_tailed = probing.has_power_tail(self.noise_density, self.values, self.noise_size)
        self._reach = np.array(
            [
                probing.magnitude(self.slab_density, row, unit, 0.9, signal.prior)
                for row in self.values[slab]
            ]
        )
        prior_size = np.where(signal.basis.level < 0, signal.scaling_sd, self.reach_of_details())
        # The walls hold f to about a third of a residual; the prior matters only if it is tighter.
        ridge = (0.3 * self.noise_size / prior_size) ** 2
        self._overlaps = find_overlaps(signal.basis, ~np.isnan(likelihood.y), ridge)

    def _append(self, rows: np.ndarray) -> np.ndarray:
        """Add `rows` to the values, and return where each entry went."""
        first, self.values = self.values.size, np.append(self.values, rows)
        return first + np.arange(rows.size).reshape(rows.shape)

    def _place(self, name: str, setting: Setting, slots: np.ndarray) -> None:
        self.slots[name] = slots
        if isinstance(setting, np.ndarray) or name in self._outside:
            self.values[slots] = setting if isinstance(setting, np.ndarray) else self._outside[name]
            return
        if not isinstance(setting, Law):
            raise TypeError(
                f"{name} is a variable or an expression, which needs a model of your own. "
                "Here give a number, or a distribution made with .dist()."
            )
        self.learned.append(name)
        density = setting.density()
        rows = density.rows(setting.arguments, slots.size)
        for level, (slot, row) in enumerate(zip(slots.flat, rows, strict=True)):
            typical = density.typical(row[: len(setting.arguments)])
            start = self.values[slot] = np.broadcast_to(typical, slots.shape).flat[level]
            support = probing.support(name, density, row, start)
            first = self.values.size
            self._append(row)
            self._unknowns.append(
                _Unknown(level if slots.ndim else -1, slot, support, density, first)
            )

    def _varies(self, name: str) -> bool:
        return name in self.learned or name in self._outside

    def _examine_noise(self) -> bool:
        """Refuse a noise with no wall; return whether it stays exponential as it is learned."""
        density, size = self.noise_density, self.noise_size
        moving = [int(self.slots[name]) for name in self.likelihood.settings if self._varies(name)]
        rows = list(probing.variations(self.values, moving, size))
        if any(probing.can_be_negative(density, row, size) for row in rows):
            raise ValueError(
                f"{self.likelihood.noise} can be negative. Use a distribution on (0, ∞), with no "
                "learned location: the signal already has one."
            )
        return all(probing.is_memoryless(density, row, size) for row in rows)

    def target(self) -> Target:
        """Return the kernels' view. It holds addresses, so it is valid only in this process."""
        basis, y, sign = self.signal.basis, self.likelihood.y, self.likelihood.sign
        observed = ~np.isnan(y)
        parent = basis._parent
        persistence = self.slots["persistence"]
        if not self._varies("persistence") and not self.values[persistence].any():
            parent = np.full_like(parent, -1)
        columns = [
            [each.slot, each.support, each.level, each.density.address, each.row]
            for each in self._unknowns
        ]
        table = np.array(columns, dtype=np.int64).reshape(-1, 5).T.copy()
        return Target(
            waveforms=basis._waveforms._replace(pool=sign * basis._waveforms.pool),
            overlaps=self._overlaps,
            peaks=find_peaks(basis, sign * y, sign, self.noise_size),
            data=self.data(),
            observed=int(observed.sum()),
            mass=sign * basis.analyze(observed),
            lift=sign * float(basis._constant[0]),
            scaling_sd=float(self.signal.scaling_sd),
            level=np.where(basis.level < 0, -1, basis._band),
            level_start=np.searchsorted(basis.level, [*basis.levels, basis.levels.stop]),
            parent=parent,
            children=_children(parent),
            reach=self._reach,
            noise_density=self.noise_density.address,
            memoryless=self.memoryless,
            noise_size=self.noise_size,
            slab_density=self.slab_density.address,
            slab_row=self._slab_slots[:, 0].copy(),
            alpha_row=int(self.slots["alpha"][0]),
            persistence_row=int(persistence[0]),
            learned=Learned(*table, noise_count=int((table[2] < 0).sum())),  # type: ignore[misc]
        )

    def data(self, offset: np.ndarray | float = 0.0) -> np.ndarray:
        """Return the residuals of θ = 0, when `offset` is added to the signal."""
        y = self.likelihood.y
        residuals = self.likelihood.sign * (y - self.signal.centre - offset)
        return np.where(np.isnan(y), UNOBSERVED, residuals)

    def state(self, theta: np.ndarray) -> State:
        """Return an untuned chain at `theta`."""
        basis = self.signal.basis
        widths = np.where(basis.level < 0, self.noise_size, self.reach_of_details())
        parameter_widths = np.array(
            [
                0.1 * abs(self.values[each.slot]) or 0.1 if each.support == REAL else 1.0
                for each in self._unknowns
            ]
        )
        count = sum(each.level < 0 for each in self._unknowns)
        block = np.append(parameter_widths[:count], self.noise_size / np.sqrt(basis.length))
        members = self._overlaps.members.size
        scratch = max(basis.length, basis.size)
        return State(
            theta=theta.copy(),
            values=self.values.copy(),
            residuals=np.zeros(basis.length),
            logp=np.zeros(basis.length),
            widths=np.concatenate([widths, np.full(members, self.noise_size), parameter_widths]),
            updates=np.zeros(basis.size + members + len(self._unknowns) + 1, dtype=np.int64),
            noise_shape=np.diag(block / np.sqrt(basis.length)),
            clock=np.zeros(1, dtype=np.int64),
            tally=np.zeros(2),
            trial_residuals=np.zeros(scratch),
            trial_logp=np.zeros(scratch),
            saved=np.zeros(basis.size),
            pair=np.zeros(4),
            block=np.zeros((3, count + 1)),
            line=np.zeros(basis.length),
            followers=np.zeros(members, dtype=np.int64),
            weights=np.zeros(members),
            chosen=np.zeros(members, dtype=np.int64),
            factor=np.zeros((members, members)),
        )

    def reach_of_details(self) -> np.ndarray:
        """Return for each coefficient a magnitude that nine in ten slab draws are below."""
        return self._reach[self.signal.basis._band]

    def slab_logp(self, theta: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Return the slab's log density at each detail, and 0 at the scaling coefficients."""
        basis, logp = self.signal.basis, np.zeros(theta.size)
        for level, row in zip(basis.levels, values[self._slab_slots], strict=True):
            logp[basis.level == level] = self.slab_density(theta[basis.level == level], row)
        return logp


def _children(parent: np.ndarray) -> np.ndarray:
    children = np.full((parent.size, 2), -1)
    child = np.flatnonzero(parent >= 0)
    child = child[np.argsort(parent[child], kind="stable")]
    second = np.diff(parent[child], prepend=-1) == 0
    children[parent[child], second.astype(int)] = child
    return children
