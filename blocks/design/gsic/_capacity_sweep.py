"""The sweep that widens the capacity region, with the determinants of all sets from one table."""

import math

import numpy as np

from risflow import Array

from ..._kernels.compiling import helper, kernel
from .capacity_region import user_sets
from .capacity_sweep import CUTS


def widen_region(channel: Array, leaving: Array, arriving: Array, phi: Array) -> Array:
    phi = phi.copy()
    _sweep(channel.copy(), leaving, arriving, user_sets(channel.shape[-1]).sum(axis=1), phi)
    return phi


@helper(fastmath=True, _nrt=True)
def _border(channel: Array, leaving: Array, arriving: Array, table: Array) -> None:
    """The lower triangle of I + H^H H, with one more row for g^H H and one for f."""
    antennas, users = channel.shape
    for row in range(users + 1):
        for column in range(row + 1):
            entry = 1 + 0j if row == column < users else 0j
            for m in range(antennas):
                left = channel[m, row] if row < users else leaving[m]
                entry += left.conjugate() * (channel[m, column] if column < users else leaving[m])
            table[row, column] = entry
    for column in range(users + 2):
        table[users + 1, column] = arriving[column] if column < users else 0j


@helper(fastmath=True, _nrt=True)
def _factors(tables: Array, arriving: Array, phi: complex, j: int, out: Array) -> None:
    """Write each set's determinant, b and e. A set's table is a Schur complement of a smaller's."""
    users = len(arriving)
    out[0, 0, j], out[0, 4, j] = 1.0, 0.0
    for last in range(users):
        for smaller in range(1 << last):
            members, pivot = smaller + (1 << last), tables[smaller, last, last].real
            for row in range(last + 1, users + 2):
                factor = tables[smaller, row, last] * (1 / pivot)
                for column in range(last + 1, row + 1):
                    removed = factor * tables[smaller, column, last].conjugate()
                    tables[members, row, column] = tables[smaller, row, column] - removed
            incident = out[smaller, 4, j] + arriving[last].real ** 2 + arriving[last].imag ** 2
            own, cross = tables[members, users, users].real, -tables[members, users + 1, users]
            other = incident + tables[members, users + 1, users + 1].real
            b = cross - phi.conjugate() * (incident * own)
            out[members, 0, j], out[members, 4, j] = out[smaller, 0, j] * pivot, incident
            out[members, 1, j], out[members, 2, j] = 2 * b.real, -2 * b.imag
            out[members, 3, j] = own * other - cross.real**2 - cross.imag**2


@helper(fastmath=True, _nrt=True)
def _least_rate(factors: Array, sizes: Array, d: complex) -> tuple[float, complex]:
    """The least sum of log determinants per user after the change d, and which way it rises."""
    least, tightest, square = 1e300, 0, d.real**2 + d.imag**2
    for members in range(1, len(factors)):
        logs, product = 0.0, 1.0
        for j in range(factors.shape[2]):
            linear = d.real * factors[members, 1, j] + d.imag * factors[members, 2, j]
            product *= factors[members, 0, j] * (1 + linear - square * factors[members, 3, j])
            if product > 1e100:
                logs += math.log(product)
                product = 1.0
        rate = (logs + math.log(max(product, 1e-300))) / sizes[members]
        tightest = members if rate < least else tightest
        least = min(least, rate)
    rise = 0j
    for j in range(factors.shape[2]):
        x, y, e = factors[tightest, 1, j], factors[tightest, 2, j], factors[tightest, 3, j]
        rise += (complex(x, y) - 2 * e * d) * (1 / (1 + d.real * x + d.imag * y - square * e))
    return least, rise


@helper(fastmath=True, _nrt=True)
def _best_in_disc(factors: Array, sizes: Array, phi: complex) -> complex:
    """By the ellipsoid method. The ellipse has a centre, and the matrix [[xx, xy], [xy, yy]]."""
    best, highest = phi, _least_rate(factors, sizes, 0j)[0]
    centre, xx, xy, yy = 0j, 1.0, 0.0, 1.0
    for _ in range(CUTS):
        rise = -centre
        if centre.real**2 + centre.imag**2 <= 1:
            rate, rise = _least_rate(factors, sizes, centre - phi)
            if rate > highest:
                best, highest = centre, rate
        x, y = xx * rise.real + xy * rise.imag, xy * rise.real + yy * rise.imag
        reach = x * rise.real + y * rise.imag
        if reach < 1e-300:
            break
        x, y = x / math.sqrt(reach), y / math.sqrt(reach)
        centre += complex(x / 3, y / 3)
        xx, xy, yy = (12 * xx - 8 * x * x) / 9, (12 * xy - 8 * x * y) / 9, (12 * yy - 8 * y * y) / 9
    return best


@kernel(fastmath=True)
def _sweep(channel: Array, leaving: Array, arriving: Array, sizes: Array, phi: Array) -> None:
    """Change one frame's ``phi``, and with it the ``channel``, which includes the powers.

    The hops are (element, subcarrier, antenna or user). ``sizes`` counts the users of each set.
    """
    points, antennas, users = channel.shape
    tables = np.empty((len(sizes), users + 2, users + 2), np.complex128)
    factors = np.empty((len(sizes), 5, points))
    for n in range(len(phi)):
        for j in range(points):
            _border(channel[j], leaving[n, j], arriving[n, j], tables[0])
            _factors(tables, arriving[n, j], phi[n], j, factors)
        best = _best_in_disc(factors, sizes, phi[n])
        if best != 0:
            change = best * (1 / abs(best)) - phi[n]
            phi[n] += change
            for j in range(points):
                for m in range(antennas):
                    for k in range(users):
                        channel[j, m, k] += change * leaving[n, j, m] * arriving[n, j, k]
