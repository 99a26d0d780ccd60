"""Find cells for an edited diagram's boxes, such that those which were there stay in theirs."""

from collections.abc import Mapping
from itertools import combinations, product
from statistics import median_low

from .placement import placements
from .scene import Box, Frame, Point, Rect, Scene, Wire

Cells = dict[Box, Point]
_MOST_NEW = 4
"""With more new boxes than this, it is another diagram."""
_LINE = 8
"""The boxes that are put side by side before a new row begins."""
_REACH = 8


def kept_cells(scene: Scene, before: Mapping[str, Point], wish: Point | None) -> Cells | None:
    """``None`` if the old cells are of no use. A new box goes to ``wish``, or near that.

    A box that stands there already has just been put there, so others give way to it.
    """
    cells = {box: before[box.path] for box in scene.boxes if box.path in before}
    for box in (box for box in scene.boxes if box not in cells):
        if inner := [cell for path, cell in before.items() if path.startswith(f"{box.path}.")]:
            return _closed(scene, before, box.path, inner)
    for frame in scene.frames:
        if frame.role == "subgraph" and frame.path in before:
            return _opened(scene, before, frame)
    new = [box for box in scene.boxes if box not in cells]
    if len(new) > _MOST_NEW or len(set(cells.values())) < len(cells):
        return None
    for box in new:
        cells[box] = _nearest_free(scene, cells, box, wish or _beside_neighbours(scene, cells, box))
    for _ in scene.boxes:
        if not _intrusions(scene, cells):
            return None if _frames_overlap(scene, cells) else cells
        cells |= _best_remedy(scene, cells, wish)
    return None


def _closed(
    scene: Scene, before: Mapping[str, Point], path: str, inner: list[Point]
) -> Cells | None:
    """A sub-graph shrinks to its first cell, and the lines that only it took go."""
    corner = min(x for x, _ in inner), min(y for _, y in inner)
    outer = {name: cell for name, cell in before.items() if not name.startswith(f"{path}.")}
    outer[path] = corner
    gone = [{c[axis] for c in inner} - {c[axis] for c in outer.values()} for axis in (0, 1)]
    shrunk = {
        name: (x - sum(at < x for at in gone[0]), y - sum(at < y for at in gone[1]))
        for name, (x, y) in outer.items()
    }
    return kept_cells(scene, shrunk, None)


def _opened(scene: Scene, before: Mapping[str, Point], frame: Frame) -> Cells | None:
    """A sub-graph is laid out by itself, and new columns and rows make room for it."""
    boxes = list(frame.boxes())
    frames = [
        other for other in scene.frames if other is not frame and {*other.boxes()} <= {*boxes}
    ]
    wires = [
        Wire(wire.source, "", wire.feedback, [b for b in wire.branches if b.target in boxes])
        for wire in scene.wires
        if wire.source in boxes
    ]
    tile = placements(Scene("", frame, boxes, frames, wires), effort=0.2)[0][1]
    (left, top), (right, bottom) = before[frame.path], map(max, zip(*tile.values(), strict=True))
    spread = {
        name: (x + right * (x > left), y + bottom * (y > top))
        for name, (x, y) in before.items()
        if name != frame.path
    }
    spread |= {box.path: (left + x, top + y) for box, (x, y) in tile.items()}
    return kept_cells(scene, spread, None)


def _beside_neighbours(scene: Scene, cells: Cells, box: Box) -> Point:
    """After what feeds it, before what it feeds, or else after the box that came last."""
    pairs = [(wire.source, branch.target) for wire in scene.wires for branch in wire.branches]
    wishes = [(cells[a][0] + 1, cells[a][1]) for a, b in pairs if b is box and a in cells]
    wishes += [(cells[b][0] - 1, cells[b][1]) for a, b in pairs if a is box and b in cells]
    if not cells:
        return 0, 0
    if wishes:
        x, y = map(median_low, zip(*wishes, strict=True))
    else:
        x, y = cells[next(last for last in reversed(scene.boxes) if last in cells)]
        x += 1
    left, _, right, bottom = map(int, _bounds(list(cells.values())))
    if x <= right or right - left + 1 < _LINE:
        return x, y
    return (right, y + 1) if box.role == "metric" else (left, bottom + 1)


def _free_around(cells: Cells, centre: Point) -> list[Point]:
    """The nearest first. Below is better than above, and both are better than beside."""
    steps = product(range(-_REACH, _REACH + 1), repeat=2)
    ordered = sorted(steps, key=lambda d: (1.4 * abs(d[0]) + abs(d[1]), -d[1], -d[0]))
    taken = set(cells.values())
    return [cell for dx, dy in ordered if (cell := (centre[0] + dx, centre[1] + dy)) not in taken]


def _nearest_free(scene: Scene, cells: Cells, box: Box, wish: Point) -> Point:
    """The nearest cell in which a new box intrudes on no frame, and lets no other box intrude."""
    known = _intrusions(scene, cells)
    free = (c for c in _free_around(cells, wish) if _intrusions(scene, cells | {box: c}) <= known)
    return next(free, (wish[0], 1 + max((y for _, y in cells.values()), default=0)))


def _best_remedy(scene: Scene, cells: Cells, pinned: Point | None) -> Cells:
    """The one move, of an intruder or of a frame's own box, that ends the most intrusions."""
    intrusions = _intrusions(scene, cells)
    members = {box for frame, _ in intrusions for box in frame.boxes() if cells[box] != pinned}
    movable = members | {box for _, box in intrusions}
    options = []
    for box in (box for box in scene.boxes if box in movable):
        others = {other: cell for other, cell in cells.items() if other is not box}
        if len(least := _intrusions(scene, others)) < len(intrusions):
            cell = _nearest_free(scene, others, box, cells[box])
            way = abs(cell[0] - cells[box][0]) + abs(cell[1] - cells[box][1])
            options.append((len(least), way, {box: cell}))
    return min(options, key=lambda option: option[:2])[2]


def _bounds(cells: list[Point]) -> Rect:
    xs, ys = zip(*cells, strict=True)
    return Rect(min(xs), min(ys), max(xs), max(ys))


def _intrusions(scene: Scene, cells: Cells) -> set[tuple[Frame, Box]]:
    """The boxes that lie within a frame to which they do not belong."""
    found = set()
    for frame in scene.frames:
        if own := [cells[box] for box in frame.boxes() if box in cells]:
            bounds = _bounds(own)
            found |= {(frame, b) for b in cells if bounds.holds(cells[b]) and frame not in b.frames}
    return found


def _frames_overlap(scene: Scene, cells: Cells) -> bool:
    members = [set(frame.boxes()) for frame in scene.frames]
    for first, second in (pair for pair in combinations(members, 2) if not pair[0] & pair[1]):
        a, b = (_bounds([cells[box] for box in boxes]) for boxes in (first, second))
        if a.left <= b.right and b.left <= a.right and a.top <= b.bottom and b.top <= a.bottom:
            return True
    return False
