"""The element-wise capacity ascent, with an inverse that is updated for each element."""

from typing import NamedTuple

import numpy as np

from risflow import Array, Memory

from .._kernels.compiling import kernel
from .._kernels.complex_lanes import minus, minus_conjugate
from .._kernels.rows import blank, entry_of, everywhere, get_at, inner, put_at, split
from .._kernels.simd import LANES
from .._shared.numerics import gram, hermitian, read_only
from ..channels.links import Links
from .mimo_capacity import tall
from .unit_modulus import phase_of

_GROUP = 32
"""Elements between two updates of the channel, which are then matrix products."""
_FRESH_INVERSE = 256
"""Elements after which the inverse is computed anew, before rounding builds up in it."""
_SINGLE_PRECISION, _SINGLE_PRECISION_PATH = 1e3, 10
"""Up to these norms of the channel and of one element's path, single precision is enough."""


class _Hops(NamedTuple):
    """What all sweeps over the same links share: H, F, G, G^H, and G^H G within each group."""

    direct: Array
    f: Array
    g: Array
    adjoint: Array
    overlaps: Array
    strongest: Array

    @classmethod
    def of(cls, links: Links) -> "_Hops":
        direct, f, g = tall(links)
        frames, _, elements = g.shape
        adjoint = np.conjugate(g.mT, order="C")
        padded = np.pad(adjoint, ((0, 0), (0, -elements % _GROUP), (0, 0))).astype(complex)
        groups = padded.reshape(frames, -1, _GROUP, padded.shape[2])
        strongest = (np.linalg.norm(g, axis=1) * np.linalg.norm(f, axis=2)).max(axis=1)
        return cls(direct, f, g, adjoint, groups @ hermitian(groups), strongest)

    def channel(self, phi: Array) -> Array:
        weighted = (phi[..., None] * self.f).astype(np.result_type(self.f, np.complex64))
        return self.direct + self.g @ weighted


def _sweep(hops: _Hops, channel: Array, phi: Array) -> Array:
    """One frame's sweep, in place in ``phi``. It gives the new channel."""
    norm = np.linalg.norm(channel)
    if hops.strongest > _SINGLE_PRECISION_PATH or not 1e-8 < norm < _SINGLE_PRECISION:
        hops = _Hops(*(part.astype(complex) for part in hops))
        channel = hops.channel(phi)
    for start, overlap in zip(range(0, len(phi), _GROUP), hops.overlaps, strict=True):
        if start % _FRESH_INVERSE == 0:
            inverse = np.linalg.inv(np.eye(channel.shape[1]) + gram(channel))
        group = slice(start, start + _GROUP)
        seen, f, before = hops.adjoint[group] @ channel, hops.f[group], phi[group].copy()
        _ascend(inverse, *(read_only(part, complex) for part in (seen, overlap, f)), phi[group])
        channel += hops.g[:, group] @ ((phi[group] - before)[:, None] * f).astype(channel.dtype)
    return channel


def capacity_sweep(links: Links, reflection: Array, memory: Memory) -> Array:
    phi = np.array(phase_of(reflection), complex, order="C")
    if memory.get("links") is not links:
        memory.update(links=links, hops=_Hops.of(links), reflection=None)
    if memory["reflection"] is not reflection:
        memory["channel"] = memory["hops"].channel(phi)
    for frame, channel in enumerate(memory["channel"]):
        channel[...] = _sweep(_Hops(*(part[frame] for part in memory["hops"])), channel, phi[frame])
    memory["reflection"] = phi
    return phi


@kernel()
def _ascend(inverse: Array, seen: Array, overlap: Array, rows: Array, phi: Array) -> None:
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
