"""The inner loop of the element-wise capacity ascent."""

import numpy as np

from risflow import Array

from .._kernels.compiling import kernel
from .._kernels.complex_lanes import minus, minus_conjugate
from .._kernels.rows import blank, entry_of, everywhere, get_at, inner, put_at, split
from .._kernels.simd import LANES


@kernel()
def ascend(inverse: Array, seen: Array, overlap: Array, rows: Array, phi: Array) -> None:
    """Give each element of a group its best phase in turn, and update ``phi`` and ``inverse``.

    On entry ``inverse`` is T = (I + A^H A)^-1, ``seen`` is G^H A, ``overlap`` is G^H G and ``rows``
    is F. Changing A by z g f^T multiplies the determinant by 1 + 2 Re(z b) + |z|^2 k, where, with
    a = A^H g,

        b = f^T T a,    c = f^T T conj(f),    spare = |g|^2 - a^H T a,    k = |b|^2 + c spare.

    ``products`` holds the rows f^T T and a^H T.
    """
    size, t, a, f = len(inverse), split(inverse), split(seen), split(rows)
    products = blank(2, size, np.float64)
    count = t.shape[2] // LANES
    for element in range(len(phi)):
        for n in range(count):
            ft = at = everywhere(t, 0j)
            for i in range(size):
                entry = get_at(t, i, n)
                ft = minus(ft, everywhere(t, -entry_of(f, element, i)), entry)
                at = minus(at, everywhere(t, -entry_of(a, element, i)), entry)
            put_at(products, 0, n, ft)
            put_at(products, 1, n, at)
        b, c = inner(a, element, products, 0), inner(f, element, products, 0).real
        spare = overlap[element, element].real - inner(a, element, products, 1).real
        k = abs(b) ** 2 + c * spare
        best = np.conj(b) - k * phi[element]
        if best == 0:
            continue
        z = best / abs(best) - phi[element]
        phi[element] += z
        # Woodbury's identity for the change of rank two, written out.
        growth = 1 + 2 * (z * b).real + abs(z) ** 2 * k
        cross = (z + abs(z) ** 2 * np.conj(b)) / growth
        square = abs(z) ** 2 / growth
        for n in range(count):
            ft, at, zero = get_at(products, 0, n), get_at(products, 1, n), everywhere(t, 0j)
            with_at = minus(
                minus(zero, everywhere(t, -cross), ft), everywhere(t, square * c + 0j), at
            )
            with_ft = minus(zero, everywhere(t, -np.conj(cross)), at)
            with_ft = minus(with_ft, everywhere(t, -square * spare + 0j), ft)
            for i in range(size):
                entry = minus_conjugate(
                    get_at(t, i, n), everywhere(t, entry_of(products, 1, i)), with_at
                )
                put_at(
                    t,
                    i,
                    n,
                    minus_conjugate(entry, everywhere(t, entry_of(products, 0, i)), with_ft),
                )
        for later in range(element + 1, len(phi)):
            step = everywhere(t, -z * overlap[later, element])
            for n in range(count):
                put_at(a, later, n, minus(get_at(a, later, n), step, get_at(f, element, n)))
    for i in range(size):
        for j in range(size):
            inverse[i, j] = entry_of(t, i, j)
