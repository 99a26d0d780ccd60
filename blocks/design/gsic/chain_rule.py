"""The chain rule from the power that a channel needs to the phases of the surface."""

from collections.abc import Callable
from typing import Annotated, TypeAlias

import numpy as np

from risflow import Array

from ...channels.links import Links, at_full_size
from .._hop_lanes import add_reflected, hops_in_lanes, in_lanes, slopes_by_reflection
from ..lbfgs import maximise
from ..searches import turned

GridLinks: TypeAlias = Annotated[Links, "subcarrier antenna element user"]
LogPower: TypeAlias = Callable[[Array, Array], tuple[Array, Array]]
"""From some frames' numbers and channels, to the log of each one's least total power and its
derivative by the conjugate channel. The power is infinite where none will do."""


def _channel(direct: Array, hops: Array, frames: Array, phi: Array) -> Array:
    """H + G diag(phi) F for these frames."""
    channel = np.ascontiguousarray(direct[frames], complex)
    add_reflected(hops, frames, phi, channel)
    return channel


def minimise_over_surface(
    log_power: LogPower, links: Links, start: Array, steps: int, tolerance: float
) -> Array:
    """The phases that need the least power, by L-BFGS. A frame with an infeasible start stays."""
    links = at_full_size(links)
    hops = hops_in_lanes(links.to_surface, links.from_surface)
    angles = np.angle(start).astype(float)
    everyone, users = np.arange(len(start)), links.shape[-1]
    at_start = log_power(everyone, _channel(links.direct, hops, everyone, turned(angles)))[0]
    feasible = everyone[np.isfinite(at_start)]

    def saving(searching: Array, point: Array) -> tuple[Array, Array]:
        """It starts at 1, so that the tolerance is about a share of the power."""
        frames, phi, by_phi = feasible[searching], turned(point), np.empty(point.shape, complex)
        value, slope = log_power(frames, _channel(links.direct, hops, frames, phi))
        slopes_by_reflection(hops, frames, in_lanes(slope), users, by_phi)
        return 1 + at_start[frames] - value, -2 * (by_phi * phi.conj()).imag

    if len(feasible):
        angles[feasible] = maximise(saving, angles[feasible], steps, tolerance)
    return np.exp(1j * angles)
