"""The check-node rules of belief propagation, on one word per vector lane.

A rule turns an LLR into a belief (``enter``) and back (``leave``). It updates a check by
``gather`` along its edges, ``turn``, and ``scatter`` back along them, with what ``gather`` kept of
each. ``partial`` is the belief that a flooding iteration is building, and ``None`` when layered.
"""

import inspect
import math
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import overload_method

from risflow import Array

from .._kernels.simd import (
    INLINE,
    convert,
    excess,
    exp,
    full,
    log,
    maximum,
    minimum,
    nearest,
    negative,
    signs,
    where,
)

_LLR_LIMIT = 25.0
_LEAST_DOUBT = math.exp(-_LLR_LIMIT)
# A belief times a message must stay a normal float32, above exp(-87).
_TOP, _BOTTOM = math.exp(62), math.exp(-62)


class SumProduct(NamedTuple):
    """Beliefs and messages are likelihood ratios, so the loop needs no logarithm.

    A check combines the probabilities that its bits' signs are wrong. Unlike tanh(L/2), which
    rounds to 1 from L = 17, these keep their precision in float32.
    """

    limit: float = _LLR_LIMIT
    neutral: float = 1.0

    def enter(self, llr: Any, like: Array) -> Any:
        return exp(llr)

    def leave(self, belief: Any) -> Any:
        return log(belief)

    def begin(self, like: Array) -> Any:
        return signs(full(like, 0), 0), full(like, _LEAST_DOUBT)

    def gather(self, state: Any, belief: Any, old: Any) -> Any:
        parity, before = state
        own, is_one = minimum(belief, old) / (belief + old), signs(belief, old)
        sign = convert(is_one, np.float32)  # What is kept has one type.
        return (parity ^ is_one, before * (1 - 2 * own) + own), (own, before, sign)

    def turn(self, state: Any, like: Array) -> Any:
        return state[0], full(like, -0.0)  # Unlike +0, LLVM need not add this.

    def scatter(self, state: Any, kept: Any, belief: Any, old: Any, partial: Any) -> Any:
        (parity, after), (own, before, sign) = state, kept
        wrong, odd = before * (1 - 2 * after) + after, negative(parity ^ signs(sign, 0))
        # Two unlike subtractions become masked ones, which are cheaper than two selections.
        zero, one = where(odd, wrong, 1 - wrong), where(odd, self.neutral - wrong, wrong)
        state = parity, own * (1 - 2 * after) + after
        if partial is not None:
            message = zero / one
            return state, minimum(maximum(partial * message, _BOTTOM), _TOP), message
        change = zero / (one * old)
        new = belief * change
        # Clipping the belief would lose evidence for good. Refusing the update keeps it the
        # product of its messages.
        fits = (new < _TOP) & (new > _BOTTOM)
        return state, where(fits, new, belief), where(fits, old * change, old)


class MinSum(NamedTuple):
    """Beliefs and messages count LLRs in steps of 1 / ``unit``, as float32 or int16.

    A message's size is the lesser of the minima before and after its edge. ``offset`` is
    subtracted before scaling, and is ``None`` rather than 0, which saves that step.
    """

    limit: float
    unit: float
    scale: Any
    offset: Any
    ceiling: Any
    neutral: Any

    def enter(self, llr: Any, like: Array) -> Any:
        return convert(llr if like.itemsize == 4 else nearest(llr * self.unit), like)

    def leave(self, belief: Any) -> Any:
        return convert(belief, np.float32) * (1 / self.unit)

    def begin(self, like: Array) -> Any:
        return full(like, 0), full(like, self.ceiling)

    def gather(self, state: Any, belief: Any, old: Any) -> Any:
        (parity, before), own = state, belief - old
        return (parity ^ own, minimum(before, abs(own))), (own, before)

    def turn(self, state: Any, like: Array) -> Any:
        scale = full(like, self.scale)
        scale = where(negative(state[0]), -scale, scale)
        return scale, -scale, full(like, self.ceiling)

    def scatter(self, state: Any, kept: Any, belief: Any, old: Any, partial: Any) -> Any:
        (scale, opposite, after), (own, before) = state, kept
        # The sign of the scale includes this edge's own. No belief is ever minus zero.
        signed = where(own < self.neutral, opposite, scale)
        message = excess(minimum(before, after), self.offset) * signed
        state = scale, opposite, minimum(after, abs(own))
        return state, (own if partial is None else partial) + message, message


def min_sum(scale: float, offset: float, fixed_point: bool, degree: int) -> MinSum:
    """The rule for a graph whose variables have at most ``degree`` checks."""
    number: Any = np.float32
    unit, ceiling, factor, step = 1.0, 1000, scale, min(offset / scale, 1000)
    if fixed_point:
        # A belief is the sum of degree + 1 terms, and should not saturate.
        number, unit, ceiling = np.int16, 32.0, max(32767 // (degree + 1), 512)
        # With an odd factor no product is a tie, so both signs round alike.
        factor, step = round(scale * 32767) | 1, np.rint(min(offset / scale * unit, ceiling))
    counts = number(factor), number(step) if step else None, number(ceiling), number(0)
    return MinSum(ceiling / unit, unit, *counts)


def _let_kernels_call(name: str) -> None:
    def find(rule: Any, *arguments: Any) -> Any:
        return getattr(rule.instance_class, name)

    # Numba binds a call's arguments by the finder's signature, which must be the method's.
    find.__signature__ = inspect.signature(getattr(MinSum, name))  # type: ignore[attr-defined]
    overload_method(types.BaseNamedTuple, name, jit_options=INLINE, strict=False)(find)


for _name in ("enter", "leave", "begin", "gather", "turn", "scatter"):
    _let_kernels_call(_name)
