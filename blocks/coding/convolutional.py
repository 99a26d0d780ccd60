"""Encode and decode convolutional codes."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from risflow import Array, Bits, Block, Llr

from .._kernels.switch import with_kernel
from .._shared.short_forms import Short
from ._butterflies import FLOOR
from ._trellis import Trellis
from .code import ChannelEncoder, Decoded, shaped_like
from .convolutional_code import ConvolutionalCode

_LLR_LIMIT = 30
_ERRORS_IF_VALID = 1e-3
# Words go through in parts of about this many bits, which stay in the cache.
_PART = 2**15


@with_kernel("._bcjr")
def bcjr(convolutional: ConvolutionalCode, odds: Array, max_log: bool) -> tuple[Array, Array]:
    """From P(0)/P(1) by word, step and output: the posterior odds of the inputs and the outputs.

    It works on probabilities, so max-log takes the largest term in place of each sum.
    """
    trellis, join = convolutional._trellis, np.maximum if max_log else np.add
    (words, steps, _), incoming = odds.shape, _incoming(trellis)

    def normalised(values: Array) -> Array:
        return np.maximum(values / values.sum(axis=1, keepdims=True), FLOOR)

    at_zero = np.eye(1, len(trellis.next_state)).repeat(words, axis=0)
    alphas, beta = [at_zero], at_zero
    for step in range(steps - 1):
        ways = alphas[step][..., None] * _gamma(trellis, odds, step)
        alphas.append(normalised(join.reduce(_by_target(ways, incoming), axis=-1)))

    posterior, is_one = np.empty((words, steps, trellis.labels.shape[2])), trellis.labels == 1
    for step in reversed(range(steps)):
        ways = _gamma(trellis, odds, step) * beta[:, trellis.next_state]
        paths = (alphas[step][..., None] * ways)[..., None]
        zeros, ones = (join.reduce(paths * side, axis=(1, 2)) for side in (~is_one, is_one))
        posterior[:, step] = np.maximum(zeros, 1e-300) / np.maximum(ones, 1e-300)
        beta = normalised(join.reduce(ways, axis=-1))
    return posterior[..., : trellis.inputs], posterior[..., trellis.inputs :]


@with_kernel("._bcjr")
def viterbi(convolutional: ConvolutionalCode, odds: Array) -> Array:
    """The inputs along each word's likeliest path: (word, step, input)."""
    trellis, (words, steps, _) = convolutional._trellis, odds.shape
    incoming, (states, branches) = _incoming(trellis), trellis.next_state.shape
    best, choices = np.eye(1, states).repeat(words, axis=0), []
    for step in range(steps):
        arriving = _by_target(best[..., None] * _gamma(trellis, odds, step), incoming)
        choices.append(arriving.argmax(axis=-1).astype(np.uint16))
        best = arriving.max(axis=-1)
        best = np.maximum(best / best.max(axis=1, keepdims=True), FLOOR)

    state, inputs = np.zeros(words, int), np.empty((words, steps, trellis.inputs), np.uint8)
    for step in reversed(range(steps)):
        state, branch = divmod(incoming[state, choices[step][np.arange(words), state]], branches)
        inputs[:, step] = trellis.labels[state, branch, : trellis.inputs]
    return inputs


def _gamma(trellis: Trellis, odds: Array, step: int) -> Array:
    """The likelihood of each branch of a step: (word, state, branch). The tail has only one."""
    ratio, outputs = odds[:, step, None, None], trellis.labels[..., trellis.inputs :]
    gamma = np.where(outputs, 1 / ratio, ratio).clip(max=1).prod(axis=-1)
    if step >= odds.shape[1] - trellis.tail:
        gamma *= np.arange(gamma.shape[-1]) == trellis.homing[:, None]
    return gamma


def _incoming(trellis: Trellis) -> Array:
    """The numbers of the branches that lead to each state, filled up with -1."""
    targets = trellis.next_state.ravel()
    order = targets.argsort(kind="stable")
    rank = np.arange(len(order)) - np.searchsorted(targets[order], targets[order])
    incoming = np.full((len(trellis.next_state), rank.max() + 1), -1)
    incoming[targets[order], rank] = order
    return incoming


def _by_target(ways: Array, incoming: Array) -> Array:
    """From (word, state, branch) to (word, the state that is reached, way into it)."""
    return ways.reshape(len(ways), -1)[:, incoming] * (incoming >= 0)


def _parts(code: ConvolutionalCode, llr: Array) -> Iterator[tuple[slice, Array, Array]]:
    """Rows of ``llr``, their clipped values, and their odds P(0)/P(1) by step and output."""
    size = max(_PART // code.n, 1)
    for first in range(0, len(llr), size):
        clipped = llr[first : first + size].clip(-_LLR_LIMIT, _LLR_LIMIT)
        odds = np.zeros((len(clipped), *code._shape))
        odds.reshape(len(clipped), -1)[:, code._sent] = clipped
        yield slice(first, first + size), clipped, np.exp(odds, out=odds)


def _decode(code: ConvolutionalCode, llr: Array, max_log: bool) -> Decoded:
    flat = llr.reshape(-1, code.n)
    bits, valid = np.empty((len(flat), code.k), np.uint8), np.empty(len(flat), bool)
    extrinsic, posterior = np.empty(flat.shape, np.float32), np.empty(flat.shape, np.float32)
    for rows, clipped, odds in _parts(code, flat):
        data, coded = bcjr(code, odds, max_log)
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

    code: Short[ConvolutionalCode]


@dataclass(frozen=True, kw_only=True)
class BcjrDecoder(Block):
    """Decode a convolutional code to each bit's exact posterior, with soft outputs.

    A bit's posterior LLR is the log of the summed likelihoods of the codewords in which it is 0,
    over those in which it is 1 (Bahl, Cocke, Jelinek and Raviv). ``max_log`` keeps only
    the largest term of each sum. Inputs are clipped to +-30, and outputs level off at a few
    hundred. For a long word, the forward pass is computed twice to save memory.

    The ports are those of ``LdpcDecoder``. Every path through a trellis is a codeword, so there
    is no check to fail: ``valid`` says that, by its own posteriors, a word holds less than 0.001
    wrong information bits on average.

    >>> BcjrDecoder(code="conv:1,5,7")([[1.0, 1.0, 9.0, -0.5, 1.0, 1.0]]).posterior[0, :2]
    array([3.5, 3.5], dtype=float32)
    """

    code: Short[ConvolutionalCode]
    max_log: bool = False

    def process(self, llr: Annotated[Llr, "... code.n"]) -> Decoded:
        return _decode(self.code, llr, self.max_log)


@dataclass(frozen=True, kw_only=True)
class ViterbiDecoder(Block):
    """Decode a convolutional code to its likeliest word, without soft outputs.

    Inputs are clipped to +-30. ``BcjrDecoder`` with ``max_log`` decides the same bits, and has
    the soft outputs that a turbo loop needs.
    """

    code: Short[ConvolutionalCode]

    def process(self, llr: Annotated[Llr, "... code.n"]) -> Annotated[Bits, "... code.k"]:
        code, flat = self.code, llr.reshape(-1, self.code.n)
        bits = np.empty((len(flat), code.k), np.uint8)
        for rows, _, odds in _parts(code, flat):
            bits[rows] = viterbi(code, odds).reshape(len(odds), -1)[:, : code.k]
        return bits.reshape(*llr.shape[:-1], code.k)
