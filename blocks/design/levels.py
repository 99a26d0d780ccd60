"""Search among the few phases that a surface of few bits has."""

from collections.abc import Callable

import numpy as np

from risflow import Array
from risflow.toolkit import count_steps, doubt

from ..channels.links import CascadedLinks, KnownLinks, effective_channel

_OFFSETS = 8
_MOST_SWEEPS = 20


def _path(links: KnownLinks, frames: Array, element: int) -> Array:
    """What one element adds to the channel when its coefficient is 1."""
    if isinstance(links, CascadedLinks):
        return links.cascade[..., element][frames]
    arriving = links.to_surface[..., element, None, :][frames]
    return links.from_surface[..., element, None][frames] * arriving


def best_levels(
    value_of: Callable[[Array, Array], Array], links: KnownLinks, free: Array, bits: int
) -> Array:
    """Round ``free`` phases at the best of a few common offsets, then move single elements.

    Each in turn goes one level up or down if that gains, until none does. ``value_of`` takes some
    frames' numbers and their channels.
    """
    step, (count, elements) = 2 * np.pi / 2**bits, free.shape
    offsets = np.arange(_OFFSETS) / _OFFSETS
    offsets[offsets > 0.5] -= 1
    roundings = np.array([np.exp(1j * step * np.round(np.angle(free) / step + o)) for o in offsets])
    frames = np.arange(count)
    values = np.array([value_of(frames, effective_channel(links, phi)) for phi in roundings])
    phi, value = roundings[values.argmax(axis=0), frames], values.max(axis=0)
    channel = effective_channel(links, phi)
    for _ in range(_MOST_SWEEPS):
        before = value[frames]
        count_steps(len(frames))
        for element in range(elements):
            path = _path(links, frames, element)
            for turn in np.exp([1j * step, -1j * step][:bits]):
                change = phi[frames, element] * (turn - 1)
                trial = channel[frames] + change.reshape(-1, *[1] * (path.ndim - 1)) * path
                tried = value_of(frames, trial)
                gains = tried > value[frames] + 1e-12 * np.abs(tried)
                phi[frames[gains], element] *= turn
                channel[frames[gains]], value[frames[gains]] = trial[gains], tried[gains]
        frames = frames[value[frames] > before]
        if not len(frames):
            break
    doubt(np.isin(np.arange(count), frames), "was still gaining by moving single elements.")
    return phi
