"""One iteration of belief propagation, for any rule and either schedule."""

from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.core import cgutils
from numba.cpython.unsafe.tuple import tuple_setitem
from numba.extending import intrinsic, register_jitable

from risflow import Array

from .._kernels.compiling import AlignedStack
from .._kernels.simd import INLINE, inlined, load, skip, store

# Checks of these degrees get straight-line code, which keeps them in registers.
_LEAST_UNROLLED, _MOST_UNROLLED = 3, 10


class Graph(NamedTuple):
    """A Tanner graph. Check c joins ``variables[starts[c]:starts[c + 1]]``.

    ``is_first`` is 1 for each variable's first edge.
    """

    starts: Array
    variables: Array
    is_first: Array
    sent: Array
    information: Array
    size: int


class Workspace(NamedTuple):
    """A vector per variable, per edge (``messages``), and three per edge of a check (``scratch``).

    Flooding keeps the last iteration's beliefs in ``previous``; when layered that is ``None``.
    """

    channel: Array
    beliefs: Array
    previous: Any
    messages: Array
    scratch: Array


@inlined
def _gather(shared: Any, edge: int, state: Any) -> Any:
    rule, variables, source, _, messages, _, _ = shared
    variable = variables[np.uint64(edge)]
    state, kept = rule.gather(state, load(source, variable), load(messages, edge))
    return state, (variable, kept)


@inlined
def _turn(shared: Any, state: Any) -> Any:
    return shared[0].turn(state, shared[2])


@inlined
def _scatter(shared: Any, previous: Any, edge: int, state: Any, gathered: Any) -> Any:
    (rule, _, _, beliefs, messages, is_first, to_channel), (variable, kept) = shared, gathered
    old = load(messages, edge)
    if previous is None:
        state, belief, message = rule.scatter(state, kept, load(beliefs, variable), old, None)
    else:
        # A belief starts from the channel's. Choosing by arithmetic needs no branch and no copy.
        belief = load(beliefs, np.intp(variable) + is_first[np.uint64(edge)] * to_channel)
        state, belief, message = rule.scatter(state, kept, belief, old, belief)
    store(beliefs, variable, belief)
    store(messages, edge, message)
    return state


@intrinsic
def _unrolled(typing: Any, shared: Any, previous: Any, degree: Any, begun: Any) -> Any:
    """The loops of ``_update_checks`` over one check, written out for each small degree."""

    def resolve(function: Any, *kinds: Any) -> tuple[Any, Any]:
        kind = typing.resolve_value_type(function)
        return kind, typing.resolve_function_type(kind, kinds, {})

    gather, turn = resolve(_gather, shared, degree, begun), resolve(_turn, shared, begun)
    scatter = resolve(
        _scatter, shared, previous, degree, turn[1].return_type, gather[1].return_type[1]
    )

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        def call(function: tuple[Any, Any], *arguments: Any) -> Any:
            return context.get_function(*function)(builder, (values[0], *arguments))

        _, previous, degree, begun = values
        for count in range(_LEAST_UNROLLED, _MOST_UNROLLED + 1):
            with builder.if_then(builder.icmp_signed("==", degree, degree.type(count))):
                state, kept = begun, {}
                for edge in map(degree.type, range(count)):
                    state, kept[edge] = cgutils.unpack_tuple(builder, call(gather, edge, state))
                state = call(turn, state)
                for edge in reversed(kept):
                    state = call(scatter, previous, edge, state, kept[edge])

    return types.none(shared, previous, degree, begun), emit


# A function of its own gets the registers to itself.
@register_jitable(**INLINE | {"forceinline": False}, pipeline_class=AlignedStack)
def _update_checks(whole: Any, previous: Any, starts: Array, scratch: Array) -> None:
    rule, variables, source, beliefs, messages, is_first, to_channel = whole
    for check in range(len(starts) - 1):
        start, degree = starts[check], starts[check + 1] - starts[check]
        # Edges count from the check's first, so the unrolled code has constant offsets.
        edges, own, firsts = skip(variables, start), skip(messages, start), skip(is_first, start)
        shared = rule, edges, source, beliefs, own, firsts, to_channel
        state = rule.begin(scratch)
        if _LEAST_UNROLLED <= degree <= _MOST_UNROLLED:
            _unrolled(shared, previous, degree, state)
            continue
        for i in range(degree):
            state, (_, kept) = _gather(shared, i, state)
            for j in range(len(kept)):
                store(scratch, i * len(kept) + j, kept[j])
        back = _turn(shared, state)
        for i in range(degree - 1, -1, -1):
            for j in range(len(kept)):
                kept = tuple_setitem(kept, j, load(scratch, i * len(kept) + j))
            variable = shared[1][np.uint64(i)]
            back = _scatter(shared, previous, i, back, (variable, kept))


@inlined
def sweep(graph: Graph, rule: Any, space: Workspace, previous: Any) -> Workspace:
    """Update every check once. Flooding swaps the two arrays of beliefs."""
    channel, beliefs, _, messages, scratch = space
    source = beliefs
    if previous is not None:
        beliefs = previous
        space = Workspace(channel, beliefs, source, messages, scratch)
    to_channel = (np.intp(channel.ctypes.data) - np.intp(beliefs.ctypes.data)) // beliefs.strides[0]
    whole = rule, graph.variables, source, beliefs, messages, graph.is_first, to_channel
    _update_checks(whole, previous, graph.starts, scratch)
    return space
