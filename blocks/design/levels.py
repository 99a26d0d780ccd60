"""Search among the few phases that a surface of few bits or states has."""

from collections.abc import Callable, Sequence

import numpy as np

from risflow import Array
from risflow.toolkit import count_steps, doubt

from ..channels.links import CascadedLinks, LinearLinks
from ..surfaces.levels import EvenLevels, States

_OFFSETS = 8
_MOST_SWEEPS = 20
ByFrames = Callable[[Array, Array], Array]
"""A function of some frames' numbers, and of a value for each."""


def _path(links: LinearLinks, frames: Array, element: int) -> Array:
    """What one element adds to the channel when its coefficient is 1."""
    if isinstance(links, CascadedLinks):
        return links.cascade[..., element][frames]
    arriving = links.to_surface[..., element, None, :][frames]
    return links.from_surface[..., element, None][frames] * arriving


def best_levels(
    value_of: ByFrames,
    channel_of: ByFrames,
    starts: Sequence[Array],
    levels: EvenLevels | States,
    realised: Callable[[Array], Array],
    linear: LinearLinks | None,
) -> Array:
    """Round free phases at the best of a few common offsets, then move single elements.

    Each in turn goes to another level if that gains, until none does. The moduli stay. The
    hardware turns a coefficient into the one that is ``realised``, and ``channel_of`` takes those.
    Where the channel is ``linear`` in them, a move costs only its own path.
    """
    count, elements = starts[0].shape
    offsets = np.arange(_OFFSETS) / _OFFSETS
    offsets[offsets > 0.5] -= 1
    turns, frames = offsets * 2 * np.pi / levels.count, np.arange(count)
    roundings = np.array(
        [
            abs(free) * np.exp(1j * levels.nearest(np.angle(free) + turn))
            for free in starts
            for turn in turns
        ]
    )
    values = np.array([value_of(frames, channel_of(frames, realised(phi))) for phi in roundings])
    phi, value = roundings[values.argmax(axis=0), frames], values.max(axis=0)
    actual = realised(phi).copy()
    channel = channel_of(frames, actual)
    for _ in range(_MOST_SWEEPS):
        before = value[frames]
        count_steps(len(frames))
        for element in range(elements):
            path = _path(linear, frames, element) if linear else None
            for shift in levels.shifts:
                own = phi[frames, element]
                asked = abs(own) * np.exp(1j * levels.shifted(np.angle(own), shift))
                moved = realised(asked)
                if path is None:
                    whole = actual[frames]
                    whole[:, element] = moved
                    trial = channel_of(frames, whole)
                else:
                    trial = channel[frames] + (path.T * (moved - actual[frames, element])).T
                tried = value_of(frames, trial)
                gains = tried > value[frames] + 1e-12 * np.abs(tried)
                some = frames[gains]
                phi[some, element], actual[some, element] = asked[gains], moved[gains]
                channel[some], value[some] = trial[gains], tried[gains]
        frames = frames[value[frames] > before]
        if not len(frames):
            break
    doubt(np.isin(np.arange(count), frames), "was still gaining by moving single elements.")
    return phi
