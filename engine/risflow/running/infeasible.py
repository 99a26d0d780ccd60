"""Frames that a block gives up, such as channels on which no design meets its targets.

Such a frame keeps its place in the batch, so that the others keep their random draws. From then on
it is a copy of one of those, which no later block can trip over, and no metric counts it.
"""

from typing import TypeAlias

import numpy as np

from ..core.ports import Array
from ..errors import SimulationError
from ..planning.steps import Call

Reasons: TypeAlias = dict[int, str]
"""By the number of a frame: which block gave it up, and why."""


class NoFrameLeft(BaseException):
    """Ends a step at once. A block's own ``except Exception`` must not catch it."""


def give_up(
    step: Call, numbers: Array, batch: Array, lost: Reasons, frames: Array | bool, reason: str
) -> None:
    """The service ``Infeasible``, for a call on the frames ``numbers`` of ``batch``."""
    flags = np.asarray(frames)
    if flags.dtype != bool or flags.shape[:1] not in ((), numbers.shape):
        raise SimulationError(
            f"Infeasible takes true or false for each of the {len(numbers)} frames, not "
            f"{flags.dtype} of shape {flags.shape}."
        )
    if flags.any():
        for number in numbers[flags.any(axis=tuple(range(1, flags.ndim)))].ravel().tolist():
            lost.setdefault(number, f"{step.name} ({type(step.block).__name__}): {reason}")
        if lost.keys() >= set(batch.tolist()):
            raise NoFrameLeft


def stand_ins(numbers: Array, lost: Reasons) -> Array:
    """For each frame its own place, or if it is lost that of the first which is not."""
    is_lost = np.isin(numbers, list(lost))
    if is_lost.all():
        raise NoFrameLeft
    return np.where(is_lost, is_lost.argmin(), np.arange(len(numbers)))


def reason_per_frame(numbers: Array, lost: Reasons) -> Array:
    """Empty for the feasible ones."""
    return np.array([lost.get(number, "") for number in numbers.tolist()], object)
