"""A passive surface that sends data of its own, by switching its phases."""

from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np
from numpy.random import Generator
from pydantic import NonNegativeInt, PositiveInt

from risflow import Block, InputError, Reflection, Symbols

from .._shared.short_forms import Short
from ..channels.links import Links
from ..modulation.constellation import Constellation
from .reflectors import require_passive

BPSK = Constellation.parse("bpsk")


def require_psk(constellation: Constellation) -> None:
    if not np.allclose(abs(constellation.points), 1):
        raise InputError(
            f"a passive surface only turns phases, but {constellation} has points of different "
            'amplitudes. Take a PSK, such as "psk8".'
        )


def require_reference(pilots: int, direct_link: bool) -> None:
    if not pilots and not direct_link:
        raise InputError(
            "with no pilots and no direct link, the data are ambiguous.\n"
            "  The receiver sees only the product of the transmitter's x and the surface's s,\n"
            "  and (x, s) gives the same signal as (-x, -s).\n"
            "  Set pilots above 0, or direct_link to true."
        )


class Pattern(NamedTuple):
    reflection: Annotated[Reflection, "pilots+data sub_block"]
    pilots: Annotated[Symbols, "pilots sub_block"]


@dataclass(frozen=True, kw_only=True)
class SurfaceModulator(Block):
    """Set a surface from data: ``pilots`` elements send known symbols, the others ``symbols``.

    ``reflection`` has one coefficient per element and sub-block, the pilot elements first. The
    pilots are random points of the ``constellation``, a PSK; the output ``pilots`` is the
    receiver's copy. They can be spared only if there is a ``direct_link``.

    >>> SurfaceModulator(pilots=2)(np.ones((1, 6, 10)), rng=0).reflection.shape
    (1, 8, 10)
    """

    constellation: Short[Constellation] = BPSK
    pilots: NonNegativeInt
    direct_link: bool = False

    def check(self) -> None:
        require_psk(self.constellation)
        require_reference(self.pilots, self.direct_link)

    def process(self, symbols: Annotated[Symbols, "data sub_block"], rng: Generator) -> Pattern:
        frames, _, sub_blocks = symbols.shape
        points = self.constellation.points.astype(np.complex64)
        pilots = rng.choice(points, (frames, self.pilots, sub_blocks))
        return Pattern(np.concatenate([pilots, symbols], axis=1), pilots)


@dataclass(frozen=True, kw_only=True)
class SwitchingReflector(Block):
    """Send a signal past a passive surface that changes every ``slots`` uses, without noise.

    y[q, t] = (H + G diag(s[q]) F) x[q, t], in slot t of sub-block q. A coefficient of modulus
    above 1 is refused.
    """

    slots: PositiveInt = 1

    def process(
        self,
        signal: Annotated[Symbols, "tx sub_block*slots"],
        links: Annotated[Links, "rx element tx"],
        reflection: Annotated[Reflection, "element sub_block"],
    ) -> Annotated[Symbols, "received: rx sub_block*slots"]:
        require_passive(reflection)
        reflected = (links.to_surface @ signal) * reflection.repeat(self.slots, axis=-1)
        return links.from_surface @ reflected + links.direct @ signal
