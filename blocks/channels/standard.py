"""The tapped and the clustered delay lines of 3GPP TR 38.901, clauses 7.7.1 to 7.7.3."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated, TypeAlias

import numpy as np
from numpy.random import Generator
from pydantic import FiniteFloat, PositiveInt

from risflow import Array, Block, Frames, InputError, Site, Taps

from .._shared.notices import log
from .._shared.numerics import complex_normal, known
from .._shared.short_forms import Short
from .correlation import Correlation, correlate
from .fading import RiceFactor, _Gain, _Wave, scattered_share
from .geometry import LineOfSight, Nodes, separation, split_by_node, unit_vectors
from .patterns import counted_once, far_gain, has_pattern
from .profiles import (
    SPECULAR_DOPPLER,
    USUAL_SPREAD_NS,
    DelaySpread,
    Frequency,
    Profile,
    Speed,
    largest_doppler_hz,
)
from .rays import Rays, jakes_shifts, path_gains, phasors

_Transmitter: TypeAlias = Annotated[Nodes, "tx_node tx_antenna"] | None
_Receiver: TypeAlias = Annotated[Nodes, "rx_node rx_antenna"] | None

_OFFSETS = [0.0447, 0.1413, 0.2492, 0.3715, 0.5129, 0.6797, 0.8844, 1.1481, 1.5195, 2.1551]
"""Where a cluster's rays lie on either side of its centre, over its spread (Table 7.5-3)."""
_RAYS = 2 * len(_OFFSETS)


def _array_response(directions: Array, nodes: Nodes) -> Array:
    """What each antenna makes of a ray that leaves towards, or comes from, each direction."""
    offset = nodes.offset.astype(np.float32)
    turns = directions.reshape(len(offset), -1, 3) @ offset.mT
    response = phasors(turns).reshape(*directions.shape[:-1], -1)
    if has_pattern(nodes):
        response *= np.sqrt(far_gain(nodes, directions))[..., None]
    return response


