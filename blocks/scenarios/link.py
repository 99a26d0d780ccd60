"""How one link of a scenario is written."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field, FiniteFloat, PositiveInt

from risflow import InputError, Parsed

from .._shared.notices import log
from .._shared.numerics import Level
from ..channels.correlation import Correlation
from ..channels.fading import RiceFactor
from ..channels.large_scale import Deviation, Environment, Obstacle, Share, Sight
from ..channels.path_loss import Exponent
from ..channels.paths import Angles, Range, Spread
from ..channels.profiles import DelaySpread, Profile

_NEEDS = {
    "loss_at_1m_db": ("exponent",),
    "blockage_db": ("blockage",),
    **dict.fromkeys(["rays", "spread_deg", "angles", "scatterers_m"], ("paths",)),
    "delay_spread_ns": ("paths", "profile"),
    "near_field": ("rice_factor_db",),
}
_GAUSSIAN = ("nakagami_m", "rx_correlation", "tx_correlation")
_EXCLUDES = {
    "loss": ("exponent",),
    "paths": ("profile", "file", *_GAUSSIAN),
    "file": ("profile", "rice_factor_db", *_GAUSSIAN),
    "nakagami_m": ("profile", "rice_factor_db"),
}


@dataclass(frozen=True, kw_only=True)
class Link(Parsed):
    """One link of a scenario: its loss, its shadowing and blockage, and its fading.

    Without a key, it has the mean gain 1 and Rayleigh fading.

        exponent, loss_at_1m_db    a law, as in PathLoss; at 1 m it loses 30 dB by default
        loss                       free_space, or 3GPP's uma, umi, inh or inh_mixed
        sight                      for 3GPP: true, false, or random by the standard's probability
        gain_db                    a further gain; for a fixed loss, give only this
        shadowing_db               the deviation of log-normal shadowing; for 3GPP, the standard's
        blockage, blockage_db      how often the link is blocked, and what it then loses (all)

        rice_factor_db             the line of sight over the rest; .inf leaves no fading
        rice_factor                the same as a ratio, and not in dB
        near_field                 true makes the line of sight a spherical wave
        rx_correlation, tx_correlation    between the antennas of each node at that end
        nakagami_m                 as in Fading
        paths                      a few paths or clusters, with the rays, spread_deg, angles,
                                   scatterers_m and delay_spread_ns of RandomPaths
        profile                    a delay profile, with the delay_spread_ns of StandardFading
        file                       a ray tracer's paths, as PathsFile reads them

    Shadowing and blockage are drawn independently for each pair of nodes and each frame. Under a
    loss of 3GPP, a Rician link is Rayleigh in the frames that have no line of sight.

    The fading has the mean power 1, with two exceptions. A file's paths bring their own gains, and
    any loss comes on top. An antenna with a pattern weighs each path by its direction.

    For local scattering around each user's direction, write ``paths: 1, rays: 50, spread_deg: 10,
    angles: geometric``. For scatterers nearby, write ``paths: 3, scatterers_m: [2, 10]``.
    """

    _short_forms: ClassVar[Any] = Mapping
    written: ClassVar[Mapping[str, Any]] = {}

    exponent: Exponent | None = None
    loss_at_1m_db: Level | None = None
    loss: Literal["free_space"] | Environment | None = None
    sight: Sight = "random"
    gain_db: Level = 0.0
    shadowing_db: Deviation | None = None
    blockage: Share | None = None
    blockage_db: Obstacle = math.inf

    rice_factor_db: RiceFactor | None = None
    rice_factor: Annotated[float, Field(ge=0)] | None = None
    near_field: bool = False
    rx_correlation: Literal["sinc"] | Correlation | None = None
    tx_correlation: Literal["sinc"] | Correlation | None = None
    nakagami_m: Annotated[FiniteFloat, Field(ge=0.5)] | None = None
    paths: PositiveInt | None = None
    rays: PositiveInt = 1
    spread_deg: Spread = 0.0
    angles: Angles = "uniform"
    scatterers_m: Range | None = None
    delay_spread_ns: DelaySpread | None = None
    profile: Profile | None = None
    file: Path | None = None

    def __post_init__(self) -> None:
        if (ratio := self.rice_factor) is not None:
            if self.rice_factor_db is not None:
                raise InputError('give "rice_factor" or "rice_factor_db", not both.')
            object.__setattr__(
                self, "rice_factor_db", 10 * math.log10(ratio) if ratio else -math.inf
            )
        given = self.given
        for key in given:
            if key in _NEEDS and given.keys().isdisjoint(_NEEDS[key]):
                raise InputError(f'"{key}" has no effect without {_either(_NEEDS[key])}.')
            for other in given.keys() & _EXCLUDES.get(key, ()):
                raise InputError(f'"{key}" and "{other}" do not go together. Leave one out.')
        if "sight" in given and not self.is_standard:
            raise InputError('"sight" is for the losses of 3GPP. For others give "rice_factor_db".')
        if self.sight is False and self.rice_factor_db is not None:
            raise InputError('with "sight: false" there is no line of sight for "rice_factor_db".')
        if (self.loss_at_1m_db or 0) < 0:
            log.warning(
                "loss_at_1m_db is %g, which is a gain. A reference gain of %g dB is a loss of %g.",
                *(self.loss_at_1m_db, self.loss_at_1m_db, -(self.loss_at_1m_db or 0)),
            )

    @property
    def given(self) -> dict[str, Any]:
        """The keys that differ from their defaults, as they were written."""
        values = ((field, getattr(self, field.name)) for field in fields(self))
        return {
            f.name: self.written.get(f.name, value) for f, value in values if value != f.default
        }

    @property
    def is_standard(self) -> bool:
        return self.loss not in (None, "free_space")

    @property
    def needs_places(self) -> bool:
        is_aimed = self.angles == "geometric" or (self.profile and self.profile.is_clustered)
        return bool(self.exponent or self.loss or is_aimed or self.near_field)


def _either(keys: tuple[str, ...]) -> str:
    return " or ".join(f'"{key}"' for key in keys)
