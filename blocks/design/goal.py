"""What the ascents of all kinds of surface share: the objective that their parameters choose."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Literal

import numpy as np
from pydantic import NonNegativeFloat, PositiveInt

from risflow import Array, Block, Infeasible, InputError
from risflow.toolkit import unknown

from .._shared.short_forms import Several, Short
from .._shared.streams import Weights, require_own_receivers, require_separable, weights_for
from ..metrics.formula import Formula
from . import constraints, objectives
from .constraints import Constraint
from .objectives import Model, Objective
from .searches import Surface, climb, climb_with_powers

Behind = Literal[
    "mmse_receiver",
    "zf_receiver",
    "own_receivers",
    "mrt_precoder",
    "zf_precoder",
    "rzf_precoder",
    "wmmse_precoder",
    "water_filling",
]
_OBJECTIVES = ("capacity", "sum_rate", "min_rate", "mse")
_SHARPNESS = (4, 32, 256)
"""The least rate is not smooth, so the search follows ever closer approximations of it."""


@dataclass(frozen=True, kw_only=True)
class Ascent(Block):
    objective: Short[
        Literal["capacity", "sum_rate", "min_rate", "mse"] | Formula | Callable[[Array], Array]
    ] = "capacity"
    behind: Behind | None = None
    weights: Weights = None
    max_steps: PositiveInt = 200
    tolerance: NonNegativeFloat = 1e-6
    subject_to: Short[Formula | Several[Formula] | None] = field(default=None, repr=False)

    def check(self) -> None:
        if callable(self.objective) and self.behind:
            raise InputError('your own objective is behind nothing. Leave "behind" out.')
        if self.behind and (self.objective == "capacity") != (self.behind == "water_filling"):
            raise InputError(
                f"{self.objective} is not defined behind {self.behind}. Only capacity goes with "
                "water_filling, and sum_rate, min_rate and mse with the others."
            )
        if self.weights and self.objective != "sum_rate":
            raise InputError('"weights" count only for the objective sum_rate. Set them to null.')

    @cached_property
    def _constraints(self) -> dict[str, Constraint]:
        """By what a message calls each."""
        given = [self.subject_to] if isinstance(self.subject_to, Formula) else self.subject_to
        return {str(each.of): constraints.of_formula(each) for each in given or ()}

    @property
    def _constraint(self) -> Constraint | None:
        return (
            partial(constraints.together, [*self._constraints.values()])
            if self._constraints
            else None
        )

    def _give_up_unmet(self, channel: Array, infeasible: Infeasible | None) -> None:
        for name, constraint in self._constraints.items():
            constraints.give_up_unmet(name, constraint(channel), infeasible)

    @property
    def _own_objective(self) -> Callable[[Array], Array] | None:
        if isinstance(formula := self.objective, Formula):
            return lambda channel: formula.process(channel=channel)
        return formula if callable(formula) else None

    @property
    def _is_standard(self) -> bool:
        """Whether the strongest channel is the best, for a single stream."""
        return not (self._own_objective or self.subject_to)

    @property
    def _has_precoder(self) -> bool:
        return self.behind is not None and "receiver" not in self.behind

    def check_sizes(self, sizes: Mapping[str, int]) -> None:
        # Not before, since a graph first puts in the formulas that these name.
        if isinstance(self.objective, Formula):
            if str(self.objective.of).isidentifier() and self.objective.of != "channel":
                raise InputError(unknown("objective", self.objective.of, _OBJECTIVES))
            constraints.require_channel(self.objective)
        self._constraints  # noqa: B018
        weights_for(self.weights, sizes["rx" if self._has_precoder else "tx"])
        if self.behind == "own_receivers":
            require_own_receivers(sizes["tx"], sizes["rx"])
        if self.behind == "zf_receiver":
            require_separable(sizes["tx"], sizes["rx"])
        if self.behind == "zf_precoder":
            require_separable(sizes["rx"], sizes["tx"])

    def _model(self, weights: Array) -> Model:
        if self.behind == "zf_precoder":
            is_sum = self.objective == "sum_rate"
            rule: objectives.PowerRule = "water_filling" if is_sum else "equal_sinr"
            return partial(objectives.zf_precoder, rule=rule, weights=weights)
        if self.behind == "wmmse_precoder":  # In the dual uplink.
            return objectives.mmse_receiver
        if self._has_precoder:
            regularised = self.behind == "rzf_precoder"
            return partial(objectives.equal_power_precoder, regularised=regularised)
        return getattr(objectives, self.behind or "mmse_receiver")

    def _objectives(self, rx: int, tx: int) -> list[Objective]:
        """What to maximise, one after the other."""
        if own := self._own_objective:
            return [partial(objectives.by_differences, function=own)]
        if self.objective == "capacity":
            # A mode that gets no power has no gradient either, so all are first given power.
            stages = (False, True) if self._has_precoder else (False,)
            return [partial(objectives.capacity, water_filling=filling) for filling in stages]
        weights = weights_for(self.weights, rx if self._has_precoder else tx)
        combinations: dict[str, list[Callable[[Array], tuple[Array, Array]]]] = {
            "sum_rate": [partial(objectives.weighted_sum, weights=weights)],
            "min_rate": [partial(objectives.soft_least, power=power) for power in _SHARPNESS],
            "mse": [objectives.least_error],
        }
        of_rates = partial(objectives.of_rates, model=self._model(weights))
        return [partial(of_rates, combine=combine) for combine in combinations[str(self.objective)]]

    def _require_finite(self, start: Array) -> None:
        if own := self._own_objective:
            with np.errstate(all="ignore"):
                objectives.require_finite(objectives.by_differences(start, own).value)

    def _climb(self, surface: Surface, point: Array, amplitudes: Array) -> tuple[Array, Array]:
        """The best point near this one. The users' ``amplitudes`` move behind wmmse_precoder."""
        start = surface(np.arange(len(point)), point).channel
        self._require_finite(start)
        goals, limits = (
            self._objectives(*start.shape[-2:]),
            (self.max_steps, self.tolerance, self._constraint),
        )
        if self.behind == "wmmse_precoder":
            return climb_with_powers(goals, surface, point, amplitudes, *limits)
        for goal in goals:
            point = climb(goal, surface, point, *limits)
        return point, amplitudes
