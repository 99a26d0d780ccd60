"""Mean gains that are random too: shadowing, blockage, and the path loss of 3GPP TR 38.901."""

import math
import warnings
from dataclasses import dataclass
from typing import Annotated, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.random import Generator
from pydantic import Field

from risflow import Array, Block, Flag, InputError

from .._shared.numerics import Level, from_db
from .._shared.powers import PathGain
from .geometry import PAIRS, Nodes, Receivers, Transmitters, by_antenna, separation
from .path_loss import SPEED_OF_LIGHT
from .patterns import along_the_line
from .profiles import Frequency

Deviation: TypeAlias = Annotated[float, Field(ge=0, le=50)]
Share: TypeAlias = Annotated[float, Field(ge=0, le=1)]
Obstacle: TypeAlias = Annotated[float, Field(ge=0)]
Environment: TypeAlias = Literal["uma", "umi", "inh", "inh_mixed"]
Sight: TypeAlias = bool | Literal["random"]

_SHADOWING_DB = {"uma": (4, 6), "umi": (4, 7.82), "inh": (3, 8.03), "inh_mixed": (3, 8.03)}
"""With and without a line of sight."""


@dataclass(frozen=True, kw_only=True)
class Shadowing(Block):
    """Shadow or block each pair of nodes by itself, anew in each frame.

    The ``gain`` in decibels changes by a Gaussian of deviation ``shadowing_db``. With the
    probability ``blockage``, it falls by a further ``blockage_db``, which by default is all.
    """

    shadowing_db: Deviation = 0.0
    blockage: Share = 0.0
    blockage_db: Obstacle = math.inf

    @property
    def is_total(self) -> bool:
        """Whether it lets nothing through."""
        return self.blockage == 1 and self.blockage_db == math.inf

    def process(
        self,
        gain: Annotated[PathGain, PAIRS],
        transmitter: Transmitters,
        receiver: Receivers,
        rng: Generator,
    ) -> Annotated[PathGain, f"gain: {PAIRS}"]:
        pairs = (len(gain), receiver.shape[1], transmitter.shape[1])
        change_db = self.shadowing_db * rng.standard_normal(pairs)
        change_db[rng.random(pairs) < self.blockage] -= self.blockage_db
        return gain * by_antenna(from_db(change_db).astype(np.float32), transmitter, receiver)


class _Places(NamedTuple):
    """For each pair of nodes, in metres: the distances, and the heights of station and user."""

    distance: Array
    ground: Array
    station: Array
    user: Array


def _places(transmitter: Nodes, receiver: Nodes) -> _Places:
    distance, direction = separation(transmitter, receiver)
    heights = receiver.position_m[:, :, None, 2], transmitter.position_m[:, None, :, 2]
    ground = distance * np.hypot(direction[..., 0], direction[..., 1])
    return _Places(distance, ground, np.maximum(*heights), np.minimum(*heights))


def sight_probability(environment: Environment, ground: Array, user: Array) -> Array:
    """Table 7.4.2-1, for users outdoors or in an office."""
    if environment == "inh":
        far = 0.54 * np.exp(-(ground - 49) / 211.7)
        return np.where(ground <= 49, np.exp(-np.maximum(ground - 5, 0) / 70.8), far)
    if environment == "inh_mixed":
        far = 0.32 * np.exp(-(ground - 6.5) / 32.6)
        return np.where(ground < 6.5, np.exp(-np.maximum(ground - 1.2, 0) / 4.7), far)
    near = 18 / np.maximum(ground, 18)
    share = near + (1 - near) * np.exp(-ground / (63 if environment == "uma" else 36))
    return share * (1 + _above_the_roofs(ground, user)) if environment == "uma" else share


def _above_the_roofs(ground: Array, user: Array) -> Array:
    """The standard's C(d, h), which is 0 for users below 13 m."""
    by_distance = np.where(ground > 18, 1.25 * (ground / 100) ** 3 * np.exp(-ground / 150), 0)
    return (np.maximum(user - 13, 0) / 10) ** 1.5 * by_distance


