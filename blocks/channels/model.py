"""One model for any surface on any links: the channel, the noise and the radiated power.

With the map Theta of a setting, and B for a path that is reflected twice:

    outgoing    O = (G + G Theta B) Theta
    channel     H + O F
    covariance  I + noise_power O O^H

A slope is a derivative by the conjugate: a value with the slope Z changes by 2 Re <Z, dH>.
"""

from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast

import numpy as np

from risflow import Array, InputError

from .._shared.numerics import abs2, gram, hermitian, whitener
from .._shared.streams import divide
from .links import (
    CascadedLinks,
    DoubleLinks,
    KnownLinks,
    LinearLinks,
    Links,
    Sided,
    TapLinks,
    TrueLinks,
    between_of,
    both_sides,
    filled_up,
)
from .reflections import Setting, as_map, has_blocks, ports_of, through, transposed, within_blocks

NEEDS_EACH_HOP = (
    "a surface whose elements are connected or coupled needs each hop, but estimated links hold "
    "only their product."
)
_Some = TypeVar("_Some", bound=Sided)


def with_each_hop(links: KnownLinks) -> TrueLinks:
    if isinstance(links, CascadedLinks):
        raise InputError(NEEDS_EACH_HOP)
    return links


def on_ports(links: KnownLinks, setting: Setting) -> tuple[KnownLinks, Array]:
    """The links with an element for each port of a setting, and its map."""
    theta = as_map(setting)
    if has_blocks(theta) and theta.shape[-1] == 1:
        theta = theta[..., 0, 0]
    if has_blocks(theta):
        with_each_hop(links)
    return (both_sides(links) if ports_of(theta) > links.shape[-2] else links), theta


