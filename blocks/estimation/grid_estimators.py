"""Estimate the channel on a resource grid, from its pilots and perhaps from soft symbols.

Both estimators write a stream's channel as B c, with a fixed basis B of far fewer columns than the
grid has uses. They differ in that basis, and in whether the coefficients c have a prior.
"""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Any, ClassVar, Literal, NamedTuple

import numpy as np
from pydantic import PositiveFloat

from risflow import Array, Block, Channel, Gaussian, InputError, Site, Subcarriers, Variance

from .._shared.numerics import abs2, hermitian
from .._shared.short_forms import Short
from ..channels.profiles import (
    SPECULAR_DOPPLER,
    DelaySpread,
    Frequency,
    Profile,
    Speed,
    largest_doppler_hz,
)
from ..ofdm.grid import ResourceGrid
from .data_aided import fit_with_data

_NEGLIGIBLE = 1e-9
"""The share of the channel's power below which a direction is left out of the basis."""


class Estimate(NamedTuple):
    channel: Annotated[Channel, "grid.uses antenna grid.streams"]
    error: Annotated[Variance, "grid.uses antenna grid.streams"]


@dataclass(frozen=True, kw_only=True)
class _Estimator(Block, ABC):
    grid: Short[ResourceGrid]
    noise_power: PositiveFloat = 1.0

    _has_prior: ClassVar[bool]

    def process(
        self,
        received: Annotated[Subcarriers, "antenna grid.uses"],
        symbols: Annotated[Gaussian, "grid.streams grid.data"] | None = None,
    ) -> Estimate:
        return self._estimate(received, symbols)

    def _estimate(self, received: Array, symbols: Gaussian | None) -> Estimate:
        grid, (frames, antennas, uses) = self.grid, received.shape
        places = [grid.pilot_uses(stream) for stream in range(grid.streams)]
        seen = [
            received[..., own] * (1 / pilots[own])
            for own, pilots in zip(places, grid.pilots, strict=True)
        ]
        powers = np.stack([self._power(values) for values in seen], axis=1)
        channel = np.empty((frames, uses, antennas, grid.streams), np.complex64)
        error = np.empty(channel.shape, np.float32)
        for stream, values in enumerate(seen):
            mean, variance = self._from_pilots(stream, values, powers[:, stream])
            channel[..., stream], error[..., stream] = mean.mT, variance[..., None]
        if symbols is not None:
            doubt = np.broadcast_to(symbols.variance, symbols.mean.shape)
            for frame in np.flatnonzero(symbols.mean.any(axis=(1, 2))):
                sent, noise = grid.pilots.copy(), np.full(uses, self.noise_power)
                sent[:, grid.data_uses] = symbols.mean[frame]
                noise[grid.data_uses] += powers[frame] @ doubt[frame]
                precisions = self._has_prior / powers[frame]
                mean, variance = fit_with_data(
                    received[frame].T, sent, noise, self._bases, precisions, grid.data_uses
                )
                channel[frame], error[frame] = mean, variance[:, None]
        return Estimate(channel, error)

    @property
    def _pilot_noise(self) -> float:
        """The variance of a received pilot over its value."""
        return self.noise_power / self.grid.streams

    def _power(self, seen: Array) -> Array:
        """Each frame's mean channel power, but no less than the noise lets the pilots resolve."""
        measured = abs2(seen).mean(axis=(1, 2, 3), dtype=float) - self._pilot_noise
        return np.maximum(measured, self._pilot_noise / seen[0].size ** 0.5)

    @abstractmethod
    def _from_pilots(self, stream: int, seen: Array, power: Array) -> Gaussian:
        """From (frames, antenna, pilot symbol, pilot subcarrier) to (frames, antenna, use).

        The variance is (frames, use), and the same for all antennas.
        """

    @property
    @abstractmethod
    def _bases(self) -> list[Any]:
        """B for each stream, dense or sparse: (use, coefficient)."""


def _interpolation(known: Array, size: int, method: str) -> Any:
    """The sparse matrix that takes values at the ``known`` places to all of ``size`` places."""
    from scipy import sparse

    places, last = np.arange(size), len(known) - 1
    left = (np.searchsorted(known, places, "right") - 1).clip(0, max(last - 1, 0))
    right = np.minimum(left + 1, last)
    share = (places - known[left]) / np.maximum(known[right] - known[left], 1) * (last > 0)
    share = (share > 0.5 if method == "nearest" else share).astype(np.float32)
    entries = np.r_[1 - share, share], (np.r_[places, places], np.r_[left, right])
    return sparse.csr_array(entries, shape=(size, len(known)))


def _along(matrix: Any, values: Array, axis: int) -> Array:
    """A dense or sparse matrix times the vectors along one axis."""
    first = np.moveaxis(values, axis, 0)
    product = matrix @ first.reshape(len(first), -1)
    return np.moveaxis(product.reshape(-1, *first.shape[1:]), 0, axis)


