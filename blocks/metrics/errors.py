"""Error rates."""

from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np

from risflow import Bits, Block, Flag, Rate


class ErrorRates(NamedTuple):
    ber: Rate
    fer: Rate


@dataclass(frozen=True, kw_only=True)
class ErrorRate(Block):
    """Count bit errors, and frames with a bit error in any stream.

    >>> ErrorRate()(decided=[[0, 1, 1, 1]], sent=[[0, 1, 0, 1]])
    ErrorRates(ber=array([0.25]), fer=array([1.]))
    """

    def process(self, decided: Annotated[Bits, "..."], sent: Annotated[Bits, "..."]) -> ErrorRates:
        wrong = (decided != sent).reshape(len(sent), -1)
        errors = np.bitwise_count(np.packbits(wrong, axis=1)).sum(axis=1)
        return ErrorRates(errors / wrong.shape[1], (errors > 0).astype(float))


@dataclass(frozen=True, kw_only=True)
class FlagRate(Block):
    """Report how often a flag is set, such as a trial's divergence."""

    def process(self, flag: Annotated[Flag, "..."]) -> Rate:
        return flag.reshape(len(flag), -1).mean(axis=1)
