"""The three links around a surface on one wire, and the channel that they make together."""

import warnings
from dataclasses import dataclass
from typing import Annotated, NamedTuple, TypeAlias, TypeVar

import numpy as np

from risflow import Array, Block, Channel, InputError, Memory, Taps, port_type

from .._shared.numerics import Level, abs2, from_db, hermitian
from .rays import Rays
from .reflections import AnyReflection, OneSided, Scattering, StarCoefficients, reflected

_Direct: TypeAlias = Annotated[Array, "[subcarrier] rx tx"]
_ToSurface: TypeAlias = Annotated[Array, "[subcarrier] element tx"]
_FromSurface: TypeAlias = Annotated[Array, "[subcarrier] rx element"]


def _frames(links: tuple[Array, ...]) -> int:
    """A part of one frame is shared by all the frames of the others."""
    return max(len(part) for part in links if np.ndim(part))


def _for_each_frame(links: tuple[Array, ...]) -> list[tuple[int, ...]]:
    frames = _frames(links)
    return [shape and (frames, *shape[1:]) for shape in map(np.shape, links)]


@port_type("[subcarrier] rx element tx")
class Links(NamedTuple):
    """The three channels around a surface, flat or per subcarrier.

    ``direct`` is H (rx, tx), zero if there is no such path. ``to_surface`` is F (element, tx) and
    ``from_surface`` is G (rx, element).
    """

    direct: _Direct
    to_surface: _ToSurface
    from_surface: _FromSurface

    def part_shapes(self) -> list[tuple[int, ...]]:
        return _for_each_frame(self)

    @property
    def shape(self) -> tuple[int, ...]:
        return (_frames(self), *self.from_surface.shape[1:], self.to_surface.shape[-1])


@port_type("tap rx element tx")
class TapLinks(NamedTuple):
    """The three impulse responses around a surface.

    The fields are those of ``Links``, each with its own number of taps. The tap axis of ``shape``
    is the length of the whole channel, direct or through the surface.
    """

    direct: Array
    to_surface: Array
    from_surface: Array

    def part_shapes(self) -> list[tuple[int, ...]]:
        return _for_each_frame(self)

    @property
    def shape(self) -> tuple[int, ...]:
        _, taps, rx, elements = self.from_surface.shape
        length = max(self.direct.shape[1], taps + self.to_surface.shape[1] - 1)
        return (_frames(self), length, rx, elements, self.to_surface.shape[-1])


@port_type("[subcarrier] rx element tx")
class CascadedLinks(NamedTuple):
    """Links as far as pilots reveal them, flat or per subcarrier: the hops only as their product.

    ``direct`` is H (rx, tx). ``cascade`` (rx, tx, element) holds G[m, n] F[n, k]. ``incident``
    (element) is the signal power that reaches each element, which an active surface measures
    itself; nothing uses it for a passive one.
    """

    direct: _Direct
    cascade: Annotated[Array, "[subcarrier] rx tx element"]
    incident: Annotated[Array, "element"]

    def part_shapes(self) -> list[tuple[int, ...]]:
        return _for_each_frame(self)

    @property
    def shape(self) -> tuple[int, ...]:
        _, *leading, tx, elements = self.cascade.shape
        return (_frames(self), *leading, elements, tx)


@port_type("[subcarrier] rx element tx")
class DoubleLinks(NamedTuple):
    """The links of several surfaces, with a path that is reflected twice.

    The fields are those of ``Links``, and ``between``: the channel B from the first elements to
    the last ones. Filled up with zeros, it adds G diag(phi) B diag(phi) F.
    """

    direct: _Direct
    to_surface: _ToSurface
    from_surface: _FromSurface
    between: Array

    def part_shapes(self) -> list[tuple[int, ...]]:
        return _for_each_frame(self)

    @property
    def shape(self) -> tuple[int, ...]:
        return (_frames(self), *self.from_surface.shape[1:], self.to_surface.shape[-1])


KnownLinks: TypeAlias = Links | CascadedLinks
SurfaceLinks: TypeAlias = Links | CascadedLinks | DoubleLinks
_Some = TypeVar("_Some", bound=SurfaceLinks)


def incident_power(links: KnownLinks, precoder: Array | None = None) -> Array:
    """The signal power at each element when all streams send at power 1: (frames, element).

    Estimated links do not reveal F W, so for them a precoder sends equally in all directions.
    """
    if isinstance(links, CascadedLinks):
        return links.incident if precoder is None else links.incident / links.shape[-1]
    arriving = links.to_surface
    if precoder is not None:
        arriving = arriving @ (precoder[:, None] if precoder.ndim < arriving.ndim else precoder)
    power = abs2(arriving).sum(axis=-1, dtype=float)
    return power.mean(axis=1) if power.ndim == 3 else power


def paths_by_element(links: KnownLinks) -> Array:
    """What each element adds to each entry of the channel: (frames, entry, element)."""
    frames, elements = links.shape[0], links.shape[-2]
    if isinstance(links, CascadedLinks):
        return links.cascade.reshape(frames, -1, elements)
    paths = links.from_surface[..., None, :] * links.to_surface.mT[..., None, :, :]
    return paths.reshape(frames, -1, elements)


def as_hops(links: KnownLinks) -> Links:
    """Two hops whose product is nearest to an estimated cascade, for a diagonal surface.

    Each element's paths are an outer product g f^T, of which the leading singular vectors are the
    least-squares fit (de Araujo, de Almeida and Boyer, 2021). How g and f share the element's scale
    and phase is arbitrary, and no diagonal surface can tell.
    """
    if not isinstance(links, CascadedLinks):
        return links
    paths = np.moveaxis(links.cascade, -1, -3)
    if is_wide := paths.shape[-2] < paths.shape[-1]:
        paths = paths.mT
    unit = np.linalg.eigh(hermitian(paths) @ paths)[1][..., -1:]
    long, short = (paths @ unit)[..., 0], unit[..., 0].conj()
    g, f = (short, long) if is_wide else (long, short)
    return Links(links.direct, np.ascontiguousarray(f), np.ascontiguousarray(g.mT))


