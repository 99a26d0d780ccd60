"""Find the wires' paths: shortest paths on a grid, with prices on bends, crossings and nearness.

The grid has two layers, for horizontal and for vertical steps, and a bend changes the layer.
A wire grows as a tree, one input after the other. Each is then laid again among all the others.
"""

from functools import partial

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from ..core.ports import Array
from .scene import Box, Branch, Point, Rect, Scene, Wire

Node = tuple[int, int, int]
"""Layer, x and y."""
_ACROSS, _DOWN = 0, 1
_BEND, _CROSSING, _NEAR, _OVERLAP, _WALL = 9.0, 26.0, 3.0, 3e3, 1e7
_WINDOW = 36
_MOST_RETRIES = 8
_MANY_WIRES = 20
# The price of the left, right, top and bottom side of a box.
_SIDES = {
    (False, "out"): (60, 0, 6, 6),
    (False, "in"): (0, 60, 6, 6),
    (True, "out"): (25, 14, 4, 0),
    (True, "in"): (14, 25, 4, 0),
}


def route(scene: Scene, hurried: bool = False) -> None:
    """In a hurry, a large diagram keeps the first draft of its wiring."""
    grid = _draft(scene)
    if hurried and len(scene.wires) >= _MANY_WIRES:
        return
    for wire in list(grid.nodes) if len(scene.wires) < 100 else ():
        grid.lay(wire, wire.branches)
    for first, second in grid.crossing_pairs()[:_MOST_RETRIES]:
        grid.retry(first, second)


def tangle(scene: Scene) -> float:
    """The crossings of a first draft of the wiring, with a little for each bend."""
    grid = _draft(scene)
    bends = sum(len(corners(branch.path)) - 2 for wire in scene.wires for branch in wire.branches)
    return len(grid.crossing_pairs()) + 0.2 * bends


def _draft(scene: Scene) -> "_Grid":
    grid = _Grid(scene)
    for wire in scene.wires:
        wire.branches.sort(key=partial(_distance, wire))
    wires = sorted(scene.wires, key=lambda w: (w.feedback, _distance(w, w.branches[0])))
    # The nearest inputs come first, so that neighbours get the straight way between them.
    for wire in wires:
        grid.lay(wire, wire.branches[:1])
    for wire in (wire for wire in wires if len(wire.branches) > 1):
        grid.lay(wire, wire.branches)
    return grid


def _distance(wire: Wire, branch: Branch) -> float:
    (x0, y0), (x1, y1) = wire.source.rect.centre, branch.target.rect.centre
    return abs(x1 - x0) + 2 * abs(y1 - y0) + 1000 * (wire.source is branch.target)


def _area(rect: Rect) -> tuple[slice, slice]:
    left, top, right, bottom = (max(int(edge), 0) for edge in rect)
    return slice(left, right + 1), slice(top, bottom + 1)


