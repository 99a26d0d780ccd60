"""The K-best search, and the LLRs of its list. Each lane of a vector has one use."""

from typing import Any, NamedTuple

import numpy as np

from risflow import Array

from .._kernels.compiling import kernel
from .._kernels.complex_lanes import get, minus, minus_conjugate, put, put_lane, times
from .._kernels.simd import (
    LANES,
    convert,
    full,
    inlined,
    load,
    maximum,
    minimum,
    scratch,
    store,
    to_flags,
    view,
    where,
)
from ..modulation.constellation import Constellation
from ..modulation.soft import soft_symbols
from ._lanes import by_use, decay, read_uses
from .search import LEAST_VARIANCE

_SHORT = 64
"""Longer lists are sorted in bulk, since the time of insertions grows as the square."""


class _Paths(NamedTuple):
    """Each path's labels, (path, stream, lane), and its symbols, (path, stream, part, lane)."""

    labels: Array
    symbols: Array


def k_best(
    received: Array,
    channel: Array,
    prior: Array | None,
    constellation: Constellation,
    candidates: int,
    by_commpy: bool,
) -> Array:
    if by_commpy:
        return NotImplemented
    points, bits = constellation.points, constellation.bits
    shape = len(received), channel.shape[-1], received.shape[-1]
    given = np.zeros((1, 1, bits)) if prior is None else prior.clip(-1e6, 1e6)
    mean, variance = soft_symbols(constellation, given)
    steering = np.maximum(variance, LEAST_VARIANCE) ** -0.5
    beliefs = (
        np.broadcast_to(given.reshape(*mean.shape, bits).astype(np.float32), (*shape, bits)),
        np.broadcast_to(mean.astype(np.complex64), shape),
        np.broadcast_to(steering.astype(np.float32), shape),
    )
    sums, kept = np.empty((2, *shape, bits)), min(candidates, len(points) ** shape[1])
    copies = (np.array(part, order="C") for part in beliefs)
    _search(*by_use(received, channel), *copies, points.astype(complex), kept, sums)
    return (sums[0] + np.log(sums[1])).astype(np.float32).reshape(*shape[:2], -1)


@inlined
def _triangulate(columns: Array, upper: Array, norms: Array) -> None:
    """Modified Gram-Schmidt: |y - A x|^2 = sum_k norm_k |R_kK - x_k - sum_{j > k} R_kj x_j|^2.

    That holds up to a constant. ``columns`` has those of A and then y, and is overwritten.
    """
    count, rows = columns.shape[:2]
    zero = full(norms, 0.0)
    for k in range(count - 1):
        for j in range(k, count):
            total = zero, zero
            for m in range(rows):
                own, other = get(columns, k * rows + m), get(columns, j * rows + m)
                total = minus_conjugate(total, own, other)
            if j == k:
                store(norms, k, -total[0])
                continue
            share = times(total, -1 / load(norms, k))
            put(upper, k * count + j, share)
            for m in range(rows):
                own, other = get(columns, k * rows + m), get(columns, j * rows + m)
                put(columns, j * rows + m, minus(other, share, own))


@inlined
def _insert(metrics: Array, at: int, metric: Any) -> None:
    """Keep the sorted lists' first ``at`` + 1 entries. It stops once no lane moves any more."""
    while at > 0 and to_flags(metric < load(metrics, at - 1)):
        store(metrics, at, minimum(maximum(metric, load(metrics, at - 1)), load(metrics, at)))
        at -= 1
    store(metrics, at, minimum(metric, load(metrics, at)))


@kernel()
def _sort(metrics: Array, count: int) -> None:
    """Batcher's merge exchange (Knuth, algorithm 5.2.2 M), whose steps suit all lanes alike."""
    top = 1
    while 2 * top < count:
        top *= 2
    bit = top
    while bit:
        limit, side, distance = top, 0, bit
        while distance > 0:
            for i in range(count - distance):
                if i & bit == side:
                    first, second = load(metrics, i), load(metrics, i + distance)
                    store(metrics, i, minimum(first, second))
                    store(metrics, i + distance, maximum(first, second))
            limit, side, distance = limit // 2, bit, limit - bit
        bit //= 2


@inlined
def _set(paths: _Paths, path: int, stream: int, lane: int, label: int, points: Array) -> None:
    # Unsigned indices need no test for wrapping around.
    paths.labels[np.uintp(path), np.uintp(stream), lane] = label
    put_lane(paths.symbols, path * paths.labels.shape[1] + stream, lane, points[np.uintp(label)])


