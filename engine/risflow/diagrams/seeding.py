"""A first placement: layers from left to right, wrapped like text where they grow too wide."""

from dataclasses import dataclass
from itertools import count
from statistics import median

import networkx as nx

from .scene import Box, Frame, Point, Scene

Pair = tuple[Box, Box]


@dataclass(eq=False)
class Tile:
    """Boxes in the (column, row) cells of a rectangle that moves as one."""

    cells: dict[Box, Point]

    def __post_init__(self) -> None:
        self.width, self.height = (1 + max(axis) for axis in zip(*self.cells.values(), strict=True))


def first_placement(scene: Scene, width: int) -> dict[Box, Point]:
    """The (column, row) of each box, in at most ``width`` columns."""
    return _Seed(scene, width).tile(scene.root).cells


class _Seed:
    def __init__(self, scene: Scene, width: int) -> None:
        self.width = width
        wires = [wire for wire in scene.wires if not wire.feedback]
        self.links = {(w.source, b.target): id(w) for w in wires for b in w.branches}

    def tile(self, member: Box | Frame) -> Tile:
        if isinstance(member, Box):
            return Tile({member: (0, 0)})
        tiles = [self.tile(inner) for inner in member.members]
        owner = {box: tile for tile in tiles for box in tile.cells}
        pairs = [
            (a, b) for a, b in self.links if a in owner and b in owner and owner[a] != owner[b]
        ]
        flow: nx.DiGraph = nx.DiGraph()
        flow.add_nodes_from(tiles)
        flow.add_edges_from((owner[a], owner[b]) for a, b in pairs)
        while not nx.is_directed_acyclic_graph(flow):  # Through a closed sub-graph, or a fault.
            flow.remove_edge(*nx.find_cycle(flow)[-1])
        lines = self._wrap(flow, [(owner[a], owner[b], self.links[a, b]) for a, b in pairs])
        cells: dict[Box, Point] = {}
        for line in lines:
            top = 1 + max((row for _, row in cells.values()), default=-1)
            placed = _stack(_columns(flow, line), owner, pairs)
            cells |= {box: (column, top + row) for box, (column, row) in placed.items()}
        return Tile(cells)

    def _wrap(self, flow: nx.DiGraph, links: list[tuple[Tile, Tile, int]]) -> list[list[Tile]]:
        """As few lines as fit, cut between the layers where the fewest wires cross."""
        columns = _columns(flow, list(flow))
        starts = sorted(set(columns.values()))
        best: dict[int, tuple[float, list[list[Tile]]]] = {0: (0, [])}
        for end in range(1, len(starts) + 1):
            options = []
            last = starts[end - 1]
            cut = len({wire for a, b, wire in links if columns[a] <= last < columns[b]})
            for begin in range(end - 1, -1, -1):
                line = [tile for tile in flow if starts[begin] <= columns[tile] <= last]
                used = max(columns[tile] + tile.width for tile in line) - starts[begin]
                if used > self.width:
                    break
                cost = best[begin][0] + 4 + cut + 2 * (1 - used / self.width) ** 2
                options.append((cost, [*best[begin][1], line]))
            best[end] = min(options, key=lambda option: option[0])
        return best[len(starts)][1]


def _columns(flow: nx.DiGraph, tiles: list[Tile]) -> dict[Tile, int]:
    """Each tile right of those that feed it. One that mostly feeds others moves up to them."""
    inside = set(tiles)
    order = [tile for tile in nx.topological_sort(flow) if tile in inside]
    columns: dict[Tile, int] = {}
    for tile in order:
        columns[tile] = max(
            (columns[p] + p.width for p in flow.pred[tile] if p in inside), default=0
        )
    for tile in reversed(order):
        after = [columns[other] for other in flow.succ[tile] if other in inside]
        if after and len(after) >= len(inside.intersection(flow.pred[tile])):
            columns[tile] = min(after) - tile.width
    first = min(columns.values())
    return {tile: column - first for tile, column in columns.items()}


def _stack(columns: dict[Tile, int], owner: dict[Box, Tile], pairs: list[Pair]) -> dict[Box, Point]:
    """Give each tile the free rows nearest to those of the boxes that feed it."""
    cells: dict[Box, Point] = {}
    taken: set[Point] = set()
    for tile in sorted(columns, key=columns.__getitem__):
        fed = [cells[a][1] - tile.cells[b][1] for a, b in pairs if a in cells and owner[b] is tile]
        left, wanted = columns[tile], int(median(fed or [0]))
        for top in (wanted + sign * away for away in count() for sign in (1, -1)):
            area = {(left + x, top + y) for x in range(tile.width) for y in range(tile.height)}
            if not area & taken:
                break
        taken |= area
        cells |= {box: (left + x, top + y) for box, (x, y) in tile.cells.items()}
    first = min(row for _, row in cells.values())
    return {box: (column, row - first) for box, (column, row) in cells.items()}
