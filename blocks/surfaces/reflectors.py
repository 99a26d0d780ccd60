"""The way of a signal to the receiver, direct and through the surface."""

import warnings
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Annotated

from numpy.random import Generator

from risflow import Array, InputError, Reflection, Site

from .._shared.numerics import complex_normal
from .._shared.sites import upstream
from ..channels.effective import ThroughSurface
from ..channels.links import DoubleLinks, Links, effective_channel
from ..channels.propagation import Uses, propagate
from ..channels.reflections import AnyReflection, largest_gain, reflected
from .budget import ActiveSurface, Power, budget_weights, share_spent

_ROUNDING = 1e-3


def require_passive(reflection: AnyReflection) -> None:
    if (gain := largest_gain(reflection)) > 1 + _ROUNDING:
        if isinstance(reflection, tuple):
            cause = f"this one radiates up to {gain**2:.4g} times the power that it receives."
        else:
            cause = f"a coefficient has modulus {gain:.4g}. ActiveReflector can."
        raise InputError(f"a passive surface cannot amplify, but {cause}")


def _arriving(signal: Array, channel: Array) -> Array:
    if not channel.flat[0] and not channel.any():
        warnings.warn(
            "No signal arrives in a whole batch: there is no direct link, and nothing is "
            "reflected. The receiver can only guess.",
            stacklevel=1,
        )
    return propagate(signal, channel)


@dataclass(frozen=True, kw_only=True)
class PassiveReflector(ThroughSurface):
    """Send a signal past a passive surface: y = (H + G diag(phi) F) x, without noise.

    It takes every kind of surface that ``EffectiveChannel`` does, and refuses one that amplifies.
    """

    def process(
        self,
        signal: Annotated[Uses, "tx use"],
        links: Annotated[Links | DoubleLinks, "... rx element tx"],
        reflection: AnyReflection,
        back: Annotated[Links, "... rx element tx"] | None = None,
    ) -> Annotated[Uses, "received: rx use"]:
        require_passive(reflection)
        return _arriving(signal, self._channel(links, reflection, back))


@dataclass(frozen=True, kw_only=True)
class ActiveReflector(ActiveSurface):
    """Send a signal past an amplifying surface: y = (H + G diag(phi) F) x + G diag(phi) v.

    Each element adds noise v of power ``noise_power``; the receiver's own noise is left to
    ``Awgn``. A reflection that would radiate more than ``power`` is refused. Both parameters are
    those of ``PowerBudget``, and by default those of the design, whose budget a run
    only warns of. Source: Z. Zhang et al., IEEE Trans. Commun. 71(3), 2023.
    """

    power: Power | None = None

    def fit_to_graph(self, site: Site, graph: Collection[Site]) -> Mapping[str, object]:
        found = dict(super().fit_to_graph(site, graph))
        sources = upstream(site.sources["signal"]) if "signal" in site.sources else ()
        if any("Precoder" in source.kinds.values() for source in sources):
            found.pop("power", None)  # The links alone do not tell what a precoded signal brings.
        return found

    def process(
        self,
        signal: Annotated[Uses, "tx use"],
        links: Annotated[Links, "* rx element tx"],
        reflection: Annotated[Reflection, "element"],
        rng: Generator,
    ) -> Annotated[Uses, "received: rx use"]:
        if self._given.get("power") is None:
            self._check_budget(links, reflection, None)
        elif self.power:
            budget = budget_weights(links, self.power, self.noise_power)
            if (spent := share_spent(reflection, budget).max()) > 1 + _ROUNDING:
                raise InputError(f"the reflection radiates {spent:.4g} times the surface's power.")
        received = _arriving(signal, effective_channel(links, reflection))
        if not self.noise_power:
            return received
        noise = complex_normal(rng, (*reflection.shape, signal.shape[-1]), self.noise_power)
        return received + propagate(noise, reflected(links.from_surface, reflection))