def kept_hops(links: KnownLinks, memory: Memory) -> Links:
    """``as_hops`` for a step in a loop, which fits them again only if its links change."""
    if not isinstance(links, CascadedLinks):
        return links
    if memory.get("cascade") is not links.cascade:
        memory.update(cascade=links.cascade, fitted=as_hops(links))
    hops: Links = memory["fitted"]
    return hops


def side_by_side(first: KnownLinks, second: KnownLinks) -> Links:
    """The links of one surface that has the elements of both."""
    is_estimate = isinstance(second, CascadedLinks)  # Two estimates of one link never agree.
    first, second = as_hops(first), as_hops(second)
    if not is_estimate and second.direct.any() and not np.array_equal(first.direct, second.direct):
        warnings.warn(
            "Two sets of links have different direct links, and only the first counts. Give the "
            "second the same one, or none.",
            stacklevel=1,
        )
    return Links(
        first.direct,
        np.concatenate([first.to_surface, second.to_surface], axis=-2),
        np.concatenate([first.from_surface, second.from_surface], axis=-1),
    )


def _by_way_of_another(links: DoubleLinks, reflection: OneSided) -> Array:
    """G diag(phi) B: from each element to the receiver, with one more reflection on the way."""
    second, first = links.between.shape[-2:]
    outgoing = reflected(links.from_surface, reflection)
    onward = np.zeros_like(outgoing)
    onward[..., :first] = outgoing[..., -second:] @ links.between
    return onward


def require_hops(links: str, reflection: str, has_back: bool) -> None:
    """Refuse links of a kind, given by name, that tells too little for this kind of surface."""
    if links == "CascadedLinks" and reflection == "Scattering":
        raise InputError(
            "a beyond-diagonal surface needs each hop, but estimated links hold only their product."
        )
    if has_back and links == "DoubleLinks":
        raise InputError(f'"back" goes with plain or estimated links, not with {links}.')


def channel_of(
    links: SurfaceLinks, reflection: AnyReflection, back: KnownLinks | None = None
) -> Array:
    """The channel through a surface of any kind. Only a STAR surface passes anything ``back``."""
    require_hops(type(links).__name__, type(reflection).__name__, back is not None)
    if not isinstance(reflection, StarCoefficients):
        return effective_channel(links, reflection)
    if back is None or isinstance(links, DoubleLinks):
        return effective_channel(links, reflection.reflection)
    return effective_channel(side_by_side(links, back), np.hstack(reflection))


def effective_channel(links: SurfaceLinks, reflection: OneSided) -> Array:
    """H + G diag(phi) F, in the precision of the links."""
    if isinstance(links, DoubleLinks):
        outgoing = links.from_surface + _by_way_of_another(links, reflection)
        links = Links(links.direct, links.to_surface, outgoing)
    if isinstance(links, CascadedLinks):
        assert not isinstance(reflection, Scattering)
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


def slope_at(links: SurfaceLinks, reflection: Array, slope: Array) -> Array:
    """The same at a reflection, on which it depends if a path is reflected twice."""
    if not isinstance(links, DoubleLinks):
        return slope_by_reflection(links, slope)
    second, first = links.between.shape[-2:]
    leaving = reflected(links.to_surface.mT, reflection).mT
    relayed = np.zeros_like(leaving)
    relayed[..., -second:, :] = links.between @ leaving[..., :first, :]
    as_last = Links(links.direct, links.to_surface + relayed, links.from_surface)
    as_first = Links(links.direct, links.to_surface, _by_way_of_another(links, reflection))
    return slope_by_reflection(as_last, slope) + slope_by_reflection(as_first, slope)


def at_full_size(links: Links) -> Links:
    """Each part broadcast to its size in ``links.shape``, as kernels need: they check no bounds."""
    *leading, rx, elements, tx = links.shape
    sizes = (rx, tx), (elements, tx), (rx, elements)
    shapes = [(*leading, *size) for size in sizes]
    if shapes == [part.shape for part in links]:
        return links
    try:
        return Links(*map(np.broadcast_to, links, shapes))
    except ValueError:
        parts = ", ".join(f"{name} {part.shape}" for name, part in links._asdict().items())
        raise InputError(f"links has parts that do not fit each other: {parts}.") from None


def in_double_precision(links: _Some) -> _Some:
    parts = [part.astype(complex, copy=False) for part in links]
    if isinstance(links, CascadedLinks):
        parts[-1] = parts[-1].real
    return type(links)(*parts)


def select_frames(links: _Some, frames: Array) -> _Some:
    """The links of these frames, which are in order. Nothing is copied if they are all."""
    if len(frames) == len(links.direct):
        return links
    return type(links)(*(part[frames] for part in links))


def on_subcarrier(links: KnownLinks, index: int) -> KnownLinks:
    if isinstance(links, CascadedLinks):
        return links._replace(direct=links.direct[:, index], cascade=links.cascade[:, index])
    return Links(*(part[:, index] for part in links))


def effective_taps(links: TapLinks, reflection: OneSided) -> Array:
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


AnyChannel = TypeVar("AnyChannel", Links, TapLinks, Channel, Taps, DoubleLinks, Rays)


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
        if isinstance(links, Rays):
            return links._replace(amplitude=scale * links.amplitude)
        if isinstance(links, tuple):
            return links._replace(direct=scale * links.direct, to_surface=scale * links.to_surface)
        return scale * links
