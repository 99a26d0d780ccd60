"""Find the wires' paths: shortest paths on a grid, with prices on bends, crossings and nearness.

The grid has two layers, for horizontal and for vertical steps, and a bend changes the layer.
A wire grows as a tree, one input after the other. Each is then laid again among all the others.
"""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from ...core.ports import Array
from .scene import Box, Branch, Point, Rect, Scene, Wire

Node = tuple[int, int, int]
"""Layer, x and y."""
_ACROSS, _DOWN = 0, 1
_BEND, _CROSSING, _NEAR, _OVERLAP, _WALL = 9.0, 26.0, 3.0, 3e3, 1e7
_WINDOW = 45
_ROUNDS = 3
# The price of the left, right, top and bottom side of a box.
_SIDES = {
    (False, "out"): (60, 0, 7, 7),
    (False, "in"): (0, 60, 7, 7),
    (True, "out"): (25, 14, 4, 0),
    (True, "in"): (14, 25, 4, 0),
}


def route(scene: Scene) -> None:
    grid = _Grid(scene)
    wires = sorted(
        scene.wires, key=lambda w: (w.feedback, min(_distance(w, b) for b in w.branches))
    )
    for wire in wires:
        wire.branches.sort(key=lambda branch: _distance(wire, branch))  # noqa: B023
    for _ in range(_ROUNDS if len(wires) < 100 else 1):
        for wire in wires:
            grid.lay(wire)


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
        for layer, lanes in ((_DOWN, scene.lanes[0]), (_ACROSS, scene.lanes[1])):
            away = np.abs(np.arange(shape[2 - layer])[:, None] - lanes).min(axis=1)
            self.price[layer] += 0.002 * (away[:, None] if layer == _DOWN else away)
        for frame in scene.frames:
            for by, price in ((-1, 12), (0, 60), (1, 12)):
                self._outline(frame.rect.grown(by), price)
            self.price[:, *_area(frame.caption)] += _OVERLAP
        for box in scene.boxes:
            self._outline(box.rect.grown(1), 60)
            self._outline(box.rect.grown(2), 2)
            self.price[:, *_area(box.rect)] = _WALL

    def _outline(self, rect: Rect, price: float) -> None:
        """Make it dear to run along a rectangle's sides."""
        xs, ys = _area(rect)
        self.price[_ACROSS, xs, [ys.start, ys.stop - 1]] += price
        self.price[_DOWN, [xs.start, xs.stop - 1], ys] += price

    def lay(self, wire: Wire) -> None:
        for node in self.nodes.get(wire, ()):
            self.used[node] -= 1
        tree = self.nodes[wire] = set()
        for branch in wire.branches:
            path = self._search(wire, branch, tree)
            tree.update(path)
            branch.path = list(dict.fromkeys((x, y) for _, x, y in path))
        for node in tree:
            self.used[node] += 1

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
            r = frame.rect
            inside = _area(Rect(r.left - left, r.top - top, r.right - left + 1, r.bottom - top + 1))
            inside = tuple(slice(part.start, part.stop - 1) for part in inside)
            if ends == 2:
                price += 4
            price[:, *inside] += (4, 0.05, -4)[ends]
        return np.asarray(price)

    def _search(self, wire: Wire, branch: Branch, tree: set[Node]) -> list[Node]:
        rects = wire.source.rect, branch.target.rect
        lefts, tops, rights, bottoms = zip(*rects, strict=True)
        window = _area(Rect(min(lefts), min(tops), max(rights), max(bottoms)).grown(_WINDOW))
        price = self._prices(wire, branch, window)
        corner = np.array([0, window[0].start, window[1].start])

        def number(node: Node) -> int:
            return int(np.ravel_multi_index(tuple(node - corner), price.shape))

        def is_seen(node: Node) -> bool:
            return bool(((node >= corner) & (node - corner < price.shape)).all())

        goals = self._pins(branch.target, wire.feedback, "in")
        if tree:
            free = (n for n in tree if self.price[n] < 50 and self.price[1 - n[0], *n[1:]] < 50)
            starts = {node: 0.0 for node in sorted(free) if is_seen(node)}
        else:
            starts = {}
        if not starts:
            starts = self._pins(wire.source, wire.feedback, "out")
            if wire.source is branch.target:
                middle = branch.target.rect.centre[0]
                starts = {pin: p for pin, p in starts.items() if pin[1] > middle + 1}
                goals = {pin: p for pin, p in goals.items() if pin[1] < middle - 1}
        goals = {pin: cost + _OVERLAP * (pin in tree) for pin, cost in goals.items()}
        for pin, cost in goals.items():
            price.flat[number(pin)] = 1 + cost
        graph = _graph(price, {number(node): cost for node, cost in starts.items()})
        total, previous = dijkstra(graph, indices=price.size, return_predecessors=True)
        at = min(map(number, goals), key=total.__getitem__)
        path = []
        while at != price.size:
            path.append(at)
            at = previous[at]
        nodes = np.array(np.unravel_index(path[::-1], price.shape)).T + corner
        return [(layer, x, y) for layer, x, y in nodes.tolist()]

    def _pins(self, box: Box, feedback: bool, end: str) -> dict[Node, float]:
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
                beside = self.used[
                    layer, px - layer : px + layer + 1, py - 1 + layer : py + 2 - layer
                ]
                crowding = _OVERLAP * self.used[layer, px, py] + 14 * beside.sum()
                pins[layer, px, py] = float(price + 1.3 * abs(offset) + crowding)
        return pins


def _graph(price: Array, starts: dict[int, float]) -> csr_array:
    """Each node leads ahead, back and to the other layer. One more node leads to the starts."""
    number = np.arange(price.size, dtype=np.int32).reshape(price.shape)
    leads = np.repeat(number[..., None], 3, axis=3)
    leads[_ACROSS, :-1, :, 0], leads[_ACROSS, 1:, :, 1] = number[_ACROSS, 1:], number[_ACROSS, :-1]
    leads[_DOWN, :, :-1, 0], leads[_DOWN, :, 1:, 1] = number[_DOWN, :, 1:], number[_DOWN, :, :-1]
    leads[..., 2] = number[::-1]
    costs = price.ravel()[leads] + (0, 0, _BEND)
    data = np.append(costs, [1 + cost for cost in starts.values()])
    indices = np.append(leads, np.array(list(starts), np.int32))
    rows = np.append(np.arange(0, leads.size + 1, 3), len(data)).astype(np.int32)
    return csr_array((data, indices, rows), shape=(price.size + 1,) * 2)


def corners(path: list[Point]) -> list[Point]:
    """A path without the points at which it goes straight on."""
    triples = zip(path, path[1:], path[2:], strict=False)
    return [path[0], *(b for a, b, c in triples if a[0] != c[0] and a[1] != c[1]), path[-1]]
