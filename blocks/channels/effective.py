"""The channel that a surface's setting makes, once that setting is checked against physics."""

import warnings
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Annotated, ClassVar

import numpy as np

from risflow import Array, Channel, Site, Taps
from risflow.toolkit import doubt

from .._shared.notices import log
from .._shared.physics import ReflectionUser, borders
from .links import KnownLinks, SurfaceLinks, TapLinks, channel_of, effective_taps, require_hops
from .reflections import AnyReflection, OneSided, Scattering, StarCoefficients

_NO_BACK = '%s has no "back" links, so what the surface transmits is lost.'


@dataclass(frozen=True, kw_only=True)
class ThroughSurface(ReflectionUser):
    """A block with the inputs ``links``, ``reflection`` and ``back``, of any kinds that fit."""

    _has_warned: ClassVar[bool] = False
    _borders: ClassVar[tuple[int, ...]] = ()

    def fit_to_graph(self, site: Site, graph: Collection[Site]) -> Mapping[str, object]:
        links, reflection = site.kinds.get("links", "Links"), site.kinds.get("reflection", "")
        require_hops(links, reflection, "back" in site.connected)
        found = dict(super().fit_to_graph(site, graph))
        if reflection == "Scattering":
            found["_borders"] = tuple(borders(site))
        if reflection == "StarCoefficients" and "back" not in site.connected:
            log.warning(_NO_BACK, site.name)
            found["_has_warned"] = True
        return found

    def _channel(
        self, links: SurfaceLinks, reflection: AnyReflection, back: KnownLinks | None
    ) -> Array:
        if isinstance(reflection, StarCoefficients) and back is None and not self._has_warned:
            warnings.warn(_NO_BACK % type(self).__name__, stacklevel=1)
        self._check_passive(reflection)
        if self._borders and isinstance(reflection, Scattering):
            doubt(
                np.any([reflection._bridges(border) for border in self._borders], axis=0),
                "gets a setting that connects elements of separate surfaces, so the results are "
                'too good. Choose a "group_size" that divides the elements of each surface.',
            )
        return channel_of(links, reflection, back)


@dataclass(frozen=True, kw_only=True)
class EffectiveChannel(ThroughSurface):
    """The channel H + G diag(phi) F that a reflection phi makes, flat or per subcarrier.

    A beyond-diagonal surface has its scattering matrix in place of diag(phi). A STAR surface adds
    G diag(t) F for its transmission t, with the hops of ``back``: the links that pass through it.
    """

    def process(
        self,
        links: Annotated[SurfaceLinks, "... rx element tx"],
        reflection: AnyReflection,
        back: Annotated[KnownLinks, "... rx element tx"] | None = None,
    ) -> Annotated[Channel, "... rx tx"]:
        return self._channel(links, reflection, back)


@dataclass(frozen=True, kw_only=True)
class EffectiveTaps(ReflectionUser):
    """The impulse response that a reflection phi makes: H plus G diag(phi) convolved with F."""

    def process(
        self,
        links: Annotated[TapLinks, "tap rx element tx"],
        reflection: Annotated[OneSided, "element"],
    ) -> Annotated[Taps, "tap rx tx"]:
        self._check_passive(reflection)
        return effective_taps(links, reflection)
