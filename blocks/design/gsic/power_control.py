"""The least powers that get a receiver along its path, and the phases that make them least."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import NonNegativeFloat, PositiveInt

from risflow import Array, Block, Infeasible
from risflow.core.services import refuse

from ..._kernels import multiuser
from ..._shared.multiuser import GridChannel
from ..._shared.numerics import abs2
from ..._shared.powers import Powers
from ...channels.links import effective_channel
from ..searches import turned
from ..unit_modulus import Coefficients
from .chain_rule import GridLinks, minimise_over_surface
from .paths import DecodingPath, Path, give_up_crowded, remedies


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
        for i, frame in enumerate(frames.tolist()):
            solved[i] = solved[i] and multiuser.control(
                channel[i], variance[frame], sinr[frame], power[i], slope[i], tolerance
            )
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
        least = LeastPower(path, effective_channel(links, turned(np.angle(reflection))), infeasible)
        return minimise_over_surface(least, links, reflection, self.iterations, self.tolerance)
