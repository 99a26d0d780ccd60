"""Simulated annealing of a layout, compiled: it tries about a million moves for a diagram.

A layout is the column ``x`` and the row ``y`` of each box. Its cost is counted in cells of wire.
"""

import math
from typing import NamedTuple

from numba.extending import register_jitable

from ..compiling import compiled
from ..core.ports import Array

_NEVER = 1e9
_helper = register_jitable(error_model="numpy", _nrt=False)


class Problem(NamedTuple):
    columns: float
    """The columns that a slide has room for, and about as many rows."""
    source: Array
    target: Array
    feedback: Array
    weight: Array
    upright: Array
    """By link, the price of running straight up or down."""
    back: Array
    """By link, the price of running back to the start of a lower line."""
    pull: Array
    """By box, the price of each column from the left; if negative, from the right."""
    inside: Array
    """Whether each frame holds each box."""
    apart: Array
    """The pairs of frames of which neither holds the other."""
    clusters: Array
    """Masks of boxes that may move together."""


@_helper
def _lengths(p: Problem, x: Array, y: Array) -> float:
    """The cost of the table's size and of each link by itself."""
    total, columns, rows = 0.0, 1, 1
    for box in range(len(x)):
        columns, rows = max(columns, x[box] + 1), max(rows, y[box] + 1)
    for box in range(len(x)):
        total += p.pull[box] * (x[box] - (columns - 1) * (p.pull[box] < 0))
    for k in range(len(p.source)):
        dx, dy = x[p.target[k]] - x[p.source[k]], y[p.target[k]] - y[p.source[k]]
        # A wire that is long anyway should not pull a chain of short ones out of line.
        across = min(abs(dx), 1.0 + 0.5 * abs(dx))
        length = across * (0.15 if dx < 0 and not p.feedback[k] else 1) + 0.7 * abs(dy)
        length += 0.7 * (dx != 0 and dy != 0)
        if p.feedback[k]:
            total += 0.8 * (dx > 0)
        elif dx == 0:
            total += p.upright[k] + 0.5 * (dy < 0)
        elif dx < 0:
            total += p.back[k] + 10 * (dy <= 0) + 0.25 * x[p.target[k]]
        total += p.weight[k] * length
    excess = max(max(columns, 1.1 * rows) - p.columns, 0.0)
    portrait = max(rows - 0.75 * columns, 0.0)
    total += max(len(x), 14) * (0.08 * excess + 0.05 * excess**2)
    return total + 0.14 * columns * rows + portrait + 0.1 * y[0]


@_helper
def _frames(p: Problem, x: Array, y: Array, bounds: Array) -> float:
    """The cost of the frames' areas, and of links that pass through frames not their own."""
    total = 0.0
    for f in range(len(bounds)):
        left, top, right, bottom = 1 << 20, 1 << 20, 0, 0
        for box in range(len(x)):
            if p.inside[f, box]:
                left, right = min(left, x[box]), max(right, x[box])
                top, bottom = min(top, y[box]), max(bottom, y[box])
        for box in range(len(x)):
            if left <= x[box] <= right and top <= y[box] <= bottom and not p.inside[f, box]:
                return _NEVER
        for k in range(len(p.source)):
            a, b = p.source[k], p.target[k]
            over = 2 * left <= x[a] + x[b] <= 2 * right and 2 * top <= y[a] + y[b] <= 2 * bottom
            total += 2 * p.weight[k] * (over and not p.inside[f, a] and not p.inside[f, b])
        bounds[f, 0], bounds[f, 1], bounds[f, 2], bounds[f, 3] = left, top, right, bottom
        total += 0.4 * (right - left + 1) * (bottom - top + 1)
    for pair in range(len(p.apart)):
        f, g = p.apart[pair, 0], p.apart[pair, 1]
        across = bounds[f, 0] <= bounds[g, 2] and bounds[g, 0] <= bounds[f, 2]
        if across and bounds[f, 1] <= bounds[g, 3] and bounds[g, 1] <= bounds[f, 3]:
            return _NEVER
    return total


