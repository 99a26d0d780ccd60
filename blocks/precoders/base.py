"""The ports that all multiuser precoders share."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Annotated

from risflow import Array, Block, Channel, Covariance, Infeasible

from .._shared.notices import refuse
from .._shared.numerics import abs2
from .._shared.streams import Precoder, divide, over_own_noise


def lengths(matrices: Array) -> Array:
    """The length of each column, as a row."""
    return abs2(matrices).sum(axis=-2, keepdims=True) ** 0.5


def with_powers(directions: Array, powers: Array | None = None) -> Array:
    """Scale each column to its power. By default they share a power of 1 equally."""
    amplitudes = directions.shape[-1] ** -0.5 if powers is None else powers[..., None, :] ** 0.5
    return directions * divide(amplitudes, lengths(directions))


@dataclass(frozen=True, kw_only=True)
class _Precoder(Block, ABC):
    """Find W for users of one antenna each, with a total power of 1 on each subcarrier."""

    _may_give_up = False
    _serves_users = True
    """Whether each row of the channel is a receiver by itself."""

    def process(
        self,
        channel: Annotated[Channel, "... user tx"],
        covariance: Annotated[Covariance, "... user user"] | None = None,
        start: Annotated[Precoder, "... tx user"] | None = None,
        infeasible: Infeasible = refuse,
    ) -> Annotated[Precoder, "... tx user"]:
        return self._design(over_own_noise(channel.astype(complex), covariance), start, infeasible)

    @abstractmethod
    def _design(self, channel: Array, start: Array | None, infeasible: Infeasible) -> Array:
        """The precoder for a channel whose users have noise of power 1."""
