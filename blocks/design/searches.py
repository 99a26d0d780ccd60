"""Search for the setting of a surface that maximises an objective."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from risflow import Array

from .._kernels.switch import with_kernel
from .._shared.lagrangian import Standing, search_within
from .._shared.lbfgs import search
from .._shared.numerics import abs2, hermitian, on_sphere
from ..channels.links import KnownLinks, select_frames
from ..channels.model import effective_channel, slope_at
from .constraints import Constraint
from .objectives import Objective, UsersObjective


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
def at_angles(links: KnownLinks) -> Surface:
    """The ordinary surface, whose free values are its phases."""
    return at_exact_angles(links, turned)


def exactly_turned(angles: Array) -> Array:
    """For a constraint, which may ask that the paths cancel beyond single precision."""
    return np.exp(1j * angles)


def chained(first: Surface, second: Surface) -> Surface:
    """What ``first`` makes of a point goes into ``second``."""

    def at_point(frames: Array, point: Array) -> Trial:
        between, by_point = first(frames, point)
        result, by_between = second(frames, between)
        return Trial(result, lambda slope: by_point(by_between(slope)))

    return at_point


def as_phases(
    frames: Array, angles: Array, turn: Callable[[Array], Array] = exactly_turned
) -> Trial:
    phi = turn(angles)
    return Trial(phi, lambda slope: 2 * (slope * phi.conj()).imag)


def at_map(links: KnownLinks) -> Surface:
    """From a map on the links' ports to the channel."""

    def at_point(frames: Array, theta: Array) -> Trial:
        own = select_frames(links, frames)
        return Trial(effective_channel(own, theta), lambda slope: slope_at(own, theta, slope))

    return at_point


def at_exact_angles(links: KnownLinks, turn: Callable[[Array], Array] = exactly_turned) -> Surface:
    return chained(partial(as_phases, turn=turn), at_map(links))


class Limits(NamedTuple):
    """Constraints on the objective's ``own`` channel, and on the ``whole`` one of all receivers."""

    own: Constraint | None = None
    whole: Constraint | None = None


_FREE = Limits()


def climb(
    objective: Objective,
    surface: Surface,
    start: Array,
    steps: int,
    tolerance: float,
    limits: Limits = _FREE,
    whole: Surface | None = None,
) -> Array:
    """The point of the surface at which the objective stops rising.

    The ``whole`` channel is the objective's own, unless another surface gives it.
    """
    has_offset = isinstance(objective, UsersObjective)
    if any(limits):
        problem = partial(_standing, objective, limits, surface, whole)
        return search_within(problem, start, steps, tolerance, has_offset).told()

    def of_point(frames: Array, point: Array) -> tuple[Array, Array]:
        trial = surface(frames, point)
        value, slope = objective(trial.channel)
        return value, trial.gradient(slope())

    return search(of_point, start, steps, tolerance, has_offset).told()


def _reach(channel: Array, slope: Array) -> Array:
    """How much a function changes, to first order, if each row of the channel does by its size."""
    by_row = np.sqrt(abs2(channel).sum(axis=-1) * abs2(slope).sum(axis=-1))
    return 2 * by_row.reshape(len(channel), -1).sum(axis=1)


def _standing(
    objective: Objective,
    limits: Limits,
    surface: Surface,
    whole: Surface | None,
    frames: Array,
    point: Array,
) -> Standing:
    trial = surface(frames, point)
    value, slope = objective(trial.channel)
    trials = trial, whole(frames, point) if whole and limits.whole else trial
    parts = [(at, limit(at.channel)) for at, limit in zip(trials, limits, strict=True) if limit]
    ends = np.cumsum([slacks.values.shape[1] for _, slacks in parts])[:-1]

    def gradient(prices: Array) -> Array:
        by_channel, apart = slope(), np.zeros(())
        for (at, slacks), own in zip(parts, np.split(prices, ends, axis=1), strict=True):
            if at is trial:
                by_channel = by_channel + slacks.slope(own)
            else:
                apart = at.gradient(slacks.slope(own))
        return trial.gradient(by_channel) + apart

    def stiffness() -> Array:
        reach = np.column_stack(
            [
                _reach(at.channel, slacks.slope(np.tile(one, (len(point), 1))))
                for at, slacks in parts
                for one in np.eye(slacks.values.shape[1])
            ]
        )
        gain = _reach(trial.channel, slope())[:, None]
        return np.where(gain > 0, gain, 1) / np.where(reach > 0, reach, 1) ** 2

    return Standing(value, np.hstack([slacks.values for _, slacks in parts]), gradient, stiffness)


