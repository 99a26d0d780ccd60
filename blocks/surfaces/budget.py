"""The power that an active surface may radiate."""

from dataclasses import dataclass
from typing import Annotated, TypeAlias

import numpy as np
from pydantic import Field, FiniteFloat

from risflow import Array, Block, Kind

from .._shared.numerics import abs2
from ..channels.links import KnownLinks, incident_power

Budget: TypeAlias = Annotated[
    Array,
    Kind("Budget", "Weights c of an active surface's limit, sum of c |phi|^2 <= 1.", "element"),
]
NoisePower: TypeAlias = Annotated[FiniteFloat, Field(ge=0)]
Power: TypeAlias = Annotated[FiniteFloat, Field(gt=0)]


def budget_weights(links: KnownLinks, power: float, noise_power: float) -> Array:
    return (incident_power(links) + noise_power) / power


def share_spent(reflection: Array, budget: Array) -> Array:
    """The share of the budget that each frame's reflection uses."""
    return (budget * abs2(reflection)).sum(axis=-1)


def fill_budget(reflection: Array, budget: Array) -> Array:
    """The reflection, scaled by one factor so that it uses the whole budget."""
    spent = share_spent(reflection, budget)[:, None]
    return reflection / np.sqrt(np.where(spent > 0, spent, 1))


@dataclass(frozen=True, kw_only=True)
class PowerBudget(Block):
    """Limit what an active surface radiates: sum over n of (s_n + noise_power) |phi_n|^2 <= power.

    s_n is the signal power that reaches element n, and ``noise_power`` the noise that the element
    adds before it amplifies. Both parameters are in units of the receiver's noise power (see
    ``LinkBudget``). The gain of a single element has no limit.
    """

    power: Power
    noise_power: NoisePower = 1.0

    def process(
        self, links: Annotated[KnownLinks, "* rx element tx"]
    ) -> Annotated[Budget, "element"]:
        return budget_weights(links, self.power, self.noise_power)
