"""Search among the few phases that a surface of few bits or states has."""

from collections.abc import Callable, Sequence

import numpy as np

from risflow import Array
from risflow.toolkit import count_steps, doubt

from ..surfaces.levels import EvenLevels, States
from .moves import ByFrames, Moves

_OFFSETS = 8
_MOST_SWEEPS = 20


def best_levels(
    value_of: ByFrames,
    moves: Moves,
    starts: Sequence[Array],
    levels: EvenLevels | States,
    realised: Callable[[Array], Array],
) -> Array:
    """Round free phases at the best of a few common offsets, then move single elements.

    Each in turn goes to another level if that gains, until none does. The moduli stay. The
    hardware turns a coefficient into the one that is ``realised``, and ``moves`` takes those.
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
    values = np.array(
        [value_of(frames, moves.channel_of(frames, realised(phi))) for phi in roundings]
    )
    phi, value = roundings[values.argmax(axis=0), frames], values.max(axis=0)
    moves.begin(realised(phi))
    for _ in range(_MOST_SWEEPS):
        before = value[frames]
        count_steps(len(frames))
        for element in range(elements):
            for shift in levels.shifts:
                own = phi[frames, element]
                asked = abs(own) * np.exp(1j * levels.shifted(np.angle(own), shift))
                moved = realised(asked)
                trial = moves.trial(frames, element, moved)
                tried = value_of(frames, trial)
                gains = tried > value[frames] + 1e-12 * np.abs(tried)
                some = frames[gains]
                phi[some, element], value[some] = asked[gains], tried[gains]
                moves.accept(some, element, moved[gains], trial[gains])
        frames = frames[value[frames] > before]
        if not len(frames):
            break
    doubt(np.isin(np.arange(count), frames), "was still gaining by moving single elements.")
    return phi
