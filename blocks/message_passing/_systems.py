"""Many small Hermitian systems at once, one in each lane of a vector.

They are those of ``soft_cancel``, with S = H^H H / N0, z = H^H y / N0 and
Sigma = (S + diag(v)^-1)^-1. A Hermitian matrix keeps its lower triangle. Lane n of group g
belongs to use g LANES + n. The rows of a signal are too many streams for the processor to foresee,
so they are prefetched.
"""

from typing import NamedTuple

import numpy as np

from risflow import Array

from .._kernels.compiling import kernel
from .._kernels.complex_lanes import (
    get,
    get_lane,
    minus,
    minus_conjugate,
    packed,
    put,
    put_lane,
    put_matrix,
    times,
)
from .._kernels.simd import (
    LANES,
    full,
    inlined,
    load,
    load_at,
    maximum,
    minimum,
    prefetch,
    scratch,
    store,
    store_at,
    unzip_lanes,
    zip_lanes,
)


class _Work(NamedTuple):
    """L, room for a row or a column, 1 / D, D without the priors, and u. See ``_factor``."""

    lower: Array
    line: Array
    inverse: Array
    rest: Array
    u: Array


@inlined
def _read(source: Array, frame: int, start: int, count: int, target: Array) -> None:
    """Spread ``count`` uses of each row over the lanes. Complex rows come as pairs of reals."""
    _, rows, width = source.shape
    for row in range(rows):
        if count == LANES:
            at = (frame * rows + row) * width + 2 * start
            prefetch(source, at + 4 * LANES)
            prefetch(source, at + 5 * LANES)
            real, imag = unzip_lanes(load_at(source, at), load_at(source, at + LANES))
            put(target, row, (real, imag))
        else:
            for n in range(count):
                at = 2 * (start + n)
                put_lane(
                    target, row, n, complex(source[frame, row, at], source[frame, row, at + 1])
                )


@inlined
def _write(source: Array, frame: int, start: int, count: int, target: Array) -> None:
    """The inverse of ``_read``."""
    _, rows, width = target.shape
    for row in range(rows):
        if count == LANES:
            at = (frame * rows + row) * width + 2 * start
            first, second = zip_lanes(load(source, 2 * row), load(source, 2 * row + 1))
            prefetch(target, at + 4 * LANES)
            prefetch(target, at + 5 * LANES)
            store_at(target, at, first)
            store_at(target, at + LANES, second)
        else:
            for n in range(count):
                at, value = 2 * (start + n), get_lane(source, row, n)
                target[frame, row, at], target[frame, row, at + 1] = value.real, value.imag


@inlined
def _project(h: Array, y: Array, scale: float, s: Array, z: Array) -> None:
    """s = scale H^H H and z = scale H^H y."""
    antennas, streams = len(y) // 2, len(z) // 2
    zero, factor = full(s, 0.0), full(s, -scale)
    for i in range(streams):
        for j in range(i + 1):
            total = zero, zero
            for m in range(antennas):
                total = minus_conjugate(total, get(h, m * streams + i), get(h, m * streams + j))
            put(s, packed(i, j), times(total, factor))
        total = zero, zero
        for m in range(antennas):
            total = minus_conjugate(total, get(h, m * streams + i), get(y, m))
        put(z, i, times(total, factor))


@inlined
def _factor(s: Array, least: Array, x: Array, z: Array, work: _Work) -> None:
    """Factor S + diag(least) = L D L^H, and solve L D u = z + least x.

    A stream's own prior is left out of its ``rest`` of D, and of what replaces its z. So it never
    has to be subtracted, however certain it is.
    """
    lower, row, inverse, rest, u = work
    for i in range(len(least)):
        first = packed(i, 0)
        pivot, seen = get(s, first + i)[0], get(z, i)
        for j in range(i):
            total, above = get(s, first + j), packed(j, 0)
            for n in range(j):
                total = minus_conjugate(total, get(lower, above + n), get(row, n))
            entry = times(total, load(inverse, j))
            put(row, j, total)
            put(lower, first + j, entry)
            pivot = pivot - total[0] * entry[0] - total[1] * entry[1]
            seen = minus(seen, total, get(u, j))
        pivot, own, prior = maximum(pivot, 0), load(least, i), get(x, i)
        scale = 1 / (pivot + own)
        store(rest, i, pivot)
        store(inverse, i, scale)
        put(z, i, seen)
        put(u, i, times((seen[0] + own * prior[0], seen[1] + own * prior[1]), scale))


