"""Compute a formula on labelled arrays. Its tree is walked, never executed."""

import ast
import math
import operator
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache, partial, reduce
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np

from ..errors import InputError, unknown
from . import functions
from .functions import Axis, each, ordered
from .labelled import Labelled
from .special import SPECIAL
from .syntax import CONSTANTS, named, split_arguments, text_of

Inputs: TypeAlias = Mapping[str, Labelled | Mapping[str, Labelled]]
"""A named tuple has a labelled array for each of its fields."""
_Step: TypeAlias = Callable[[Inputs], Labelled]
_LOGARITHMS = {"log": 1.0, "log2": math.log(2), "log10": math.log(10)}
_OPERATORS: dict[type, Callable[..., Labelled]] = {
    ast.Add: each(np.add),
    ast.Sub: each(np.subtract),
    ast.Mult: each(np.multiply),
    ast.Div: each(np.divide),
    ast.FloorDiv: each(np.floor_divide, ordered),
    ast.Mod: each(np.mod, ordered),
    ast.Pow: each(lambda base, power: np.asarray(base)[()] ** power),
    ast.MatMult: functions.product,
    ast.USub: each(np.negative),
    ast.UAdd: each(np.positive),
    ast.Not: each(np.logical_not),
    ast.And: each(lambda *truths: reduce(np.logical_and, truths)),
    ast.Or: each(lambda *truths: reduce(np.logical_or, truths)),
    ast.Eq: each(operator.eq),
    ast.NotEq: each(operator.ne),
    ast.Lt: each(operator.lt, ordered),
    ast.LtE: each(operator.le, ordered),
    ast.Gt: each(operator.gt, ordered),
    ast.GtE: each(operator.ge, ordered),
}


class _PlacedError(InputError):
    """It names the part of the formula that it concerns."""


@lru_cache(maxsize=4096)
def evaluator(node: ast.expr) -> _Step:
    """The function from a formula's inputs to its value."""
    try:
        step = _step(node)
    except _PlacedError:
        raise
    except InputError as error:
        raise _PlacedError(f'in "{text_of(node):.200}": {error}') from None

    def placed(inputs: Inputs) -> Labelled:
        try:
            return step(inputs)
        except _PlacedError:
            raise
        except (ValueError, ArithmeticError) as error:
            raise _PlacedError(f'in "{text_of(node):.200}": {_as_sentence(error)}') from None

    return placed


def _as_sentence(error: Exception) -> str:
    return str(error) + "." * (not str(error).endswith((".", "?")))


def _applied(function: Callable[..., Labelled], operands: Sequence[ast.expr]) -> _Step:
    steps = list(map(evaluator, operands))
    return lambda inputs: function(*[step(inputs) for step in steps])


def _step(node: ast.expr) -> _Step:
    match node:
        case ast.Constant(value=int() | float() | complex() as number):
            return lambda _: Labelled(number)
        case ast.Name(id=name) if name in CONSTANTS:
            return lambda _: Labelled(CONSTANTS[name])
        case ast.Name(id=name):
            return lambda inputs: _whole(name, inputs[name])
        case ast.Attribute(value=ast.Name(id=name), attr=field) if name not in CONSTANTS:
            return lambda inputs: _field(name, inputs[name], field)
        case ast.List(elts=items):
            return _applied(lambda *values: functions.stacked(values), items)
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
            return _applied(_OPERATORS[type(op)], [left, right])
        case ast.UnaryOp(op=op, operand=operand) if type(op) in _OPERATORS:
            return _applied(_OPERATORS[type(op)], [operand])
        case ast.BoolOp(op=op, values=values):
            return _applied(_OPERATORS[type(op)], values)
        case ast.Compare(left=left, ops=ops) if all(type(op) in _OPERATORS for op in ops):
            return _applied(lambda *sides: _compared(ops, sides), [left, *node.comparators])
        case ast.IfExp(test=test, body=chosen, orelse=otherwise):
            return _applied(functions.where, [test, chosen, otherwise])
        case ast.Subscript(value=value, slice=index):
            picks = list(map(_pick, index.elts if isinstance(index, ast.Tuple) else [index]))
            return _applied(lambda whole: _indexed(whole, picks), [value])
        case ast.Call(func=ast.Name(id=name), args=[ast.BinOp(left, ast.Add(), right)]) if (
            name in _LOGARITHMS and "1" in (sides := [ast.unparse(left), ast.unparse(right)])
        ):
            return _applied(partial(_of_one_plus, name), [right if sides[0] == "1" else left])
        case ast.Call(func=ast.Name(id=name), keywords=[]):
            values, axes = split_arguments(node)
            return _applied(_function(name, len(values), _axes(axes)), values)
    raise InputError("this is not allowed in a formula.")


