"""The power that an active surface may radiate."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Annotated, TypeAlias

import numpy as np
from pydantic import Field, FiniteFloat

from risflow import Array, Block, Kind, Site

from .._shared.amplifying import tell_how_noise_counts
from .._shared.notices import log
from .._shared.numerics import abs2
from .._shared.physics import designs_behind, part_of
from ..channels.effective import check_budget
from ..channels.links import KnownLinks, LinearLinks, incident_power
from ..channels.reflections import Setting

Budget: TypeAlias = Annotated[
    Array,
    Kind("Budget", "Weights c of an active surface's limit, sum of c |phi|^2 <= 1.", "element"),
]
NoisePower: TypeAlias = Annotated[FiniteFloat, Field(ge=0)]
Power: TypeAlias = Annotated[FiniteFloat, Field(gt=0)]


def budget_weights(
    links: KnownLinks, power: float, noise_power: float, precoder: Array | None = None
) -> Array:
    return (incident_power(links, precoder) + noise_power) / power


def share_spent(reflection: Array, budget: Array) -> Array:
    """The share of the budget that each frame's reflection uses."""
    return (budget * abs2(reflection)).sum(axis=-1)


def fill_budget(reflection: Array, budget: Array) -> Array:
    """The reflection, scaled by one factor so that it uses the whole budget."""
    spent = share_spent(reflection, budget)[:, None]
    return reflection / np.sqrt(np.where(spent > 0, spent, 1))


@dataclass(frozen=True, kw_only=True)
class ActiveSurface(Block):
    """A block behind an active surface. What it is not told of that surface, the design tells.

    If the design does not, the other such blocks on the same reflection do.
    """

    noise_power: NoisePower = 1.0
    power: Power | None = field(default=None, repr=False)

    def fit_to_graph(self, site: Site, graph: Collection[Site]) -> Mapping[str, object]:
        found, design = {}, next(designs_behind(site, graph), None)
        peers = [
            each for each in graph if isinstance(each.block, ActiveSurface) and each is not site
        ]
        peers = [
            each for each in peers if each.wires.get("reflection") == site.wires.get("reflection")
        ]
        for name in ("noise_power", "power"):
            tellers = (
                [design] if design else [p for p in peers if p.block._given.get(name) is not None]
            )
            if not tellers or (stated := getattr(tellers[0].block, name, None)) is None:
                continue
            own = getattr(self, name)
            if self._given.get(name) is None:
                found[name] = stated
            elif not math.isclose(own, stated):
                teller = part_of(design, graph) if design else tellers[0].name
                log.warning(
                    'The active surface has a "%s" of %.4g in %s, but of %.4g in %s. Leave the '
                    "second out, and the first counts for both.",
                    *(name, stated, teller, own, site.name),
                )
        return found

    def _check_budget(self, links: KnownLinks, reflection: Setting) -> None:
        if self.power:
            check_budget(links, reflection, self.noise_power, self.power)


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
            tell_how_noise_counts(site, graph)
        return {}

    def process(
        self, links: Annotated[LinearLinks, "* rx element tx"]
    ) -> Annotated[Budget, "element"]:
        return budget_weights(links, self.power, self.noise_power)
