"""Gaussian noise: random words, and the Box-Muller transform in one vectorised pass."""

import math

import numpy as np

from risflow import Array

from .compiling import kernel

_F, _U = np.float32, np.uint64


@kernel(_nrt=False)
def sfc64(state: Array, words: Array, one: np.uint64) -> None:
    """The stream of NumPy's SFC64 (Doty-Humphrey), without its function call for each word.

    If it knew that the step is ``one``, LLVM would unroll the loop and run out of registers.
    """
    a, b, c, count, i = state[0], state[1], state[2], state[3], _U(0)
    while i < _U(len(words)):
        word = words[i] = a + b + count
        a, b, c = b ^ (b >> _U(11)), c + (c << _U(3)), ((c << _U(24)) | (c >> _U(40))) + word
        count, i = count + one, i + one
    state[0], state[1], state[2], state[3] = a, b, c, count


@kernel(fastmath={"contract"})
def box_muller(draws: Array, variance: np.float32, pairs: Array) -> None:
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
