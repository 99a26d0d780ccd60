"""The slope and curvature of the bounds in successive convex approximation, in single precision."""

import numpy as np

from risflow import Array

from .._kernels.compiling import kernel
from .._kernels.complex_lanes import minus, minus_conjugate, times
from .._kernels.rows import blank, entry_of, everywhere, fill, get_at, inner, put_at
from .._kernels.simd import LANES, full, inlined, load, sqrt, store, total


@inlined
def _moduli(roots: Array, used: int, size: int, sums: Array) -> float:
    """For U = R^H R, write each row's sum of |U| to ``sums``, and return the sum of all |U|^2.

    Blocks above the diagonal mirror those below.
    """
    squares = 0.0
    for n in range(size):
        own, along, squared = n // LANES, full(roots, 0.0), full(roots, 0.0)
        for m in range(own + 1):
            even = odd = everywhere(roots, 0j)
            for r in range(0, used, 2):
                first, second = entry_of(roots, r, n), entry_of(roots, r + 1, n)
                even = minus_conjugate(even, everywhere(roots, first), get_at(roots, r, m))
                odd = minus_conjugate(odd, everywhere(roots, second), get_at(roots, r + 1, m))
            real, imag = even[0] + odd[0], even[1] + odd[1]
            square = real * real + imag * imag
            along, squared = along + sqrt(square), squared + square * (2.0 if m < own else 1.0)
            if m < own:
                store(sums, m, load(sums, m) + sqrt(square))
        sums[0, 0, n] += total(along)
        squares += total(squared)
    return squares


@kernel()
def slopes_and_curvatures(
    to_surface: Array,
    from_surface: Array,
    phi: Array,
    rows: Array,
    loads: Array,
    pull: Array,
    slope: Array,
    curvature: Array,
) -> None:
    """Write each bound's gradient by the phases (48a) and the norm of its Gamma (49).

    The bound is 2 Re(u^H phi) - phi^H U phi plus a constant. ``pull`` is its derivative by the
    conjugate of each y^H g_l, and ``loads`` are the weights of their squares.
    """
    frames, points, antennas, size = from_surface.shape
    needs, users, real = rows.shape[1], to_surface.shape[3], np.float32
    second, first = blank(points * antennas, size, real), blank(points * users, size, real)
    roots, work = blank(points * users + 1, size, real), blank(3, size, real)
    sums, count = blank(1, size, real), roots.shape[2] // LANES
    phases, residual, linear, diagonal = 0, 1, 2, sums[0, 1]
    for f in range(frames):
        fill(work, phases, np.conj(phi[f]))
        for j in range(points):
            for m in range(antennas):
                fill(second, j * antennas + m, from_surface[f, j, m])
            for k in range(users):
                fill(first, j * users + k, to_surface[f, j, :, k])
        for need in range(needs):
            used, zero = 0, everywhere(roots, 0j)
            for n in range(count):
                used, pulled = 0, zero
                for j in range(points):
                    seen = zero
                    for m in range(antennas):
                        weight = everywhere(roots, rows[f, need, j, m])
                        seen = minus(seen, weight, get_at(second, j * antennas + m, n))
                    for k in range(users):
                        path = minus(zero, seen, get_at(first, j * users + k, n))
                        weight = everywhere(roots, -pull[f, need, j, k])
                        pulled = minus_conjugate(pulled, path, weight)
                        if loads[f, need, j, k] > 0:
                            put_at(roots, used, n, times(path, np.sqrt(loads[f, need, j, k])))
                            used += 1
                put_at(work, residual, n, pulled)
                put_at(work, linear, n, pulled)
                put_at(sums, 0, n, zero)
                put_at(roots, used, n, zero)
            for r in range(used):
                weight = everywhere(roots, -inner(work, phases, roots, r))
                for n in range(count):
                    root = get_at(roots, r, n)
                    put_at(work, linear, n, minus_conjugate(get_at(work, linear, n), root, weight))
                    energy = load(sums, count + n) + root[0] * root[0] + root[1] * root[1]
                    store(sums, count + n, energy)
            squares = _moduli(roots, used, size, sums)
            for n in range(size):
                own, u = np.float64(diagonal[n]), entry_of(work, linear, n)
                squares += (np.sqrt(u.real**2 + u.imag**2) + sums[0, 0, n] - own) ** 2 - own**2
                slope[f, need, n] = 2 * (entry_of(work, residual, n) * np.conj(phi[f, n])).imag
            curvature[f, need] = np.sqrt(max(squares, 0.0))