@dataclass(frozen=True, kw_only=True)
class LsEstimator(_Estimator):
    """Estimate the channel on a ``grid`` by least squares at the pilots, and interpolate.

    Each received pilot is divided by its value. The ``interpolation`` runs over frequency and over
    time; a linear one goes on straight past the outer pilots. ``error`` is the variance that noise
    of ``noise_power`` leaves, without the fault of the interpolation itself.

    With soft ``symbols``, the values at the pilots are fitted to the data as well, as in
    ``LmmseEstimator``.

    >>> from risflow.blocks import ResourceGrid
    >>> grid = ResourceGrid(subcarriers=3, symbols=1, pilot_symbols=[0], pilot_spacing=2)
    >>> LsEstimator(grid=grid)(grid([[[0]]]) * [1, 0, 3]).channel.real.round(3).ravel()
    array([1., 2., 3.], dtype=float32)
    """

    interpolation: Literal["linear", "nearest"] = "linear"

    _has_prior = False

    @cached_property
    def _weights(self) -> list[tuple[Any, Any]]:
        """The interpolation over time and that over frequency, for each stream."""
        grid, method = self.grid, self.interpolation
        in_time = _interpolation(grid.pilot_times, grid.symbols, method)
        carriers = (grid.pilot_uses(s)[0] % grid.subcarriers for s in range(grid.streams))
        return [(in_time, _interpolation(own, grid.subcarriers, method)) for own in carriers]

    @cached_property
    def _bases(self) -> list[Any]:
        from scipy import sparse

        return [sparse.kron(*pair, format="csr") for pair in self._weights]

    def _from_pilots(self, stream: int, seen: Array, power: Array) -> Gaussian:
        in_time, in_frequency = self._weights[stream]
        mean = _along(in_time, _along(in_frequency, seen, -1), -2)
        gain = np.outer(in_time.power(2).sum(axis=1), in_frequency.power(2).sum(axis=1))
        return Gaussian(mean.reshape(*seen.shape[:2], -1), self._pilot_noise * gain.reshape(1, -1))


def _principal(columns: Array) -> Array:
    """The fewest orthogonal columns B with B B^H = columns columns^H."""
    directions, sizes, _ = np.linalg.svd(columns, full_matrices=False)
    return (directions * sizes)[:, sizes**2 > _NEGLIGIBLE * np.sum(sizes**2)]


class _Root(NamedTuple):
    """At a power of 1, R = B B^H for B = [in_time (x) in_frequency, specular].

    ``specular`` (ray, symbol, subcarrier) has the line of sight, if there is one.
    """

    in_time: Array
    in_frequency: Array
    specular: Array


class _Factor(NamedTuple):
    """One factor of the root, turned so that its columns are orthogonal at the pilots' places."""

    whole: Array
    places: Array
    at_pilots: Array
    energies: Array

    @classmethod
    def of(cls, factor: Array, places: Array) -> "_Factor":
        whole = factor @ np.linalg.eigh(hermitian(factor[places]) @ factor[places]).eigenvectors
        return cls(whole, places, whole[places], abs2(whole[places]).sum(axis=0))


