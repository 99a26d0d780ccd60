"""From moving links to one channel matrix for each subcarrier of each OFDM symbol."""

import warnings
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Annotated

import numpy as np
from pydantic import Field, PositiveInt

from risflow import Array, Block, Channel, InputError, Site

from .._shared.notices import log
from .._shared.numerics import abs2
from .._shared.short_forms import Short
from .._shared.sites import upstream
from ..channels.effective import ThroughSurface
from ..channels.joining import JoinMovingLinks
from ..channels.links import Links, MovingLinks
from ..channels.model import by_side
from ..channels.rays import Rays, path_gains, phasors
from ..channels.reflections import Setting, as_map, has_blocks, through
from ..surfaces.reflectors import require_passive
from .grid import ResourceGrid

_SURFACE_PORTS = ("to_surface", "from_surface", "reflection")
_LEAK = 0.01
"""The share of the power that may leak between subcarriers or symbols without a warning."""


def _cascade(incoming: Array, outgoing: Array, theta: Array) -> Array:
    """One frame's gains through the surface, with a path for each pair of the two hops' paths.

    Gains are (time, path, rx, tx), and ``theta`` has a map for each time. Any time axis may be 1.
    """
    (_, first_paths, elements, tx), (_, second_paths, rx, _) = incoming.shape, outgoing.shape
    rows = through(outgoing.reshape(len(outgoing), -1, elements), theta)
    columns = incoming.swapaxes(2, 3).reshape(len(incoming), -1, elements).mT
    pairs = (rows @ columns).reshape(-1, second_paths, rx, first_paths, tx)
    return pairs.swapaxes(2, 3).reshape(len(pairs), -1, rx, tx)


def _over_subcarriers(gains: Array, phases: Array) -> Array:
    """From gains (..., time, path, rx, tx) and phases (..., path, subcarrier) to matrices."""
    *leading, times, paths, rx, tx = gains.shape
    response = np.moveaxis(gains, -3, -1).reshape(*leading, -1, paths) @ phases
    return np.moveaxis(response.reshape(*leading, times, rx, tx, -1), -1, -3)


@dataclass(frozen=True, kw_only=True)
class _OnGrid(Block):
    grid: Short[ResourceGrid]
    start_symbol: Annotated[float, Field(ge=-1e6, le=1e6)] = 0.0

    def _times_s(self, symbols: int) -> Array:
        return (self.start_symbol + np.arange(symbols)) * self.grid.symbol_s

    def _phases(self, rays: Rays) -> Array:
        """How each path's delay turns each subcarrier."""
        return phasors(-rays.delay_s[..., None] * self.grid.frequencies_hz)

    def _matrices(self, rays: Rays, symbols: int) -> Array:
        """(frames, symbol, subcarrier, rx, tx)."""
        found = _over_subcarriers(path_gains(rays, self._times_s(symbols)), self._phases(rays))
        return np.broadcast_to(found, (len(found), symbols, *found.shape[2:]))

    def _on_each_use(self, links: MovingLinks, symbols: int) -> Links:
        def one_side(side: MovingLinks) -> Links:
            each = (self._matrices(rays, symbols) for rays in side)
            return Links(*(hop.reshape(len(hop), -1, *hop.shape[3:]) for hop in each))

        return links._on_each_side(one_side)


@dataclass(frozen=True, kw_only=True)
class LinkSnapshot(_OnGrid):
    """Moving links on each subcarrier of a ``grid``, ``start_symbol`` symbols after time 0.

    It tells a design each hop, without error. With a negative ``start_symbol``,
    they have aged when the data are sent. Several ``symbols`` follow each other as in the grid.
    """

    symbols: PositiveInt = 1

    def process(
        self, links: Annotated[MovingLinks, "rx element tx"]
    ) -> Annotated[Links, "symbols*grid.subcarriers rx element tx"]:
        return self._on_each_use(links, self.symbols)


