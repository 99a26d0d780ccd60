"""What the compiled detectors share. Each lane of a vector has one use, in double precision."""

from typing import Any

import numpy as np

from risflow import Array

from .._kernels.complex_lanes import put_lane, put_matrix
from .._kernels.simd import LANES, inlined, maximum


def by_use(received: Array, channel: Array) -> tuple[Array, Array]:
    """As the compiled detectors take them: contiguous, and with an axis of subcarriers."""
    matrices = channel.reshape(len(channel), -1, *channel.shape[-2:])
    return np.ascontiguousarray(received), np.ascontiguousarray(matrices)


@inlined
def read_uses(received: Array, channel: Array, first: int, y: Array, h: Array) -> int:
    """Spread the uses from ``first`` on, counted through all frames, over the lanes.

    ``y`` is (antenna, part, lane) and ``h`` (stream, antenna, part, lane), where the parts are the
    real and the imaginary one. Returns the number of lanes that were filled.
    """
    frames, subcarriers, antennas, _ = channel.shape
    uses = received.shape[2]
    count = min(LANES, frames * uses - first)
    for lane in range(count):
        frame, use = divmod(np.uintp(first + lane), np.uintp(uses))
        put_matrix(h, lane, channel[frame, use % np.uintp(subcarriers)].T)
        for m in range(antennas):
            put_lane(y, m, lane, received[frame, m, use])
    return count


@inlined
def decay(value: Any) -> Any:
    """exp(value) for values up to 0, but at least exp(-60). It is a series, squared ten times."""
    x = maximum(value, -60.0) * 2.0**-10
    power = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120)))))
    for _ in range(10):
        power = power * power
    return power
