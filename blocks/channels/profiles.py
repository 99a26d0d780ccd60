"""Power delay profiles, 3GPP's and the user's own, and the Doppler shift of a speed."""

import os
import re
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self, TypeAlias

import numpy as np
from pydantic import Field

from risflow import Array, InputError, Parsed

from .._shared.notices import log
from .._shared.numerics import from_db
from .path_loss import SPEED_OF_LIGHT

DelaySpread: TypeAlias = Annotated[float, Field(ge=0, le=1e5)]
Speed: TypeAlias = Annotated[float, Field(ge=0, le=1e5)]
Frequency: TypeAlias = Annotated[float, Field(ge=1e3, le=1e13)]

_FORMS = (
    "TDL-A to TDL-E, CDL-A to CDL-E, TDLA30, TDLB100, TDLC300, EPA, EVA, ETU, a list of "
    "[delay in ns, power in dB], or a file"
)
USUAL_SPREAD_NS = 100.0
SPECULAR_DOPPLER = 0.7
"""The shift of a TDL's line of sight, as a share of the largest (clause 7.7.2)."""


def largest_doppler_hz(speed_kmh: float, carrier_hz: float) -> float:
    return speed_kmh / (3.6 * SPEED_OF_LIGHT) * carrier_hz


@cache
def _tables() -> dict[str, Any]:
    return tomllib.loads(files(__package__).joinpath("tr38901.toml").read_text("ascii"))


@dataclass(frozen=True, repr=False)
class Profile(Parsed):
    """A power delay profile: one of 3GPP's by name, or your own.

        TDL-A to TDL-E, CDL-A to CDL-E    of TR 38.901, which a delay spread scales
        TDLA30, TDLB100, TDLC300          NR's for conformance tests, of TS 38.101-4
        EPA, EVA, ETU                     LTE's, of TS 36.104
        [[0, 0], [120, -3]]               each path's delay in ns and power in dB
        a file                            with the columns delay_ns and power_db

    ``delays`` are in units of the delay spread, for those of TR 38.901, and else in ns. ``powers``
    sum to 1. A profile that is ``specular`` has the line of sight as its first path. For CDL,
    ``angles`` holds each path's azimuths at station and user, then its zeniths, and ``spreads``
    their spreads, in radians.
    """

    _short_forms: ClassVar[Any] = str | Sequence

    name: str
    specular: bool = field(compare=False)
    delays: Array = field(compare=False)
    powers: Array = field(compare=False)
    angles: Array = field(compare=False)
    spreads: Array = field(compare=False)

    @classmethod
    def parse(cls, value: object) -> "Profile":
        if not isinstance(value, str | os.PathLike):
            return _own(value)
        if Path(value).suffix:
            return _from_file(Path(value))
        names = {re.sub("[-_ ]", "", name): name for name in _tables()}
        if (name := names.get(re.sub("[-_ ]", "", str(value).upper()))) is None:
            raise InputError(f"expected {_FORMS}, not {value!r:.40}.")
        table = _tables()[name]
        delays, powers_db, *angles = np.array(table["paths"]).T
        spreads = np.radians(table.get("spreads", ()))
        kind = _InNanoseconds if "in_ns" in table else cls
        return kind(
            name, "specular" in table, delays, _shares(powers_db), np.radians(angles), spreads
        )

    @property
    def is_clustered(self) -> bool:
        return self.name.startswith("CDL")

    @property
    def paths(self) -> int:
        return len(self.delays)

    def delays_s(self, delay_spread_ns: float) -> Array:
        return self.delays * delay_spread_ns * 1e-9

    def warn_if_unused(self, delay_spread_ns: float) -> None:
        """A block calls this with its delay spread."""

    def with_sight(self, scattered: float) -> Self:
        """With a line of sight in front, which leaves this share of the power to the others."""
        if self.is_clustered or self.specular:
            raise InputError(
                f'{self.name} decides its line of sight, so it takes no "rice_factor_db".'
            )
        powers = np.append(1 - scattered, scattered * self.powers)
        return replace(self, specular=True, delays=np.append(0, self.delays), powers=powers)

    def __repr__(self) -> str:
        return repr(self.name)


class _InNanoseconds(Profile):
    def delays_s(self, delay_spread_ns: float) -> Array:
        return self.delays * 1e-9

    def warn_if_unused(self, delay_spread_ns: float) -> None:
        if delay_spread_ns != USUAL_SPREAD_NS:
            log.warning("%.40s has its delays in ns, so delay_spread_ns has no effect.", self.name)


def _shares(powers_db: Array) -> Array:
    return np.asarray(from_db(powers_db) / from_db(powers_db).sum())


def _own(rows: Any) -> Profile:
    try:
        delays, powers_db = np.array(rows, float, ndmin=2).T
    except (TypeError, ValueError):
        raise InputError(f"expected {_FORMS}, not {rows!r:.40}.") from None
    if not (
        np.ndim(delays) == 1 and np.all((delays >= 0) & (delays <= 1e7) & (abs(powers_db) <= 300))
    ):
        raise InputError(
            "each path is [delay, power], with a delay in ns from 0 on, and a power in dB."
        )
    if 0 < delays.max() < 1e-3:
        raise InputError(f"the longest delay, {delays.max():g}, appears to be in seconds. Give ns.")
    name = str(np.column_stack([delays, powers_db]).tolist())
    return _InNanoseconds(name, False, delays, _shares(powers_db), np.zeros(0), np.zeros(0))


def _from_file(path: Path) -> Profile:
    from .._files.columns import read_columns

    units = {"delay": {"ns": 1.0, "us": 1e3, "ms": 1e6, "s": 1e9}, "power": {"db": 1.0}}
    columns = read_columns(path, units | {"tap": {"": 1.0}}, {"gain_db": "power_db"})
    if not units.keys() <= columns.keys():
        raise InputError(f"{path.name} needs the columns delay_ns and power_db.")
    return _own(np.column_stack([columns["delay"], columns["power"]]))
