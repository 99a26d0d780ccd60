"""Expectation propagation for constellations on a grid, whose axes are separate real unknowns.

The linear step is that of ``message_passing._systems``, for real numbers. Unknown a K + k is axis a
of stream k.
"""

from typing import Any, NamedTuple

import numpy as np

from risflow import Array, Information

from .._kernels.compiling import kernel
from .._kernels.complex_lanes import packed
from .._kernels.simd import LANES, full, inlined, load, maximum, minimum, scratch, store, where
from ..message_passing.inference import SMALLEST_PRECISION, SMALLEST_VARIANCE
from ..modulation.constellation import Constellation
from ._lanes import by_use, decay, read_uses


class Grid(NamedTuple):
    """By axis: whether it is imaginary, its number of bits, their positions, and its levels."""

    imaginary: Array
    bits: Array
    positions: Array
    levels: Array


class _Work(NamedTuple):
    """S and z; the fitted Gaussians; the messages; and the room for S + diag(least) = L D L^T."""

    gram: Array
    matched: Array
    least: Array
    pulled: Array
    precision: Array
    weighted: Array
    lower: Array
    line: Array
    inverse: Array
    u: Array


def propagate_on_grid(
    received: Array,
    channel: Array,
    prior: Array | None,
    constellation: Constellation,
    iterations: int,
    damping: float,
) -> Information:
    (frames, _, uses), streams, axes = received.shape, channel.shape[-1], constellation.components
    shape, most = (streams, uses, constellation.bits), max(len(axis.positions) for axis in axes)
    grid = Grid(
        np.array([int(axis.part == "imag") for axis in axes]),
        np.array([len(axis.positions) for axis in axes]),
        np.array([np.resize(axis.positions, most) for axis in axes]),
        np.array([np.resize(axis.levels, 2**most) for axis in axes], float),
    )
    given = np.zeros((0, *shape)) if prior is None else prior.reshape(frames, *shape)
    found = np.empty((2, frames, len(axes) * streams, uses), np.float32)
    inputs = *by_use(received, channel), np.array(given, np.float32, order="C")
    _propagate(*inputs, grid, iterations, float(damping), found)
    return Information(*found)


@inlined
def _correlate(a: Array, i: int, b: Array, j: int, turn: int, antennas: int) -> Any:
    """2 Re(a_i^H j^turn b_j), for a turn of -1, 0 or 1."""
    total = full(a, 0.0)
    for m in range(antennas):
        p, q = 2 * (i * antennas + m), 2 * (j * antennas + m)
        if turn:
            total = total + load(a, p + 1) * load(b, q) - load(a, p) * load(b, q + 1)
        else:
            total = total + load(a, p) * load(b, q) + load(a, p + 1) * load(b, q + 1)
    return total * (-2.0 if turn < 0 else 2.0)


