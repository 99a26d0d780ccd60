"""Search for the setting of a surface that maximises an objective."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from risflow import Array

from .._kernels.switch import with_kernel
from .._shared.numerics import hermitian, whitener
from .._shared.streams import diagonal, divide
from ..channels.links import (
    CascadedLinks,
    KnownLinks,
    Links,
    SurfaceLinks,
    effective_channel,
    select_frames,
    slope_at,
    slope_by_reflection,
)
from ..surfaces.budget import share_spent
from ..surfaces.noise import noise_covariance, noise_paths
from .lbfgs import maximise
from .objectives import Objective

_OFFSETS = 8
_MOST_SWEEPS = 20


class Trial(NamedTuple):
    """The channel at a point, and the way from its Z (see ``objectives``) to the gradient there."""

    channel: Array
    gradient: Callable[[Array], Array]


Surface = Callable[[Array, Array], Trial]
"""A kind of surface: from some frames' numbers and a row of free, real values for each."""


def turned(angles: Array) -> Array:
    """exp(j angles) in single precision, which takes a tenth of the time."""
    rounded, phi = angles.astype(np.float32), np.empty(angles.shape, complex)
    phi.real, phi.imag = np.cos(rounded), np.sin(rounded)
    return phi


@with_kernel("._at_angles")
def at_angles(links: SurfaceLinks) -> Surface:
    """The ordinary surface, whose free values are its phases."""

    def at_point(frames: Array, angles: Array) -> Trial:
        own, phi = select_frames(links, frames), turned(angles)
        channel = effective_channel(own, phi)
        return Trial(channel, lambda z: 2 * (slope_at(own, phi, z) * phi.conj()).imag)

    return at_point


def _on_sphere(point: Array) -> tuple[Array, Callable[[Array], Array]]:
    """A point scaled to length 1 along its last axis, and the chain rule through that."""
    length = np.linalg.norm(point, axis=-1, keepdims=True)
    unit = point / length
    return unit, lambda gradient: (gradient - np.vecdot(gradient, unit)[..., None] * unit) / length


def climb(
    objective: Objective, surface: Surface, start: Array, steps: int, tolerance: float
) -> Array:
    """The point of the surface at which the objective stops rising."""

    def of_point(frames: Array, point: Array) -> tuple[Array, Array]:
        channel, gradient = surface(frames, point)
        value, slope = objective(channel)
        return value, gradient(slope())

    return maximise(of_point, start, steps, tolerance)


def best_phases(
    objective: Objective, links: SurfaceLinks, start: Array, steps: int, tolerance: float
) -> Array:
    """Climb over the phase angles."""
    angles = np.angle(start).astype(float)
    angles = climb(objective, at_angles(links), angles, steps, tolerance)
    # Turning all phases together hardly matters beside a weak direct link, so the climb may come to
    # rest with the two in opposition.
    found, opposite = (effective_channel(links, sign * turned(angles)) for sign in (1, -1))
    opposed = objective(opposite).value > objective(found).value
    return np.exp(1j * (angles + np.pi * opposed[:, None]))


def in_dual_uplink(surface: Surface, users: tuple[int, ...]) -> Surface:
    """The uplink H^H diag(a), with the amplitudes a of the ``users`` at the end of each point.

    With MMSE reception and |a| = 1, that uplink has the same SINRs as the best linear precoders of
    total power 1 (Viswanath and Tse, 2003). So no precoder is needed, and nothing alternates.
    """
    count = math.prod(users)

    def at_point(frames: Array, point: Array) -> Trial:
        channel, by_surface = surface(frames, point[:, :-count])
        amplitudes, by_point = _on_sphere(point[:, -count:].reshape(-1, *users))

        def gradient(dual_slope: Array) -> Array:
            slope = hermitian(dual_slope)
            by_amplitudes = by_point(2 * np.vecdot(slope, channel).real).reshape(len(frames), -1)
            return np.hstack([by_surface(amplitudes[..., None] * slope), by_amplitudes])

        return Trial(hermitian(amplitudes[..., None] * channel), gradient)

    return at_point


def climb_with_powers(
    objectives: list[Objective],
    surface: Surface,
    start: Array,
    amplitudes: Array,
    steps: int,
    tolerance: float,
) -> tuple[Array, Array]:
    """Climb over a surface's point and over the users' amplitudes in the dual uplink."""
    (frames, width), users = start.shape, amplitudes.shape[1:]
    # A long start makes the powers move more slowly than the phases. Otherwise a weak user would
    # lose its power before the surface has had time to help it.
    point = np.hstack([start, 4 * np.sqrt(max(width, 1)) * amplitudes.reshape(frames, -1)])
    for objective in objectives:
        point = climb(objective, in_dual_uplink(surface, users), point, steps, tolerance)
    return point[:, :width], _on_sphere(point[:, width:].reshape(-1, *users))[0]


def standing_still(channel: Array) -> Surface:
    """A surface with no free values."""
    return lambda frames, point: Trial(channel[frames], lambda slope: point)


def equal_amplitudes(links: SurfaceLinks) -> Array:
    users = links.direct.shape[:-1]
    return np.full(users, users[-1] ** -0.5)


def dual_uplink(links: KnownLinks, amplitudes: Array) -> KnownLinks:
    """Links whose channel is H^T diag(a). Its conjugate, the dual uplink, has the same rates."""
    direct = (amplitudes[..., None] * links.direct).mT
    if isinstance(links, CascadedLinks):
        cascade = (amplitudes[..., None, None] * links.cascade).swapaxes(-3, -2)
        return CascadedLinks(direct, cascade, links.incident)
    return Links(direct, (amplitudes[..., None] * links.from_surface).mT, links.to_surface.mT)


def whitening(links: KnownLinks, phi: Array, noise_power: float, joint: bool) -> Array:
    """Antennas that are not processed ``joint``-ly each see only their own noise."""
    covariance = noise_covariance(links, phi, noise_power)
    return whitener(covariance if joint else covariance * np.eye(covariance.shape[-1]))


def with_surface_noise(
    objective: Objective, links: KnownLinks, phi: Array, noise_power: float, joint: bool
) -> tuple[Array, Array]:
    """The objective of the whitened channel, and its derivative by conj(phi)."""
    channel, inverse = effective_channel(links, phi), whitening(links, phi, noise_power, joint)
    identity = np.eye(channel.shape[-2])
    white = inverse @ channel
    value, slope = objective(white)
    by_white = slope()
    loss = by_white @ hermitian(white)
    loss = loss if joint else diagonal(loss).real[..., None] * identity
    # More noise dR costs tr(L^-H loss L^-1 dR), and each element adds |phi|^2 g g^H to R.
    paths = inverse @ noise_paths(links, np.ones(phi.shape))
    per_element = (paths.conj() * (loss @ paths)).real.reshape(len(phi), -1, phi.shape[1])
    signal = slope_by_reflection(links, hermitian(inverse) @ by_white)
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
