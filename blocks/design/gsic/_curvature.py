"""The slopes and curvatures of the bounds in successive convex approximation, in single precision.

A need's bound is 2 Re(u^H phi) - phi^H U phi plus a constant. With s = y^H G on each subcarrier,

    U[n, m] = sum over the subcarriers of conj(s[n]) s[m] Q[n, m],   Q = conj(F) diag(v p) F^T.

All arguments but the real ones are in the lanes of ``_hop_lanes``. ``filters`` are the conjugates
of y, with a row for each need and antenna.
"""

import numpy as np

from risflow import Array, Memory

from ..._kernels.compiling import kernel
from ..._kernels.complex_lanes import get, minus, minus_conjugate, put, put_lane, times
from ..._kernels.rows import blank, entry_of, everywhere, get_at, in_rows, put_at
from ..._kernels.simd import LANES, inlined, load, scratch, sqrt, store, total, where
from ..._shared.numerics import read_only
from ...channels.links import Links, at_full_size
from .._hop_lanes import hops_in_lanes, reflect
from .sca import Bounds


def bounds_at(
    bounds: Bounds, links: Links, reflection: Array, memory: Memory
) -> tuple[Array, Array]:
    return _at(bounds, *_in_lanes(links, memory), reflection)


def norms_of_gamma(bounds: Bounds, links: Links, frames: Array, memory: Memory) -> Array:
    chosen = slice(None) if len(frames) == len(bounds.user) else frames
    bounds, elements = Bounds(*(part[chosen] for part in bounds)), links.shape[-2]
    hops, direct = (part[chosen] for part in _in_lanes(links, memory))
    u = _at(bounds, hops, direct, np.zeros((len(frames), elements)))[1]
    sums = np.zeros((*bounds.user.shape, elements + -elements % LANES), np.float32)
    squares, filters = np.zeros(bounds.user.shape), in_rows(bounds.rows.swapaxes(1, 2))
    powers = read_only(bounds.powers / bounds.powers.shape[1], float)
    variance = read_only(bounds.variance, float)
    for frame in zip(hops, filters, powers, variance, sums, squares, strict=True):
        _moduli_off_diagonal(*frame)
    diagonal = abs(u) + sums[..., :elements]
    return np.sqrt(squares + np.vecdot(diagonal, diagonal))


def _in_lanes(links: Links, memory: Memory) -> tuple[Array, Array]:
    """Both hops, and the direct link."""
    if memory.get("links") is not links:
        direct, *hops = at_full_size(links)
        memory.update(links=links, lanes=(hops_in_lanes(*hops), in_rows(direct)))
    lanes: tuple[Array, Array] = memory["lanes"]
    return lanes


def _at(bounds: Bounds, hops: Array, direct: Array, reflection: Array) -> tuple[Array, Array]:
    shape, points = bounds.user.shape, bounds.powers.shape[1]
    value, slope = np.empty(shape), np.empty((*shape, reflection.shape[1]), complex)
    given = read_only(reflection, complex), in_rows(bounds.rows.swapaxes(1, 2))
    needs = read_only(bounds.user, np.intp), read_only(bounds.variance, float)
    _bounds_and_slopes(hops, direct, *given, *needs, in_rows(np.sqrt(bounds.powers)), value, slope)
    return value / points, slope * (1 / points)