def losses_db(
    environment: Environment, places: _Places, carrier_hz: float, clutter_m: Array | float
) -> tuple[Array, Array]:
    """Table 7.4.1-1, with and without a line of sight."""
    d, f = np.log10(places.distance), math.log10(carrier_hz / 1e9)
    if environment.startswith("inh"):
        clear = 32.4 + 17.3 * d + 20 * f
        return clear, np.maximum(clear, 17.3 + 38.3 * d + 24.9 * f)
    station, user = places.station, places.user
    break_m = 4 * (station - clutter_m) * (user - clutter_m) * carrier_hz / SPEED_OF_LIGHT
    at_break, is_near = np.log10(break_m**2 + (station - user) ** 2), places.ground <= break_m
    if environment == "uma":
        clear = 28 + 20 * f + np.where(is_near, 22 * d, 40 * d - 9 * at_break)
        return clear, np.maximum(clear, 13.54 + 39.08 * d + 20 * f - 0.6 * (user - 1.5))
    clear = 32.4 + 20 * f + np.where(is_near, 21 * d, 40 * d - 9.5 * at_break)
    return clear, np.maximum(clear, 22.4 + 35.3 * d + 21.3 * f - 0.3 * (user - 1.5))


class LargeScale(NamedTuple):
    gain: Annotated[PathGain, PAIRS]
    in_sight: Annotated[Flag, PAIRS]


@dataclass(frozen=True, kw_only=True)
class StandardPathLoss(Block):
    """The path loss, line of sight and shadowing of 3GPP TR 38.901, clause 7.4.

    The ``environment`` is an urban macro cell (uma), a street canyon (umi), an open office (inh) or
    a mixed one (inh_mixed). Of each pair of nodes, the higher one counts as the station. Each pair
    has a line of sight with the standard's probability, unless ``sight`` is true or false.

    ``shadowing_db`` takes the place of the standard's deviations, so 0 gives the loss alone. Pairs
    and frames are independent, and nothing passes a wall. ``gain_db`` is that of ``PathLoss``.
    The block warns at distances for which the standard does not give its formulas.

    >>> from risflow.blocks import FixedNode
    >>> ends = FixedNode(position_m=[0, 0, 10])(), FixedNode(position_m=[100, 0, 1.5])()
    >>> loss = StandardPathLoss(environment="umi", carrier_hz=28e9, sight=True, shadowing_db=0)
    >>> print(f"{10 * np.log10(loss(*ends).gain.item()):.1f} dB")
    -103.4 dB
    """

    environment: Environment
    carrier_hz: Frequency
    sight: Sight = "random"
    shadowing_db: Deviation | None = None
    gain_db: Level = 0.0

    def check(self) -> None:
        if not 0.5e9 <= self.carrier_hz <= 100e9:
            raise InputError(f"the standard covers 0.5 to 100 GHz, not {self.carrier_hz:g} Hz.")

    def _require_range(self, places: _Places) -> None:
        if self.environment.startswith("inh"):
            distance, least, most = places.distance, 1, 150
        elif places.user.min() > 1:
            distance, least, most = places.ground, 10, 5000
        else:
            raise InputError(
                f"{self.environment} depends on the heights of both ends, which must be over 1 m. "
                "Give the positions as [x, y, height]; the standard's users stand at 1.5 m."
            )
        if distance.min() < least * (1 - 1e-9) or distance.max() > most:
            warnings.warn(
                f"The standard gives {self.environment} for distances from {least} to {most} m. "
                "Some nodes lie outside that range, where its formulas are only continued.",
                stacklevel=1,
            )

    def _clutter_m(self, places: _Places, rng: Generator) -> Array | float:
        """The effective height of the environment: 1 m, or for a high user one of 12, 15, ..."""
        if self.environment != "uma":
            return 1.0
        is_low, step = rng.random((2, *places.ground.shape))
        steps = np.maximum((places.user - 1.5 - 12) // 3 + 1, 0)
        is_high = (is_low * (1 + _above_the_roofs(places.ground, places.user)) > 1) & (steps > 0)
        return np.where(is_high, 12 + 3 * np.floor(step * steps), 1.0)

    def process(self, transmitter: Transmitters, receiver: Receivers, rng: Generator) -> LargeScale:
        places = _places(transmitter, receiver)
        self._require_range(places)
        pairs = places.ground.shape
        chance = sight_probability(self.environment, places.ground, places.user)
        in_sight = rng.random(pairs) < (chance if self.sight == "random" else float(self.sight))
        deviations = _SHADOWING_DB[self.environment]
        deviation = (
            np.where(in_sight, *deviations) if self.shadowing_db is None else self.shadowing_db
        )
        shadow_db = deviation * rng.standard_normal(pairs)
        both = losses_db(self.environment, places, self.carrier_hz, self._clutter_m(places, rng))
        gain = from_db(self.gain_db + shadow_db - np.where(in_sight, *both))
        gain = (gain * along_the_line(transmitter, receiver)).astype(np.float32)
        return LargeScale(*(by_antenna(each, transmitter, receiver) for each in (gain, in_sight)))
