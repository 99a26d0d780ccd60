"""Encode and decode convolutional codes."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from risflow import Array, Bits, Block, Llr

from . import _any_trellis, _butterflies
from .code import ChannelEncoder, Decoded, shaped_like
from .convolutional_code import ConvolutionalCode

_LLR_LIMIT = 30
_ERRORS_IF_VALID = 1e-3
# Words go through in parts of about this many bits, which stay in the cache.
_PART = 2**15


def _parts(code: ConvolutionalCode, llr: Array) -> Iterator[tuple[slice, Array, Array]]:
    """Rows of ``llr``, their clipped values, and their odds P(0)/P(1) by step and output."""
    size = max(_PART // code.n, 1)
    for first in range(0, len(llr), size):
        clipped = llr[first : first + size].clip(-_LLR_LIMIT, _LLR_LIMIT)
        odds = np.zeros((len(clipped), *code._shape))
        odds.reshape(len(clipped), -1)[:, code._sent] = clipped
        yield slice(first, first + size), clipped, np.exp(odds, out=odds)


def _decode(code: ConvolutionalCode, llr: Array, max_log: bool) -> Decoded:
    flat, inputs = llr.reshape(-1, code.n), code._trellis.inputs
    bits, valid = np.empty((len(flat), code.k), np.uint8), np.empty(len(flat), bool)
    extrinsic, posterior = np.empty(flat.shape, np.float32), np.empty(flat.shape, np.float32)
    for rows, clipped, odds in _parts(code, flat):
        if code._butterflies:
            data, coded = _butterflies.bcjr(code._butterflies, odds, max_log)
        else:
            data, coded = np.split(_any_trellis.bcjr(code._trellis, odds, max_log), [inputs], 2)
        data = data.reshape(len(data), -1)[:, : code.k]
        bits[rows] = data < 1
        valid[rows] = (np.minimum(data, 1) / (1 + data)).sum(axis=1) < _ERRORS_IF_VALID
        posterior[rows] = np.log(coded.reshape(len(data), -1)[:, code._sent])
        np.subtract(posterior[rows], clipped, out=extrinsic[rows])
    return shaped_like(llr, bits, extrinsic, posterior, valid)


@dataclass(frozen=True, kw_only=True)
class ConvolutionalEncoder(ChannelEncoder):
    """Encode each stream's k bits with a convolutional code, and terminate it.

    >>> ConvolutionalEncoder(code="conv:1,15,17")([[1]])
    array([[1, 1, 1, 1, 0, 1, 1, 1]], dtype=uint8)
    """

    code: ConvolutionalCode


@dataclass(frozen=True, kw_only=True)
class BcjrDecoder(Block):
    """Decode a convolutional code to each bit's exact posterior, with soft outputs.

    A bit's posterior LLR is the log of the summed likelihoods of the codewords in which it is 0,
    over those in which it is 1 (Bahl, Cocke, Jelinek and Raviv). ``max_log`` keeps only
    the largest term of each sum. Inputs are clipped to +-30.

    The ports are those of ``LdpcDecoder``. Every path through a trellis is a codeword, so there
    is no check to fail: ``valid`` says that, by its own posteriors, a word holds less than 0.001
    wrong information bits on average.

    >>> BcjrDecoder(code="conv:1,5,7")([[1.0, 1.0, 9.0, -0.5, 1.0, 1.0]]).posterior[0, :2]
    array([3.5, 3.5], dtype=float32)
    """

    code: ConvolutionalCode
    max_log: bool = False

    def process(self, llr: Annotated[Llr, "... code.n"]) -> Decoded:
        return _decode(self.code, llr, self.max_log)


@dataclass(frozen=True, kw_only=True)
class ViterbiDecoder(Block):
    """Decode a convolutional code to its likeliest word, without soft outputs.

    Inputs are clipped to +-30. ``BcjrDecoder`` with ``max_log`` decides the same bits, and has
    the soft outputs that a turbo loop needs.
    """

    code: ConvolutionalCode

    def process(self, llr: Annotated[Llr, "... code.n"]) -> Annotated[Bits, "... code.k"]:
        code, flat = self.code, llr.reshape(-1, self.code.n)
        if not code._butterflies:
            return _decode(code, llr, max_log=True).bits
        bits = np.empty((len(flat), code.k), np.uint8)
        for rows, _, odds in _parts(code, flat):
            bits[rows] = _butterflies.viterbi(code._butterflies, odds)[:, : code.k]
        return bits.reshape(*llr.shape[:-1], code.k)
