"""Put the channels around a surface on one wire, and into units of the noise."""

import warnings
from dataclasses import dataclass
from typing import Annotated, Any, TypeVar

import numpy as np

from risflow import Block, Channel, Taps

from .._shared.numerics import Level, from_db
from .links import CascadedLinks, DoubleLinks, Links, MovingLinks, TapLinks, as_hops
from .rays import Rays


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


@dataclass(frozen=True, kw_only=True)
class JoinMovingLinks(Block):
    """Put the three moving links around a surface on one wire. ``direct`` may be left out."""

    def process(
        self,
        to_surface: Annotated[Rays, "_ element tx"],
        from_surface: Annotated[Rays, "_ rx element"],
        direct: Annotated[Rays, "_ rx tx"] | None = None,
    ) -> Annotated[MovingLinks, "links: rx element tx"]:
        if direct is None:
            (frames, *_, tx), rx = to_surface.shape, from_surface.shape[2]
            still = np.zeros((frames, 1, 1, 1, 1), np.float32)
            direct = Rays(np.zeros((*still.shape, rx, tx), np.complex64), still, still[:, 0, 0, 0])
        return MovingLinks(direct, to_surface, from_surface)


def warn_of_two_direct_links(first: Any, second: Any) -> None:
    if "cascade" in (*first._fields, *second._fields):  # Two estimates of one link never agree.
        return
    ours, theirs = (getattr(each.direct, "amplitude", each.direct) for each in (first, second))
    if theirs.any() and not np.array_equal(ours, theirs):
        warnings.warn(
            "Two sets of links have different direct links, and only the first counts. Give the "
            "second the same one, or none.",
            stacklevel=1,
        )


def with_sides(links: Any, back: Any) -> Any:
    """The links with this ``back``, or with their own if it is None."""
    if back is None:
        return links
    warn_of_two_direct_links(links, back)
    if type(links) is not type(back):
        links, back = as_hops(links), as_hops(back)
    return links.with_back(back)


OneSide = TypeVar("OneSide", Links, TapLinks, MovingLinks, CascadedLinks)


@dataclass(frozen=True, kw_only=True)
class JoinSides(Block):
    """Put the links of a two-sided surface on one wire, as a ``scenario`` does by itself.

    ``links`` are those that the surface reflects, and ``back`` those that pass through it. The
    direct link is that of ``links``. A STAR surface uses both sides, and any other the front.
    Impulse responses are equally long on both sides, if need be with taps of 0.

    >>> front = JoinLinks()(to_surface=[[[1]]], from_surface=[[[2], [0]]])
    >>> back = JoinLinks()(to_surface=[[[1]]], from_surface=[[[0], [3]]])
    >>> JoinSides()(front, back).back.from_surface.ravel()
    array([0, 3])
    """

    def process(
        self,
        links: Annotated[OneSide, "... rx element tx"],
        back: Annotated[OneSide, "... rx element tx"],
    ) -> Annotated[OneSide, "links: ... rx element tx"]:
        both: OneSide = with_sides(links, back)
        return both


def scaled(links: Any, scale: float) -> Any:
    """With all that leaves the transmitters multiplied by ``scale``."""
    if not hasattr(links, "direct"):
        is_moving = isinstance(links, Rays)
        return links._replace(amplitude=scale * links.amplitude) if is_moving else scale * links
    factors = {"direct": scale, "to_surface": scale, "cascade": scale, "incident": scale**2}

    def one_side(side: Any) -> Any:
        sent = factors.keys() & side._fields
        return side._replace(**{name: scaled(getattr(side, name), factors[name]) for name in sent})

    return links._on_each_side(one_side)


AnyChannel = TypeVar("AnyChannel", Links, TapLinks, Channel, Taps, DoubleLinks, Rays, MovingLinks)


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

    @property
    def _link_gain(self) -> float:
        return float(from_db(self.power_dbm - self.noise_dbm))

    def process(self, links: Annotated[AnyChannel, "..."]) -> Annotated[AnyChannel, "links: ..."]:
        louder: AnyChannel = scaled(links, self._link_gain**0.5)
        return louder