def _of_one_plus(logarithm: str, value: Labelled) -> Labelled:
    """The sum would round away a weak signal."""
    nats = functions.ON_ONE["log1p"](value)
    return Labelled(nats.array / _LOGARITHMS[logarithm], nats.axes)


def _whole(name: str, value: Labelled | Mapping[str, Labelled]) -> Labelled:
    if isinstance(value, Labelled):
        return value
    fields = ", ".join(f"{name}.{field}" for field in value)
    raise InputError(f"it has several parts. {f'Take one: {fields}' if fields else 'None is open'}")


def _field(name: str, value: Labelled | Mapping[str, Labelled], field: str) -> Labelled:
    if isinstance(value, Labelled):
        raise InputError(f'{name} is one array, and has no output or part "{field}".')
    if field not in value:
        raise InputError(unknown("part", field, value))
    return value[field]


def _compared(ops: Sequence[ast.cmpop], sides: Sequence[Labelled]) -> Labelled:
    truths = [_OPERATORS[type(op)](*pair) for op, pair in zip(ops, pairwise(sides), strict=True)]
    return truths[0] if len(truths) == 1 else _OPERATORS[ast.And](*truths)


def _function(name: str, values: int, axes: list[Axis]) -> Callable[..., Labelled]:
    if name in functions.ON_ONE and values == 1 and not axes:
        return functions.ON_ONE[name]
    if name in functions.OVER_AXES and values == 1:
        return lambda value: functions.OVER_AXES[name](value, axes)
    if name in functions.AMONG_SEVERAL and values and not axes:
        return functions.AMONG_SEVERAL[name]
    if name in SPECIAL:
        function, arguments = SPECIAL[name]
        if values != len(arguments) or axes:
            raise InputError(f"write {name}({', '.join(arguments)}).")
        return each(function, ordered if values > 1 else functions.widened)
    if name == "where" and values == 3 and not axes:
        return functions.where
    if name == "join" and values and len(axes) == 1:
        return lambda *parts: functions.joined(parts, axes[0])
    wanted = dict.fromkeys(functions.OVER_AXES, "one value, and then its axes")
    wanted |= dict.fromkeys(functions.AMONG_SEVERAL, "several values, or one with its axes")
    wanted |= {"where": "a condition and two values", "join": "values, and then one axis"}
    raise InputError(f"{name} takes {wanted.get(name, 'one value')}.")


def _axes(nodes: Sequence[ast.expr]) -> list[Axis]:
    found: list[Axis] = []
    for node in nodes:
        if isinstance(node, ast.List | ast.Tuple):
            found += _axes(node.elts)
        else:
            found.append(node.id if isinstance(node, ast.Name) else _integer(node))
    return found


def _integer(node: ast.expr) -> int:
    try:
        number = evaluator(node)({}).array
    except KeyError:
        number = None
    if not isinstance(number, int | float) or not float(number).is_integer():
        raise InputError(f'"{text_of(node)}" should be a fixed whole number.')
    return int(number)


def _pick(node: ast.expr) -> tuple[str | None, Any]:
    """The axis that an index names, if any, and what it takes there."""
    first = node.lower if isinstance(node, ast.Slice) else node
    axis, start = named(first) or (None, first)
    if isinstance(node, ast.Slice):
        return axis, slice(*(end and _integer(end) for end in (start, node.upper, node.step)))
    assert start
    return axis, list(map(_integer, start.elts)) if isinstance(start, ast.List) else _integer(start)


def _indexed(value: Labelled, picks: list[tuple[str | None, Any]]) -> Labelled:
    axes = [value.axes[value.position(axis or place)] for place, (axis, _) in enumerate(picks)]
    for axis, (_, index) in zip(axes, picks, strict=True):
        at, size = value.position(axis), value.sizes[axis]
        asked = range(size)[index] if isinstance(index, slice) else np.ravel(index)
        if not len(asked) or not all(-size <= each < size for each in asked):
            raise InputError(f"the axis {axis} has the indices 0 to {size - 1}.")
        kept = tuple(each for each in value.axes if each != axis or not isinstance(index, int))
        value = Labelled(value.array[(slice(None),) * (at + 1) + (index,)], kept)
    return value
