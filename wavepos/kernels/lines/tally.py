"""How often each kind of move is tried, and how often it succeeds."""

import numpy as np

from wavepos.kernels.compiling.jit import kernel

#: A tally holds the sum of the chances of acceptance for each, and then the number of tries.
MOVES = (
    "height",
    "birth",
    "death",
    "place",
    "shift",
    "plateau",
    "peak",
    "prior",
    "spread",
    "glide",
    "carry",
    "noise",
    "shape",
    "leap",
    "size",
    "follow",
)
HEIGHT, BIRTH, DEATH, PLACE, SHIFT, PLATEAU, PEAK = range(7)
PRIOR, SPREAD, GLIDE, CARRY, NOISE, SHAPE, LEAP, SIZE, FOLLOW = range(7, len(MOVES))


@kernel
def count_move(tally: np.ndarray, move: int, probability: float) -> None:
    """Count a try that had that chance."""
    tally[move] += probability
    tally[len(MOVES) + move] += 1


def counts(tally: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the acceptances and the tries, with the moves along the last axis."""
    return tally[..., : len(MOVES)], tally[..., len(MOVES) :]


def height_rate(tally: np.ndarray) -> np.ndarray:
    """Return the mean chance of the moves of heights, or NaN where there were none."""
    accepted, tries = counts(tally)
    with np.errstate(invalid="ignore"):
        return accepted[..., HEIGHT] / tries[..., HEIGHT]