@_helper
def _conflicts(p: Problem, x: Array, y: Array, limit: float) -> float:
    """The cost of boxes in a link's way, and of crossings between links as straight lines."""
    for a in range(len(x)):
        for b in range(a):
            if x[a] == x[b] and y[a] == y[b]:
                return _NEVER
    total = 0.0
    for k in range(len(p.source)):
        a, b = p.source[k], p.target[k]
        x0, y0, x1, y1 = x[a], y[a], x[b], y[b]
        dx, dy = x1 - x0, y1 - y0
        if abs(dx) + abs(dy) > 1:
            across_first = down_first = False
            for box in range(len(x)):
                between = (x[box] - x0) * (x[box] - x1) <= 0 and (y[box] - y0) * (y[box] - y1) <= 0
                if between and box != a and box != b:
                    across_first |= y[box] == y0 or x[box] == x1
                    down_first |= x[box] == x0 or y[box] == y1
                    total += 0.4 * p.weight[k] * (dx == 0 or dy == 0)
            if across_first and down_first:
                total += p.weight[k] * (2.0 if dx == 0 or dy == 0 else 0.6 + 0.5 * (abs(dx) > 1))
        for m in range(k):
            c, d = p.source[m], p.target[m]
            first, second = (x[c] - x0) * dy - (y[c] - y0) * dx, (x[d] - x0) * dy - (y[d] - y0) * dx
            if first * second < 0:
                ex, ey = x[d] - x[c], y[d] - y[c]
                first, second = (
                    (x0 - x[c]) * ey - (y0 - y[c]) * ex,
                    (x1 - x[c]) * ey - (y1 - y[c]) * ex,
                )
                total += 3 * math.sqrt(p.weight[k] * p.weight[m]) * (first * second < 0)
        if total > limit:
            break
    return total


@_helper
def _move(p: Problem, x: Array, y: Array, draws: Array) -> None:
    """Change a layout by the move that four uniform random numbers choose."""
    kind, box, way = draws[0], int(draws[1] * len(x)), int(draws[2] * 15)
    dx, dy = way % 3 - 1, (0, 1, -1, 0, 2 - 4 * (draws[3] < 0.5))[way // 3]
    x0, y0 = x[box], y[box]
    if kind < 0.55:  # A box goes near its own cell or a neighbour's, and trades with what is there.
        near = box
        if kind < 0.3 and len(p.source):
            k = int(draws[1] * len(p.source))
            box, near = (p.source[k], p.target[k]) if kind < 0.15 else (p.target[k], p.source[k])
        x0, y0, x1, y1 = x[box], y[box], x[near] + dx, y[near] + dy
        for other in range(len(x)):
            if x[other] == x1 and y[other] == y1:
                x[other], y[other] = x0, y0
        x[box], y[box] = x1, y1
    else:  # A cluster shifts or turns upside down, or a part of the table shifts.
        cluster = int(draws[1] * len(p.clusters))
        top, bottom = 1 << 20, 0
        for other in range(len(x)):
            if p.clusters[cluster, other]:
                top, bottom = min(top, y[other]), max(bottom, y[other])
        for other in range(len(x)):
            if kind < 0.6:
                y[other] = top + bottom - y[other] if p.clusters[cluster, other] else y[other]
                continue
            if kind < 0.82:
                moves = p.clusters[cluster, other]
            elif kind < 0.9:
                moves = x[other] >= x0 if kind < 0.86 else y[other] >= y0
            else:
                moves = y[other] == y0 and (x[other] >= x0 if kind < 0.95 else x[other] <= x0)
            x[other] += dx * moves
            y[other] += dy * moves
    left, top = x[0], y[0]
    for other in range(len(x)):
        left, top = min(left, x[other]), min(top, y[other])
    for other in range(len(x)):
        x[other] -= left
        y[other] -= top


def anneal(p: Problem, best: Array, draws: Array, heat: float, work: Array, bounds: Array) -> float:
    """Improve the layout ``best`` in place, with one move per row of ``draws``; return its cost.

    ``work`` is room for two layouts, and ``bounds`` for the four sides of each frame.
    """
    count = best.shape[1]
    x, y, kept_x, kept_y = work[0], work[1], work[2], work[3]
    for box in range(count):
        kept_x[box], kept_y[box] = best[0, box], best[1, box]
    cost = least = _NEVER / 2
    cooling = math.exp(math.log(0.1 / heat) / len(draws))
    for step in range(len(draws)):
        for box in range(count):
            x[box], y[box] = kept_x[box], kept_y[box]
        if step:
            _move(p, x, y, draws[step])
        heat *= cooling
        limit = cost - heat * math.log(1 - draws[step, 4])
        new = _lengths(p, x, y)
        if new < limit:
            new += _frames(p, x, y, bounds)
        if new < limit:
            new += _conflicts(p, x, y, limit - new)
        if new < limit:
            cost = new
            for box in range(count):
                kept_x[box], kept_y[box] = x[box], y[box]
                if cost < least:
                    best[0, box], best[1, box] = x[box], y[box]
            least = min(least, cost)
    return least


compiled_anneal = compiled(anneal, _nrt=False)
