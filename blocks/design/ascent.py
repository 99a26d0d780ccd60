"""One design for any objective of the effective channel."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from risflow import Array, Infeasible, InputError, Site

from ..channels.links import DoubleLinks, SurfaceLinks, effective_channel, in_double_precision
from ..surfaces.budget import (
    NoisePower,
    Power,
    budget_weights,
    fill_budget,
    warn_if_noise_is_left_out,
)
from .amplifier import Amplifier, whitened
from .climbing import Ascent
from .co_phase import PhaseBits, spread, strongest_mode
from .levels import best_levels
from .searches import (
    at_angles,
    at_exact_angles,
    best_phases,
    equal_amplitudes,
)
from .unit_modulus import Coefficients

_START_STEPS = 4


def first_phases(links: SurfaceLinks, has_own_objective: bool) -> Array:
    """Where a search starts: for a single stream from ``CoPhase``, and else from a spread."""
    frames, *_, rx, elements, tx = links.shape
    if min(rx, tx) > 1 or has_own_objective or isinstance(links, DoubleLinks):
        return spread(frames, elements)
    return strongest_mode(links, _START_STEPS).point


@dataclass(frozen=True, kw_only=True)
class PhaseAscent(Ascent):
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
    ``ActivePrecoder`` take them from the design.

    With a ``DoubleReflection``, the surfaces are passive and their phases free.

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
        if self.power and self.phase_bits:
            raise InputError('"phase_bits" is for a passive surface, but "power" makes it active.')
        if self.power and (self.subject_to or self.served) and self._is_joint:
            raise InputError(
                "with an active surface, a joint receiver mixes the rows of the channel that "
                '"subject_to" is about. Take "behind: own_receivers", or your own objective.'
            )
        if self.power and self._has_precoder:
            raise InputError(
                "an active surface's budget depends on the precoder, so one block sets both. "
                "Use ActiveDownlinkAscent, or PrecodedChannel in front of this block."
            )

    def _require_free_phases(self) -> None:
        if self.power or self.phase_bits:
            raise InputError(
                'with a double reflection it takes neither "power" nor "phase_bits". '
                "SurfaceImpairments can round the phases."
            )

    def fit_to_graph(self, site: Site, graph: Collection[Site]) -> Mapping[str, object]:
        if site.kinds.get("links") == "DoubleLinks":
            self._require_free_phases()
        if self.power and self.noise_power:
            warn_if_noise_is_left_out(site, graph)
        return super().fit_to_graph(site, graph)

    def process(
        self,
        links: Annotated[SurfaceLinks, "* rx element tx"],
        reflection: Coefficients | None = None,
        infeasible: Infeasible | None = None,
    ) -> Coefficients:
        phi = self._search(links, reflection)
        self._give_up_unmet(lambda: self._as_seen(links, phi), infeasible)
        return phi

    @property
    def _is_joint(self) -> bool:
        return not self._own_objective and self.behind != "own_receivers"

    def _as_seen(self, links: SurfaceLinks, phi: Array) -> Array:
        """The channel that the objective gets."""
        channel = effective_channel(in_double_precision(links), phi)
        if not self.power or isinstance(links, DoubleLinks):
            return channel
        return whitened(links, phi, self.noise_power, self._is_joint).channel

    def _search(self, links: SurfaceLinks, reflection: Array | None) -> Array:
        *_, rx, _, tx = links.shape
        if isinstance(links, DoubleLinks):
            self._require_free_phases()
        links = in_double_precision(links)
        phi = first_phases(links, not self._is_standard) if reflection is None else reflection
        if self._own_objective:
            self._require_finite(effective_channel(links, phi))
        amplitudes = equal_amplitudes(links, self.served)
        if self.power:
            assert not isinstance(links, DoubleLinks)
            budget = budget_weights(links, self.power, self.noise_power)
            amplifier = Amplifier(links, budget, self.noise_power, self._is_joint)
            start = amplifier.point_of(fill_budget(phi, budget))
            phi = amplifier.reflection(self._climb(amplifier, start, amplitudes)[0])
        elif self.behind == "wmmse_precoder" or self._may_give_up or self.served or self._must_null:
            surface = at_exact_angles(links) if self._may_give_up else at_angles(links)
            angles, amplitudes = self._climb(surface, np.angle(phi).astype(float), amplitudes)
            phi = np.exp(1j * angles)
        else:
            for goal in self._objectives(rx, tx):
                phi = best_phases(goal, links, phi, self._steps, self.tolerance)
        if not self.phase_bits:
            return phi
        assert not isinstance(links, DoubleLinks)
        rank, is_dual = self._ranking(rx, tx), self.behind == "wmmse_precoder"

        def value_of(frames: Array, channel: Array) -> Array:
            return rank(channel, amplitudes[frames] if is_dual else None)

        return best_levels(value_of, links, phi, self.phase_bits)
