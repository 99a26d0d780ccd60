"""A metric's sum as it stood after fewer frames, so that a curve can meet a shorter one on its own.

Every count of ``LADDER`` is kept, for the curves that a later command may add. So is each count at
which another curve has ended at the same point. The frames between two marks are independent of
the rest, and so serve as the groups of a paired interval.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from ..core.ports import Array

_ROUND = (10, 12, 14, 15, 16, 18, 20, 25, 30, 35, 40, 45, 50, 60, 70, 80, 90)
LADDER = sorted(
    {*range(1, 33), *(n * 10**k for n in _ROUND for k in range(12))}
    | {n * 2**k for n in (2, 3) for k in range(40)}
)
"""Every count up to 32, and from there the round ones, at most a quarter apart."""
RUNGS = frozenset(LADDER)


class Mark(NamedTuple):
    """The sum over the ``feasible`` ones of the first ``frames``, or one for each of its terms."""

    frames: int
    feasible: int
    total: Any


def rungs_between(start: int, end: int) -> list[int]:
    """Those above ``start``, up to ``end``."""
    return LADDER[bisect_right(LADDER, start) : bisect_left(LADDER, end + 1)]


def marks_at(counts: list[int], start: Mark, per_frame: Array, kept: Array | None) -> list[Mark]:
    """Those among the frames that follow ``start``. They are added one by one, as the sums are."""
    totals = np.add.accumulate(np.concatenate([[start.total], per_frame]))
    lost = np.zeros(len(totals), int) if kept is None else np.r_[0, np.cumsum(~kept)]
    places = [frames - start.frames for frames in counts]
    return [
        Mark(frames, start.feasible + place - int(lost[place]), totals[place].tolist())
        for frames, place in zip(counts, places, strict=True)
    ]


def worth_keeping(marks: list[Mark], ends: Collection[int], open_from: float) -> list[Mark]:
    """Without those at which no other curve has ended, nor still can."""
    return [m for m in marks if m.frames in RUNGS or m.frames in ends or m.frames >= open_from]