def by_side(links: _Some, setting: Setting) -> Iterator[tuple[_Some, Array]]:
    """Each side's links with its part of the map. Hops with a time axis cannot lie side by side."""
    theta = as_map(setting)
    maps = np.split(theta, ports_of(theta) // cast(Any, links).shape[-2], axis=1)
    return ((side, own) for side, own in zip((links, links.back), maps, strict=False) if side)


def _relayed(rows: Array, between: Array) -> Array:
    """rows B, where B leads from the first ports to the last ones."""
    second, first = between.shape[-2:]
    onward = np.zeros_like(rows)
    onward[..., :first] = rows[..., -second:] @ between
    return onward


def _onward(links: TrueLinks, theta: Array) -> Array:
    """G + G Theta B: the way to the receiver of a wave that leaves each port."""
    if (between := between_of(links)) is None:
        return links.from_surface
    return links.from_surface + _relayed(through(links.from_surface, theta), between)


def outgoing(links: TrueLinks, theta: Array) -> Array:
    """O: the way to the receiver of a wave that falls on each port."""
    return through(_onward(links, theta), theta)


def effective_channel(links: KnownLinks, setting: Setting) -> Array:
    """H + O F, in the precision of the links."""
    links, theta = on_ports(links, setting)
    if isinstance(links, CascadedLinks):
        paths = links.cascade.reshape(len(theta), -1, theta.shape[1])
        total = paths @ theta.astype(np.result_type(paths, np.complex64))[..., None]
        return links.direct + total.reshape(links.direct.shape)
    return links.direct + outgoing(links, theta) @ links.to_surface


def effective_taps(links: TapLinks, setting: Setting) -> Array:
    """The impulse response H + (G Theta) * F, where * convolves."""
    frames, length, rx, _, tx = links.shape
    taps = np.zeros((frames, length, rx, tx), np.result_type(links.from_surface, np.complex64))
    taps[:, : links.direct.shape[1]] = links.direct
    for side, theta in by_side(links, setting):
        leaving = through(side.from_surface, theta)
        for delay in range(side.to_surface.shape[1]):
            taps[:, delay : delay + leaving.shape[1]] += leaving @ side.to_surface[:, delay, None]
    return taps


def outgoing_terms(links: TrueLinks, theta: Array, slope: Array) -> list[tuple[Array, Array]]:
    """The chain rule: from a slope by O, pairs (L, R) whose L^H R add up to the slope by Theta."""
    terms = [(_onward(links, theta), slope)]
    if (between := between_of(links)) is not None:
        second, first = between.shape[-2:]
        returning, turned = np.zeros_like(slope), through(slope, transposed(theta).conj())
        returning[..., -second:] = turned[..., :first] @ hermitian(between)
        terms.append((links.from_surface, returning))
    return terms


def slope_of_outgoing(links: TrueLinks, theta: Array, slope: Array) -> Array:
    parts = [within_blocks(*term, theta) for term in outgoing_terms(links, theta, slope)]
    return sum(parts[1:], parts[0])


def slope_by_reflection(links: LinearLinks, slope: Array) -> Array:
    """From a slope Z by H + G diag(phi) F to that by phi: the diagonal of G^H Z F^H."""
    frames, elements = len(slope), links.shape[-2]
    if isinstance(links, CascadedLinks):
        paths = links.cascade.reshape(frames, -1, elements)
        return (slope.reshape(frames, 1, -1).conj() @ paths)[:, 0].conj()
    back = slope.conj() @ links.to_surface.mT
    back *= links.from_surface
    return np.einsum("frn->fn", back.reshape(frames, -1, elements)).conj()


def slope_at(links: KnownLinks, theta: Array, slope: Array) -> Array:
    """The same for any map on the links' ports, summed over the subcarriers."""
    if isinstance(links, DoubleLinks) or (isinstance(links, Links) and has_blocks(theta)):
        return slope_of_outgoing(links, theta, slope @ hermitian(links.to_surface))
    return slope_by_reflection(links, slope)


def noise_links(links: KnownLinks) -> TrueLinks:
    """Links whose O has the ways of the elements' noise to the receiver, or rows that act alike."""
    if not isinstance(links, CascadedLinks):
        return links
    # Summed over users, the paths through element n have the covariance incident_n g_n g_n^H.
    rows = through(links.cascade, divide(1, np.sqrt(links.incident)))
    return Links(links.direct, links.incident, rows)


def noise_covariance(links: KnownLinks, setting: Setting, noise_power: float) -> Array:
    """I + noise_power O O^H, in double precision."""
    links, theta = on_ports(links, setting)
    paths = outgoing(noise_links(links), theta).reshape(*links.shape[:-2], -1)
    return np.eye(paths.shape[-2]) + noise_power * gram(paths.mT).conj()


def noise_whitener(links: KnownLinks, setting: Setting, noise_power: float, joint: bool) -> Array:
    """What gives all noise the power 1. Antennas that are not processed jointly stay apart."""
    covariance = noise_covariance(links, setting, noise_power)
    return whitener(covariance if joint else covariance * np.eye(covariance.shape[-1]))


def radiated(
    links: KnownLinks, setting: Setting, noise_power: float
) -> tuple[Array, Callable[[], Array]]:
    """The power that leaves the ports, on average over the subcarriers, and its slope by Theta.

    With K = Theta + Theta B Theta, that is |K F|^2 + noise_power |K|^2.
    """
    links, theta = on_ports(links, as_given := as_map(setting))
    frames, *band, _, ports, _ = links.shape
    if isinstance(links, CascadedLinks):
        weighted = (links.incident + noise_power) * theta
        return np.vecdot(theta, weighted).real, lambda: weighted.reshape(as_given.shape)
    # K^T is the O of the reversed links, which have a row for each source.
    rows, turned, first_noise = links.to_surface.mT, transposed(theta), noise_power
    reversed_links: TrueLinks = Links(links.direct, rows, rows)
    if (between := between_of(links)) is not None:
        noise = np.broadcast_to(noise_power**0.5 * np.eye(ports), (frames, *band, ports, ports))
        rows, first_noise = np.concatenate([rows, noise], axis=-2), 0.0
        reversed_links = DoubleLinks(links.direct, rows, rows, filled_up(between, ports).mT)
    leaving, share = outgoing(reversed_links, turned), 1 / np.prod(band, dtype=float)
    power = share * abs2(leaving).reshape(frames, -1).sum(axis=1, dtype=float)

    def slope() -> Array:
        by_paths = transposed(slope_of_outgoing(reversed_links, turned, share * leaving))
        return (by_paths + first_noise * theta).reshape(as_given.shape)

    return power + first_noise * abs2(theta).reshape(frames, -1).sum(axis=1), slope