@dataclass(frozen=True, kw_only=True)
class GridResponse(_OnGrid, ThroughSurface):
    """The channel H + G diag(phi) F on each use of a ``grid``, from links that move.

    Connect ``links`` and a ``reflection``, of any kind that ``EffectiveChannel`` takes. In place of
    ``links``, you can connect the rays ``direct``, the two hops, or all three. A diagonal
    reflection may have a column for each OFDM symbol. Several surfaces are several nodes at one end
    of each hop.

    The grid begins ``start_symbol`` symbols after time 0, so two of these blocks on the same rays
    see a channel that has aged in between. A graph warns if the reflection comes from a grid that
    has not ended by then.

    The channel stands still within a symbol, and nothing leaks between subcarriers or symbols.
    The block warns where over 1 % of the power would.
    """

    def fit_to_graph(self, site: Site, graph: Collection[Site]) -> Mapping[str, object]:
        self._require_links(site.connected)
        if "reflection" in site.sources:
            self._warn_of_foresight(site)
        return super().fit_to_graph(site, graph)

    def _warn_of_foresight(self, site: Site) -> None:
        for other in upstream(site.sources["reflection"]):
            if isinstance(earlier := other.block, GridResponse):
                end_s = (earlier.start_symbol + earlier.grid.symbols) * earlier.grid.symbol_s
                overlap = end_s / self.grid.symbol_s - self.start_symbol
                if overlap > 1e-6:
                    log.warning(
                        "%s begins %.3g symbols before %s ends, from which its surface is set. So "
                        "the design knows the future, and the results are too good.",
                        *(site.name, overlap, other.name),
                    )

    def _require_links(self, connected: Collection[str]) -> None:
        if "links" in connected:
            for port in (port for port in MovingLinks._fields if port in connected):
                raise InputError(f'"links" holds "{port}" too. Connect only one of them.')
            connected = {*connected, *MovingLinks._fields}
        missing = [port for port in _SURFACE_PORTS if port not in connected]
        if "links" in connected and missing:
            raise InputError('"links" need a "reflection". For none at all, take NoSurface.')
        if missing and (len(missing) < len(_SURFACE_PORTS) or "direct" not in connected):
            raise InputError(f"the way through the surface lacks {', '.join(missing)}.")

    def process(
        self,
        direct: Annotated[Rays, "_ rx tx"] | None = None,
        to_surface: Annotated[Rays, "_ element tx"] | None = None,
        from_surface: Annotated[Rays, "_ rx element"] | None = None,
        reflection: Annotated[Setting, "element *"] | None = None,
        links: Annotated[MovingLinks, "rx element tx"] | None = None,
    ) -> Annotated[Channel, "grid.uses rx tx"]:
        ports, values = ("direct", *_SURFACE_PORTS, "links"), (direct, to_surface, from_surface)
        given = zip(ports, (*values, reflection, links), strict=True)
        self._require_links([port for port, value in given if value is not None])
        if to_surface and from_surface:
            links = JoinMovingLinks().process(to_surface, from_surface, direct)
        direct = links.direct if links else direct
        assert direct
        self._warn_of_leaks(direct)
        if links:
            self._warn_of_leaks(links.to_surface, links.from_surface)
        if links and reflection is not None and self._amplifier:
            return self._channel(self._on_each_use(links, self.grid.symbols), reflection)
        channel = self._matrices(direct, self.grid.symbols).astype(np.complex64, order="C")
        if links and reflection is not None:
            self._require_fit(reflection)
            self._check(links, reflection)
            for side, theta in by_side(links, reflection):
                self._add_paths(channel, side[1:], theta)
        return channel.reshape(len(channel), -1, *channel.shape[3:])

    def workspace_bytes(self, sizes: Mapping[str, int], frames: int) -> int:
        hops = sizes.get("element", 0) * (sizes["rx"] + sizes["tx"]) if self._amplifier else 0
        return 96 * frames * self.grid.uses * hops

    def _require_fit(self, reflection: Setting) -> None:
        require_passive(reflection)
        theta = as_map(reflection)
        columns = 1 if has_blocks(theta) else theta[0, 0].size
        if columns not in (1, self.grid.symbols):
            raise InputError(
                f"the reflection has {columns} settings for {self.grid.symbols} symbols."
            )

    def _add_paths(self, channel: Array, hops: tuple[Rays, ...], theta: Array) -> None:
        times_s, (first, second) = self._times_s(self.grid.symbols), map(self._phases, hops)
        in_time = theta[:, None] if has_blocks(theta) else theta.reshape(*theta.shape[:2], -1).mT
        for frame, maps in enumerate(in_time):  # The gains of all elements stay in the cache.
            own = (Rays(*(part[frame, None] for part in hop)) for hop in hops)
            incoming, outgoing = (path_gains(hop, times_s)[0] for hop in own)
            phases = (second[frame, :, None] * first[frame]).reshape(-1, self.grid.subcarriers)
            channel[frame] += _over_subcarriers(_cascade(incoming, outgoing, maps), phases)

    def _warn_of_leaks(self, *hops: Rays) -> None:
        """Along one way, the delays of the hops add up, and so do their squared Doppler shifts."""
        spacing_hz = 1e3 * self.grid.spacing_khz
        # A ray that is shifted by d subcarriers leaks about (pi d)^2 / 3 of its power.
        squared_hz = sum(np.square(hop.doppler_hz).mean() for hop in hops)
        if squared_hz * (np.pi / spacing_hz) ** 2 / 3 > _LEAK:
            _warn("The Doppler shift is too large for the subcarrier spacing", "subcarriers")
        # A path that misses the prefix by the share s of a symbol leaks about 2 s.
        delays_s = reduce(np.add.outer, [hop.delay_s.mean(axis=0) for hop in hops])
        late = (delays_s * spacing_hz - self.grid.prefix_share).clip(min=0)
        if late.any():
            each = [abs2(path_gains(hop, np.zeros(1))).sum((0, 1, 3, 4), float) for hop in hops]
            powers = reduce(np.multiply.outer, each)
            if (2 * late * powers).sum() > _LEAK * powers.sum():
                _warn("The prefix is too short for the channel", "symbols")


def _warn(cause: str, between: str) -> None:
    warnings.warn(
        f"{cause}: over {_LEAK:.0%} of the power would leak between {between}. GridResponse "
        "leaves that out, so the results are too good.",
        stacklevel=1,
    )
