"""The power that an active surface may radiate."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Annotated, TypeAlias

import numpy as np
from pydantic import Field, FiniteFloat

from risflow import Array, Block, Kind, Site
from risflow.toolkit import doubt

from .._shared.notices import log
from .._shared.numerics import abs2
from .._shared.physics import EXCESS, designs_behind, part_of
from .._shared.sites import upstream
from ..channels.links import KnownLinks, incident_power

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


def warn_if_noise_is_left_out(design: Site, graph: Collection[Site]) -> None:
    """The noise counts where a block outside the design has a reflection and a noise power.

    A covariance counts only where it reaches the blocks that make a rate of a channel.
    """
    part = part_of(design)
    outside = [site for site in graph if part_of(site) != part]
    users = [site.block for site in outside if "Reflection" in site.kinds.values()]
    if users and not any(hasattr(block, "noise_power") for block in users):
        log.warning(
            "%s sets an active surface, but no block counts the noise that it amplifies, so the "
            "results are too good. Use NoiseCovariance or ActiveReflector, as active variants do.",
            part,
        )
        return
    for site in outside:
        if getattr(site.block, "_needs_all_noise", False) and "covariance" not in site.connected:
            before = list(upstream(site))
            if design in before and not any(hasattr(each.block, "_whitens") for each in before):
                log.warning(
                    "%s leaves out the noise that the active surface amplifies, so its results are "
                    'too good. Connect a NoiseCovariance to "%s.covariance".',
                    *(site.name, site.name),
                )


@dataclass(frozen=True, kw_only=True)
class ActiveSurface(Block):
    """A block behind an active surface. What it is not told of that surface, the design tells.

    If the design does not, the other such blocks on the same reflection do.
    """

    noise_power: NoisePower = 1.0
    power: Power | None = field(default=None, repr=False)

    def fit_to_graph(self, site: Site, graph: Collection[Site]) -> Mapping[str, object]:
        found, design = {}, next(designs_behind(site), None)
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
                log.warning(
                    'The active surface has a "%s" of %.4g in %s, but of %.4g in %s. Leave the '
                    "second out, and the first counts for both.",
                    *(name, stated, part_of(tellers[0]), own, site.name),
                )
        return found

    def _check_budget(self, links: KnownLinks, reflection: Array, precoder: Array | None) -> None:
        if self.power:
            budget = budget_weights(links, self.power, self.noise_power, precoder)
            doubt(
                share_spent(reflection, budget) > EXCESS,
                "gets a setting that radiates more than the active surface's power, so the results "
                "are too good. In a downlink, a design on estimated links cannot avoid that.",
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
