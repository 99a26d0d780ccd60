"""The compiled parts of the bilinear receiver."""

import numpy as np

from risflow import Array

from .._kernel import kernel

_NEGLIGIBLE = np.float32(-17)
_RIDGE = 1e-5


@kernel(fastmath=True)
def recurse(
    received: Array,
    new_gain: Array,
    new_variance: Array,
    old_gain: Array,
    old_variance: Array,
    points: Array,
    backward: bool,
    total: Array,
) -> None:
    """Add one direction's log-messages to ``total`` (point, frame, symbol, position).

    The other arrays are (frame, rx, symbol, subcarrier). Each subcarrier joins the symbol that the
    recursion reaches there ("new") with the one before it ("old"), which is 0 at the start.
    """
    frames, antennas, symbols, subcarriers = received.shape
    size, one = len(points), np.float32(1)
    energy = points.real**2 + points.imag**2
    constant_modulus = energy.max() - energy.min() < 1e-6
    message, table = np.empty(size, np.float32), np.empty((size, size), np.float32)
    echo = np.empty(size, np.complex64)
    for frame, symbol in np.ndindex(frames, symbols):
        message[:] = 0
        for step in range(subcarriers - 1):
            k = subcarriers - 1 - step if backward else step
            olds, present = (size, one) if step else (1, np.float32(0))
            for new in range(size):
                for old in range(olds):
                    table[new, old] = message[old]
            for rx in range(antennas):
                at = frame, rx, symbol, k
                for old in range(olds):
                    echo[old] = received[at] - present * old_gain[at] * points[old]
                for new in range(size):
                    wanted, floor = new_gain[at] * points[new], one + new_variance[at] * energy[new]
                    for old in range(olds):
                        miss = echo[old] - wanted
                        noise = floor + present * old_variance[at] * energy[old]
                        table[new, old] -= (miss.real * miss.real + miss.imag * miss.imag) / noise
                        if not constant_modulus:
                            table[new, old] -= np.log(noise)
            best = table[0, 0]
            for new in range(size):
                peak, rest = table[new, 0], np.float32(0)
                for old in range(1, olds):
                    peak = max(peak, table[new, old])
                for old in range(olds):
                    gap = table[new, old] - peak
                    if gap > _NEGLIGIBLE:
                        rest += np.exp(gap) if gap else one
                message[new] = peak + np.log(rest) if rest > one else peak
                best = max(best, message[new])
            for new in range(size):
                message[new] -= best
                total[new, frame, symbol, k - 1 if backward else k] += message[new]


@kernel(fastmath=True)
def reduce_model(
    own: Array, hopped: Array, current: Array, previous: Array, miss: Array, out: Array
) -> None:
    """Reduce miss = (previous hopped - current own) u + n, for real u, to a triangular [R | z].

    The paths are (frame, group, 2, row) with real and imaginary parts apart, and the next three
    arrays (frame, symbol, 2, row). R^T R is the Gram matrix of the stacked parts. A small ridge
    keeps R regular; it leaves the posterior of u = +-1 as it is.
    """
    frames, groups, _, rows = own.shape
    columns = np.empty((groups + 1, 2, rows), np.float32)
    flat = columns.reshape(groups + 1, 2 * rows)
    gram, work = np.empty((groups + 1, groups + 1), np.float32), np.empty((groups, groups + 1))
    for frame, symbol in np.ndindex(frames, miss.shape[1]):
        x, w = current[frame, symbol], previous[frame, symbol]
        for b in range(groups):
            u, v, a = own[frame, b], hopped[frame, b], columns[b]
            for i in range(rows):
                a[0, i] = (
                    w[0, i] * v[0, i] - w[1, i] * v[1, i] - x[0, i] * u[0, i] + x[1, i] * u[1, i]
                )
            for i in range(rows):
                a[1, i] = (
                    w[0, i] * v[1, i] + w[1, i] * v[0, i] - x[0, i] * u[1, i] - x[1, i] * u[0, i]
                )
        for i in range(rows):
            columns[groups, 0, i] = miss[frame, symbol, 0, i]
            columns[groups, 1, i] = miss[frame, symbol, 1, i]
        np.dot(flat, flat.T, gram)
        for b in range(groups):
            for n in range(groups + 1):
                work[b, n] = gram[b, n]
            for earlier in range(b):
                share = work[earlier, b]
                for n in range(groups + 1):
                    work[b, n] -= share * work[earlier, n]
            ridge = _RIDGE * gram[b, b]
            work[b, b] = max(work[b, b], 0) + ridge
            scale = 1 / np.sqrt(work[b, b]) if ridge > 1e-30 else 0.0
            for n in range(groups + 1):
                work[b, n] = work[b, n] * scale if n >= b else 0.0
                out[frame, symbol, b, n] = work[b, n]
