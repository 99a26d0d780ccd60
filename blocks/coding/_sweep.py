"""One iteration of belief propagation, for any rule and either schedule.

After a change here, delete the ``__pycache__`` beside this file.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from risflow import Array

from .._simd import inlined, load, store

# Checks of these degrees get straight-line code, which keeps them in registers.
_LEAST_UNROLLED, _MOST_UNROLLED = 3, 8


class Graph(NamedTuple):
    """A Tanner graph. Check c joins ``variables[starts[c]:starts[c + 1]]``."""

    starts: Array
    variables: Array
    sent: Array
    information: Array
    size: int


class Workspace(NamedTuple):
    """A vector per variable, per edge (``messages``), and two per edge of a check (``scratch``).

    Flooding keeps the last iteration's beliefs in ``previous``; when layered that is ``None``.
    """

    channel: Array
    beliefs: Array
    previous: Any
    messages: Array
    scratch: Array


@inlined
def _gather(shared: Any, edge: int, state: Any) -> Any:
    rule, variables, source, _, messages = shared
    return rule.gather(state, load(source, variables[np.uint64(edge)]), load(messages, edge))


@inlined
def _turn(shared: Any, state: Any) -> Any:
    return shared[0].turn(state, shared[2])


@inlined
def _scatter(shared: Any, previous: Any, edge: int, state: Any, kept: Any) -> Any:
    rule, variables, source, beliefs, messages = shared
    variable = variables[np.uint64(edge)]
    belief, old = load(source, variable), load(messages, edge)
    if previous is None:
        state, belief, message = rule.scatter(state, kept, belief, old, None)
    else:
        state, belief, message = rule.scatter(state, kept, belief, old, load(beliefs, variable))
    store(beliefs, variable, belief)
    store(messages, edge, message)
    return state


@intrinsic
def _unrolled(typing: Any, shared: Any, previous: Any, start: Any, degree: Any, begun: Any) -> Any:
    """The loops of ``sweep`` over one check, written out for each small degree."""

    def resolve(function: Any, *kinds: Any) -> tuple[Any, Any]:
        kind = typing.resolve_value_type(function)
        return kind, typing.resolve_function_type(kind, kinds, {})

    gather, turn = resolve(_gather, shared, start, begun), resolve(_turn, shared, begun)
    scatter = resolve(
        _scatter, shared, previous, start, turn[1].return_type, gather[1].return_type[1]
    )

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        def call(function: tuple[Any, Any], *arguments: Any) -> Any:
            return context.get_function(*function)(builder, (values[0], *arguments))

        _, previous, start, degree, begun = values
        for count in range(_LEAST_UNROLLED, _MOST_UNROLLED + 1):
            with builder.if_then(builder.icmp_signed("==", degree, degree.type(count))):
                state, kept = begun, {}
                for edge in (builder.add(start, start.type(i)) for i in range(count)):
                    state, kept[edge] = cgutils.unpack_tuple(builder, call(gather, edge, state))
                state = call(turn, state)
                for edge in reversed(kept):
                    state = call(scatter, previous, edge, state, kept[edge])

    return types.none(shared, previous, start, degree, begun), emit


@inlined
def sweep(graph: Graph, rule: Any, space: Workspace, previous: Any) -> None:
    """Update every check once."""
    beliefs = source = space.beliefs
    if previous is not None:
        source = previous
        for variable in range(graph.size):
            store(previous, variable, load(beliefs, variable))
            store(beliefs, variable, load(space.channel, variable))
    shared, scratch = (rule, graph.variables, source, beliefs, space.messages), space.scratch
    for check in range(len(graph.starts) - 1):
        start, degree = graph.starts[check], graph.starts[check + 1] - graph.starts[check]
        state = rule.begin(beliefs)
        if _LEAST_UNROLLED <= degree <= _MOST_UNROLLED:
            _unrolled(shared, previous, start, degree, state)
            continue
        for i in range(degree):
            state, kept = _gather(shared, start + i, state)
            store(scratch, 2 * i, kept[0])
            store(scratch, 2 * i + 1, kept[1])
        back = _turn(shared, state)
        for i in range(degree - 1, -1, -1):
            kept = load(scratch, 2 * i), load(scratch, 2 * i + 1)
            back = _scatter(shared, previous, start + i, back, kept)
