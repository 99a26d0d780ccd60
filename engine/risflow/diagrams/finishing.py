"""Write port names beside the wires, and then take out the grid lines that nothing needs."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise, starmap

import numpy as np

from ..core.ports import Array
from .routing import corners
from .scene import LABEL_SIZE, Label, Point, Rect, Scene, text_width

_HEIGHT = 1.6
_REACH = 30
"""How far along its wire a label may stand from its port."""


def label(scene: Scene) -> None:
    """Each name takes the free spot nearest to its port. Where there is none, it is left out."""
    obstacles = [box.rect.grown(0.3) for box in scene.boxes]
    obstacles += [box.tap_rect for box in scene.boxes if box.taps]
    for frame in scene.frames:
        left, top, right, bottom = frame.rect
        outline = [(left, top), (right, top), (right, bottom), (left, bottom), (left, top)]
        obstacles += [frame.caption, *(_between(*pair).grown(0.3) for pair in pairwise(outline))]
    wanted = []
    for wire in scene.wires:
        wanted.append((wire.label, wire.branches[0].path, 1, wire.feedback))
        for branch in wire.branches:
            obstacles += [_between(*pair).grown(0.15) for pair in pairwise(corners(branch.path))]
            wanted.append((branch.label, branch.path[::-1], 2, wire.feedback))
    taken = np.array(obstacles, float)
    for text, path, first, feedback in (item for item in wanted if item[0]):
        spots = sorted(_spots(path, first, text_width(text, LABEL_SIZE)))
        for _, spot, clear in spots:
            apart = (taken[:, :2] >= clear[2:]).any(axis=1) | (taken[:, 2:] <= clear[:2]).any(
                axis=1
            )
            if apart.all() and min(spot) > 0 and all(np.less(spot[2:], scene.size)):
                scene.labels.append(Label(text, spot, feedback))
                wider = spot._replace(left=spot.left - 1, right=spot.right + 1)
                taken = np.vstack([taken, wider])
                break


def _between(a: tuple[float, float], b: tuple[float, float]) -> Rect:
    return Rect(min(a[0], b[0]), min(a[1], b[1]), max(a[0], b[0]), max(a[1], b[1]))


def _spots(path: list[Point], first: int, width: float) -> Iterator[tuple[float, Rect, Rect]]:
    """Places beside a path: their rank, the text's rectangle, and the one that must be clear.

    Between two wires a label belongs to the lower one, so elsewhere it keeps away from others.
    An arrowhead needs the ``first`` steps.
    """
    for index in range(first, min(len(path), _REACH)):
        (x0, y0), (x, y) = path[index - 1], path[index]
        if y == y0:
            left = x - 0.4 if x > x0 else x + 0.4 - width
            straight = all(point[1] == y for point in path[index : index + math.ceil(width / 2)])
            rank = index + _REACH * (not straight)
            above = Rect(left, y - 0.2 - _HEIGHT, left + width, y - 0.2)
            below = Rect(left, y + 0.2, left + width, y + 0.2 + _HEIGHT)
            yield rank, above, above
            yield rank + 1.5, below, below._replace(bottom=below.bottom + 0.8)
        else:
            top = y - 0.6 if y > y0 else y + 0.6 - _HEIGHT
            after = Rect(x + 0.6, top, x + 0.6 + width, top + _HEIGHT)
            before = Rect(x - 0.6 - width, top, x - 0.6, top + _HEIGHT)
            yield index, after, after._replace(right=after.right + 1)
            yield index + 0.5, before, before._replace(left=before.left - 1)


def compact(scene: Scene, pitches: Sequence[Sequence[int]] = ((), ())) -> None:
    """``pitches`` has the least distance from each column to the next, and from each row."""
    for wire in scene.wires:
        for branch in wire.branches:
            branch.path = corners(branch.path)
    xs, ys = (_squeezed(scene, axis, pitches[axis]) for axis in (0, 1))

    def moved(rect: Rect) -> Rect:
        left, right = np.interp([rect.left, rect.right], range(len(xs)), xs)
        top, bottom = np.interp([rect.top, rect.bottom], range(len(ys)), ys)
        return Rect(float(left), float(top), float(right), float(bottom))

    for box in scene.boxes:
        box.rect = moved(box.rect)
    for frame in scene.frames:
        width, caption = frame.caption.right - frame.caption.left, moved(frame.caption)
        frame.rect, frame.caption = moved(frame.rect), caption._replace(right=caption.left + width)
    for text in scene.labels:
        text.rect = moved(text.rect)
    for branch in (branch for wire in scene.wires for branch in wire.branches):
        branch.path = [(int(xs[x]), int(ys[y])) for x, y in branch.path]
    scene.size = int(xs[-1]), int(ys[-1])
    scene.centres = xs[scene.centres[0]].tolist(), ys[scene.centres[1]].tolist()


def _squeezed(scene: Scene, axis: int, pitches: Sequence[int]) -> Array:
    """The new coordinate of each grid line. Solid things keep their size, and gaps shrink."""
    keep = np.zeros(scene.size[axis] + 4, bool)  # Whether the step after each line stays.

    def hold(low: float, high: float) -> None:
        keep[max(math.floor(low), 0) : math.ceil(high)] = True

    for box in scene.boxes:
        hold(box.rect[axis] - 2, box.rect[axis + 2] + 2)
        if box.taps:
            hold(box.tap_rect[axis], box.tap_rect[axis + 2])
    for frame in scene.frames:
        if axis:
            hold(frame.caption.top, frame.caption.bottom)
        for edge in (frame.rect[axis], frame.rect[axis + 2]):
            hold(edge - 1, edge + 1)
    for text in scene.labels:
        hold(text.rect[axis] - 0.2, text.rect[axis + 2] + 0.2)
    for branch in (branch for wire in scene.wires for branch in wire.branches):
        for point in branch.path:
            hold(point[axis] - 1, point[axis] + 1)
    for frame in () if axis else scene.frames:
        # A caption needs its width before the first wire that comes down through its lines.
        left, top, right, bottom = frame.caption
        pieces = (pair for w in scene.wires for b in w.branches for pair in pairwise(b.path))
        beside = (r.left for r in starmap(_between, pieces) if r.top <= bottom and r.bottom >= top)
        texts = (t.rect.left for t in scene.labels if t.rect.top < bottom and t.rect.bottom > top)
        end = min([frame.rect.right, *(x for x in (*beside, *texts) if x >= right)])
        room = keep[int(left) : int(end)]
        room[np.flatnonzero(~room)[::-1][: max(int(right - left - room.sum()), 0)]] = True
    between = zip(pairwise(scene.centres[axis]), scene.slots[axis], pitches, strict=False)
    for (first, last), slot, pitch in between:
        spare = sorted(first + np.flatnonzero(~keep[first:last]), key=lambda at: abs(at - slot))
        keep[spare[: max(pitch - int(keep[first:last].sum()), 0)]] = True
    return np.concatenate([[0], np.cumsum(keep)])
