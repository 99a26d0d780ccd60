"""What the searches for all kinds of surface share: the goal that their parameters choose."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Literal, TypeAlias, get_args

import numpy as np
from pydantic import PositiveInt

from risflow import Array, Block, Infeasible, InputError, Site
from risflow.toolkit import unknown

from .._shared.notices import log
from .._shared.numerics import hermitian
from .._shared.short_forms import Several, Short
from .._shared.sites import downstream
from .._shared.streams import (
    LeastRate,
    Targets,
    Weights,
    require_own_receivers,
    require_separable,
    targets_for,
    weights_for,
)
from ..metrics.formula import Formula
from ..precoders.duality import least_power_precoder
from ..precoders.wmmse import WmmsePrecoder
from . import constraints, objectives
from .constraints import Constraint
from .objectives import Model, Objective
from .searches import Limits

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
_Named = Literal["capacity", "sum_rate", "min_rate", "mse", "gain", "least_power"]
_Function = Callable[[Array], Array]
OwnObjective: TypeAlias = Short[_Named | Formula | _Function]
_INFEASIBLE = -1e200
"""Below the value of any objective."""
_SHARPNESS = (4, 32, 256)
"""The least rate is not smooth, so the search follows ever closer approximations of it."""


@dataclass(frozen=True, kw_only=True)
class Goal(Block):
    """What a design is to maximise, and under which constraints."""

    objective: OwnObjective = "capacity"
    behind: Behind | None = None
    weights: Weights = None
    target_db: Targets | None = field(default=None, repr=False)
    served: PositiveInt | None = field(default=None, repr=False)
    least_rate: LeastRate = field(default=0.0, repr=False)
    subject_to: Short[Formula | _Function | Several[Formula | _Function] | None] = field(
        default=None, repr=False
    )

    def check(self) -> None:
        if callable(self.objective) and self.behind:
            raise InputError('your own objective is behind nothing. Leave "behind" out.')
        if self.behind and self.objective in ("gain", "least_power"):
            raise InputError(f'{self.objective} is behind nothing. Set "behind" to null.')
        if self.behind and (self.objective == "capacity") != (self.behind == "water_filling"):
            raise InputError(
                f"{self.objective} is not defined behind {self.behind}. Only capacity goes with "
                "water_filling, and sum_rate, min_rate and mse with the others."
            )
        if self.weights and self.objective != "sum_rate":
            raise InputError('"weights" count only for the objective sum_rate. Set them to null.')
        if (self.target_db is None) == (self.objective == "least_power"):
            raise InputError('the objective least_power and "target_db" go together.')
        if self.least_rate and self.objective not in ("sum_rate", "mse"):
            raise InputError('"least_rate" goes with the objectives sum_rate and mse.')
        if self.least_rate and (self.objective, self.behind) == ("sum_rate", "zf_precoder"):
            raise InputError(
                "zero forcing water-fills, and so may starve a user whatever the surface does. "
                'For a "least_rate", take "behind: wmmse_precoder".'
            )
        if self.served and self._own_objective:
            raise InputError('your own objective chooses its rows itself. Leave "served" out.')

    def fit_to_graph(self, site: Site, graph: Collection[Site]) -> Mapping[str, object]:
        if not (self.least_rate and self.behind == "wmmse_precoder"):
            return {}
        for other in downstream(site, graph):
            if isinstance(other.block, WmmsePrecoder) and other.block.least_rate < self.least_rate:
                log.warning(
                    '%s is set for a "least_rate" of %g, which %s will not keep. Give it the same.',
                    *(site.name, self.least_rate, other.name),
                )
        return {}

    @cached_property
    def _constraints(self) -> dict[str, Constraint]:
        """Those of ``subject_to``, by what a message calls each."""
        given = [self.subject_to] if callable(self.subject_to) else self.subject_to
        found = {}
        for number, each in enumerate(given or (), 1):
            if isinstance(each, Formula):
                found[str(each.of)] = constraints.of_formula(each)
            else:
                name = (
                    f"constraint {number} ({getattr(each, '__name__', 'a function')}) at 0 or more"
                )
                found[name] = constraints.of_users_function(each)
        return found

    @property
    def _may_give_up(self) -> bool:
        """Whether it has constraints."""
        return bool(self.subject_to or self.least_rate)

    def _limits(self, rx: int, tx: int) -> Limits:
        each, own = [*self._constraints.values()], None
        if self.least_rate:
            model, least = self._model(self._weights(rx, tx)), self.least_rate * np.log(2)
            own = constraints.of_rates(model, least)
        return Limits(own, partial(constraints.together, each) if each else None)

    def _give_up_unmet(self, reached: Callable[[], Array], infeasible: Infeasible | None) -> None:
        if not self._may_give_up:
            return
        channel = reached()
        for name, constraint in self._constraints.items():
            constraints.give_up_unmet(name, constraint(channel).values, infeasible)
        if least := self._limits(*channel.shape[-2:]).own:
            own = channel[..., : self.served, :]
            if self.behind == "wmmse_precoder":
                targets = np.full(own.shape[-2], 2**self.least_rate - 1)
                power = least_power_precoder(own, targets)[1].sum(axis=-1)
                slacks = np.where(power > 0, 1 - power, -1)
            else:
                slacks = least(own).values
            constraints.give_up_unmet(f"{self.least_rate:g} bit for each user", slacks, infeasible)

    def _ranking(self, rx: int, tx: int) -> Callable[..., Array]:
        """From channels, and amplitudes in the dual uplink if any, to numbers that rank them.

        A channel that keeps the constraints beats all that do not.
        """
        objective, limits = self._objectives(rx, tx)[-1], self._limits(rx, tx)

        def rank(channel: Array, amplitudes: Array | None = None) -> Array:
            own = channel[..., : self.served, :]
            own = own if amplitudes is None else hermitian(amplitudes[..., None] * own)
            value = objective(own).value
            slacks = [
                limit(on).values for limit, on in zip(limits, (own, channel), strict=True) if limit
            ]
            if not slacks:
                return value
            missing = np.maximum(-np.hstack(slacks), 0).sum(axis=1)
            return np.where(missing > 0, _INFEASIBLE * (1 + missing), value)

        return rank

    @property
    def _own_objective(self) -> Callable[[Array], Array] | None:
        if isinstance(formula := self.objective, Formula):
            return lambda channel: formula.process(channel=channel)
        return formula if callable(formula) else None

    @property
    def _is_standard(self) -> bool:
        """Whether the strongest channel is the best, for a single stream."""
        return not (self._own_objective or self._may_give_up or self.served)

    @property
    def _has_precoder(self) -> bool:
        return self.objective == "least_power" or (
            self.behind is not None and "receiver" not in self.behind
        )

    def check_sizes(self, sizes: Mapping[str, int]) -> None:
        # Not before, since a graph first puts in the formulas that these name.
        if isinstance(self.objective, Formula):
            if str(self.objective.of).isidentifier() and self.objective.of != "channel":
                raise InputError(unknown("objective", self.objective.of, get_args(_Named)))
            constraints.require_channel(self.objective)
        self._constraints  # noqa: B018
        if (rx := self.served or sizes["rx"]) > sizes["rx"]:
            raise InputError(f'"served" is {rx}, but the channel has only {sizes["rx"]} rows.')
        self._objectives(rx, tx := sizes["tx"])
        if self.behind == "own_receivers":
            require_own_receivers(tx, rx)
        if self.behind == "zf_receiver":
            require_separable(tx, rx)
        if self.behind == "zf_precoder":
            require_separable(rx, tx)

    def _weights(self, rx: int, tx: int) -> Array:
        return weights_for(self.weights, self.served or rx if self._has_precoder else tx)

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
            return [objectives.UsersObjective(own)]
        if self.objective == "gain":
            return [objectives.gain]
        if self.target_db is not None:
            targets = targets_for(self.target_db, self.served or rx)
            return [partial(objectives.saved_power, targets=targets)]
        if self.objective == "capacity":
            # A mode that gets no power has no gradient either, so all are first given power.
            stages = (False, True) if self._has_precoder else (False,)
            return [partial(objectives.capacity, water_filling=filling) for filling in stages]
        weights = self._weights(rx, tx)
        combinations: dict[str, list[Callable[[Array], tuple[Array, Array]]]] = {
            "sum_rate": [partial(objectives.weighted_sum, weights=weights)],
            "min_rate": [partial(objectives.soft_least, power=power) for power in _SHARPNESS],
            "mse": [objectives.least_error],
        }
        of_rates = partial(objectives.of_rates, model=self._model(weights))
        return [partial(of_rates, combine=combine) for combine in combinations[str(self.objective)]]
