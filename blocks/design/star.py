"""Design a STAR surface, which reflects to its front and transmits to its back."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import Field

from risflow import Array, Infeasible, InputError

from ..channels.links import (
    KnownLinks,
    Links,
    effective_channel,
    in_double_precision,
    select_frames,
    side_by_side,
    slope_by_reflection,
)
from ..channels.reflections import StarCoefficients
from .ascent import first_phases
from .climbing import Ascent
from .searches import Trial, equal_amplitudes, exactly_turned, standing_still, turned


class _Rule(NamedTuple):
    """How an element's three angles give r = cos(s) exp(j a) and t = sin(s) exp(j b).

    ``coupled`` ties b to a + pi / 2. ``squared`` takes cos^2 and sin^2, which wastes power unless
    the element serves one side only. ``held`` keeps s as it is.
    """

    coupled: bool = False
    squared: bool = False
    held: bool = False


def _at_angles(
    both: Links, rule: _Rule, frames: Array, point: Array, turn: Callable[[Array], Array] = turned
) -> Trial:
    """``both`` has each element twice, for r and for t. A point is all a, all b, and all s."""
    own = select_frames(both, frames)
    front, back, split = np.split(turn(point), 3, axis=1)
    phases = np.hstack([front, 1j * front if rule.coupled else back])
    sizes, by_split = np.hstack([split.real, split.imag]), np.hstack([-split.imag, split.real])
    if rule.squared:
        sizes, by_split = sizes**2, 2 * sizes * by_split

    def gradient(slope: Array) -> Array:
        pull = 2 * slope_by_reflection(own, slope) * phases.conj()
        by_front, by_back = np.split(sizes * pull.imag, 2, axis=1)
        if rule.coupled:
            by_front, by_back = by_front + by_back, np.zeros_like(by_back)
        by_size = np.add(*np.split(by_split * pull.real, 2, axis=1))
        return np.hstack([by_front, by_back, by_size * (not rule.held)])

    return Trial(effective_channel(own, sizes * phases), gradient)


def _point_of(star: StarCoefficients) -> Array:
    split = np.arctan2(abs(star.transmission), abs(star.reflection))
    return np.hstack([np.angle(star.reflection), np.angle(star.transmission), split]).astype(float)


def _star_of(point: Array, coupled: bool) -> StarCoefficients:
    front, back, split = np.split(point, 3, axis=1)
    back = front + np.pi / 2 if coupled else back
    return StarCoefficients(np.cos(split) * np.exp(1j * front), np.sin(split) * np.exp(1j * back))


def _nearest_coupled(star: StarCoefficients) -> Array:
    """Coupled phases mean that r + t and r - t both have modulus 1: exp(j (a +- s))."""
    reflection, transmission = star
    plus, minus = np.angle(reflection + transmission), np.angle(reflection - transmission)
    return np.hstack([plus + minus, np.zeros_like(plus), plus - minus]) / 2


def _with_share(point: Array, reflected: float) -> Array:
    """Each element reflects this share of the power, and its coefficients keep their signs."""
    front, back, split = np.split(point, 3, axis=1)
    cosine = np.copysign(np.sqrt(reflected), np.cos(split))
    sine = np.copysign(np.sqrt(1 - reflected), np.sin(split))
    return np.hstack([front, back, np.arctan2(sine, cosine)])


@dataclass(frozen=True, kw_only=True)
class StarAscent(Ascent):
    """Design a STAR surface, which transmits and reflects, for any objective of the channel.

    Each element reflects with r along ``links`` and transmits with t along ``back``, where
    |r|^2 + |t|^2 = 1. The ``protocol`` limits them further:

        energy_splitting    not at all
        mode_switching      each element either reflects or transmits
        coupled_phases      r and t are 90 degrees apart, either way, as in a lossless element

    ``reflected_share`` fixes |r|^2 for all elements. The other parameters are those of
    ``PhaseAscent``. The search starts from ``reflection`` or an even split, with free
    coefficients, and goes on from the nearest ones that are allowed, to a local optimum.

    Sources: X. Mu, Y. Liu, L. Guo, J. Lin and R. Schober, IEEE Trans. Wireless Commun. 21(5),
    2022; Z. Wang, X. Mu, Y. Liu and R. Schober, IEEE Wireless Commun. Lett. 12(2), 2023.
    """

    protocol: Literal["energy_splitting", "mode_switching", "coupled_phases"] = "energy_splitting"
    reflected_share: Annotated[float, Field(ge=0, le=1)] | None = None

    def check(self) -> None:
        super().check()
        if self.protocol == "mode_switching" and self.reflected_share is not None:
            raise InputError('with mode_switching no element splits. Leave "reflected_share" out.')

    def process(
        self,
        links: Annotated[KnownLinks, "... rx element tx"],
        back: Annotated[KnownLinks, "... rx element tx"],
        reflection: Annotated[StarCoefficients, "element"] | None = None,
        infeasible: Infeasible | None = None,
    ) -> Annotated[StarCoefficients, "reflection: element"]:
        both = in_double_precision(side_by_side(links, back))
        amplitudes, coupled = equal_amplitudes(both, self.served), self.protocol == "coupled_phases"

        def climbed(point: Array, rule: _Rule) -> Array:
            nonlocal amplitudes
            turn = exactly_turned if self._may_give_up else turned
            point, amplitudes = self._climb(
                partial(_at_angles, both, rule, turn=turn), point, amplitudes
            )
            return point

        if reflection is None:
            phases = first_phases(both, not self._is_standard)
            reflection = StarCoefficients(*np.split(phases, 2, axis=1))
        elif self.behind == "wmmse_precoder":
            # From equal powers, the search would start below what this reflection achieves.
            given = standing_still(effective_channel(both, np.hstack(reflection)))
            _, amplitudes = self._climb(given, np.empty((len(amplitudes), 0)), amplitudes)
        point = climbed(_point_of(reflection), _Rule())
        if coupled:
            point = climbed(_nearest_coupled(_star_of(point, False)), _Rule(coupled=True))
        if self.protocol == "mode_switching":
            point = climbed(_point_of(_star_of(point, False)), _Rule(squared=True))
            phases, split = np.split(point, [2 * links.shape[-2]], axis=1)
            rounded = np.hstack([phases, np.pi / 2 * (np.cos(2 * split) < 0)])
            point = climbed(rounded, _Rule(held=True))
        elif self.reflected_share is not None:
            point = climbed(_with_share(point, self.reflected_share), _Rule(coupled, held=True))
        found = _star_of(point, coupled)
        self._give_up_unmet(lambda: effective_channel(both, np.hstack(found)), infeasible)
        return found
