"""The power that an active surface may radiate."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Annotated, TypeAlias

import numpy as np
from pydantic import Field, FiniteFloat

from risflow import Array, Block, Kind, Site

from .._shared.notices import log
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


def warn_if_noise_is_left_out(design: Site, graph: Collection[Site]) -> None:
    """The noise counts where a block outside the design has a reflection and a noise power."""
    part = design.name.partition(".")[0]
    outside = [site for site in graph if site.name.partition(".")[0] != part]
    users = [site.block for site in outside if "Reflection" in site.kinds.values()]
    if users and not any(hasattr(block, "noise_power") for block in users):
        log.warning(
            "%s sets an active surface, but no block counts the noise that it amplifies, so the "
            "results are too good. Use NoiseCovariance or ActiveReflector, as active variants do.",
            part,
        )


@dataclass(frozen=True, kw_only=True)
class PowerBudget(Block):
    """Limit what an active surface radiates: sum over n of (s_n + noise_power) |phi_n|^2 <= power.

    s_n is the signal power that reaches element n, and ``noise_power`` the noise that the element
    adds before it amplifies. Both parameters are in units of the receiver's noise power (see
    ``LinkBudget``). The gain of a single element has no limit.
    """

    power: Power
    noise_power: NoisePower = 1.0

    def fit_to_graph(self, site: Site, graph: Collection[Site]) -> Mapping[str, object]:
        if self.noise_power:
            warn_if_noise_is_left_out(site, graph)
        return {}

    def process(
        self, links: Annotated[KnownLinks, "* rx element tx"]
    ) -> Annotated[Budget, "element"]:
        return budget_weights(links, self.power, self.noise_power)
