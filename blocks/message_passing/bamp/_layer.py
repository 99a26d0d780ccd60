"""The elementwise steps of a bilinear layer and of UTAMP, each in one pass.

Arrays are flat, with complex numbers as pairs of reals. Each of the ``steps`` is for one frame.
"""

from typing import Any

import numpy as np

from risflow import Array

from ..._kernels.compiling import kernel
from ..._kernels.simd import inlined
from .._safety import LIMIT

_LIMIT, _ZERO, _ONE = np.float32(LIMIT), np.float32(0), np.float32(1)


@inlined
def _bound(value: Any) -> Any:
    """As ``bound`` does, for one number."""
    value = value if value < _LIMIT else _LIMIT
    return value if value > -_LIMIT else -_LIMIT


@inlined
def _damped(new: Any, old: Any, step: Any) -> Any:
    return old + step * (new - old)


@inlined
def _entries(frame: int, steps: Array, values: Array) -> Any:
    size = len(values) // len(steps)
    return range(np.uintp(frame * size), np.uintp((frame + 1) * size))


@inlined
def _pair(n: int) -> Any:
    return np.uintp(2) * n, np.uintp(2) * n + np.uintp(1)


@kernel()
def damp(new: Array, old: Array, steps: Array, out: Array) -> None:
    for frame, step in enumerate(steps):
        for n in _entries(frame, steps, out):
            out[n] = _damped(new[n], old[n], step)


@kernel()
def square(values: Array, energy: Array) -> None:
    for n in range(len(energy)):
        energy[n] = values[2 * n] * values[2 * n] + values[2 * n + 1] * values[2 * n + 1]


@kernel()
def predict(
    of_left: Array,
    of_right: Array,
    residual: Array,
    old_variance: Array,
    steps: Array,
    echo: Array,
    mean: Array,
    variance: Array,
) -> None:
    """From the two terms of b, update ``echo`` = D(b), and make Z and V of A @ C and va @ vc."""
    for frame, step in enumerate(steps):
        for n in _entries(frame, steps, echo):
            new = of_left[n] + of_right[n]
            variance[n] = _damped(_bound(new + variance[n]), old_variance[n], step)
            echo[n] = _damped(_bound(new), echo[n], step)
    for n in range(len(echo)):
        mean[2 * n] = _bound(mean[2 * n] - residual[2 * n] * echo[n])
        mean[2 * n + 1] = _bound(mean[2 * n + 1] - residual[2 * n + 1] * echo[n])


@kernel()
def compare(
    weighted: Array,
    precision: Array,
    scale: float,
    mean: Array,
    variance: Array,
    old_residual: Array,
    steps: Array,
    weight_steps: Array,
    weight: Array,
    residual: Array,
) -> None:
    """From the message (h, p), with h = scale weighted, and (Z, V), write s and update w."""
    for frame, step in enumerate(steps):
        weight_step = weight_steps[frame]
        for n in _entries(frame, steps, weight):
            gain = _ONE / (_ONE + variance[n] * precision[n])
            weight[n] = _damped(precision[n] * gain, weight[n], weight_step)
            i, j = _pair(n)
            real = _bound((scale * weighted[i] - precision[n] * mean[i]) * gain)
            imaginary = _bound((scale * weighted[j] - precision[n] * mean[j]) * gain)
            residual[i] = _damped(real, old_residual[i], step)
            residual[j] = _damped(imaginary, old_residual[j], step)


@kernel()
def inform(mean: Array, doubt: Array, matched: Array, precision: Array) -> None:
    """Add the factor's own share to ``matched``, which makes it the message's weighted mean."""
    for n in range(len(precision)):
        precision[n] = _bound(precision[n])
        own = max(precision[n] - doubt[n], _ZERO)
        matched[2 * n] = _bound(matched[2 * n] + own * mean[2 * n])
        matched[2 * n + 1] = _bound(matched[2 * n + 1] + own * mean[2 * n + 1])


@kernel()
def accumulate(values: Array, scale: Array, out: Array) -> None:
    """Add complex ``values`` times a real ``scale`` to ``out``."""
    for n in range(len(scale)):
        out[2 * n] = _bound(out[2 * n] + scale[n] * values[2 * n])
        out[2 * n + 1] = _bound(out[2 * n + 1] + scale[n] * values[2 * n + 1])


@kernel()
def update_residual(
    observed: Array, predicted: Array, spread: Array, weight: Array, residual: Array
) -> None:
    """For AMP on a linear model. The term in the last residual is Onsager's."""
    for n in range(len(weight)):
        i, j = 2 * n, 2 * n + 1
        residual[i] = (observed[i] - predicted[i] + spread[n] * residual[i]) * weight[n]
        residual[j] = (observed[j] - predicted[j] + spread[n] * residual[j]) * weight[n]
