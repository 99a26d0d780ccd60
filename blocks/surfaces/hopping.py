"""A surface that sends bits of its own, by switching groups of elements once per OFDM symbol."""

import sys
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Annotated, Literal, NamedTuple, TypeAlias

import numpy as np
from pydantic import NonNegativeInt, PositiveInt

from risflow import (
    Array,
    Bits,
    InputError,
    Reflection,
    Samples,
    Site,
    Subcarriers,
    Symbols,
    port_type,
)

from .._shared.physics import ReflectionUser
from ..channels.links import LinearLinks, Links, TapLinks, as_hops
from ..channels.propagation import convolve
from ..channels.reflections import through

Modulation: TypeAlias = Literal["hopping", "on_off", "none"]


@port_type("subcarrier rx group")
class ModulatedLinks(NamedTuple):
    """One user's paths to each subcarrier k, past a surface whose groups send the bits c.

    y_k = x_k (direct_k + own_k c) + x_(k-1) hopped_k (1 - c). ``own`` and ``hopped`` are
    (subcarrier, rx, group), and ``direct`` is (subcarrier, rx). The last subcarrier carries no x,
    so its ``direct`` and ``own`` are 0. ``duty`` is the probability that a bit is 1.
    """

    own: Array
    hopped: Array
    direct: Array
    duty: Array

    def part_shapes(self) -> list[tuple[int, ...]]:
        return [self.own.shape, self.own.shape, self.own.shape[:-1], self.own.shape[:1]]

    def gains(self, bits: Array) -> tuple[Array, Array]:
        """The factors of x_k and x_(k-1), (rx, symbol, subcarrier), for (group, symbol) bits."""
        direct = self.direct.swapaxes(1, 2)[:, :, None]
        return direct + sum_groups(self.own, bits), sum_groups(self.hopped, 1 - bits)


def sum_groups(paths: Array, weights: Array) -> Array:
    """Weight (subcarrier, rx, group) by a real (group, symbol): (rx, symbol, subcarrier)."""
    real = paths.real.dtype
    columns = np.ascontiguousarray(paths.transpose(0, 2, 3, 1)).view(real)
    return (weights.astype(real, copy=False).mT[:, None] @ columns).view(paths.dtype)


def between_zeros(values: Array, subcarriers: int) -> Array:
    """From (1, use) to (1, symbol, subcarrier + 1), with a 0 at each end of an OFDM symbol."""
    grid = values.reshape(len(values), 1, -1, subcarriers - 1)
    padded = np.zeros((*grid.shape[:3], subcarriers + 1), values.dtype)
    padded[..., 1:-1] = grid
    return padded


def on_subcarriers(values: Array, subcarriers: int) -> tuple[Array, Array]:
    """What x_k and x_(k-1) are on each subcarrier, (1, symbol, subcarrier), from (1, use)."""
    padded = between_zeros(values, subcarriers)
    return padded[..., 1:], padded[..., :-1]


