"""Put each box into a cell of a table, by simulated annealing from layered first placements.

The random numbers are seeded and the effort is counted in moves, so a graph always looks the same.
"""

from collections import Counter
from itertools import combinations, cycle, islice

import networkx as nx
import numpy as np

from ..core.ports import Array
from ..kernels import kernels_enabled
from . import geometry, routing
from ._annealing import Problem, anneal, compiled_anneal
from .scene import Box, Point, Scene, Wire
from .seeding import first_placement

# Each round: how many layouts go on, their share of the moves, and the heat at the start.
_ROUNDS = ((12, 1, 2.4), (4, 3, 1.7), (4, 1, 0.6))
_MOVES_IN_PYTHON = 40
"""Without kernels a move is hundreds of times as slow, so the first placements are only tidied."""


def best_placement(scene: Scene) -> dict[Box, Point]:
    """The placement only estimates crossings, so its best layouts are compared on real wires."""
    found = placements(scene)
    if len(found) == 1 or len(scene.wires) >= 60:
        return found[0][1]
    scores = []
    for cost, cells in found:
        geometry.measure(scene, cells)
        scores.append(cost + 1.5 * routing.tangle(scene))
    return found[scores.index(min(scores))][1]


def placements(scene: Scene, effort: float = 1) -> list[tuple[float, dict[Box, Point]]]:
    """The best few layouts that were found, each with its cost."""
    problem, count = _problem(scene), len(scene.boxes)
    moves = int(effort * min(60 * count**2, 5e7 / (count + len(problem.source)) ** 1.7)) + 2
    improve = compiled_anneal if kernels_enabled() else anneal
    moves = moves if kernels_enabled() else min(moves, _MOVES_IN_PYTHON)
    rng = np.random.default_rng(0)
    room = np.empty((4, count), np.int64), np.empty((len(problem.inside), 4), np.int64)
    layouts = [seed.copy() for seed in islice(cycle(_seeds(scene)), _ROUNDS[0][0])]
    for kept, share, heat in _ROUNDS:
        layouts = layouts[:kept]
        costs = [
            improve(problem, each, rng.random((share * moves, 5)), heat, *room) for each in layouts
        ]
        layouts = [layouts[index] for index in np.argsort(costs, kind="stable")]
    found = {}
    for cost, layout in zip(sorted(costs), layouts, strict=True):
        columns, rows = (np.unique(axis, return_inverse=True)[1].tolist() for axis in layout)
        if cost < 1.08 * min(costs):
            found[tuple(zip(columns, rows, strict=True))] = cost
    return [(cost, dict(zip(scene.boxes, cells, strict=True))) for cells, cost in found.items()]


def _columns(scene: Scene) -> float:
    """Seven columns are easily legible on a slide. Many boxes need more."""
    return max(7.0, 1.5 * len(scene.boxes) ** 0.5)


def _seeds(scene: Scene) -> list[Array]:
    """Layouts wrapped at several widths, and one that is not."""
    likely = round(_columns(scene))
    seeds: dict[tuple[Point, ...], None] = {}
    for width in (len(scene.boxes), *range(likely - 3, likely + 3)):
        cells = first_placement(scene, width)
        seeds[tuple(cells[box] for box in scene.boxes)] = None
    return [np.array(cells, np.int64).T.copy() for cells in seeds]


def _problem(scene: Scene) -> Problem:
    index = {box: number for number, box in enumerate(scene.boxes)}
    links = {
        (wire.source, branch.target, wire.feedback): wire
        for wire in scene.wires
        for branch in wire.branches
        if branch.target is not wire.source
    }
    flow: nx.DiGraph = nx.DiGraph()
    flow.add_nodes_from(scene.boxes)
    flow.add_edges_from((a, b) for a, b, feedback in links if not feedback)
    branches = Counter(links.values())
    later = {box: nx.descendants(flow, box) for box in flow}

    def weigh(a: Box, b: Box, wire: Wire) -> float:
        """The branches of a wire share their way. A link that bypasses other boxes gives way."""
        if wire.feedback or any(b in later[other] for other in flow.succ[a] if other is not b):
            return 0.55 * float(branches[wire] ** -0.4)
        return float(branches[wire] ** -0.2)

    weight = [weigh(a, b, wire) for (a, b, _), wire in links.items()]

    def upright(a: Box, b: Box) -> float:
        """A signal path runs sideways. What joins it or measures it may stand above or below."""
        if (b, a, True) in links:
            return 5.0
        is_chain = flow.out_degree(a) == flow.in_degree(b) == 1
        return 1.0 if b.role == "metric" else 3.8 if is_chain else 1.6 if a.frames else 2.1

    def back(a: Box, b: Box) -> float:
        """A line ends best at the edge of a frame, and worst within one."""
        return 2.0 if a.frames != b.frames else 6.0 if a.frames else 4.5

    def pull(box: Box) -> float:
        if box.role == "port":
            return -2.0 if flow.in_degree(box) else 2.0
        return 0.0 if flow.in_degree(box) or box.frames else 0.25

    inside = [set(frame.boxes()) for frame in scene.frames]
    pairs = combinations(enumerate(inside), 2)
    apart = [(i, j) for (i, one), (j, other) in pairs if not one & other]
    return Problem(
        _columns(scene),
        np.array([index[a] for a, _, _ in links], np.int64),
        np.array([index[b] for _, b, _ in links], np.int64),
        np.array([feedback for _, _, feedback in links], bool),
        np.array(weight, float),
        np.array([upright(a, b) for a, b, _ in links], float),
        np.array([back(a, b) for a, b, _ in links], float) * weight,
        np.array([pull(box) for box in scene.boxes], float),
        _masks(scene, inside),
        np.array(apart, np.int64).reshape(-1, 2),
        _masks(scene, _clusters(flow, inside)),
    )


def _clusters(flow: nx.DiGraph, frames: list[set[Box]]) -> list[set[Box]]:
    """Sets of boxes that may move together: frames, neighbours, and all before or after one."""
    sets = [*frames * 4, *map(set, flow.edges)]
    for box in flow:
        around = nx.ancestors(flow, box), nx.descendants(flow, box), flow.pred[box], flow.succ[box]
        sets += [{box, *others} for others in around]
    return sets


def _masks(scene: Scene, sets: list[set[Box]]) -> Array:
    masks = [[box in members for box in scene.boxes] for members in sets]
    return np.array(masks, bool).reshape(len(sets), len(scene.boxes))
