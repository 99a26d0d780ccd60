"""GAMP for many small real problems with unknowns of +-1, one problem in each vector lane.

A problem is a table [A | y]. The steps are those of ``inference.gamp``.
"""

from typing import Any

import numpy as np

from risflow import Array, Information

from .._kernel import kernel
from .._simd import LANES, full, load, maximum, minimum, store, to_flags, vectors, where

MOST_UNKNOWNS = 64
_MOST_SWEEPS = 15
_COSINE = 1e-4


def small_gamp(
    received: Array, matrix: Array, iterations: int, damping: float, orthogonal: bool
) -> Information:
    """The last message for y (frames, row, use) and A (frames, use, row, unknown)."""
    frames, uses, rows, unknowns = matrix.shape
    tables = np.concatenate([matrix, received.mT[..., None]], axis=-1, dtype=np.float32)
    tables = tables.reshape(frames * uses, -1)
    messages = np.empty((frames * uses, 2 * unknowns), np.float32)
    table, message = vectors(tables.shape[1], np.float32), vectors(2 * unknowns, np.float32)
    work = vectors(4 * rows + 3 * unknowns, np.float32)
    for start in range(0, len(tables), LANES):
        used = min(LANES, len(tables) - start)
        table[:, :used], table[:, used:] = tables[start : start + used].T, 0
        if orthogonal:
            _rotate_rows(table, rows, work)
        _iterate(table, rows, iterations, np.float32(damping), work, message)
        messages[start : start + used] = message[:, :used].T
    return Information(*messages.reshape(frames, uses, 2, unknowns).transpose(2, 0, 3, 1))


@kernel(inline="always")
def _root(value: Any, room: Array) -> Any:
    store(room, 0, value)
    for lane in range(LANES):
        room[lane] = np.sqrt(room[lane])
    return load(room, 0)


@kernel(inline="always")
def _dot(table: Array, first: int, second: int, length: int) -> Any:
    total = full(table, 0)
    for n in range(length):
        total += load(table, first + n) * load(table, second + n)
    return total


@kernel()
def _rotate_rows(table: Array, rows: int, work: Array) -> None:
    """Rotate pairs of rows until those of A are orthogonal (one-sided Jacobi).

    A lane that has converged is rotated by exactly 0, so it does not depend on its neighbours.
    """
    width, room = len(table) // rows, work[rows]
    for _ in range(_MOST_SWEEPS):
        for i in range(rows):
            store(work, i, _dot(table, i * width, i * width, width - 1))
        moved = 0
        for i in range(rows):
            for j in range(i + 1, rows):
                a, b = maximum(load(work, i), 1e-30), maximum(load(work, j), 1e-30)
                overlap = _dot(table, i * width, j * width, width - 1)
                skew = full(table, _COSINE**2) < (overlap / a) * (overlap / b)
                if not to_flags(skew):
                    continue
                moved += 1
                ratio = (b - a) / (overlap + overlap)
                size = 1 / (abs(ratio) + _root(1 + ratio * ratio, room))
                tangent = where(skew, where(ratio < 0, -size, size), 0)
                cosine = 1 / _root(1 + tangent * tangent, room)
                sine = tangent * cosine
                for n in range(width):
                    upper, lower = load(table, i * width + n), load(table, j * width + n)
                    store(table, i * width + n, cosine * upper - sine * lower)
                    store(table, j * width + n, sine * upper + cosine * lower)
                store(work, i, a - tangent * overlap)
                store(work, j, b + tangent * overlap)
        if not moved:
            return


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
