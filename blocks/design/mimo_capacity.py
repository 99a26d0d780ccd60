"""Set a passive surface for the largest MIMO capacity."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from risflow import Array, Block

from .._shared.numerics import hermitian
from ..channels.links import Links
from ._mimo_capacity import ascend
from .unit_modulus import Coefficients, phase_of

_GROUP = 32
"""Elements between two updates of the channel, which are then matrix products."""
_FRESH_INVERSE = 256
"""Elements after which the inverse is computed anew, before rounding builds up in it."""
_SINGLE_PRECISION, _SINGLE_PRECISION_PATH = 1e3, 10
"""Up to these norms of the channel and of one element's path, single precision is enough."""


def sweep_capacity(direct: Array, to_surface: Array, from_surface: Array, phi: Array) -> None:
    """One frame's sweep, in place in ``phi``."""
    f, g = to_surface, from_surface
    if len(g) < f.shape[1]:
        # The transpose has the same capacity, and keeps more digits at a high SNR.
        direct, f, g = direct.T, g.T, f.T
    strongest = (np.linalg.norm(g, axis=0) * np.linalg.norm(f, axis=1)).max()
    channel = direct + g @ (phi[:, None] * f).astype(np.result_type(f, np.complex64))
    if strongest > _SINGLE_PRECISION_PATH or not 1e-8 < np.linalg.norm(channel) < _SINGLE_PRECISION:
        f, g = f.astype(complex), g.astype(complex)
        channel = direct + g @ (phi[:, None] * f)
    for start in range(0, len(phi), _GROUP):
        if start % _FRESH_INVERSE == 0:
            exact = channel.astype(complex)
            inverse = np.linalg.inv(np.eye(f.shape[1]) + hermitian(exact) @ exact)
        group = slice(start, start + _GROUP)
        adjoint, before = hermitian(g[:, group]), phi[group].copy()
        parts = adjoint @ channel, adjoint @ g[:, group], f[group]
        ascend(inverse, *(np.array(part, complex, order="C") for part in parts), phi[group])
        channel += g[:, group] @ ((phi[group] - before)[:, None] * f[group]).astype(channel.dtype)


@dataclass(frozen=True, kw_only=True)
class CapacitySweep(Block):
    """Raise log det(I + A^H A), A = H + G diag(phi) F, by giving each element its best phase.

    The elements take their turns once, starting from the phases of ``reflection``. Each turn has
    a closed form, so the capacity never falls. All antennas send at the same power, without a
    precoder. Source: S. Zhang and R. Zhang, IEEE J. Sel. Areas Commun. 38(8), 2020.
    """

    def process(
        self, links: Annotated[Links, "rx element tx"], reflection: Coefficients
    ) -> Coefficients:
        phi = np.array(phase_of(reflection), complex, order="C")
        for frame in zip(*links, phi, strict=True):
            sweep_capacity(*frame)
        return phi
