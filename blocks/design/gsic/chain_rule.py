"""The chain rule from the power that a channel needs to the phases of the surface."""

from collections.abc import Callable
from typing import Annotated, TypeAlias

import numpy as np

from risflow import Array

from ..._shared.lbfgs import maximise
from ...channels.links import LinearLinks, Links, at_full_size
from ..searches import at_angles

GridLinks: TypeAlias = Annotated[LinearLinks, "subcarrier antenna element user"]
LogPower: TypeAlias = Callable[[Array, Array], tuple[Array, Array]]
"""From some frames' numbers and channels, to the log of each one's least total power and its
derivative by the conjugate channel. The power is infinite where none will do."""


def minimise_over_surface(
    log_power: LogPower, links: Links, start: Array, steps: int, tolerance: float
) -> Array:
    """The phases that need the least power, by L-BFGS. A frame with an infeasible start stays."""
    surface, angles = at_angles(at_full_size(links)), np.angle(start).astype(float)
    everyone = np.arange(len(start))
    at_start = log_power(everyone, surface(everyone, angles).channel)[0]
    feasible = everyone[np.isfinite(at_start)]

    def saving(searching: Array, point: Array) -> tuple[Array, Array]:
        """It starts at 1, so that the tolerance is about a share of the power."""
        frames = feasible[searching]
        channel, gradient = surface(frames, point)
        value, slope = log_power(frames, channel)
        return 1 + at_start[frames] - value, -gradient(slope)

    if len(feasible):
        angles[feasible] = maximise(saving, angles[feasible], steps, tolerance)
    return np.exp(1j * angles)
