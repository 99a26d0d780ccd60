"""The blocks that draw one link of a scenario."""

import math
from dataclasses import dataclass
from typing import Any

from risflow import Block, Flowgraph, InputError

from .._shared.numerics import to_db
from ..channels.correlation import Correlation, for_each_node
from ..channels.fading import Fading, MultipathFading, scattered_share
from ..channels.free_space import FreeSpace
from ..channels.geometry import LineOfSight
from ..channels.large_scale import Shadowing, StandardPathLoss
from ..channels.path_channel import MovingPaths, PathChannel
from ..channels.path_loss import SPEED_OF_LIGHT, PathLoss
from ..channels.paths import RandomPaths
from ..channels.profiles import Profile
from ..channels.standard import StandardFading, StandardTaps
from ..channels.traced import PathsFile
from ..metrics.formula import Formula
from ..ofdm.response import FrequencyResponse
from .link import Link
from .nodes import Node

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


def put(graph: Flowgraph, name: str, block: object, **sources: str | None) -> str:
    """Add a block with the outputs that feed it. Unlike ``connect``, this checks nothing."""
    graph.add(name, block)
    for port, source in sources.items():
        if source:
            start, _, output = source.partition(".")
            graph.add_edge(start, name, output=output or None, input=port, loop=None)
    return name


def link_graph(link: Link, sender: Node, catcher: Node, band: Band) -> Flowgraph:
    """A sub-graph from the nodes ``transmitter`` and ``receiver`` to their ``channel``."""
    return _Drawing(link, sender, catcher, band).graph()


