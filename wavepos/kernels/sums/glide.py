"""One move of all heights together: a Hamiltonian flight that bounces off the walls.

Crossed terms lock each other, since every move of one meets the other's walls. Here the part of
the log likelihood that is a straight line acts as gravity, under which the flight and its bounces
are exact (Pakman and Paninski 2014, Journal of Computational and Graphical Statistics 23). The
rest, and the priors, act in kicks between flights. Any force that depends only on the position
keeps the move reversible and its volume, so the acceptance step makes up for rough ones.
"""

import math
from typing import NamedTuple

import numpy as np

from wavepos.kernels.compiling.intrinsics import density_at
from wavepos.kernels.compiling.jit import kernel, vector_loop
from wavepos.kernels.lines.prior import height_density
from wavepos.kernels.lines.ram import Widths, acceptance, adapt_width
from wavepos.kernels.lines.tally import GLIDE, count_move
from wavepos.kernels.lines.waveforms import add_scaled, dot
from wavepos.kernels.noise.likelihood import wall_depth, write_slopes
from wavepos.kernels.sums.board import (
    Board,
    add_heights,
    factorise_gram,
    gain_of_change,
    gain_of_heights,
    prior_precision,
    take_change,
    to_heights,
    to_rows,
    whiten,
)

#: The flights of one glide, and the length of each. Together they cross a normal prior once.
FLIGHTS, DURATION = 3, 0.5
#: A glide is given up after this many bounces for each column. The way back would have as many.
MOST_BOUNCES = 6
NEVER, FAR = 1e300, 1e120


class Flight(NamedTuple):
    """Room for a glide. The vectors in standard coordinates have an entry for each column."""

    widths: Widths  # of the posterior, beside the one that the board's weights stand for
    position: np.ndarray
    velocity: np.ndarray
    gravity: np.ndarray
    force: np.ndarray
    heights: np.ndarray  # a change of them
    # These have an entry for each wall: every row of data, then each height's own zero.
    room: np.ndarray
    speed: np.ndarray  # towards the wall
    fall: np.ndarray  # the acceleration that way
    wait: np.ndarray
    pull: np.ndarray  # gravity at each row
    slope: np.ndarray  # and the log likelihood's own slope there
    leeway: np.ndarray  # the room to each row's two limits; empty if f has no bounds


@kernel
def _nearness(board: Board) -> float:
    """Return about how near the nearest points lie to their walls, in sizes of the noise."""
    return min(1.0, board.laid[0] / board.weight.size) / 2


@kernel
def _set_walls(board: Board, flight: Flight) -> None:
    """Find the room at each wall, and gravity: the density there, which is what a wall bears."""
    rows = board.weight.size
    for index in range(len(board.noises)):
        law, noise, first = board.noises[index].law, board.noises[index].noise, board.first[index]
        near = (_nearness(board) * law.size - wall_depth(law, noise),)
        borne = math.exp(density_at(law.unrounded, near, noise.parameters)[0])
        for i in range(law.data.size):
            flight.room[first + i] = noise.current.value[i] + noise.wall[i]
            flight.pull[first + i] = borne * law.counts[i] * noise.current.weight[i]
        for i in range(law.data.size if flight.leeway.size else 0):
            for side in range(2):
                room = law.limits[side, i] - noise.current.value[i] if law.limits.size else FAR
                flight.leeway[side, first + i] = abs(room)
    for j in range(board.laid[0]):
        term, k = board.terms[board.owner[j]], board.slot[j]
        height, tiny = term.own.theta[k], 1e-9 / math.sqrt(prior_precision(term, k))
        around = height_density(term.prior, term.own, k, -tiny)
        around += height_density(term.prior, term.own, k, tiny)
        # A prior of one sign has a wall at zero.
        board.columns[j, rows + j] = 0.0 if around > -math.inf else -math.copysign(1.0, height)
        flight.room[rows + j] = 1.0 if around > -math.inf else abs(height)
        flight.gravity[j] = dot(flight.pull, board.columns[j])
    whiten(board, flight.gravity)
    to_heights(board, flight.gravity, flight.heights)
    to_rows(board, flight.heights, flight.fall[: rows + board.laid[0]])


