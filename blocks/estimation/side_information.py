"""Parts of the true channel that a receiver is told, as beliefs of variance 0."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from pydantic import PositiveInt

from risflow import Array, Block, Channel, Gaussian, InputError

from .._shared.numerics import abs2


def reveal(truth: Array, where: Array) -> Gaussian:
    """Certainty about some entries, and mean 0 with variance 1 for the others."""
    hidden = ~np.broadcast_to(where, truth.shape)
    return Gaussian(np.where(hidden, 0, truth), hidden.astype(np.float32))


@dataclass(frozen=True, kw_only=True)
class FirstRows(Block):
    """The base of blocks that concern the first ``rows`` of a channel."""

    rows: PositiveInt

    def check_sizes(self, sizes: Mapping[str, int]) -> None:
        if self.rows > sizes["rx"]:
            raise InputError(f"{self.rows} rows are asked for, but the channel has {sizes['rx']}.")

    def _mask(self, channel: Array) -> Array:
        return np.arange(channel.shape[1])[:, None] < self.rows


@dataclass(frozen=True, kw_only=True)
class KnownRows(FirstRows):
    """Tell a receiver the first ``rows`` of a channel. The others have mean 0 and variance 1.

    >>> KnownRows(rows=1)([[[3], [4]]]).mean.ravel()
    array([3, 0])
    """

    def process(self, truth: Annotated[Channel, "rx tx"]) -> Annotated[Gaussian, "known: rx tx"]:
        return reveal(truth, self._mask(truth))


@dataclass(frozen=True, kw_only=True)
class KnownScales(FirstRows):
    """Tell a receiver one entry per column of a channel: the strongest in its first ``rows``.

    That fixes the complex scale of the column, which ``Parafac`` cannot see. With
    ``columns="first"`` only the first column is fixed.
    """

    columns: Literal["all", "first"] = "all"

    def process(self, truth: Annotated[Channel, "rx tx"]) -> Annotated[Gaussian, "known: rx tx"]:
        strongest = abs2(truth[:, : self.rows]).argmax(axis=1, keepdims=True)
        where = np.arange(truth.shape[1])[:, None] == strongest
        where[..., 1:] &= self.columns == "all"
        return reveal(truth, where)


@dataclass(frozen=True, kw_only=True)
class KnownSupport(Block):
    """Tell a receiver which entries of a sparse channel of mean power 1 are zero.

    The others have mean 0 and the variance 1 / (share of non-zero entries), unless ``known``
    is already certain of them.

    >>> KnownSupport()([[[0, 7]]]).variance
    array([[[0., 2.]]], dtype=float32)
    """

    def process(
        self,
        truth: Annotated[Channel, "rx tx"],
        known: Annotated[Gaussian, "rx tx"] | None = None,
    ) -> Annotated[Gaussian, "known: rx tx"]:
        support = truth != 0
        share = support.mean(axis=(1, 2), keepdims=True, dtype=np.float32)
        variance = support / np.where(share > 0, share, 1)
        if known is None:
            return Gaussian(np.zeros_like(truth), variance)
        certain = known.variance == 0
        return Gaussian(known.mean * certain, variance * ~certain)
