"""An active surface in a downlink, whose budget depends on the precoder."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Annotated, ClassVar, NamedTuple

import numpy as np
from pydantic import NonNegativeFloat, PositiveInt

from risflow import Array, Block, Site

from .._shared.numerics import abs2, hermitian, on_sphere
from .._shared.physics import part_of
from .._shared.streams import Precoder, Weights, divide, weights_for
from ..channels.links import KnownLinks, Links, in_double_precision, select_frames
from ..precoders.base import with_powers
from ..precoders.duality import downlink_precoder
from ..precoders.linear import regularised_inverse
from ..precoders.wmmse import WmmsePrecoder
from ..surfaces.budget import (
    ActiveSurface,
    NoisePower,
    Power,
    budget_weights,
    fill_budget,
    share_spent,
    warn_if_noise_is_left_out,
)
from . import objectives
from .amplifier import Amplifier, whitened
from .co_phase import spread
from .objectives import Objective
from .searches import Trial, climb, climb_with_powers, equal_amplitudes
from .unit_modulus import Coefficients

_SHARPNESS = (8, 128)
"""The tighter of two limits is not smooth, so the search follows ever closer approximations."""
_UserLinks = Annotated[KnownLinks, "... user element tx"]
_UserPrecoder = Annotated[Precoder, "... tx user"]


def _weighted_rate(model: objectives.Model, weights: Array) -> Objective:
    combine = partial(objectives.weighted_sum, weights=weights)
    return partial(objectives.of_rates, model=model, combine=combine)


def _as_point(values: Array) -> Array:
    return np.ascontiguousarray(values, complex).view(float).reshape(len(values), -1)


def _precoder_at(point: Array, shape: tuple[int, ...]) -> Trial:
    """W of power 1 on each subcarrier, and the way from a derivative by conj(W) to the point's."""
    unit, by_point = on_sphere(point.reshape(len(point), -1, 2 * shape[-2] * shape[-1]))
    return Trial(
        unit.view(complex).reshape(-1, *shape[1:]),
        lambda z: by_point(2 * _as_point(z).reshape(unit.shape)).reshape(point.shape),
    )


def _amplified(links: KnownLinks, phi: Array, precoder: Array) -> Array:
    """The derivative by conj(W) of the signal power that the surface radiates."""
    if not isinstance(links, Links):  # Estimates do not reveal F W.
        return np.zeros_like(precoder)
    gains = abs2(phi).reshape(len(phi), *[1] * (precoder.ndim - 3), -1, 1)
    subcarriers = precoder[0, ..., 0, 0].size
    return hermitian(links.to_surface) @ (gains * (links.to_surface @ precoder)) / subcarriers


class _Together:
    """Gains and precoder as one point. Both are scaled onto their limits, so that it is free.

    The gains are in units of ``scale``. One more entry takes the power that is better left unspent.
    """

    def __init__(self, links: KnownLinks, scale: Array, power: float, noise_power: float) -> None:
        self.links, self.scale, self.power, self.noise_power = links, scale, power, noise_power
        self.width = 2 * scale.shape[1] + 2

    def setting(self, frames: Array, point: Array) -> tuple[Array, Trial, Array, Array]:
        """The reflection, the precoder, the budget's weights, and the point's total on them."""
        links = select_frames(self.links, frames)
        precoder = _precoder_at(point[:, self.width :], links.direct.mT.shape)
        budget = budget_weights(links, self.power, self.noise_power, precoder.channel)
        free = np.ascontiguousarray(point[:, : self.width]).view(complex)
        gains = free[:, :-1] * self.scale[frames]
        total = (share_spent(gains, budget) + abs2(free[:, -1]))[:, None]
        return gains / np.sqrt(total), precoder, budget, total

    def __call__(self, frames: Array, point: Array) -> Trial:
        links = select_frames(self.links, frames)
        phi, (precoder, by_precoder), budget, total = self.setting(frames, point)
        white, by_phi = whitened(links, phi, self.noise_power, joint=False)

        def gradient(slope: Array) -> Array:
            pull = by_phi(slope @ hermitian(precoder))
            price = np.vecdot(phi, pull).real[:, None]  # Of the whole budget.
            by_gains = 2 * (pull - price * budget * phi) * self.scale[frames] / np.sqrt(total)
            by_spare = -2 * price * point[:, self.width - 2 : self.width] / total
            spending = _amplified(links, phi, precoder).T * price.T[0] / self.power
            by_beams = by_precoder(hermitian(white) @ slope - spending.T)
            return np.hstack([_as_point(by_gains), by_spare, by_beams])

        return Trial(white @ precoder, gradient)


class ActiveDesign(NamedTuple):
    reflection: Coefficients
    precoder: _UserPrecoder


