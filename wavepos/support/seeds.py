"""Random generators from what a user gives as a seed."""

from typing import Any

import numpy as np


def generator_of(seed: Any) -> np.random.Generator:
    """Return a generator whose spawned children depend only on `seed`, or on its state.

    NumPy spawns from a generator's first seed, which a jumped or restored one does not know.
    """
    if isinstance(seed, np.random.BitGenerator):
        seed = np.random.Generator(seed)
    if isinstance(seed, np.random.Generator | np.random.RandomState):
        seed = int.from_bytes(seed.bytes(16), "little")
    return np.random.default_rng(seed)


def chain_number(rng: np.random.Generator) -> int:
    """Return a number that rises by one from each chain's generator to the next one's.

    PyMC does not tell a step which chain it is in, but it spawns their generators in order.
    """
    return sum(getattr(rng.bit_generator.seed_seq, "spawn_key", ()))
