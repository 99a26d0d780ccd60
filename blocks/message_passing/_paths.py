"""A Gibbs sampler over the paths that make up vectors of beams.

Each beam has two cells. A cell is empty, which is the gain 0, or holds a path at one of 16 offsets;
these are the lanes of a vector. A vector of beams is extended around its circle at both ends, and
kept as its real and its imaginary parts.
"""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.random import Generator

from risflow import Array

from .._kernels.compiling import kernel
from .._kernels.simd import (
    LANES,
    exp,
    full,
    inlined,
    largest,
    load,
    load_at,
    log,
    maximum,
    scratch,
    store,
    store_at,
    to_flags,
    total,
)
from .paths import CELLS_PER_BEAM, REACH, dirichlet_kernels

_WINDOW = 2 * REACH + 1
_EMPTY = 0, 0j
_index = np.uintp


def gibbs_sweeps(
    messages: Array, activity: Array, sweeps: int, rng: Generator, gains: Array, offsets: Array
) -> tuple[Array, Array]:
    beams = messages.shape[2]
    prior = (1 - activity) / activity, 1 / (CELLS_PER_BEAM * activity.mean())
    wrapped = messages.take(_extended(beams), axis=-1)
    sums: tuple[Array, Array] = _sample(
        wrapped, *_tables(beams), *prior, sweeps, rng, gains, offsets
    )
    return sums


