"""The three links around a surface on one wire, and the channel that they make together."""

from dataclasses import dataclass
from typing import Annotated, NamedTuple, TypeAlias, TypeVar

import numpy as np

from risflow import Array, Block, Channel, Reflection, Taps, port_type

from .._shared.numerics import Level, abs2, from_db


@port_type("[subcarrier] rx element tx")
class Links(NamedTuple):
    """The three channels around a surface, flat or per subcarrier.

    ``direct`` is H (rx, tx), zero if there is no such path. ``to_surface`` is F (element, tx) and
    ``from_surface`` is G (rx, element).
    """

    direct: Array
    to_surface: Array
    from_surface: Array

    @property
    def shape(self) -> tuple[int, ...]:
        return (*self.from_surface.shape, self.to_surface.shape[-1])


@port_type("tap rx element tx")
class TapLinks(NamedTuple):
    """The three impulse responses around a surface.

    The fields are those of ``Links``, each with its own number of taps. The tap axis of ``shape``
    is the length of the whole channel, direct or through the surface.
    """

    direct: Array
    to_surface: Array
    from_surface: Array

    @property
    def shape(self) -> tuple[int, ...]:
        frames, taps, rx, elements = self.from_surface.shape
        length = max(self.direct.shape[1], taps + self.to_surface.shape[1] - 1)
        return (frames, length, rx, elements, self.to_surface.shape[-1])


@port_type("[subcarrier] rx element tx")
class CascadedLinks(NamedTuple):
    """Links as far as pilots reveal them, flat or per subcarrier: the hops only as their product.

    ``direct`` is H (rx, tx). ``cascade`` (rx, tx, element) holds G[m, n] F[n, k]. ``incident``
    (element) is the signal power that reaches each element, which an active surface measures
    itself; nothing uses it for a passive one.
    """

    direct: Array
    cascade: Array
    incident: Array

    @property
    def shape(self) -> tuple[int, ...]:
        *leading, tx, elements = self.cascade.shape
        return (*leading, elements, tx)


KnownLinks: TypeAlias = Links | CascadedLinks


def incident_power(links: KnownLinks) -> Array:
    """The signal power at each element when all streams send at power 1: (frames, element)."""
    if isinstance(links, CascadedLinks):
        return links.incident
    power = abs2(links.to_surface).sum(axis=-1, dtype=float)
    return power.mean(axis=1) if power.ndim == 3 else power


def reflected(from_surface: Array, reflection: Array) -> Array:
    """G diag(phi), in the precision of G."""
    row = reflection.astype(np.result_type(from_surface, np.complex64), copy=False)
    return from_surface * row.reshape(len(row), *[1] * (from_surface.ndim - 2), -1)


def effective_channel(links: KnownLinks, reflection: Array) -> Array:
    """H + G diag(phi) F, in the precision of the links."""
    if isinstance(links, CascadedLinks):
        paths = links.cascade.reshape(len(reflection), -1, reflection.shape[1])
        total = paths @ reflection.astype(np.result_type(paths, np.complex64))[..., None]
        return links.direct + total.reshape(links.direct.shape)
    return links.direct + reflected(links.from_surface, reflection) @ links.to_surface


def slope_by_reflection(links: KnownLinks, slope: Array) -> Array:
    """The chain rule: from Z, a derivative by conj(H + G diag(phi) F), to that by conj(phi).

    That is the diagonal of G^H Z F^H, summed over the subcarriers.
    """
    frames, elements = len(slope), links.shape[-2]
    if isinstance(links, CascadedLinks):
        paths = links.cascade.reshape(frames, -1, elements)
        return (slope.reshape(frames, 1, -1).conj() @ paths)[:, 0].conj()
    back = slope.conj() @ links.to_surface.mT
    back *= links.from_surface
    return np.einsum("frn->fn", back.reshape(frames, -1, elements)).conj()


def in_double_precision(links: KnownLinks) -> KnownLinks:
    wide = type(links)(*(part.astype(complex, copy=False) for part in links))
    return wide._replace(incident=wide.incident.real) if isinstance(wide, CascadedLinks) else wide


