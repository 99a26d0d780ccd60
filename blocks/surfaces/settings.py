"""Reflections that need no design."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, TypeAlias

import numpy as np
from numpy.random import Generator
from pydantic import FiniteFloat, PositiveInt

from risflow import Block, Frames, InputError, Reflection

from .._shared.numerics import known
from .._shared.short_forms import Several
from ..channels.links import KnownLinks, MovingLinks, TapLinks
from .budget import Budget, fill_budget

AnyLinks: TypeAlias = Annotated[KnownLinks | TapLinks | MovingLinks, "* rx elements tx"] | None


@dataclass(frozen=True, kw_only=True)
class NoSurface(Block):
    """Reflect nothing, which leaves the direct link alone.

    ``links`` only tells the number of elements, so that this block can replace a design.
    """

    elements: PositiveInt | None = None

    def process(self, frames: Frames, links: AnyLinks = None) -> Annotated[Reflection, "elements"]:
        elements = known(self.elements, "elements") if links is None else links.shape[-2]
        return np.zeros((frames, elements), complex)


@dataclass(frozen=True, kw_only=True)
class FixedPhases(Block):
    """Give the elements the same ``phases_rad`` in every frame: one for all, or one for each.

    With one for all, the surface is a mirror or a metal plate. ``links`` only tells the number of
    elements, so that this block can replace a design.

    >>> FixedPhases(phases_rad=[0, np.pi], elements=2)().real
    array([[ 1., -1.]])
    """

    phases_rad: FiniteFloat | Several[FiniteFloat] = 0.0
    elements: PositiveInt | None = None

    def check_sizes(self, sizes: Mapping[str, int]) -> None:
        elements = sizes.get("elements", self.elements)
        if isinstance(self.phases_rad, tuple) and elements not in (None, len(self.phases_rad)):
            raise InputError(f"there are {len(self.phases_rad)} phases for {elements} elements.")

    def process(self, frames: Frames, links: AnyLinks = None) -> Annotated[Reflection, "elements"]:
        elements = known(self.elements, "elements") if links is None else links.shape[-2]
        return np.full((frames, elements), np.exp(1j * np.array(self.phases_rad)))


@dataclass(frozen=True, kw_only=True)
class RandomPhases(Block):
    """Give each element a uniform random phase, anew in each frame.

    The amplitude is 1, or with a ``budget`` the common gain that uses all of it. ``links`` only
    tells the number of elements, so that this block can replace a design.

    >>> abs(RandomPhases(elements=3)(rng=0))
    array([[1., 1., 1.]])
    """

    elements: PositiveInt | None = None

    def process(
        self,
        frames: Frames,
        rng: Generator,
        links: AnyLinks = None,
        budget: Annotated[Budget, "elements"] | None = None,
    ) -> Annotated[Reflection, "elements"]:
        elements = self.elements if budget is None else budget.shape[1]
        elements = known(elements, "elements") if links is None else links.shape[-2]
        reflection = np.exp(2j * np.pi * rng.random((frames, elements)))
        return reflection if budget is None else fill_budget(reflection, budget)
