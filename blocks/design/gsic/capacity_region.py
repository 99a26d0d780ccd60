"""The least powers whose capacity region holds the users' rates, and the phases for them."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from pydantic import NonNegativeFloat, PositiveInt

from risflow import Array, Block, Infeasible, InputError, SimulationError

from ..._shared.multiuser import GridChannel, MmseTerms, mmse_terms, own_gains
from ..._shared.notices import refuse
from ..._shared.numerics import abs2
from ...analysis.decoder_curves import Curves
from ...channels.links import as_hops
from ...channels.model import effective_channel
from ..searches import turned
from ..unit_modulus import Coefficients
from .chain_rule import GridLinks, minimise_over_surface
from .fractional import GridPowers, block_members, require_fine_grid
from .power_control import mean_gains

_MOST_USERS = 8
_STEPS, _TOLERANCE, _WARM_ROOM = 500, 1e-6, 1e-2


def require_few(users: int) -> None:
    if users > _MOST_USERS:
        raise InputError(
            f"the capacity region of {users} users has 2^{users} - 1 rate constraints, and this "
            f"design handles at most {_MOST_USERS} users. Choose another design or variant."
        )


def user_sets(users: int) -> Array:
    """A row for each set of users, from the empty one on, with a 1 for each member."""
    return 1.0 * (np.arange(2**users)[:, None] >> np.arange(users) & 1)


class LeastCapacityPower:
    """The convex problem in the powers, as a ``LogPower``. Each call starts from the last solution.

    A primal-dual interior-point method solves it. The variables x are the powers of each block, in
    a ``unit`` that each user would need alone. The constraints are the sets' rates and then x > 0.
    """

    def __init__(
        self, rate: Array, channel: Array, blocks: int = 1, infeasible: Infeasible = refuse
    ) -> None:
        frames, points, _, users = channel.shape
        self.sets, self.members = user_sets(users)[1:], block_members(points, blocks)
        self.needed = np.log(2) * rate[:, None] * self.sets.sum(axis=1)
        self.unit = 2 ** rate[:, None] / mean_gains(channel, infeasible)
        shares = self.unit / self.unit.sum(axis=1, keepdims=True)
        self.cost = (self.members.mean(axis=0)[:, None] * shares[:, None]).reshape(frames, -1)
        self.x = np.ones(self.cost.shape)
        self.prices = np.zeros((frames, len(self.sets) + blocks * users))
        self.room = np.ones(frames)
        """How far inside the constraints a call starts."""

    def powers(self, frames: Array) -> Array:
        levels = self.x[frames].reshape(len(frames), self.members.shape[1], -1)
        return self.members @ levels * self.unit[frames, None]

    def _terms(self, frames: Array, channel: Array, filters: bool) -> MmseTerms:
        present = np.broadcast_to(self.sets, (len(frames), *self.sets.shape))
        return mmse_terms(channel, self.powers(frames), present, filters, coupling=not filters)

    def _constraints(self, frames: Array, channel: Array) -> tuple[Array, Array, Array]:
        """Their values and slopes, and minus the Hessian of their sum at today's prices."""
        (count, size), (sets, users) = self.x[frames].shape, self.sets.shape
        _, coupling, determinant = self._terms(frames, channel, filters=False)
        means, scale = self.members.T / len(self.members), self.sets * self.unit[frames, None]
        surplus = np.log(determinant).mean(axis=2) - self.needed[frames]
        gains = (means @ own_gains(coupling) * scale[:, :, None]).reshape(count, sets, size)
        slopes = np.hstack([gains, np.broadcast_to(np.eye(size), (count, size, size))])

        leaks = means @ abs2(coupling).reshape(*determinant.shape, -1)
        pairs = (self.prices[frames, :sets, None] * scale)[..., None] * scale[:, :, None]
        by_block = np.einsum("fsbp,fsp->fbp", leaks, pairs.reshape(count, sets, users**2))
        bend = by_block.reshape(count, -1, users, 1, users) * np.eye(len(means))[:, None, :, None]
        return np.hstack([surplus, self.x[frames]]), slopes, bend.reshape(count, size, size)

    def _solve(self, frames: Array, channel: Array) -> None:
        value, slopes, bend = self._constraints(frames, channel)
        room, total = self.room[frames, None], np.vecdot(self.cost[frames], self.x[frames])
        slack = np.hstack([np.maximum(value[:, : len(self.sets)], room), self.x[frames]])
        least_price = room * total[:, None] / (slack.clip(1) * slack.shape[1])
        self.prices[frames] = np.maximum(self.prices[frames], least_price)
        self.room[frames] = _WARM_ROOM
        for _ in range(_STEPS):
            x, cost, prices = self.x[frames], self.cost[frames], self.prices[frames]
            unbalanced = cost - (prices[:, None] @ slopes)[:, 0]
            gap = np.vecdot(prices, slack)
            missing = np.vecdot(prices, abs(value - slack)) + np.vecdot(abs(unbalanced), x)
            is_close = gap + missing < _TOLERANCE * np.vecdot(cost, x)
            going = ~(is_close & (value.min(axis=1) > -_TOLERANCE))
            if not going.any():
                return
            # A barrier that fell faster than the infeasibility would jam the steps at the boundary.
            aim = np.maximum(0.003 * gap, 0.03 * missing)[:, None] / (slack * slack.shape[1])
            stiffness = prices / slack
            push = slopes.mT @ (aim - stiffness * (value - slack))[..., None] - cost[..., None]
            change = np.linalg.solve(bend + slopes.mT * stiffness[:, None] @ slopes, push)
            slack_change = (slopes @ change)[..., 0] + value - slack
            price_change = aim - prices - stiffness * slack_change
            shrink = np.maximum(-slack_change / slack, -price_change / prices).max(axis=1)
            length = (going * 0.995 / np.maximum(shrink, 0.995))[:, None]
            self.x[frames] += length * change[..., 0]
            self.prices[frames] += length * price_change
            slack += length * slack_change
            frames, channel, slack = frames[going], channel[going], slack[going]
            value, slopes, bend = self._constraints(frames, channel)
        raise SimulationError("the search for powers within the capacity region failed.")

    def __call__(self, frames: Array, channel: Array) -> tuple[Array, Array]:
        served = np.isfinite(self.cost[frames]).all(axis=1)
        # The triangular factor has the same determinants, with fewer rows.
        root = np.asarray(np.linalg.qr(channel[served].astype(complex), mode="r"))
        if served.any():
            self._solve(frames[served], root)
        total = np.vecdot(self.cost[frames], self.x[frames])
        # The prices say what a change of channel is worth.
        worth = self.prices[frames, : len(self.sets), None] * self.sets / -total[:, None, None]
        filters = self._terms(frames, channel, filters=True).filters
        slope = np.einsum("fsk,fsjmk->fjmk", worth / channel.shape[1], filters)
        log_power = np.where(served, np.log(total * self.unit[frames].sum(axis=1)), np.inf)
        return log_power, slope * self.powers(frames)[:, :, None]


