"""The channel after one element has taken another coefficient, at the least cost."""

from collections.abc import Callable

import numpy as np

from risflow import Array

from ..channels.links import CascadedLinks, LinearLinks, Links
from ..surfaces.impedances import coupled_response

ByFrames = Callable[[Array, Array], Array]
"""A function of some frames' numbers, and of a value for each."""


class Moves:
    """For any surface: ``channel_of`` computes each trial anew, from all coefficients."""

    def __init__(self, channel_of: ByFrames) -> None:
        self.channel_of = channel_of

    def begin(self, actual: Array) -> None:
        self.actual = actual.copy()
        self.channel = self.channel_of(np.arange(len(actual)), actual)

    def trial(self, frames: Array, element: int, coefficient: Array) -> Array:
        whole = self.actual[frames]
        whole[:, element] = coefficient
        return self.channel_of(frames, whole)

    def accept(self, frames: Array, element: int, coefficient: Array, channel: Array) -> None:
        self.actual[frames, element], self.channel[frames] = coefficient, channel


class LinearMoves(Moves):
    """A move changes only the element's own path."""

    def __init__(self, channel_of: ByFrames, links: LinearLinks) -> None:
        self.channel_of, self.links = channel_of, links

    def trial(self, frames: Array, element: int, coefficient: Array) -> Array:
        if isinstance(links := self.links, CascadedLinks):
            path = links.cascade[..., element][frames]
        else:
            arriving = links.to_surface[..., element, None, :][frames]
            path = links.from_surface[..., element, None][frames] * arriving
        return self.channel[frames] + (path.T * (coefficient - self.actual[frames, element])).T


class CoupledMoves(Moves):
    """A change d of load n has the rank one (Sherman and Morrison).

    With the row k of M^-1 in ``coupled_response``, Theta gains k^T k d / (1 - d k E[:, n]).
    """

    def __init__(self, channel_of: ByFrames, links: Links, mutual: Array) -> None:
        self.channel_of, self.links, self.mutual = channel_of, links, mutual

    def begin(self, actual: Array) -> None:
        super().begin(actual)
        _, self.inverse = coupled_response(actual, self.mutual)

    def _change(self, frames: Array, element: int, coefficient: Array) -> tuple[Array, Array]:
        """k, and k times that factor."""
        row, step = self.inverse[frames, element], coefficient - self.actual[frames, element]
        return row, row * (step / (1 - step * (row @ self.mutual[element])))[:, None]

    def trial(self, frames: Array, element: int, coefficient: Array) -> Array:
        row, scaled = self._change(frames, element, coefficient)
        leaving = np.einsum("f...rn,fn->f...r", self.links.from_surface[frames], scaled)
        arriving = np.einsum("fn,f...nt->f...t", row, self.links.to_surface[frames])
        return self.channel[frames] + leaving[..., None] * arriving[..., None, :]

    def accept(self, frames: Array, element: int, coefficient: Array, channel: Array) -> None:
        for frame, scaled in zip(
            frames, self._change(frames, element, coefficient)[1], strict=True
        ):
            self.inverse[frame] += np.outer(self.inverse[frame] @ self.mutual[element], scaled)
        super().accept(frames, element, coefficient, channel)
