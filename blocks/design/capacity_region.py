"""The least powers whose capacity region holds the users' rates, and the phases for them."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from pydantic import NonNegativeFloat, PositiveInt

from risflow import Array, Block, InputError, SimulationError

from .._shared.multiuser import GridChannel, Whitened, own_gains, whiten
from ..analysis.decoder_curves import Curves
from .chain_rule import GridLinks, frames_of, minimise_over_surface
from .fractional import GridPowers, block_members, require_fine_grid
from .power_control import power_alone
from .unit_modulus import Coefficients

_MOST_USERS = 8


def _require_few(users: int) -> None:
    if users > _MOST_USERS:
        raise InputError(
            f"the capacity region of {users} users has 2^{users} - 1 rate constraints, and this "
            f"design handles at most {_MOST_USERS} users. Choose another design or variant."
        )


class LeastCapacityPower:
    """One frame's convex problem in the powers. Each call starts from the last solution."""

    def __init__(self, rate: float, points: int, users: int, blocks: int = 1) -> None:
        self.subsets = 1.0 * (np.arange(1, 2**users)[:, None] >> np.arange(users) & 1)
        self.rate, self.members = rate, block_members(points, blocks)
        self.levels = np.empty((blocks, 0))

    def __call__(self, channel: Array) -> tuple[float, Array]:
        """The log of the least total power, and its derivative by the conjugate channel."""
        from scipy.optimize import minimize, nnls

        members, subsets = self.members, self.subsets
        if not self.levels.size:
            self.levels = np.tile(power_alone(channel, 2**self.rate), (members.shape[1], 1))
        unit, means = self.levels.mean(axis=0), members.T / len(members)
        cost = np.outer(means.sum(axis=1), unit / unit.sum()).ravel()
        needed = np.log(2) * self.rate * subsets.sum(axis=1)

        @lru_cache(maxsize=1)
        def at(x: bytes) -> Whitened:
            powers = members @ np.frombuffer(x).reshape(-1, len(unit)).clip(min=0) * unit
            return Whitened(
                *(part[0] for part in whiten(channel[None], powers[None], subsets[None]))
            )

        def surplus(x: Array) -> Array:
            return np.log(at(x.tobytes()).determinant).mean(axis=1) - needed

        def slopes(x: Array) -> Array:
            gains = means @ own_gains(at(x.tobytes()).coupling) * (subsets * unit)[:, None]
            return gains.reshape(len(subsets), -1)

        # The solver's first guess at the curvature is 1, which this scale makes about right.
        x = minimize(
            lambda x: (len(x) * cost @ x, len(x) * cost),
            (self.levels / unit).ravel(),
            jac=True,
            method="SLSQP",
            bounds=[(0, None)] * len(cost),
            constraints={"type": "ineq", "fun": surplus, "jac": slopes},
            options={"ftol": 1e-9 * len(cost), "maxiter": 500},
        ).x
        if not surplus(x).min() > -1e-5:
            raise SimulationError("the search for powers within the capacity region failed.")
        self.levels = x.reshape(-1, len(unit)).clip(min=0) * unit

        # The tight constraints' multipliers say what a change of channel is worth.
        tight, used = surplus(x) < 1e-5, x > 1e-9
        prices = nnls(slopes(x)[tight][:, used].T, cost[used] / (cost @ x))[0]
        filters = at(x.tobytes()).filters[tight]
        slope = np.einsum("s,sk,sjmk->jmk", -prices / len(members), subsets[tight], filters)
        return float(np.log(cost @ x * unit.sum())), slope * (members @ self.levels)[:, None]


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
        _require_few(sizes["user"])
        require_fine_grid(sizes["subcarrier"], self.power_blocks)

    def process(self, channel: GridChannel, curves: Curves) -> GridPowers:
        frames, points, _, users = channel.shape
        powers = np.empty((frames, points, users))
        for frame, matrices in enumerate(channel.astype(complex)):
            least = LeastCapacityPower(curves.rate[frame], points, users, self.power_blocks)
            least(matrices)
            powers[frame] = least.members @ least.levels
        return powers


@dataclass(frozen=True, kw_only=True)
class CapacityPhases(Block):
    """Find the phases at which ``CapacityPowers`` needs the least power, flat across the band.

    The search and its parameters are those of ``PhaseSearch``.
    """

    iterations: PositiveInt = 200
    tolerance: NonNegativeFloat = 1e-5

    def check_sizes(self, sizes: Mapping[str, int]) -> None:
        _require_few(sizes["user"])

    def process(self, links: GridLinks, reflection: Coefficients, curves: Curves) -> Coefficients:
        _, points, _, _, users = links.shape
        costs = (LeastCapacityPower(rate, points, users) for rate in curves.rate)
        frames = zip(costs, frames_of(links), reflection, strict=True)
        limits = self.iterations, self.tolerance
        return np.array([minimise_over_surface(*frame, *limits) for frame in frames])
