"""Set a passive surface for the largest MIMO capacity."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from risflow import Array, Block, Memory

from .._kernels.switch import with_kernel
from .._shared.numerics import hermitian
from ..channels.links import LinearLinks, Links, at_full_size, in_double_precision, kept_hops
from ..channels.model import effective_channel
from .unit_modulus import Coefficients, phase_of


@with_kernel("._mimo_capacity")
def capacity_sweep(links: Links, reflection: Array, memory: Memory) -> Array:
    """Give each element in turn the phase that maximises log det(I + A^H A).

    With the channel R of all other elements, and the element's own path g f, that determinant is
    det(S + 2 Re(phi R^H g f)) for S = I + R^H R + |g|^2 f^H f. Only the kernel needs ``memory``.
    """
    phi, links = phase_of(reflection).astype(complex), in_double_precision(tall(links))
    channel = effective_channel(links, phi)
    for n in range(phi.shape[1]):
        g, f = links.from_surface[:, :, n, None], links.to_surface[:, None, n]
        rest = channel - phi[:, n, None, None] * g * f
        s = np.eye(f.shape[-1]) + hermitian(rest) @ rest + hermitian(g) @ g * (hermitian(f) @ f)
        eigenvalue = (f @ np.linalg.solve(s, hermitian(rest) @ g))[:, 0, 0]
        phi[:, n] = phase_of(eigenvalue.conj(), phi[:, n])
        channel = rest + phi[:, n, None, None] * g * f
    return phi


def tall(links: Links) -> Links:
    """The transpose has the same capacity, and with more rows keeps more digits at a high SNR."""
    direct, f, g = links = at_full_size(links)
    return Links(direct.mT, g.mT, f.mT) if g.shape[1] < f.shape[2] else links


@dataclass(frozen=True, kw_only=True)
class CapacitySweep(Block):
    """Raise log det(I + A^H A), A = H + G diag(phi) F, by giving each element its best phase.

    The elements take their turns once, starting from the phases of ``reflection``. Each turn has
    a closed form, so the capacity never falls. All antennas send at the same power, without a
    precoder. Source: S. Zhang and R. Zhang, IEEE J. Sel. Areas Commun. 38(8), 2020.
    """

    def workspace_bytes(self, sizes: Mapping[str, int], frames: int) -> int:
        return frames * sizes["element"] * (56 * max(sizes["rx"], sizes["tx"]) + 512)

    def process(
        self,
        links: Annotated[LinearLinks, "rx element tx"],
        reflection: Coefficients,
        memory: Memory | None = None,
    ) -> Coefficients:
        memory = Memory() if memory is None else memory
        return capacity_sweep(kept_hops(links, memory), reflection, memory)
