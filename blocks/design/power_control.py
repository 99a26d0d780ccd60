"""The least powers that get a receiver along its path, and the phases that make them least."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import NonNegativeFloat, PositiveInt

from risflow import Array, Block, InputError

from .._kernels import multiuser
from .._shared.multiuser import GridChannel
from .._shared.numerics import abs2
from .._shared.powers import Powers
from .chain_rule import GridLinks, frames_of, minimise_over_surface
from .paths import DecodingPath, Path, require_feasible
from .unit_modulus import Coefficients


def power_alone(channel: Array, snr: Array | float) -> Array:
    """The power that gives each user this mean SNR on one frame's channel."""
    gain = abs2(channel).sum(axis=1).mean(axis=0)
    if not gain.all():
        raise InputError(f"the design is infeasible: user {gain.argmin() + 1} has no channel.")
    return snr / gain


class LeastPower:
    """One frame's power control. Each call starts from the ``power`` of the last."""

    def __init__(self, variance: Array, sinr: Array) -> None:
        self.path = DecodingPath(*(np.array(part, float, order="C") for part in (variance, sinr)))
        self.power = np.empty(0)

    def __call__(self, channel: Array) -> tuple[float, Array]:
        """The log of the least total power, and its derivative by the conjugate channel."""
        if not self.power.size:
            self.power = power_alone(channel, self.path.sinr.max(axis=0))
        slope = np.zeros_like(channel)
        if not multiuser.control(channel, *self.path, self.power, slope):
            raise InputError(
                "the design is infeasible: no powers give all users their SINR, because their "
                "channels are too much alike. Allow more rounds or antennas, or fewer users."
            )
        return float(np.log(self.power.sum())), slope


@dataclass(frozen=True, kw_only=True)
class PowerControl(Block):
    """Find the least powers, flat across the band, that give every SINR on the ``path``.

    The SINRs are those of ``EseTransfer``. Newton's method on the log powers makes each user's
    tightest stage exact. If no powers will do, the run ends with the reason.
    """

    def process(self, channel: GridChannel, path: Path) -> Annotated[Powers, "subcarrier user"]:
        frames, points, antennas, users = channel.shape
        require_feasible(path, antennas)
        powers = np.empty((frames, points, users))
        for frame, matrices in enumerate(np.array(channel, complex, order="C")):
            least = LeastPower(path.variance[frame], path.sinr[frame])
            least(matrices)
            powers[frame] = least.power
        return powers


@dataclass(frozen=True, kw_only=True)
class PhaseSearch(Block):
    """Find the phases at which ``PowerControl`` needs the least total power.

    L-BFGS starts at ``reflection`` and minimises the log of that power. The gradient follows from
    the implicit function theorem, so a step may trade one user's power against another's. It ends
    after ``iterations``, or once one of them gains less than about the share ``tolerance``.
    """

    iterations: PositiveInt = 200
    tolerance: NonNegativeFloat = 1e-5

    def process(self, links: GridLinks, reflection: Coefficients, path: Path) -> Coefficients:
        require_feasible(path, links.shape[2])
        frames = zip(map(LeastPower, *path), frames_of(links), reflection, strict=True)
        limits = self.iterations, self.tolerance
        return np.array([minimise_over_surface(*frame, *limits) for frame in frames])