def group_of(elements: int, groups: int) -> Array:
    """Each element's group. Groups are runs of equal length, and the last takes the remainder.

    >>> group_of(7, 3)
    array([0, 0, 1, 1, 2, 2, 2])
    """
    return np.minimum(np.arange(elements) // (elements // groups), groups - 1)


def _by_group(paths: Array, groups: int) -> Array:
    """Sum the last axis by ``group_of``. For short runs, a product is far quicker than ``sum``."""
    size = paths.shape[-1] // groups
    runs = paths[..., : groups * size].reshape(-1, size)
    sums = (runs @ np.ones(size, paths.dtype)).reshape(*paths.shape[:-1], groups)
    sums[..., -1] += paths[..., groups * size :].sum(axis=-1)
    return sums


def modulated_links(
    links: Links, modulation: Modulation, reflection: Array | None, groups: int | None
) -> ModulatedLinks:
    """Cascade the two hops with and without a shift of one subcarrier, and sum each group."""
    frames, _, _, elements, _ = links.shape
    outgoing = links.from_surface
    if reflection is not None:
        outgoing = through(outgoing, reflection)
    incoming = links.to_surface[:, :-1].mT
    own, hopped = np.zeros_like(outgoing), np.zeros_like(outgoing)
    own[:, :-1] = outgoing[:, :-1] * incoming
    if modulation == "hopping":
        hopped[:, 1:] = outgoing[:, 1:] * incoming
    if groups is not None and groups < elements:
        own, hopped = _by_group(own, groups), _by_group(hopped, groups)
    direct = links.direct[..., 0].copy()
    direct[:, -1] = 0
    duty = np.full(frames, 1.0 if modulation == "none" else 0.5)
    return ModulatedLinks(own, hopped, direct, duty)


@dataclass(frozen=True, kw_only=True)
class _Modulating:
    modulation: Modulation = "hopping"

    def check_sizes(self, sizes: Mapping[str, int]) -> None:
        groups = sizes.get("groups") or getattr(self, "groups", None) or 1
        if groups > sizes.get("element", groups):
            raise InputError(f"{sizes['element']} elements cannot form {groups} groups.")
        if sizes.get("subcarrier", 2) < 2:
            raise InputError("at least 2 subcarriers are needed, since the last one stays empty.")

    def _states(self, bits: Array) -> Array:
        return np.ones_like(bits) if self.modulation == "none" else bits


@dataclass(frozen=True, kw_only=True)
class ModulatedResponse(_Modulating, ReflectionUser):
    """The paths through each group of a modulating surface, as a receiver or a design needs them.

    With G_k and f_k the two hops on subcarrier k, own_k = G_k diag(f_k phi) and
    hopped_k = G_k diag(f_(k-1) phi), each summed over the elements of a group. ``modulation`` is
    that of ``ModulatingReflector``. Without ``reflection`` phi is 1, and without ``groups`` each
    element is its own group.
    """

    groups: PositiveInt | None = None

    @property
    def most_groups(self) -> int:
        return self.groups or sys.maxsize

    def process(
        self,
        links: Annotated[LinearLinks, "subcarrier rx element 1"],
        reflection: Annotated[Reflection, "element"] | None = None,
    ) -> Annotated[ModulatedLinks, "paths: subcarrier rx min(element,most_groups)"]:
        self._check_passive(reflection)
        self._require_enough(type(links).__name__)
        return modulated_links(as_hops(links), self.modulation, reflection, self.groups)

    def fit_to_graph(self, site: Site, graph: Collection[Site]) -> Mapping[str, object]:
        self._require_enough(site.kinds.get("links", ""))
        return super().fit_to_graph(site, graph)

    def _require_enough(self, links: str) -> None:
        if links == "CascadedLinks" and self.modulation == "hopping":
            raise InputError(
                "a hopping surface joins the first hop on one subcarrier with the second hop on "
                "the next, but these estimates hold only their product on the same subcarrier.\n"
                "  Take an estimate of each hop, as from NoisyCsi."
            )


@dataclass(frozen=True, kw_only=True)
class ModulatingReflector(_Modulating, ReflectionUser):
    """Send one user's OFDM symbols past a surface that adds bits of its own, per subcarrier.

    Each group of adjacent elements sends one of ``bits`` in each OFDM symbol; the last group takes
    the elements that remain. With a 1 it reflects as usual. With a 0 it moves the signal up by one
    subcarrier (``modulation="hopping"``), reflects nothing ("on_off"), or ignores the bit ("none"):

        y_k = x_k (h_k + G_k diag(f_k phi) s) + x_(k-1) G_k diag(f_(k-1) phi) (1 - s)

    Here s holds each element's bit. Of K subcarriers ``signal`` fills the first K - 1, so that
    nothing hops out of the band. There is no noise. Source: W. Yan, X. Yuan and X. Cao, "Frequency
    reflection modulation for reconfigurable intelligent surface aided OFDM systems", eq. (8).

    >>> one = np.ones((1, 3, 1, 1), complex)
    >>> links = Links(direct=0 * one, to_surface=one, from_surface=one)
    >>> ModulatingReflector()([[[1, 2, 3, 4]]], links, reflection=[[1]], bits=[[[1, 0]]]).real
    array([[[1., 2., 0., 0., 3., 4.]]])
    """

    def process(
        self,
        signal: Annotated[Symbols | Subcarriers, "1 symbol*(subcarrier-1)"],
        links: Annotated[Links, "subcarrier rx element 1"],
        reflection: Annotated[Reflection, "element"],
        bits: Annotated[Bits, "groups symbol"],
    ) -> Annotated[Subcarriers, "received: rx symbol*subcarrier"]:
        self._check_passive(reflection)
        paths = modulated_links(links, self.modulation, reflection, bits.shape[1])
        own, hopped = paths.gains(self._states(bits))
        current, previous = on_subcarriers(signal, links.shape[1])
        return (own * current + hopped * previous).reshape(*own.shape[:2], -1)


@dataclass(frozen=True, kw_only=True)
class ModulatingTapReflector(_Modulating, ReflectionUser):
    """``ModulatingReflector`` on time samples: the elements act between the two hops' taps.

    A hopping element has the coefficient phi exp(2 pi j t / ``subcarriers``), where t counts from
    the first sample after each symbol's ``prefix``; the ramp runs through the prefix too. If the
    prefix covers the channel, the demodulated result equals that of ``ModulatingReflector``. A
    shorter prefix is simulated as it is, with its interference; the demodulator warns of it.
    """

    subcarriers: PositiveInt
    prefix: NonNegativeInt

    def process(
        self,
        signal: Annotated[Samples, "1 symbol*(subcarriers+prefix)"],
        links: Annotated[TapLinks, "tap rx element 1"],
        reflection: Annotated[Reflection, "element"],
        bits: Annotated[Bits, "groups symbol"],
    ) -> Annotated[Samples, "received: rx symbol*(subcarriers+prefix)"]:
        self._check_passive(reflection)
        incident = convolve(signal, links.to_surface)
        ramp = np.exp(2j * np.pi * np.arange(-self.prefix, self.subcarriers) / self.subcarriers)
        at_zero = (ramp * (self.modulation == "hopping")).astype(incident.dtype)
        states = self._states(bits)[:, group_of(reflection.shape[1], bits.shape[1]), :, None]
        leaving = incident * np.where(states, 1, at_zero).reshape(incident.shape)
        outgoing = through(links.from_surface, reflection)
        return convolve(signal, links.direct) + convolve(leaving, outgoing)
