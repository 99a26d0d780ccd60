"""One design for any objective of the effective channel."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from risflow import Array, Infeasible, InputError

from ..channels.links import KnownLinks, between_of
from ..channels.model import effective_channel
from ..surfaces.budget import NoisePower, Power, fill_budget
from ..surfaces.levels import EvenLevels, States
from .co_phase import PhaseBits, spread, strongest_mode
from .searches import as_phases, at_angles, at_exact_angles, best_phases, chained, equal_amplitudes
from .surface_ascent import SurfaceAscent
from .unit_modulus import Coefficients

_START_STEPS = 4


def first_phases(links: KnownLinks, has_own_objective: bool) -> Array:
    """Where a search starts: for a single stream from ``CoPhase``, and else from a spread."""
    frames, *_, rx, elements, tx = links.shape
    if min(rx, tx) > 1 or has_own_objective or between_of(links) is not None:
        return spread(frames, elements)
    return strongest_mode(links, _START_STEPS).point


@dataclass(frozen=True, kw_only=True)
class PhaseAscent(SurfaceAscent):
    """Maximise any objective of the effective channel H + G diag(phi) F, by L-BFGS.

        capacity    log det(I + H^H H)
        sum_rate    the sum of the users' rates, times their weights
        min_rate    the weakest user's rate
        mse         minus the sum of the users' squared errors, 1 / (1 + SINR)
        gain        the sum of |h|^2 over the entries of H
        least_power minus the power with which ``LeastPowerPrecoder`` meets ``target_db``

    The second to fourth are ``behind`` a receiver of ``StreamSinr``, with each column of H at power
    1: mmse_receiver (the default), zf_receiver or own_receivers. In a downlink they are behind
    mrt_precoder, zf_precoder, rzf_precoder or wmmse_precoder, with a total power of 1. The last is
    the best linear precoder for the objective, which ``WmmsePrecoder`` gives only for sum_rate.
    Zero forcing water-fills for sum_rate, and else gives equal SINRs. Capacity may be behind
    water_filling. Rates are means over the subcarriers.

    Your own ``objective`` is a ``Formula`` of ``channel``, or the name of a block that has one. In
    Python it may also be a function, from channels (frames, [subcarrier,] rx, tx) to one number per
    frame. It needs no gradient: differences cost four calls for each entry of H.

    ``subject_to`` is an inequality of ``channel``, a function whose values must be 0 or more, or a
    list of those. ``least_rate`` is the bits that each user must have on each subcarrier. A frame
    that ends outside these is infeasible. With ``served``, only so many of the first rows of H
    count for the objective. The others, such as a victim's or a radar target's, are for the
    constraints.

    An augmented Lagrangian method keeps the constraints, and takes several times as long as a free
    search. An inequality with a number for each user holds for each. It may be in any unit, and the
    search ends 0.01 % inside a limit that binds. For a function it ends 0.0001 above 0, so write a
    function as a share, such as 1 - leak / cap.

    The search leads to a local optimum. It starts from ``reflection``, or else from a fixed spread
    of phases, or for a single stream from ``CoPhase``. It ends after ``max_steps``, or once steps
    gain less than the share ``tolerance``. Unless you give ``max_steps``, frames that still gain
    take up to 25 times as many. With ``phase_bits`` it goes on among the multiples of 2 pi /
    2^bits, element by element.

    Some searches have stages, and ``max_steps`` holds for each. A mode without power has no
    gradient, so behind water_filling the first stage gives power to all modes. Behind own_receivers
    and mrt_precoder only the surface can null the interference. There the search begins at a low
    SNR and raises it in steps, unless you give ``max_steps`` or constraints.

    With ``power`` the surface is active, with the limit and ``noise_power`` of ``PowerBudget``.
    Your own function or formula then gets each receiver's row over the root of that receiver's
    noise. State both parameters here only, since ``NoiseCovariance``, ``ActiveReflector`` and
    ``ActivePrecoder`` take them from the design. Behind a precoder, it keeps the budget as if each
    antenna sent the whole power, which is safe for every precoder. ``active_joint_design`` uses all
    of it. With a ``DoubleReflection``, the surfaces share one budget.

    ``hardware`` names the ``SurfaceImpairments`` or ``CoupledSurface`` that the setting will pass.
    The search then goes on from the ideal design, and counts the amplitude that follows the phase,
    the bits or the table of states, and the coupling. Phase noise is random, so it does not count.

    >>> from risflow.blocks import EffectiveChannel, JoinLinks
    >>> links = JoinLinks()(to_surface=[[[1j], [-1]]], from_surface=[[[2, 3]]])
    >>> design = PhaseAscent(objective=lambda channel: channel[:, 0, 0].imag)
    >>> EffectiveChannel()(links, design(links)).imag.round(3)
    array([[[5.]]])
    """

    phase_bits: PhaseBits = 0
    power: Power | None = None
    noise_power: NoisePower = 1.0

    def check(self) -> None:
        super().check()
        if self.phase_bits and super()._levels:
            raise InputError('the "hardware" has its own phases. Leave "phase_bits" out here.')

    @property
    def _levels(self) -> EvenLevels | States | None:
        return EvenLevels(self.phase_bits) if self.phase_bits else super()._levels

    def process(
        self,
        links: Annotated[KnownLinks, "* rx element tx"],
        reflection: Coefficients | None = None,
        infeasible: Infeasible | None = None,
    ) -> Coefficients:
        links = self._as_sent(links)
        phi = first_phases(links, not self._is_standard) if reflection is None else reflection
        if self._own_objective:
            self._require_finite(effective_channel(links, phi))
        phi, amplitudes = self._ideal(links, phi, equal_amplitudes(links, self.served))
        found = [phi]
        if self._has_losses or self._couples:
            surface = chained(as_phases, self._of_asked(links))
            angles, amplitudes = self._climb(surface, np.angle(phi), amplitudes)
            found.append(np.exp(1j * angles))
        phi = self._on_levels(links, found, amplitudes)
        self._give_up_at(links, phi, infeasible)
        return phi

    def _ideal(self, links: KnownLinks, phi: Array, amplitudes: Array) -> tuple[Array, Array]:
        """The best setting near ``phi`` for ideal elements, and the users' amplitudes for it."""
        if self.power:
            amplifier = self._amplifier(links)
            start = amplifier.point_of(fill_budget(phi, amplifier.budget))
            point, amplitudes = self._climb(amplifier, start, amplitudes)
            return amplifier.reflection(point), amplitudes
        if self.behind == "wmmse_precoder" or self._may_give_up or self.served or self._must_null:
            surface = at_exact_angles(links) if self._may_give_up else at_angles(links)
            angles, amplitudes = self._climb(surface, np.angle(phi).astype(float), amplitudes)
            return np.exp(1j * angles), amplitudes
        for goal in self._objectives(links.shape[-3], links.shape[-1]):
            phi = best_phases(goal, links, phi, self._steps, self.tolerance)
        return phi, amplitudes
