"""Set a passive surface for the largest MIMO capacity."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from risflow import Array, Block

from .._shared.numerics import hermitian
from ..channels.links import Links
from ._mimo_capacity import ascend
from .unit_modulus import Coefficients, phase_of

_GROUP = 64
"""Elements between two updates of the channel, which are then matrix products."""


def sweep_capacity(direct: Array, to_surface: Array, from_surface: Array, phi: Array) -> None:
    """One frame's sweep, in place in ``phi``."""
    f, g = np.array(to_surface, complex, order="C"), from_surface.astype(complex)
    channel = direct + g @ (phi[:, None] * f)
    for start in range(0, len(phi), _GROUP):
        group = slice(start, start + _GROUP)
        adjoint, before = hermitian(g[:, group]), phi[group].copy()
        inverse = np.linalg.inv(np.eye(f.shape[1]) + hermitian(channel) @ channel)
        ascend(inverse, adjoint @ channel, adjoint @ g[:, group], f[group], phi[group])
        channel += g[:, group] @ ((phi[group] - before)[:, None] * f[group])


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
