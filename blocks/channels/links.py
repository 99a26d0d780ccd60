"""The kinds of links around a surface, each on one wire, and what holds without a setting."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple, Self, TypeAlias, TypeVar, cast

import numpy as np

from risflow import Array, InputError, Memory, port_type

from .._shared.numerics import abs2, hermitian
from .rays import Rays

_Direct: TypeAlias = Annotated[Array, "[subcarrier] rx tx"]
_ToSurface: TypeAlias = Annotated[Array, "[subcarrier] element tx"]
_FromSurface: TypeAlias = Annotated[Array, "[subcarrier] rx element"]
_Result = TypeVar("_Result", bound="Sided")


class Sided:
    """A named tuple that may hold a second one, for the way through a two-sided surface.

    That is no field. So whatever knows only ordinary surfaces sees the front, as it should.
    """

    back: Self | None = None

    def with_back(self, back: Self | None) -> Self:
        """A copy whose ``back`` is this."""
        twin: Self = cast(Any, self)._make(self)
        if back is not None:
            twin.back = back
        return twin

    def _on_each_side(self, function: Callable[[Self], _Result]) -> _Result:
        front = function(self)
        return front.with_back(function(self.back)) if self.back else front

    if not TYPE_CHECKING:  # They know the named tuple's own, which has its fields.

        def _replace(self, **fields: Any) -> Self:
            """The back stays, unless a hop changes, which it would have to follow."""
            changed = super()._replace(**fields)
            return changed if fields.keys() - {"direct"} else changed.with_back(self.back)


def _frames(links: tuple[Array, ...]) -> int:
    """A part of one frame is shared by all the frames of the others."""
    return max(len(part) for part in links if np.ndim(part))


def _for_each_frame(links: tuple[Array, ...]) -> list[tuple[int, ...]]:
    frames = _frames(links)
    return [shape and (frames, *shape[1:]) for shape in map(np.shape, links)]


class _Hops(NamedTuple):
    direct: _Direct
    to_surface: _ToSurface
    from_surface: _FromSurface


class _Responses(NamedTuple):
    direct: Array
    to_surface: Array
    from_surface: Array


class _Rays(NamedTuple):
    direct: Rays
    to_surface: Rays
    from_surface: Rays


class _Cascade(NamedTuple):
    direct: _Direct
    cascade: Annotated[Array, "[subcarrier] rx tx element"]
    incident: Annotated[Array, "element"]


class _Relayed(NamedTuple):
    direct: _Direct
    to_surface: _ToSurface
    from_surface: _FromSurface
    between: Array


@port_type("[subcarrier] rx element tx")
class Links(Sided, _Hops):
    """The three channels around a surface, flat or per subcarrier.

    ``direct`` is H (rx, tx), zero if there is no such path. ``to_surface`` is F (element, tx) and
    ``from_surface`` is G (rx, element).

    Links of every kind also have the attribute ``back``. At a two-sided surface it holds the links
    that pass through it, and else None. Links that you make anew get it from ``with_back``.
    """

    def part_shapes(self) -> list[tuple[int, ...]]:
        return _for_each_frame(self)

    @property
    def shape(self) -> tuple[int, ...]:
        return (_frames(self), *self.from_surface.shape[1:], self.to_surface.shape[-1])


@port_type("tap rx element tx")
class TapLinks(Sided, _Responses):
    """The three impulse responses around a surface.

    The fields are those of ``Links``, each with its own number of taps. The tap axis of ``shape``
    is the length of the whole channel, direct or through the surface.
    """

    def part_shapes(self) -> list[tuple[int, ...]]:
        return _for_each_frame(self)

    @property
    def shape(self) -> tuple[int, ...]:
        _, taps, rx, elements = self.from_surface.shape
        length = max(self.direct.shape[1], taps + self.to_surface.shape[1] - 1)
        return (_frames(self), length, rx, elements, self.to_surface.shape[-1])


@port_type("rx element tx")
class MovingLinks(Sided, _Rays):
    """The three moving links around a surface.

    The fields are those of ``Links``, but each is ``Rays``.
    """

    @property
    def shape(self) -> tuple[int, ...]:
        frames, _, rx, elements = self.from_surface.shape
        return (frames, rx, elements, self.to_surface.shape[-1])


@port_type("[subcarrier] rx element tx")
class CascadedLinks(Sided, _Cascade):
    """Links as far as pilots reveal them, flat or per subcarrier: the hops only as their product.

    ``direct`` is H (rx, tx). ``cascade`` (rx, tx, element) holds G[m, n] F[n, k]. ``incident``
    (element) is the signal power that reaches each element, which an active surface measures
    itself; nothing uses it for a passive one.
    """

    def part_shapes(self) -> list[tuple[int, ...]]:
        return _for_each_frame(self)

    @property
    def shape(self) -> tuple[int, ...]:
        _, *leading, tx, elements = self.cascade.shape
        return (_frames(self), *leading, elements, tx)


@port_type("[subcarrier] rx element tx")
class DoubleLinks(Sided, _Relayed):
    """The links of several surfaces, with a path that is reflected twice.

    The fields are those of ``Links``, and ``between``: the channel B from the first elements to
    the last ones. Filled up with zeros, it adds G diag(phi) B diag(phi) F. In ``back`` it leads
    from all ports to all ports, which are the elements' fronts and then their backs.
    """

    def part_shapes(self) -> list[tuple[int, ...]]:
        return _for_each_frame(self)

    @property
    def shape(self) -> tuple[int, ...]:
        return (_frames(self), *self.from_surface.shape[1:], self.to_surface.shape[-1])


TrueLinks: TypeAlias = Links | DoubleLinks
"""What a signal passes. Taps and rays become such links on the subcarriers of a grid."""
SameLinks = TypeVar("SameLinks", Links, DoubleLinks)
"""True links that a block hands on as the same kind."""
KnownLinks: TypeAlias = Links | CascadedLinks | DoubleLinks
"""What a design or a receiver may be told."""
LinearLinks: TypeAlias = Links | CascadedLinks
"""The known links whose channel is linear in the setting, on which some methods rest."""
_Some = TypeVar("_Some", bound=KnownLinks)


def between_of(links: object) -> Array | None:
    """B, if a path is reflected twice."""
    return getattr(links, "between", None)


def filled_up(between: Array, ports: int) -> Array:
    """B from every port to every port."""
    second, first = between.shape[-2:]
    return np.pad(
        between, [(0, 0)] * (between.ndim - 2) + [(ports - second, 0), (0, ports - first)]
    )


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


def precoded(links: _Some, precoder: Array) -> _Some:
    """The links from the streams of a precoder W: H W, F W and G."""
    weights = precoder[:, None] if precoder.ndim < links.direct.ndim else precoder

    def one_side(side: Any) -> Any:
        direct = side.direct @ weights
        if not isinstance(side, CascadedLinks):
            return side._replace(direct=direct, to_surface=side.to_surface @ weights)
        cascade = weights.mT[..., None, :, :] @ side.cascade
        return CascadedLinks(direct, cascade, incident_power(side, weights))

    return cast(_Some, links._on_each_side(one_side))


def paths_by_element(links: LinearLinks) -> Array:
    """What each element adds to each entry of the channel: (frames, entry, element)."""
    frames, elements = links.shape[0], links.shape[-2]
    if isinstance(links, CascadedLinks):
        return links.cascade.reshape(frames, -1, elements)
    paths = links.from_surface[..., None, :] * links.to_surface.mT[..., None, :, :]
    return paths.reshape(frames, -1, elements)


def as_hops(links: LinearLinks) -> Links:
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


def kept_hops(links: LinearLinks, memory: Memory) -> Links:
    """``as_hops`` for a step in a loop, which fits them again only if its links change."""
    if not isinstance(links, CascadedLinks):
        return links
    if memory.get("cascade") is not links.cascade:
        memory.update(cascade=links.cascade, fitted=as_hops(links))
    hops: Links = memory["fitted"]
    return hops


def side_by_side(first: Any, second: Any) -> Any:
    """The links of one surface that has the elements of both, with the first's direct link."""
    if isinstance(first, CascadedLinks):
        pairs = zip(first[1:], second[1:], strict=True)
        return CascadedLinks(first.direct, *(np.concatenate(pair, axis=-1) for pair in pairs))
    return Links(
        first.direct,
        np.concatenate([first.to_surface, second.to_surface], axis=-2),
        np.concatenate([first.from_surface, second.from_surface], axis=-1),
    )