class _Grid:
    def __init__(self, scene: Scene) -> None:
        self.scene = scene
        shape = (2, scene.size[0] + 1, scene.size[1] + 1)
        self.price = np.ones(shape)
        self.used = np.zeros(shape, np.int16)
        self.nodes: dict[Wire, set[Node]] = {}
        for layer, slots in ((_DOWN, scene.slots[0]), (_ACROSS, scene.slots[1])):
            away = np.abs(np.arange(shape[2 - layer])[:, None] - slots).min(axis=1)
            self.price[layer] += 0.002 * (away[:, None] if layer == _DOWN else away)
        for frame in scene.frames:
            for by, price in ((-1, 12), (0, 60), (1, 12)):
                self._outline(frame.rect.grown(by), price)
            self.price[:, *_area(frame.caption)] += _OVERLAP
        for box in scene.boxes:
            self._outline(box.rect.grown(1), 60)
            self._outline(box.rect.grown(2), 2)
            self.price[:, *_area(box.rect)] = _WALL
            if box.taps:
                self.price[:, *_area(box.tap_rect)] += _WALL

    def _outline(self, rect: Rect, price: float) -> None:
        """Make it dear to run along a rectangle's sides."""
        xs, ys = _area(rect)
        self.price[_ACROSS, xs, [ys.start, ys.stop - 1]] += price
        self.price[_DOWN, [xs.start, xs.stop - 1], ys] += price

    def _set(self, wire: Wire, tree: set[Node]) -> None:
        for nodes, change in ((self.nodes.get(wire, ()), -1), (tree, 1)):
            for node in nodes:
                self.used[node] += change
        self.nodes[wire] = tree

    def lay(self, wire: Wire, branches: list[Branch]) -> None:
        self._set(wire, set())
        tree: set[Node] = set()
        for branch in branches:
            path = self._search(wire, branch, tree)
            tree.update(path)
            branch.path = list(dict.fromkeys((x, y) for _, x, y in path))
        self._set(wire, tree)

    def crossing_pairs(self) -> list[tuple[Wire, Wire]]:
        """The shortest first, whose crossing is most often a matter of who took which pin."""
        owners = {node: wire for wire, tree in self.nodes.items() for node in tree}
        pairs = {
            (wire, other): len(self.nodes[wire]) + len(self.nodes[other])
            for (layer, x, y), wire in sorted(owners.items(), key=lambda item: item[0])
            if layer and (other := owners.get((0, x, y), wire)) is not wire
        }
        return sorted(pairs, key=pairs.__getitem__)

    def _cost(self, wire: Wire) -> float:
        cost = 0.0
        for layer, x, y in self.nodes[wire]:
            turns = (1 - layer, x, y) in self.nodes[wire]
            cost += self.price[layer, x, y] % _WALL + _OVERLAP * (self.used[layer, x, y] - 1)
            cost += _BEND / 2 if turns else _CROSSING * self.used[1 - layer, x, y]
        return cost

    def retry(self, first: Wire, second: Wire) -> None:
        """Lay two wires anew, in either order, and keep that if it is clearly better."""
        for pair in ((first, second), (second, first)):
            before = self._cost(first) + self._cost(second)
            trees = [self.nodes[wire] for wire in pair]
            paths = {branch: branch.path for wire in pair for branch in wire.branches}
            self._set(pair[1], set())
            for wire in pair:
                self.lay(wire, wire.branches)
            if self._cost(first) + self._cost(second) < before - _CROSSING / 2:
                return
            for wire, tree in zip(pair, trees, strict=True):
                self._set(wire, tree)
            for branch, path in paths.items():
                branch.path = path

    def _prices(self, wire: Wire, branch: Branch, window: tuple[slice, slice]) -> Array:
        used = self.used[:, *window] > 0
        price = self.price[:, *window] + _OVERLAP * used + _CROSSING * used[::-1]
        for step in (1, -1):
            price[_ACROSS] += _NEAR * np.roll(used[_ACROSS], step, axis=1)
            price[_DOWN] += _NEAR * np.roll(used[_DOWN], step, axis=0)
        # A wire keeps inside the frames that hold both its ends, and out of those with neither.
        left, top = window[0].start, window[1].start
        for frame in self.scene.frames:
            ends = (frame in wire.source.frames) + (frame in branch.target.frames)
            xs, ys = _area(frame.rect)
            inside = (
                slice(max(xs.start - left, 0), max(xs.stop - left, 0)),
                slice(max(ys.start - top, 0), max(ys.stop - top, 0)),
            )
            if ends == 2:
                price += 4
            price[:, *inside] += (4, 0.05, -4)[ends]
        return np.asarray(price)

    def _starts(self, wire: Wire, tree: set[Node]) -> dict[Node, float]:
        """A branch forks off the tree, away from boxes and crossings, or leaves the box anew."""
        starts = {}
        for node in sorted(tree):
            _, x, y = node
            if self.price[:, x, y].max() < 50:
                starts[node] = 4.0 * self.used[:, x - 1 : x + 2, y - 1 : y + 2].sum()
        if not (starts and wire.label):
            pins = self._pins(wire.source, wire.feedback, "out", tree)
            starts |= {pin: price + 4 * bool(tree) for pin, price in pins.items()}
        return starts

    def _search(self, wire: Wire, branch: Branch, tree: set[Node]) -> list[Node]:
        source, target = wire.source.rect, branch.target.rect
        lefts, tops, rights, bottoms = zip(source, target, strict=True)
        window = _area(Rect(min(lefts), min(tops), max(rights), max(bottoms)).grown(_WINDOW))
        price = self._prices(wire, branch, window)
        left, top, (_, width, height) = window[0].start, window[1].start, price.shape

        def numbered(nodes: dict[Node, float]) -> dict[int, float]:
            return {
                (layer * width + x - left) * height + y - top: cost
                for (layer, x, y), cost in nodes.items()
                if 0 <= x - left < width and 0 <= y - top < height
            }

        starts = self._starts(wire, tree)
        goals = self._pins(branch.target, wire.feedback, "in", tree)
        if wire.source is branch.target:
            middle = target.centre[0]
            starts = {n: p for n, p in starts.items() if n in tree or n[1] > middle + 1}
            goals = {node: p for node, p in goals.items() if node[1] < middle - 1}
        ends = numbered(goals)
        price.flat[list(ends)] = [1 + cost for cost in ends.values()]
        xs, ys = np.arange(width) + left, np.arange(height) + top
        xs, ys = xs - xs.clip(target.left, target.right), ys - ys.clip(target.top, target.bottom)
        path = _shortest(price, np.abs(xs)[:, None] + np.abs(ys), numbered(starts), list(ends))
        nodes = np.array(np.unravel_index(path, price.shape)).T + np.array([0, left, top])
        return [(layer, x, y) for layer, x, y in nodes.tolist()]

    def _pins(self, box: Box, feedback: bool, end: str, tree: set[Node]) -> dict[Node, float]:
        """The points on a box's sides at which a wire may end, with their prices."""
        left, top, right, bottom = map(int, box.rect)
        x, y = (left + right) // 2, (top + bottom) // 2
        sides: list[list[tuple[Node, int]]] = [
            *(
                [((_ACROSS, edge, at), at - y) for at in range(top + 1, bottom)]
                for edge in (left, right)
            ),
            *(
                [((_DOWN, at, edge), at - x) for at in range(left + 2, right - 1)]
                for edge in (top, bottom)
            ),
        ]
        pins = {}
        for side, price in zip(sides, _SIDES[feedback, end], strict=True):
            for (layer, px, py), offset in side:
                row = [(layer, px + layer * by, py + (1 - layer) * by) for by in (0, -1, 1)]
                here, *beside = (int(self.used[node]) + (node in tree) for node in row)
                crowding = _OVERLAP * here + 14 * sum(beside)
                pins[layer, px, py] = float(price + 1.3 * abs(offset) + crowding)
        return pins


