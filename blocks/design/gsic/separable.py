"""A batch of convex programs in many variables with few constraints, solved through their duals."""

import numpy as np

from risflow import Array

from ..._kernels.switch import with_kernel

STEPS, TOLERANCE = 200, 1e-9


def minimise_separable(
    cost: Array, linear: Array, square: Array, bound: Array, likely: Array | None = None
) -> tuple[Array, Array]:
    """Minimise sum_i cost_i x_i^2 while sum_i (2 linear_ci x_i - square_ci x_i^2) >= bound_c.

    Each argument has a leading frame axis, and values of order 1. Returns x, and for each frame
    whether it is the solution. Given the multipliers m, x_i = (m linear)_i / (cost + m square)_i,
    so a primal-dual interior-point method needs only one equation per constraint.

    ``likely`` has the constraints of each frame that may bind. The others are only checked, unless
    that fails.
    """
    if likely is not None:
        chosen = np.arange(len(cost))[:, None], likely
        x, solved = minimise_separable(cost, linear[chosen], square[chosen], bound[chosen])
        reached = np.vecdot(2 * linear - square * x[:, None], x[:, None])
        again = ~(solved & (reached >= bound - 10 * TOLERANCE).all(axis=1))
        x[again], solved[again] = minimise_separable(
            *(part[again] for part in (cost, linear, square, bound))
        )
        return x, solved
    return interior_point(cost, linear, square, bound)


@with_kernel("._separable")
def interior_point(cost: Array, linear: Array, square: Array, bound: Array) -> tuple[Array, Array]:
    x, solved = np.empty(cost.shape), np.empty(len(cost), bool)
    for frame, program in enumerate(zip(cost, linear, square, bound, strict=True)):
        x[frame], solved[frame] = _solve(*program)
    return x, solved


def _solve(cost: Array, linear: Array, square: Array, bound: Array) -> tuple[Array, bool]:
    prices, slack = np.full(len(bound), 1 / len(bound)), np.maximum(-bound, 1)
    for _ in range(STEPS):
        softness = 1 / (cost + prices @ square)
        x = prices @ linear * softness
        half_slope = linear - square * x
        surplus = (linear + half_slope) @ x - bound
        gap, off = prices @ slack, abs(surplus - slack)
        if gap < TOLERANCE and (off < TOLERANCE * (1 + slack)).all():
            return x, True
        if not (prices.max() < 1e12 and np.isfinite(off).all()):
            break  # The multipliers of a program without a solution grow without bound.
        # A barrier that fell faster than the infeasibility would jam the steps at the boundary.
        aim = max(0.03 * gap, 0.3 * prices @ off) / (len(bound) * prices)
        hessian = 2 * half_slope * softness @ half_slope.T
        hessian += np.diag(slack / prices + 1e-13 * hessian.max(axis=1))
        change = np.linalg.solve(hessian, aim - surplus)
        slack_change = aim - slack - slack / prices * change
        length = 0.98 / max(0.98, *(-change / prices), *(-slack_change / slack))
        prices, slack = prices + length * change, slack + length * slack_change
    return x, False
