"""Search for the setting of a surface that maximises an objective."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from risflow import Array

from .._kernels.switch import with_kernel
from .._shared.numerics import abs2, hermitian, whitener
from .._shared.streams import diagonal, divide
from ..channels.links import (
    CascadedLinks,
    KnownLinks,
    SurfaceLinks,
    effective_channel,
    select_frames,
    slope_at,
    slope_by_reflection,
)
from ..surfaces.budget import share_spent
from ..surfaces.noise import noise_covariance, noise_paths
from .constraints import Constraint
from .lagrangian import Standing, maximise_within
from .lbfgs import maximise
from .objectives import Objective

_OFFSETS = 8
_MOST_SWEEPS = 20
_INFEASIBLE = -1e200
"""Below the value of any objective."""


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
    return at_exact_angles(links, turned)


def exactly_turned(angles: Array) -> Array:
    """For a constraint, which may ask that the paths cancel beyond single precision."""
    return np.exp(1j * angles)


def at_exact_angles(
    links: SurfaceLinks, turn: Callable[[Array], Array] = exactly_turned
) -> Surface:
    def at_point(frames: Array, angles: Array) -> Trial:
        own, phi = select_frames(links, frames), turn(angles)
        channel = effective_channel(own, phi)
        return Trial(channel, lambda z: 2 * (slope_at(own, phi, z) * phi.conj()).imag)

    return at_point


def _on_sphere(point: Array) -> tuple[Array, Callable[[Array], Array]]:
    """A point scaled to length 1 along its last axis, and the chain rule through that."""
    length = np.linalg.norm(point, axis=-1, keepdims=True)
    unit = point / length
    return unit, lambda gradient: (gradient - np.vecdot(gradient, unit)[..., None] * unit) / length


def climb(
    objective: Objective,
    surface: Surface,
    start: Array,
    steps: int,
    tolerance: float,
    constraint: Constraint | None = None,
    about: Surface | None = None,
) -> Array:
    """The point of the surface at which the objective stops rising.

    The ``constraint`` is about the same channel, unless another surface gives it.
    """
    if constraint:
        problem = partial(_standing, objective, constraint, surface, about)
        return maximise_within(problem, start, steps, tolerance)

    def of_point(frames: Array, point: Array) -> tuple[Array, Array]:
        trial = surface(frames, point)
        value, slope = objective(trial.channel)
        return value, trial.gradient(slope())

    return maximise(of_point, start, steps, tolerance)


def _reach(channel: Array, slope: Array) -> Array:
    """How much a function changes, to first order, if each row of the channel does by its size."""
    by_row = np.sqrt(abs2(channel).sum(axis=-1) * abs2(slope).sum(axis=-1))
    return 2 * by_row.reshape(len(channel), -1).sum(axis=1)


def _standing(
    objective: Objective,
    constraint: Constraint,
    surface: Surface,
    about: Surface | None,
    frames: Array,
    point: Array,
) -> Standing:
    trial = surface(frames, point)
    limited = about(frames, point) if about else trial
    (value, slope), slacks = objective(trial.channel), constraint(limited.channel)

    def gradient(prices: Array) -> Array:
        if about:
            return trial.gradient(slope()) + limited.gradient(slacks.slope(prices))
        return trial.gradient(slope() + slacks.slope(prices))

    def stiffness() -> Array:
        each = (np.tile(one, (len(point), 1)) for one in np.eye(slacks.values.shape[1]))
        reach = np.column_stack([_reach(limited.channel, slacks.slope(one)) for one in each])
        gain = _reach(trial.channel, slope())[:, None]
        return np.where(gain > 0, gain, 1) / np.where(reach > 0, reach, 1) ** 2

    return Standing(value, slacks.values, gradient, stiffness)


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
    constraint: Constraint | None = None,
) -> tuple[Array, Array]:
    """Climb over a surface's point and over the users' amplitudes in the dual uplink."""
    (frames, width), users = start.shape, amplitudes.shape[1:]
    # A long start makes the powers move more slowly than the phases. Otherwise a weak user would
    # lose its power before the surface has had time to help it.
    point = np.hstack([start, 4 * np.sqrt(max(width, 1)) * amplitudes.reshape(frames, -1)])

    def downlink(frames: Array, whole: Array) -> Trial:
        channel, gradient = surface(frames, whole[:, :width])
        return Trial(channel, lambda z: np.hstack([gradient(z), np.zeros_like(whole[:, width:])]))

    for objective in objectives:
        dual = in_dual_uplink(surface, users)
        point = climb(objective, dual, point, steps, tolerance, constraint, downlink)
    return point[:, :width], _on_sphere(point[:, width:].reshape(-1, *users))[0]


def standing_still(channel: Array) -> Surface:
    """A surface with no free values."""
    return lambda frames, point: Trial(channel[frames], lambda slope: point)


def equal_amplitudes(links: SurfaceLinks) -> Array:
    users = links.direct.shape[:-1]
    return np.full(users, users[-1] ** -0.5)


def whitened(links: KnownLinks, phi: Array, noise_power: float, joint: bool) -> Trial:
    """The channel over the noise of an active surface. Its gradient is the derivative by conj(phi).

    Antennas that are not processed ``joint``-ly each see only their own noise.
    """
    channel, covariance = effective_channel(links, phi), noise_covariance(links, phi, noise_power)
    identity = np.eye(channel.shape[-2])
    inverse = whitener(covariance if joint else covariance * identity)
    white = inverse @ channel

    def by_phi(by_white: Array) -> Array:
        loss = by_white @ hermitian(white)
        loss = loss if joint else diagonal(loss).real[..., None] * identity
        # More noise dR costs tr(L^-H loss L^-1 dR), and each element adds |phi|^2 g g^H to R.
        paths = inverse @ noise_paths(links, np.ones(phi.shape))
        per_element = (paths.conj() * (loss @ paths)).real.reshape(len(phi), -1, phi.shape[1])
        signal = slope_by_reflection(links, hermitian(inverse) @ by_white)
        return signal - noise_power * per_element.sum(axis=1) * phi

    return Trial(white, by_phi)


class Amplifier:
    """An active surface. Its point x stands for phi = x / (|x| sqrt(budget)), on the budget.

    One more entry of x takes the power that is better left unspent.
    """

    def __init__(self, links: KnownLinks, budget: Array, noise_power: float, joint: bool) -> None:
        self.links, self.budget, self.noise_power, self.joint = links, budget, noise_power, joint
        self.scale = divide(1, np.sqrt(budget))

    def point_of(self, phi: Array) -> Array:
        spare = np.sqrt(np.maximum(1 - share_spent(phi, self.budget), 1e-4))
        point = np.column_stack([phi * np.sqrt(self.budget), spare]).astype(complex).view(float)
        return np.asarray(point * np.sqrt(phi.shape[1]))

    def reflection(self, point: Array) -> Array:
        return _on_sphere(point)[0].view(complex)[:, :-1] * self.scale

    def __call__(self, frames: Array, point: Array) -> Trial:
        unit, by_point = _on_sphere(point)
        scale, own = self.scale[frames], select_frames(self.links, frames)
        trial = whitened(own, unit.view(complex)[:, :-1] * scale, self.noise_power, self.joint)

        def gradient(slope: Array) -> Array:
            return by_point(2 * np.pad(trial.gradient(slope) * scale, ((0, 0), (0, 1))).view(float))

        return Trial(trial.channel, gradient)


def _path(links: KnownLinks, frames: Array, element: int) -> Array:
    """What one element adds to the channel when its coefficient is 1."""
    if isinstance(links, CascadedLinks):
        return links.cascade[..., element][frames]
    arriving = links.to_surface[..., element, None, :][frames]
    return links.from_surface[..., element, None][frames] * arriving


def best_levels(
    objective: Objective,
    links: KnownLinks,
    free: Array,
    bits: int,
    amplitudes: Array | None = None,
    constraint: Constraint | None = None,
) -> Array:
    """Round ``free`` phases at the best of a few common offsets, then move single elements.

    Each in turn goes one level up or down if that gains, until none does. With ``amplitudes`` the
    objective is that of the dual uplink. Any setting that keeps the ``constraint`` beats all
    others.
    """

    def value_of(frames: Array, channel: Array) -> Array:
        dual = channel if amplitudes is None else hermitian(amplitudes[frames, ..., None] * channel)
        value = objective(dual).value
        if constraint is None:
            return value
        missing = np.maximum(-constraint(channel).values, 0).sum(axis=1)
        return np.where(missing > 0, _INFEASIBLE * (1 + missing), value)

    step, (count, elements) = 2 * np.pi / 2**bits, free.shape
    offsets = np.arange(_OFFSETS) / _OFFSETS
    offsets[offsets > 0.5] -= 1
    roundings = np.array([np.exp(1j * step * np.round(np.angle(free) / step + o)) for o in offsets])
    frames = np.arange(count)
    values = np.array([value_of(frames, effective_channel(links, phi)) for phi in roundings])
    phi, value = roundings[values.argmax(axis=0), frames], values.max(axis=0)
    channel = effective_channel(links, phi)
    for _ in range(_MOST_SWEEPS):
        before = value[frames]
        for element in range(elements):
            path = _path(links, frames, element)
            for turn in np.exp([1j * step, -1j * step][:bits]):
                change = phi[frames, element] * (turn - 1)
                trial = channel[frames] + change.reshape(-1, *[1] * (path.ndim - 1)) * path
                tried = value_of(frames, trial)
                gains = tried > value[frames] + 1e-12 * np.abs(tried)
                phi[frames[gains], element] *= turn
                channel[frames[gains]], value[frames[gains]] = trial[gains], tried[gains]
        frames = frames[value[frames] > before]
        if not len(frames):
            break
    return phi
