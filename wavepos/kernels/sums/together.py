"""The part of a sweep that moves all the heights of f at once."""

from typing import NamedTuple

import numpy as np

from wavepos.kernels.compiling.jit import entry_point
from wavepos.kernels.driver import Turn
from wavepos.kernels.lines.waveforms import weighted_dot
from wavepos.kernels.sums.board import Board, factorise_gram, is_due
from wavepos.kernels.sums.carry import Carried, carry
from wavepos.kernels.sums.follow import Following, follow
from wavepos.kernels.sums.glide import Flight, glide

#: The moves of a noise that f follows, for each sweep.
FOLLOWS = 8


class Gliding(NamedTuple):
    """What a glide needs."""

    board: Board
    flight: Flight


class Carrying(NamedTuple):
    """The terms of groups, of which a sweep carries one."""

    board: Board
    groups: list[Carried]


@entry_point
def clear_board(board: Board, rng: np.random.Generator, turn: Turn) -> None:
    """Take all columns off."""
    board.laid[0] = 0


@entry_point
def lay_gram(board: Board, rng: np.random.Generator, turn: Turn) -> None:
    """Take the inner products of the columns, once all are laid."""
    for j in range(board.laid[0] if is_due(board, turn) else 0):
        for k in range(j + 1):
            board.gram[j, k] = weighted_dot(board.weight, board.columns[j], board.columns[k])


@entry_point
def glide_all(given: Gliding, rng: np.random.Generator, turn: Turn) -> None:
    """Make a glide."""
    if is_due(given.board, turn):
        glide(given.board, given.flight, rng, turn.tune)


@entry_point
def carry_groups(given: Carrying, rng: np.random.Generator, turn: Turn) -> None:
    """Carry one term of groups."""
    if is_due(given.board, turn):
        carry(given.board, given.groups[int(rng.random() * len(given.groups))], rng, turn.tune)


@entry_point
def follow_noise(given: Following, rng: np.random.Generator, turn: Turn) -> None:
    """Move a noise while f follows."""
    if is_due(given.board, turn):
        factorise_gram(given.board, 1.0)
        for _ in range(FOLLOWS * given.board.period):
            follow(given, rng)