@kernel
def _kick(board: Board, flight: Flight, time: float) -> None:
    """Let the forces that gravity leaves out act for that long."""
    for index in range(len(board.noises)):
        each, first = board.noises[index], board.first[index]
        step = _nearness(board) * each.law.size / 2
        write_slopes(each.law, each.noise, flight.room[first:], step, flight.slope[first:])
    add_scaled(flight.slope, -1.0, flight.pull)
    to_heights(board, flight.position, flight.heights)
    for j in range(board.laid[0]):
        term, k = board.terms[board.owner[j]], board.slot[j]
        height = term.own.theta[k] + flight.heights[j]
        step = math.copysign(1e-4, height) / math.sqrt(prior_precision(term, k))
        slope = height_density(term.prior, term.own, k, height + step)
        slope = (slope - height_density(term.prior, term.own, k, height)) / step
        flight.force[j] = dot(flight.slope, board.columns[j]) + (slope if abs(slope) < NEVER else 0)
    whiten(board, flight.force)
    add_scaled(flight.velocity, time, flight.force[: board.laid[0]])


@vector_loop
def _write_waits(flight: Flight, room: np.ndarray, way: float) -> None:
    """Write when each wall is next met, by the form of the root that loses no digits."""
    wait, speeds, falls = flight.wait, flight.speed, flight.fall
    for i in range(room.size):
        speed, fall = way * speeds[i], way * falls[i]
        square = speed * speed + 2 * fall * room[i]
        root, nearing = math.sqrt(abs(square)), speed > 0
        time = (2 * room[i] if nearing else root - speed) / (speed + root if nearing else fall)
        wait[i] = time if (square >= 0) & (nearing | (fall > 0)) else NEVER


@kernel
def _sooner(
    flight: Flight, room: np.ndarray, way: float, hit: int, time: float
) -> tuple[int, float]:
    """Return the first wall to be met, and when. With `way` −1, these face the other way."""
    _write_waits(flight, room, way)
    for i in range(room.size):
        if flight.wait[i] < time:
            hit, time = i, flight.wait[i]
    return hit, time


@vector_loop
def _approach(flight: Flight, room: np.ndarray, way: float, time: float) -> None:
    speed, fall = flight.speed, flight.fall
    for i in range(room.size):
        room[i] = abs(room[i] - way * time * (speed[i] + time / 2 * fall[i]))


@kernel
def _fly(board: Board, flight: Flight, left: float, bounces: int) -> int:
    """Fly for the time that is `left`; return how many of the `bounces` are not used up."""
    count, walls = board.laid[0], board.weight.size + board.laid[0]
    velocity = flight.velocity[:count]
    gravity = flight.gravity[:count]
    normal = flight.force[:count]
    while bounces >= 0:
        to_heights(board, velocity, flight.heights)
        to_rows(board, flight.heights, flight.speed[:walls])
        hit, time = _sooner(flight, flight.room[:walls], 1.0, -1, left)
        for side in range(len(flight.leeway)):
            hit, time = _sooner(flight, flight.leeway[side], 1.0 - 2 * side, hit, time)
        _approach(flight, flight.room[:walls], 1.0, time)
        for side in range(len(flight.leeway)):
            _approach(flight, flight.leeway[side], 1.0 - 2 * side, time)
        add_scaled(flight.position, time, velocity)
        add_scaled(flight.position, time * time / 2, gravity)
        add_scaled(velocity, time, gravity)
        if hit < 0:
            break
        for j in range(count):
            normal[j] = board.columns[j, hit]
        whiten(board, normal)
        add_scaled(velocity, -2 * dot(normal, velocity) / dot(normal, normal), normal)
        left, bounces = left - time, bounces - 1
    return bounces


@kernel
def glide(board: Board, flight: Flight, rng: np.random.Generator, tune: bool) -> None:
    """Move all the heights on the board."""
    count, velocity = board.laid[0], flight.velocity[: board.laid[0]]
    # The noise's shape comes and goes, and with it the width that suits.
    width = flight.widths.width[0] * 2 ** (2 * rng.random() - 1)
    for j in range(count):
        flight.position[j], velocity[j] = 0.0, rng.standard_normal()
    factorise_gram(board, width)
    _set_walls(board, flight)
    log_ratio, time = dot(velocity, velocity) / 2, DURATION * (0.75 + rng.random() / 2)
    bounces = most = MOST_BOUNCES * (count + 1)
    for step in range(FLIGHTS):
        _kick(board, flight, time if step else time / 2)
        bounces = _fly(board, flight, time, bounces)
    _kick(board, flight, time / 2)
    to_heights(board, flight.position, flight.heights)
    to_rows(board, flight.heights, board.change)
    log_ratio += gain_of_heights(board, flight.heights) - dot(velocity, velocity) / 2
    probability = acceptance(log_ratio + gain_of_change(board)) if bounces >= 0 else 0.0
    count_move(board.terms[0].tally, GLIDE, probability)
    if rng.random() < probability:
        add_heights(board, flight.heights, 1.0)
        take_change(board)
    if tune:  # a bounce costs time, so it counts against a wider glide as a rejection does
        adapt_width(flight.widths, 0, probability * max(bounces, 0) / most)
