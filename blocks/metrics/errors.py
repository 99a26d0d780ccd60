"""Error rates."""

from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np

from risflow import Bits, Block, Flag, Rate, Rates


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
        if wrong.shape[1] == 1:  # Packing costs 25 ns a frame, however short.
            return ErrorRates(*[wrong.ravel().astype(float)] * 2)
        errors = np.bitwise_count(np.packbits(wrong, axis=1)).sum(axis=1)
        return ErrorRates(errors / wrong.shape[1], (errors > 0).astype(float))


class UserErrorRates(NamedTuple):
    user_ber: Annotated[Rates, "stream"]
    user_fer: Annotated[Rates, "stream"]


@dataclass(frozen=True, kw_only=True)
class UserErrors(Block):
    """Count the bit and frame errors of each user, as user_ber_1, user_fer_1 and so on.

    >>> UserErrors()(decided=[[[0, 1], [1, 1]]], sent=[[[0, 1], [0, 1]]]).user_ber
    array([[0. , 0.5]])
    """

    def process(
        self, decided: Annotated[Bits, "stream bit"], sent: Annotated[Bits, "stream bit"]
    ) -> UserErrorRates:
        ber = (decided != sent).mean(axis=2)
        return UserErrorRates(ber, (ber > 0).astype(float))


@dataclass(frozen=True, kw_only=True)
class FlagRate(Block):
    """Report how often a flag is set, such as a trial's divergence."""

    def process(self, flag: Annotated[Flag, "..."]) -> Rate:
        return flag.reshape(len(flag), -1).mean(axis=1)