def back_of(links: Any) -> Any:
    """The links through the surface. If it has one side only, they lead nowhere."""
    if links.back:
        return links.back
    onward = "cascade" if "cascade" in links._fields else "from_surface"
    return links._replace(**{onward: np.zeros_like(getattr(links, onward))})


def both_sides(links: KnownLinks) -> KnownLinks:
    """The links of a STAR surface's ports: the elements' fronts, and then their backs."""
    ports: Links = side_by_side(links, back_of(links))
    if (between := between_of(links.back or links)) is None:
        return ports
    if not links.back:
        elements = links.shape[-2]
        more = [(0, 0)] * (between.ndim - 2) + [(0, elements)] * 2
        between = np.pad(filled_up(between, elements), more)
    return DoubleLinks(*ports, between)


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
    parts = (
        part.astype(float if name == "incident" else complex, copy=False)
        for name, part in links._asdict().items()
    )
    return type(links)(*parts)


def select_frames(links: _Some, frames: Array) -> _Some:
    """The links of these frames, which are in order. Nothing is copied if they are all."""
    if len(frames) == len(links.direct):
        return links
    return type(links)(*(part[frames] for part in links))


def on_subcarrier(links: LinearLinks, index: int) -> LinearLinks:
    if isinstance(links, CascadedLinks):
        return links._replace(direct=links.direct[:, index], cascade=links.cascade[:, index])
    return Links(*(part[:, index] for part in links))
