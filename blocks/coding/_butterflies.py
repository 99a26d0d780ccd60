"""A shift register's trellis, laid out with one state per vector lane.

States 2i and 2i + 1 lead to i and i + S/2. A vector holds 16 values of i, and its four kinds of
branch are numbered 4 group + 2 (upper half) + (odd state).
"""

from typing import NamedTuple

import numpy as np

from risflow import Array

from .._kernels import LANES
from ._trellis import Trellis

FLOOR = 1e-100
"""No state is less likely than this, so a product of two never underflows."""


class Butterflies(NamedTuple):
    """``flags[j, b]`` marks the lanes of branch b in which bit j is one; bit 0 is the input.

    Branches with the same outputs share their weights: ``pattern`` says which of ``patterns``.
    In a linear code, the branches in each half of ``order[j]`` mark the same lanes for bit j:
    ``marks[j]``. ``ends`` is the weight of each state at the end of a word. ``outputs`` and
    ``groups`` count by their lengths, which are constants to the compiler.
    """

    flags: Array
    pattern: Array
    patterns: Array
    order: Array
    marks: Array
    ends: Array
    outputs: tuple[int, ...]
    groups: tuple[int, ...]


def butterflies(trellis: Trellis) -> Butterflies | None:
    """The trellis in this layout, if a linear shift register. A short one gets idle stages."""
    own = len(trellis.next_state)
    order = trellis.next_state.argsort(axis=1)
    shifted = np.arange(own)[:, None] // 2 + [0, own // 2]
    if not np.array_equal(np.sort(trellis.next_state, axis=1), shifted):
        return None
    states = max(own, 2 * LANES)
    labels = np.take_along_axis(trellis.labels, order[..., None], 1).repeat(states // own, 0)
    by_lane = labels.reshape(-1, LANES, 2, 2, labels.shape[2]).transpose(4, 0, 3, 2, 1)
    flags = by_lane.reshape(labels.shape[2], -1, LANES) @ (1 << np.arange(LANES))
    halves = np.sort(flags).reshape(len(flags), 2, -1)
    if np.ptp(halves, axis=2).any():
        return None
    patterns, pattern = np.unique(flags[1:].T, axis=0, return_inverse=True)
    ends = np.where(np.arange(states) < states // own, 1, FLOOR)
    tables = flags, pattern.ravel() * LANES, patterns, flags.argsort() * LANES, halves[..., 0], ends
    outputs, groups = tuple(range(patterns.shape[1])), tuple(range(states // (2 * LANES)))
    return Butterflies._make([*map(np.ascontiguousarray, tables), outputs, groups])
