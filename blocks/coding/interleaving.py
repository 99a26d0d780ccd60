"""Shuffle coded bits, so that a decoder sees independent errors."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated, TypeVar

import numpy as np
from pydantic import NonNegativeInt

from risflow import Array, Bits, Block, Llr

Values = TypeVar("Values", Bits, Llr)


@lru_cache(maxsize=16)
def _order(seed: int, streams: int, length: int, inverse: bool) -> Array:
    """Where each value of a flattened frame comes from."""
    # NumPy keeps a bit generator's raw stream the same in every version, unlike ``permutation``.
    order = np.random.PCG64(seed).random_raw((streams, length)).argsort(kind="stable")
    if inverse:
        order = order.argsort()
    return (order + length * np.arange(streams)[:, None]).ravel()


def _permute(values: Array, seed: int, inverse: bool) -> Array:
    length = values.shape[-1]
    streams = int(np.prod(values.shape[1:-1]))
    order = _order(seed, streams, length, inverse)
    flat = values.reshape(len(values), len(order))
    return flat.take(order, axis=1, mode="wrap").reshape(values.shape)


@dataclass(frozen=True, kw_only=True)
class Interleaver(Block):
    """Permute the bits or LLRs of each stream, each stream in its own random order.

    The orders depend only on ``seed`` and the sizes: they are the same in every frame and run.

    >>> shuffled = Interleaver()([[0, 1, 2, 3, 4]])
    >>> shuffled, Deinterleaver()(shuffled)
    (array([[3, 2, 1, 0, 4]]), array([[0, 1, 2, 3, 4]]))
    """

    seed: NonNegativeInt = 0

    def process(self, values: Annotated[Values, "... length"]) -> Annotated[Values, "... length"]:
        return _permute(values, self.seed, inverse=False)


@dataclass(frozen=True, kw_only=True)
class Deinterleaver(Block):
    """Undo the ``Interleaver`` that has the same ``seed``."""

    seed: NonNegativeInt = 0

    def process(self, values: Annotated[Values, "... length"]) -> Annotated[Values, "... length"]:
        return _permute(values, self.seed, inverse=True)
