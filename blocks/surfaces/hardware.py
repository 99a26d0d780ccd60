"""What real elements make of the setting that a design asks for."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property, partial
from typing import Annotated, Any, TypeVar

import numpy as np
from numpy.random import Generator
from pydantic import Field, FiniteFloat

from risflow import Array, Block, InputError, Reflection, Site

from .._shared.notices import log
from .._shared.sites import upstream
from ..channels.reflections import Scattering, StarCoefficients, as_blocks, as_map, for_each_part
from .levels import EvenLevels, States, read_states

AnySetting = TypeVar("AnySetting", Reflection, Scattering, StarCoefficients)
NO_PHASES = (
    "a beyond-diagonal surface has no phase per element to impair. Leave phase_bits, "
    "phase_noise_deg, min_amplitude and states at their defaults."
)


@dataclass(frozen=True, kw_only=True)
class Hardware(Block):
    """A block that stands for the elements. An ascent can be told of it."""

    phase_bits: Annotated[int, Field(ge=0, le=32)] = 0
    phase_noise_deg: Annotated[FiniteFloat, Field(ge=0)] = 0.0
    min_amplitude: Annotated[float, Field(ge=0, le=1)] = 1.0
    amplitude_offset_deg: FiniteFloat = 77.4
    amplitude_steepness: Annotated[FiniteFloat, Field(ge=0)] = 1.6
    states: Any = field(default=None, repr=False)

    _never_amplifies = True

    def check(self) -> None:
        if self.states is not None and (self.phase_bits or self.min_amplitude < 1):
            raise InputError(
                '"states" has the phases and amplitudes, so leave "phase_bits" and "min_amplitude" '
                "at their defaults."
            )
        self._levels  # noqa: B018  Read now, so that faults show early and workers need no file.

    @cached_property
    def _table(self) -> States | None:
        return None if self.states is None else read_states(self.states)

    @property
    def _levels(self) -> EvenLevels | States | None:
        return EvenLevels(self.phase_bits) if self.phase_bits else self._table

    @property
    def _is_ideal(self) -> bool:
        return not self._levels and not self.phase_noise_deg and self.min_amplitude == 1

    def _mutual(self, elements: int) -> Array | None:
        """The E of ``coupled_response``, if the elements couple."""
        return None

    def _swing(self, phase: Array) -> Array:
        return (1 + np.sin(phase - np.radians(self.amplitude_offset_deg))) / 2

    def _amplitude(self, phase: Array) -> Array:
        if table := self._table:
            return table.amplitudes[table.index(phase)]
        swing = self._swing(phase) ** self.amplitude_steepness
        return self.min_amplitude + (1 - self.min_amplitude) * swing

    def _amplitude_slope(self, phase: Array) -> Array:
        """The derivative of the law of ``min_amplitude``."""
        by_swing = np.maximum(self._swing(phase), 1e-12) ** (self.amplitude_steepness - 1)
        by_phase = np.cos(phase - np.radians(self.amplitude_offset_deg)) / 2
        return (1 - self.min_amplitude) * self.amplitude_steepness * by_swing * by_phase

    def fit_to_graph(self, site: Site, graph: Collection[Site]) -> Mapping[str, object]:
        if (design := site.sources.get("reflection")) is None:
            return {}
        is_connected = getattr(design.block, "group_size", 0) != 1
        if site.kinds["reflection"] == "Scattering" and is_connected and not self._is_ideal:
            raise InputError(NO_PHASES)
        if getattr(design.block, "_may_give_up", False) and self._changes(design.block):
            log.warning(
                "%s changes the setting of %s, whose constraints may then be broken. To keep them, "
                'give the design its own "phase_bits", or name this block as its "hardware".',
                *(site.name, design.name),
            )
        self._warn_of_other_pilots(site)
        return {}

    def _warn_of_other_pilots(self, site: Site) -> None:
        """Pilots behind the design pass a block of their own, which should be the same hardware."""
        for user in (each for each in upstream(site) if hasattr(each.block, "grid")):
            other = user.sources.get("reflection")
            if other and isinstance(other.block, Hardware) and other.block._law != self._law:
                log.warning(
                    "The pilots pass %s, whose elements differ from those of %s. For one surface, "
                    "give both the same parameters.",
                    *(other.name, site.name),
                )

    @property
    def _law(self) -> str:
        """Equal for equal elements."""
        names = (each.name for each in fields(Hardware) if each.name != "states")
        return repr([*(getattr(self, name) for name in names), self._table])

    def _changes(self, design: Block) -> bool:
        if self.phase_noise_deg or getattr(design, "hardware", None) is self:
            return bool(self.phase_noise_deg)
        is_finer = 0 < getattr(design, "phase_bits", 0) <= self.phase_bits
        return self.min_amplitude < 1 or bool(self._levels and not is_finer)

    def _impaired(self, setting: Any, rng: Generator) -> Any:
        if self._is_ideal:
            return setting
        if as_blocks(as_map(setting)).shape[-1] > 1:
            raise InputError(NO_PHASES)
        return for_each_part(partial(self._impair, rng), setting)

    def _impair(self, rng: Generator, reflection: Array) -> Array:
        asked = np.angle(reflection)
        asked = self._levels.nearest(asked) if self._levels else asked
        phase = asked + np.radians(self.phase_noise_deg) * rng.standard_normal(asked.shape)
        amplitude = self._amplitude(asked if self._table else phase)
        return np.abs(reflection) * amplitude * np.exp(1j * phase)


@dataclass(frozen=True, kw_only=True)
class SurfaceImpairments(Hardware):
    """What real elements make of a designed reflection. By default they change nothing.

    In this order:

    - ``phase_bits`` rounds each phase to the nearest multiple of 2 pi / 2^bits; 0 leaves it free.
    - ``phase_noise_deg`` is the standard deviation of a Gaussian phase error, independent between
      elements and fixed for a frame.
    - ``min_amplitude`` (b) scales an element at phase t by b + (1 - b) ((1 + sin(t - o)) / 2)^s,
      with o = ``amplitude_offset_deg`` and s = ``amplitude_steepness``. The model and these two
      defaults are from S. Abeywickrama, R. Zhang, Q. Wu and C. Yuen, IEEE Trans. Commun. 68(9),
      2020, whose circuit has b = 0.2.

    ``states`` takes the place of the bits and of that law. It is a measured table with a row
    [amplitude, phase in degrees] for each state, or a complex coefficient for each, or a file with
    either. Each element takes the state whose phase is nearest to the one that is asked for. Of
    several at one phase it takes the strongest, unless the design knows the table.

    They act on each of a STAR element's two coefficients. A beyond-diagonal surface has no phase
    per element, and passes only with the defaults. An ascent that names this block as its
    ``hardware`` designs for all of it but the phase noise.

    >>> SurfaceImpairments(phase_bits=1)([[0.6 + 0.8j, -0.6 + 0.8j]]).real
    array([[ 1., -1.]])
    >>> SurfaceImpairments(states=[[0.9, 0], [0.5, 180]])([[0.6 + 0.8j, -0.6 + 0.8j]]).real
    array([[ 0.9, -0.5]])
    """

    def process(
        self, reflection: Annotated[AnySetting, "..."], rng: Generator
    ) -> Annotated[AnySetting, "reflection: ..."]:
        impaired: AnySetting = self._impaired(reflection, rng)
        return impaired
