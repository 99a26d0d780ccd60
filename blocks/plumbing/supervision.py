"""Stop an iteration that has settled or diverged, start it again, and own up if that fails."""

from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import PositiveInt

from risflow import Array, Block, Flag, Frames, Gaussian, Iteration, Memory, Real, Symbols

_GROWTH = 100


def _energy(values: Array) -> Array:
    flat = np.ascontiguousarray(values).reshape(len(values), -1).view(values.real.dtype)
    return np.asarray(np.vecdot(flat, flat))


class Verdict(NamedTuple):
    done: Annotated[Flag, ""]
    diverged: Annotated[Flag, ""]
    stable: Annotated[Flag, ""]


@dataclass(frozen=True, kw_only=True)
class DivergenceMonitor(Block):
    """End a loop when its estimate has settled, has diverged, or is out of iterations.

    ``settled`` comes from a block such as ``Converged``. The loop has ``diverged`` when
    ``predicted``, its model of ``received``, has over 100 times the energy of that; ``stable`` is
    the opposite. The limit is ``iterations`` / ``pace``, so that an attempt with smaller steps
    may take more of them.
    """

    iterations: PositiveInt = 300

    def process(
        self,
        received: Annotated[Symbols, "..."],
        predicted: Annotated[Gaussian, "..."],
        settled: Annotated[Flag, ""],
        iteration: Iteration,
        pace: Annotated[Real, ""] | None = None,
    ) -> Verdict:
        stable = _energy(predicted.mean) <= _GROWTH * _energy(received)
        spent = iteration * (1 if pace is None else pace) >= self.iterations
        return Verdict(settled | spent | ~stable, ~stable, stable)


@dataclass(frozen=True, kw_only=True)
class Restart(Block):
    """Set the pace of an inner loop: 1 at first, and half as much after each divergence.

    Feed ``diverged`` back from the inner loop's ``DivergenceMonitor``, and end this outer loop on
    its ``stable``. Each attempt starts afresh. Its layers multiply their damping by ``pace``.
    """

    def process(
        self, frames: Frames, memory: Memory, diverged: Annotated[Flag, ""] | None = None
    ) -> Annotated[Real, "pace:"]:
        pace = memory.get("pace", np.ones(frames))
        memory["pace"] = pace if diverged is None else np.where(diverged, pace / 2, pace)
        return memory["pace"]


@dataclass(frozen=True, kw_only=True)
class DiscardDiverged(Block):
    """Replace the estimate of a frame that diverged by the prior: mean 0 and variance 1.

    Such a frame then counts with an NMSE of 0 dB. It is neither left out of the mean, nor does it
    enter with whatever size its numbers had reached.
    """

    def process(
        self, estimate: Annotated[Gaussian, "..."], diverged: Annotated[Flag, ""] | None = None
    ) -> Annotated[Gaussian, "estimate: ..."]:
        if diverged is None:
            return estimate
        lost = diverged.reshape(-1, *[1] * (estimate.mean.ndim - 1))
        return Gaussian(np.where(lost, 0, estimate.mean), np.where(lost, 1, estimate.variance))
