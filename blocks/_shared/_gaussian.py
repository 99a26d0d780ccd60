"""The Box-Muller transform in one vectorised pass."""

import math

import numpy as np

from risflow import Array

from .._kernels.compiling import kernel

_F = np.float32


def box_muller(draws: Array, variance: float) -> Array:
    noise = np.empty(len(draws) // 2, np.complex64)
    _transform(draws, _F(variance), noise.view(_F))
    return noise


@kernel(fastmath={"contract"})
def _transform(draws: Array, variance: np.float32, pairs: Array) -> None:
    """Write CN(0, variance) as pairs of reals. Half of the draws give radii, and half phases."""
    count = len(draws) // 2
    radii, phases = draws[:count], draws[count:]
    for i in range(count):
        uniform = (_F(radii[i]) + _F(0.5)) * _F(2.0**-32)
        exponent = np.floor(_F(_F(uniform).view(np.int32)) * _F(2.0**-23) - _F(126.5))
        rest = uniform * np.int32((_F(127) - exponent) * _F(2.0**23)).view(_F)
        x = (rest - _F(1)) / (rest + _F(1))
        q = x * x
        series = x * (_F(2) + q * (_F(2 / 3) + q * (_F(2 / 5) + q * (_F(2 / 7) + q * _F(2 / 9)))))
        radius = np.sqrt(-variance * (series + exponent * _F(math.log(2))))
        # A quarter of the angle, doubled twice.
        t = _F(np.int32(phases[i])) * _F(math.pi / 2 * 2.0**-32)
        q = t * t
        sin = t + t * q * (
            _F(-1 / 6) + q * (_F(1 / 120) + q * (_F(-1 / 5040) + q * _F(1 / 362880)))
        )
        cos = _F(1) + q * (_F(-1 / 2) + q * (_F(1 / 24) + q * (_F(-1 / 720) + q * _F(1 / 40320))))
        sin, cos = _F(2) * sin * cos, (cos - sin) * (cos + sin)
        pairs[2 * i] = radius * (cos - sin) * (cos + sin)
        pairs[2 * i + 1] = radius * _F(2) * sin * cos
