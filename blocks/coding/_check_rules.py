"""The rules of belief propagation, on one word per vector lane.

A rule turns an LLR into a belief (``enter``) and back (``leave``). A variable adds one message
(``plus``) or all (``total``) to a belief, takes one out (``minus``) or, when layered, ``replace``s
it. It ``tells`` a check the rest, and ``limits`` a belief so that one more message fits. A check
goes by ``gather`` along its edges, ``turn``, and ``scatter`` back along them, with what ``gather``
kept of each.
"""

import inspect
import math
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import overload_method

from risflow import Array

from .._kernels.compiling import INLINE
from .._kernels.simd import (
    convert,
    excess,
    exp,
    full,
    fused,
    inlined,
    load,
    log,
    maximum,
    minimum,
    nearest,
    negative,
    skip,
    view,
    where,
)
from .belief_propagation import STEPS_PER_LLR, Settings

_LLR_LIMIT = 25.0
# These are the limits of ``limits_of``. With them a product stays a normal float32, above
# exp(-87.3): that of three messages, and a layered message times a belief.
_SURE, _SURE_IF_LAYERED, _TOP = math.exp(29), math.exp(25.25), math.exp(62)
_EXPONENT, _MANTISSA, _ONE = 0x7F800000, 0x007FFFFF, 0x3F800000
_SPAN = 91 << 23  # 2^90 is just beyond the top.


@inlined
def _within(ratio: Any, top: float) -> Any:
    """Positive floats are ordered as their bits are, and more of the CPU can compare integers."""
    low, high = np.float32(1 / top).view(np.int32), np.float32(top).view(np.int32)
    return view(minimum(maximum(view(ratio, np.int32), low), high), np.float32)


@inlined
def _exponent(ratio: Any) -> Any:
    """The value of its bits, which is ``_ONE`` for a ratio from 1 to 2."""
    return convert(view(ratio, np.int32) & _EXPONENT, np.float32)


@inlined
def _with_exponent(ratio: Any, bits: Any) -> Any:
    return view(view(ratio, np.int32) & _MANTISSA ^ bits, np.float32)


@inlined
def _pair(first: Any, second: Any) -> Any:
    """The weights of an even and of an odd sum of two bits with these ratios."""
    return fused(first, second, 1), first + second


@inlined
def _third(pair: Any, ratio: Any) -> Any:
    """The ratio of the sum with a third bit. It is exactly 1 if any of the three is erased."""
    even, odd = pair
    return fused(even, ratio, odd) / fused(odd, ratio, even)


