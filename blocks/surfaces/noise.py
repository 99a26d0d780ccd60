"""The coloured noise behind an active surface, and how a receiver makes it white."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Annotated, ClassVar, NamedTuple

import numpy as np

from risflow import Block, Channel, Covariance, Site

from .._shared.notices import log
from .._shared.numerics import whitener
from .._shared.physics import designs_behind, part_of
from .._shared.sites import lies_in, upstream
from .._shared.streams import Precoder
from ..channels.links import KnownLinks, precoded
from ..channels.model import noise_covariance
from ..channels.propagation import Uses, propagate
from ..channels.reflections import AnyReflection
from .budget import ActiveSurface


@dataclass(frozen=True, kw_only=True)
class NoiseCovariance(ActiveSurface):
    """The covariance of all noise at the receiver: I + noise_power G diag(|phi|^2) G^H.

    ``noise_power`` is that of one element of an active surface, in units of the receiver's own. A
    run says if the surface radiates more than ``power``, for which a downlink connects the
    ``precoder`` that it sends. Both parameters are by default those of the design.

    It takes every kind of surface, and counts the noise that a second surface reflects too.
    """

    _can_check: ClassVar[bool] = True

    def fit_to_graph(self, site: Site, graph: Collection[Site]) -> Mapping[str, object]:
        found = dict(super().fit_to_graph(site, graph))
        links = site.sources.get("links", site)
        if any("Precoder" in each.kinds.values() for each in upstream(links)):
            return found
        design = next(designs_behind(site, graph), None)
        part = part_of(design, graph) if design else ""
        senders = (each for each in graph if hasattr(each.block, "_check_power"))
        outside = [each for each in senders if not lies_in(each, part)]
        sent = {each.wires["precoder"] for each in outside if "precoder" in each.wires}
        if not sent or site.wires.get("precoder") in sent:
            return found
        is_kept = design and design.kinds.get("links") == "Links"
        is_kept = is_kept and all(wire.startswith(f"{part}.") for wire in sent)
        if found.get("power", self.power) and not is_kept:
            log.warning(
                "The active surface may exceed its budget under the precoder that is sent. To "
                'check that, connect %s to "%s.precoder".',
                *(min(sent), site.name),
            )
        return found | {"_can_check": False}

    def process(
        self,
        links: Annotated[KnownLinks, "... rx element tx"],
        reflection: AnyReflection,
        precoder: Annotated[Precoder, "* tx stream"] | None = None,
    ) -> Annotated[Covariance, "... rx rx"]:
        if self._can_check:
            self._check_budget(links if precoder is None else precoded(links, precoder), reflection)
        return noise_covariance(links, reflection, self.noise_power)


class Whitened(NamedTuple):
    received: Annotated[Uses, "rx use"]  # type: ignore[valid-type]
    channel: Annotated[Channel, "... rx tx"]


@dataclass(frozen=True, kw_only=True)
class Whitener(Block):
    """Make noise white and of power 1, as the detectors assume it.

    With the covariance R = L L^H, the outputs are L^-1 y and L^-1 H. No information is lost.
    """

    _whitens = True

    def process(
        self,
        received: Annotated[Uses, "rx use"],
        channel: Annotated[Channel, "... rx tx"],
        covariance: Annotated[Covariance, "... rx rx"],
    ) -> Whitened:
        inverse = whitener(covariance).astype(np.result_type(received, np.complex64))
        return Whitened(propagate(received, inverse), inverse @ channel)
