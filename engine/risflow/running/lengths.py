"""How many frames a case runs, where that is not simply what its settings say."""

import math
from dataclasses import replace

from ..core.block import is_builtin
from ..planning.steps import Plan
from .settings import Settings


def fitted(
    settings: Settings, plan: Plan, insists: bool, variant: str | None = None
) -> tuple[Settings, list[str]]:
    """Settings that suit the plan's draws, and notices.

    ``insists``: the caller gave ``frames``. ``variant``: the plan's, if others run beside it.
    """
    frames, period = settings.frames, plan.period
    if not plan.random:
        doubtful = (insists and frames > 1) or not all(is_builtin(type(b)) for b in plan.blocks)
        whose = f" of {variant}" if variant else ""
        notice = f'No block{whose} asks for an "rng", so nothing is random and one frame is run.'
        return settings, [notice] * doubtful
    if not period:
        return settings, []
    whole = period if plan.repeats else period * math.ceil(frames / period)
    frames, notices = min(frames, whole) if insists else whole, []
    if frames != settings.frames:
        notices.append(
            f"A point takes up to {frames:,} frames, to use the {period:,} stored channels evenly."
        )
    if frames < period:
        notices.append(
            f"{frames:,} frames use only the first of the {period:,} stored channels. Ask for "
            f"{period:,} to cover them all."
        )
    elif frames > period:
        uneven = f" The first {frames % period:,} count once more than the rest."
        notices.append(
            f"Beyond {period:,} frames the stored channels repeat, and the intervals hold only for "
            f"those channels, not for others like them.{uneven * bool(frames % period)}"
        )
    return replace(settings, frames=frames), notices
