"""What the ascents of all kinds of surface share: the stages by which they reach a goal."""

from dataclasses import dataclass

import numpy as np
from pydantic import NonNegativeFloat, PositiveInt

from risflow import Array

from . import objectives
from .goal import Goal
from .searches import Surface, climb, climb_with_powers, first_rows, from_low_snr


@dataclass(frozen=True, kw_only=True)
class Ascent(Goal):
    max_steps: PositiveInt = 200
    tolerance: NonNegativeFloat = 1e-6

    @property
    def _steps(self) -> int:
        """A search under constraints needs no more, as it goes on in its next round."""
        is_patient = "max_steps" not in self._given and not self._may_give_up
        return self.max_steps * (25 if is_patient else 1)

    @property
    def _must_null(self) -> bool:
        """Whether only the surface can remove interference, and the search has time for that."""
        return self.behind in ("own_receivers", "mrt_precoder") and self._steps > self.max_steps

    def _require_finite(self, start: Array) -> None:
        if own := self._own_objective:
            with np.errstate(all="ignore"):
                objectives.require_finite(objectives.by_differences(start, own).value)

    def _climb(self, surface: Surface, point: Array, amplitudes: Array) -> tuple[Array, Array]:
        """The best point near this one. The users' ``amplitudes`` move behind wmmse_precoder."""
        if not self.least_rate:
            return self._climb_from(surface, point, amplitudes)
        # The fairest setting keeps that rate if any does, so it is the start and the fallback.
        fairness = Ascent(objective="min_rate", behind=self.behind, served=self.served)
        fair = fairness._climb(surface, point, amplitudes)
        found, values = self._climb_from(surface, *fair), []
        for at, powers in (fair, found):
            channel = surface(np.arange(len(at)), at).channel
            rank = self._ranking(*channel.shape[-2:])
            values.append(rank(channel, powers if self.behind == "wmmse_precoder" else None))
        for ours, fallback in zip(found, fair, strict=True):
            ours[values[0] > values[1]] = fallback[values[0] > values[1]]
        return found

    def _climb_from(self, surface: Surface, point: Array, amplitudes: Array) -> tuple[Array, Array]:
        start = surface(np.arange(len(point)), point).channel
        self._require_finite(start)
        goals, limits = self._objectives(*start.shape[-2:]), self._limits(*start.shape[-2:])
        stop = self._steps, self.tolerance
        if self.behind == "wmmse_precoder":
            return climb_with_powers(goals, surface, point, amplitudes, *stop, limits, self.served)
        own, whole = first_rows(surface, self.served), surface if self.served else None
        if self._must_null:
            point = from_low_snr(goals[0], own, point, self.max_steps, self.tolerance)
            stop = self._steps, self.tolerance / 100
        for goal in goals:
            point = climb(goal, own, point, *stop, limits, whole)
        return point, amplitudes
