"""Arithmetic on graph parameters, such as ``$power_dbm - 10 * log10($users)``.

The text is parsed and walked, never executed.
"""

import ast
import math
import operator
import re
from collections import ChainMap
from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache
from typing import Any

from .. import limits
from ..core import registry
from ..errors import InputError, unknown
from ..formulas.special import SPECIAL
from ..formulas.syntax import PARAMETER

_LARGEST = 1e300
_ARITHMETIC: dict[type, Any] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: lambda base, power: _power(base, power),
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_COMPARISONS: dict[type, Any] = {
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}
_FUNCTIONS: dict[str, Any] = {
    **{name: getattr(math, name) for name in ("sqrt", "exp", "log", "log2", "log10", "sin", "cos")},
    **{name: getattr(math, name) for name in ("tan", "asin", "acos", "atan", "tanh", "log1p")},
    # Loading SciPy would slow down every graph that uses one of these three.
    **{name: getattr(math, name) for name in ("erf", "erfc")},
    "qfunc": lambda level: math.erfc(level / math.sqrt(2)) / 2,
    "floor": math.floor,
    "ceil": math.ceil,
    "round": lambda number: round(number),
    "abs": abs,
    "min": min,
    "max": max,
    "len": len,
    "from_db": lambda level: 10 ** (level / 10),
    "to_db": lambda ratio: 10 * math.log10(ratio),
}
_CONSTANTS = {"pi": math.pi, "inf": math.inf, "true": True, "false": False, "null": None}
_TRUTH_WORDS = {
    **dict.fromkeys(["true", "yes", "on", "t", "y", "1"], True),
    **dict.fromkeys(["false", "no", "off", "f", "n", "0"], False),
}


class Scope:
    """A graph's parameters, which may refer to one another. ``fixed`` ones are already values."""

    def __init__(self, written: Mapping[str, Any], fixed: Mapping[str, Any] | None = None) -> None:
        self._written, self._values = written, dict(fixed or {})
        self._open: list[str] = []
        self._read: set[str] = set()
        self._behind: dict[str, set[str]] = {}

    def traced(
        self, written: object, how: "Callable[[Any, Scope], Any] | None" = None
    ) -> tuple[Any, set[str]]:
        """A value, and the parameters that computing it has read, directly or through others."""
        outer, self._read = self._read, set()
        try:
            return (how or evaluate)(written, self), self._read
        finally:
            self._read = outer

    def __getitem__(self, name: str) -> Any:
        if name not in self._values:
            if name not in self._written:
                raise InputError(unknown("graph parameter", name, self._written))
            if name in self._open or len(self._open) > limits.NESTING:
                chain = " -> ".join([*self._open, name])
                raise InputError(f"parameters refer to each other without end: {chain}.")
            self._open.append(name)
            try:
                value, self._behind[name] = self.traced(self._written[name])
            finally:
                self._open.pop()
            if _extent(value) > limits.VALUES:
                raise InputError(f"${name} expands to more than {limits.VALUES:,} values.")
            self._values[name] = value
        self._read.update((name,), self._behind.get(name, ()))
        return self._values[name]


def _extent(value: Any) -> int:
    items = value.values() if isinstance(value, dict) else value
    if not isinstance(value, list | dict):
        return len(value) if isinstance(value, str) else 1
    total = 1
    for item in items:
        if (total := total + _extent(item)) > limits.VALUES:
            break
    return total


def evaluate(value: Any, scope: Scope) -> Any:
    """Replace the expressions in a value, also inside lists and mappings."""
    if isinstance(value, list) or type(value) is tuple:
        return [evaluate(item, scope) for item in value]
    if isinstance(value, dict):
        return {key: evaluate(item, scope) for key, item in value.items()}
    if not isinstance(value, str) or "$" not in value:
        return value
    if len(value) > limits.EXPRESSION_CHARACTERS:
        raise InputError(f"an expression has at most {limits.EXPRESSION_CHARACTERS} characters.")
    if "${" in value or "$$" in value:
        return re.sub(r"\$\$|\$\{(\w+)\}", lambda m: _text(scope[m[1]]) if m[1] else "$", value)
    return compute(value, scope)


def compute(value: str, scope: Scope) -> Any:
    """The value of an expression, also of one without parameters."""
    try:
        return _walk(_tree(value), scope)
    except InputError:
        raise
    except (SyntaxError, RecursionError, MemoryError):
        hint = "Text takes ${name}, and $$ for a dollar sign."
        raise InputError(f'"{value}" is not a valid expression. {hint}') from None
    except (ArithmeticError, LookupError, TypeError, ValueError) as error:
        reason = error.args[-1] if error.args else type(error).__name__
        raise InputError(f'cannot compute "{value}": {reason}.') from None


