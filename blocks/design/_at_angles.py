"""The channel and the gradient at a surface's phases, for links on which BLAS is slow."""

import numpy as np

from risflow import Array

from .._kernels.rows import in_rows
from .._shared.numerics import read_only
from ..channels.links import KnownLinks, Links, at_full_size
from . import _element_lanes, _hop_lanes
from .searches import Surface, Trial, turned

_FEW_PAIRS = 512
"""Of a receiving antenna and a sender. With more, BLAS is as quick as our kernels."""


def at_angles(links: KnownLinks) -> Surface:
    _, *grid, rx, _, tx = links.shape
    if isinstance(links, Links) and not grid and rx * tx <= _FEW_PAIRS:
        return _flat(at_full_size(links))
    if isinstance(links, Links) and len(grid) == 1 and np.result_type(*links[1:]) == np.complex64:
        return _on_a_grid(at_full_size(links))
    return NotImplemented


def _flat(links: Links) -> Surface:
    both = np.concatenate([links.from_surface.mT, links.to_surface.conj()], axis=-1)
    hops = in_rows(both, complex)

    def at_point(frames: Array, angles: Array) -> Trial:
        channel, phi = links.direct[frames].astype(complex, order="C"), turned(angles)
        _element_lanes.add_reflected(hops, frames, phi, channel)

        def gradient(slope: Array) -> Array:
            return _element_lanes.slopes_by_angles(hops, frames, phi, read_only(slope, complex))

        return Trial(channel, gradient)

    return at_point


def _on_a_grid(links: Links) -> Surface:
    hops = _hop_lanes.hops_in_lanes(links.to_surface, links.from_surface)

    def at_point(frames: Array, angles: Array) -> Trial:
        channel, phi = links.direct[frames].astype(complex, order="C"), turned(angles)
        _hop_lanes.add_reflected(hops, frames, phi, channel)

        def gradient(slope: Array) -> Array:
            by_phi = np.empty(angles.shape, complex)
            _hop_lanes.slopes_by_reflection(hops, frames, in_rows(slope), links.shape[-1], by_phi)
            return 2 * (by_phi * phi.conj()).imag

        return Trial(channel, gradient)

    return at_point
