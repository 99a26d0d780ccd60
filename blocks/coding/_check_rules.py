"""The check-node rules of belief propagation, on one word per vector lane.

A rule says how an LLR becomes a belief (``enter``) and back (``leave``), and runs one iteration
(``sweep``). After a change here, delete the ``__pycache__`` beside this file.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import overload_method, register_jitable

from risflow import Array

from ._simd import convert, full, load, maximum, minimum, negative, store, view, where

LLR_LIMIT = 25.0
"""Sum-product's bound on inputs and messages: an error probability of 1.4e-11."""

_LEAST_DOUBT = math.exp(-LLR_LIMIT)
# A belief times a message must stay a normal float32, above exp(-87).
_TOP, _BOTTOM = math.exp(62), math.exp(-62)
_ROUNDER = 1.5 * 2**23
_OPTIONS = {"_nrt": False, "error_model": "numpy"}
inlined = register_jitable(forceinline=True, **_OPTIONS)


class Graph(NamedTuple):
    """A Tanner graph. Check c joins ``variables[starts[c]:starts[c + 1]]``."""

    starts: Array
    variables: Array
    sent: Array
    information: Array
    size: int


class Workspace(NamedTuple):
    """Vectors per variable, per edge (``messages``), and per edge of one check."""

    channel: Array
    beliefs: Array
    previous: Array
    messages: Array
    incoming: Array
    before: Array


@inlined
def clip(value: Any, limit: float) -> Any:
    return minimum(maximum(value, -limit), limit)


@inlined
def _nearest(value: Any) -> Any:
    return (value + _ROUNDER) - _ROUNDER


@inlined
def _power_of_two(exponent: Any) -> Any:
    return view(convert((exponent + 127) * 2.0**23, np.int32), np.float32)


@inlined
def _either(first: Any, second: Any) -> Any:
    """The probability that exactly one of two independent events happens."""
    return first * (1 - 2 * second) + second


class SumProduct(NamedTuple):
    """Beliefs and messages are likelihood ratios, so the loop needs no logarithm.

    A check combines the probabilities that its bits' signs are wrong. Unlike tanh(L/2), which
    rounds to 1 from L = 17, these keep their precision in float32.
    """

    limit: float = LLR_LIMIT
    neutral: float = 1.0

    def enter(self, llr: Any, like: Array) -> Any:
        exponent = _nearest(llr * (1 / math.log(2)))
        x = llr - exponent * math.log(2)
        series = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x * 0.0014)))))
        return series * _power_of_two(exponent)

    def leave(self, belief: Any) -> Any:
        exponent = _nearest(convert(view(belief, np.int32), np.float32) * 2.0**-23 - 127)
        rest = belief * _power_of_two(-exponent)
        x = (rest - 1) / (rest + 1)
        square = x * x
        series = x * (2 + square * (2 / 3 + square * (2 / 5 + square * (2 / 7))))
        return series + exponent * math.log(2)

    def sweep(self, graph: Graph, space: Workspace, layered: bool) -> None:
        starts, variables = graph.starts, graph.variables
        _, beliefs, previous, messages, incoming, before = space
        source = beliefs if layered else previous
        for check in range(len(starts) - 1):
            start, degree = starts[check], starts[check + 1] - starts[check]
            parity = doubt = full(beliefs, 0)
            for i in range(degree):
                belief = load(source, variables[np.uint64(start + i)])
                old = load(messages, start + i)
                own = minimum(belief, old) / (belief + old)
                parity ^= belief - old
                store(incoming, i, own)
                store(before, i, doubt)
                doubt = _either(doubt, own)
            doubt = full(beliefs, 0)
            for i in range(degree - 1, -1, -1):
                variable = variables[np.uint64(start + i)]
                belief, old = load(source, variable), load(messages, start + i)
                wrong = maximum(_either(doubt, load(before, i)), _LEAST_DOUBT)
                doubt = _either(doubt, load(incoming, i))
                odd = negative(parity ^ (belief - old))
                zero, one = where(odd, wrong, 1 - wrong), where(odd, 1 - wrong, wrong)
                if layered:
                    change = zero / (one * old)
                    new = belief * change
                    # Clipping the belief would lose evidence for good; refusing the update keeps
                    # it the product of its messages.
                    fits = minimum(maximum(new, _BOTTOM), _TOP) == new
                    store(messages, start + i, where(fits, old * change, old))
                    store(beliefs, variable, where(fits, new, belief))
                else:
                    message = zero / one
                    new = load(beliefs, variable) * message
                    store(messages, start + i, message)
                    store(beliefs, variable, minimum(maximum(new, _BOTTOM), _TOP))


class MinSum(NamedTuple):
    """Beliefs and messages count LLRs in steps of 1 / ``unit``, as float32 or int16."""

    limit: float
    unit: float
    scale: Any
    offset: Any
    ceiling: Any
    neutral: Any

    def enter(self, llr: Any, like: Array) -> Any:
        return convert(llr if like.itemsize == 4 else _nearest(llr * self.unit), like)

    def leave(self, belief: Any) -> Any:
        return convert(belief, np.float32) * (1 / self.unit)

    def sweep(self, graph: Graph, space: Workspace, layered: bool) -> None:
        starts, variables = graph.starts, graph.variables
        _, beliefs, previous, messages, incoming, _ = space
        source = beliefs if layered else previous
        for check in range(len(starts) - 1):
            start, degree = starts[check], starts[check + 1] - starts[check]
            parity = full(beliefs, 0)
            least = second = full(beliefs, self.ceiling)
            for i in range(degree):
                own = load(source, variables[np.uint64(start + i)]) - load(messages, start + i)
                store(incoming, i, own)
                parity ^= own
                second = minimum(second, maximum(least, abs(own)))
                least = minimum(least, abs(own))
            to_others = maximum(least * self.scale - self.offset, 0)
            to_least = maximum(second * self.scale - self.offset, 0)
            for i in range(degree):
                variable, own = variables[np.uint64(start + i)], load(incoming, i)
                size = where(abs(own) == least, to_least, to_others)
                message = where(negative(parity ^ own), -size, size)
                store(messages, start + i, message)
                store(beliefs, variable, (own if layered else load(beliefs, variable)) + message)


def min_sum(scale: float, offset: float, fixed_point: bool, degree: int) -> MinSum:
    """The rule for a graph whose variables have at most ``degree`` checks."""
    if not fixed_point:
        return MinSum(1000.0, 1.0, *np.array([scale, offset, 1000, 0], np.float32))
    # A belief is the sum of degree + 1 terms, and should not saturate.
    unit, ceiling = 32, max(32767 // (degree + 1), 512)
    counts = [round(scale * 2**15), min(round(offset * unit), ceiling), ceiling, 0]
    return MinSum(ceiling / unit, float(unit), *np.array(counts, np.int32))


def _method(rule: Any, name: str) -> Any:
    return getattr(rule.instance_class, name, None)


@overload_method(types.BaseNamedTuple, "enter", jit_options=_OPTIONS, strict=False)
def _enter(self: Any, llr: Any, like: Array) -> Any:
    return _method(self, "enter")


@overload_method(types.BaseNamedTuple, "leave", jit_options=_OPTIONS, strict=False)
def _leave(self: Any, belief: Any) -> Any:
    return _method(self, "leave")


@overload_method(types.BaseNamedTuple, "sweep", jit_options=_OPTIONS, strict=False)
def _sweep(self: Any, graph: Graph, space: Workspace, layered: bool) -> Any:
    return _method(self, "sweep")