@dataclass(frozen=True, kw_only=True)
class ActiveDownlinkAscent(Block):
    """Set an active surface and a downlink's precoder together, for the weighted sum rate.

    The precoder W has the power 1. Under it the surface keeps the limit of ``PowerBudget``, with
    the same ``power`` and ``noise_power``. So send with this precoder, or with ``ActivePrecoder``.

    L-BFGS first climbs over the gains and the powers of the dual uplink, with the signal at each
    element held as it is. It then climbs over the gains and W together. Neither stage suffices
    alone. Each ends after ``max_steps``, or once steps gain less than the share ``tolerance``.
    The search starts from ``reflection``, or else from a fixed spread of phases.
    """

    power: Power
    noise_power: NoisePower = 1.0
    weights: Weights = None
    max_steps: PositiveInt = 1000
    tolerance: NonNegativeFloat = 1e-6

    _outdoes: ClassVar[tuple[str, ...]] = ()
    """The other blocks of its sub-graph, which need not have converged to give it a start."""

    def check_sizes(self, sizes: Mapping[str, int]) -> None:
        weights_for(self.weights, sizes["user"])

    def fit_to_graph(self, site: Site, graph: Collection[Site]) -> Mapping[str, object]:
        if self.noise_power:
            warn_if_noise_is_left_out(site, graph)
        own = (each.name for each in graph if part_of(each) == part_of(site) and each is not site)
        return {"_outdoes": tuple(own)}

    def process(self, links: _UserLinks, reflection: Coefficients | None = None) -> ActiveDesign:
        links, limits = in_double_precision(links), (self.max_steps, self.tolerance)
        frames, *_, users, elements, antennas = links.shape
        weights, everyone = weights_for(self.weights, users), np.arange(frames)
        phi = spread(frames, elements) if reflection is None else reflection
        white = whitened(links, phi, self.noise_power, joint=False).channel
        precoder = with_powers(hermitian(white) @ regularised_inverse(white))

        budget = budget_weights(links, self.power, self.noise_power, precoder)
        amplifier = Amplifier(links, budget, self.noise_power, joint=False)
        goal = _weighted_rate(objectives.mmse_receiver, weights)
        start = amplifier.point_of(fill_budget(phi, budget))
        point, shares = climb_with_powers(
            [goal], amplifier, start, equal_amplitudes(links), *limits
        )
        white = amplifier(everyone, point).channel.reshape(-1, users, antennas)
        precoder = downlink_precoder(white, abs2(shares).reshape(-1, users))

        together = _Together(links, amplifier.scale, self.power, self.noise_power)
        # Without a channel there is no beam either, and any precoder will do.
        precoder += ~precoder.any(axis=(1, 2), keepdims=True)
        start = np.hstack([on_sphere(point)[0], _as_point(precoder).reshape(frames, -1)])
        point = climb(_weighted_rate(objectives.own_receivers, weights), together, start, *limits)
        phi, (precoder, _), *_ = together.setting(everyone, point)
        return ActiveDesign(phi, precoder)


@dataclass(frozen=True, kw_only=True)
class ActivePrecoder(ActiveSurface):
    """Precode for the weighted sum rate behind a given active surface, within its budget.

    The precoder has a power of 1 at most, and less where the surface would else radiate more than
    ``power``. That and ``noise_power`` are by default those of the design behind ``reflection``.

    A design that has given a ``precoder`` for its ``designed`` reflection keeps it, unless the
    ``reflection`` is another, as when its phases are rounded.
    """

    weights: Weights = None
    max_steps: PositiveInt = 200
    tolerance: NonNegativeFloat = 1e-5

    def check_sizes(self, sizes: Mapping[str, int]) -> None:
        weights_for(self.weights, sizes["user"])

    def process(
        self,
        links: _UserLinks,
        reflection: Coefficients,
        designed: Coefficients | None = None,
        precoder: _UserPrecoder | None = None,
    ) -> _UserPrecoder:
        if precoder is None or designed is None:
            return self._search(in_double_precision(links), reflection)
        precoder, changed = precoder.astype(complex), (reflection != designed).any(axis=1)
        if changed.any():
            found = self._search(in_double_precision(links), reflection)
            precoder[changed] = found[changed]
        return precoder

    def _search(self, links: KnownLinks, phi: Array) -> Array:
        white = whitened(links, phi, self.noise_power, joint=False).channel
        start = WmmsePrecoder(weights=self.weights).process(white)
        if not self.power:
            return start
        # The power that the elements' noise leaves for the signal.
        room = self.power - self.noise_power * abs2(phi).sum(axis=1)
        per_frame = (-1, *[1] * (white.ndim - 1))

        def load(frames: Array, precoder: Array) -> tuple[Array, Array]:
            """The share of that room which a precoder takes, and its derivative."""
            own = select_frames(links, frames)
            share = divide(1, room[frames].clip(0)).reshape(per_frame)
            spent = share_spent(phi[frames], budget_weights(own, 1, 0, precoder))
            return spent.reshape(per_frame) * share, _amplified(own, phi[frames], precoder) * share

        def within(sharpness: float, frames: Array, point: Array) -> Trial:
            precoder, by_point = _precoder_at(point, start.shape)
            taken, by_precoder = load(frames, precoder)
            softer = np.logaddexp(0, sharpness * np.log(taken + 1e-300))
            scale = np.exp(-softer / (2 * sharpness))
            gains = scale * (white[frames] @ precoder)

            def gradient(slope: Array) -> Array:
                along = (gains.conj() * slope).real.reshape(len(frames), -1).sum(axis=1)
                price = along.reshape(per_frame) * divide(-np.expm1(-softer), taken)
                return by_point(scale * hermitian(white[frames]) @ slope - price * by_precoder)

            return Trial(gains, gradient)

        goal = _weighted_rate(objectives.own_receivers, weights_for(self.weights, white.shape[-2]))
        point = _as_point(start + ~start.any(axis=(-2, -1), keepdims=True))
        for sharpness in _SHARPNESS:
            point = climb(goal, partial(within, sharpness), point, self.max_steps, self.tolerance)
        precoder = _precoder_at(point, start.shape).channel
        return precoder / np.sqrt(np.maximum(load(np.arange(len(phi)), precoder)[0], 1))
