"""Many small Hermitian systems at once, one in each lane of a vector.

Complex number e of an array is its vectors 2 e (real part) and 2 e + 1. A Hermitian matrix keeps
its lower triangle, row after row. Lane n of group g belongs to use g LANES + n.
"""

from typing import Any

import numpy as np
from numba.extending import register_jitable

from risflow import Array

from .._kernel import kernel
from .._simd import (
    LANES,
    full,
    load,
    load_at,
    maximum,
    store,
    store_at,
    unzip_lanes,
    where,
    zip_lanes,
)

_helper = register_jitable(_nrt=False, forceinline=True)


@register_jitable
def _scratch(rows: int, dtype: Any) -> Array:
    """Zeroed vectors, aligned so that none straddles two cache lines."""
    memory = np.zeros((rows + 1) * LANES, dtype)
    skip = -np.intp(memory.ctypes.data) % 64 // memory.itemsize
    return memory[skip : skip + rows * LANES].reshape(rows, LANES)


@_helper
def _get(array: Array, index: int) -> Any:
    """A flat array holds plain numbers, which all lanes share."""
    if array.ndim == 1:
        return full(array, array[np.uintp(2 * index)]), full(array, array[np.uintp(2 * index + 1)])
    return load(array, 2 * index), load(array, 2 * index + 1)


@_helper
def _put(array: Array, index: int, value: Any) -> None:
    store(array, 2 * index, value[0])
    store(array, 2 * index + 1, value[1])


@_helper
def _minus(total: Any, a: Any, b: Any) -> Any:
    """total - a b."""
    return total[0] - a[0] * b[0] + a[1] * b[1], total[1] - a[0] * b[1] - a[1] * b[0]


@_helper
def _minus_conjugate(total: Any, a: Any, b: Any) -> Any:
    """total - conj(a) b."""
    return total[0] - a[0] * b[0] - a[1] * b[1], total[1] - a[0] * b[1] + a[1] * b[0]


@_helper
def _entry(row: int, column: int) -> int:
    return (row * (row + 1) >> 1) + column


@_helper
def _minus_row(total: Any, matrix: Array, row: int, vector: Array, size: int) -> Any:
    """total - (matrix vector)[row]."""
    for j in range(row + 1):
        total = _minus(total, _get(matrix, _entry(row, j)), _get(vector, j))
    for j in range(row + 1, size):
        total = _minus_conjugate(total, _get(matrix, _entry(j, row)), _get(vector, j))
    return total


