"""The linear model of a surface's bits, with one OFDM symbol of a frame in each vector lane."""

from typing import Any

import numpy as np

from risflow import Array, Gaussian

from ..._kernels.compiling import kernel
from ..._kernels.complex_lanes import get, minus, put, put_lane, times
from ..._kernels.simd import LANES, full, inlined, load, maximum, scratch, sqrt, store, where
from ..._shared.numerics import read_only
from ...surfaces.hopping import ModulatedLinks, between_zeros
from ._chain import Fields, fields_of, to_lane
from .chain import RIDGE, ChainModel

_ROWS = 8
"""The complex rows of the model that are held at a time, so that they stay in cache."""


def bit_model(
    chain: ChainModel, paths: ModulatedLinks, symbols: Gaussian, noise: Array
) -> tuple[Array, Array]:
    _, subcarriers, _, groups = paths.own.shape
    # Twice the columns for u = 1 - 2c, then twice what u = 0 would take from y.
    columns = np.empty((*paths.own.shape[:3], groups + 1, 2), np.complex64)
    columns[..., :-1, 0], columns[..., :-1, 1] = paths.own, paths.hopped
    columns[..., -1, 0] = 2 * paths.direct + np.einsum("...b->...", paths.own)
    columns[..., -1, 1] = -np.einsum("...b->...", paths.hopped)
    table = np.empty((*noise.shape, groups, groups + 1), np.float32)
    misfit = _reduce(
        0.5 * columns.view(np.float32).reshape(len(columns), -1),
        fields_of(chain),
        read_only(between_zeros(symbols.mean, subcarriers)[:, 0], np.complex64),
        read_only(between_zeros(symbols.variance, subcarriers)[:, 0], np.float32),
        read_only(noise, np.float32),
        table,
    )
    return table, misfit


@kernel()
def _reduce(
    paths: Array, chain: Fields, sent: Array, doubt: Array, floor: Array, out: Array
) -> Array:
    """Reduce a model with a row per antenna and subcarrier to a triangular [R | z], in ``out``.

    A frame's ``paths`` are flat pairs (own, hopped) over (subcarrier, rx, column). Each column is
    x_(k-1) hopped - x_k own, and y adds to the last. ``sent`` and ``doubt`` (frame, symbol,
    position) hold the means and variances of x between two zeros, and ``floor`` (frame, symbol) is
    the noise power. Returns each OFDM symbol's misfit.
    """
    frames, antennas, symbols, subcarriers = chain[0].shape
    width = out.shape[3]
    padded = (width + 2) // 3 * 3
    columns, gram = scratch(2 * _ROWS * padded, np.float32), scratch(padded**2, np.float32)
    seen = scratch(8 * subcarriers, np.float32).reshape(subcarriers, 8, LANES)
    beliefs = scratch(4 * (subcarriers + 1), np.float32).reshape(subcarriers + 1, 4, LANES)
    lanes, misfit = scratch(1, np.float32), np.empty((frames, symbols), np.float32)
    for frame in range(frames):
        for start in range(0, symbols, LANES):
            used = min(LANES, symbols - start)
            for lane in range(used):
                lanes[0, lane] = floor[frame, start + lane]
                for k in range(subcarriers + 1):
                    put_lane(beliefs, 2 * k, lane, sent[frame, start + lane, k])
                    beliefs[k, 2, lane] = doubt[frame, start + lane, k]
            gram[:], noise, left, row = 0, load(lanes, 0), full(lanes, 0), 0
            for rx in range(antennas):
                for lane in range(used):
                    to_lane(chain, frame, rx, start + lane, seen, lane)
                for k in range(subcarriers):
                    first = 2 * width * (k * antennas + rx)
                    left += _add_row(
                        seen, beliefs, k, noise, paths[frame], first, width, columns, row
                    )
                    row += 1
                    if row == _ROWS or (rx + 1, k + 1) == (antennas, subcarriers):
                        _add_products(columns, 2 * row, padded, gram)
                        row = 0
            _factorise(gram, width, padded)
            store(lanes, 0, left / (antennas * subcarriers))
            for lane in range(used):
                misfit[frame, start + lane], table = lanes[0, lane], out[frame, start + lane]
                for b in range(width - 1):
                    for n in range(width):
                        table[b, n] = gram[np.uintp(b * padded + n), lane] if n >= b else 0
    return misfit


@inlined
def _power(value: Any) -> Any:
    return value[0] * value[0] + value[1] * value[1]


@inlined
def _add_row(
    seen: Array,
    beliefs: Array,
    k: int,
    floor: Any,
    paths: Array,
    first: int,
    width: int,
    columns: Array,
    row: int,
) -> Any:
    """Write subcarrier k's whitened row, from the ``first`` of the paths on. Returns its misfit."""
    y, gain, echo = get(seen, 4 * k), get(seen, 4 * k + 1), get(seen, 4 * k + 2)
    gain_variance, echo_variance = get(seen, 4 * k + 3)
    now, before = get(beliefs, 2 * k + 2), get(beliefs, 2 * k)
    noise = floor + load(beliefs, 4 * k + 6) * (_power(gain) + gain_variance)
    noise += load(beliefs, 4 * k + 2) * (_power(echo) + echo_variance)
    whiten = sqrt(2 / noise)  # A real row has half of the noise.
    x, w, zero = times(now, whiten), times(before, -whiten), full(seen, 0)
    for b in range(width):
        entry = times(y, whiten) if b + 1 == width else (zero, zero)
        entry = minus(entry, x, get(paths, first + 2 * b))
        put(columns, b * _ROWS + row, minus(entry, w, get(paths, first + 2 * b + 1)))
    claimed = noise + _power(now) * gain_variance + _power(before) * echo_variance
    return _power(minus(minus(y, now, gain), before, echo)) / claimed


@inlined
def _three(array: Array, first: int, step: int) -> Any:
    return load(array, first), load(array, first + step), load(array, first + 2 * step)


@inlined
def _plus(sums: Any, factor: Any, others: Any) -> Any:
    return sums[0] + factor * others[0], sums[1] + factor * others[1], sums[2] + factor * others[2]


@inlined
def _add_products(columns: Array, rows: int, width: int, gram: Array) -> None:
    """Add the columns' products over their first real ``rows`` to the upper triangle, 3 x 3."""
    step, zero = 2 * _ROWS, full(gram, 0)
    for a in range(0, width, 3):
        for b in range(a, width, 3):
            top = middle = bottom = zero, zero, zero
            for row in range(rows):
                left = _three(columns, a * step + row, step)
                right = _three(columns, b * step + row, step)
                top, middle = _plus(top, left[0], right), _plus(middle, left[1], right)
                bottom = _plus(bottom, left[2], right)
            for n in range(3):
                at = a * width + b + n
                store(gram, at, load(gram, at) + top[n])
                store(gram, at + width, load(gram, at + width) + middle[n])
                store(gram, at + 2 * width, load(gram, at + 2 * width) + bottom[n])


@inlined
def _factorise(gram: Array, width: int, stride: int) -> None:
    """Replace all rows but the last by those of the Cholesky factor.

    A small ridge keeps it regular, and does not change the posterior of u = +-1.
    """
    for b in range(width - 1):
        ridge = scale = load(gram, b * stride + b) * RIDGE
        for n in range(b, width):
            entry = load(gram, b * stride + n)
            for earlier in range(b):
                entry = entry - load(gram, earlier * stride + b) * load(gram, earlier * stride + n)
            if n == b:
                entry = maximum(entry, 0) + ridge
                scale = where(ridge > 1e-30, 1 / sqrt(entry), 0)
            store(gram, b * stride + n, entry * scale)
