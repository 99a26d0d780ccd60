"""Inequalities that an ascent keeps, by a penalty that rises from stage to stage."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from risflow import Array, Infeasible, InputError

from ..metrics.formula import Formula
from .objectives import Objective, Score, by_differences

_WEIGHTS = 10.0 ** np.arange(-3, 7, 1.5)
_MARGIN = 1e-3
"""A penalty leaves a point slightly outside, so the search aims at this share inside the limit."""


def require_channel(formula: Formula) -> None:
    if formula.inputs != ["channel"] or "E(" in str(formula.of):
        others = ", ".join(name for name in formula.inputs if name != "channel")
        raise InputError(
            f'a design can only know the effective "channel" of its frame, so "{formula.of}" must '
            f"be a formula of that{f', and not of {others}' * bool(others)}."
        )


def _excess(constraint: Formula) -> Formula:
    """By how much it is broken, as a share of its limit. It is negative where it holds."""
    require_channel(constraint)
    if constraint.sides is None:
        raise InputError(f'"subject_to" takes an inequality, with <= or >=, not "{constraint.of}".')
    low, high = constraint.sides
    fixed = [side for side in (low, high) if not Formula(of=side).inputs]
    scale = f"abs({fixed[0]})" if fixed else f"(abs({low}) + abs({high})) / 2"
    return Formula(of=f"(({low}) - ({high})) / where({scale} > 0, {scale}, 1)", gives="Real")


class Constraints:
    def __init__(self, constraints: Sequence[Formula]) -> None:
        self.excesses = {str(constraint.of): _excess(constraint) for constraint in constraints}

    def _penalty(self, channel: Array) -> Array:
        each = (excess.process(channel=channel) for excess in self.excesses.values())
        excess = np.hstack([one.reshape(len(channel), -1) for one in each])
        return np.square(np.maximum(np.arcsinh(excess) + _MARGIN, 0)).sum(axis=1)

    def _penalised(self, channel: Array, goal: Objective, weight: float) -> Score:
        """The arcsinh keeps the optimum, and lets one series of weights serve in any unit."""
        gain, loss = goal(channel), by_differences(channel, self._penalty)
        scale = 1 / np.hypot(1, gain.value).reshape(-1, *[1] * (channel.ndim - 1))
        value = np.arcsinh(gain.value) - weight * loss.value
        return Score(value, lambda: scale * gain.slope() - weight * loss.slope())

    def imposed_on(self, goals: list[Objective]) -> list[Objective]:
        stages = [(goal, _WEIGHTS[0]) for goal in goals[:-1]] + [(goals[-1], w) for w in _WEIGHTS]
        return [partial(self._penalised, goal=goal, weight=weight) for goal, weight in stages]

    def give_up_unmet(self, channel: Array, infeasible: Infeasible | None) -> None:
        for text, excess in self.excesses.items():
            unmet = ~(excess.process(channel=channel).reshape(len(channel), -1).max(axis=1) <= 0)
            reason = f"the search found no setting with {text}."
            if infeasible:
                infeasible(unmet, reason)
            elif unmet.any():
                raise InputError(reason)
