"""One iteration of belief propagation, for any rule and either schedule."""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from risflow import Array

from .._kernels.compiling import helper
from .._kernels.lowering import INDEX
from .._kernels.simd import inlined, load, replaced, skip, store
from .ldpc_code import Graph

# Checks of these degrees get straight-line code, which keeps them in registers.
_LEAST_UNROLLED, _MOST_UNROLLED = 3, 10


class Workspace(NamedTuple):
    """A vector per variable, per edge (``messages``), and three per edge of a check (``scratch``).

    Between iterations the messages are those from the checks when layered, and else those to them.
    """

    channel: Array
    beliefs: Array
    messages: Array
    scratch: Array


@inlined
def _gather(shared: Any, variables: Any, edge: int, state: Any) -> Any:
    """``variables`` is ``None`` for flooding, whose checks see only their messages."""
    rule, beliefs, messages = shared
    own = rest = load(messages, edge)
    if variables is not None:
        rest = rule.minus(load(beliefs, variables[np.uint64(edge)]), own)
        own = rule.tells(rest)
    state, kept = rule.gather(state, own, edge, messages)
    return state, (*kept, rest)


@inlined
def _turn(shared: Any, state: Any) -> Any:
    return shared[0].turn(state, shared[2])


@inlined
def _scatter(shared: Any, variables: Any, edge: int, degree: int, state: Any, kept: Any) -> Any:
    rule, beliefs, messages = shared
    old, rest = load(messages, edge), kept[-1]
    own = old if variables is None else rule.tells(rest)
    state, message = rule.scatter(state, kept[:-1], own, edge, edge == degree - 1, messages)
    if variables is not None:
        variable = variables[np.uint64(edge)]
        belief, message = rule.replace(load(beliefs, variable), old, rest, message)
        store(beliefs, variable, belief)
    store(messages, edge, message)
    return state


def _fence(builder: Any, name: int) -> None:
    """Emit no instruction, but keep LLVM from loading early, which would spill its registers.

    Nor can it join the code that follows fences of different names.
    """
    kind = ir.FunctionType(ir.VoidType(), [INDEX])
    builder.asm(kind, "", "i,~{memory}", [INDEX(name)], side_effect=True)


@intrinsic
def _unrolled(typing: Any, shared: Any, variables: Any, degree: Any, begun: Any) -> Any:
    """The loops of ``_update_checks`` over one check, written out for each small degree."""

    def resolve(function: Any, *kinds: Any) -> tuple[Any, Any]:
        kind = typing.resolve_value_type(function)
        return kind, typing.resolve_function_type(kind, (shared, *kinds), {})

    gather, turn = resolve(_gather, variables, degree, begun), resolve(_turn, begun)
    kinds = turn[1].return_type, gather[1].return_type[1]
    scatter = resolve(_scatter, variables, degree, degree, *kinds)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        def call(function: tuple[Any, Any], *arguments: Any) -> Any:
            if signature.args[1] == types.none:
                _fence(builder, count)
            return context.get_function(*function)(builder, (values[0], *arguments))

        _, variables, degree, begun = values
        for count in range(_LEAST_UNROLLED, _MOST_UNROLLED + 1):
            with builder.if_then(builder.icmp_signed("==", degree, degree.type(count))):
                _fence(builder, count)
                state, kept = begun, {}
                for edge in map(degree.type, range(count)):
                    both = call(gather, variables, edge, state)
                    state, kept[edge] = (builder.extract_value(both, part) for part in (0, 1))
                state = call(turn, state)
                for edge in reversed(kept):
                    state = call(scatter, variables, edge, degree.type(count), state, kept[edge])

    return types.none(shared, variables, degree, begun), emit


# A function of its own gets the registers to itself.
_apart = helper(forceinline=False)


@_apart
def _update_checks(rule: Any, starts: Array, layers: Any, space: Workspace) -> None:
    _, beliefs, messages, scratch = space
    for check in range(len(starts) - 1):
        start, degree = starts[check], starts[check + 1] - starts[check]
        # Edges count from the check's first, so the unrolled code has constant offsets.
        shared = rule, beliefs, skip(messages, start)
        variables = None if layers is None else skip(layers, start)
        state = rule.begin(scratch)
        if _LEAST_UNROLLED <= degree <= _MOST_UNROLLED:
            _unrolled(shared, variables, degree, state)
            continue
        for i in range(degree):
            state, kept = _gather(shared, variables, i, state)
            for j in range(len(kept)):
                store(scratch, i * len(kept) + j, kept[j])
        back = _turn(shared, state)
        for i in range(degree - 1, -1, -1):
            for j in range(len(kept)):
                kept = replaced(kept, j, load(scratch, i * len(kept) + j))
            back = _scatter(shared, variables, i, degree, back, kept)


@_apart
def _update_variables(rule: Any, starts: Array, edges: Array, space: Workspace, keep: bool) -> None:
    channel, beliefs, messages, _ = space
    for variable in range(len(starts) - 1):
        own, degree = skip(edges, starts[variable]), starts[variable + 1] - starts[variable]
        belief = load(channel, variable)
        if degree == 3:  # The commonest degree needs no division, and stays within float32.
            i, j, k = own[0], own[1], own[2]
            a, b, c = load(messages, i), load(messages, j), load(messages, k)
            first, last = rule.plus(belief, a), rule.plus(belief, c)
            store(messages, i, rule.tells(rule.plus(last, b)))
            store(messages, j, rule.tells(rule.plus(first, c)))
            store(messages, k, rule.tells(rule.plus(first, b)))
            if keep:
                belief = rule.plus(rule.limits(rule.plus(first, b)), c)
        elif degree == 1:
            message = load(messages, own[0])
            store(messages, own[0], belief)
            belief = rule.plus(belief, message)
        else:
            belief = rule.total(belief, messages, own, degree)
            for i in range(degree):
                edge = own[np.uint64(i)]
                store(messages, edge, rule.tells(rule.minus(belief, load(messages, edge))))
        if keep:
            store(beliefs, variable, belief)


@inlined
def sweep(graph: Graph, rule: Any, space: Workspace, layers: Any, keep: bool) -> None:
    """Update every check once. ``layers`` is ``graph.variables``, or ``None`` for flooding.

    Flooding does not read the beliefs, so it writes them only if told to ``keep`` them.
    """
    _update_checks(rule, graph.starts, layers, space)
    if layers is None:
        _update_variables(rule, graph.edge_starts, graph.edges, space, keep)
