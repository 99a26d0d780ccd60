"""Set a passive surface for the largest MIMO capacity."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np

from risflow import Array, Block, Memory

from .._shared.numerics import gram, hermitian, read_only
from ..channels.links import Links, at_full_size
from ._mimo_capacity import ascend
from .unit_modulus import Coefficients, phase_of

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
        direct, f, g = at_full_size(links)
        frames, antennas, elements = g.shape
        if antennas < f.shape[2]:
            # The transpose has the same capacity, and keeps more digits at a high SNR.
            direct, f, g = direct.mT, g.mT, f.mT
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
        ascend(inverse, *(read_only(part, complex) for part in (seen, overlap, f)), phi[group])
        channel += hops.g[:, group] @ ((phi[group] - before)[:, None] * f).astype(channel.dtype)
    return channel


@dataclass(frozen=True, kw_only=True)
class CapacitySweep(Block):
    """Raise log det(I + A^H A), A = H + G diag(phi) F, by giving each element its best phase.

    The elements take their turns once, starting from the phases of ``reflection``. Each turn has
    a closed form, so the capacity never falls. All antennas send at the same power, without a
    precoder. Source: S. Zhang and R. Zhang, IEEE J. Sel. Areas Commun. 38(8), 2020.
    """

    def _bytes_inside(self, sizes: Mapping[str, int], frames: int) -> int:
        return frames * sizes["element"] * (56 * max(sizes["rx"], sizes["tx"]) + 16 * _GROUP)

    def process(
        self,
        links: Annotated[Links, "rx element tx"],
        reflection: Coefficients,
        memory: Memory | None = None,
    ) -> Coefficients:
        memory = Memory() if memory is None else memory
        phi = np.array(phase_of(reflection), complex, order="C")
        if memory.get("links") is not links:
            memory.update(links=links, hops=_Hops.of(links), reflection=None)
        if memory["reflection"] is not reflection:
            memory["channel"] = memory["hops"].channel(phi)
        for frame, channel in enumerate(memory["channel"]):
            channel[...] = _sweep(
                _Hops(*(part[frame] for part in memory["hops"])), channel, phi[frame]
            )
        memory["reflection"] = phi
        return phi
