"""The order in which a design plans its users to be decoded."""

from dataclasses import dataclass
from typing import Annotated, NamedTuple, TypeAlias

import numpy as np
from pydantic import Field, PositiveInt

from risflow import Array, Block, Flag, Infeasible, InputError, port_type

from ..._shared.multiuser import GridChannel, mmse_terms, own_gains
from ..._shared.short_forms import Several
from ...analysis.decoder_curves import Curves


@port_type("stage user")
class DecodingPath(NamedTuple):
    """The stages through which a turbo receiver must get.

    While the users' priors have a stage's ``variance``, each user needs that stage's ``sinr``,
    which is 0 if it needs none.
    """

    variance: Array
    sinr: Array

    def part_shapes(self) -> list[tuple[int, ...]]:
        return [np.broadcast_shapes(*map(np.shape, self))] * 2

    @property
    def tau(self) -> Array:
        """The same needs as values of tau = sinr / (1 + variance sinr)."""
        return self.sinr / (1 + self.variance * self.sinr)


Path: TypeAlias = Annotated[DecodingPath, "path: stage user"]


def remedies(sinr: Array) -> str:
    """What can help one frame's path. More rounds cannot, if it asks everything of all users."""
    is_grouped = (np.count_nonzero(sinr, axis=0) == 1).all()
    rounds = "more rounds, " * bool(is_grouped and np.count_nonzero(sinr, axis=1).max() > 1)
    return f"Try {rounds}fewer users or a code of lower rate."


def give_up_crowded(path: DecodingPath, antennas: int, infeasible: Infeasible) -> Array:
    """The frames whose path no power can follow: the v tau of a stage sum to less than M."""
    if not path.sinr.any(axis=1).all():
        raise InputError("the decoding path asks nothing of one of the users.")
    shares = path.variance * path.tau
    totals = shares.sum(axis=-1)
    crowded: Array = totals.max(axis=1) >= antennas
    for frame in np.flatnonzero(crowded):
        worst = frame, totals[frame].argmax()
        infeasible(
            np.arange(len(totals)) == frame,
            f"{np.count_nonzero(shares[worst])} users must reach an SINR of "
            f"{10 * np.log10(path.sinr[worst].max()):.2f} dB in the same round, but at any power "
            f"{antennas} antennas allow that for fewer than {antennas / shares[worst].max():.2f} "
            f"users. That takes {int(totals[worst]) + 1} antennas. {remedies(path.sinr[frame])}",
        )
    return crowded


def _rates(channel: Array, present: Array) -> Array:
    """Each user's rate at power 1 while the ``present`` ones interfere: (frames, stage, user)."""
    coupling = mmse_terms(channel, np.ones((1, 1, 1)), present, filters=False).coupling
    lost = np.maximum(1 - own_gains(coupling) * present[:, :, None], 1e-300)
    return -np.log2(lost).mean(axis=2)


def _groupwise(group: Array, stages: int, sinr: Array | float) -> DecodingPath:
    """The path on which each group is decoded once the earlier ones are gone."""
    stage = np.arange(stages)[:, None]
    return DecodingPath(1.0 * (group[:, None] >= stage), (group[:, None] == stage) * sinr)


@dataclass(frozen=True, kw_only=True)
class EvenGroups(Block):
    """Deal the users into ``rounds`` groups for successive cancellation, the strongest first.

    Each group takes its share of the remaining users with the highest rates, at power 1 and with
    all remaining users interfering. Early groups take the spare users. On the ``path``, a group
    must reach the curves' target SINR once the earlier groups are cancelled. Source: Yue, Liu and
    Yuan (see ``LmmseEse``), Algorithm 1, lines 1 to 3.
    """

    rounds: PositiveInt

    def process(
        self, channel: GridChannel, curves: Curves
    ) -> Annotated[DecodingPath, "path: min(rounds,user) user"]:
        frames, users = len(channel), channel.shape[-1]
        stages = min(self.rounds, users)
        group = np.full((frames, users), stages - 1)
        for stage in range(stages - 1):
            left = group > stage
            rates = np.where(left, _rates(channel, left[:, None])[:, 0], -1)
            size = users // stages + (stage < users % stages)
            np.put_along_axis(group, np.argsort(-rates, kind="stable")[:, :size], stage, axis=1)
        return _groupwise(group, stages, curves.target_sinr)


class Regrouped(NamedTuple):
    path: Path
    done: Annotated[Flag, ""]


@dataclass(frozen=True, kw_only=True)
class Regroup(Block):
    """Move each user in turn to the group before or after its own, if the sum rate then rises.

    ``path`` comes from ``EvenGroups``, and ``done`` says that nobody moved. This is one pass of
    lines 6 to 14 of Algorithm 1.
    """

    def process(self, path: Path, channel: GridChannel) -> Regrouped:
        frames, stages, users = path.sinr.shape
        if stages == 1:
            return Regrouped(path, np.ones(frames, bool))

        def sum_rate(group: Array) -> Array:
            present, decoded = _groupwise(group, stages, 1.0)
            return (_rates(channel, present) * decoded).sum(axis=(1, 2))

        start = group = path.sinr.argmax(axis=1)
        best = sum_rate(group)
        for user in np.eye(users, dtype=int):
            for trial in (group - user).clip(min=0), (group + user).clip(max=stages - 1):
                rate = sum_rate(trial)
                better = rate > best * (1 + 1e-12)
                group, best = np.where(better[:, None], trial, group), np.where(better, rate, best)
        moved = _groupwise(group, stages, path.sinr.max(axis=1, keepdims=True))
        return Regrouped(moved, (group == start).all(axis=1))


@dataclass(frozen=True, kw_only=True)
class DiagonalPath(Block):
    """Plan for all users to improve together, in however many rounds that takes.

    When all priors have the variance v, every user needs the SINR psi^-1(v). The path holds this
    at each of the ``variances`` and at the curves' target. ``channel`` only tells the number of
    users. A receiver with few rounds needs more power than this path asks for.
    """

    variances: Several[Annotated[float, Field(gt=0, le=1)]] = (
        *(0.93, 0.87, 0.8, 0.7, 0.6, 0.45, 0.23, 0.02),
    )

    @property
    def stages(self) -> int:
        return len(self.variances) + 1

    def process(
        self, channel: GridChannel, curves: Curves
    ) -> Annotated[DecodingPath, "path: stages user"]:
        target = curves.target_sinr
        variance = np.append(self.variances, curves.variance_at(np.array(target)))
        sinr = np.append(curves.sinr_for(variance[:-1]).clip(max=target), target)
        everyone = np.ones((len(channel), 1, channel.shape[-1]))
        return DecodingPath(variance[:, None] * everyone, sinr[:, None] * everyone)