@dataclass(frozen=True, kw_only=True)
class LmmseEstimator(_Estimator):
    """Estimate the channel on a ``grid`` by linear MMSE, jointly over time and frequency.

    h = R_hp (R_pp + N I)^-1 z, where z holds the received pilots over their values, and N is their
    noise. ``error`` is the variance of that estimate. R is what the receiver assumes:

    - In frequency, the ``profile`` at ``delay_spread_ns``. Without a profile, the delays are
      uniform from 0 on, with that spread, which suits any channel within them.
    - In time, J0 at ``speed_kmh`` and ``carrier_hz``, with the line of sight of TDL-D or E. With a
      speed of null the symbols are unrelated, as under a surface that changes with each.
    - A mean ``power``. Without one, it is measured on each frame's pilots.

    Soft ``symbols`` of mean m and variance v count as pilots m under the further noise v times the
    power. They must come from extrinsic LLRs, as posterior ones have seen the same noise. The
    estimate for a data use leaves that use out.
    """

    profile: Short[Profile | None] = None
    delay_spread_ns: DelaySpread = 100.0
    speed_kmh: Speed | None = 0.0
    carrier_hz: Frequency = 3.5e9
    power: PositiveFloat | None = None

    _has_prior = True
    _has_symbols = False

    def fit_to_graph(self, site: Site, graph: Collection[Site]) -> Mapping[str, object]:
        return {"_has_symbols": True} if "symbols" in site.connected else {}

    def workspace_bytes(self, sizes: Mapping[str, int], frames: int) -> int:
        """The fit to soft symbols takes the whole basis, for one frame at a time."""
        if not self._has_symbols:
            return 0
        own = self._of_one_symbol if self.speed_kmh is None else self
        grid, (delays, _) = own.grid, own._paths()
        in_frequency = min(np.ptp(delays) * np.ptp(grid.frequencies_hz) + 6, len(delays))
        doppler_hz = largest_doppler_hz(self.speed_kmh or 0, self.carrier_hz)
        in_time = min(2 * doppler_hz * grid.symbol_s * grid.symbols + 3, grid.symbols)
        return int(64 * grid.uses * grid.streams * in_frequency * in_time)

    def check(self) -> None:
        if self.speed_kmh is None and len(self.grid.pilot_times) < self.grid.symbols:
            raise InputError("without a speed, every symbol of the grid needs pilots of its own.")

    def _estimate(self, received: Array, symbols: Gaussian | None) -> Estimate:
        count = self.grid.symbols
        if self.speed_kmh is not None or count == 1:
            return super()._estimate(received, symbols)

        def each_symbol(values: Array) -> Array:
            split = values.reshape(*values.shape[:2], count, -1).swapaxes(1, 2)
            return split.reshape(len(values) * count, *split.shape[2:])

        if symbols is not None:
            symbols = Gaussian(*map(each_symbol, np.broadcast_arrays(*symbols)))
        parts = self._of_one_symbol._estimate(each_symbol(received), symbols)
        return Estimate(*(part.reshape(len(received), -1, *part.shape[2:]) for part in parts))

    @cached_property
    def _of_one_symbol(self) -> "LmmseEstimator":
        return replace(self, grid=replace(self.grid, symbols=1, pilot_symbols=None))

    def _power(self, seen: Array) -> Array:
        return super()._power(seen) if self.power is None else np.full(len(seen), self.power)

    def _paths(self) -> tuple[Array, Array]:
        """The delays and powers that are assumed."""
        spread_s = self.delay_spread_ns * 1e-9
        if self.profile:
            return self.profile.delays_s(self.delay_spread_ns), self.profile.powers
        longest = 12**0.5 * spread_s
        cycles = longest * np.ptp(self.grid.frequencies_hz)
        nodes, weights = np.polynomial.legendre.leggauss(16 + int(2 * cycles))
        return longest * (nodes + 1) / 2, weights / 2

    @cached_property
    def _root(self) -> _Root:
        grid, (delays, powers) = self.grid, self._paths()
        in_frequency = np.exp(-2j * np.pi * np.outer(grid.frequencies_hz, delays)) * np.sqrt(powers)
        doppler_hz = largest_doppler_hz(self.speed_kmh or 0, self.carrier_hz)
        phases = 2 * np.pi * doppler_hz * grid.symbol_s * np.arange(grid.symbols)
        rays = 16 + int(phases[-1])  # Evenly spread, so many give J0 to full precision.
        shifts = np.cos(np.pi * (np.arange(rays) + 0.5) / rays)
        in_time = np.exp(1j * np.outer(phases, shifts)) / rays**0.5
        sight = int(bool(self.profile and self.profile.specular and not self.profile.is_clustered))
        specular = np.exp(1j * SPECULAR_DOPPLER * phases)[:, None] * in_frequency[:, 0]
        return _Root(
            _principal(in_time), _principal(in_frequency[:, sight:]), specular[None][:sight]
        )

    @cached_property
    def _bases(self) -> list[Any]:
        in_time, in_frequency, specular = self._root
        root = np.hstack([np.kron(in_time, in_frequency), specular.reshape(-1, self.grid.uses).T])
        return [
            root[:, abs2(root).mean(axis=0) > _NEGLIGIBLE].astype(np.complex64)
        ] * self.grid.streams

    @cached_property
    def _turned(self) -> list[tuple[_Factor, _Factor]]:
        """For each stream, the root's factors in time and frequency."""
        grid, root = self.grid, self._root
        carriers = (grid.pilot_uses(s)[0] % grid.subcarriers for s in range(grid.streams))
        in_time = _Factor.of(root.in_time, grid.pilot_times)
        return [(in_time, _Factor.of(root.in_frequency, own)) for own in carriers]

    def _from_pilots(self, stream: int, seen: Array, power: Array) -> Gaussian:
        """The scattered part, in time and frequency apart. A line of sight is one more term."""
        (time, band), noise = self._turned[stream], self._pilot_noise
        shrink = 1 / (np.outer(time.energies, band.energies) + noise / power[:, None, None])

        def scattered(values: Array) -> Array:
            coefficients = hermitian(time.at_pilots) @ values @ band.at_pilots.conj()
            return time.whole @ (coefficients * shrink[:, None]) @ band.whole.T

        mean, variance = scattered(seen), abs2(time.whole) @ (noise * shrink) @ abs2(band.whole).T
        pilots = (..., time.places[:, None], band.places)
        for ray in self._root.specular:
            # What the scattered part cannot explain of the ray. The pilots weigh that alone.
            rest = ray - scattered(ray[pilots])
            weight = (rest[pilots].conj() * ray[pilots]).real.sum(axis=(-2, -1), keepdims=True)
            spread = noise / (weight + noise / power[:, None, None, None])
            gain = (rest[pilots].conj() * seen).sum(axis=(-2, -1), keepdims=True) * spread / noise
            mean, variance = mean + gain * rest, variance + (spread * abs2(rest))[:, 0]
        return Gaussian(mean.reshape(*seen.shape[:2], -1), variance.reshape(len(seen), -1))
