"""The compiled parts of the bilinear receiver."""

import numpy as np

from risflow import Array

from .._kernels.compiling import kernel
from .._kernels.simd import LANES, exp, full, inlined, load, log, maximum, store

_RIDGE = 1e-5


@inlined
def _add_likelihoods(seen: Array, points: Array, new: int, olds: int, terms: Array) -> None:
    """Add to ``terms`` one antenna's log-likelihood of this new point with each old point."""
    x, doubt, old_doubt = points[new], load(seen, 4), load(seen, 7)
    real = load(seen, 0) - load(seen, 2) * x[0] + load(seen, 3) * x[1]
    imag = load(seen, 1) - load(seen, 2) * x[1] - load(seen, 3) * x[0]
    weight, level, energy = doubt, doubt, -1.0
    for old in range(olds):
        w = points[old]
        if abs(w[2] - energy) > 1e-6:
            noise, energy = 1 + doubt * x[2] + old_doubt * w[2], w[2]
            weight, level = 1 / noise, log(noise)
        re = real - load(seen, 5) * w[0] + load(seen, 6) * w[1]
        im = imag - load(seen, 5) * w[1] - load(seen, 6) * w[0]
        store(terms, old, load(terms, old) - (re * re + im * im) * weight - level)


@kernel()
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
    """Add one direction's log-messages to ``total`` (point, OFDM symbol of any frame, position).

    Each subcarrier joins the symbol that the recursion reaches there ("new") with the one before
    it ("old"), which is 0 at the start. The first five arrays are (frame, rx, symbol, subcarrier),
    and a row of ``points`` is (real, imaginary, energy). Each vector lane takes an OFDM symbol.
    """
    frames, antennas, symbols, subcarriers = received.shape
    size = len(points)
    seen = np.zeros((subcarriers, antennas, 8, LANES), np.float32)
    before, after = np.empty((size, LANES), np.float32), np.empty((size, LANES), np.float32)
    terms = np.empty((size, LANES), np.float32)
    for start in range(0, frames * symbols, LANES):
        used = min(LANES, frames * symbols - start)
        for lane, rx in np.ndindex(used, antennas):
            frame, symbol = divmod(start + lane, symbols)
            for k in range(subcarriers):
                at = frame, rx, symbol, k
                y, gain, echo = received[at], new_gain[at], old_gain[at]
                new_parts = y.real, y.imag, gain.real, gain.imag, new_variance[at]
                for field, value in enumerate((*new_parts, echo.real, echo.imag, old_variance[at])):
                    seen[k, rx, field, lane] = value
        seen[-1 if backward else 0, :, 5:], before[:] = 0, 0
        for step in range(subcarriers - 1):
            k, olds = subcarriers - 1 - step if backward else step, size if step else 1
            best = full(terms, -np.inf)
            for new in range(size):
                for old in range(olds):
                    store(terms, old, load(before, old))
                for rx in range(antennas):
                    _add_likelihoods(seen[k, rx], points, new, olds, terms)
                peak, odds = load(terms, 0), full(terms, 0)
                for old in range(1, olds):
                    peak = maximum(peak, load(terms, old))
                for old in range(olds):
                    odds += exp(maximum(load(terms, old) - peak, -60))
                store(after, new, peak + log(odds))
                best = maximum(best, peak)
            for new in range(size):
                store(before, new, load(after, new) - best)
                for lane in range(used):
                    total[new, start + lane, k - 1 if backward else k] += before[new, lane]


@kernel(fastmath=True)
def reduce_model(
    own: Array, hopped: Array, sent: Array, noise: Array, miss: Array, out: Array
) -> None:
    """Reduce miss_k = (x_(k-1) hopped_k - x_k own_k) u + n, for real u, to a triangular [R | z].

    The paths are (frame, group, 2, row), with real and imaginary parts apart. ``miss`` and the
    variance ``noise`` are (frame, rx, symbol, subcarrier), and ``sent`` (frame, symbol, position)
    holds x between two zeros. A small ridge keeps R regular, and does not change the posterior of
    u = +-1.
    """
    frames, groups, _, rows = own.shape
    _, antennas, symbols, subcarriers = miss.shape
    columns = np.empty((groups + 1, 2, rows), np.float32)
    flat = columns.reshape(groups + 1, 2 * rows)
    x, w = np.empty((2, rows), np.float32), np.empty((2, rows), np.float32)
    gram, work = np.empty((groups + 1, groups + 1), np.float32), np.empty((groups, groups + 1))
    for frame, symbol in np.ndindex(frames, symbols):
        for rx in range(antennas):
            for k in range(subcarriers):
                i, at = rx * subcarriers + k, (frame, rx, symbol, k)
                whiten = np.sqrt(np.float32(2) / noise[at])  # A real row has half of the noise.
                now, before = sent[frame, symbol, k + 1], sent[frame, symbol, k]
                x[0, i], x[1, i] = whiten * now.real, whiten * now.imag
                w[0, i], w[1, i] = whiten * before.real, whiten * before.imag
                columns[groups, 0, i] = whiten * miss[at].real
                columns[groups, 1, i] = whiten * miss[at].imag
        for b in range(groups):
            u, v, a = own[frame, b], hopped[frame, b], columns[b]
            for i in range(rows):
                real = w[0, i] * v[0, i] - w[1, i] * v[1, i] - x[0, i] * u[0, i] + x[1, i] * u[1, i]
                imag = w[0, i] * v[1, i] + w[1, i] * v[0, i] - x[0, i] * u[1, i] - x[1, i] * u[0, i]
                a[0, i], a[1, i] = real, imag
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
