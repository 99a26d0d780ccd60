"""Give each element in turn the phase that leaves all users the most rate to spare."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from risflow import Array, Block

from ..._kernels.switch import with_kernel
from ..._shared.numerics import abs2, hermitian
from ...channels.links import as_hops, at_full_size
from ...channels.model import effective_channel
from ..unit_modulus import Coefficients, phase_of
from .capacity_region import require_few, user_sets
from .chain_rule import GridLinks
from .fractional import GridPowers

CUTS = 80
"""Of the ellipsoid method. They find a phase to about 1e-3."""


@with_kernel("._capacity_sweep")
def widen_region(channel: Array, leaving: Array, arriving: Array, phi: Array) -> Array:
    """One frame's sweep. The hops are (element, subcarrier, antenna or user), with the powers.

    When a coefficient changes by d, and its squared modulus is held at 1, the determinant of each
    set of users on each subcarrier changes by the factor 1 + 2 Re(d b) - |d|^2 e.
    """
    sets, phi = user_sets(channel.shape[-1])[1:, None, None], phi.copy()
    for n, (g, all_users) in enumerate(zip(leaving[..., None], arriving[:, :, None], strict=True)):
        h, f = channel * sets, all_users * sets
        matrix = np.eye(h.shape[-1]) + hermitian(h) @ h
        both = np.concatenate([hermitian(h) @ g, hermitian(f)], axis=-1)
        forms = hermitian(both) @ np.linalg.solve(matrix, both)
        incident, cross = abs2(f).sum(axis=(-2, -1)), forms[..., 1, 0]
        spare = abs2(g).sum(axis=(-2, -1)) - forms[..., 0, 0].real
        b = cross - phi[n].conj() * incident * spare
        e = spare * (incident - forms[..., 1, 1].real) - abs2(cross)
        rates = np.linalg.slogdet(matrix).logabsdet.sum(axis=1)
        best = _best_in_disc(rates, b, e, sets.sum(axis=(1, 2, 3)), phi[n])
        new = phase_of(np.array(best), phi[n])
        channel, phi[n] = channel + (new - phi[n]) * g * all_users, new
    return phi


def _best_in_disc(rates: Array, b: Array, e: Array, sizes: Array, phi: complex) -> complex:
    """The coefficient with the greatest least rate per user of any set, by the ellipsoid method."""
    best, highest = phi, (rates / sizes).min()
    centre, ellipse = 0j, np.eye(2)
    for _ in range(CUTS):
        rise, d = -centre, centre - phi
        if abs(centre) <= 1:
            factors = np.maximum(1 + 2 * (d * b).real - abs(d) ** 2 * e, 1e-300)
            per_user = (rates + np.log(factors).sum(axis=1)) / sizes
            tightest = per_user.argmin()
            rise = np.sum((b[tightest].conj() - e[tightest] * d) / factors[tightest])
            if per_user[tightest] > highest:
                best, highest = centre, per_user[tightest]
        cut = np.array([rise.real, rise.imag])
        if (reach := cut @ ellipse @ cut) < 1e-300:
            break
        step = ellipse @ cut / np.sqrt(reach)
        centre, ellipse = centre + complex(*step) / 3, (12 * ellipse - 8 * np.outer(step, step)) / 9
    return best


@dataclass(frozen=True, kw_only=True)
class CapacityPhaseSweep(Block):
    """Give each element in turn the phase that widens the capacity region most, at fixed powers.

    The coefficient maximises the least rate per user of any set of users, within the unit disc,
    and is then scaled to modulus 1. That scaling can lose what was gained, so turns with
    ``CapacityPowers`` need not converge. Source: Yue, Liu and Yuan (see ``LmmseEse``), eq. (44).
    """

    def check_sizes(self, sizes: Mapping[str, int]) -> None:
        require_few(sizes["user"])

    def process(
        self, links: GridLinks, reflection: Coefficients, powers: GridPowers
    ) -> Coefficients:
        links = as_hops(links)
        phi, (_, f, g) = np.exp(1j * np.angle(reflection).astype(float)), at_full_size(links)
        amplitudes = np.sqrt(powers)[:, :, None]
        hops = g.transpose(0, 3, 1, 2), (f * amplitudes).swapaxes(1, 2)
        parts = effective_channel(links, phi) * amplitudes, *hops
        for frame, own in enumerate(phi):
            channel, leaving, arriving = (np.array(p[frame], complex, order="C") for p in parts)
            own[:] = widen_region(channel, leaving, arriving, own)
        return phi
