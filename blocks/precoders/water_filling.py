"""Share power among parallel channels."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from risflow import Array, Block, Channel, Covariance

from .._shared.numerics import hermitian
from .._shared.streams import Precoder, over_joint_noise


def water_fill(gains: Array, weights: Array | float = 1.0) -> Array:
    """The powers of sum 1 that maximise the sum of w log(1 + p g) along the last axis.

    They are p = w (level - 1 / (w g)) where that is positive.

    >>> water_fill(np.array([4.0, 2.0, 0.5]))
    array([0.625, 0.375, 0.   ])
    """
    widths = np.broadcast_to(weights, gains.shape)
    floors = 1 / np.maximum(widths * gains, 1e-200)
    floors -= floors.min(axis=-1, keepdims=True)  # Or weak channels would lose the 1 in rounding.
    order = floors.argsort(axis=-1)
    lowest, width = (np.take_along_axis(each, order, axis=-1) for each in (floors, widths))
    # Water over the k lowest floors stands too high unless it covers exactly those.
    levels = (1 + np.cumsum(width * lowest, axis=-1)) / np.maximum(width.cumsum(axis=-1), 1e-200)
    return widths * np.maximum(levels.min(axis=-1, keepdims=True) - floors, 0)


def eigenmodes(channel: Array) -> Array:
    """The precoder of ``WaterFilling``, for noise of power 1."""
    _, singular, right = np.linalg.svd(channel, full_matrices=False)
    subcarriers = singular[0].size // singular.shape[-1]
    powers = subcarriers * water_fill(subcarriers * singular.reshape(len(channel), -1) ** 2)
    return hermitian(right) * np.sqrt(powers).reshape(singular.shape)[..., None, :]


@dataclass(frozen=True, kw_only=True)
class WaterFilling(Block):
    """Reach the capacity of one MIMO link: send along its singular vectors, with water-filling.

    For H = U diag(s) V^H, W = V diag(sqrt(p)) with p = max(level - 1 / s^2, 0). The powers sum to
    1, or over subcarriers to 1 on average. ``covariance`` is that of the noise, I by default.
    Source: I. E. Telatar (1999).

    >>> abs(WaterFilling()([[[2.0, 0.0], [0.0, 1.0]]])) ** 2
    array([[[0.875, 0.   ],
            [0.   , 0.125]]])
    """

    def process(
        self,
        channel: Annotated[Channel, "... rx tx"],
        covariance: Annotated[Covariance, "... rx rx"] | None = None,
    ) -> Annotated[Precoder, "... tx min(rx,tx)"]:
        return eigenmodes(over_joint_noise(channel.astype(complex), covariance))
