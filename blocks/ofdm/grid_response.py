"""From moving links to one channel matrix for each subcarrier of each OFDM symbol."""

import warnings
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Annotated

import numpy as np
from pydantic import Field

from risflow import Array, Block, Channel, InputError, Reflection, Site

from .._shared.notices import log
from .._shared.numerics import abs2
from .._shared.short_forms import Short
from .._shared.sites import upstream
from ..channels.rays import Rays, path_gains, phasors
from ..surfaces.reflectors import require_passive
from .grid import ResourceGrid

_SURFACE_PORTS = ("to_surface", "from_surface", "reflection")
_LEAK = 0.01
"""The share of the power that may leak between subcarriers or symbols without a warning."""


def _cascade(incoming: Array, outgoing: Array, reflection: Array) -> Array:
    """One frame's gains through the surface, with a path for each pair of the two hops' paths.

    Gains are (time, path, rx, tx), and ``reflection`` is (time, element). Any time axis may be 1.
    """
    (_, first_paths, elements, tx), (_, second_paths, rx, _) = incoming.shape, outgoing.shape
    rows = outgoing.reshape(len(outgoing), -1, elements) * reflection[:, None]
    columns = incoming.swapaxes(2, 3).reshape(len(incoming), -1, elements).mT
    pairs = (rows @ columns).reshape(-1, second_paths, rx, first_paths, tx)
    return pairs.swapaxes(2, 3).reshape(len(pairs), -1, rx, tx)


def _over_subcarriers(gains: Array, phases: Array) -> Array:
    """From gains (..., time, path, rx, tx) and phases (..., path, subcarrier) to matrices."""
    *leading, times, paths, rx, tx = gains.shape
    response = np.moveaxis(gains, -3, -1).reshape(*leading, -1, paths) @ phases
    return np.moveaxis(response.reshape(*leading, times, rx, tx, -1), -1, -3)


@dataclass(frozen=True, kw_only=True)
class GridResponse(Block):
    """The channel H + G diag(phi) F on each use of a ``grid``, from links that move.

    Connect ``direct``, the two hops with a passive ``reflection``, or both. The reflection holds
    for the frame, or has a column for each OFDM symbol; it is neither beyond-diagonal nor STAR.
    Several surfaces are several nodes at one end of each hop.

    The grid begins ``start_symbol`` symbols after time 0, so two of these blocks on the same rays
    see a channel that has aged in between. A graph warns if the reflection comes from a grid that
    has not ended by then.

    The channel stands still within a symbol, and nothing leaks between subcarriers or symbols.
    The block warns where over 1 % of the power would.
    """

    grid: Short[ResourceGrid]
    start_symbol: Annotated[float, Field(ge=-1e6, le=1e6)] = 0.0

    def fit_to_graph(self, site: Site, graph: Collection[Site]) -> Mapping[str, object]:
        self._require_links(site.connected)
        if "reflection" in site.sources:
            self._warn_of_foresight(site)
        return {}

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
        missing = [port for port in _SURFACE_PORTS if port not in connected]
        if missing and (len(missing) < len(_SURFACE_PORTS) or "direct" not in connected):
            raise InputError(f"the way through the surface lacks {', '.join(missing)}.")

    def process(
        self,
        direct: Annotated[Rays, "_ rx tx"] | None = None,
        to_surface: Annotated[Rays, "_ element tx"] | None = None,
        from_surface: Annotated[Rays, "_ rx element"] | None = None,
        reflection: Annotated[Reflection, "element *"] | None = None,
    ) -> Annotated[Channel, "grid.uses rx tx"]:
        given = zip(
            ("direct", *_SURFACE_PORTS), (direct, to_surface, from_surface, reflection), strict=True
        )
        self._require_links([port for port, value in given if value is not None])
        links = [rays for rays in (direct, to_surface, from_surface) if rays]
        grid, (frames, *_, tx), rx = self.grid, links[0].shape, links[-1].shape[2]
        times_s = (self.start_symbol + np.arange(grid.symbols)) * grid.symbol_s
        channel = np.zeros((frames, grid.symbols, grid.subcarriers, rx, tx), np.complex64)
        if direct:
            self._warn_of_leaks(direct)
            channel += _over_subcarriers(path_gains(direct, times_s), self._phases(direct))
        if to_surface and from_surface and reflection is not None:
            hops, settings = (to_surface, from_surface), self._per_symbol(reflection)
            self._warn_of_leaks(*hops)
            first, second = map(self._phases, hops)
            for frame in range(frames):  # The gains of all elements stay in the cache.
                own = (Rays(*(part[frame, None] for part in hop)) for hop in hops)
                incoming, outgoing = (path_gains(hop, times_s)[0] for hop in own)
                phases = (second[frame, :, None] * first[frame]).reshape(-1, grid.subcarriers)
                gains = _cascade(incoming, outgoing, settings[frame])
                channel[frame] += _over_subcarriers(gains, phases)
        return channel.reshape(frames, -1, rx, tx)

    def _per_symbol(self, reflection: Array) -> Array:
        if isinstance(reflection, tuple):
            raise InputError("a surface between moving links cannot be beyond-diagonal or STAR.")
        require_passive(reflection)
        columns = reflection.reshape(*reflection.shape[:2], -1)
        if columns.shape[2] not in (1, self.grid.symbols):
            raise InputError(
                f"the reflection has {columns.shape[2]} settings for {self.grid.symbols} symbols."
            )
        return columns.mT.astype(np.complex64)

    def _phases(self, rays: Rays) -> Array:
        """How each path's delay turns each subcarrier."""
        return phasors(-rays.delay_s[..., None] * self.grid.frequencies_hz)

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
