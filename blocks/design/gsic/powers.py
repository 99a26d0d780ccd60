"""Change designed powers."""

from dataclasses import dataclass
from typing import Annotated

from risflow import Block

from ..._shared.numerics import Level, from_db
from ..._shared.powers import Powers


@dataclass(frozen=True, kw_only=True)
class ScalePowers(Block):
    """Raise all powers by ``gain_db``.

    >>> ScalePowers(gain_db=10)([[[1.0, 2.0]]])
    array([[[10., 20.]]])
    """

    gain_db: Level = 0.0

    def process(self, powers: Annotated[Powers, "part user"]) -> Annotated[Powers, "part user"]:
        return powers * from_db(self.gain_db)
