"""The stages of a search that count the hardware, each with its chain rule."""

import numpy as np

from risflow import Array

from .._shared.numerics import hermitian
from .._shared.streams import divide
from ..channels.links import TrueLinks, select_frames
from ..channels.model import effective_channel, outgoing_terms
from ..channels.reflections import within_blocks
from ..surfaces.hardware import Hardware
from ..surfaces.impedances import coupled_response
from .searches import Surface, Trial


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
