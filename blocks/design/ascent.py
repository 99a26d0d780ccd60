"""One design for any objective of the effective channel."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Literal

from pydantic import NonNegativeFloat, PositiveInt

from risflow import Array, Block, InputError
from risflow.core.block import Site

from .._shared.streams import Weights, require_own_receivers, require_separable, weights_for
from ..channels.links import effective_channel, in_double_precision
from ..surfaces.budget import (
    NoisePower,
    Power,
    budget_weights,
    fill_budget,
    warn_if_noise_is_left_out,
)
from . import objectives
from ._searches import best_gains, best_levels, best_phases, best_phases_and_powers, dual_uplink
from .co_phase import AnyLinks, PhaseBits, spread, strongest_mode
from .objectives import Model, Objective
from .unit_modulus import Coefficients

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
_START_STEPS = 4
_SHARPNESS = (4, 32, 256)
"""The least rate is not smooth, so the search follows ever closer approximations of it."""


@dataclass(frozen=True, kw_only=True)
class PhaseAscent(Block):
    """Maximise any objective of the effective channel H + G diag(phi) F, by L-BFGS.

        capacity    log det(I + H^H H)
        sum_rate    the sum of the users' rates, times their weights
        min_rate    the weakest user's rate
        mse         minus the sum of the users' squared errors, 1 / (1 + SINR)

    The last three are ``behind`` a receiver of ``StreamSinr``, with each column of H at power 1:
    mmse_receiver (the default), zf_receiver or own_receivers. In a downlink they are behind
    mrt_precoder, zf_precoder, rzf_precoder or wmmse_precoder, with a total power of 1. The last is
    the best linear precoder for the objective, which ``WmmsePrecoder`` gives only for sum_rate.
    Zero forcing water-fills for sum_rate, and else gives equal SINRs.
    Capacity may be behind water_filling. Rates are means over the subcarriers.

    In Python, ``objective`` may be your own function, from channels (frames, [subcarrier,] rx, tx)
    to one number per frame. It needs no gradient: differences cost four calls for each entry of H.

    The search leads to a local optimum. It starts from ``reflection``, or else from a fixed spread
    of phases, or for a single stream from ``CoPhase``. It ends after ``max_steps``, or once steps
    gain less than the share ``tolerance``. With ``phase_bits`` it goes on among the multiples of
    2 pi / 2^bits, element by element.

    With ``power`` the surface is active, with the limit and ``noise_power`` of ``PowerBudget``.
    Your own function then gets each receiver's row over the root of that receiver's noise.

    >>> from risflow.blocks import EffectiveChannel, JoinLinks
    >>> links = JoinLinks()(to_surface=[[[1j], [-1]]], from_surface=[[[2, 3]]])
    >>> design = PhaseAscent(objective=lambda channel: channel[:, 0, 0].imag)
    >>> EffectiveChannel()(links, design(links)).imag.round(3)
    array([[[5.]]])
    """

    objective: Literal["capacity", "sum_rate", "min_rate", "mse"] | Callable[[Array], Array] = (
        "capacity"
    )
    behind: Behind | None = None
    weights: Weights = None
    phase_bits: PhaseBits = 0
    power: Power | None = None
    noise_power: NoisePower = 1.0
    max_steps: PositiveInt = 200
    tolerance: NonNegativeFloat = 1e-6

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
        if self.power and self.phase_bits:
            raise InputError('"phase_bits" is for a passive surface, but "power" makes it active.')
        if self.power and self._has_precoder:
            raise InputError(
                "an active surface's budget depends on the precoder, so the two take turns. "
                "Use active_joint_design, or PrecodedChannel in front of this block."
            )

    @property
    def _has_precoder(self) -> bool:
        return self.behind is not None and "receiver" not in self.behind

    def check_sizes(self, sizes: Mapping[str, int]) -> None:
        weights_for(self.weights, sizes["rx" if self._has_precoder else "tx"])
        if self.behind == "own_receivers":
            require_own_receivers(sizes["tx"], sizes["rx"])
        if self.behind == "zf_receiver":
            require_separable(sizes["tx"], sizes["rx"])
        if self.behind == "zf_precoder":
            require_separable(sizes["rx"], sizes["tx"])

    def _settle(self, site: Site, graph: Collection[Site]) -> Mapping[str, object]:
        if self.power and self.noise_power:
            warn_if_noise_is_left_out(site, graph)
        return {}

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
        if callable(self.objective):
            return [partial(objectives.by_differences, function=self.objective)]
        if self.objective == "capacity":
            return [partial(objectives.capacity, water_filling=self._has_precoder)]
        weights = weights_for(self.weights, rx if self._has_precoder else tx)
        combinations: dict[str, list[Callable[[Array], tuple[Array, Array]]]] = {
            "sum_rate": [partial(objectives.weighted_sum, weights=weights)],
            "min_rate": [partial(objectives.soft_least, power=power) for power in _SHARPNESS],
            "mse": [objectives.least_error],
        }
        of_rates = partial(objectives.of_rates, model=self._model(weights))
        return [partial(of_rates, combine=combine) for combine in combinations[self.objective]]

    def process(self, links: AnyLinks, reflection: Coefficients | None = None) -> Coefficients:
        frames, *_, rx, elements, tx = links.shape
        links = in_double_precision(links)
        if reflection is not None:
            phi = reflection
        elif min(rx, tx) == 1 and not callable(self.objective):
            phi = strongest_mode(links, _START_STEPS)
        else:
            phi = spread(frames, elements)
        goals, limits = self._objectives(rx, tx), (self.max_steps, self.tolerance)
        if callable(self.objective):
            objectives.require_finite(goals[0](effective_channel(links, phi)).value)
        if self.power:
            budget = budget_weights(links, self.power, self.noise_power)
            joint = not callable(self.objective) and self.behind != "own_receivers"
            for goal in goals:
                start = fill_budget(phi, budget)
                phi = best_gains(goal, links, start, budget, self.noise_power, joint, *limits)
        elif self.behind == "wmmse_precoder":
            phi, amplitudes = best_phases_and_powers(goals, links, phi, *limits)
            links = dual_uplink(links, amplitudes)
        else:
            for goal in goals:
                phi = best_phases(goal, links, phi, *limits)
        return best_levels(goals[-1], links, phi, self.phase_bits) if self.phase_bits else phi
