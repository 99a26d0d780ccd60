"""The stages between a search's free values and the channel, each with its chain rule."""

import numpy as np

from risflow import Array

from .._shared.numerics import hermitian
from .._shared.streams import divide
from ..channels.links import KnownLinks, TrueLinks, select_frames
from ..channels.model import effective_channel, outgoing_terms, slope_at
from ..channels.reflections import within_blocks
from ..surfaces.hardware import Hardware
from ..surfaces.impedances import coupled_response
from .searches import Surface, Trial


def chained(first: Surface, second: Surface) -> Surface:
    """What ``first`` makes of a point goes into ``second``."""

    def at_point(frames: Array, point: Array) -> Trial:
        between, by_point = first(frames, point)
        result, by_between = second(frames, between)
        return Trial(result, lambda slope: by_point(by_between(slope)))

    return at_point


def as_phases(frames: Array, angles: Array) -> Trial:
    phi = np.exp(1j * angles)
    return Trial(phi, lambda slope: 2 * (slope * phi.conj()).imag)


def with_losses(hardware: Hardware) -> Surface:
    """Each coefficient times the amplitude that its phase brings."""

    def at_point(frames: Array, asked: Array) -> Trial:
        phase = np.angle(asked)
        amplitude = hardware._amplitude(phase)

        def gradient(slope: Array) -> Array:
            by_phase = hardware._amplitude_slope(phase) * (slope.conj() * asked).real
            return amplitude * slope + 1j * divide(by_phase, asked.conj())

        return Trial(amplitude * asked, gradient)

    return at_point


def at_map(links: KnownLinks) -> Surface:
    """From a map on the links' ports to the channel."""

    def at_point(frames: Array, theta: Array) -> Trial:
        own = select_frames(links, frames)
        return Trial(effective_channel(own, theta), lambda slope: slope_at(own, theta, slope))

    return at_point


def at_loads(links: TrueLinks, mutual: Array) -> Surface:
    """From the loads' reflection coefficients to the channel, for elements that couple.

    In the terms of ``coupled_response``, dTheta = (I - (I - Theta) E) dGamma M^-1.
    """

    def at_point(frames: Array, loads: Array) -> Trial:
        own = select_frames(links, frames)
        response, inverse = coupled_response(loads, mutual)
        theta, per_band = response[:, None], (slice(None), *[None] * (own.direct.ndim - 3))

        def gradient(slope: Array) -> Array:
            total = np.zeros(loads.shape, complex)
            for left, right in outgoing_terms(own, theta, slope @ hermitian(own.to_surface)):
                onward = left - (left - left @ response[per_band]) @ mutual
                total += within_blocks(onward, right @ hermitian(inverse)[per_band], loads)
            return total

        return Trial(effective_channel(own, theta), gradient)

    return at_point