def _shortest(
    price: Array, remaining: Array, starts: dict[int, float], goals: list[int]
) -> list[int]:
    """A* search: Dijkstra's on prices less the progress made, up to a limit that grows.

    Each node leads ahead, back and to the other layer. One more node leads to the starts.
    """
    number = np.arange(price.size, dtype=np.int32).reshape(price.shape)
    leads = np.repeat(number[..., None], 3, axis=3)
    leads[_ACROSS, :-1, :, 0], leads[_ACROSS, 1:, :, 1] = number[_ACROSS, 1:], number[_ACROSS, :-1]
    leads[_DOWN, :, :-1, 0], leads[_DOWN, :, 1:, 1] = number[_DOWN, :, 1:], number[_DOWN, :, :-1]
    leads[..., 2] = number[::-1]
    costs = (price + remaining + 1e-6).take(leads)
    costs -= remaining[..., None]
    costs[..., 2] += _BEND
    first = np.array([cost + remaining.flat[n % remaining.size] for n, cost in starts.items()])
    data = np.append(costs, first - first.min() + 1)
    indices = np.append(leads, np.array(list(starts), np.int32))
    rows = np.append(np.arange(0, leads.size + 1, 3), len(data)).astype(np.int32)
    graph = csr_array((data, indices, rows), shape=(price.size + 1,) * 2)
    for limit in (50, 160, np.inf):
        total, previous = dijkstra(graph, indices=price.size, return_predecessors=True, limit=limit)
        if np.isfinite(total[at := min(goals, key=total.__getitem__)]):
            break
    path = []
    while at != price.size:
        path.append(at)
        at = previous[at]
    return path[::-1]


def corners(path: list[Point]) -> list[Point]:
    """A path without the points at which it goes straight on."""
    triples = zip(path, path[1:], path[2:], strict=False)
    return [path[0], *(b for a, b, c in triples if a[0] != c[0] and a[1] != c[1]), path[-1]]
