"""An active surface as a search sees it: the channel over its noise, within its budget."""

from dataclasses import dataclass

import numpy as np

from risflow import Array

from .._shared.numerics import abs2, hermitian
from .._shared.streams import diagonal, divide
from ..channels.links import KnownLinks, between_of, select_frames
from ..channels.model import (
    effective_channel,
    noise_links,
    noise_whitener,
    outgoing,
    radiated,
    slope_at,
    slope_of_outgoing,
)
from ..channels.reflections import has_blocks
from ..surfaces.budget import share_spent
from .searches import Surface, Trial, chained

_SPARE = 1e-2
_MOST_STEPS = 50


def whitened(links: KnownLinks, theta: Array, noise_power: float, joint: bool) -> Trial:
    """The channel over the noise of an active surface. Its gradient is the slope by the map.

    Antennas that are not processed ``joint``-ly each see only their own noise.
    """
    inverse = noise_whitener(links, theta, noise_power, joint)
    white = inverse @ effective_channel(links, theta)

    def by_theta(by_white: Array) -> Array:
        loss = by_white @ hermitian(white)
        loss = (loss + hermitian(loss)) / 2
        loss = loss if joint else diagonal(loss)[..., None] * np.eye(loss.shape[-1])
        # More noise dR costs tr(L^-H loss L^-1 dR), and R is I + noise_power O O^H.
        paths = outgoing(noisy := noise_links(links), theta)
        cost = hermitian(inverse) @ loss @ inverse @ paths.reshape(*white.shape[:-1], -1)
        noise = slope_of_outgoing(noisy, theta, cost.reshape(paths.shape))
        return slope_at(links, theta, hermitian(inverse) @ by_white) - noise_power * noise

    return Trial(white, by_theta)


def _times(factors: Array, values: Array) -> Array:
    return (values.T * factors).T


def _inner(first: Array, second: Array) -> Array:
    return np.vecdot(first.reshape(len(first), -1), second.reshape(len(first), -1)).real


def as_point(values: Array) -> Array:
    return np.ascontiguousarray(values, complex).view(float).reshape(len(values), -1)


@dataclass
class Amplifier:
    """An active surface. A point gives a map, which one factor then scales into the budget.

    The last two entries of a point take the power that is better left unspent. ``budget`` has the
    weights of ``PowerBudget``. They are the whole limit only for a diagonal map and one reflection,
    so otherwise ``power`` counts.
    """

    links: KnownLinks
    budget: Array
    noise_power: float
    joint: bool
    power: float = 1.0
    shaped: Surface | None = None
    """From the rest of a point to a map. By default that has each port's gain, over ``scale``."""

    def __post_init__(self) -> None:
        self.scale = divide(1, np.sqrt(self.budget))

    def point_of(self, phi: Array) -> Array:
        spare = np.sqrt(np.maximum(1 - share_spent(phi, self.budget), _SPARE**2))
        return as_point(np.column_stack([phi * np.sqrt(self.budget), spare])) * phi.shape[1] ** 0.5

    def with_spare(self, free: Array) -> Array:
        """The point of these values for ``shaped``, which leaves little unspent."""
        frames = np.arange(len(free))
        spent, _ = self._spent(frames, self._shape(frames, free).channel)
        return np.column_stack([free, _SPARE * np.sqrt(np.where(spent > 0, spent, 1)), 0 * spent])

    def _shape(self, frames: Array, free: Array) -> Trial:
        if self.shaped:
            return self.shaped(frames, free)
        scale = self.scale[frames]
        gains = np.ascontiguousarray(free).view(complex)
        return Trial(gains * scale, lambda slope: as_point(2 * slope * scale))

    def _spent(self, frames: Array, theta: Array) -> tuple[Array, Array]:
        """The share of the budget that a map takes, and its slope."""
        if not has_blocks(theta) and between_of(self.links) is None:
            return share_spent(theta, self.budget[frames]), self.budget[frames] * theta
        power, slope = radiated(select_frames(self.links, frames), theta, self.noise_power)
        return power / self.power, slope() / self.power

    def _factor(self, frames: Array, theta: Array, spare: Array) -> tuple[Array, Array, Array]:
        """The c at which spent(c theta) + c^2 spare is 1, that sum's derivative, and spent's slope.

        Newton's method on the logarithms takes one step, unless a path is amplified twice.
        """
        factor = np.ones(len(theta))
        for _ in range(_MOST_STEPS):
            spent, slope = self._spent(frames, _times(factor, theta))
            total, growth = spent + factor**2 * spare, 2 * (_inner(slope, theta) + factor * spare)
            if (abs(total - 1) < 1e-12).all():
                break
            factor = factor * total ** (-1 / np.clip(factor * growth / total, 1, 4))
        return factor, growth, slope

    def filled(self, frames: Array, point: Array) -> Trial:
        """From a point to the map within the budget."""
        (theta, by_free), spare = self._shape(frames, point[:, :-2]), point[:, -2:]
        factor, growth, spending = self._factor(frames, theta, abs2(spare).sum(axis=1))

        def gradient(slope: Array) -> Array:
            price = 2 * _inner(slope, theta) / growth
            by_theta = _times(factor, slope - _times(price, spending))
            return np.hstack([by_free(by_theta), _times(-2 * price * factor**2, spare)])

        return Trial(_times(factor, theta), gradient)

    def within(self, frames: Array, theta: Array) -> Array:
        """A map, scaled down where it exceeds the budget."""
        return _times(np.minimum(self._factor(frames, theta, np.zeros(len(theta)))[0], 1), theta)

    def reflection(self, point: Array) -> Array:
        return self.filled(np.arange(len(point)), point).channel

    def over_noise(self, frames: Array, theta: Array) -> Trial:
        return whitened(select_frames(self.links, frames), theta, self.noise_power, self.joint)

    def __call__(self, frames: Array, point: Array) -> Trial:
        return chained(self.filled, self.over_noise)(frames, point)