@inlined
def _messages(least: Array, x: Array, z: Array, work: _Work) -> None:
    """Replace z by the weighted means and ``least`` by the precisions, from the columns of L^-1.

    Sigma_kk is 1 / D_k, plus ``later`` / ``least[k]`` from the streams after k.
    """
    lower, column, inverse, rest, u = work
    for k in range(len(least)):
        own, scale, prior = load(least, k), load(inverse, k), get(x, k)
        later, estimate = full(least, 0), times(get(z, k), scale)
        for i in range(k + 1, len(least)):
            first = packed(i, 0)
            total = get(lower, first + k)
            for n in range(k + 1, i):
                total = minus(total, get(lower, first + n), get(column, n))
            put(column, i, total)
            later += (total[0] * total[0] + total[1] * total[1]) * (own * load(inverse, i))
            estimate = minus_conjugate(estimate, total, get(u, i))
        sharpness = own / (own * scale + later)
        estimate = estimate[0] - later * prior[0], estimate[1] - later * prior[1]
        put(z, k, times(estimate, sharpness))
        store(least, k, maximum(load(rest, k) * scale - later, 0) * sharpness)


@kernel()
def cancel(
    model: Array,
    seen: Array,
    scale: float,
    mean: Array,
    variance: Array,
    weighted: Array,
    precision: Array,
) -> None:
    """Write each stream's extrinsic message to ``weighted`` and ``precision``.

    ``model`` is one of three things, and each has its own machine code:

    - (frame, number): S of each frame, and ``seen`` is z;
    - (group, vector, lane): S of each use of a single frame, and ``seen`` is z;
    - (frame, subcarrier, antenna, stream): H; ``seen`` is y, and ``scale`` is 1 / N0.

    All arrays have one precision. Except for H, complex ones come as pairs of reals.
    """
    frames, streams, uses = variance.shape
    real, entries = seen.dtype, packed(streams, 0)
    # The square of the least variance must not be subnormal, which is slow on many processors.
    floor = 1e-12 if seen.itemsize == 4 else 1e-30
    x, z, least = scratch(2 * streams, real), scratch(2 * streams, real), scratch(streams, real)
    work = _Work(
        scratch(2 * entries, real),
        scratch(2 * streams, real),
        scratch(streams, real),
        scratch(streams, real),
        scratch(2 * streams, real),
    )
    if model.ndim == 4:
        h, y = scratch(2 * seen.shape[1] * streams, real), scratch(2 * seen.shape[1], real)
        s = scratch(2 * entries, real)
    for frame in range(frames):
        for group in range((uses + LANES - 1) // LANES):
            start, count = group * LANES, min(LANES, uses - group * LANES)
            if model.ndim == 4:
                for n in range(count):
                    put_matrix(h, n, model[frame, np.uintp((start + n) % model.shape[1])])
                _read(seen, frame, start, count, y)
                _project(h, y, scale, s, z)
            else:
                s = model[frame if model.ndim == 2 else group]
                _read(seen, frame, start, count, z)
            _read(mean, frame, start, count, x)
            for k in range(streams):
                if count == LANES:
                    prefetch(variance, (frame * streams + k) * uses + start + 2 * LANES)
                    prefetch(precision, (frame * streams + k) * uses + start + 2 * LANES)
                    store(least, k, load_at(variance, (frame * streams + k) * uses + start))
                else:
                    for n in range(count):
                        least[k, n] = variance[frame, k, start + n]
                store(least, k, 1 / minimum(maximum(load(least, k), floor), 1e30))
            _factor(s, least, x, z, work)
            _messages(least, x, z, work)
            _write(z, frame, start, count, weighted)
            for k in range(streams):
                if count == LANES:
                    store_at(precision, (frame * streams + k) * uses + start, load(least, k))
                else:
                    for n in range(count):
                        precision[frame, k, start + n] = least[k, n]
