"""Search for the reflection that maximises an objective: passive, active, or of few bits."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from risflow import Array

from .._shared.numerics import hermitian
from .._shared.streams import diagonal, divide
from ..channels.links import (
    CascadedLinks,
    KnownLinks,
    Links,
    effective_channel,
    select_frames,
    slope_by_reflection,
)
from ..surfaces.budget import share_spent
from ..surfaces.noise import noise_covariance, noise_paths
from ._lbfgs import maximise
from .objectives import Objective

_OFFSETS = 8
_MOST_SWEEPS = 20


def _turned(angles: Array) -> Array:
    """exp(j angles) in single precision, which takes a tenth of the time."""
    rounded, phi = angles.astype(np.float32), np.empty(angles.shape, complex)
    phi.real, phi.imag = np.cos(rounded), np.sin(rounded)
    return phi


def _by_angles(links: KnownLinks, phi: Array, slope: Array) -> Array:
    return 2 * (slope_by_reflection(links, slope) * phi.conj()).imag


def _on_sphere(point: Array) -> tuple[Array, Callable[[Array], Array]]:
    """A point scaled to length 1 along its last axis, and the chain rule through that."""
    length = np.linalg.norm(point, axis=-1, keepdims=True)
    unit = point / length
    return unit, lambda gradient: (gradient - np.vecdot(gradient, unit)[..., None] * unit) / length


def best_phases(
    objective: Objective, links: KnownLinks, start: Array, steps: int, tolerance: float
) -> Array:
    """Climb over the phase angles."""

    def of_angles(frames: Array, angles: Array) -> tuple[Array, Array]:
        own, phi = select_frames(links, frames), _turned(angles)
        value, slope = objective(effective_channel(own, phi))
        return value, _by_angles(own, phi, slope())

    angles = maximise(of_angles, np.angle(start).astype(float), steps, tolerance)
    # Turning all phases together hardly matters beside a weak direct link, so the climb may come to
    # rest with the two in opposition.
    channel = effective_channel(links, _turned(angles))
    opposed = objective(2 * links.direct - channel).value > objective(channel).value
    return np.exp(1j * (angles + np.pi * opposed[:, None]))


def best_phases_and_powers(
    objectives: list[Objective], links: KnownLinks, start: Array, steps: int, tolerance: float
) -> tuple[Array, Array]:
    """Climb over the phases and over the users' amplitudes a in the dual uplink H^H diag(a).

    With MMSE reception and |a| = 1, that uplink has the same SINRs as the best linear precoders of
    total power 1 (Viswanath and Tse, 2003). So no precoder is needed, and nothing alternates.
    """
    elements, users = start.shape[1], links.direct.shape[1:-1]

    def of_point(objective: Objective, frames: Array, point: Array) -> tuple[Array, Array]:
        own, phi = select_frames(links, frames), _turned(point[:, :elements])
        amplitudes, by_point = _on_sphere(point[:, elements:].reshape(-1, *users))
        channel = effective_channel(own, phi)
        value, dual_slope = objective(hermitian(amplitudes[..., None] * channel))
        slope = hermitian(dual_slope())
        by_angles = _by_angles(own, phi, amplitudes[..., None] * slope)
        by_amplitudes = by_point(2 * np.vecdot(slope, channel).real).reshape(len(frames), -1)
        return value, np.hstack([by_angles, by_amplitudes])

    # A long start makes the powers move more slowly than the phases. Otherwise a weak user would
    # lose its power before the surface has had time to help it.
    level = 4 * np.sqrt(elements / users[-1])
    point = np.hstack([np.angle(start), np.full((len(start), math.prod(users)), level)])
    for objective in objectives:
        point = maximise(partial(of_point, objective), point, steps, tolerance)
    amplitudes = _on_sphere(point[:, elements:].reshape(-1, *users))[0]
    return np.exp(1j * point[:, :elements]), amplitudes


def dual_uplink(links: KnownLinks, amplitudes: Array) -> KnownLinks:
    """Links whose channel is H^T diag(a). Its conjugate, the dual uplink, has the same rates."""
    direct = (amplitudes[..., None] * links.direct).mT
    if isinstance(links, CascadedLinks):
        cascade = (amplitudes[..., None, None] * links.cascade).swapaxes(-3, -2)
        return CascadedLinks(direct, cascade, links.incident)
    return Links(direct, (amplitudes[..., None] * links.from_surface).mT, links.to_surface.mT)


def with_surface_noise(
    objective: Objective, links: KnownLinks, phi: Array, noise_power: float, joint: bool
) -> tuple[Array, Array]:
    """The objective of the whitened channel, and its derivative by conj(phi).

    Antennas that are not processed ``joint``-ly each see only their own noise.
    """
    channel, covariance = effective_channel(links, phi), noise_covariance(links, phi, noise_power)
    identity = np.eye(channel.shape[-2])
    whitener = np.linalg.inv(np.linalg.cholesky(covariance if joint else covariance * identity))
    white = whitener @ channel
    value, slope = objective(white)
    by_white = slope()
    loss = by_white @ hermitian(white)
    loss = loss if joint else diagonal(loss).real[..., None] * identity
    # More noise dR costs tr(L^-H loss L^-1 dR), and each element adds |phi|^2 g g^H to R.
    paths = whitener @ noise_paths(links, np.ones(phi.shape))
    per_element = (paths.conj() * (loss @ paths)).real.reshape(len(phi), -1, phi.shape[1])
    signal = slope_by_reflection(links, hermitian(whitener) @ by_white)
    return value, signal - noise_power * per_element.sum(axis=1) * phi


def best_gains(
    objective: Objective,
    links: KnownLinks,
    start: Array,
    budget: Array,
    noise_power: float,
    joint: bool,
    steps: int,
    tolerance: float,
) -> Array:
    """Climb over points x that stand for phi = x / (|x| sqrt(budget)), which meets the budget.

    One more entry of x takes the power that is better left unspent.
    """
    elements, scale = start.shape[1], divide(1, np.sqrt(budget))

    def reflection(frames: Array, unit: Array) -> Array:
        return unit.view(complex)[:, :elements] * scale[frames]

    def of_point(frames: Array, point: Array) -> tuple[Array, Array]:
        unit, by_point = _on_sphere(point)
        own, phi = select_frames(links, frames), reflection(frames, unit)
        value, slope = with_surface_noise(objective, own, phi, noise_power, joint)
        return value, by_point(2 * np.pad(slope * scale[frames], ((0, 0), (0, 1))).view(float))

    spare = np.sqrt(np.maximum(1 - share_spent(start, budget), 1e-4))
    point = np.column_stack([start * np.sqrt(budget), spare]).astype(complex).view(float)
    found = maximise(of_point, point * np.sqrt(elements), steps, tolerance)
    return reflection(np.arange(len(start)), _on_sphere(found)[0])


def _path(links: KnownLinks, frames: Array, element: int) -> Array:
    """What one element adds to the channel when its coefficient is 1."""
    if isinstance(links, CascadedLinks):
        return links.cascade[..., element][frames]
    arriving = links.to_surface[..., element, None, :][frames]
    return links.from_surface[..., element, None][frames] * arriving


def best_levels(objective: Objective, links: KnownLinks, free: Array, bits: int) -> Array:
    """Round ``free`` phases at the best of a few common offsets, then move single elements.

    Each in turn goes one level up or down if that gains, until none does.
    """
    step, (count, elements) = 2 * np.pi / 2**bits, free.shape
    offsets = np.arange(_OFFSETS) / _OFFSETS
    offsets[offsets > 0.5] -= 1
    roundings = np.array([np.exp(1j * step * np.round(np.angle(free) / step + o)) for o in offsets])
    values = np.array([objective(effective_channel(links, phi)).value for phi in roundings])
    frames = np.arange(count)
    phi, value = roundings[values.argmax(axis=0), frames], values.max(axis=0)
    channel = effective_channel(links, phi)
    for _ in range(_MOST_SWEEPS):
        before = value[frames]
        for element in range(elements):
            path = _path(links, frames, element)
            for turn in np.exp([1j * step, -1j * step][:bits]):
                change = phi[frames, element] * (turn - 1)
                trial = channel[frames] + change.reshape(-1, *[1] * (path.ndim - 1)) * path
                tried = objective(trial).value
                gains = tried > value[frames] + 1e-12 * np.abs(tried)
                phi[frames[gains], element] *= turn
                channel[frames[gains]], value[frames[gains]] = trial[gains], tried[gains]
        frames = frames[value[frames] > before]
        if not len(frames):
            break
    return phi