@_helper
def _read(source: Array, frame: int, start: int, count: int, target: Array) -> None:
    """Spread ``count`` uses of each row over the lanes. Complex rows come as pairs of reals."""
    _, rows, width = source.shape
    for row in range(rows):
        if count == LANES:
            at = (frame * rows + row) * width + 2 * start
            real, imag = unzip_lanes(load_at(source, at), load_at(source, at + LANES))
            _put(target, row, (real, imag))
        else:
            for n in range(2 * count):
                target[2 * row + n % 2, n // 2] = source[frame, row, 2 * start + n]


@_helper
def _write(source: Array, frame: int, start: int, count: int, target: Array) -> None:
    """The inverse of ``_read``."""
    _, rows, width = target.shape
    for row in range(rows):
        if count == LANES:
            at = (frame * rows + row) * width + 2 * start
            first, second = zip_lanes(load(source, 2 * row), load(source, 2 * row + 1))
            store_at(target, at, first)
            store_at(target, at + LANES, second)
        else:
            for n in range(2 * count):
                target[frame, row, 2 * start + n] = source[2 * row + n % 2, n // 2]


@_helper
def _read_matrices(channel: Array, frame: int, start: int, count: int, target: Array) -> None:
    """Give the lane of use t the matrix t mod J."""
    _, subcarriers, antennas, streams = channel.shape
    for n in range(count):
        subcarrier = np.uintp((start + n) % subcarriers)
        for m in range(antennas):
            for k in range(streams):
                value, e = channel[frame, subcarrier, m, k], np.uintp(2 * (m * streams + k))
                target[e, n], target[e + np.uintp(1), n] = value.real, value.imag


@_helper
def _project(h: Array, y: Array, scale: float, s: Array, z: Array) -> None:
    """s = scale H^H H and z = scale H^H y."""
    antennas, streams = len(y) // 2, len(z) // 2
    zero, factor = full(s, 0.0), full(s, -scale)
    for i in range(streams):
        for j in range(i + 1):
            total = zero, zero
            for m in range(antennas):
                total = _minus_conjugate(total, _get(h, m * streams + i), _get(h, m * streams + j))
            _put(s, _entry(i, j), (factor * total[0], factor * total[1]))
        total = zero, zero
        for m in range(antennas):
            total = _minus_conjugate(total, _get(h, m * streams + i), _get(y, m))
        _put(z, i, (factor * total[0], factor * total[1]))


@_helper
def _invert(a: Array, least: Array, column: Array, size: int) -> None:
    """Replace each matrix by minus its inverse, by sweeping every pivot (Goodnight, 1979).

    In exact arithmetic pivot k is at least ``least[k]``; rounding must not take it lower.
    """
    zero, one = full(a, 0.0), full(a, 1.0)
    for k in range(size):
        pivot, floor = _get(a, _entry(k, k))[0], load(least, k)
        inverse = one / maximum(pivot, floor)
        for i in range(k):
            real, imag = _get(a, _entry(k, i))
            _put(column, i, (real, zero - imag))
        _put(column, k, (zero, zero))
        for i in range(k + 1, size):
            _put(column, i, _get(a, _entry(i, k)))
        for i in range(size):
            real, imag = _get(column, i)
            scaled = real * inverse, imag * inverse
            if i != k:
                for j in range(i + 1):
                    e = _entry(i, j)
                    _put(a, e, _minus_conjugate(_get(a, e), _get(column, j), scaled))
            if i > k:
                _put(a, _entry(i, k), scaled)
            else:
                _put(a, _entry(k, i), (scaled[0], zero - scaled[1]))
        _put(a, _entry(k, k), (zero - inverse, zero))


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
    real, entries = seen.dtype, _entry(streams, 0)
    zero, half, one = full(seen, 0.0), full(seen, 0.5), full(seen, 1.0)
    # The square of the least variance must not be subnormal, which is slow on many processors.
    floor = full(seen, 1e-12 if seen.itemsize == 4 else 1e-30)
    a, least = _scratch(2 * entries, real), _scratch(streams, real)
    x, residual = _scratch(2 * streams, real), _scratch(2 * streams, real)
    column = _scratch(2 * streams, real)
    if model.ndim == 4:
        h, y = _scratch(2 * seen.shape[1] * streams, real), _scratch(2 * seen.shape[1], real)
        s = _scratch(2 * entries, real)
    for frame in range(frames):
        for group in range((uses + LANES - 1) // LANES):
            start, count = group * LANES, min(LANES, uses - group * LANES)
            if model.ndim == 4:
                _read_matrices(model, frame, start, count, h)
                _read(seen, frame, start, count, y)
                _project(h, y, scale, s, residual)
            else:
                s = model[frame if model.ndim == 2 else group]
                _read(seen, frame, start, count, residual)
            for e in range(entries):
                _put(a, e, _get(s, e))
            _read(mean, frame, start, count, x)
            for k in range(streams):
                if count == LANES:
                    store(least, k, load_at(variance, (frame * streams + k) * uses + start))
                else:
                    for n in range(count):
                        least[k, n] = variance[frame, k, start + n]
            for k in range(streams):
                store(least, k, one / maximum(load(least, k), floor))
                _put(a, _entry(k, k), (_get(s, _entry(k, k))[0] + load(least, k), zero))
                _put(residual, k, _minus_row(_get(residual, k), s, k, x, streams))
            _invert(a, least, column, streams)
            for k in range(streams):
                gain, error = zero, zero - _get(a, _entry(k, k))[0]
                for j in range(streams):
                    e = _entry(max(j, k), min(j, k))
                    gain = gain - _get(a, e)[0] * _get(s, e)[0] - _get(a, e)[1] * _get(s, e)[1]
                # The gain is also 1 - error / variance, which rounds better when it is large.
                lost, inverse = error * load(least, k), one / error
                gain = where(lost < half, one - lost, maximum(gain, zero))
                step, prior = _minus_row((zero, zero), a, k, residual, streams), _get(x, k)
                estimate = gain * prior[0] + step[0], gain * prior[1] + step[1]
                _put(column, k, (estimate[0] * inverse, estimate[1] * inverse))
                store(least, k, gain * inverse)
            _write(column, frame, start, count, weighted)
            for k in range(streams):
                if count == LANES:
                    store_at(precision, (frame * streams + k) * uses + start, load(least, k))
                else:
                    for n in range(count):
                        precision[frame, k, start + n] = least[k, n]
