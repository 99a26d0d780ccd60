"""An active surface in a downlink, whose budget depends on the precoder."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Annotated, ClassVar, NamedTuple

import numpy as np
from pydantic import NonNegativeFloat, PositiveInt

from risflow import Array, Block, Site

from .._shared.amplifying import tell_how_noise_counts
from .._shared.lagrangian import Standing, search_within
from .._shared.numerics import abs2, hermitian, on_sphere
from .._shared.physics import part_of
from .._shared.sites import lies_in
from .._shared.streams import Precoder, Weights, divide, weights_for
from ..channels.links import KnownLinks, LinearLinks, Links, in_double_precision, select_frames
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
)
from . import objectives
from .amplifier import Amplifier, as_point, whitened
from .co_phase import spread
from .objectives import Objective
from .searches import Trial, climb, climb_with_powers, equal_amplitudes
from .unit_modulus import Coefficients

_SHARPNESS = (8, 128)
"""The tighter of two limits is not smooth, so the search follows ever closer approximations."""
_Chain = Callable[[Array, Array, Array], Array]
_UserLinks = Annotated[LinearLinks, "... user element tx"]
_UserPrecoder = Annotated[Precoder, "... tx user"]


def _weighted_rate(model: objectives.Model, weights: Array) -> Objective:
    combine = partial(objectives.weighted_sum, weights=weights)
    return partial(objectives.of_rates, model=model, combine=combine)


def _precoder_at(point: Array, shape: tuple[int, ...]) -> Trial:
    """W of power 1 on each subcarrier, and the way from a derivative by conj(W) to the point's."""
    unit, by_point = on_sphere(point.reshape(len(point), -1, 2 * shape[-2] * shape[-1]))
    return Trial(
        unit.view(complex).reshape(-1, *shape[1:]),
        lambda z: by_point(2 * as_point(z).reshape(unit.shape)).reshape(point.shape),
    )


def _amplified(links: KnownLinks, phi: Array, precoder: Array) -> Array:
    """The derivative by conj(W) of the signal power that the surface radiates."""
    if not isinstance(links, Links):  # Estimates do not reveal F W.
        return np.zeros_like(precoder)
    gains = abs2(phi).reshape(len(phi), *[1] * (precoder.ndim - 3), -1, 1)
    subcarriers = precoder[0, ..., 0, 0].size
    return hermitian(links.to_surface) @ (gains * (links.to_surface @ precoder)) / subcarriers


class _Together:
    """Gains and precoder as one point, near a start that has nulled its interference.

    In W itself, the nulls would leave a search only narrow valleys. So a point holds the gains phi,
    a matrix Y, and the channel M that the streams are to have. W is Y + H^H (I + H H^H)^-1 (M - H
    Y) at power 1, and so keeps its nulls as the channel H moves. Each part is in units of its size.
    """

    def __init__(self, amplifier: Amplifier, phi: Array, precoder: Array, power: float) -> None:
        self.links, self.noise_power, self.power = amplifier.links, amplifier.noise_power, power
        streams = whitened(self.links, phi, self.noise_power, joint=False).channel @ precoder
        self.units = amplifier.scale, np.ones(precoder.shape), np.sqrt(1 + abs2(streams))
        parts = zip((phi, precoder, streams), self.units, strict=True)
        self.start = np.hstack([as_point(part * divide(1, unit)) for part, unit in parts])

    def setting(self, frames: Array, point: Array) -> tuple[Array, Array, Array, _Chain]:
        """phi, W, the channel over its noise, and the chain rule from these three to the point."""
        units = [unit[frames] for unit in self.units]
        parts = np.split(point.view(complex), np.cumsum([unit[0].size for unit in units])[:-1], 1)
        phi, y, m = (part.reshape(u.shape) * u for part, u in zip(parts, units, strict=True))
        h, by_phi = whitened(select_frames(self.links, frames), phi, self.noise_power, joint=False)
        inverse = regularised_inverse(h, 1)
        miss = inverse @ (m - h @ y)
        raw = y + hermitian(h) @ miss
        size = np.linalg.norm(raw, axis=(-2, -1), keepdims=True)
        w = raw / size

        def chain(z_phi: Array, z_w: Array, z_h: Array) -> Array:
            z_raw = (z_w - w * (w.conj() * z_w).real.sum(axis=(-2, -1), keepdims=True)) / size
            z_m = inverse @ h @ z_raw
            z_y = z_raw - hermitian(h) @ z_m
            z_phi = z_phi + by_phi(z_h + miss @ hermitian(z_y) - z_m @ hermitian(raw))
            slopes = zip((z_phi, z_y, z_m), units, strict=True)
            return np.hstack([as_point(2 * slope * unit) for slope, unit in slopes])

        return phi, w, h, chain

    def standing(self, goal: Objective, frames: Array, point: Array) -> Standing:
        """The rate, and the share of the budget that is left."""
        links, (phi, w, h, chain) = select_frames(self.links, frames), self.setting(frames, point)
        budget = budget_weights(links, self.power, self.noise_power, w)
        value, slope = goal(h @ w)

        def gradient(prices: Array) -> Array:
            z, spending = slope(), (_amplified(links, phi, w).T * prices[:, 0] / self.power).T
            return chain(-prices * budget * phi, hermitian(h) @ z - spending, z @ hermitian(w))

        left = 1 - share_spent(phi, budget)[:, None]
        return Standing(value, left, gradient, lambda: np.where(value > 0, value, 1)[:, None])


