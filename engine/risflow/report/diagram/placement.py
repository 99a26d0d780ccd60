"""Put each box into a cell of a table, by simulated annealing from layered first placements.

A layout is an array of (column, row) by box. Costs are computed for many layouts at once. The
random numbers are seeded and the effort is counted in steps, so a graph always looks the same.
"""

from collections import Counter

import networkx as nx
import numpy as np

from ...core.ports import Array
from .scene import Box, Point, Scene
from .seeding import Seed

_CANDIDATES = 48
_SLIDE_COLUMNS = 7
"""So many columns, and about as many rows, are legible on a slide."""


def place(scene: Scene) -> dict[Box, Point]:
    straight = Seed(scene, len(scene.boxes))
    longest = 1 + max(column for column, _ in straight.cells.values())
    seeds = [straight]
    for width in range(longest - 1, 4, -1) if longest > _SLIDE_COLUMNS else ():
        if width <= 3 + 2 * len(scene.boxes) ** 0.5:
            seed = Seed(scene, width)
            seeds += [seed] * all(seed.returns != other.returns for other in seeds)
    searches = sorted((_Search(scene, seed) for seed in seeds), key=lambda search: search.cost)[:5]
    steps = int(min(14 * len(scene.boxes), 3e6 / searches[0].work))
    for search in searches:
        search.anneal(steps // 3, 1.5)
    best = min(searches, key=lambda search: search.cost)
    best.anneal(steps, 1.5)
    columns, rows = (np.unique(axis, return_inverse=True)[1].tolist() for axis in best.layout)
    return dict(zip(scene.boxes, zip(columns, rows, strict=True), strict=True))


class _Search:
    def __init__(self, scene: Scene, seed: Seed) -> None:
        index = {box: number for number, box in enumerate(scene.boxes)}
        links = {
            (wire.source, branch.target, wire.feedback): wire
            for wire in scene.wires
            for branch in wire.branches
            if branch.target is not wire.source
        }
        self.source, self.target = (np.array([index[k[i]] for k in links], int) for i in (0, 1))
        self.feedback = np.array([key[2] for key in links], bool)
        self.returns = np.array([key[:2] in seed.returns for key in links], bool)
        self.forward = ~self.feedback & ~self.returns
        shares = Counter(links.values())
        # The branches of one wire share most of their way.
        self.weight = np.array([shares[wire] ** -0.5 for wire in links.values()], np.float32)
        self.weight *= np.where(self.forward, 1, 0.5)
        self.pairs = np.outer(self.weight, self.weight) * (self.source[:, None] != self.source)
        self.groups = [[index[box] for box in frame.boxes()] for frame in scene.frames]
        self.clusters = self._clusters(len(index))
        self.work = len(links) * (len(links) + 4 * len(index)) + len(index) ** 2 + 1
        self.draws = np.random.default_rng(0)
        self.layout = np.array([seed.cells[box] for box in scene.boxes], np.int16).T
        self.cost = float(self.costs(self.layout[None])[0])

    def _clusters(self, count: int) -> Array:
        """Sets of boxes that may move together: frames, neighbours, and all before or after one."""
        flow = nx.DiGraph()
        flow.add_nodes_from(range(count))
        pairs = zip(
            self.source[self.forward].tolist(), self.target[self.forward].tolist(), strict=True
        )
        flow.add_edges_from(pairs)
        sets = [*self.groups * 3, *flow.edges]
        for box in flow:
            sets += [[box, *nx.ancestors(flow, box)], [box, *nx.descendants(flow, box)]]
            sets += [[box, *flow.pred[box]], [box, *flow.succ[box]]]
        masks = np.zeros((len(sets), count), bool)
        for mask, members in zip(masks, sets, strict=True):
            mask[list(members)] = True
        return masks

    def anneal(self, steps: int, heat: float) -> None:
        current, cost = self.layout, self.cost
        for temperature in np.geomspace(heat, 0.08, steps):
            candidates = self._moves(current)
            candidates = candidates[self._is_valid(candidates)]
            if not len(candidates):
                continue
            costs = self.costs(candidates)
            luck = temperature * self.draws.gumbel(size=len(costs) + 1)
            if (chosen := int(np.argmin(np.append(costs, cost) - luck))) < len(costs):
                current, cost = candidates[chosen], float(costs[chosen])
            if costs.min() < self.cost:
                self.layout, self.cost = candidates[costs.argmin()], float(costs.min())

    def _moves(self, layout: Array) -> Array:
        """Layouts that differ from this one by a move each."""
        many, count, draws = 2 * _CANDIDATES, layout.shape[1], self.draws
        each = np.arange(many)
        box, kind = draws.integers(count, size=many), draws.random(many)
        at = layout.T[box]
        step = np.array(
            [(0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (1, -1), (-1, 1), (-1, -1), (0, 2), (0, -2)]
        )
        shift = step[draws.integers(len(step), size=many)]
        # A box goes next to its own cell or to that of a neighbour, and trades with what is there.
        goal = at + shift
        if len(self.source):
            link, side = draws.integers(len(self.source), size=many), draws.integers(2, size=many)
            ends, jumps = np.stack([self.source, self.target]), kind < 0.25
            box = np.where(jumps, ends[side, link], box)
            at = layout.T[box]
            goal = np.where(jumps[:, None], layout.T[ends[1 - side, link]] + shift, goal)
        there = (layout == goal[:, :, None]).all(axis=1, keepdims=True)
        traded = np.where(there, at[:, :, None], layout)
        traded[each, :, box] = goal
        # A cluster shifts, or turns upside down. So does all that lies beyond a column or a row.
        cluster = self.clusters[draws.integers(len(self.clusters), size=many)]
        axis = draws.integers(2, size=many)
        beyond = layout[axis] >= at[each, axis][:, None]
        beside = (layout[1] == at[:, 1:]) & ((layout[0] >= at[:, :1]) == axis[:, None])
        mask = np.where(
            (kind < 0.75)[:, None], cluster, np.where((kind < 0.87)[:, None], beyond, beside)
        )
        moved = layout + mask[:, None] * shift[:, :, None]
        rows = layout[1]
        mirror = np.where(mask, rows, 9999).min(axis=1) + np.where(mask, rows, -9999).max(axis=1)
        flips = mask & (draws.random(many) < 0.15)[:, None]
        moved = np.where(
            flips[:, None],
            np.stack([np.broadcast_to(layout[0], mask.shape), mirror[:, None] - rows], 1),
            moved,
        )
        chosen = np.where((kind < 0.5)[:, None, None], traded, moved)
        return (chosen - chosen.min(axis=2, keepdims=True)).astype(np.int16)

    def _is_valid(self, layouts: Array) -> Array:
        """No two boxes share a cell, and a frame's rectangle meets only its own kin."""
        cells = np.sort(layouts[:, 0].astype(int) * 4096 + layouts[:, 1], axis=1)
        valid = (np.diff(cells, axis=1) != 0).all(axis=1)
        bounds = []
        for group in self.groups:
            own = layouts[:, :, group]
            low, high = own.min(axis=2, keepdims=True), own.max(axis=2, keepdims=True)
            valid &= ((layouts >= low) & (layouts <= high)).all(axis=1).sum(axis=1) == len(group)
            for other, other_low, other_high in bounds:
                if group[0] not in other:
                    valid &= ((low > other_high) | (high < other_low)).any(axis=(1, 2))
            bounds.append((set(group), low, high))
        return np.asarray(valid)

    def costs(self, layouts: Array) -> Array:
        """Wires count as straight lines here; the router finds their real paths."""
        x, y = layouts[:, 0], layouts[:, 1]
        x0, y0 = x[:, self.source], y[:, self.source]
        dx, dy = x[:, self.target] - x0, y[:, self.target] - y0
        length = np.abs(dx) + 0.7 * np.abs(dy) + 0.9 * ((dx != 0) & (dy != 0))
        against = self.forward * (1.6 * (dx == 0) + 14 * (dx < 0)) + self.returns * 14 * (dy <= 0)
        against = against + self.feedback * 0.7 * (dx > 0)
        # Where each box lies with respect to each link: on which side, and how far along.
        rx, ry = x[:, None] - x0[:, :, None], y[:, None] - y0[:, :, None]
        side = np.sign(rx * dy[:, :, None] - ry * dx[:, :, None]).astype(np.int8)
        along = rx * dx[:, :, None] + ry * dy[:, :, None]
        in_line = (side == 0) & (along > 0) & (along < (dx * dx + dy * dy)[:, :, None])
        blocked = in_line.any(axis=2) * np.where((dx == 0) | (dy == 0), 2.4, 1.2)
        parts = side[:, :, self.source] * side[:, :, self.target] < 0
        crossings = (parts & parts.transpose(0, 2, 1)).reshape(len(x), -1) @ self.pairs.ravel()
        total = (length + blocked) @ self.weight + against.sum(axis=1) + 1.5 * crossings
        for group in self.groups:
            spans = np.ptp(layouts[:, :, group], axis=2) + 1
            total += 0.4 * spans[:, 0] * spans[:, 1]
        columns, rows = x.max(axis=1) + 1.0, y.max(axis=1) + 1.0
        excess = np.maximum(np.maximum(columns, 1.05 * rows) - _SLIDE_COLUMNS, 0)
        upright = np.maximum(rows - 0.8 * columns, 0)
        return np.asarray(total + 0.1 * columns * rows + 2.2 * excess + 0.3 * excess**2 + upright)
