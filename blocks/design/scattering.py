"""Design a beyond-diagonal surface, whose elements are connected in groups."""

import math
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Annotated, cast

import numpy as np
from pydantic import PositiveInt

from risflow import Array, Infeasible, InputError

from .._shared.streams import divide
from ..channels.links import Links, TrueLinks, between_of
from ..channels.model import with_each_hop
from ..channels.reflections import Scattering, by_groups
from ..surfaces.budget import NoisePower, Power
from ..surfaces.hardware import NO_PHASES
from ..surfaces.impedances import loads_for
from .amplifier import as_point
from .ascent import first_phases
from .co_phase import unit
from .searches import Trial, at_map, chained, equal_amplitudes
from .surface_ascent import SurfaceAscent
from .symmetric_unitary import from_free, mapping, restrict, to_free


def best_for_one_antenna(links: Links, size: int) -> Array:
    """Each group sends all that it catches to the receiver, in phase with the direct link."""
    frames, precision = len(links.direct), np.result_type(links.to_surface, np.complex64)
    direct = links.direct.astype(precision).reshape(frames, 1, 1)
    arriving, leaving = (hop.astype(precision).reshape(frames, -1, size) for hop in links[1:])
    return mapping(arriving, leaving.conj() * unit(direct))


def _whole_surface(elements: int, between: Array | None) -> int:
    """The largest groups that stay within each surface."""
    if between is None:
        return elements
    second, first = between.shape[-2:]
    size = math.gcd(elements, first, second)
    if first != second:
        warnings.warn(
            f"All groups have one size, so surfaces of {first} and {second} elements get groups "
            f'of {size}. Give a "group_size" to choose it yourself.',
            stacklevel=1,
        )
    return size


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


def _lossless(size: int, frames: Array, point: Array) -> Trial:
    """The maps whose free values are the X of ``from_free``, one for each group."""
    groups, by_free = from_free(point.reshape(len(point), -1, size, size))
    return Trial(groups, lambda slope: by_free(slope.conj()).reshape(point.shape))


def _reciprocal(size: int, scale: Array, frames: Array, point: Array) -> Trial:
    """Any symmetric matrices, each in units of its group's ``scale``."""
    free = np.ascontiguousarray(point).view(complex).reshape(len(point), -1, size, size)
    own = scale[frames, :, None, None]
    return Trial(own * (free + free.mT) / 2, lambda slope: as_point(own * (slope + slope.mT)))


def _decoupled(links: Links, mutual: Array) -> tuple[Links, Callable[[Array], Array]]:
    """Links without coupling on which a fully connected surface can do the same, and the way back.

    With R = Re(Z) / Z0, the lossless loads make Theta = I - R^-1 + R^-1/2 T R^-1/2, where T is any
    symmetric unitary matrix.
    """
    identity = np.eye(len(mutual))
    values, vectors = np.linalg.eigh(identity + 2 * mutual.real)
    root = vectors / np.sqrt(values) @ vectors.T
    fixed, (direct, f, g) = identity - root @ root, links
    plain = Links(direct + g @ fixed @ f, root @ f, g @ root)
    return plain, lambda matrix: loads_for(fixed + root @ matrix @ root, mutual)


