"""The power delay profiles of 3GPP TR 38.901, and the Doppler shift of a speed."""

import re
import tomllib
from dataclasses import dataclass, field
from functools import cache
from importlib.resources import files
from typing import Annotated, Any, Self, TypeAlias

import numpy as np
from pydantic import Field

from risflow import Array, InputError, Parsed

from .._shared.numerics import from_db
from .path_loss import SPEED_OF_LIGHT

DelaySpread: TypeAlias = Annotated[float, Field(ge=0, le=1e5)]
Speed: TypeAlias = Annotated[float, Field(ge=0, le=1e5)]
Frequency: TypeAlias = Annotated[float, Field(ge=1e3, le=1e13)]

SPECULAR_DOPPLER = 0.7
"""The shift of a TDL's line of sight, as a share of the largest (clause 7.7.2)."""


def largest_doppler_hz(speed_kmh: float, carrier_hz: float) -> float:
    return speed_kmh / (3.6 * SPEED_OF_LIGHT) * carrier_hz


@cache
def _tables() -> dict[str, Any]:
    return tomllib.loads(files(__package__).joinpath("tr38901.toml").read_text("ascii"))


@dataclass(frozen=True, repr=False)
class Profile(Parsed):
    """A delay line of 3GPP TR 38.901: "TDL-A" to "TDL-E", or "CDL-A" to "CDL-E".

    ``delays`` are in units of the delay spread, and ``powers`` sum to 1. A profile that is
    ``specular`` has the line of sight as its first path. For CDL, ``angles`` holds each path's
    azimuths at station and user, then its zeniths, and ``spreads`` their spreads, in radians.
    """

    name: str
    specular: bool = field(compare=False)
    delays: Array = field(compare=False)
    powers: Array = field(compare=False)
    angles: Array = field(compare=False)
    spreads: Array = field(compare=False)

    @classmethod
    def parse(cls, value: object) -> Self:
        match = re.fullmatch(r"([TC]DL)[-_ ]?([A-E])", str(value).upper())
        if not match:
            raise InputError(f"expected TDL-A to TDL-E or CDL-A to CDL-E, not {value!r:.40}.")
        name = "-".join(match.groups())
        table = _tables()[name]
        delays, powers_db, *angles = np.array(table["paths"]).T
        powers = from_db(powers_db) / from_db(powers_db).sum()
        spreads = np.radians(table.get("spreads", ()))
        return cls(name, "specular" in table, delays, powers, np.radians(angles), spreads)

    @property
    def is_clustered(self) -> bool:
        return self.name.startswith("CDL")

    @property
    def paths(self) -> int:
        return len(self.delays)

    def __repr__(self) -> str:
        return repr(self.name)
