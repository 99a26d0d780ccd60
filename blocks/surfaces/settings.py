"""Reflections that need no design, and what real hardware makes of a designed one."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Annotated, TypeAlias, TypeVar

import numpy as np
from numpy.random import Generator
from pydantic import Field, FiniteFloat, PositiveInt

from risflow import Array, Block, Frames, InputError, Reflection, Site

from .._shared.notices import log
from .._shared.numerics import known, nearest_level
from .._shared.short_forms import Several
from ..channels.links import CascadedLinks, DoubleLinks, Links, TapLinks
from ..channels.reflections import Scattering, StarCoefficients
from .budget import Budget, fill_budget

AnyLinks: TypeAlias = (
    Annotated[Links | TapLinks | CascadedLinks | DoubleLinks, "* rx elements tx"] | None
)
Setting = TypeVar("Setting", Reflection, Scattering, StarCoefficients)
_NO_PHASES = (
    "a beyond-diagonal surface has no phase per element to impair. Leave phase_bits, "
    "phase_noise_deg and min_amplitude at their defaults."
)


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


@dataclass(frozen=True, kw_only=True)
class SurfaceImpairments(Block):
    """What real elements make of a designed reflection. By default they change nothing.

    In this order:

    - ``phase_bits`` rounds each phase to the nearest multiple of 2 pi / 2^bits; 0 leaves it free.
    - ``phase_noise_deg`` is the standard deviation of a Gaussian phase error, independent between
      elements and fixed for a frame.
    - ``min_amplitude`` (b) scales an element at phase t by b + (1 - b) ((1 + sin(t - o)) / 2)^s,
      with o = ``amplitude_offset_deg`` and s = ``amplitude_steepness``. The model and these two
      defaults are from S. Abeywickrama, R. Zhang, Q. Wu and C. Yuen, IEEE Trans. Commun. 68(9),
      2020, whose circuit has b = 0.2.

    They act on each of a STAR element's two coefficients. A beyond-diagonal surface has no phase
    per element, and passes only with the defaults.

    >>> SurfaceImpairments(phase_bits=1)([[0.6 + 0.8j, -0.6 + 0.8j]]).real
    array([[ 1., -1.]])
    """

    phase_bits: Annotated[int, Field(ge=0, le=32)] = 0
    phase_noise_deg: Annotated[FiniteFloat, Field(ge=0)] = 0.0
    min_amplitude: Annotated[float, Field(ge=0, le=1)] = 1.0
    amplitude_offset_deg: FiniteFloat = 77.4
    amplitude_steepness: Annotated[FiniteFloat, Field(ge=0)] = 1.6

    _never_amplifies = True

    @property
    def _is_ideal(self) -> bool:
        return not self.phase_bits and not self.phase_noise_deg and self.min_amplitude == 1

    def fit_to_graph(self, site: Site, graph: Collection[Site]) -> Mapping[str, object]:
        if site.kinds.get("reflection") == "Scattering" and not self._is_ideal:
            raise InputError(_NO_PHASES)
        design = site.sources.get("reflection")
        if design and getattr(design.block, "_may_give_up", False):
            is_finer = 0 < getattr(design.block, "phase_bits", 0) <= self.phase_bits
            if self.phase_noise_deg or self.min_amplitude < 1 or (self.phase_bits and not is_finer):
                log.warning(
                    "%s changes the setting of %s, whose constraints may then be broken. To keep "
                    'them with few phases, give the design its own "phase_bits".',
                    *(site.name, design.name),
                )
        return {}

    def process(
        self, reflection: Annotated[Setting, "..."], rng: Generator
    ) -> Annotated[Setting, "reflection: ..."]:
        if self._is_ideal:
            return reflection
        if isinstance(reflection, Scattering):
            raise InputError(_NO_PHASES)
        if isinstance(reflection, StarCoefficients):
            return StarCoefficients(*(self._impair(side, rng) for side in reflection))
        return self._impair(reflection, rng)

    def _impair(self, reflection: Array, rng: Generator) -> Array:
        phase = np.angle(reflection)
        if self.phase_bits:
            phase = nearest_level(phase, self.phase_bits)
        phase = phase + np.radians(self.phase_noise_deg) * rng.standard_normal(phase.shape)
        swing = (1 + np.sin(phase - np.radians(self.amplitude_offset_deg))) / 2
        amplitude = self.min_amplitude + (1 - self.min_amplitude) * swing**self.amplitude_steepness
        return np.abs(reflection) * amplitude * np.exp(1j * phase)
