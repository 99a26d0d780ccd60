"""Design a beyond-diagonal surface, whose elements are connected in groups."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Annotated

import numpy as np
from pydantic import PositiveInt

from risflow import Array, Infeasible, InputError

from ..channels.links import Links, effective_channel, in_double_precision, select_frames
from ..channels.reflections import Scattering, by_groups
from .ascent import first_phases
from .climbing import Ascent
from .co_phase import unit
from .searches import Trial, equal_amplitudes
from .symmetric_unitary import from_free, mapping, restrict


def best_for_one_antenna(links: Links, size: int) -> Array:
    """Each group sends all that it catches to the receiver, in phase with the direct link."""
    frames, precision = len(links.direct), np.result_type(links.to_surface, np.complex64)
    direct = links.direct.astype(precision).reshape(frames, 1, 1)
    arriving, leaving = (hop.astype(precision).reshape(frames, -1, size) for hop in links[1:])
    return mapping(arriving, leaving.conj() * unit(direct))


def _restricted(links: Links, size: int) -> tuple[Links, Callable[[Array], Array]]:
    """The links of a surface with smaller groups that can do as much, and ``restrict``'s lift."""
    hops = links.to_surface.mT, links.from_surface
    incoming, outgoing = (by_groups(hop, size) for hop in hops)
    waves, lift = restrict(np.concatenate([incoming, outgoing], axis=2).mT)
    parts = np.split(waves.mT, [incoming.shape[2]], axis=2)
    arriving, leaving = (
        part.swapaxes(1, 2).reshape(*hop.shape[:-1], -1)
        for part, hop in zip(parts, hops, strict=True)
    )
    return Links(links.direct, arriving.mT, leaving), lift


def _at_matrices(links: Links, size: int, frames: Array, point: Array) -> Trial:
    """The surface whose free values are the X of ``from_free``, one for each group."""
    own = select_frames(links, frames)
    groups, by_free = from_free(point.reshape(len(point), -1, size, size))

    def gradient(slope: Array) -> Array:
        # With W = F Z^H G, the value changes by 2 Re tr(W dT).
        returning = by_groups(slope.conj().mT @ own.from_surface, size)
        weights = by_groups(own.to_surface.mT, size).mT @ returning
        return by_free(weights).reshape(point.shape)

    return Trial(effective_channel(own, Scattering(groups)), gradient)


@dataclass(frozen=True, kw_only=True)
class ScatteringAscent(Ascent):
    """Design a beyond-diagonal surface for any objective of the channel H + G T F.

    Each ``group_size`` consecutive elements are connected by a lossless, reciprocal network, so T
    is block diagonal, symmetric and unitary. Without ``group_size`` all are connected, and with 1
    the surface is an ordinary one. The other parameters are those of ``PhaseAscent``.

    With one antenna at each end, a closed form reaches the bound |d| + sum over the groups of
    ||g|| ||f|| of M. Nerini, S. Shen and B. Clerckx, IEEE Trans. Wireless Commun., 2023.
    Otherwise L-BFGS climbs to a local optimum, within the few dimensions that the two hops span.

    >>> from risflow.blocks import EffectiveChannel, JoinLinks
    >>> links = JoinLinks()(to_surface=[[[3j], [4]]], from_surface=[[[2, 0]]])
    >>> abs(EffectiveChannel()(links, ScatteringAscent()(links))).round(6)
    array([[[10.]]])
    """

    group_size: PositiveInt | None = None

    _never_amplifies = True

    def check_sizes(self, sizes: Mapping[str, int]) -> None:
        super().check_sizes(sizes)
        if sizes["element"] % (self.group_size or 1):
            raise InputError(
                f"{sizes['element']} elements do not fill groups of {self.group_size}."
            )

    def workspace_bytes(self, sizes: Mapping[str, int], frames: int) -> int:
        return 64 * frames * sizes["element"] * (self.group_size or sizes["element"])

    def process(
        self, links: Annotated[Links, "* rx element tx"], infeasible: Infeasible | None = None
    ) -> Annotated[Scattering, "reflection: element"]:
        frames, size = len(links.direct), self.group_size or links.shape[-2]
        if links.direct.size == frames and self._is_standard:
            return Scattering(best_for_one_antenna(links, size))
        small, lift = _restricted(in_double_precision(links), size)
        side = small.shape[-2] * size // links.shape[-2]
        phases = np.angle(first_phases(small, not self._is_standard)).reshape(frames, -1, side)
        start = 4 * np.tan(phases / 4)[..., None] * np.eye(side)  # Gives T = diag(exp(j phases)).
        surface = partial(_at_matrices, small, side)
        point, _ = self._climb(
            surface, start.reshape(frames, -1), equal_amplitudes(links, self.served)
        )
        groups, _ = from_free(point.reshape(start.shape))
        found = Scattering(lift(groups))
        self._give_up_unmet(lambda: effective_channel(links, found), infeasible)
        return found
