"""The inner loop of the element-wise capacity ascent."""

import numpy as np

from risflow import Array

from .._kernels.compiling import kernel


@kernel(fastmath=True)
def ascend(inverse: Array, seen: Array, overlap: Array, rows: Array, phi: Array) -> None:
    """Give each element of a group its best phase in turn, and update ``phi`` and ``inverse``.

    On entry ``inverse`` is T = (I + A^H A)^-1 and ``seen`` is G^H A, which is overwritten.
    ``overlap`` is G^H G and ``rows`` is F. Changing A by z g f^T multiplies the determinant by
    1 + 2 Re(z b) + |z|^2 k, where, with a = A^H g,

        b = f^T T a,    c = f^T T conj(f),    spare = |g|^2 - a^H T a,    k = |b|^2 + c spare.
    """
    size = len(inverse)
    for n in range(len(phi)):
        f, a = rows[n], np.conj(seen[n])
        tf, ta = inverse @ np.conj(f), inverse @ a
        b, c = np.sum(f * ta), np.sum(f * tf).real
        spare = overlap[n, n].real - np.sum(seen[n] * ta).real
        k = abs(b) ** 2 + c * spare
        best = np.conj(b) - k * phi[n]
        if best == 0:
            continue
        z = best / abs(best) - phi[n]
        phi[n] += z
        # Woodbury's identity for the change of rank two, written out.
        growth = 1 + 2 * (z * b).real + abs(z) ** 2 * k
        cross = (z + abs(z) ** 2 * np.conj(b)) / growth
        square = abs(z) ** 2 / growth
        with_ta = cross * np.conj(tf) - square * c * np.conj(ta)
        with_tf = np.conj(cross * ta) + square * spare * np.conj(tf)
        for i in range(size):
            first, second, row = ta[i], tf[i], inverse[i]
            for j in range(size):
                row[j] -= first * with_ta[j] + second * with_tf[j]
        for later in range(n + 1, len(phi)):
            step, row = z * overlap[later, n], seen[later]
            for j in range(size):
                row[j] += step * f[j]
