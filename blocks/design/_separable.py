"""A batch of convex programs in many variables with few constraints, solved through their duals."""

import numpy as np

from risflow import Array

_STEPS, _TOLERANCE = 200, 1e-9


def minimise_separable(
    cost: Array, linear: Array, square: Array, bound: Array
) -> tuple[Array, Array]:
    """Minimise sum_i cost_i x_i^2 while sum_i (2 linear_ci x_i - square_ci x_i^2) >= bound_c.

    Each argument has a leading frame axis, and values of order 1. Returns x, and for each frame
    whether it is the solution. Given the multipliers m, x_i = (m linear)_i / (cost + m square)_i,
    so a primal-dual interior-point method needs only one equation per constraint.
    """
    count = bound.shape[1]
    weights, slack = np.full(bound.shape, 1 / count), np.maximum(-bound, 1)
    identity = np.eye(count)
    for _ in range(_STEPS):
        curvature = cost[:, None] + weights[:, None] @ square
        x = weights[:, None] @ linear / curvature
        slope = linear - square * x
        surplus = np.vecdot(linear + slope, x) - bound
        gap = np.vecdot(weights, slack)
        error = (np.abs(surplus - slack) / (1 + slack)).max(axis=1)
        solved = np.maximum(gap, error) < _TOLERANCE
        # The multipliers of a program without a solution grow without bound.
        moving = ~solved & (weights.max(axis=1) < 1e12)
        if not moving.any():
            break
        # A barrier that fell faster than the infeasibility would jam the steps at the boundary.
        barrier = np.maximum(0.03 * gap, 0.3 * np.vecdot(weights, np.abs(surplus - slack)))
        aim = barrier[:, None] / (count * weights)
        hessian = 2 * (slope / curvature) @ slope.mT
        hessian += identity * (slack / weights + 1e-13 * hessian.max(axis=2))[:, None]
        change = np.linalg.solve(hessian, (aim - surplus)[..., None])[..., 0]
        slack_change = aim - slack - slack / weights * change
        shrink = np.maximum(-change / weights, -slack_change / slack).max(axis=1)
        length = (moving / np.maximum(shrink / 0.98, 1))[:, None]
        weights, slack = weights + length * change, slack + length * slack_change
    return x[:, 0], solved