def best_phases(
    objective: Objective, links: KnownLinks, start: Array, steps: int, tolerance: float
) -> Array:
    """Climb over the phase angles."""
    angles = np.angle(start).astype(float)
    angles = climb(objective, at_angles(links), angles, steps, tolerance)
    # Turning all phases together hardly matters beside a weak direct link, so the climb may come to
    # rest with the two in opposition.
    found, opposite = (effective_channel(links, sign * turned(angles)) for sign in (1, -1))
    opposed = objective(opposite).value > objective(found).value
    return np.exp(1j * (angles + np.pi * opposed[:, None]))


def from_low_snr(
    objective: Objective, surface: Surface, start: Array, steps: int, tolerance: float
) -> Array:
    """A better start, from climbs at ever higher SNRs.

    A surface that must null interference at a high SNR has only narrow valleys to follow.
    """
    everyone = np.arange(len(start))
    channel, point = surface(everyone, start).channel, start
    level = abs2(channel).reshape(len(start), -1).mean(axis=1)

    def quieter(some: Array, scale: Array, frames: Array, at: Array) -> Trial:
        loud, gradient = surface(some[frames], at)
        return Trial((loud.T * scale[frames]).T, lambda z: gradient((z.T * scale[frames]).T))

    for snr in 10.0 ** np.arange(0, 12):
        if len(some := everyone[level > 3 * snr]):
            point, stage = point.copy(), partial(quieter, some, np.sqrt(snr / level[some]))
            point[some] = climb(objective, stage, point[some], steps, tolerance)
    gains = objective(surface(everyone, point).channel).value > objective(channel).value
    return np.where(gains[:, None], point, start)


def first_rows(surface: Surface, count: int | None) -> Surface:
    """The surface as the first receivers see it."""

    def at_point(frames: Array, point: Array) -> Trial:
        channel, gradient = surface(frames, point)
        rest = [(0, 0)] * (channel.ndim - 2) + [(0, channel.shape[-2] - (count or 0)), (0, 0)]
        return Trial(channel[..., :count, :], lambda slope: gradient(np.pad(slope, rest)))

    return at_point if count else surface


def in_dual_uplink(surface: Surface, users: tuple[int, ...]) -> Surface:
    """The uplink H^H diag(a), with the amplitudes a of the ``users`` at the end of each point.

    With MMSE reception and |a| = 1, that uplink has the same SINRs as the best linear precoders of
    total power 1 (Viswanath and Tse, 2003). So no precoder is needed, and nothing alternates.
    """
    count = math.prod(users)

    def at_point(frames: Array, point: Array) -> Trial:
        channel, by_surface = surface(frames, point[:, :-count])
        amplitudes, by_point = on_sphere(point[:, -count:].reshape(-1, *users))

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
    limits: Limits = _FREE,
    served: int | None = None,
) -> tuple[Array, Array]:
    """Climb over a surface's point and over the ``served`` users' amplitudes in the dual uplink."""
    (frames, width), users = start.shape, amplitudes.shape[1:]
    # A long start makes the powers move more slowly than the phases. Otherwise a weak user would
    # lose its power before the surface has had time to help it.
    point = np.hstack([start, 4 * np.sqrt(max(width, 1)) * amplitudes.reshape(frames, -1)])

    def downlink(frames: Array, whole: Array) -> Trial:
        channel, gradient = surface(frames, whole[:, :width])
        return Trial(channel, lambda z: np.hstack([gradient(z), np.zeros_like(whole[:, width:])]))

    for objective in objectives:
        dual = in_dual_uplink(first_rows(surface, served), users)
        point = climb(objective, dual, point, steps, tolerance, limits, downlink)
    return point[:, :width], on_sphere(point[:, width:].reshape(-1, *users))[0]


def standing_still(channel: Array) -> Surface:
    """A surface with no free values."""
    return lambda frames, point: Trial(channel[frames], lambda slope: point)


def equal_amplitudes(links: KnownLinks, served: int | None = None) -> Array:
    users = links.direct[..., :served, :].shape[:-1]
    return np.full(users, users[-1] ** -0.5)
