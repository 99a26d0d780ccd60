"""A formula along a plot's x axis: an expression, or a Python function."""

import inspect
import math
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any, TypeAlias

import numpy as np

from .. import limits
from ..errors import InputError, with_its_line
from ..graph.expressions import Scope, compute
from ..graph.scalars import is_number
from ..running.identity import describe

Formula: TypeAlias = str | Callable[..., Any]
_STAND_IN = re.compile(r"<\w+ [0-9a-f]+>")
_functions: dict[str, Callable[..., Any]] = {}
"""Those in the plots of the graphs that this process has run, by what run.json has for them."""


def remember(function: Callable[..., Any]) -> None:
    _functions[describe(function)] = function


def is_function(formula: Formula) -> bool:
    return callable(formula) or formula in _functions


def is_lost(formula: Formula) -> bool:
    """Whether it stands for a function of the program that made a stored run."""
    is_stand_in = isinstance(formula, str) and _STAND_IN.fullmatch(formula)
    return bool(is_stand_in) and formula not in _functions


def formula_values(
    formula: Formula,
    params: Mapping[str, Any],
    fixed: Mapping[str, Any],
    x: str,
    along: Sequence[Any],
) -> list[float]:
    """NaN where it has no value. A swept ``block.parameter`` may also go by its last name."""
    held, axis = {_short(name): value for name, value in fixed.items()}, _short(x)
    formula = _functions.get(formula, formula) if isinstance(formula, str) else formula
    if callable(formula):
        return _of_function(formula, Scope(params, held), axis, along)
    if len(text := formula) > limits.EXPRESSION_CHARACTERS:
        raise InputError(f"an expression has at most {limits.EXPRESSION_CHARACTERS} characters.")
    for name in (name for name in [x, *fixed] if "." in name):
        text = re.sub(rf"\${re.escape(name)}\b", f"${_short(name)}", text)

    def at(position: object) -> float:
        if not is_number(value := compute(text, Scope(params, held | {axis: position}))):
            raise InputError(f'"{text}" gives {value!r:.30}, which is no number.')
        return float(value)

    return _point_by_point(at, along)


def _as_number(position: Any) -> Any:
    """NumPy's floats give NaN where Python's raise or turn complex."""
    return position if isinstance(position, int) else np.float64(position)


def _short(name: str) -> str:
    return name.rpartition(".")[2]


def _point_by_point(at: Callable[[Any], float], along: Sequence[Any]) -> list[float]:
    values, problems = [], []
    for position in along:
        try:
            values.append(at(position))
        except InputError as error:
            values.append(math.nan)
            problems.append(error)
    if len(problems) == len(values):
        raise problems[0]
    return values


def _of_function(
    function: Callable[..., Any], scope: Scope, axis: str, along: Sequence[Any]
) -> list[float]:
    """It gets x under the axis's name or else first, and the parameters that it names.

    It is called with one number at a time, as a sum or an integral inside could mix those of an
    array. Only a function that cannot take a number gets them all at once.
    """
    needed: list[str] = []
    with suppress(TypeError, ValueError):  # Compiled functions may have no signature.
        listed = inspect.signature(function).parameters.values()
        named = (p for p in listed if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD))
        needed = [p.name for p in named if p.default is p.empty or p.name == axis]
    by_name = axis in needed[1:]
    given = {name: scope[name] for name in needed[not by_name :] if name != axis}

    def call(position: Any, size: int = 1) -> list[float]:
        try:
            with np.errstate(all="ignore"):
                value = (
                    function(**given, **{axis: position})
                    if by_name
                    else function(position, **given)
                )
        except Exception as error:
            raise InputError(with_its_line(error, is_builtin=False)) from None
        numbers = np.real_if_close(np.ravel(value))
        if numbers.dtype.kind == "O" and hasattr(value, "__float__"):  # Such as mpmath's.
            numbers = np.array([float(value)])
        if numbers.dtype.kind not in "buif" or numbers.size != size:
            raise InputError(f"the function gives {value!r:.40}, which is no real number.")
        return list(map(float, numbers))

    try:
        return _point_by_point(lambda position: call(_as_number(position))[0], along)
    except InputError as error:
        with suppress(InputError):
            return call(np.array(along, float), len(along))
        raise error from None
