"""Many small Hermitian systems at once, one in each lane of a vector.

Complex number e of an array is its vectors 2 e (real part) and 2 e + 1. A Hermitian matrix keeps
its lower triangle, row after row. Lane n of group g belongs to use g LANES + n.
"""

from typing import Any

import numpy as np
from numba.extending import register_jitable

from risflow import Array

from .._kernel import kernel
from ..coding._simd import LANES, full, load, maximum, store, where

_helper = register_jitable(_nrt=False, forceinline=True)


@register_jitable
def _scratch(rows: int, dtype: Any) -> Array:
    """Zeroed vectors, aligned so that none straddles two cache lines."""
    memory = np.zeros((rows + 1) * LANES, dtype)
    skip = -np.intp(memory.ctypes.data) % 64 // memory.itemsize
    return memory[skip : skip + rows * LANES].reshape(rows, LANES)


@_helper
def _get(array: Array, index: int) -> Any:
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
    """Spread ``count`` uses of every row of a complex frame over the lanes."""
    for row in range(source.shape[1]):
        for n in range(count):
            value = source[frame, row, np.uintp(start + n)]
            target[2 * row, n], target[2 * row + 1, n] = value.real, value.imag


@_helper
def _write(source: Array, frame: int, start: int, count: int, target: Array) -> None:
    for row in range(target.shape[1]):
        for n in range(count):
            value = complex(source[2 * row, n], source[2 * row + 1, n])
            target[frame, row, np.uintp(start + n)] = value


@kernel()
def project(channel: Array, received: Array, scale: float, gram: Array, matched: Array) -> None:
    """Write scale H^H H and scale H^H y for each use t, where H is matrix t mod J."""
    frames, subcarriers, antennas, streams = channel.shape
    uses, entries = received.shape[2], _entry(streams, 0)
    matrices = channel.reshape(frames, subcarriers, antennas * streams)
    zero, factor = full(gram, 0.0), full(gram, -scale)
    h, y = _scratch(2 * antennas * streams, gram.dtype), _scratch(2 * antennas, gram.dtype)
    z = _scratch(2 * streams, gram.dtype)
    for frame in range(frames):
        for group in range(gram.shape[1]):
            start, first = group * LANES, (frame * gram.shape[1] + group) * entries
            count = min(LANES, uses - start)
            for n in range(count):
                subcarrier = np.uintp((start + n) % subcarriers)
                for e in range(antennas * streams):
                    value = matrices[frame, subcarrier, e]
                    h[2 * e, n], h[2 * e + 1, n] = value.real, value.imag
            _read(received, frame, start, count, y)
            for i in range(streams):
                for j in range(i + 1):
                    total = zero, zero
                    for m in range(0, antennas * streams, streams):
                        total = _minus_conjugate(total, _get(h, m + i), _get(h, m + j))
                    _put(gram, first + _entry(i, j), (factor * total[0], factor * total[1]))
                total = zero, zero
                for m in range(antennas):
                    total = _minus_conjugate(total, _get(h, m * streams + i), _get(y, m))
                _put(z, i, (factor * total[0], factor * total[1]))
            _write(z, frame, start, count, matched)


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
    gram: Array, matched: Array, mean: Array, variance: Array, weighted: Array, precision: Array
) -> None:
    """Write each stream's extrinsic message. One group of Gram matrices may serve all uses."""
    frames, streams, uses = matched.shape
    real, entries = gram.dtype, _entry(streams, 0)
    zero, half, one, floor = full(gram, 0.0), full(gram, 0.5), full(gram, 1), full(gram, 1e-18)
    s, a = _scratch(2 * entries, real), _scratch(2 * entries, real)
    x, residual = _scratch(2 * streams, real), _scratch(2 * streams, real)
    column, least = _scratch(2 * streams, real), _scratch(streams, real)
    for frame in range(frames):
        for group in range((uses + LANES - 1) // LANES):
            start, count = group * LANES, min(LANES, uses - group * LANES)
            if group < gram.shape[1]:
                for e in range(entries):
                    _put(s, e, _get(gram, (frame * gram.shape[1] + group) * entries + e))
            for e in range(entries):
                _put(a, e, _get(s, e))
            _read(mean, frame, start, count, x)
            _read(matched, frame, start, count, residual)
            for k in range(streams):
                for n in range(count):
                    least[k, n] = variance[frame, k, np.uintp(start + n)]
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
                for n in range(count):
                    precision[frame, k, np.uintp(start + n)] = least[k, n]