@dataclass(frozen=True, kw_only=True)
class ScatteringAscent(SurfaceAscent):
    """Design a beyond-diagonal surface for any objective of the channel H + G T F.

    Each ``group_size`` consecutive elements are connected by a lossless, reciprocal network, so T
    is block diagonal, symmetric and unitary. Without ``group_size`` all are connected, and with 1
    the surface is an ordinary one. The other parameters are those of ``PhaseAscent``.

    With one antenna at each end, a closed form reaches the bound |d| + sum over the groups of
    ||g|| ||f|| of M. Nerini, S. Shen and B. Clerckx, IEEE Trans. Wireless Commun., 2023.
    Otherwise L-BFGS climbs to a local optimum, within the few dimensions that the two hops span.

    With ``power`` the surface is active. T is then any symmetric matrix of these blocks with
    |T F|^2 + noise_power |T|^2 <= power, and the receiver gets the elements' noise through G T.

    If its ``hardware`` is a ``CoupledSurface``, T has the reflection coefficients of the loads.
    For a fully connected surface the closed form then still holds: M. Nerini, H. Li and B. Clerckx,
    IEEE Trans. Wireless Commun., 2025.

    With a ``DoubleReflection``, the default groups are the largest that stay within one surface.

    >>> from risflow.blocks import EffectiveChannel, JoinLinks
    >>> links = JoinLinks()(to_surface=[[[3j], [4]]], from_surface=[[[2, 0]]])
    >>> abs(EffectiveChannel()(links, ScatteringAscent()(links))).round(6)
    array([[[10.]]])
    """

    group_size: PositiveInt | None = None
    power: Power | None = field(default=None, repr=False)
    noise_power: NoisePower = field(default=1.0, repr=False)

    @property
    def _never_amplifies(self) -> bool:
        return not self.power

    def check(self) -> None:
        super().check()
        if self.hardware and not self.hardware._is_ideal:
            raise InputError(NO_PHASES)

    def check_sizes(self, sizes: Mapping[str, int]) -> None:
        super().check_sizes(sizes)
        if sizes["element"] % (self.group_size or 1):
            raise InputError(
                f"{sizes['element']} elements do not fill groups of {self.group_size}."
            )

    def workspace_bytes(self, sizes: Mapping[str, int], frames: int) -> int:
        own = 64 * frames * sizes["element"] * (self.group_size or sizes["element"])
        return own + super().workspace_bytes(sizes, frames)

    def process(
        self, links: Annotated[TrueLinks, "* rx element tx"], infeasible: Infeasible | None = None
    ) -> Annotated[Scattering, "reflection: element"]:
        elements, between = links.shape[-2], between_of(with_each_hop(links))
        size = self.group_size or _whole_surface(elements, between)
        mutual = self._mutual(links)
        if mutual is None:
            groups = self._uncoupled(links, size)
        elif size == elements and between is None:
            plain, to_loads = _decoupled(cast(Links, self._as_sent(links)), mutual)
            groups = to_loads(self._uncoupled(plain, size))
        else:
            start = to_free(self._uncoupled(links, size).astype(complex))
            surface = chained(partial(_lossless, size), self._of_asked(self._as_sent(links)))
            point = start.reshape(len(start), -1)
            point, _ = self._climb(surface, point, equal_amplitudes(links, self.served))
            groups, _ = from_free(point.reshape(start.shape))
        if self._may_give_up:
            self._give_up_at(self._as_sent(links), groups, infeasible)
        return Scattering(groups)

    def _uncoupled(self, links: TrueLinks, size: int) -> Array:
        frames, is_single = len(links.direct), between_of(links) is None
        if is_single and links.direct.size == frames and self._is_standard and not self.power:
            return best_for_one_antenna(cast(Links, links), size)
        small, lift = self._as_sent(links), None
        if is_single:
            small, lift = _restricted(cast(Links, small), size)
        side = small.shape[-2] * size // links.shape[-2]
        phases = first_phases(small, not self._is_standard).reshape(frames, -1, side, 1)
        amplitudes = equal_amplitudes(links, self.served)
        if self.power:
            amplifier = self._amplifier(small)
            scale = divide(1, np.sqrt(amplifier.budget.reshape(frames, -1, side).mean(axis=2)))
            amplifier = replace(amplifier, shaped=partial(_reciprocal, side, scale))
            point = amplifier.with_spare(as_point(phases * np.eye(side)))
            groups = amplifier.reflection(self._climb(amplifier, point, amplitudes)[0])
            # Outside the span of the hops, an amplifier would radiate nothing but its noise.
            return lift(groups) - lift(0 * groups) if lift else groups
        start = 4 * np.tan(np.angle(phases) / 4) * np.eye(side)  # Gives T = diag(phases).
        surface = chained(partial(_lossless, side), at_map(small))
        point, _ = self._climb(surface, start.reshape(frames, -1), amplitudes)
        groups, _ = from_free(point.reshape(start.shape))
        return lift(groups) if lift else groups
