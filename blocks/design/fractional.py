"""Steps on powers and phases that rest on one lower bound, from fractional programming.

For any filters y, tau_k is at least the mean over the subcarriers of

    2 Re(y^H g_k) w_k - sum over l of v_l w_l^2 |y^H g_l|^2 - |y|^2,

where w^2 are the powers, with equality at y = B^-1 g_k w_k (Shen and Yu, 2018). Equation
numbers are those of Yue, Liu and Yuan (see ``LmmseEse``).
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, NamedTuple, TypeAlias

import numpy as np
from pydantic import Field, FiniteFloat, PositiveInt

from risflow import Array, Block, InputError, Kind

from .._shared.multiuser import GridChannel, whiten
from .._shared.numerics import abs2, read_only
from .._shared.powers import Powers, part_of
from ..channels.links import effective_channel
from ._curvature import slopes_and_curvatures
from ._separable import minimise_separable
from .chain_rule import GridLinks
from .paths import DecodingPath, Path
from .unit_modulus import Coefficients

StageFilters: TypeAlias = Annotated[
    Array,
    Kind(
        "StageFilters",
        "A receive filter for each user at each stage of a decoding path.",
        "stage subcarrier antenna user",
    ),
]
_Filters: TypeAlias = Annotated[StageFilters, "filters: stage subcarrier antenna user"]
GridPowers: TypeAlias = Annotated[Powers, "subcarrier user"]


class _Needs(NamedTuple):
    """One row for each SINR that a path asks for, with the conjugate of its filters."""

    own: Array  # (frames, need, user): 1 for the user concerned
    variance: Array  # (frames, need, user)
    sinr: Array  # (frames, need)
    tau: Array  # (frames, need)
    rows: Array  # (frames, need, subcarrier, antenna)

    def gains(self, channel: Array) -> Array:
        """y^H g_l, as (frames, need, subcarrier, user)."""
        return (self.rows.swapaxes(1, 2) @ channel).swapaxes(1, 2)

    @property
    def noise(self) -> Array:
        return abs2(self.rows).sum(axis=-1).mean(axis=-1)


def _needs(path: DecodingPath, filters: Array) -> _Needs:
    frames, _, users = path.sinr.shape
    asked = [np.flatnonzero(sinr) for sinr in path.sinr]
    # A frame with fewer needs than another repeats some, which changes no solution.
    count = max(map(len, asked))
    stage, user = np.divmod([np.resize(places, count) for places in asked], users)
    frame = np.arange(frames)[:, None]
    return _Needs(
        np.eye(users)[user],
        path.variance[frame, stage],
        path.sinr[frame, stage, user],
        path.tau[frame, stage, user],
        filters[frame, stage, :, :, user].conj(),
    )


def block_members(points: int, blocks: int) -> Array:
    """A (subcarrier, block) matrix with a 1 where a power block holds a subcarrier."""
    return np.eye(blocks)[part_of(points, blocks)]


def require_fine_grid(points: int, blocks: int) -> None:
    """Refuse power blocks of which the design would see no subcarrier."""
    if blocks > points:
        raise InputError(f"{blocks} power blocks need as many subcarriers, but there are {points}.")


@dataclass(frozen=True, kw_only=True)
class FpFilters(Block):
    """The auxiliary variables of fractional programming: y_k = B^-1 g_k w_k, eq. (25).

    B is the covariance of the noise and of all that a stage of the ``path`` leaves uncancelled.
    With y fixed, ``FpPowerStep`` and ``ScaPhaseStep`` have a lower bound on each SINR.
    """

    def process(self, channel: GridChannel, powers: GridPowers, path: Path) -> _Filters:
        return whiten(channel, powers, path.variance).filters * np.sqrt(powers)[:, None, :, None]


@dataclass(frozen=True, kw_only=True)
class FpPowerStep(Block):
    """The least powers that give every SINR on the ``path`` with fixed ``filters``: problem (24).

    The band is cut into ``power_blocks`` equal parts, each with one power for each user. If the
    filters come from powers of that form that were enough, the total cannot rise. Start from
    ``PowerControl``: with the filters of arbitrary powers the problem may have no solution.
    """

    power_blocks: PositiveInt = 1

    def check_sizes(self, sizes: Mapping[str, int]) -> None:
        require_fine_grid(sizes["subcarrier"], self.power_blocks)

    def process(self, filters: _Filters, channel: GridChannel, path: Path) -> GridPowers:
        frames, points, _, users = channel.shape
        needs, members = _needs(path, filters), block_members(points, self.power_blocks)
        gains, means = needs.gains(channel), members.T / points
        linear = means @ gains.real * needs.own[:, :, None]
        square = means @ abs2(gains) * needs.variance[:, :, None]
        # In this unit of amplitude the solution is near 1, whatever the path loss.
        unit = (needs.own * needs.tau[..., None]).sum(axis=1) / linear.sum(axis=(1, 2))
        cost = means.sum(axis=1)[:, None] * (unit**2 / np.vecdot(unit, unit)[:, None])[:, None]
        amplitude, solved = minimise_separable(
            cost.reshape(frames, -1),
            (linear * unit[:, None, None]).reshape(frames, -1, self.power_blocks * users),
            (square * unit[:, None, None] ** 2).reshape(frames, -1, self.power_blocks * users),
            needs.tau + needs.noise,
        )
        if not solved.all():
            raise InputError(
                "no powers give all users their SINR with these filters. Start from powers that "
                "are enough, such as those of PowerControl."
            )
        return members @ (amplitude.reshape(frames, -1, users) * unit[:, None]) ** 2


def maximise_least(value: Array, slope: Array, curvature: Array) -> Array:
    """The d that maximises the least over c of value_c + slope_c d - curvature_c |d|^2 / 2."""
    curvature = np.maximum(curvature, 1e-100)
    gain = np.vecdot(slope, slope) / (2 * curvature)
    unit = np.maximum(gain.max(axis=1, keepdims=True), 1e-100)
    reach = np.sqrt(2 * unit / curvature.max(axis=1, keepdims=True))
    # No d reaches this ceiling, so the least squared distance from it is the greatest minimum.
    ceiling = (value + gain).min(axis=1, keepdims=True) + unit
    frames, count, size = slope.shape
    cost, (linear, square) = np.zeros((frames, size + 1)), np.zeros((2, frames, count, size + 1))
    cost[:, -1], linear[..., -1] = 0.5, 0.5
    linear[..., :-1] = slope * (reach / unit / 2)[..., None]
    square[..., :-1] = (curvature * reach**2 / unit / 2)[..., None]
    x, solved = minimise_separable(cost, linear, square, (ceiling - value) / unit)
    return np.where(solved[:, None], x[:, :-1] * reach, 0)


@dataclass(frozen=True, kw_only=True)
class ScaPhaseStep(Block):
    """Raise the least margin of any SINR over its need, by one convex step on the phases: (32).

    Each margin is replaced by a concave quadratic in the phase angles that touches it at
    ``reflection`` (Lemma 1). Its curvature is ``curvature_scale`` times the Frobenius norm of
    Gamma in eq. (49). 2 makes it a proven lower bound, and 1 is the paper's. A smaller scale takes
    longer steps, which may lower the margin.
    """

    curvature_scale: Annotated[FiniteFloat, Field(gt=0)] = 1.0

    def process(
        self,
        filters: _Filters,
        links: GridLinks,
        reflection: Coefficients,
        powers: GridPowers,
        path: Path,
    ) -> Coefficients:
        needs, points = _needs(path, filters), powers.shape[1]
        gains = needs.gains(effective_channel(links, reflection))
        signal = needs.own[:, :, None] * np.sqrt(powers)[:, None] / points
        loads = needs.variance[:, :, None] * powers[:, None] / points
        tau = (2 * signal * gains.real - loads * abs2(gains)).sum(axis=(2, 3)) - needs.noise
        rest = 1 - np.vecdot(needs.own, needs.variance) * tau
        slope = np.empty((*tau.shape, reflection.shape[1]))
        curvature = np.empty(tau.shape)
        slopes_and_curvatures(
            *(read_only(hop, np.complex64) for hop in (links.to_surface, links.from_surface)),
            *(read_only(part, complex) for part in (reflection, needs.rows)),
            read_only(loads, float),
            read_only(signal - loads * gains, complex),
            slope,
            curvature,
        )
        step = maximise_least(
            tau / rest - needs.sinr,
            slope / rest[..., None] ** 2,
            self.curvature_scale * curvature / rest**2,
        )
        return reflection * np.exp(1j * step)