def as_truth_value(value: object) -> object:
    """True or false for the words that a block's parameter takes as such; else the value."""
    return _TRUTH_WORDS.get(value.lower(), value) if isinstance(value, str) else value


def is_true(value: object) -> bool:
    return bool(as_truth_value(value))


def parameters_in(value: object) -> Iterator[str]:
    """The names of the graph parameters that a written value refers to."""
    if isinstance(value, str):
        yield from filter(None, re.findall(r"\$\$|\$\{?(\w+)", value))
    elif isinstance(value, list | tuple | dict):
        for item in value.values() if isinstance(value, dict) else value:
            yield from parameters_in(item)


def _with_those_of_plugins() -> dict[str, Callable[..., object]]:
    offered = (
        vars(module).get("EXPRESSION_FUNCTIONS", {}) for module in registry.installed_modules()
    )
    return dict(ChainMap(_FUNCTIONS, *offered))


def _text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))  # Short forms want 50 of $n / 2, and 1000 of 1e3.
    return ",".join(map(_text, value)) if isinstance(value, list) else str(value)


@lru_cache(maxsize=4096)
def _tree(text: str) -> ast.expr:
    source = re.sub(r"\$(?=\w)", PARAMETER, text.strip()).replace("^", "**")
    return ast.parse(source, mode="eval").body


def _power(base: float, power: float) -> float:
    rounded = math.pow(base, power)  # Overflows at once where an exact power would take hours.
    return base**power if isinstance(base, int) and isinstance(power, int) else rounded


def _number(value: Any) -> Any:
    if isinstance(value, str | list | dict) or value is None:
        raise TypeError(f"{value!r:.40} is not a number")
    if isinstance(value, int) and abs(value) > _LARGEST:
        raise OverflowError("the result is too large")
    return value


def _special(name: str, given: list[Any]) -> float:
    function, arguments = SPECIAL[name]
    if len(given) != len(arguments):
        raise TypeError(f"write {name}({', '.join(arguments)})")
    if math.isnan(value := float(function(*(float(_number(each)) for each in given)))):
        raise ValueError(f"{name} has no value there")
    return value


def _walk(node: ast.expr, scope: Scope) -> Any:
    match node:
        case ast.Constant(value=int() | float() | str() as constant):
            return constant
        case ast.Name(id=name) if name.startswith(PARAMETER):
            return scope[name.removeprefix(PARAMETER)]
        case ast.Name(id=name):
            if name not in _CONSTANTS:
                raise InputError(f'unknown name "{name}". A parameter is written ${name}.')
            return _CONSTANTS[name]
        case ast.List(elts=items):
            return [_walk(item, scope) for item in items]
        case ast.Subscript(value=items, slice=index):
            return _walk(items, scope)[_walk(index, scope)]
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _ARITHMETIC:
            operands = _number(_walk(left, scope)), _number(_walk(right, scope))
            return _number(_ARITHMETIC[type(op)](*operands))
        case ast.UnaryOp(op=ast.Not(), operand=operand):
            return not is_true(_walk(operand, scope))
        case ast.UnaryOp(op=op, operand=operand) if type(op) in _ARITHMETIC:
            return _ARITHMETIC[type(op)](_number(_walk(operand, scope)))
        case ast.BoolOp(op=op, values=values):
            combine = all if isinstance(op, ast.And) else any
            return combine(is_true(_walk(value, scope)) for value in values)
        case ast.Compare(left=left, ops=[op], comparators=[right]) if type(op) in _COMPARISONS:
            sides = [_walk(left, scope), _walk(right, scope)]
            if any(isinstance(side, bool) for side in sides):
                sides = list(map(as_truth_value, sides))
            return _COMPARISONS[type(op)](*sides)
        case ast.IfExp(test=test, body=chosen, orelse=otherwise):
            return _walk(chosen if is_true(_walk(test, scope)) else otherwise, scope)
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
            functions = _FUNCTIONS if name in _FUNCTIONS else _with_those_of_plugins()
            if name not in functions and name not in SPECIAL:
                raise InputError(unknown("function", name, [*functions, *SPECIAL]))
            given = [_walk(argument, scope) for argument in arguments]
            if name not in functions:
                return _special(name, given)
            if name in _FUNCTIONS and name not in ("min", "max", "log") and len(given) != 1:
                raise TypeError(f"{name} takes one argument")
            return functions[name](*given)
    text = ast.unparse(node).replace(PARAMETER, "$")
    raise InputError(f'"{text}" is not allowed in an expression.')
