"""The gain of one antenna or cell in each direction."""

import warnings
from typing import TypeGuard

import numpy as np

from risflow import Array

from .geometry import FacingNodes, Nodes, separation

_NEAR = 100
"""Beyond so many of its sides, a cell's middle stands for all of it, within 1e-4."""
_FAR_AWAY = 1e12
_UNSEEN = 1e-20
"""A pattern's gain below which a path gain in single precision no longer holds it."""


def has_pattern(nodes: Nodes) -> TypeGuard[FacingNodes]:
    return isinstance(nodes, FacingNodes) and bool(nodes.gain.any() or nodes.cell.any())


def _rectangle(u: Array, v: Array, polarised: bool) -> Array:
    """The solid angle of the rectangle from (0, 0) to (u, v), seen from a height of 1 over (0, 0).

    The polarised form weights each direction by the share of the field that lies along v. Source:
    Björnson and Sanguinetti, IEEE Open J. Commun. Soc. 1, 2020.
    """
    tangent = u * v / np.sqrt(u**2 + v**2 + 1)
    angle = np.arctan(tangent)
    return (tangent / (v**2 + 1) + 2 * angle) / 3 if polarised else angle


def _solid_angle(places: Array, cell: Array, polarised: bool) -> Array:
    """That of a cell, seen from ``places`` (count, 3) in front of its middle."""
    x, y, height = places.T
    sides = [(cell[0] / 2 + sign * x) / height for sign in (1, -1)]
    ends = [(cell[1] / 2 + sign * y) / height for sign in (1, -1)]
    return np.maximum(np.sum([_rectangle(u, v, polarised) for u in sides for v in ends], axis=0), 0)


def gain_towards(nodes: Nodes, paths: Array) -> Array:
    """The gain at the end of each of ``paths`` (frames, ..., 3), which are in wavelengths.

    A cell has 4 pi d^2 times its solid angle, which far away is 4 pi A cos(t).
    """
    if not has_pattern(nodes):
        return np.broadcast_to(1.0, paths.shape[:-1])
    local = (paths.reshape(len(paths), -1, 3) @ nodes.axes.mT).reshape(paths.shape)
    squared = np.vecdot(local, local)
    cosine = np.maximum(local[..., 2], 0) / np.sqrt(squared)
    gain, cell, polarised = nodes.gain[0], nodes.cell[0], nodes.polarised[0]
    if gain:
        return np.where(cosine > 0, gain * cosine ** max(gain / 2 - 1, 0), 0)
    area = cell.prod() * cosine
    if polarised:
        area *= 1 - local[..., 1] ** 2 / squared
    near = (squared < (_NEAR * cell.max()) ** 2) & (cosine > 0)
    area[near] = squared[near] * _solid_angle(local[near], cell, polarised)
    return 4 * np.pi * area


def warn_if_facing_away(link: Array) -> None:
    """``link`` is a channel or its gains, (frames, rx, tx)."""
    if not link.any():
        warnings.warn(
            f"The link from {link.shape[2]} to {link.shape[1]} antennas or elements carries "
            'nothing: one end is "facing" away from the other.',
            stacklevel=1,
        )


def far_gain(nodes: Nodes, directions: Array) -> Array:
    """The gain along unit vectors (frames, ..., 3), in the far field."""
    return gain_towards(nodes, _FAR_AWAY * directions)


def along_the_line(transmitter: Nodes, receiver: Nodes) -> Array:
    """The gain of both ends' patterns, for each pair of nodes: (frames, rx, tx)."""
    if not (has_pattern(transmitter) or has_pattern(receiver)):
        return np.ones((*receiver.shape[:2], transmitter.shape[1]))
    direction = separation(transmitter, receiver)[1]
    return far_gain(transmitter, direction) * far_gain(receiver, -direction)


def counted_once(transmitter: Nodes, receiver: Nodes, has_gain: bool, by_ray: bool) -> Array:
    """The factor on each pair of nodes' power with which their patterns count just once.

    A path gain holds them along the line between the nodes, and some channels along each ray.
    """
    along_line = np.maximum(along_the_line(transmitter, receiver), _UNSEEN * has_gain)
    return np.asarray(along_line ** (1 - has_gain - by_ray))