@inlined
def _project(h: Array, y: Array, imaginary: Array, work: _Work) -> None:
    streams, antennas = h.shape[:2]
    for i in range(len(work.matched)):
        own = imaginary[i // streams]
        store(work.matched, i, _correlate(h, i % streams, y, 0, -own, antennas))
        for j in range(i + 1):
            turn = imaginary[j // streams] - own
            store(
                work.gram, packed(i, j), _correlate(h, i % streams, h, j % streams, turn, antennas)
            )


@inlined
def _cancel(work: _Work) -> None:
    """Each unknown's message, given the fitted Gaussians of the others."""
    gram, matched, least, pulled, precision, weighted, lower, line, inverse, u = work
    size = len(least)
    for i in range(size):
        first = packed(i, 0)
        pivot, seen = load(gram, first + i), load(matched, i)
        for j in range(i):
            total, above = load(gram, first + j), packed(j, 0)
            for n in range(j):
                total = total - load(lower, above + n) * load(line, n)
            entry = total * load(inverse, j)
            store(line, j, total)
            store(lower, first + j, entry)
            pivot, seen = pivot - total * entry, seen - total * load(u, j)
        # Below this floor a pivot is rounding, as with more streams than antennas.
        pivot = maximum(pivot, 1e-14 * load(gram, first + i))
        scale = 1 / (pivot + load(least, i))
        store(inverse, i, scale)
        store(precision, i, pivot * scale)
        store(weighted, i, seen * scale)
        store(u, i, (seen + load(pulled, i)) * scale)
    for k in range(size):
        later, estimate = full(least, 0.0), load(weighted, k)
        for i in range(k + 1, size):
            first = packed(i, 0)
            total = load(lower, first + k)
            for n in range(k + 1, i):
                total = total - load(lower, first + n) * load(line, n)
            store(line, i, total)
            later += total * total * load(inverse, i)
            estimate = estimate - total * load(u, i)
        sharpness = 1 / (load(inverse, k) + later)
        store(weighted, k, (estimate - later * load(pulled, k)) * sharpness)
        store(precision, k, maximum(load(precision, k) - later * load(least, k), 0.0) * sharpness)


@inlined
def _moments(work: _Work, k: int, levels: Array, count: int, priors: Array, room: Array) -> Any:
    """The posterior mean and variance of unknown k."""
    weighted, precision = load(work.weighted, k), load(work.precision, k)
    top = full(room, -np.inf)
    for n in range(count):
        level = levels[n]
        metric = load(priors, k * len(levels) + n) + (weighted - precision * (level / 2)) * level
        store(room, n, metric)
        top = maximum(top, metric)
    total, mean, variance = full(room, 0.0), full(room, 0.0), full(room, 0.0)
    for n in range(count):
        weight = decay(load(room, n) - top)
        store(room, n, weight)
        total, mean = total + weight, mean + weight * levels[n]
    scale = 1 / total
    mean = mean * scale
    for n in range(count):
        variance += load(room, n) * (mean - levels[n]) * (mean - levels[n])
    return mean, variance * scale


@inlined
def _level_priors(llr: Array, grid: Grid, priors: Array) -> None:
    """The log prior of each unknown's levels. ``llr`` is (stream, bit, lane)."""
    streams, bits = llr.shape[:2]
    for k in range(len(grid.bits) * streams):
        axis, stream = divmod(k, streams)
        for n in range(1 << grid.bits[axis]):
            total = full(priors, 0.0)
            for bit in range(grid.bits[axis]):
                value = load(llr, stream * bits + grid.positions[axis, bit])
                is_one = n >> (grid.bits[axis] - 1 - bit) & 1
                total += maximum(minimum(-value if is_one else value, 0.0), -1e30)
            store(priors, k * grid.levels.shape[1] + n, total)


@kernel()
def _propagate(
    received: Array,
    channel: Array,
    prior: Array,
    grid: Grid,
    iterations: int,
    damping: float,
    messages: Array,
) -> None:
    """Write the weighted means and precisions, (2, frame, unknown, use), for unit noise.

    ``prior`` is (frame, stream, use, bit), or empty.
    """
    _, frames, size, uses = messages.shape
    (antennas, streams), bits, most = channel.shape[2:], prior.shape[3], grid.levels.shape[1]
    y = scratch(2 * antennas, np.float64).reshape(antennas, 2, LANES)
    h = scratch(2 * antennas * streams, np.float64).reshape(streams, antennas, 2, LANES)
    llr = scratch(streams * bits, np.float64).reshape(streams, bits, LANES)
    priors, room = scratch(size * most, np.float64), scratch(most, np.float64)
    gram, lower = scratch(packed(size, 0), np.float64), scratch(packed(size, 0), np.float64)
    rows = scratch(8 * size, np.float64).reshape(8, size, LANES)
    work = _Work(
        gram, rows[0], rows[1], rows[2], rows[3], rows[4], lower, rows[5], rows[6], rows[7]
    )
    energy = 1 / len(grid.bits)
    for first in range(0, frames * uses, LANES):
        count = read_uses(received, channel, first, y, h)
        _project(h, y, grid.imaginary, work)
        if len(prior):
            for lane in range(count):
                frame, use = divmod(first + lane, uses)
                for k in range(streams):
                    for bit in range(bits):
                        llr[k, bit, lane] = prior[frame, k, use, bit]
            _level_priors(llr, grid, priors)
        rows[1:5] = 0
        for iteration in range(iterations):
            for k in range(size):
                axis = k // streams
                mean, variance = _moments(
                    work, k, grid.levels[axis], 1 << grid.bits[axis], priors, room
                )
                total = 1 / maximum(variance, SMALLEST_VARIANCE * energy)
                fitted, pulled = (
                    total - load(work.precision, k),
                    mean * total - load(work.weighted, k),
                )
                step = full(room, 1.0)
                if iteration:
                    is_sound = fitted > SMALLEST_PRECISION / energy
                    step = where(is_sound, full(room, damping), full(room, 0.0))
                store(work.least, k, (1 - step) * load(work.least, k) + step * fitted)
                store(work.pulled, k, (1 - step) * load(work.pulled, k) + step * pulled)
            _cancel(work)
        for lane in range(count):
            frame, use = divmod(first + lane, uses)
            for k in range(size):
                messages[0, frame, k, use] = work.weighted[k, lane]
                messages[1, frame, k, use] = work.precision[k, lane]