class ActiveDesign(NamedTuple):
    reflection: Coefficients
    precoder: _UserPrecoder


@dataclass(frozen=True, kw_only=True)
class ActiveDownlinkAscent(Block):
    """Set an active surface and a downlink's precoder together, for the weighted sum rate.

    The precoder W has the power 1. Under it the surface keeps the limit of ``PowerBudget``, with
    the same ``power`` and ``noise_power``. So send with this precoder, or with ``ActivePrecoder``.

    L-BFGS first climbs over the gains and the powers of the dual uplink, with the signal at each
    element held as it is. It then climbs over the gains and W together, by an augmented
    Lagrangian for the budget. Neither stage suffices alone. Each ends after ``max_steps``, or once
    steps gain less than the share ``tolerance``, or in the first a tenth of it. The search starts
    from ``reflection``, or else from a fixed spread of phases.

    The result rests on exact phases, and loses much if they are rounded. ``ActivePrecoder`` then
    precodes anew. Estimated links do not reveal what reaches the surface behind a precoder, so a
    design on those may exceed the budget. ``NoiseCovariance`` checks that, if it gets the precoder.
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
            tell_how_noise_counts(site, graph)
        part = part_of(site, graph)
        own = (each.name for each in graph if lies_in(each, part) and each is not site)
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
        # With more users than antennas, the climb crosses a plateau before it drops one of them.
        patient = self.max_steps, self.tolerance / 10
        point, shares = climb_with_powers(
            [goal], amplifier, start, equal_amplitudes(links), *patient
        )
        white = amplifier(everyone, point).channel.reshape(-1, users, antennas)
        precoder = downlink_precoder(white, abs2(shares).reshape(-1, users))

        # Without a channel there is no beam either, and any precoder will do.
        precoder += ~precoder.any(axis=(1, 2), keepdims=True)
        precoder = precoder.reshape(links.direct.mT.shape)

        together = _Together(amplifier, amplifier.reflection(point), precoder, self.power)
        problem = partial(together.standing, _weighted_rate(objectives.own_receivers, weights))
        point = search_within(problem, together.start, *limits).told()
        phi, precoder, *_ = together.setting(everyone, point)
        spent = share_spent(phi, budget_weights(links, self.power, self.noise_power, precoder))
        return ActiveDesign(phi / np.sqrt(np.maximum(spent, 1))[:, None], precoder)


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

    def _search(self, links: LinearLinks, phi: Array) -> Array:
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
        point = as_point(start + ~start.any(axis=(-2, -1), keepdims=True))
        for sharpness in _SHARPNESS:
            point = climb(goal, partial(within, sharpness), point, self.max_steps, self.tolerance)
        precoder = _precoder_at(point, start.shape).channel
        return precoder / np.sqrt(np.maximum(load(np.arange(len(phi)), precoder)[0], 1))
