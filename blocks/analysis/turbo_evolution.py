"""State evolution of a turbo receiver: its cycle, on one SINR and one variance for each user."""

from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np

from risflow import Block, Channel, Infeasible, Iteration, Mean, Memory, Sinr, Variance

from .._shared.multiuser import mmse_terms, own_gains
from .._shared.notices import refuse
from .._shared.numerics import from_db
from .._shared.powers import Powers, per_subcarrier
from .decoder_curves import Curves

_LOWEST_DB, _HIGHEST_DB = -24.0, 40.0


@dataclass(frozen=True, kw_only=True)
class EseTransfer(Block):
    """The SINR that ``LmmseEse`` gives each user, from the ``variance`` of each user's prior.

    sinr_k = tau_k / (1 - v_k tau_k), where tau_k is the mean over the subcarriers of
    p_k g_k^H (I + sum over l of v_l p_l g_l g_l^H)^-1 g_k. The noise power is 1. A grid of 16
    subcarriers can stand for the whole band of a 6-tap channel.

    >>> EseTransfer()(channel=[[[[1, 1]]]], powers=[[[6, 4]]], variance=[[1, 0.5]]).round(2)
    array([[2.  , 0.57]])
    """

    def process(
        self,
        channel: Annotated[Channel, "subcarrier antenna user"],
        powers: Annotated[Powers, "part user"],
        variance: Annotated[Variance, "user"],
    ) -> Annotated[Sinr, "user"]:
        powers = per_subcarrier(powers, channel.shape[1])
        coupling = mmse_terms(channel, powers, variance[:, None], filters=False).coupling[:, 0]
        tau = (powers * own_gains(coupling)).mean(axis=1)
        return tau / np.maximum(1 - variance * tau, 1e-15)


@dataclass(frozen=True, kw_only=True)
class DecoderTransfer(Block):
    """The variance that a decoder sends back at a given SINR: psi, read from its curves."""

    def process(self, sinr: Annotated[Sinr, "..."], curves: Curves) -> Annotated[Variance, "..."]:
        return curves.variance_at(sinr)


class Prediction(NamedTuple):
    ber: Mean
    fer: Mean


@dataclass(frozen=True, kw_only=True)
class PredictedErrors(Block):
    """Report the error rates that a decoder's curves predict from each user's SINR.

    ``ber`` is the mean over the users. ``fer`` is the chance that any user's word is wrong, if
    they fail independently. Rates below the curves' target are extrapolated.
    """

    def process(self, sinr: Annotated[Sinr, "user"], curves: Curves) -> Prediction:
        ber, wer = curves.errors_at(sinr)
        return Prediction(ber.mean(axis=1), -np.expm1(np.log1p(-wer.clip(max=1 - 1e-16)).sum(1)))


@dataclass(frozen=True, kw_only=True)
class PowerBisection(Block):
    """Search for the common factor on ``powers`` at which the mean BER meets the curves' target.

    It belongs in a loop: each iteration gives powers to try, and ``sinr`` feeds back what the last
    ones achieved. The search covers -24 to 40 dB, and after n iterations is within 2^(7 - n) dB.
    A frame that misses the target at 40 dB is infeasible.
    """

    def process(
        self,
        powers: Annotated[Powers, "part user"],
        curves: Curves,
        sinr: Annotated[Sinr, "user"],
        iteration: Iteration,
        memory: Memory,
        infeasible: Infeasible = refuse,
    ) -> Annotated[Powers, "part user"]:
        if iteration == 1:
            memory["gain_db"] = np.full(len(powers), _HIGHEST_DB)
        else:
            ber = curves.errors_at(sinr)[0].mean(axis=1)
            enough = ber <= curves.target_ber
            if iteration == 2:
                infeasible(
                    ~enough,
                    f"{_HIGHEST_DB:g} dB above the design's powers, the users still interfere too "
                    "much for state evolution to reach the target BER. Try more rounds or fewer "
                    "users.",
                )
            step = (_HIGHEST_DB - _LOWEST_DB) / 2 ** (iteration - 1)
            memory["gain_db"] = memory["gain_db"] + np.where(enough, -step, step)
        return powers * from_db(memory["gain_db"])[:, None, None]