@dataclass(frozen=True, kw_only=True)
class CapacityPowers(Block):
    """Find the least powers at which an ideal receiver could decode all users.

    For every set S of users, the mean over the subcarriers of log2 det(I + sum over S of
    p_k g_k g_k^H) must reach |S| times the rate in ``curves``. The prefix is not counted. That is
    convex in the powers, of which each user has one in each of ``power_blocks`` parts of the band.
    With 2^K - 1 sets, more than 8 users are refused. A real code needs more power than this.
    """

    power_blocks: PositiveInt = 1

    def check_sizes(self, sizes: Mapping[str, int]) -> None:
        require_few(sizes["user"])
        require_fine_grid(sizes["subcarrier"], self.power_blocks)

    def process(
        self, channel: GridChannel, curves: Curves, infeasible: Infeasible = refuse
    ) -> GridPowers:
        least = LeastCapacityPower(curves.rate, channel, self.power_blocks, infeasible)
        least(frames := np.arange(len(channel)), channel)
        return least.powers(frames)


@dataclass(frozen=True, kw_only=True)
class CapacityPhases(Block):
    """Find the phases at which ``CapacityPowers`` needs the least power, flat across the band.

    The search and its parameters are those of ``PhaseSearch``.
    """

    iterations: PositiveInt = 200
    tolerance: NonNegativeFloat = 1e-5

    def check_sizes(self, sizes: Mapping[str, int]) -> None:
        require_few(sizes["user"])

    def process(
        self,
        links: GridLinks,
        reflection: Coefficients,
        curves: Curves,
        infeasible: Infeasible = refuse,
    ) -> Coefficients:
        links = as_hops(links)
        channel = effective_channel(links, turned(np.angle(reflection)))
        least = LeastCapacityPower(curves.rate, channel, infeasible=infeasible)
        return minimise_over_surface(least, links, reflection, self.iterations, self.tolerance)
