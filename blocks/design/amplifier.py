"""An active surface as a search sees it: the channel over its noise, within its budget."""

import numpy as np

from risflow import Array

from .._shared.numerics import hermitian, on_sphere, whitener
from .._shared.streams import diagonal, divide
from ..channels.links import KnownLinks, effective_channel, select_frames, slope_by_reflection
from ..surfaces.budget import share_spent
from ..surfaces.noise import noise_covariance, noise_paths
from .searches import Trial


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
        return on_sphere(point)[0].view(complex)[:, :-1] * self.scale

    def __call__(self, frames: Array, point: Array) -> Trial:
        unit, by_point = on_sphere(point)
        scale, own = self.scale[frames], select_frames(self.links, frames)
        trial = whitened(own, unit.view(complex)[:, :-1] * scale, self.noise_power, self.joint)

        def gradient(slope: Array) -> Array:
            return by_point(2 * np.pad(trial.gradient(slope) * scale, ((0, 0), (0, 1))).view(float))

        return Trial(trial.channel, gradient)
