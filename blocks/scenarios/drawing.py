"""The blocks that draw one link of a scenario."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from risflow import Flowgraph, InputError

from .._shared.notices import log
from .._shared.numerics import to_db
from ..channels.fading import Fading, MultipathFading, scattered_share
from ..channels.free_space import FreeSpace
from ..channels.geometry import LineOfSight
from ..channels.large_scale import Shadowing, StandardPathLoss
from ..channels.path_channel import MovingPaths, PathChannel
from ..channels.path_loss import SPEED_OF_LIGHT, PathLoss
from ..channels.paths import RandomPaths
from ..channels.standard import StandardFading, StandardTaps
from ..channels.traced import PathsFile
from ..metrics.formula import Formula
from ..ofdm.response import FrequencyResponse
from .link import Link
from .nodes import Node

_Values = Mapping[str, Any]
_ONE_PATH = [[0, 0]]


@dataclass(frozen=True)
class Band:
    """What all links of a scenario share."""

    carrier_hz: float | None
    subcarriers: int | None
    bandwidth_hz: float | None
    squint: bool
    moves: bool

    def carrier(self, purpose: str) -> float:
        if self.carrier_hz is None:
            raise InputError(f'{purpose} needs the scenario\'s "carrier_hz".')
        return self.carrier_hz


def _as_text(value: Any) -> Any:
    """In a graph, a dollar sign would begin an expression."""
    if isinstance(value, dict):
        return {key: _as_text(item) for key, item in value.items()}
    return value.replace("$", "$$") if isinstance(value, str) else value


def put(
    graph: Flowgraph, name: str, kind: object, values: _Values | None = None, **sources: str | None
) -> str:
    """Add a block with the outputs that feed it. Unlike ``add`` and ``connect``, it checks nothing.

    So a path still starts at the folder of the graph that holds the scenario.
    """
    given = {key: _as_text(value) for key, value in (values or {}).items() if value is not None}
    graph.add(name, kind).nodes[name]["params"] = given
    for port, source in sources.items():
        if source:
            start, _, output = source.partition(".")
            graph.add_edge(start, name, output=output or None, input=port, loop=None)
    return name


def link_graph(link: Link, sender: Node, catcher: Node, band: Band, with_mean: bool) -> Flowgraph:
    """A sub-graph from the nodes ``transmitter`` and ``receiver`` to their ``channel``."""
    return _Drawing(link, sender, catcher, band).graph(with_mean)


class _Drawing:
    def __init__(self, link: Link, sender: Node, catcher: Node, band: Band) -> None:
        self.link, self.sender, self.catcher, self.band = link, sender, catcher, band
        self.blocks = Flowgraph()
        self.between: list[str] = []
        """The blocks that take the nodes."""
        self.is_mixed = (
            link.is_standard and link.sight == "random" and link.rice_factor_db is not None
        )

    def graph(self, with_mean: bool) -> Flowgraph:
        link, band, gain = self.link, self.band, self._gain()
        if self.is_mixed and band.moves:
            raise InputError('a moving link takes "rice_factor_db" only with "sight: true".')
        if link.delay_spread_ns is not None and not (band.subcarriers or band.moves):
            log.warning('"delay_spread_ns" has no effect on a scenario without "subcarriers".')
        channel = self._fading("", gain, link.rice_factor_db)
        if self.is_mixed:
            hidden = self._fading("hidden_", gain, None)
            channel = self._formula("either", f"where(loss.in_sight, {channel}, {hidden})")
        outputs = {"channel": channel} | ({"mean": self._mean(channel, gain)} if with_mean else {})
        ends = {
            end: [f"{name}.{end}" for name in self.between] for end in ("transmitter", "receiver")
        }
        self.blocks.name = "link"
        return self.blocks.expose(ends, outputs)

    def _mean(self, channel: str, gain: str | None) -> str:
        """What is left of the link if its fading is averaged out."""
        rice_db = self.link.rice_factor_db
        if self.link.file or (rice_db == math.inf and not self.is_mixed):
            return channel
        if rice_db is None:
            return self._formula("mean", f"0 * {channel}")
        is_flat = not (self.band.subcarriers or self.link.profile or self.link.paths)
        sight = self._flat("mean_", gain, math.inf) if is_flat else self._sight("mean_", gain)
        amplitude = f"{(1 - scattered_share(rice_db)) ** 0.5} * {sight}"
        return self._formula("mean", amplitude + " * loss.in_sight" * self.is_mixed)

    def _between(self, name: str, kind: object, values: _Values, **sources: str | None) -> str:
        self.between.append(name)
        return put(self.blocks, name, kind, values, **sources)

    def _formula(self, name: str, of: str, gives: str = "Channel") -> str:
        return put(self.blocks, name, Formula, {"of": of, "gives": gives})

    def _values(self, *keys: str) -> dict[str, Any]:
        return {key: value for key, value in self.link.given.items() if key in keys}

    def _gain(self) -> str | None:
        link = self.link
        gain_db = link.gain_db + self.sender.plain_gain_db + self.catcher.plain_gain_db
        shadowing = self._values("blockage", "blockage_db")
        shadowing |= {} if link.is_standard else self._values("shadowing_db")
        if link.file and not (gain_db or shadowing or link.loss or link.exponent is not None):
            return None  # A mean gain would hold the patterns along a line that no path takes.
        gain = self._loss(gain_db)
        return self._between("shadowing", Shadowing, shadowing, gain=gain) if shadowing else gain

    def _loss(self, gain_db: float) -> str:
        link, own = self.link, {"gain_db": gain_db}
        if link.loss is None:
            law = {"exponent": 0, "loss_at_1m_db": 0} if link.exponent is None else {}
            return self._between(
                "loss", PathLoss, law | self._values("exponent", "loss_at_1m_db") | own
            )
        carrier_hz = self.band.carrier(f'"loss: {link.loss}"')
        if link.is_standard:
            standard = {"environment": link.loss, "carrier_hz": carrier_hz, **own}
            return self._between(
                "loss", StandardPathLoss, standard | self._values("sight", "shadowing_db")
            )
        wavelength_m = SPEED_OF_LIGHT / carrier_hz
        if not link.near_field:
            at_1m = float(2 * to_db(4 * math.pi / wavelength_m))
            return self._between("loss", PathLoss, {"exponent": 2, "loss_at_1m_db": at_1m} | own)
        self._between("loss", FreeSpace, {"wavelength_m": wavelength_m})
        scaled = f"loss.gain * from_db({gain_db})"
        return self._formula("gain", scaled, "PathGain") if gain_db else "loss.gain"

    def _fading(self, prefix: str, gain: str | None, rice_db: float | None) -> str:
        link, band = self.link, self.band
        if link.file:
            return self._arrays(
                prefix, put(self.blocks, "paths", PathsFile, self._values("file")), gain
            )
        if link.paths:
            keys = "paths", "rays", "spread_deg", "angles", "scatterers_m", "delay_spread_ns"
            own = self._values(*keys) | {"rice_factor_db": rice_db}
            return self._arrays(prefix, self._between(f"{prefix}paths", RandomPaths, own), gain)
        if not (band.moves or band.subcarriers or link.profile):
            return self._flat(prefix, gain, rice_db)
        if rice_db == math.inf:
            return self._sight(prefix, gain)
        if band.moves:
            return self._moving(prefix, gain, rice_db)
        scattered = self._taps(prefix, gain)
        if rice_db is None:
            return scattered
        if link.profile and link.profile.specular:
            raise InputError(
                f'{link.profile.name} has its own line of sight. Drop "rice_factor_db".'
            )
        sight, share = self._sight(f"{prefix}sight_", gain), scattered_share(rice_db)
        both = f"{(1 - share) ** 0.5} * {sight} + {share**0.5} * {scattered}"
        return self._formula(f"{prefix}rician", both)

    def _correlations(self, by_node: bool = False) -> dict[str, Any]:
        """Nodes fade independently of each other. A block that knows them does so ``by_node``."""
        found = {}
        for key, node in (("rx_correlation", self.catcher), ("tx_correlation", self.sender)):
            written = self.link.given.get(key, node.written.get("correlation"))
            if (each := node.on_its_array(written)) is not None:
                found[key] = (
                    each if by_node or node.nodes == 1 else {"nodes": node.nodes, "each": each}
                )
        return found

    def _wave(self, prefix: str) -> str:
        near = self.link.near_field and SPEED_OF_LIGHT / self.band.carrier('"near_field"')
        return self._between(f"{prefix}wave", LineOfSight, {"wavelength_m": near or None})

    def _flat(self, prefix: str, gain: str | None, rice_db: float | None) -> str:
        wave = None if rice_db is None else self._wave(prefix)
        own = self._correlations() | self._values("nakagami_m") | {"rice_factor_db": rice_db}
        return put(self.blocks, f"{prefix}fading", Fading, own, gain=gain, line_of_sight=wave)

    def _motion(self) -> dict[str, Any]:
        speeds = [getattr(node, "speed_kmh", None) or 0 for node in (self.sender, self.catcher)]
        if all(speeds):
            raise InputError("only one end of a link may move.")
        motion = {"speed_kmh": max(speeds), "carrier_hz": self.band.carrier('"speed_kmh"')}
        return motion | {"uplink": speeds[0] > 0 if any(speeds) else self._is_uplink}

    @property
    def _is_uplink(self) -> bool:
        """A CDL tells its two ends apart. The user is the one with fewer antennas."""
        return self.sender.each < self.catcher.each

    def _sight(self, prefix: str, gain: str | None) -> str:
        alone = {"paths": 0, "rice_factor_db": math.inf}
        return self._arrays(prefix, self._between(f"{prefix}paths", RandomPaths, alone), gain)

    def _arrays(self, prefix: str, paths: str, gain: str | None) -> str:
        link, band, name = self.link, self.band, f"{prefix}arrays"
        own: dict[str, Any] = {"near_field": link.near_field}
        if band.moves:
            return self._between(name, MovingPaths, own | self._motion(), paths=paths, gain=gain)
        if link.near_field or link.scatterers_m or (band.subcarriers and band.squint):
            band.carrier("beam squint" if band.subcarriers and band.squint else "the near field")
        own |= {
            key: getattr(band, key)
            for key in ("carrier_hz", "subcarriers", "bandwidth_hz", "squint")
        }
        return self._between(name, PathChannel, own, paths=paths, gain=gain)

    def _delay_line(self) -> dict[str, Any]:
        own = {"profile": _ONE_PATH} | self._values("profile", "delay_spread_ns")
        if (
            self.link.profile and self.link.profile.is_clustered
        ):  # Its arrays decide the correlation.
            return own | self._values("rx_correlation", "tx_correlation")
        return own | self._correlations(by_node=True)

    def _moving(self, prefix: str, gain: str | None, rice_db: float | None) -> str:
        if self.link.nakagami_m:
            raise InputError('moving rays are Rayleigh or Rician, so they take no "nakagami_m".')
        wave = self._wave(prefix) if self.link.near_field else None
        own = self._delay_line() | self._motion() | {"rice_factor_db": rice_db}
        return self._between(f"{prefix}fading", StandardFading, own, gain=gain, line_of_sight=wave)

    def _taps(self, prefix: str, gain: str | None) -> str:
        """A flat channel is the sum of the taps."""
        link, band, name, taps = self.link, self.band, f"{prefix}fading", 1
        if link.profile:
            timing = {"sample_rate_hz": band.bandwidth_hz or 1e3, **self._values("delay_spread_ns")}
            self._between(
                name,
                StandardTaps,
                self._delay_line() | timing | {"uplink": self._is_uplink},
                gain=gain,
            )
            taps = StandardTaps(profile=link.profile, **timing).taps
        else:
            own = {"taps": 1} | self._correlations() | self._values("nakagami_m")
            put(self.blocks, name, MultipathFading, own, gain=gain)
        if not band.subcarriers:
            return self._formula(f"{prefix}flat", f"sum({name}, tap)")
        if taps > band.subcarriers:
            log.warning(
                "A delay profile spans %d samples, more than an OFDM symbol of %d subcarriers. The "
                "scenario gives its response there, without the leak between symbols.",
                *(taps, band.subcarriers),
            )
        response = {"subcarriers": band.subcarriers, "prefix": taps}
        return put(self.blocks, f"{prefix}response", FrequencyResponse, response, taps=name)
