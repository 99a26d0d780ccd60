"""What a block can tell of a call beside its result, from any function that it uses."""

from contextvars import ContextVar
from typing import Self

import numpy as np

from .ports import Array

_listener: "ContextVar[Remarks | None]" = ContextVar("remarks", default=None)


class Remarks:
    """Collects what blocks tell inside a ``with``."""

    def __init__(self) -> None:
        self.doubts: dict[str, Array] = {}
        self.steps = 0

    def __enter__(self) -> Self:
        self._token = _listener.set(self)
        return self

    def __exit__(self, *_: object) -> None:
        _listener.reset(self._token)

    def taken(self, frames: int) -> tuple[dict[str, Array], int]:
        """For each doubt a flag per frame, and the steps. Both then start anew."""
        told, steps, self.doubts, self.steps = self.doubts, self.steps, {}, 0
        return {reason: _per_frame(flags, frames) for reason, flags in told.items()}, steps

    def pass_on(self) -> bool:
        """Hand everything to whoever listens around this one, if anyone does."""
        if outer := _listener.get():
            outer.doubts |= self.doubts
            outer.steps += self.steps
        return outer is not None


def _per_frame(flags: Array, frames: int) -> Array:
    if not flags.size or flags.size % frames:  # The block has searched on frames of its own.
        return np.resize(flags, frames)
    return np.asarray(flags.reshape(frames, -1).any(axis=1))


def doubt(frames: Array | bool, reason: str) -> None:
    """Flag the frames whose result is not to be trusted. They count, and a run gives their share.

    The ``reason`` follows the block's name, as in "has not converged.", and holds no numbers that
    vary. A later call with the same reason replaces the flags, also in a loop's next iteration.
    """
    if remarks := _listener.get():
        remarks.doubts[reason] = np.asarray(frames, bool)


def count_steps(steps: int) -> None:
    """Add to the steps of a search, summed over the frames, which ``Effort`` reports."""
    if remarks := _listener.get():
        remarks.steps += steps
