"""A cause: a column of a table, and the term of f that depends on it."""

import functools
import re
from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, NamedTuple, Self
from urllib.parse import quote

import numpy as np
import pandas as pd
from scipy import sparse

from wavepos.laws.priors import Prior
from wavepos.terms.effects import EffectsTerm
from wavepos.terms.term import Placement, Term

#: That of the prior of a spread in the log of the noise's size. Its mean is half as much.
SIZE_SCALE = 1.0


class Credible(NamedTuple):
    """A posterior mean and its 90% interval. Times of day are text."""

    mean: Any
    lower: Any
    upper: Any

    @classmethod
    def of(cls, draws: np.ndarray) -> "Credible":
        """Return that of some draws."""
        return cls(float(draws.mean()), *np.quantile(draws, [0.05, 0.95]).tolist())


class Scaling(NamedTuple):
    """What a term takes the scale of its prior from."""

    left: np.ndarray  # what the other terms roughly leave of y, at each row
    part: np.ndarray  # its own rough part
    size: float  # of the noise
    side: str
    prior: Prior

    @property
    def spread(self) -> float:
        """The scale of the prior of an effect's spread."""
        return 2 * max(float(np.std(self.part)), self.size)


@dataclass(frozen=True)
class Cause(ABC):
    """A number for each row, which is NaN if the row lacks one, and a term in those numbers.

    Its variables in a model begin with `prefix`. "effect" is the term at its `coordinates`, with a
    mean of zero over the `fitted` rows.
    """

    name: str
    values: np.ndarray
    key: pd.Index  # how the user's values become those numbers: by labels, or from an origin
    fitted: np.ndarray = field(default_factory=lambda: np.zeros(0, bool), kw_only=True)

    #: The dimension of its coordinates.
    dimension: ClassVar[str] = "position"
    #: Whether its nodes are in an order along which it changes slowly.
    smooth: ClassVar[bool] = False

    @property
    def scattered(self) -> bool:
        """Whether it jumps about from one x to the next, so that f is no line along x."""
        return True

    @property
    @abstractmethod
    def kind(self) -> str:
        """What a report calls it."""

    @property
    @abstractmethod
    def nodes(self) -> int:
        """How many its term has."""

    @property
    @abstractmethod
    def placement(self) -> Placement:
        """How the rows read those nodes."""

    @property
    @abstractmethod
    def coordinates(self) -> pd.Index:
        """Where its effect is kept."""

    @abstractmethod
    def numbers(self, given: pd.Index) -> np.ndarray:
        """Return a user's new values as `values` has them, or say why it cannot take them."""

    @abstractmethod
    def draws_at(self, posterior: Any, numbers: np.ndarray) -> np.ndarray:
        """Return its effect there, by draw."""

    @abstractmethod
    def figures(self, posterior: Any) -> dict[str, Any]:
        """Return what a report says of it."""

    def term(self, scaling: Scaling) -> Term:
        """Return its term of f. By default each node has an effect."""
        return EffectsTerm.shrunk(self.nodes, scaling.spread)

    def size_term(self) -> EffectsTerm:
        """Return its term of the log of the noise's size."""
        return EffectsTerm.shrunk(self.nodes, SIZE_SCALE, sizes=True)

    def level(self, values: Any) -> Any:
        """Return the mean of its term's values over the fitted rows. A tensor will do."""
        shares = self.matrix[self.fitted].mean(axis=0)
        return (values * shares).sum(axis=-1, keepdims=True)

    def reported(self, values: Any) -> dict[str, Any]:
        """Return the variables that follow from its term's values. A tensor will do."""
        return {"effect": values - self.level(values)}

    def outline(self) -> sparse.csr_array:
        """Return a few columns over the rows that span its broad shapes."""
        return self.matrix

    def on(self, rows: np.ndarray, fitted: np.ndarray) -> Self:
        """Return it on some rows that have values, of which some are `fitted`."""
        return replace(self, values=self.values[rows], fitted=fitted)

    @functools.cached_property
    def matrix(self) -> sparse.csr_array:
        """Its placement as a matrix."""
        return self.placement.matrix(self.nodes)

    @property
    def prefix(self) -> str:
        """Its name as that of a nested model, without what PyMC or netCDF would refuse."""
        return re.sub(r"[^\w .()-]", lambda found: quote(found[0], safe=""), self.name) + "::"

    def draws_of(self, posterior: Any, variable: str) -> np.ndarray:
        """Return one of its variables, by draw."""
        draws = posterior[self.prefix + variable].to_numpy()
        return draws.reshape(draws.shape[0] * draws.shape[1], -1)


def complete_rows(causes: list[Cause]) -> np.ndarray:
    """Return which rows have a value of every cause."""
    return ~np.any([np.isnan(each.values) for each in causes], axis=0)
