"""Find out whether a user's blocks draw at random without having asked for a generator."""

from contextlib import suppress

import numpy as np

from ..core.block import is_builtin
from ..errors import RisflowError
from ..planning.steps import Call, Plan, walk
from . import values
from .executor import Context, execute


def may_draw(plan: Plan) -> bool:
    """Whether all would be said after one frame or one pass, unless a block of the user's draws."""
    return (plan.repeats or not plan.random) and not all(is_builtin(type(b)) for b in plan.blocks)


def draws(plan: Plan) -> bool:
    """Run the first frame three times, in two batches. The plan is used up by that.

    A block has drawn if it has moved a generator or makes one, or if the results differ.
    """
    outcomes = []
    with suppress(RisflowError):  # The run will tell of it.
        for batch in (0, 1):
            results = execute(plan, Context(0, batch, np.zeros(batch + 1, int)), {}, frozenset())
            outcomes.append(list(values.arrays(tuple(results.values()))))
    watches = [step.watch for step in walk(plan.steps) if isinstance(step, Call) and step.watch]
    if any(watch.used or watch.seeds_itself for watch in watches):
        return True
    if len(outcomes) < 2:
        return False
    pairs = zip(*outcomes, strict=False)
    return not all(np.allclose(one, two, rtol=1e-4, atol=0, equal_nan=True) for one, two in pairs)