@inlined
def _extend(
    k: int, count: int, upper: Array, norms: Array, points: Array, paths: _Paths, lists: Array
) -> int:
    """Try each point as stream k of ``count`` paths, and return how many of those survive.

    ``lists`` has the paths' metrics, and gets the survivors' metrics and origins. Its last two rows
    are room for sorting. There a metric carries its origin in its last bits, which halves the work.
    """
    streams, size = len(norms), len(points)
    before, origins, metrics = lists[0], lists[1], lists[2]
    kept = filled = min(count * size, len(metrics))
    tags = 1
    while tags < count * size:
        tags *= 2
    for n in range(kept):
        store(metrics, n, full(metrics, np.inf))
    for path in range(count):
        if not to_flags(load(before, path) < load(metrics, kept - 1)):
            break
        centre = get(upper, k * (streams + 1) + streams)
        for j in range(k + 1, streams):
            symbol = get(paths.symbols, path * streams + j)
            centre = minus(centre, get(upper, k * (streams + 1) + j), symbol)
        for n in range(size):
            real, imag = centre[0] - points[n].real, centre[1] - points[n].imag
            metric = load(before, path) + load(norms, k) * (real * real + imag * imag)
            last = min(path * size + n, kept - 1)
            if to_flags(metric < load(metrics, last)):
                tagged = view(metric, np.int64) & full(paths.labels, -tags) ^ path * size + n
                if kept <= _SHORT:
                    _insert(metrics, last, view(tagged, np.float64))
                    continue
                store(metrics, filled, view(tagged, np.float64))
                filled += 1
                if filled == 2 * kept:
                    _sort(metrics, filled)
                    filled = kept
    if filled > kept:
        _sort(metrics, filled)
    for n in range(kept):
        store(before, n, load(metrics, n))
        origin = view(load(metrics, n), np.int64) & full(paths.labels, tags - 1)
        store(origins, n, convert(origin, origins))
    return kept


@inlined
def _follow(k: int, kept: int, origins: Array, points: Array, old: Array, paths: _Paths) -> None:
    """Give each survivor its parent's labels, and its own for stream k."""
    streams, bits = old.shape[1], round(np.log2(len(points)))
    for path in range(len(origins)):
        for j in range(k + 1, streams):
            store(old, path * streams + j, load(paths.labels, path * streams + j))
    for path in range(kept):
        for lane in range(LANES):
            _set(paths, path, k, lane, np.intp(origins[path, lane]) & (len(points) - 1), points)
        for j in range(k + 1, streams):
            for lane in range(LANES):
                parent = np.uintp(np.intp(origins[path, lane]) >> bits)
                _set(paths, path, j, lane, old[parent, np.uintp(j), lane], points)


@inlined
def _weigh(path: int, paths: _Paths, y: Array, h: Array, llr: Array) -> Any:
    """The log posterior of a path."""
    (streams, antennas), bits = h.shape[:2], llr.shape[1]
    total = full(y, 0.0)
    for m in range(antennas):
        miss = get(y, m)
        for k in range(streams):
            miss = minus(miss, get(h, k * antennas + m), get(paths.symbols, path * streams + k))
        total = total - miss[0] * miss[0] - miss[1] * miss[1]
    for k in range(streams):
        for bit in range(bits):
            value = load(llr, k * bits + bit)
            total += minimum(where(_is_zero(paths, path, k, bits - 1 - bit), value, -value), 0.0)
    return total


@inlined
def _is_zero(paths: _Paths, path: int, stream: int, shift: int) -> Any:
    labels = paths.labels
    return (load(labels, path * labels.shape[1] + stream) & full(labels, 1 << shift)) == 0


@inlined
def _add_neighbours(kept: int, paths: _Paths, weights: Array, points: Array, bits: int) -> None:
    """List the vectors that differ from the best in one bit. One listed already gets no weight."""
    streams = paths.labels.shape[1]
    for lane in range(LANES):
        best = 0
        for path in range(kept):
            best = path if weights[path, lane] > weights[best, lane] else best
        for n in range(streams * bits):
            weights[kept + n, lane] = 0
        for k in range(streams):
            label = paths.labels[best, k, lane]
            for n in range(streams * bits):
                _set(paths, kept + n, k, lane, label, points)
            for shift in range(bits):
                _set(paths, kept + k * bits + shift, k, lane, label ^ (1 << shift), points)
        for path in range(kept):
            differing = stream = flips = 0
            for k in range(streams):
                here = paths.labels[path, k, lane] ^ paths.labels[best, k, lane]
                differing, flips = differing + (here != 0), flips | here
                stream += k * (here != 0)
            if differing == 1 and not flips & (flips - 1):
                shift = 0
                while flips >> shift > 1:
                    shift += 1
                weights[kept + stream * bits + shift, lane] = -np.inf


