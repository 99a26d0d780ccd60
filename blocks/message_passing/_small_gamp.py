"""GAMP for many small real problems with unknowns of +-1, one problem in each vector lane.

A problem is a table [A | y]. The steps are those of ``inference.gamp``.
"""

from typing import Any

import numpy as np

from risflow import Array, Information

from .._kernels.compiling import kernel
from .._kernels.simd import LANES, full, load, maximum, minimum, store, to_flags, vectors, where
from .denoisers import DiscreteDenoiser
from .gamp import Denoising

_MOST_UNKNOWNS = 64
_MOST_SWEEPS = 15
_COSINE = 1e-6
"""Rows count as orthogonal below this. At a high SNR, GAMP amplifies whatever is left."""


def solve_by_gamp(
    received: Array, matrix: Array, prior: Denoising, iterations: int, damping: float, rotate: bool
) -> Information:
    """It takes small BPSK problems, of which each use has a matrix of its own."""
    signs = type(prior) is DiscreteDenoiser and set(prior.alphabet.points) == {1, -1}
    is_small = matrix.shape[-2] <= matrix.shape[-1] <= _MOST_UNKNOWNS
    if not (signs and is_small and matrix.shape[1:-2] == received.shape[2:]):
        return NotImplemented
    frames, uses, rows, unknowns = matrix.shape
    tables = np.concatenate([matrix, received.mT[..., None]], axis=-1, dtype=np.float32)
    tables = tables.reshape(frames * uses, -1)
    messages = np.empty((frames * uses, 2 * unknowns), np.float32)
    table, message = vectors(tables.shape[1], np.float32), vectors(2 * unknowns, np.float32)
    work = vectors(4 * rows + 3 * unknowns, np.float32)
    for start in range(0, len(tables), LANES):
        used = min(LANES, len(tables) - start)
        table[:, :used], table[:, used:] = tables[start : start + used].T, 0
        if rotate:
            _rotate_rows(table, rows, work)
        _iterate(table, rows, iterations, np.float32(damping), work, message)
        messages[start : start + used] = message[:, :used].T
    return Information(*messages.reshape(frames, uses, 2, unknowns).transpose(2, 0, 3, 1))


@kernel(inline="always")
def _dot(table: Array, first: int, second: int, length: int) -> Any:
    total = full(table, 0)
    for n in range(length):
        total += load(table, first + n) * load(table, second + n)
    return total


@kernel()
def _angles(gaps: Array, overlaps: Array, count: int) -> None:
    """Overwrite each pair's gap in energy by a cosine and its overlap by a sine."""
    one, tiny = np.float32(1), np.float32(1e-18)
    for i in range(count):
        gap, twice = gaps[i], overlaps[i] + overlaps[i]
        span = abs(gap) + np.sqrt(gap * gap + twice * twice) + tiny
        tangent = (twice if gap >= 0 else -twice) / span
        gaps[i] = one / np.sqrt(one + tangent * tangent)
        overlaps[i] = tangent * gaps[i]


@kernel()
def _rotate_rows(table: Array, rows: int, work: Array) -> None:
    """Rotate pairs of rows until those of A are orthogonal (one-sided Jacobi).

    Each round takes disjoint pairs, whose arithmetic the CPU can overlap. A lane that has converged
    is rotated by exactly 0, so it does not depend on its neighbours.
    """
    width, pairs = len(table) // rows, np.empty((rows, 2), np.int64)
    energy, overlaps = work[:rows], work[rows : 2 * rows]
    cosines, sines = work[2 * rows : 3 * rows], work[3 * rows : 4 * rows]
    for i in range(rows):
        store(energy, i, _dot(table, i * width, i * width, width - 1))
    quiet = 0
    for turn in range(_MOST_SWEEPS * rows):
        count = 0
        for i in range(rows):
            j = turn % rows - i
            j += rows if j < 0 else 0
            if i < j:
                a, b = load(energy, i), load(energy, j)
                share = 1 / (a + b + 1e-30)
                store(overlaps, count, _dot(table, i * width, j * width, width - 1))
                overlap = load(overlaps, count) * share
                skew = (a * share) * (b * share) * _COSINE**2 + 1e-14 < overlap * overlap
                store(cosines, count, (b - a) * share)
                store(sines, count, where(skew, overlap, 0))
                pairs[count, 0], pairs[count, 1] = i, j
                count += to_flags(skew) != 0
        quiet = 0 if count else quiet + 1
        if quiet == rows:
            return
        _angles(cosines.ravel(), sines.ravel(), count * LANES)
        for pair in range(count):
            i, j = pairs[pair, 0], pairs[pair, 1]
            cosine, sine = load(cosines, pair), load(sines, pair)
            for n in range(width):
                upper, lower = load(table, i * width + n), load(table, j * width + n)
                upper, lower = cosine * upper - sine * lower, sine * upper + cosine * lower
                store(table, i * width + n, upper)
                store(table, j * width + n, lower)
            moved = load(overlaps, pair) * sine / cosine
            store(energy, i, maximum(load(energy, i) - moved, 0))
            store(energy, j, maximum(load(energy, j) + moved, 0))


@kernel(inline="always")
def _tanh(value: Any) -> Any:
    """Lambert's continued fraction at a quarter of the argument, which is then doubled twice."""
    x = minimum(maximum(value, -10), 10) * 0.25
    s = x * x
    t = x * (135135 + s * (17325 + s * (378 + s))) / (135135 + s * (62370 + s * (3150 + s * 28)))
    t = (t + t) / (1 + t * t)
    return (t + t) / (1 + t * t)


@kernel()
def _iterate(
    table: Array, rows: int, iterations: int, damping: float, work: Array, message: Array
) -> None:
    """Write the weighted means, then the precisions, into ``message``."""
    width = len(table) // rows
    unknowns = width - 1
    residual, spread, weight = work[:rows], work[rows : 2 * rows], work[2 * rows : 3 * rows]
    rest = work[3 * rows :]
    mean, variance, centre = rest[:unknowns], rest[unknowns : 2 * unknowns], rest[2 * unknowns :]
    work[:], variance[:] = 0, 1
    for iteration in range(iterations):
        step = full(table, damping if iteration else 1)
        for i in range(rows):
            miss, new = load(table, i * width + unknowns), full(table, 0)
            for n in range(unknowns):
                entry = load(table, i * width + n)
                miss = miss - entry * load(mean, n)
                new += entry * entry * load(variance, n)
            new = load(spread, i) + step * (new - load(spread, i))
            store(spread, i, new)
            share, old = 1 / (1 + new), load(residual, i)
            store(weight, i, load(weight, i) + step * (share - load(weight, i)))
            store(residual, i, old + step * ((miss + new * old) * share - old))
        for n in range(unknowns):
            pull, precision = full(table, 0), full(table, 0)
            for i in range(rows):
                entry = load(table, i * width + n)
                pull += entry * load(residual, i)
                precision += entry * entry * load(weight, i)
            pull += precision * load(centre, n)
            store(message, n, pull)
            store(message, unknowns + n, precision)
            belief = _tanh(pull)
            store(mean, n, belief)
            store(variance, n, maximum(1 - belief * belief, 0))
            store(centre, n, load(centre, n) + damping * (belief - load(centre, n)))