def select_frames(links: KnownLinks, frames: Array) -> KnownLinks:
    """The links of these frames, which are in order. Nothing is copied if they are all."""
    if len(frames) == len(links.direct):
        return links
    return type(links)(*(part[frames] for part in links))


def on_subcarrier(links: KnownLinks, index: int) -> KnownLinks:
    if isinstance(links, CascadedLinks):
        return links._replace(direct=links.direct[:, index], cascade=links.cascade[:, index])
    return Links(*(part[:, index] for part in links))


def effective_taps(links: TapLinks, reflection: Array) -> Array:
    """The impulse response H + (G diag(phi)) * F, where * convolves."""
    frames, length, rx, _, tx = links.shape
    outgoing = reflected(links.from_surface, reflection)
    taps = np.zeros((frames, length, rx, tx), outgoing.dtype)
    taps[:, : links.direct.shape[1]] = links.direct
    for delay in range(links.to_surface.shape[1]):
        taps[:, delay : delay + outgoing.shape[1]] += outgoing @ links.to_surface[:, delay, None]
    return taps


@dataclass(frozen=True, kw_only=True)
class JoinLinks(Block):
    """Put the three channels around a surface on one wire. ``direct`` may be left out."""

    def process(
        self,
        to_surface: Annotated[Channel, "... element tx"],
        from_surface: Annotated[Channel, "... rx element"],
        direct: Annotated[Channel, "... rx tx"] | None = None,
    ) -> Annotated[Links, "... rx element tx"]:
        if direct is None:
            direct = np.zeros((*from_surface.shape[:-1], to_surface.shape[-1]), to_surface.dtype)
        return Links(direct, to_surface, from_surface)


@dataclass(frozen=True, kw_only=True)
class JoinTapLinks(Block):
    """Put the three impulse responses around a surface on one wire. ``direct`` may be left out."""

    def process(
        self,
        to_surface: Annotated[Taps, "to_taps element tx"],
        from_surface: Annotated[Taps, "from_taps rx element"],
        direct: Annotated[Taps, "direct_taps rx tx"] | None = None,
    ) -> Annotated[TapLinks, "links: max(direct_taps,to_taps+from_taps-1) rx element tx"]:
        if direct is None:
            shape = (len(to_surface), 1, from_surface.shape[2], to_surface.shape[3])
            direct = np.zeros(shape, to_surface.dtype)
        return TapLinks(direct, to_surface, from_surface)


AnyChannel = TypeVar("AnyChannel", Links, TapLinks, Channel, Taps)


@dataclass(frozen=True, kw_only=True)
class LinkBudget(Block):
    """Fold transmit power and noise power into a channel, so that symbols and noise have power 1.

    What leaves the transmitters (H and F, or a lone channel) is scaled by sqrt(P / N).
    ``power_dbm`` is P for each stream, or with a precoder for all together. ``noise_dbm`` is N for
    each receiving antenna. With OFDM both are per subcarrier. From here on every power is in units
    of N.

    >>> LinkBudget(power_dbm=10, noise_dbm=-90)([[[1e-5]]]).round(6)
    array([[[1.]]])
    """

    power_dbm: Level
    noise_dbm: Level

    def process(self, links: Annotated[AnyChannel, "..."]) -> Annotated[AnyChannel, "links: ..."]:
        scale = from_db(self.power_dbm - self.noise_dbm) ** 0.5
        if isinstance(links, tuple):
            return links._replace(direct=scale * links.direct, to_surface=scale * links.to_surface)
        return scale * links


@dataclass(frozen=True, kw_only=True)
class EffectiveChannel(Block):
    """The channel H + G diag(phi) F that a reflection phi makes, flat or per subcarrier."""

    def process(
        self,
        links: Annotated[KnownLinks, "... rx element tx"],
        reflection: Annotated[Reflection, "element"],
    ) -> Annotated[Channel, "... rx tx"]:
        return effective_channel(links, reflection)


@dataclass(frozen=True, kw_only=True)
class EffectiveTaps(Block):
    """The impulse response that a reflection phi makes: H plus G diag(phi) convolved with F."""

    def process(
        self,
        links: Annotated[TapLinks, "tap rx element tx"],
        reflection: Annotated[Reflection, "element"],
    ) -> Annotated[Taps, "tap rx tx"]:
        return effective_taps(links, reflection)