@inlined
def _bound(
    channel: Array, filters: Array, need: int, own: int, variance: Array, roots: Array, pull: Array
) -> float:
    """The bound's sum over the subcarriers. ``pull`` gets its slope by each conj(y^H g_l)."""
    users, zero = len(variance), everywhere(channel, 0j)
    antennas, value = len(channel) // users, zero[0]
    for v in range(channel.shape[2] // LANES):
        for m in range(antennas):
            y = get_at(filters, need * antennas + m, v)
            value = value - y[0] * y[0] - y[1] * y[1]
        for k in range(users):
            lack, root = zero, get_at(roots, k, v)[0]
            for m in range(antennas):
                y = get_at(filters, need * antennas + m, v)
                lack = minus(lack, y, get_at(channel, m * users + k, v))
            signal, leak = root * (1.0 if k == own else 0.0), times(lack, root * root * variance[k])
            put_at(pull, k, v, (signal + leak[0], leak[1]))
            value = value - (2 * signal + leak[0]) * lack[0] - leak[1] * lack[1]
    return total(value)


@kernel()
def _bounds_and_slopes(
    hops: Array,
    direct: Array,
    phi: Array,
    filters: Array,
    own: Array,
    variance: Array,
    roots: Array,
    value: Array,
    slope: Array,
) -> None:
    """Write each bound's value and derivative by conj(phi), as sums over the subcarriers.

    A need has its ``own`` user, and the ``variance`` of each. ``roots`` are those of the powers.
    """
    (frames, needs, size), users, width = slope.shape, variance.shape[2], hops.shape[3]
    antennas = direct.shape[1] // users
    channel, pull = blank(antennas * users, width, np.float32), blank(users, width, np.float32)
    zero, felt = everywhere(pull, 0j), np.empty(users, np.intp)
    for f in range(frames):
        links, rows = hops[f], filters[f]
        for row in range(len(channel)):
            for v in range(width // LANES):
                put_at(channel, row, v, get_at(direct[f], row, v))
        reflect(links, phi[f], users, channel)
        for need in range(needs):
            user, count = own[f, need], 0
            value[f, need] = _bound(channel, rows, need, user, variance[f, need], roots[f], pull)
            for k in range(users):
                felt[count] = k
                count += variance[f, need, k] > 0 or k == user
            for n in range(0, size, 2):
                first, second = n * (antennas + users), min(n + 1, size - 1) * (antennas + users)
                sums = zero, zero
                for v in range(width // LANES):
                    seen = back = zero, zero
                    for m in range(antennas):
                        y = get_at(rows, need * antennas + m, v)
                        seen = (
                            minus(seen[0], y, get_at(links, first + m, v)),
                            minus(seen[1], y, get_at(links, second + m, v)),
                        )
                    for i in range(count):
                        weight, row = get_at(pull, felt[i], v), antennas + felt[i]
                        back = (
                            minus_conjugate(back[0], get_at(links, first + row, v), weight),
                            minus_conjugate(back[1], get_at(links, second + row, v), weight),
                        )
                    sums = (
                        minus_conjugate(sums[0], seen[0], back[0]),
                        minus_conjugate(sums[1], seen[1], back[1]),
                    )
                slope[f, need, min(n + 1, size - 1)] = -complex(
                    total(sums[1][0]), total(sums[1][1])
                )
                slope[f, need, n] = -complex(total(sums[0][0]), total(sums[0][1]))


@kernel()
def _moduli_off_diagonal(
    hops: Array, filters: Array, powers: Array, variance: Array, sums: Array, squares: Array
) -> None:
    """For one frame, add each row's sum of |U| to ``sums``, and the sum of |U|^2 to ``squares``.

    The lanes run along ``LANES`` columns of U at a time. A need takes over the Q of the next one,
    and adds the users whose ``variance`` differs. ``sums`` is padded to whole vectors.
    """
    (needs, users), points, real = variance.shape, len(powers), np.float32
    antennas = len(filters) // needs
    size, vectors = len(hops) // (antennas + users), sums.shape[1] // LANES
    seen, zero = blank(size * needs, points, real), everywhere(hops, 0j)
    for n in range(size):
        for need in range(needs):
            for v in range(hops.shape[2] // LANES):
                value = zero
                for m in range(antennas):
                    y = get_at(filters, need * antennas + m, v)
                    value = minus(value, y, get_at(hops, n * (antennas + users) + m, v))
                put_at(seen, n * needs + need, v, value)
    arriving, leaving = scratch(2 * users * points, real), scratch(2 * needs * points, real)
    coupling, lanes = scratch(2 * points, real), scratch(1, real)
    for lane in range(LANES):
        lanes[0, lane] = lane

    for first in range(0, size, LANES):
        for lane in range(min(LANES, size - first)):
            for j in range(points):
                for k in range(users):
                    row, at = (first + lane) * (antennas + users) + antennas + k, k * points + j
                    put_lane(arriving, at, lane, powers[j, k] * entry_of(hops, row, j))
                for need in range(needs):
                    entry, at = entry_of(seen, (first + lane) * needs + need, j), need * points + j
                    put_lane(leaving, at, lane, entry)
        for n in range(first + 1, size):
            below = load(lanes, 0) < n - first
            for j in range(points):
                put(coupling, j, zero)
            for need in range(needs - 1, -1, -1):
                for k in range(users):
                    more = variance[need, k] - (variance[need + 1, k] if need + 1 < needs else 0.0)
                    row, share = n * (antennas + users) + antennas + k, real(more)
                    for j in range(points if more else 0):
                        part, other = everywhere(hops, entry_of(hops, row, j))
                        weight, hop = (part * share, other * share), get(arriving, k * points + j)
                        put(coupling, j, minus_conjugate(get(coupling, j), weight, hop))
                u = zero
                for j in range(points):
                    term = minus(zero, get(coupling, j), get(leaving, need * points + j))
                    weight = everywhere(hops, entry_of(seen, n * needs + need, j))
                    u = minus_conjugate(u, weight, term)
                square = where(below, u[0] * u[0] + u[1] * u[1], 0.0)
                modulus, at = sqrt(square), need * vectors + first // LANES
                store(sums, at, load(sums, at) + modulus)
                sums[need, n] += total(modulus)
                squares[need] += 2 * total(square)