@dataclass(frozen=True, kw_only=True)
class _DelayLine:
    profile: Short[Profile] = Profile.parse("TDL-C")
    delay_spread_ns: DelaySpread = USUAL_SPREAD_NS
    uplink: bool = True
    rx_antennas: PositiveInt | None = None
    tx_antennas: PositiveInt | None = None
    rx_correlation: Short[Correlation | None] = None
    tx_correlation: Short[Correlation | None] = None

    def check(self) -> None:
        self.profile.warn_if_unused(self.delay_spread_ns)
        if self.profile.is_clustered and (self.rx_correlation or self.tx_correlation):
            raise InputError(
                f"in {self.profile.name} the arrays decide the correlation. Only TDL takes one."
            )

    def fit_to_graph(self, site: Site, graph: Collection[Site]) -> Mapping[str, object]:
        self._require_nodes(*(port in site.connected for port in ("transmitter", "receiver")))
        if "line_of_sight" in site.connected and not self._takes_wave:
            log.warning("%s: %s does not use line_of_sight.", site.name, self.profile.name)
        return {}

    @property
    def _takes_wave(self) -> bool:
        return self.profile.specular and not self.profile.is_clustered

    def _require_nodes(self, transmitter: bool, receiver: bool) -> None:
        if transmitter != receiver:
            raise InputError('connect the nodes to both "transmitter" and "receiver".')
        if self.profile.is_clustered and not transmitter:
            raise InputError(
                f'{self.profile.name} needs the arrays at its ends. Connect "transmitter" and '
                '"receiver" to the nodes, or take a TDL profile.'
            )

    def check_sizes(self, sizes: Mapping[str, int]) -> None:
        for end, correlation in (("rx", self.rx_correlation), ("tx", self.tx_correlation)):
            total = sizes.get(f"{end}_antennas") or getattr(self, f"{end}_antennas")
            each, nodes = sizes.get(f"{end}_antenna", total), sizes.get(f"{end}_node", 1)
            if total and total != each * nodes:
                raise InputError(f"{end}_antennas is {total}, but the nodes have {each * nodes}.")
            if correlation and each and (problem := correlation.misfit(each)):
                raise InputError(f'"{end}_correlation" {problem}')

    def workspace_bytes(self, sizes: Mapping[str, int], frames: int) -> int:
        pairs = sizes.get("rx_antennas", 1) * sizes.get("tx_antennas", 1)
        return frames * 16 * self.profile.paths * _RAYS * pairs

    def _draw(
        self,
        frames: int,
        rng: Generator,
        gain: _Gain,
        wave: _Wave,
        transmitter: _Transmitter,
        receiver: _Receiver,
        doppler_hz: float = 0.0,
        heading_deg: float | None = None,
    ) -> Rays:
        self._require_nodes(transmitter is not None, receiver is not None)
        if transmitter is None or receiver is None:
            given = gain if wave is None else wave
            if given is None:
                ends = ("rx_antennas", "tx_antennas")
                antennas = tuple(known(getattr(self, end), end) for end in ends)
            else:
                antennas = given.shape[1:]
            pairs = (frames, 1, 1)
        else:
            pairs = (frames, receiver.shape[1], transmitter.shape[1])
            antennas = (receiver.shape[2], transmitter.shape[2])
            if wave is None and self._takes_wave:
                wave = LineOfSight().process(transmitter, receiver, rng)
        if self.profile.is_clustered and transmitter and receiver:
            amplitude, shifts = self._clusters(
                transmitter, receiver, doppler_hz > 0, heading_deg, rng
            )
        else:
            amplitude, shifts = self._taps(pairs, antennas, doppler_hz > 0, wave, rng)
        if gain is not None:
            amplitude *= np.sqrt(split_by_node(gain, *pairs[1:]))[:, :, :, None, None]
        if transmitter and receiver and (has_pattern(transmitter) or has_pattern(receiver)):
            share = counted_once(transmitter, receiver, gain is not None, self.profile.is_clustered)
            amplitude *= np.sqrt(share)[..., None, None, None, None]
        delays = self.profile.delays_s(self.delay_spread_ns)
        return Rays(amplitude, doppler_hz * shifts, np.tile(delays, (frames, 1)))

    def _taps(
        self,
        pairs: tuple[int, int, int],
        antennas: tuple[int, ...],
        moves: bool,
        wave: _Wave,
        rng: Generator,
    ) -> tuple[Array, Array]:
        """A TDL's amplitudes, and its Doppler shifts over the largest."""
        powers, rays = self.profile.powers, _RAYS if moves else 1
        shape = (*pairs, len(powers), rays)
        amplitude = complex_normal(rng, (*shape, *antennas))
        amplitude = correlate(amplitude, self.rx_correlation, self.tx_correlation)
        shifts = jakes_shifts(shape, rng)
        if self.profile.specular:
            specular = phasors(rng.random((*pairs, 1, 1))) / rays**0.5
            if wave is not None:
                specular = specular * split_by_node(wave, *pairs[1:])
            amplitude[:, :, :, 0], shifts[:, :, :, 0] = specular[:, :, :, None], SPECULAR_DOPPLER
        amplitude *= np.sqrt(powers / rays, dtype=np.float32)[:, None, None, None]
        return amplitude, shifts

    def _clusters(
        self,
        transmitter: Nodes,
        receiver: Nodes,
        moves: bool,
        heading_deg: float | None,
        rng: Generator,
    ) -> tuple[Array, Array]:
        """A CDL's amplitudes, and its Doppler shifts over the largest."""
        to_user = separation(transmitter, receiver)[1] * (-1 if self.uplink else 1)
        bearing = np.arctan2(to_user[..., 1], to_user[..., 0]).astype(np.float32)
        shape = (*bearing.shape, self.profile.paths, _RAYS)

        # A cluster's four angles are paired at random, so three of them are shuffled.
        angles = np.repeat(self._ray_angles[:, None], bearing.size, axis=1).reshape(4, *shape)
        rng.permuted(angles[1:], axis=-1, out=angles[1:])
        angles[:2] += bearing[..., None, None]
        at_station, at_user = unit_vectors(angles[:2], angles[2:])
        leaving, arriving = (at_user, at_station) if self.uplink else (at_station, at_user)

        weights = phasors(rng.random(shape, np.float32))
        if self.profile.specular:
            weights[..., 0, :] = weights[..., 0, :1] / _RAYS**0.5
        weights *= np.sqrt(self.profile.powers / _RAYS, dtype=np.float32)[:, None]
        seen = weights[..., None] * _array_response(arriving, receiver)
        sent = _array_response(leaving, transmitter)
        if not moves:
            return (seen.mT @ sent)[..., None, :, :], np.zeros((*shape[:-1], 1), np.float32)

        users = (len(bearing), 1, -1) if self.uplink else (len(bearing), -1, 1)
        count = (transmitter if self.uplink else receiver).shape[:2]
        turns = rng.random(count) if heading_deg is None else np.full(count, heading_deg / 360)
        heading = phasors(turns).reshape(*users, 1, 1)
        shifts = at_user[..., 0] * heading.real + at_user[..., 1] * heading.imag
        return seen[..., None] * sent[..., None, :], shifts

    @cached_property
    def _ray_angles(self) -> Array:
        """The profile's four angles for each path and ray. The line of sight has no spread."""
        offsets = np.tile(np.outer([1, -1], _OFFSETS).ravel(), (self.profile.paths, 1))
        offsets[0] *= not self.profile.specular
        angles = self.profile.angles[..., None] + self.profile.spreads[:, None, None] * offsets
        return angles.astype(np.float32)


