"""The way of a signal to the receiver, direct and through the surface."""

import warnings
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Annotated, cast

from numpy.random import Generator

from risflow import Array, InputError, Site

from .._shared.numerics import complex_normal
from .._shared.sites import upstream
from ..channels.effective import ThroughSurface, warn_of_one_side, with_back_port
from ..channels.links import Links, TrueLinks
from ..channels.model import effective_channel, on_ports, outgoing, radiated
from ..channels.propagation import Uses, propagate
from ..channels.reflections import AnyReflection, Setting, largest_gain, ports_of
from .budget import ActiveSurface, Power

_ROUNDING = 1e-3


def require_passive(reflection: Setting) -> None:
    if (gain := largest_gain(reflection)) > 1 + _ROUNDING:
        if hasattr(reflection, "kind"):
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
    The exception is a graph whose design is active, but which has no block for the noise of that.
    There it sends through the channel over all noise, as ``EffectiveChannel`` gives it. With
    ``Awgn`` that is the signal of a receiver which knows the noise's covariance, and whitens it.
    """

    def process(
        self,
        signal: Annotated[Uses, "tx use"],
        links: Annotated[TrueLinks, "... rx element tx"],
        reflection: AnyReflection,
        back: Annotated[Links, "... rx element tx"] | None = None,
    ) -> Annotated[Uses, "received: rx use"]:
        if not self._amplifier:
            require_passive(reflection)
        return _arriving(signal, self._channel(with_back_port(links, back), reflection))


@dataclass(frozen=True, kw_only=True)
class ActiveReflector(ActiveSurface):
    """Send a signal past an amplifying surface: y = (H + G diag(phi) F) x + G diag(phi) v.

    Each element adds noise v of power ``noise_power``; the receiver's own noise is left to
    ``Awgn``. A reflection that would radiate more than ``power`` is refused. Both parameters are
    those of ``PowerBudget``, and by default those of the design, whose budget a run
    only warns of. It takes every kind of surface.
    Source: Z. Zhang et al., IEEE Trans. Commun. 71(3), 2023.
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
        links: Annotated[TrueLinks, "* rx element tx"],
        reflection: AnyReflection,
        rng: Generator,
    ) -> Annotated[Uses, "received: rx use"]:
        warn_of_one_side(links, reflection)
        if self._given.get("power") is None:
            self._check_budget(links, reflection)
        elif self.power:
            spent = radiated(links, reflection, self.noise_power)[0].max() / self.power
            if spent > 1 + _ROUNDING:
                raise InputError(f"the reflection radiates {spent:.4g} times the surface's power.")
        received = _arriving(signal, effective_channel(links, reflection))
        if not self.noise_power:
            return received
        ports, theta = on_ports(links, reflection)
        shape = len(theta), ports_of(theta), signal.shape[-1]
        noise = complex_normal(rng, shape, self.noise_power)
        return received + propagate(noise, outgoing(cast(TrueLinks, ports), theta))
