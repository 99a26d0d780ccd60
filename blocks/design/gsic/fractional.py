"""Steps on powers and phases that rest on one lower bound, from fractional programming.

For any filters y, tau_k is at least the mean over the subcarriers of

    2 Re(y^H g_k) w_k - sum over l of v_l w_l^2 |y^H g_l|^2 - |y|^2,

where w^2 are the powers, with equality at y = B^-1 g_k w_k (Shen and Yu, 2018). Equation
numbers are those of Yue, Liu and Yuan (see ``LmmseEse``).
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, TypeAlias

import numpy as np
from pydantic import PositiveInt

from risflow import Array, Block, Infeasible, InputError, Kind

from ..._shared.multiuser import GridChannel, mmse_terms
from ..._shared.notices import refuse
from ..._shared.numerics import abs2
from ..._shared.powers import Powers, part_of
from .paths import DecodingPath, Path
from .separable import minimise_separable

StageFilters: TypeAlias = Annotated[
    Array,
    Kind(
        "StageFilters",
        "A receive filter for each user at each stage of a decoding path.",
        "stage subcarrier antenna user",
    ),
]
Filters: TypeAlias = Annotated[StageFilters, "filters: stage subcarrier antenna user"]
GridPowers: TypeAlias = Annotated[Powers, "subcarrier user"]
_TIGHTEST = 2


def needs_of(path: DecodingPath) -> Array:
    """For each frame, the places in its flattened ``sinr`` that ask for one, in order.

    A frame with fewer needs than another repeats some, which changes no solution.
    """
    asked = path.sinr.reshape(len(path.sinr), -1) != 0
    counts = asked.sum(axis=1, keepdims=True)
    order = np.argsort(~asked, axis=1, kind="stable")
    return np.take_along_axis(order, np.arange(counts.max()) % counts.clip(1), axis=1)


def at_places(places: Array, path: DecodingPath) -> tuple[Array, tuple[Array, Array]]:
    """The indices of the frame, and those of the stage and the user."""
    return np.arange(len(places))[:, None], np.divmod(places, path.sinr.shape[2])


def has_spare_needs(places: Array, path: DecodingPath) -> bool:
    return bool(places.shape[1] > _TIGHTEST * path.sinr.shape[2])


def tightest(places: Array, path: DecodingPath, filters: Array, channel: Array) -> Array:
    """Which of the ``places`` ask the most of their users, two for each user, in order."""
    frame, (stage, user) = at_places(places, path)
    reached = np.einsum("fsjmk,fjmk->fsk", filters.conj(), channel).real
    ease = reached[frame, stage, user] / path.tau[frame, stage, user]
    by_user = np.where(user[..., None] == np.arange(channel.shape[-1]), ease[..., None], np.inf)
    chosen = np.argsort(by_user, axis=1, kind="stable")[:, :_TIGHTEST]
    return np.sort(chosen.reshape(len(places), -1))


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

    def process(self, channel: GridChannel, powers: GridPowers, path: Path) -> Filters:
        filters = mmse_terms(channel, powers, path.variance, coupling=False).filters
        filters *= np.sqrt(powers)[:, None, :, None]
        return filters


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

    def process(
        self, filters: Filters, channel: GridChannel, path: Path, infeasible: Infeasible = refuse
    ) -> GridPowers:
        frames, points, _, users = channel.shape
        places, members = needs_of(path), block_members(points, self.power_blocks)
        frame, (stage, user) = at_places(places, path)
        own, tau = np.eye(users)[user], path.tau[frame, stage, user]
        rows = filters[frame, stage, :, :, user].conj()
        gains, means = (rows.swapaxes(1, 2) @ channel).swapaxes(1, 2), members.T / points
        linear = means @ gains.real * own[:, :, None]
        square = means @ abs2(gains) * path.variance[frame, stage][:, :, None]
        # In this unit of amplitude the solution is near 1, whatever the path loss.
        unit = (own * tau[..., None]).sum(axis=1) / linear.sum(axis=(1, 2))
        cost = means.sum(axis=1)[:, None] * (unit**2 / np.vecdot(unit, unit)[:, None])[:, None]
        amplitude, solved = minimise_separable(
            cost.reshape(frames, -1),
            (linear * unit[:, None, None]).reshape(frames, -1, self.power_blocks * users),
            (square * unit[:, None, None] ** 2).reshape(frames, -1, self.power_blocks * users),
            tau + np.vecdot(rows, rows).real.mean(axis=-1),
            tightest(places, path, filters, channel) if has_spare_needs(places, path) else None,
        )
        infeasible(
            ~solved,
            "no powers give all users their SINR with these filters. They must come from "
            "powers that are enough, such as those of PowerControl.",
        )
        return members @ (amplitude.reshape(frames, -1, users) * unit[:, None]) ** 2
