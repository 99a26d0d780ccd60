"""The least powers that get a receiver along its path, and the phases that make them least."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import NonNegativeFloat, PositiveInt

from risflow import Array, Block, Infeasible

from ..._kernels.switch import with_kernel
from ..._shared.multiuser import GridChannel, mmse_terms, own_gains
from ..._shared.notices import refuse
from ..._shared.numerics import abs2
from ..._shared.powers import Powers
from ...channels.links import as_hops
from ...channels.model import effective_channel
from ..searches import turned
from ..unit_modulus import Coefficients
from .chain_rule import GridLinks, minimise_over_surface
from .paths import DecodingPath, Path, give_up_crowded, remedies

NEWTON_STEPS, ALL_STEPS = 40, 3000


@with_kernel("._power_control")
def least_powers(
    channel: Array, variance: Array, wanted: Array, power: Array, tolerance: float
) -> tuple[Array, Array] | None:
    """From ``power`` to the least that gives one frame the ``wanted`` SINRs, if there is one.

    With it comes the derivative of the log of the total power by conj(G). The last step is taken
    once every SINR is within the share ``tolerance``, and about squares that share.
    """
    users, identity = np.arange(len(power)), np.eye(len(power))
    for step in range(ALL_STEPS):
        (filters,), (coupling,), _ = mmse_terms(channel[None], power[None, None], variance[None])
        tau = power * own_gains(coupling).mean(axis=1) + 1e-300
        rest = np.maximum(1 - variance * tau, 1e-15)  # The SINR is tau / rest.
        missing = np.log(wanted * rest / tau, where=wanted > 0, out=np.full(tau.shape, -np.inf))

        # Each user's tightest stage: how much log SINR it lacks, and its slope by the log powers.
        stage = missing.argmax(axis=0)
        lack, tau, rest = (part[stage, users] for part in (missing, tau, rest))
        scale, loads = power / (tau * rest * len(channel)), variance[stage] * power
        leaks = coupling[stage, :, users]
        jacobian = identity / rest - scale[:, None] * loads * abs2(leaks).sum(axis=1)
        jacobian += 1e-14 * identity

        # Where Newton's method fails, p <- p wanted / SINR still converges if anything does.
        move = np.linalg.solve(jacobian, lack) if step < NEWTON_STEPS else lack
        power = power * np.exp(move.clip(-2, 2))
        if not power.max() <= 1e40:
            return None
        if abs(lack).max() < (tolerance if step < NEWTON_STEPS else 1e-8):
            worth = np.linalg.solve(jacobian.T, power) * scale / power.sum()
            shares = worth[:, None, None] * (loads[:, None] * leaks - identity[:, None])
            return power, np.einsum("kjl,kjm->jml", shares, filters[stage, :, :, users])
    return None


def mean_gains(channel: Array, infeasible: Infeasible) -> Array:
    """Each user's SNR at power 1. A frame with a blocked user is given up, and has NaN there."""
    gains = abs2(channel.astype(complex, copy=False)).sum(axis=2).mean(axis=1)
    for user in np.flatnonzero(~gains.all(axis=0)):
        infeasible(gains[:, user] == 0, f"user {user + 1} has no channel.")
    return np.where(gains > 0, gains, np.nan)


class LeastPower:
    """Power control as a ``LogPower``. Each call starts from the ``power`` of the last.

    Frames that are infeasible on the ``channel`` given here are given up.
    """

    def __init__(self, path: DecodingPath, channel: Array, infeasible: Infeasible = refuse) -> None:
        self.path = DecodingPath(*(np.array(part, float, order="C") for part in path))
        crowded = give_up_crowded(path, channel.shape[2], infeasible)
        self.power = path.sinr.max(axis=1) / mean_gains(channel, infeasible)
        self.is_open = ~crowded & np.isfinite(self.power).all(axis=1)
        self.is_open = np.isfinite(self(np.arange(len(channel)), channel, 1e-8)[0])
        for frame in np.flatnonzero(~self.is_open):
            infeasible(
                np.arange(len(channel)) == frame,
                "no powers give all users their SINR, because their channels are too much alike. "
                f"{remedies(path.sinr[frame])}",
            )

    def __call__(
        self, frames: Array, channel: Array, tolerance: float = 1e-3
    ) -> tuple[Array, Array]:
        channel, (variance, sinr) = np.array(channel, complex, order="C"), self.path
        power, slope, solved = self.power[frames], np.zeros_like(channel), self.is_open[frames]
        for i in np.flatnonzero(solved).tolist():
            found = least_powers(
                channel[i], variance[frames[i]], sinr[frames[i]], power[i], tolerance
            )
            solved[i] = found is not None
            if found:
                power[i], slope[i] = found
        self.power[frames[solved]] = power[solved]
        return np.where(solved, np.log(power.sum(axis=1)), np.inf), slope


@dataclass(frozen=True, kw_only=True)
class PowerControl(Block):
    """Find the least powers, flat across the band, that give every SINR on the ``path``.

    The SINRs are those of ``EseTransfer``. Newton's method on the log powers makes each user's
    tightest stage exact. A frame for which no powers will do is infeasible.
    """

    def process(
        self, channel: GridChannel, path: Path, infeasible: Infeasible = refuse
    ) -> Annotated[Powers, "subcarrier user"]:
        return LeastPower(path, channel, infeasible).power[:, None].repeat(channel.shape[1], axis=1)


@dataclass(frozen=True, kw_only=True)
class PhaseSearch(Block):
    """Find the phases at which ``PowerControl`` needs the least total power.

    L-BFGS starts at ``reflection`` and minimises the log of that power. The gradient follows from
    the implicit function theorem, so a step may trade one user's power against another's. It ends
    after ``iterations``, or once they gain less than about the share ``tolerance``. A frame for
    which no powers will do at the start is infeasible.
    """

    iterations: PositiveInt = 200
    tolerance: NonNegativeFloat = 1e-5

    def process(
        self,
        links: GridLinks,
        reflection: Coefficients,
        path: Path,
        infeasible: Infeasible = refuse,
    ) -> Coefficients:
        links = as_hops(links)
        least = LeastPower(path, effective_channel(links, turned(np.angle(reflection))), infeasible)
        return minimise_over_surface(least, links, reflection, self.iterations, self.tolerance)
