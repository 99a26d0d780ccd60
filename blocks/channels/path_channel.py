"""What two arrays make of a link's paths: a matrix, one for each subcarrier, or rays that move."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, NamedTuple, TypeAlias

import numpy as np
from numpy.random import Generator
from pydantic import FiniteFloat, PositiveInt

from risflow import Array, Block, Channel, InputError

from .._shared.powers import PathGain
from .geometry import (
    PAIRS,
    Nodes,
    Receivers,
    Transmitters,
    antenna_paths,
    centred_offsets,
    separation,
    split_by_node,
    wave_after,
)
from .path_loss import SPEED_OF_LIGHT
from .paths import Paths
from .patterns import along_the_line, counted_once, far_gain
from .profiles import Frequency, Speed, largest_doppler_hz
from .rays import Rays

_Paths: TypeAlias = Annotated[Paths, "to_nodes from_nodes path"]
_Gain: TypeAlias = Annotated[PathGain, PAIRS] | None


def extra_way(nodes: Nodes, directions: Array, curvature: Array | float = 0.0) -> Array:
    """In wavelengths, how much farther each antenna is from a scatterer than the array's middle.

    ``directions`` is (frames, ..., 3), and ``curvature`` the wavelength over the distance. This
    form of |r u - o| - r stays exact as that goes to 0, where it is the plane wave's -u.o.
    """
    offset = centred_offsets(nodes)
    ahead = (directions.reshape(len(offset), -1, 3) @ offset.mT).reshape(*directions.shape[:-1], -1)
    if not np.any(curvature):
        return -ahead
    bend = np.asarray(curvature)[..., None]
    lead = bend * np.vecdot(offset[0], offset[0]) - 2 * ahead
    return np.asarray(lead / (1 + np.sqrt(np.maximum(1 + bend * lead, 0))))


class _Waves(NamedTuple):
    """For each pair of nodes: the paths' amplitudes, and each antenna's extra way on each path.

    The line of sight has an amplitude, and an extra way for each pair of antennas.
    """

    amplitude: Array
    leaving: Array
    arriving: Array
    sight: Array
    sight_way: Array


@dataclass(frozen=True, kw_only=True)
class _OnArrays:
    carrier_hz: Frequency | None = None
    near_field: bool = False

    def _wavelength_m(self, purpose: str) -> float:
        if self.carrier_hz is None:
            raise InputError(f'give "carrier_hz", without which there is no {purpose}.')
        return SPEED_OF_LIGHT / self.carrier_hz

    def check(self) -> None:
        if self.near_field:
            self._wavelength_m("near field")

    def check_sizes(self, sizes: Mapping[str, int]) -> None:
        given, wanted = (
            f"{sizes[a]} to {sizes[b]}"
            for a, b in (("from_nodes", "to_nodes"), ("tx_node", "rx_node"))
        )
        if given != wanted:
            raise InputError(
                f"the paths lead from {given} nodes, but the link from {wanted}. In a file, the "
                "columns tx and rx number the nodes."
            )

    def _waves(self, paths: Paths, transmitter: Nodes, receiver: Nodes, gain: _Gain) -> _Waves:
        curvatures = paths.departure_curvature, paths.arrival_curvature
        bends = [
            self._wavelength_m("near field") * each if each.any() else 0.0 for each in curvatures
        ]
        scale = np.sqrt(counted_once(transmitter, receiver, gain is not None, True))
        if gain is not None:
            scale = scale * np.sqrt(split_by_node(gain, *scale.shape[1:]).mean(axis=(3, 4)))
        patterns = far_gain(transmitter, paths.departure) * far_gain(receiver, paths.arrival)
        sight = scale * np.sqrt(along_the_line(transmitter, receiver)) * paths.sight
        return _Waves(
            (scale[..., None] * np.sqrt(patterns) * paths.gain).astype(np.complex64),
            extra_way(transmitter, paths.departure, bends[0]),
            extra_way(receiver, paths.arrival, bends[1]),
            *self._sight(sight, transmitter, receiver),
        )

    def _sight(self, amplitude: Array, transmitter: Nodes, receiver: Nodes) -> tuple[Array, Array]:
        amplitude = amplitude.astype(np.complex64)[..., None, None]
        if not amplitude.any():
            return amplitude, np.zeros(amplitude.shape)
        distance, direction = separation(transmitter, receiver)
        if not self.near_field:
            arriving = extra_way(receiver, -direction)[..., None]
            return amplitude, arriving + extra_way(transmitter, direction)[..., None, :]
        wavelength_m = self._wavelength_m("near field")
        exact = np.linalg.norm(antenna_paths(transmitter, receiver, wavelength_m), axis=-1)
        middle = distance[..., None, None] / wavelength_m
        return amplitude * wave_after(middle), split_by_node(exact, *distance.shape[1:]) - middle


@dataclass(frozen=True, kw_only=True)
class PathChannel(_OnArrays, Block):
    """The channel that two arrays see over a few paths, flat or per subcarrier with beam squint.

        H(f) = sum over the paths of g exp(-2 pi j f delay) a_r(f) a_t(f)^T

    An entry of a is exp(-2 pi j (1 + f / carrier_hz) w), where w is by how many of the carrier's
    wavelengths that antenna is farther from the path's scatterer than the array's middle. So a
    scatterer nearby gives a spherical wave, and with ``near_field`` the line of sight is one too.

    With ``subcarriers`` across ``bandwidth_hz``, there is a matrix for each offset f from the
    carrier, in the order of a DFT's bins: 0 first. An array's beams then squint, unless ``squint``
    is false. The line of sight has no delay. ``gain`` and the nodes' patterns count as in a CDL.

    >>> from risflow.blocks import FixedNode, RandomPaths
    >>> ends = [FixedNode(position_m=[0, n], antennas=n)() for n in (8, 4)]
    >>> channel = PathChannel()(RandomPaths(paths=2)(*ends), *ends)
    >>> channel.shape, int(np.linalg.matrix_rank(channel[0]))
    ((1, 4, 8), 2)
    """

    subcarriers: PositiveInt | None = None
    bandwidth_hz: Frequency | None = None
    squint: bool = True

    def check(self) -> None:
        super().check()
        require_band(self.subcarriers, self.bandwidth_hz, self.carrier_hz if self.squint else None)
        if self.subcarriers and self.squint:
            self._wavelength_m("beam squint")

    @property
    def band(self) -> tuple[int, ...]:
        return (self.subcarriers,) if self.subcarriers else ()

    def workspace_bytes(self, sizes: Mapping[str, int], frames: int) -> int:
        each = 32 * sizes["path"] * (sizes["rx_antenna"] + sizes["tx_antenna"])
        each += (100 if self.near_field else 32) * sizes["rx_antenna"] * sizes["tx_antenna"]
        return frames * sizes["rx_node"] * sizes["tx_node"] * each

    def process(
        self, paths: _Paths, transmitter: Transmitters, receiver: Receivers, gain: _Gain = None
    ) -> Annotated[Channel, f"*band {PAIRS}"]:
        waves = self._waves(paths, transmitter, receiver, gain)
        offsets_hz = np.fft.fftfreq(self.subcarriers or 1) * (self.bandwidth_hz or 0)
        frames, (_, *rx), (_, *tx) = len(paths.gain), receiver.shape, transmitter.shape
        channel = np.empty((frames, len(offsets_hz), *rx, *tx), np.complex64)
        for index, offset_hz in enumerate(offsets_hz):
            stretch = 1 + offset_hz / self.carrier_hz if self.squint and self.carrier_hz else 1.0
            amplitude = waves.amplitude * wave_after(offset_hz * paths.delay_s)
            seen = amplitude[..., None] * wave_after(stretch * waves.arriving)
            matrices = seen.mT @ wave_after(stretch * waves.leaving)
            matrices += waves.sight * wave_after(stretch * waves.sight_way)
            channel[:, index] = matrices.swapaxes(2, 3)
        return channel.reshape(frames, *self.band, rx[0] * rx[1], -1)


def require_band(
    subcarriers: int | None, bandwidth_hz: float | None, carrier: float | None
) -> None:
    if (subcarriers is None) != (bandwidth_hz is None):
        raise InputError('a wide band needs both "subcarriers" and "bandwidth_hz".')
    if bandwidth_hz and carrier and bandwidth_hz >= 2 * carrier:
        raise InputError(f"a band of {bandwidth_hz:g} Hz around {carrier:g} Hz reaches below 0.")


@dataclass(frozen=True, kw_only=True)
class MovingPaths(_OnArrays, Block):
    """Give each path the Doppler shift of its direction at a user who moves, as ``Rays``.

    The arrays receive the paths as in ``PathChannel``, but without beam squint. ``speed_kmh``,
    ``uplink`` and ``heading_deg`` are those of ``StandardFading``.
    """

    carrier_hz: Frequency = 3.5e9
    speed_kmh: Speed = 0.0
    uplink: bool = True
    heading_deg: FiniteFloat | None = None

    def process(
        self,
        paths: _Paths,
        transmitter: Transmitters,
        receiver: Receivers,
        rng: Generator,
        gain: _Gain = None,
    ) -> Annotated[Rays, f"rx_node*tx_node*path+1 {PAIRS}"]:
        waves = self._waves(paths, transmitter, receiver, gain)
        frames, rx, tx, count = paths.gain.shape
        seen = waves.amplitude[..., None] * wave_after(waves.arriving)
        scattered = seen[..., None] * wave_after(waves.leaving)[..., None, :]
        direction = separation(transmitter, receiver)[1] * (1 if self.uplink else -1)
        at_user = paths.departure if self.uplink else paths.arrival

        # Rays have one list of delays for all pairs of nodes, so each pair gets its own part of it.
        amplitude = np.zeros(
            (frames, rx, tx, rx * tx * count + 1, *scattered.shape[-2:]), np.complex64
        )
        towards = np.zeros((*amplitude.shape[:4], 3))
        amplitude[:, :, :, 0], towards[:, :, :, 0] = (
            waves.sight * wave_after(waves.sight_way),
            direction,
        )
        for number, (r, t) in enumerate(np.ndindex(rx, tx)):
            own = np.s_[:, r, t, 1 + number * count : 1 + (number + 1) * count]
            amplitude[own], towards[own] = scattered[:, r, t], at_user[:, r, t]

        turns = rng.random((frames, 1, tx, 1) if self.uplink else (frames, rx, 1, 1))
        heading = 2 * np.pi * turns if self.heading_deg is None else np.radians(self.heading_deg)
        shifts = towards[..., 0] * np.cos(heading) + towards[..., 1] * np.sin(heading)
        doppler_hz = (largest_doppler_hz(self.speed_kmh, self.carrier_hz) * shifts).astype(
            np.float32
        )
        delay_s = np.pad(paths.delay_s.reshape(frames, -1), ((0, 0), (1, 0)))
        return Rays(amplitude[:, :, :, :, None], doppler_hz[..., None], delay_s)
