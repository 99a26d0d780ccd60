"""From moving links to one channel matrix for each subcarrier of each OFDM symbol."""

import warnings
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from risflow import Array, Block, Channel, InputError, Reflection
from risflow.core.block import Site

from .._shared.numerics import abs2
from ..channels.rays import Rays, path_gains, phasors
from ..surfaces.reflectors import require_passive
from .grid import ResourceGrid

_SURFACE_PORTS = ("to_surface", "from_surface", "reflection")
_LEAK = 0.01
"""The share of the power that may leak between subcarriers or symbols without a warning."""


def _cascade(incoming: Array, outgoing: Array, reflection: Array) -> Array:
    """The gains through the surface, with one path for each pair of the two hops' paths.

    The gains are those of ``path_gains``, and ``reflection`` is (frames, time, element).
    """
    frames, _, first_paths, elements, tx = incoming.shape
    *_, second_paths, rx, _ = outgoing.shape
    reflected = np.multiply(incoming.swapaxes(3, 4), reflection[:, :, None, None], order="C")
    columns = reflected.reshape(frames, -1, first_paths * tx, elements).mT
    pairs = outgoing.reshape(frames, -1, second_paths * rx, elements) @ columns
    by_path = pairs.reshape(frames, -1, second_paths, rx, first_paths, tx).swapaxes(3, 4)
    return by_path.reshape(frames, -1, second_paths * first_paths, rx, tx)


@dataclass(frozen=True, kw_only=True)
class GridResponse(Block):
    """The channel H + G diag(phi) F on each use of a ``grid``, from links that move.

    Connect ``direct``, the two hops with a passive ``reflection``, or both. The reflection holds
    for the frame, or has a column for each OFDM symbol. The grid begins ``start_symbol`` symbols
    after time 0, so two of these blocks on the same rays see a channel that has aged in between.

    The channel stands still within a symbol, and nothing leaks between subcarriers or symbols.
    The block warns where over 1 % of the power would.
    """

    grid: ResourceGrid
    start_symbol: Annotated[float, Field(ge=-1e6, le=1e6)] = 0.0

    def _settle(self, site: Site, graph: Collection[Site]) -> Mapping[str, object]:
        self._require_links(site.connected)
        return {}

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
        ways = []
        if direct:
            ways.append(self._respond(self._gains(direct), phasors(self._turns(direct))))
        if to_surface and from_surface and reflection is not None:
            hops = self._gains(to_surface), self._gains(from_surface)
            gains = _cascade(*hops, self._per_symbol(reflection))
            first, second = (phasors(self._turns(hop)) for hop in (to_surface, from_surface))
            both = second[:, :, None] * first[:, None]
            ways.append(self._respond(gains, both.reshape(len(both), -1, self.grid.subcarriers)))
        channel = sum(ways[1:], ways[0])
        frames, _, rx, tx, subcarriers = channel.shape
        by_symbol = np.empty((frames, self.grid.symbols, subcarriers, rx, tx), np.complex64)
        by_symbol[...] = np.moveaxis(channel, -1, 2)
        return by_symbol.reshape(frames, -1, rx, tx)

    def _per_symbol(self, reflection: Array) -> Array:
        require_passive(reflection)
        columns = reflection.reshape(*reflection.shape[:2], -1)
        if columns.shape[2] not in (1, self.grid.symbols):
            raise InputError(
                f"the reflection has {columns.shape[2]} settings for {self.grid.symbols} symbols."
            )
        return columns.mT.astype(np.complex64)

    def _gains(self, rays: Rays) -> Array:
        grid = self.grid
        gains = path_gains(rays, (self.start_symbol + np.arange(grid.symbols)) * grid.symbol_s)
        # A ray with the shift d, in subcarriers, leaks about (pi d)^2 / 3 of its power.
        if np.square(np.pi * rays.doppler_hz / (1e3 * grid.spacing_khz)).mean() / 3 > _LEAK:
            _warn("The Doppler shift is too large for the subcarrier spacing", "subcarriers")
        # A path that is late by the share s of a symbol leaks about 2 s.
        if (late := (rays.delay_s * 1e3 * grid.spacing_khz - grid.prefix_share).clip(0)).any():
            powers = abs2(gains[:, 0]).sum(axis=(2, 3))
            if (2 * late * powers).sum() > _LEAK * powers.sum():
                _warn("The prefix is too short for the channel", "symbols")
        return gains

    def _turns(self, rays: Rays) -> Array:
        """How far each path turns each subcarrier."""
        return -rays.delay_s[..., None] * self.grid.frequencies_hz

    @staticmethod
    def _respond(gains: Array, phases: Array) -> Array:
        """Sum over the paths: (frames, time, rx, tx, subcarrier)."""
        frames, times, paths, rx, tx = gains.shape
        response = np.moveaxis(gains, 2, -1).reshape(frames, -1, paths) @ phases
        return response.reshape(frames, times, rx, tx, -1)


def _warn(cause: str, between: str) -> None:
    warnings.warn(
        f"{cause}: over {_LEAK:.0%} of the power would leak between {between}. GridResponse "
        "leaves that out, so the results are too good.",
        stacklevel=1,
    )