def _extended(beams: int) -> Array:
    """The beam at each place of an extended vector, which fills whole vectors of lanes."""
    return (np.arange(-(-(beams + LANES) // LANES) * LANES) - REACH) % beams


@lru_cache(maxsize=4)
def _tables(beams: int) -> tuple[Array, Array]:
    """Those of ``dirichlet_kernels``, laid out for the lanes.

    One table is (position, part, place), with place 0 in its middle. The other is
    (cell, place in the window, real | imaginary | energy, offset).
    """
    shapes, near = dirichlet_kernels(beams)
    width, near = len(_extended(beams)), near.mT
    whole = shapes.reshape(-1, beams)[:, (np.arange(-width, width) - REACH) % beams]
    return (
        np.ascontiguousarray(np.stack([whole.real, whole.imag], axis=1), np.float32),
        np.ascontiguousarray(np.stack([near.real, near.imag, abs(near) ** 2], axis=2), np.float32),
    )


@inlined
def _path(whole: Array, cell: int, path: Any, place: int) -> Any:
    """The two parts of a path's beams, from this place of the extended vector on."""
    (offset, gain), length = path, whole.shape[2]
    position, beam = cell % CELLS_PER_BEAM * LANES + offset, cell // CELLS_PER_BEAM
    at = 2 * position * length + length // 2 - beam + place
    a, b = load_at(whole, at), load_at(whole, at + length)
    return a * gain.real - b * gain.imag, a * gain.imag + b * gain.real


@inlined
def _replace(whole: Array, cell: int, old: Any, new: Any, fit: Array) -> None:
    """Change a cell's path in the ``fit``. Each is an offset and a gain."""
    width = fit.size // 2
    for place in range(0, width, LANES):
        was, now = _path(whole, cell, old, place), _path(whole, cell, new, place)
        store_at(fit, place, load_at(fit, place) - was[0] + now[0])
        store_at(fit, width + place, load_at(fit, width + place) - was[1] + now[1])


@inlined
def _error_without(
    whole: Array, cell: int, old: Any, message: Array, fit: Array, out: Array
) -> None:
    """h - p times the fit without the cell's path, in the cell's window."""
    width, beam = fit.size // 2, cell // CELLS_PER_BEAM
    real, imaginary = load_at(fit, beam), load_at(fit, width + beam)
    if old[1] != 0:
        own = _path(whole, cell, old, beam)
        real, imaginary = real - own[0], imaginary - own[1]
    precision = load_at(message, 2 * width + beam)
    store(out, 0, load_at(message, beam) - precision * real)
    store(out, 1, load_at(message, width + beam) - precision * imaginary)


@inlined
def _correlate(near: Array, half: int, error: Array) -> Any:
    """z = the sum of conj(a) ``error`` over the window, for each offset."""
    ac = bd = ad = bc = full(near, 0)
    for n in range(_WINDOW):
        a, b = load(near, 3 * (half * _WINDOW + n)), load(near, 3 * (half * _WINDOW + n) + 1)
        c, d = error[0, n], error[1, n]
        ac, bd, ad, bc = ac + a * c, bd + b * d, ad + a * d, bc + b * c
    return ac + bd, ad - bc


@inlined
def _weigh_cells(near: Array, precision: Array, slab: float, spreads: Array, levels: Array) -> None:
    """The variance 1 / q of the gain at each cell and offset, and log(1 / (slab q))."""
    for cell in range(len(spreads)):
        beam, half = cell // CELLS_PER_BEAM, cell % CELLS_PER_BEAM
        q = full(near, 1 / slab)
        for n in range(_WINDOW):
            q += load(near, 3 * (half * _WINDOW + n) + 2) * precision[_index(beam + n)]
        store(spreads, cell, 1 / q)
        store(levels, cell, -log(q * slab))


@kernel(inline="always")
def _draw_bars(odds_against: Array, rng: Generator, bars: Array) -> None:
    """A log-likelihood ratio clears such a bar with the posterior probability of a path."""
    bars.fill(1)
    for cell in range(len(odds_against)):
        uniform = rng.random()
        bars[cell] = odds_against[cell] * (uniform + 1e-18) / (1 - uniform)
    for cell in range(0, len(odds_against), LANES):
        store_at(bars, cell, log(load_at(bars, cell)))


@kernel(inline="always")
def _draw(z: Any, spread: Any, level: Any, bar: float, rng: Generator, room: Array) -> Any:
    """A cell's new offset and gain. It is empty unless its log-likelihood ratio clears the bar."""
    evidence = (z[0] * z[0] + z[1] * z[1]) * spread + level
    if not to_flags(evidence > bar):  # Most cells fail even at their best offset.
        return _EMPTY
    best = largest(evidence)
    weights = exp(maximum(evidence - best, -80))
    if best + math.log(total(weights) / LANES) <= bar:
        return _EMPTY
    for row, values in enumerate((weights, z[0], z[1], spread)):
        store(room, row, values)
    offset, rest = 0, rng.random() * total(weights) - room[0, 0]
    while rest > 0 and offset < LANES - 1:
        offset += 1
        rest -= room[0, offset]
    variance = room[3, offset]
    noise = complex(rng.standard_normal(), rng.standard_normal()) * math.sqrt(variance / 2)
    return offset, complex(room[1, offset], room[2, offset]) * variance + noise


@kernel()
def _sample(
    messages: Array,
    whole: Array,
    near: Array,
    odds_against: Array,
    slab: float,
    sweeps: int,
    rng: Generator,
    gains: Array,
    offsets: Array,
) -> tuple[Array, Array]:
    """Advance the chain of each vector, whose state is its ``gains`` and ``offsets`` by cell.

    ``messages`` is (vector, real h | imaginary h | p, place). The results are the sums over the
    sweeps of the fit's parts and energy, (vector, 3, beam), and of the paths in each cell.
    """
    cells, width = gains.shape[1], messages.shape[2]
    beams = cells // CELLS_PER_BEAM
    spreads, levels = scratch(cells, np.float32), scratch(cells, np.float32)
    room, fit = scratch(4, np.float32), scratch(2 * width // LANES, np.float32).reshape(2, width)
    bars = np.empty(cells + LANES, np.float32)
    moments, occupied = np.zeros((len(messages), 3, beams), np.float32), np.zeros(cells)
    for vector, message in enumerate(messages):
        _weigh_cells(near, message[2], slab, spreads, levels)
        fit.fill(0)
        for cell in range(cells):
            if gains[vector, cell] != 0:
                _replace(whole, cell, _EMPTY, (offsets[vector, cell], gains[vector, cell]), fit)
        for _ in range(sweeps):
            _draw_bars(odds_against, rng, bars)
            for cell in range(cells):
                old = offsets[vector, cell], gains[vector, cell]
                _error_without(whole, cell, old, message, fit, room)
                z = _correlate(near, cell % CELLS_PER_BEAM, room)
                new = _draw(z, load(spreads, cell), load(levels, cell), bars[cell], rng, room)
                if old[1] != 0 or new[1] != 0:
                    _replace(whole, cell, old, new, fit)
                    offsets[vector, cell], gains[vector, cell] = new
                    occupied[cell] += new[1] != 0
            for beam in range(beams):
                a, b = fit[0, REACH + beam], fit[1, REACH + beam]
                moments[vector, 0, beam] += a
                moments[vector, 1, beam] += b
                moments[vector, 2, beam] += a * a + b * b
    return moments, occupied