class SumProduct(NamedTuple):
    """Beliefs and messages are likelihood ratios, so the loop needs no logarithm and no signs.

    A check only adds and multiplies positive numbers. So it keeps its precision in float32, where
    tanh(L/2) rounds to 1 from L = 17. The weights of three bits fit into float32, and so the bits
    before an edge and those after it take turns to be a ``_pair`` and a ratio (over 1).
    """

    limit: float = _LLR_LIMIT
    neutral: float = 1.0

    def enter(self, llr: Any, like: Array) -> Any:
        return exp(llr)

    def leave(self, belief: Any) -> Any:
        return log(_within(belief, _TOP))

    def plus(self, belief: Any, message: Any) -> Any:
        return belief * message

    def total(self, belief: Any, messages: Array, edges: Array, count: int) -> Any:
        """The exponent is summed apart, since clipping on the way would favour late messages."""
        threes = np.intp(np.uint32(count) // np.uint32(3))
        if count > 3 * threes:
            belief *= load(messages, edges[np.uint64(count - 1)])
        if count > 3 * threes + 1:
            belief *= load(messages, edges[np.uint64(count - 2)])
        exponent = full(messages, -_ONE * threes)
        for i in range(threes):
            own = skip(edges, 3 * i)
            three = load(messages, own[0]) * load(messages, own[1]) * load(messages, own[2])
            exponent, belief = exponent + _exponent(belief), _with_exponent(belief, _ONE) * three
        exponent = minimum(maximum(exponent + _exponent(belief), _ONE - _SPAN), _ONE + _SPAN)
        return _with_exponent(belief, convert(exponent, np.int32))

    def minus(self, belief: Any, message: Any) -> Any:
        return belief / message

    def limits(self, belief: Any) -> Any:
        return _within(belief, _SURE**2)

    def tells(self, belief: Any) -> Any:
        return _within(belief, _SURE)

    def replace(self, belief: Any, old: Any, rest: Any, message: Any) -> Any:
        message = _within(message, _SURE_IF_LAYERED)
        new = rest * message
        # Clipping the belief would lose evidence for good. Refusing the update keeps it the
        # product of its messages.
        fits = (new < _TOP) & (new > 1 / _TOP)
        return where(fits, new, belief), where(fits, message, old)

    def begin(self, like: Array) -> Any:
        return full(like, _SURE), full(like, 1)

    def gather(self, before: Any, own: Any, edge: int, like: Array) -> Any:
        if edge & 1:
            return _pair(before[0], own), before
        return (_third(before, own) if edge else own, full(like, 1)), before

    def turn(self, state: Any, like: Array) -> Any:
        return state

    def scatter(self, after: Any, before: Any, own: Any, edge: int, last: bool, like: Array) -> Any:
        if last:
            return (own, full(like, 1)), before[0] / before[1]
        if edge & 1:
            return (_third(after, own), full(like, 1)), _third(after, before[0])
        return _pair(after[0], own), _third(before, after[0]) if edge else after[0]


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

    def plus(self, belief: Any, message: Any) -> Any:
        return belief + message

    def total(self, belief: Any, messages: Array, edges: Array, count: int) -> Any:
        for i in range(count):
            belief += load(messages, edges[np.uint64(i)])
        return belief

    def minus(self, belief: Any, message: Any) -> Any:
        return belief - message

    def limits(self, belief: Any) -> Any:
        return belief

    def tells(self, belief: Any) -> Any:
        return belief

    def replace(self, belief: Any, old: Any, rest: Any, message: Any) -> Any:
        return rest + message, message

    def begin(self, like: Array) -> Any:
        return full(like, 0), full(like, self.ceiling)

    def gather(self, state: Any, own: Any, edge: int, like: Array) -> Any:
        parity, before = state
        return (parity ^ own, minimum(before, abs(own))), (before,)

    def turn(self, state: Any, like: Array) -> Any:
        scale = full(like, self.scale)
        scale = where(negative(state[0]), -scale, scale)
        return scale, -scale, full(like, self.ceiling)

    def scatter(self, state: Any, kept: Any, own: Any, edge: int, last: bool, like: Array) -> Any:
        (scale, opposite, after), (before,) = state, kept
        # The sign of the scale includes this edge's own. No belief is ever minus zero.
        signed = where(own < self.neutral, opposite, scale)
        message = excess(minimum(before, after), self.offset) * signed
        return (scale, opposite, minimum(after, abs(own))), message


def min_sum(settings: Settings, limit: float) -> MinSum:
    """The rule for inputs and messages up to an LLR of ``limit``."""
    number: Any = np.float32
    unit, factor, step = 1.0, settings.scale, min(settings.offset / settings.scale, limit)
    if settings.fixed_point:
        number, unit = np.int16, float(STEPS_PER_LLR)
        factor, step = round(settings.scale * 32767) | 1, np.rint(step * unit)
    counts = number(factor), number(step) if step else None, number(limit * unit), number(0)
    return MinSum(limit, unit, *counts)


def _let_kernels_call(name: str) -> None:
    def find(rule: Any, *arguments: Any) -> Any:
        return getattr(rule.instance_class, name)

    # Numba binds a call's arguments by the finder's signature, which must be the method's.
    find.__signature__ = inspect.signature(getattr(MinSum, name))  # type: ignore[attr-defined]
    overload_method(types.BaseNamedTuple, name, jit_options=INLINE, strict=False)(find)


for _name, _member in vars(MinSum).items():
    if inspect.isfunction(_member) and not _name.startswith("_"):
        _let_kernels_call(_name)