class _Drawing:
    def __init__(self, link: Link, sender: Node, catcher: Node, band: Band) -> None:
        self.link, self.sender, self.catcher, self.band = link, sender, catcher, band
        self.blocks = Flowgraph()
        self.between: list[str] = []
        """The blocks that take the nodes."""

    def graph(self) -> Flowgraph:
        link, gain = self.link, self._gain()
        is_mixed = link.is_standard and link.sight == "random" and link.rice_factor_db is not None
        if is_mixed and self.band.moves:
            raise InputError('a moving link takes "rice_factor_db" only with "sight: true".')
        channel = self._fading("", gain, link.rice_factor_db)
        if is_mixed:
            hidden = self._fading("hidden_", gain, None)
            channel = self._formula("either", f"where(loss.in_sight, {channel}, {hidden})")
        ends = {
            end: [f"{name}.{end}" for name in self.between] for end in ("transmitter", "receiver")
        }
        self.blocks.name = "link"
        return self.blocks.expose(ends, {"channel": channel})

    def _between(self, name: str, block: Block, **sources: str | None) -> str:
        self.between.append(name)
        return put(self.blocks, name, block, **sources)

    def _formula(self, name: str, of: str, gives: str = "Channel") -> str:
        self.blocks.add(name, Formula, of=of, gives=gives)
        return name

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
        return self._between("shadowing", Shadowing(**shadowing), gain=gain) if shadowing else gain

    def _loss(self, gain_db: float) -> str:
        link = self.link
        if link.loss is None:
            law = {"exponent": 0, "loss_at_1m_db": 0} if link.exponent is None else {}
            law |= self._values("exponent", "loss_at_1m_db")
            return self._between("loss", PathLoss(**law, gain_db=gain_db))
        carrier_hz = self.band.carrier(f'"loss: {link.loss}"')
        if link.loss != "free_space":
            own = self._values("sight", "shadowing_db")
            standard = StandardPathLoss(
                environment=link.loss, carrier_hz=carrier_hz, gain_db=gain_db, **own
            )
            return self._between("loss", standard)
        wavelength_m = SPEED_OF_LIGHT / carrier_hz
        if not link.near_field:
            at_1m = float(2 * to_db(4 * math.pi / wavelength_m))
            return self._between("loss", PathLoss(exponent=2, loss_at_1m_db=at_1m, gain_db=gain_db))
        self._between("loss", FreeSpace(wavelength_m=wavelength_m))
        scaled = f"loss.gain * from_db({gain_db})"
        return self._formula("gain", scaled, "PathGain") if gain_db else "loss.gain"

    def _fading(self, prefix: str, gain: str | None, rice_db: float | None) -> str:
        link, band = self.link, self.band
        is_flat = not (band.moves or band.subcarriers or link.profile)
        if link.paths or link.file or (rice_db == math.inf and not is_flat):
            return self._paths(prefix, gain, rice_db)
        if is_flat:
            return self._flat(prefix, gain, rice_db)
        if band.moves:
            return self._moving(prefix, gain, rice_db)
        scattered = self._taps(prefix, gain)
        if rice_db is None:
            return scattered
        sight, share = self._paths(f"{prefix}sight_", gain, math.inf), scattered_share(rice_db)
        both = f"{(1 - share) ** 0.5} * {sight} + {share**0.5} * {scattered}"
        return self._formula(f"{prefix}rician", both)

    def _correlations(self, by_node: bool = False) -> dict[str, Any]:
        """Nodes fade independently of each other. A block that knows them does so ``by_node``."""
        found: dict[str, Correlation] = {}
        for key, node in (("rx_correlation", self.catcher), ("tx_correlation", self.sender)):
            if correlation := getattr(self.link, key) or node.own_correlation:
                found[key] = correlation if by_node else for_each_node(correlation, node.nodes)
        return found

    def _flat(self, prefix: str, gain: str | None, rice_db: float | None) -> str:
        wave = None
        if rice_db is not None:
            near = self.link.near_field and SPEED_OF_LIGHT / self.band.carrier('"near_field"')
            wave = self._between(f"{prefix}wave", LineOfSight(wavelength_m=near or None))
        own = self._correlations() | self._values("nakagami_m")
        fading = Fading(rice_factor_db=rice_db, **own)
        return put(self.blocks, f"{prefix}fading", fading, gain=gain, line_of_sight=wave)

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

    def _paths(self, prefix: str, gain: str | None, rice_db: float | None) -> str:
        link, band = self.link, self.band
        if link.file:
            paths = put(self.blocks, "paths", PathsFile)
            self.blocks.set({"paths.file": str(link.file).replace("$", "$$")})
        else:
            keys = "paths", "rays", "spread_deg", "angles", "scatterers_m", "delay_spread_ns"
            own = self._values(*keys) if link.paths else {"paths": 0}
            paths = self._between(f"{prefix}paths", RandomPaths(rice_factor_db=rice_db, **own))
        if link.near_field or link.scatterers_m or (band.subcarriers and band.squint):
            band.carrier("beam squint" if band.subcarriers and band.squint else "the near field")
        arrays: Block = PathChannel(
            carrier_hz=band.carrier_hz,
            near_field=link.near_field,
            subcarriers=band.subcarriers,
            bandwidth_hz=band.bandwidth_hz,
            squint=band.squint,
        )
        if band.moves:
            arrays = MovingPaths(near_field=link.near_field, **self._motion())
        return self._between(f"{prefix}arrays", arrays, paths=paths, gain=gain)

    def _delay_line(self, profile: Profile) -> dict[str, Any]:
        own = self._values("delay_spread_ns") | {"profile": profile}
        if profile.is_clustered:  # Its arrays decide the correlation, whatever the nodes' is.
            return own | self._values("rx_correlation", "tx_correlation")
        return own | self._correlations(by_node=True)

    def _moving(self, prefix: str, gain: str | None, rice_db: float | None) -> str:
        link, wave = self.link, None
        if link.nakagami_m:
            raise InputError('moving rays are Rayleigh or Rician, so they take no "nakagami_m".')
        profile = link.profile or Profile.parse(_ONE_PATH)
        if rice_db is not None:
            profile = profile.with_sight(scattered_share(rice_db))
        if link.near_field:
            wavelength_m = SPEED_OF_LIGHT / self.band.carrier('"near_field"')
            wave = self._between(f"{prefix}wave", LineOfSight(wavelength_m=wavelength_m))
        fading = StandardFading(**self._delay_line(profile), **self._motion())
        return self._between(f"{prefix}fading", fading, gain=gain, line_of_sight=wave)

    def _taps(self, prefix: str, gain: str | None) -> str:
        """A flat channel is the sum of the taps."""
        link, band, name = self.link, self.band, f"{prefix}fading"
        fading: StandardTaps | MultipathFading
        if link.profile:
            own = self._delay_line(link.profile) | {"uplink": self._is_uplink}
            fading = StandardTaps(sample_rate_hz=band.bandwidth_hz or 1e3, **own)
            self._between(name, fading, gain=gain)
        else:
            fading = MultipathFading(taps=1, **self._correlations(), **self._values("nakagami_m"))
            put(self.blocks, name, fading, gain=gain)
        if not band.subcarriers:
            return self._formula(f"{prefix}flat", f"sum({name}, tap)")
        response = FrequencyResponse(subcarriers=band.subcarriers, prefix=fading.taps)
        return put(self.blocks, f"{prefix}response", response, taps=name)
