"""Estimate links that stand still, from pilots under one pattern of the surface after another."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal, NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.random import Generator

from risflow import Array, Block, Reflection, Site, port_type

from .._shared.notices import log
from .._shared.numerics import complex_normal, hermitian
from ..channels.links import (
    CascadedLinks,
    DoubleLinks,
    Links,
    MovingLinks,
    Sided,
    TapLinks,
    incident_power,
)
from ..surfaces.budget import NoisePower, Power, budget_weights
from .patterns import unmix

_Patterns: TypeAlias = Annotated[Reflection, "element element+1"] | None


class _Heard(NamedTuple):
    received: Array
    pilots: Array
    amplitude: Array
    incident: Array


@port_type("[subcarrier] rx element tx")
class Sounding(Sided, _Heard):
    """What a receiver has after the pilots of ``DftPilots``.

    ``received`` is ([subcarrier,] rx, slot, pattern). ``pilots`` (tx, slot) is what the users sent
    under each pattern, and ``amplitude`` the common gain of the elements. ``incident`` is that of
    ``CascadedLinks``. At a two-sided surface, ``back`` has the same for the way through it.
    """

    @property
    def shape(self) -> tuple[int, ...]:
        *leading, _, patterns = self.received.shape
        return (*leading, patterns - 1, self.pilots.shape[1])


def _dft(size: int) -> Array:
    return np.fft.fft(np.eye(size)).astype(np.complex64)


@dataclass(frozen=True, kw_only=True)
class DftPilots(Block):
    """Send pilots at data power: with the surface off, then under each column of a DFT matrix.

    Each of the N + 1 patterns lasts K slots, for K users. With ``scheme="one_by_one"`` each user
    has a slot to itself. With ``"orthogonal"`` all send the rows of a DFT matrix at once, which
    gathers K times the energy. ``noise_power`` is the receiver's noise during the pilots, in units
    of that during the data. Each subcarrier, if there are any, has such pilots. ``patterns`` takes
    the place of those settings, for example ``SurfacePatterns`` behind ``SurfaceImpairments``.

    An active surface adds ``surface_noise_power``, and amplifies by the common gain that would
    use its ``surface_power`` during the data (see ``PowerBudget``). A two-sided surface first
    reflects and then transmits all, which takes twice the pilots.

    Source: T. L. Jensen and E. De Carvalho, ICASSP 2020.
    """

    scheme: Literal["orthogonal", "one_by_one"] = "orthogonal"
    noise_power: NoisePower = 1.0
    surface_power: Power | None = None
    surface_noise_power: NoisePower = 0.0

    _has_patterns: ClassVar[bool] = False

    def fit_to_graph(self, site: Site, graph: Collection[Site]) -> Mapping[str, object]:
        return {"_has_patterns": True} if "patterns" in site.connected else {}

    def workspace_bytes(self, sizes: Mapping[str, int], frames: int) -> int:
        if not (self.surface_noise_power or self._has_patterns):
            return 0
        return (16 + frames * 8 * sizes["tx"]) * sizes["element"] ** 2

    def process(
        self,
        links: Annotated[Links, "... rx element tx"],
        rng: Generator,
        patterns: _Patterns = None,
    ) -> Annotated[Sounding, "... rx element tx"]:
        return links._on_each_side(lambda side: self._sound(side, rng, patterns))

    def _sound(self, links: Links, rng: Generator, patterns: Array | None) -> Sounding:
        frames, *band, rx, elements, users = links.shape
        each_frame = (frames, *[1] * len(band))
        pilots = _dft(users) if self.scheme == "orthogonal" else np.eye(users, dtype=np.complex64)
        amplitude = np.ones(frames, np.float32)
        if self.surface_power is not None:
            budget = budget_weights(links, self.surface_power, self.surface_noise_power)
            spent = budget.sum(axis=1)
            amplitude /= np.sqrt(np.where(spent > 0, spent, 1))
        received = complex_normal(rng, (frames, *band, rx, users, elements + 1), self.noise_power)
        received += (links.direct @ pilots)[..., None]
        arriving = links.to_surface @ pilots
        outgoing = amplitude.reshape(*each_frame, 1, 1) * links.from_surface
        if patterns is None and not self.surface_noise_power:
            paths = np.multiply(
                outgoing[..., None, :], elements * arriving.mT[..., None, :, :], order="C"
            )
            # Without a scaling, NumPy transforms in double precision and takes thrice as long.
            echo = np.fft.fft(paths, norm="forward", out=paths)
        else:
            echo = self._echo(outgoing, arriving, patterns, rng)
        received[..., -echo.shape[-1] :] += echo
        sent = np.broadcast_to(pilots, (frames, users, users))
        return Sounding(received, sent, amplitude, incident_power(links))

    def _echo(
        self, outgoing: Array, arriving: Array, patterns: Array | None, rng: Generator
    ) -> Array:
        """What the surface sends on: (..., rx, slot, pattern)."""
        frames, *band, elements, users = arriving.shape
        if patterns is None:
            settings = _dft(elements)[:, None]
        else:
            settings = patterns.astype(np.complex64).reshape(
                frames, *[1] * len(band), elements, 1, -1
            )
        leaving = arriving[..., None] * settings
        if self.surface_noise_power:  # Circular noise does not notice the pattern's phases.
            noise = complex_normal(rng, leaving.shape, self.surface_noise_power)
            leaving += noise if patterns is None else noise * abs(settings)
        echo = outgoing @ leaving.reshape(frames, *band, elements, -1)
        return echo.reshape(*outgoing.shape[:-1], users, -1)


@dataclass(frozen=True, kw_only=True)
class LeastSquaresLinks(Block):
    """Estimate the direct and the cascaded links from ``DftPilots``, by least squares.

    The slots with the surface off give H. What the others hold beyond that gives the cascade,
    through an inverse DFT over the patterns. An active surface measures what reaches each
    element; where that is nothing, the cascade is set to 0, so that no design amplifies noise.
    If ``DftPilots`` has ``patterns``, connect here what the receiver believes them to be. The
    estimate is wrong if only one of the two blocks has them.
    """

    def fit_to_graph(self, site: Site, graph: Collection[Site]) -> Mapping[str, object]:
        pilots = site.sources.get("sounding")
        if not pilots or not isinstance(pilots.block, DftPilots):
            return {}
        if ("patterns" in site.connected) != ("patterns" in pilots.connected):
            log.warning(
                f"Only one of {pilots.name} and {site.name} has the input patterns, so the "
                "estimate assumes other settings of the surface than were sent. Connect both."
            )
        return {}

    def process(
        self, sounding: Annotated[Sounding, "... rx element tx"], patterns: _Patterns = None
    ) -> Annotated[CascadedLinks, "links: ... rx element tx"]:
        return sounding._on_each_side(lambda side: self._estimate(side, patterns))

    def _estimate(self, sounding: Sounding, patterns: Array | None) -> CascadedLinks:
        frames, *band, _, elements, _ = sounding.shape
        pilots = sounding.pilots
        separate = np.linalg.solve(pilots @ hermitian(pilots), pilots).conj()
        channels = np.expand_dims(separate, (1, 2) if band else 1) @ sounding.received
        if patterns is None:
            direct = channels[..., 0].copy()
            echoes = (channels[..., 1:] - direct[..., None]).reshape(frames, -1, elements)
            cascade = np.fft.ifft(echoes, out=echoes)
            cascade *= 1 / sounding.amplitude[:, None, None]
        else:
            direct, cascade = unmix(channels, patterns)
            cascade = cascade.reshape(frames, -1, elements) / sounding.amplitude[:, None, None]
        is_active = sounding.amplitude[:, None] != 1
        if (dark := is_active & (sounding.incident == 0)).any():
            cascade *= ~dark[:, None]
        return CascadedLinks(direct, cascade.reshape(*direct.shape, -1), sounding.incident)


_True = TypeVar("_True", Links, DoubleLinks, TapLinks, MovingLinks)


@dataclass(frozen=True, kw_only=True)
class PerfectCsi(Block):
    """Hand the true links to the receiver, in the place where an estimator would stand."""

    def process(self, links: Annotated[_True, "..."]) -> Annotated[_True, "links: ..."]:
        return links