@dataclass(frozen=True, kw_only=True)
class StandardFading(_DelayLine, Block):
    """Draw a moving TDL or CDL channel of 3GPP TR 38.901, as rays that hold for any time.

    The delays of the ``profile`` are scaled to ``delay_spread_ns``, unless it has them in ns. Its
    powers sum to ``gain``, or to 1. The user moves at ``speed_kmh``. Sizes come from the inputs, or
    from ``rx_antennas`` and ``tx_antennas``. Each pair of nodes fades by itself.

    TDL: each tap is Gaussian, with the correlation J0 in time. ``rx_correlation`` and
    ``tx_correlation`` hold between the antennas of a node. In D and E the line of sight has 0.7
    times the largest Doppler shift. Its phases across the antennas are those of ``line_of_sight``,
    or else of a plane wave between the nodes, or else equal. ``rice_factor_db`` adds such a line
    of sight to a TDL that has none.

    CDL needs the nodes. Each cluster is 20 rays of one polarisation. The table's azimuths are
    turned so that 0 points from the station to the user, who is the transmitter in an ``uplink``.
    The user's ``heading_deg`` is an azimuth from the x axis, by default random in each frame.

    The nodes' patterns weight each ray of a CDL, and a TDL along the line between the nodes.
    ``gain`` is taken to hold them along that line already, as that of ``PathLoss`` does. So a link
    whose ``gain`` is 0 because a node faces away stays 0, though some rays would reach its front.

    A CDL's zeniths are always those of the table, and ``uplink`` does not change a TDL. A TDL's tap
    is a sum of 20 sinusoids, so one frame holds at most 20 independent fades of it.

    >>> StandardFading(profile="TDL-A", rx_antennas=4, tx_antennas=1)(frames=3, rng=0).shape
    (3, 23, 4, 1)
    """

    speed_kmh: Speed = 0.0
    carrier_hz: Frequency = 3.5e9
    heading_deg: FiniteFloat | None = None
    rice_factor_db: RiceFactor | None = field(default=None, repr=False)

    def check(self) -> None:
        if self.rice_factor_db is not None:
            with_sight = self.profile.with_sight(scattered_share(self.rice_factor_db))
            object.__setattr__(self, "profile", with_sight)
        super().check()
        if self.heading_deg is not None and not self.profile.is_clustered:
            raise InputError(
                f'{self.profile.name} has no directions. Only CDL takes "heading_deg".'
            )

    def process(
        self,
        frames: Frames,
        rng: Generator,
        gain: _Gain = None,
        line_of_sight: _Wave = None,
        transmitter: _Transmitter = None,
        receiver: _Receiver = None,
    ) -> Annotated[Rays, "profile.paths rx_antennas tx_antennas"]:
        doppler_hz = largest_doppler_hz(self.speed_kmh, self.carrier_hz)
        link = gain, line_of_sight, transmitter, receiver
        return self._draw(frames, rng, *link, doppler_hz, self.heading_deg)


@dataclass(frozen=True, kw_only=True)
class StandardTaps(_DelayLine, Block):
    """Draw a TDL or CDL channel of 3GPP TR 38.901 as sample-spaced taps, fixed for a frame.

    It replaces ``MultipathFading``. Each path of ``StandardFading`` moves to the nearest sample at
    ``sample_rate_hz``, which keeps the power but not a delay spread of under a sample.

    >>> StandardTaps(profile="TDL-A", sample_rate_hz=10e6, rx_antennas=4, tx_antennas=1)().shape
    (1, 11, 4, 1)
    """

    sample_rate_hz: Frequency = 30.72e6

    @property
    def _samples(self) -> Array:
        """The tap on which each path falls."""
        delays_s = self.profile.delays_s(self.delay_spread_ns)
        return np.round(delays_s * self.sample_rate_hz).astype(int)

    @property
    def taps(self) -> int:
        return int(self._samples.max()) + 1

    def process(
        self,
        frames: Frames,
        rng: Generator,
        gain: _Gain = None,
        line_of_sight: _Wave = None,
        transmitter: _Transmitter = None,
        receiver: _Receiver = None,
    ) -> Annotated[Taps, "taps rx_antennas tx_antennas"]:
        rays = self._draw(frames, rng, gain, line_of_sight, transmitter, receiver)
        paths = path_gains(rays, np.zeros(1))[:, 0]
        taps = np.zeros((frames, self.taps, *paths.shape[2:]), np.complex64)
        for path, tap in enumerate(self._samples):
            taps[:, tap] += paths[:, path]
        return taps