@inlined
def _sums(listed: int, paths: _Paths, weights: Array, k: int, shift: int) -> Any:
    """For one bit: the largest log weight of 0 less that of 1, and the ratio of what remains."""
    lowest, nothing = full(weights, -np.inf), full(weights, 0.0)
    zero, one = lowest, lowest
    for path in range(listed):
        is_zero, weight = _is_zero(paths, path, k, shift), load(weights, path)
        zero = maximum(zero, where(is_zero, weight, lowest))
        one = maximum(one, where(is_zero, lowest, weight))
    zeros, ones = nothing, nothing
    for path in range(listed):
        is_zero = _is_zero(paths, path, k, shift)
        share = decay(load(weights, path) - where(is_zero, zero, one))
        zeros, ones = zeros + where(is_zero, share, nothing), ones + where(is_zero, nothing, share)
    return zero - one, zeros / ones


@kernel()
def _search(
    received: Array,
    channel: Array,
    prior: Array,
    mean: Array,
    steering: Array,
    points: Array,
    candidates: int,
    sums: Array,
) -> None:
    """Write ``sums``, (2, frame, stream, use, bit): an LLR is the first plus the log of the second.

    The noise has unit variance, and ``prior`` is (frame, stream, use, bit). The channel is extended
    by diag(``steering``), and y by ``steering`` times the prior's ``mean``.
    """
    _, frames, streams, uses, bits = sums.shape
    antennas, most = received.shape[1], candidates + streams * bits
    rows, real = antennas + streams, np.float64
    y = scratch(2 * antennas, real).reshape(antennas, 2, LANES)
    h = scratch(2 * antennas * streams, real).reshape(streams, antennas, 2, LANES)
    columns = scratch(2 * rows * (streams + 1), real).reshape(streams + 1, rows, 2, LANES)
    upper, norms = scratch(2 * streams * (streams + 1), real), scratch(streams, real)
    llr = scratch(streams * bits, real).reshape(streams, bits, LANES)
    labels = scratch(2 * most * streams, np.int64).reshape(2, most, streams, LANES)
    symbols = scratch(2 * most * streams, real).reshape(most, streams, 2, LANES)
    lists = scratch(4 * candidates, real).reshape(4, candidates, LANES)
    paths, weights, found = _Paths(labels[0], symbols), scratch(most, real), scratch(2, real)
    for first in range(0, frames * uses, LANES):
        count = read_uses(received, channel, first, y, h)
        for m in range(2 * rows):
            for k in range(streams + 1):
                value = full(y, 0.0)
                if m < 2 * antennas:
                    value = load(h, 2 * antennas * k + m) if k < streams else load(y, m)
                store(columns, 2 * rows * k + m, value)
        for lane in range(LANES):
            frame, use = divmod(first + min(lane, count - 1), uses)
            for k in range(streams):
                weight, centre = steering[frame, k, use], mean[frame, k, use]
                columns[k, antennas + k, 0, lane] = weight
                put_lane(columns, streams * rows + antennas + k, lane, weight * centre)
                for bit in range(bits):
                    llr[k, bit, lane] = prior[frame, k, use, bit]
        _triangulate(columns, upper, norms)
        kept, lists[0, 0] = 1, 1  # From 0, a metric with its origin could be subnormal.
        for k in range(streams - 1, -1, -1):
            kept = _extend(k, kept, upper, norms, points, paths, lists)
            _follow(k, kept, lists[1], points, labels[1], paths)
        for path in range(kept):
            store(weights, path, _weigh(path, paths, y, h, llr))
        _add_neighbours(kept, paths, weights, points, bits)
        for path in range(kept, kept + streams * bits):
            store(weights, path, load(weights, path) + _weigh(path, paths, y, h, llr))
        for k in range(streams):
            for bit in range(bits):
                gap, ratio = _sums(kept + streams * bits, paths, weights, k, bits - 1 - bit)
                store(found, 0, gap - load(llr, k * bits + bit))
                store(found, 1, ratio)
                frame, use = divmod(first, uses)
                for lane in range(count):
                    sums[0, frame, k, use, bit] = found[0, lane]
                    sums[1, frame, k, use, bit] = found[1, lane]
                    frame, use = (frame, use + 1) if use + 1 < uses else (frame + 1, 0)
