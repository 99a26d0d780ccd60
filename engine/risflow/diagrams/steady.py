"""Lay a diagram out for an editor: after a change, its boxes stay where they were."""

import hashlib
import json
from collections.abc import Sequence
from contextlib import suppress
from importlib import metadata
from typing import Annotated

from pydantic import BaseModel, Field

from .. import files
from ..kernels import kernels_enabled
from . import finishing, geometry, placement, routing, tidying
from .cells import Cells, kept_cells
from .scene import Point, Scene

_Line = Annotated[int, Field(ge=-100, le=200)]
Cell = tuple[_Line, _Line]
_PITCHES = 24, 14
"""From a new column to the next, and from a new row. It leaves room for the wires to come."""
_MOST_REMEMBERED = 32
_routes: dict[str, list[dict[str, list[Point]]]] = {}


class Layout(BaseModel):
    """Each box's cell, the x of each column and the y of each row. No graph file holds this."""

    cells: dict[str, Cell] = {}
    centres: tuple[list[int], list[int]] = ([], [])


def lay_out(scene: Scene, before: Layout | None, wish: Point | None = None) -> Layout:
    """Give the scene its coordinates. A new box goes to the cell ``wish``, if that is free."""
    if not scene.boxes:
        return Layout()
    tidying.name_far_sources(scene)
    cells = kept_cells(scene, before.cells, wish) if before else None
    pitches: list[list[int]] = [[], []]
    if before and cells:
        left, top = map(min, zip(*cells.values(), strict=True))
        if not _opens_or_closes(scene, before):
            pitches = [_pitches(before, cells, axis) for axis in (0, 1)]
        cells = {box: (x - left, y - top) for box, (x, y) in cells.items()}
    else:
        cells = _best_cells(scene)
    geometry.measure(scene, cells)
    _route(scene, hurried=before is not None)
    finishing.label(scene)
    finishing.compact(scene, pitches)
    return Layout(cells={box.path: cell for box, cell in cells.items()}, centres=scene.centres)


def _opens_or_closes(scene: Scene, before: Layout) -> bool:
    owners = {path.rpartition(".")[0] for path in before.cells}
    return any(box.path in owners for box in scene.boxes) or any(
        frame.role == "subgraph" and frame.path in before.cells for frame in scene.frames
    )


def _pitches(before: Layout, cells: Cells, axis: int) -> list[int]:
    """Columns and rows keep their distance, unless a wire needs more."""
    old, lines = before.centres[axis], [cell[axis] for cell in cells.values()]
    return [
        old[at + 1] - old[at] if 0 <= at < len(old) - 1 else _PITCHES[axis]
        for at in range(min(lines), max(lines))
    ]


def _digest(scene: Scene, more: Sequence[object]) -> str:
    boxes = [(box.path, box.role, [frame.path for frame in box.frames]) for box in scene.boxes]
    wires = [
        (wire.source.path, wire.feedback, wire.label, sorted(b.target.path for b in wire.branches))
        for wire in scene.wires
    ]
    return hashlib.sha256(repr((boxes, wires, more)).encode()).hexdigest()[:32]


def _best_cells(scene: Scene) -> Cells:
    """They are kept on disk, since annealing a large diagram takes seconds."""
    key = _digest(scene, [metadata.version("risflow"), kernels_enabled()])
    file = files.cache_folder() / f"cells-{key}.json"
    with suppress(OSError, ValueError, TypeError):
        stored = json.loads(file.read_bytes())
        return {box: (int(x), int(y)) for box, (x, y) in zip(scene.boxes, stored, strict=True)}
    cells = placement.best_placement(scene)
    with suppress(OSError):
        files.write_atomically(file, json.dumps([cells[box] for box in scene.boxes]).encode())
    return cells


def _route(scene: Scene, hurried: bool) -> None:
    """Most edits change no rectangle, and then the wires need no new search."""
    rects = [(box.rect, box.taps) for box in scene.boxes]
    key = _digest(scene, [rects, [(frame.rect, frame.caption) for frame in scene.frames]])
    if key not in _routes:
        if len(_routes) >= _MOST_REMEMBERED:
            del _routes[next(iter(_routes))]
        routing.route(scene, hurried)
        _routes[key] = [{b.target.path: b.path for b in wire.branches} for wire in scene.wires]
    for wire, paths in zip(scene.wires, _routes[key], strict=True):
        branches = {branch.target.path: branch for branch in wire.branches}
        wire.branches = [branches[target] for target in paths]
        for branch in wire.branches:
            branch.path = paths[branch.target.path]
