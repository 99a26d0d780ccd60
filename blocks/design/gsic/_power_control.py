"""Newton's method of power control, for one frame."""

import numpy as np

from risflow import Array

from ..._kernels.compiling import kernel
from ..._kernels.elimination import eliminate
from ..._shared._multiuser import solve_frame
from .power_control import ALL_STEPS, NEWTON_STEPS


def least_powers(
    channel: Array, variance: Array, wanted: Array, power: Array, tolerance: float
) -> tuple[Array, Array] | None:
    power, slope = power.copy(), np.zeros(channel.shape, complex)
    return (power, slope) if _control(channel, variance, wanted, power, slope, tolerance) else None


@kernel(fastmath=True)
def _control(
    channel: Array, variance: Array, wanted: Array, power: Array, slope: Array, tolerance: float
) -> bool:
    """Move ``power``, add to ``slope``, and say whether there is a solution."""
    (points, antennas, users), stages = channel.shape, len(wanted)
    y = np.empty((stages, points, antennas, users), np.complex128)
    c = np.empty((stages, points, users, users), np.complex128)
    loads, determinants = np.empty((stages, points, users)), np.empty((stages, points))
    jacobian, transpose = np.empty((users, users)), np.empty((users, users))
    lack, scale, tightest = np.empty(users), np.empty(users), np.empty(users, np.int64)
    for step in range(ALL_STEPS):
        for s in range(stages):
            for k in range(users):
                for j in range(points):
                    loads[s, j, k] = variance[s, k] * power[k]
        solve_frame(channel, loads, y, c, determinants)
        # Each user's tightest stage: how much log SINR it lacks, and its slope by the log powers.
        worst = 0.0
        for k in range(users):
            lack[k], tightest[k], own = -1e300, 0, 0.0
            for s in range(stages):
                if wanted[s, k] > 0:
                    tau = 1e-300
                    for j in range(points):
                        tau += power[k] * c[s, j, k, k].real / points
                    rest = max(1 - variance[s, k] * tau, 1e-15)
                    missing = np.log(wanted[s, k] * rest / tau)
                    if missing > lack[k]:
                        lack[k], tightest[k], own = missing, s, 1 / rest
                        scale[k] = power[k] / (tau * rest * points)
            at, worst = tightest[k], max(worst, abs(lack[k]))
            for other in range(users):
                leak = 0.0
                for j in range(points):
                    leak += c[at, j, k, other].real ** 2 + c[at, j, k, other].imag ** 2
                entry = (own if other == k else 0.0) - scale[k] * loads[at, 0, other] * leak
                jacobian[k, other] = transpose[other, k] = entry
        # Where Newton's method fails, p <- p wanted / SINR still converges if anything does.
        if step < NEWTON_STEPS:
            eliminate(jacobian, lack)
        for k in range(users):
            power[k] *= np.exp(min(max(lack[k], -2.0), 2.0))
            if power[k] > 1e40 or step == ALL_STEPS - 1:
                return False
        if worst < (tolerance if step < NEWTON_STEPS else 1e-8):
            break

    price, total = np.empty(users), 0.0
    for k in range(users):
        price[k] = power[k]
        total += power[k]
    eliminate(transpose, price)
    for k in range(users):
        s, weight = tightest[k], price[k] * scale[k] / total
        for j in range(points):
            for other in range(users):
                factor = weight * (loads[s, 0, other] * c[s, j, k, other] - (other == k))
                for m in range(antennas):
                    slope[j, m, other] += factor * y[s, j, m, k]
    return True
