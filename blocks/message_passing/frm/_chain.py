"""The compiled steps of the bilinear receiver that detect the user's symbols."""

from typing import TypeAlias

import numpy as np

from risflow import Array

from ..._kernels.compiling import helper, kernel
from ..._kernels.complex_lanes import put_lane
from ..._kernels.simd import LANES, exp, full, inlined, load, log, maximum, store
from ..._shared.numerics import abs2, read_only
from .chain import ChainModel, exchanged

Fields: TypeAlias = tuple[Array, ...]
"""Those of a ``ChainModel``, each (frame, rx, symbol, subcarrier)."""


def fields_of(chain: ChainModel) -> Fields:
    kinds = (np.complex64, np.complex64, np.float32, np.complex64, np.float32)
    return tuple(map(read_only, chain, kinds))


def combine(chain: ChainModel) -> ChainModel:
    fields = fields_of(chain)
    combined = ChainModel(*(np.zeros_like(field[:, :1]) for field in fields))
    _add_antennas(fields, tuple(combined))
    return combined


def log_posteriors(
    forward: ChainModel, backward: ChainModel, points: Array, prior: Array | None = None
) -> Array:
    frames, _, symbols, subcarriers = forward.own.shape
    total = np.zeros((len(points), frames * symbols, subcarriers - 1), np.float32)
    # Neighbours of equal energy share a logarithm and a division.
    order = np.argsort(abs2(points).round(5), kind="stable")
    table = np.stack([points.real, points.imag, abs2(points)], axis=1, dtype=np.float32)[order]
    known = total[:0] if prior is None else prior.reshape(total.shape)[order].astype(np.float32)
    _recurse(fields_of(forward), table, False, known, total)
    _recurse(fields_of(exchanged(backward)), table, True, known, total)
    return total[np.argsort(order)].reshape(len(points), frames, -1)


@inlined
def to_lane(chain: Fields, frame: int, rx: int, symbol: int, seen: Array, lane: int) -> None:
    """Copy one antenna's OFDM symbol into ``seen`` (subcarrier, field, lane).

    The eight fields are the two parts of y and of both gains, and then the gains' variances.
    """
    for k in range(len(seen)):
        at = np.uintp(frame), np.uintp(rx), np.uintp(symbol), k
        put_lane(seen, 4 * k, lane, chain[0][at])
        put_lane(seen, 4 * k + 1, lane, chain[1][at])
        put_lane(seen, 4 * k + 2, lane, chain[3][at])
        put_lane(seen, 4 * k + 3, lane, complex(chain[2][at], chain[4][at]))


@inlined
def _add_likelihoods(seen: Array, points: Array, new: int, olds: int, terms: Array) -> None:
    """Add to ``terms`` one antenna's log-likelihood of this new point with each old point."""
    x, doubt, old_doubt = points[new], load(seen, 6), load(seen, 7)
    real = load(seen, 0) - load(seen, 2) * x[0] + load(seen, 3) * x[1]
    imag = load(seen, 1) - load(seen, 2) * x[1] - load(seen, 3) * x[0]
    weight, level, energy = doubt, doubt, -1.0
    for old in range(olds):
        w = points[old]
        if abs(w[2] - energy) > 1e-6:
            noise, energy = 1 + doubt * x[2] + old_doubt * w[2], w[2]
            weight, level = 1 / noise, log(noise)
        re = real - load(seen, 4) * w[0] + load(seen, 5) * w[1]
        im = imag - load(seen, 4) * w[1] - load(seen, 5) * w[0]
        store(terms, old, load(terms, old) - (re * re + im * im) * weight - level)


@kernel()
def _recurse(chain: Fields, points: Array, backward: bool, prior: Array, total: Array) -> None:
    """Add one direction's log-messages to ``total`` (point, OFDM symbol of any frame, position).

    Each subcarrier joins the symbol that the recursion reaches there ("new") with the one before
    it ("old"), which is 0 at the start. The first gain of ``chain`` is the new symbol's, and
    a row of ``points`` is (real, imaginary, energy). Each vector lane takes an OFDM symbol.
    ``prior`` is empty, or has the shape of ``total``.
    """
    frames, antennas, symbols, subcarriers = chain[0].shape
    size = len(points)
    seen = np.zeros((antennas, subcarriers, 8, LANES), np.float32)
    before, after = np.empty((size, LANES), np.float32), np.empty((size, LANES), np.float32)
    terms = np.empty((size, LANES), np.float32)
    for start in range(0, frames * symbols, LANES):
        used = min(LANES, frames * symbols - start)
        for lane, rx in np.ndindex(used, antennas):
            frame, symbol = divmod(start + lane, symbols)
            to_lane(chain, frame, rx, symbol, seen[rx], lane)
        first = seen[:, -1 if backward else 0]
        first[:, 4:6], first[:, 7], before[:] = 0, 0, 0
        for step in range(subcarriers - 1):
            k, olds = subcarriers - 1 - step if backward else step, size if step else 1
            best = full(terms, -np.inf)
            for new in range(size):
                for old in range(olds):
                    store(terms, old, load(before, old))
                for rx in range(antennas):
                    _add_likelihoods(seen[rx, k], points, new, olds, terms)
                peak, odds = load(terms, 0), full(terms, 0)
                for old in range(1, olds):
                    peak = maximum(peak, load(terms, old))
                for old in range(olds):
                    odds += exp(maximum(load(terms, old) - peak, -60))
                store(after, new, peak + log(odds))
                best = maximum(best, peak)
            for new in range(size):
                store(before, new, load(after, new) - best)
                position = k - 1 if backward else k
                for lane in range(used):
                    total[new, start + lane, position] += before[new, lane]
                for lane in range(used if len(prior) else 0):
                    before[new, lane] += prior[new, start + lane, position]


@helper(fastmath=True, _nrt=True)
def _power(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag


@helper(fastmath=True, _nrt=True)
def _scaled(value: complex, factor: float) -> complex:
    return complex(value.real * factor, value.imag * factor)


@kernel(fastmath=True)
def _add_antennas(chain: Fields, out: Fields) -> None:
    """Combine by maximum ratio along the first gain. ``out`` has one antenna, and starts at 0."""
    frames, antennas, symbols, subcarriers = chain[0].shape
    shape, uses = (frames, -1, symbols * subcarriers), symbols * subcarriers
    y, own, hopped = chain[0].reshape(shape), chain[1].reshape(shape), chain[3].reshape(shape)
    own_variance, hopped_variance = chain[2].reshape(shape), chain[4].reshape(shape)
    for frame in range(frames):
        seen, gain, echo = out[0][frame].ravel(), out[1][frame].ravel(), out[3][frame].ravel()
        doubt, echo_doubt = out[2][frame].ravel(), out[4][frame].ravel()
        energy = np.zeros(uses, np.float32)
        for rx in range(antennas):
            for n in range(uses):
                seen[n] += own[frame, rx, n].conjugate() * y[frame, rx, n]
            for n in range(uses):
                echo[n] += own[frame, rx, n].conjugate() * hopped[frame, rx, n]
            for n in range(uses):
                power = _power(own[frame, rx, n])
                energy[n] += power
                doubt[n] += power * own_variance[frame, rx, n]
                echo_doubt[n] += power * hopped_variance[frame, rx, n]
        for n in range(uses):
            inverse = np.float32(1) / max(energy[n], np.float32(1e-30))
            scale = np.sqrt(inverse)
            seen[n], echo[n] = _scaled(seen[n], scale), _scaled(echo[n], scale)
            gain[n] = energy[n] * scale
            doubt[n] *= inverse
            echo_doubt[n] *= inverse
