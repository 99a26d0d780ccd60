"""Design a STAR surface, which reflects to its front and transmits to its back."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import Field

from risflow import Array, Infeasible, InputError, Reflection

from .._shared.streams import divide
from ..channels.effective import with_back_port
from ..channels.links import KnownLinks, LinearLinks, both_sides
from ..channels.reflections import StarCoefficients, as_map
from ..surfaces.budget import NoisePower, Power
from .amplifier import Amplifier
from .ascent import first_phases
from .searches import (
    Surface,
    Trial,
    chained,
    equal_amplitudes,
    exactly_turned,
    standing_still,
    turned,
)
from .surface_ascent import SurfaceAscent


class _Rule(NamedTuple):
    """How an element's three angles give r = cos(s) exp(j a) and t = sin(s) exp(j b).

    ``coupled`` ties b to a + pi / 2. ``squared`` takes cos^2 and sin^2, which wastes power unless
    the element serves one side only. ``held`` keeps s as it is.
    """

    coupled: bool = False
    squared: bool = False
    held: bool = False


def _at_angles(rule: _Rule, turn: Callable[[Array], Array], frames: Array, point: Array) -> Trial:
    """All r and then all t, from a point that is all a, all b, and all s."""
    front, back, split = np.split(turn(point), 3, axis=1)
    phases = np.hstack([front, 1j * front if rule.coupled else back])
    sizes, by_split = np.hstack([split.real, split.imag]), np.hstack([-split.imag, split.real])
    if rule.squared:
        sizes, by_split = sizes**2, 2 * sizes * by_split

    def gradient(slope: Array) -> Array:
        pull = 2 * slope * phases.conj()
        by_front, by_back = np.split(sizes * pull.imag, 2, axis=1)
        if rule.coupled:
            by_front, by_back = by_front + by_back, np.zeros_like(by_back)
        by_size = np.add(*np.split(by_split * pull.real, 2, axis=1))
        return np.hstack([by_front, by_back, by_size * (not rule.held)])

    return Trial(sizes * phases, gradient)


def _with_gains(split: Surface, scale: Array, frames: Array, point: Array) -> Trial:
    """An active element amplifies, and then splits. The gains follow the angles in a point."""
    angles, gains = np.split(point, [3 * scale.shape[1]], axis=1)
    (shares, by_angles), own = split(frames, angles), np.tile(scale[frames], 2)
    factors = own * np.tile(gains, 2)

    def gradient(slope: Array) -> Array:
        by_gains = np.add(*np.split(2 * own * (slope.conj() * shares).real, 2, axis=1))
        return np.hstack([by_angles(factors * slope), by_gains])

    return Trial(factors * shares, gradient)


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
class StarAscent(SurfaceAscent):
    """Design a STAR surface, which transmits and reflects, for any objective of the channel.

    Each element reflects with r and transmits with t, where |r|^2 + |t|^2 = 1. The links that pass
    through the surface come with two-sided ``links``, or else at ``back``. The ``protocol`` limits
    r and t further:

        energy_splitting    not at all
        mode_switching      each element either reflects or transmits
        coupled_phases      r and t are 90 degrees apart, either way, as in a lossless element

    ``reflected_share`` fixes |r|^2 for all elements. The other parameters are those of
    ``PhaseAscent``. The search starts from ``reflection`` or an even split, with free
    coefficients, and goes on from the nearest ones that are allowed, to a local optimum. An
    ordinary ``reflection`` gives the start of the front.

    With ``power`` the surface is active: each element has a gain of its own before it splits. What
    leaves on both sides counts for the budget, and each side adds noise of its own.

    Sources: X. Mu, Y. Liu, L. Guo, J. Lin and R. Schober, IEEE Trans. Wireless Commun. 21(5),
    2022; Z. Wang, X. Mu, Y. Liu and R. Schober, IEEE Wireless Commun. Lett. 12(2), 2023.
    """

    protocol: Literal["energy_splitting", "mode_switching", "coupled_phases"] = "energy_splitting"
    reflected_share: Annotated[float, Field(ge=0, le=1)] | None = None
    power: Power | None = field(default=None, repr=False)
    noise_power: NoisePower = field(default=1.0, repr=False)

    def check(self) -> None:
        super().check()
        if self.protocol == "mode_switching" and self.reflected_share is not None:
            raise InputError('with mode_switching no element splits. Leave "reflected_share" out.')
        if self._couples:
            raise InputError(
                "an impedance matrix has one port for each element, so it does not tell how the "
                "two sides of a STAR surface couple."
            )
        if self._levels and self.protocol == "coupled_phases":
            raise InputError(
                "coupled_phases keeps r and t 90 degrees apart, but the hardware picks a level for "
                'each by itself. Leave "hardware" out, or take energy_splitting.'
            )

    def process(
        self,
        links: Annotated[KnownLinks, "... rx element tx"],
        back: Annotated[LinearLinks, "... rx element tx"] | None = None,
        reflection: Annotated[StarCoefficients | Reflection, "element"] | None = None,
        infeasible: Infeasible | None = None,
    ) -> Annotated[StarCoefficients, "reflection: element"]:
        links = with_back_port(links, back)
        if not links.back:
            warnings.warn(
                "The links have one side as the design knows them, so the STAR surface only "
                'reflects. For users behind it, give the surface of a scenario "two_sided: true". '
                "A block of your own hands on links.back by with_back, and mobile_ofdm needs its "
                "variant known_hops.",
                stacklevel=1,
            )
        both = self._as_sent(both_sides(links))
        search = _Search(self, both)
        start = np.empty((len(both.direct), 0)) if reflection is None else as_map(reflection)
        if start.shape[1] < both.shape[-2]:
            phases = first_phases(both, not self._is_standard)
            phases[:, links.shape[-2] :] *= bool(links.back)
            start = np.hstack([start, phases[:, start.shape[1] :]])
        elif self.behind == "wmmse_precoder":
            search.share_power_for(start)
        found = self._allowed(search, StarCoefficients(*np.split(start, 2, axis=1)))
        theta = self._on_levels(both, [found], search.amplitudes)
        self._give_up_at(both, theta, infeasible)
        return StarCoefficients(*np.split(theta, 2, axis=1))

    def _allowed(self, search: "_Search", start: StarCoefficients) -> Array:
        """The best map of the protocol."""
        coupled, elements = self.protocol == "coupled_phases", start.reflection.shape[1]
        point = search.climbed(_point_of(start), _Rule())
        if coupled:
            point = search.climbed(_nearest_coupled(_star_of(point, False)), _Rule(coupled=True))
        if self.protocol == "mode_switching":
            point = search.climbed(_point_of(_star_of(point, False)), _Rule(squared=True))
            phases, split = np.split(point, [2 * elements], axis=1)
            rounded = np.hstack([phases, np.pi / 2 * (np.cos(2 * split) < 0)])
            point = search.climbed(rounded, _Rule(held=True))
        elif self.reflected_share is not None:
            point = _with_share(point, self.reflected_share)
            point = search.climbed(point, _Rule(coupled, held=True))
        return search.map_at(point, coupled)


class _Search:
    """The climbs of one design. From each to the next it keeps what lies beside the angles."""

    def __init__(self, design: StarAscent, both: KnownLinks) -> None:
        self.design, self.both = design, both
        self.amplitudes = equal_amplitudes(both, design.served)
        self.gains = np.empty((len(both.direct), 0))
        """Those of an active surface, with the power that it leaves unspent."""

    def _amplifier(self, split: Surface) -> Amplifier:
        amplifier = self.design._amplifier(self.both)
        scale = divide(1, np.sqrt(np.add(*np.split(amplifier.budget, 2, axis=1)) / 2))
        return replace(amplifier, shaped=partial(_with_gains, split, scale))

    def share_power_for(self, theta: Array) -> None:
        """From equal powers, the search would start below what this map achieves."""
        channel = self.design._of_asked(self.both)(np.arange(len(theta)), theta).channel
        nothing = np.empty((len(theta), 0))
        _, self.amplitudes = self.design._climb(standing_still(channel), nothing, self.amplitudes)

    def climbed(self, angles: Array, rule: _Rule) -> Array:
        design, point = self.design, np.hstack([angles, self.gains])
        is_exact = design._may_give_up or design.power
        split = partial(_at_angles, rule, exactly_turned if is_exact else turned)
        if design.power:
            surface: Surface = (amplifier := self._amplifier(split))
            if not self.gains.size:
                ones = np.ones((len(angles), angles.shape[1] // 3))
                point = amplifier.with_spare(np.hstack([angles, ones]))
        else:
            surface = chained(split, design._of_asked(self.both))
        point, self.amplitudes = design._climb(surface, point, self.amplitudes)
        angles, self.gains = np.split(point, [angles.shape[1]], axis=1)
        return angles

    def map_at(self, angles: Array, coupled: bool) -> Array:
        if not self.design.power:
            return as_map(_star_of(angles, coupled))
        amplifier = self._amplifier(partial(_at_angles, _Rule(coupled), exactly_turned))
        return amplifier.reflection(np.hstack([angles, self.gains]))
