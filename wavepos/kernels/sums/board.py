"""The board: columns in use, from every term, over the rows of every noise.

Which columns are laid depends on which are in use and never on their heights, so a move of those
heights can be undone on the same board.
"""

import math
from typing import NamedTuple

import numpy as np

from wavepos.kernels.compiling.jit import entry_point, kernel
from wavepos.kernels.driver import Turn
from wavepos.kernels.lines.mover import Mover
from wavepos.kernels.lines.prior import is_active, prior_change
from wavepos.kernels.lines.views import Direction, at_rows, direction
from wavepos.kernels.lines.waveforms import add_scaled, dot, waveform
from wavepos.kernels.noise.likelihood import gain_along, take_along
from wavepos.kernels.noise.moves import NoiseMover


class Board(NamedTuple):
    """The columns that are laid, and room to work with them."""

    terms: list[Mover]
    noises: list[NoiseMover]
    first: np.ndarray  # each noise's first row, then their number
    period: int  # it is laid once in this many sweeps
    laid: np.ndarray  # how many
    owner: np.ndarray  # the term of each column
    slot: np.ndarray  # and its height there
    columns: np.ndarray  # one a row here, with an entry to spare for each
    weight: np.ndarray  # about the precision of each row of data, as tuning left it
    gram: np.ndarray  # the columns' inner products under those weights
    factor: np.ndarray  # the Cholesky factor L of a precision of the heights
    change: np.ndarray  # what a proposal adds at each row


class Place(NamedTuple):
    """One term's place on the board."""

    board: Board
    owner: int
    room: int  # for how many columns
    in_order: bool  # whether the first are laid if there are more, or a random choice


@kernel
def is_due(board: Board, turn: Turn) -> bool:
    """Return whether the board is used in this sweep."""
    return turn.sweep % board.period == 0


@kernel
def is_picked(place: Place, rng: np.random.Generator, wanted: int, left: int) -> bool:
    """Return whether to lay the next of the columns that are `left`."""
    return wanted > 0 and (place.in_order or rng.random() * left < wanted)


@kernel
def lay(place: Place, k: int, along: Direction) -> None:
    """Lay the column of height `k`."""
    board, j = place.board, place.board.laid[0]
    board.owner[j], board.slot[j], board.laid[0] = place.owner, k, j + 1
    column = board.columns[j]
    for i in range(column.size):
        column[i] = 0.0
    for rows in board.terms[place.owner].views:
        start, shape = at_rows(rows, along, along.mean)
        for i in range(shape.size):
            column[rows.offset + rows.order[start + i]] = shape[i]


@entry_point
def lay_waveforms(place: Place, rng: np.random.Generator, turn: Turn) -> None:
    """Lay those in use of a term whose waveforms are fixed."""
    term, wanted = place.board.terms[place.owner], place.room
    rows, size = term.waveforms, term.own.theta.size
    for k in range(size if is_due(place.board, turn) else 0):
        if is_active(term.prior, term.own, k) and is_picked(place, rng, wanted, size - k):
            lay(place, k, direction(term, rows.start[k], waveform(rows, k)))
            wanted -= 1


@kernel
def prior_precision(term: Mover, k: int) -> float:
    """Return about the precision of a height's prior."""
    return term.ridge[k] / term.own.spread[0] ** 2


@kernel
def factorise(board: Board) -> None:
    """Add the priors' precisions to the matrix in `factor`, and replace it by its factor."""
    factor = board.factor
    for j in range(board.laid[0]):
        row, least = factor[j], prior_precision(board.terms[board.owner[j]], board.slot[j])
        for k in range(j):
            row[k] = (row[k] - dot(row[:k], factor[k])) / factor[k, k]
        row[j] = math.sqrt(least + max(row[j] - dot(row[:j], row), 1e-12 * abs(row[j])))


@kernel
def factorise_gram(board: Board, width: float) -> None:
    """Do that for the Gram matrix, as under noises that are `width` times as large."""
    for j in range(board.laid[0]):
        for k in range(j + 1):
            board.factor[j, k] = board.gram[j, k] / width**2
    factorise(board)


@kernel
def whiten(board: Board, vector: np.ndarray) -> None:
    """Multiply by L⁻¹, which takes a force on the heights to one on standard coordinates."""
    for j in range(board.laid[0]):
        vector[j] = (vector[j] - dot(vector[:j], board.factor[j])) / board.factor[j, j]


@kernel
def to_heights(board: Board, standard: np.ndarray, out: np.ndarray) -> None:
    """Write L⁻ᵀ times a change of those coordinates, which is that of the heights."""
    for j in range(board.laid[0]):
        out[j] = standard[j]
    for j in range(board.laid[0] - 1, -1, -1):
        out[j] /= board.factor[j, j]
        add_scaled(out, -out[j], board.factor[j][:j])


@kernel
def to_rows(board: Board, heights: np.ndarray, out: np.ndarray) -> None:
    """Write what a change of the heights adds at each row."""
    for i in range(out.size):
        out[i] = 0.0
    for j in range(board.laid[0]):
        if heights[j] != 0:
            add_scaled(out, heights[j], board.columns[j][: out.size])


@kernel
def gain_of_heights(board: Board, heights: np.ndarray) -> float:
    """Return what the log prior gains with a change of the heights."""
    result = 0.0
    for j in range(board.laid[0]):
        term, k = board.terms[board.owner[j]], board.slot[j]
        if heights[j] != 0:
            result += prior_change(term.prior, term.own, k, term.own.theta[k] + heights[j])
    return result


@kernel
def add_heights(board: Board, heights: np.ndarray, factor: float) -> None:
    """Make a multiple of that change. The residuals are the caller's to change."""
    for j in range(board.laid[0]):
        board.terms[board.owner[j]].own.theta[board.slot[j]] += factor * heights[j]


@kernel
def gain_of_change(board: Board, but: int = -1) -> float:
    """Return what the log likelihood gains with the board's `change`, in all noises `but` one."""
    result = 0.0
    for index in range(len(board.noises)):
        each, change = board.noises[index], board.change[board.first[index] :]
        if index != but:
            result += gain_along(each.law, each.noise, 0, change[: each.law.data.size], 0.0, 1.0)
    return result


@kernel
def take_change(board: Board, but: int = -1) -> None:
    """Make the change that `gain_of_change` last weighed."""
    for index in range(len(board.noises)):
        each, change = board.noises[index], board.change[board.first[index] :]
        if index != but:
            take_along(each.law, each.noise, 0, change[: each.law.data.size], 1.0)
