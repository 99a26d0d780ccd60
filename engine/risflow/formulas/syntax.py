"""The text of a formula as a tree, and which of its names are values and which are axes."""

import ast
import math
import re
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any

from .. import limits
from ..errors import InputError, unknown
from .functions import ON_ONE, OVER_AXES
from .special import SPECIAL

PARAMETER = "_param_"
"""What stands for the dollar sign in a tree."""
MEAN = "E"
CONSTANTS = {"pi": math.pi, "inf": math.inf, "true": True, "false": False}
FUNCTIONS = (*ON_ONE, *OVER_AXES, *SPECIAL, "where", "join", MEAN)
_COMMON_AXES = ("rx", "tx", "element", "stream", "subcarrier")
"""In min and max, which also take several values, these need no "axis=" in front."""


@lru_cache(maxsize=4096)
def tree_of(text: str) -> ast.expr:
    """Do not change it. ``rx=0`` becomes the comparison ``rx == 0``, which Python can parse."""
    source = re.sub(r"\$(?=\w)", PARAMETER, " ".join(text.split())).replace("^", "**")
    try:
        return ast.parse(re.sub(r"([\[,] ?\w+ ?)=(?!=)", r"\1==", source), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        hint = " A bracket is left open. Inside {...}, quote a formula that holds a comma." * (
            text.count("(") > text.count(")")
        )
        raise InputError(f'"{text:.200}" is not a valid formula.{hint}') from None


def text_of(node: ast.expr) -> str:
    return re.sub(r"([\[,] ?\w+) == ", r"\1=", ast.unparse(node)).replace(PARAMETER, "$")


def named(node: ast.expr | None) -> tuple[str, ast.expr] | None:
    """The two sides of ``name=value``."""
    match node:
        case ast.Compare(left=ast.Name(id=name), ops=[ast.Eq()], comparators=[value]):
            return name, value
    return None


def split_arguments(call: ast.Call) -> tuple[list[ast.expr], list[ast.expr]]:
    """Those of a call's arguments that are values, and those that name axes."""
    name, values, axes = ast.unparse(call.func), call.args[:1], []
    for argument in call.args[1:]:
        is_common = isinstance(argument, ast.Name) and argument.id in _COMMON_AXES
        if (pair := named(argument)) and pair[0] == "axis":
            axes.append(pair[1])
        elif is_common if name in ("min", "max", "join") else name in OVER_AXES:
            axes.append(argument)
        else:
            values.append(argument)
    return values, axes


def values_in(node: ast.expr) -> list[ast.expr]:
    """The parts of a node that are values themselves."""
    if isinstance(node, ast.Call):
        return split_arguments(node)[0]
    if isinstance(node, ast.Subscript):
        return [node.value]
    return [child for child in ast.iter_child_nodes(node) if isinstance(child, ast.expr)]


def walk(node: ast.expr) -> Iterator[ast.expr]:
    """A node and all the values in it, from left to right."""
    yield node
    for part in values_in(node):
        yield from walk(part)


def inputs_of(tree: ast.expr) -> list[str]:
    """The names of the values that a formula reads."""
    names = (node.id for node in walk(tree) if isinstance(node, ast.Name))
    free = (name for name in names if name not in CONSTANTS and not name.startswith(PARAMETER))
    return list(dict.fromkeys(free))


def is_mean(node: ast.expr) -> bool:
    return isinstance(node, ast.Call) and ast.unparse(node.func) == MEAN


def is_condition(node: ast.expr) -> bool:
    """Whether a formula is true or false, rather than a number."""
    is_word = isinstance(node, ast.Call) and ast.unparse(node.func) in ("any", "all")
    is_not = isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not)
    return is_word or is_not or isinstance(node, ast.Compare | ast.BoolOp)


def replaced(node: ast.AST, change: Callable[[ast.expr], ast.expr | None]) -> ast.expr:
    """A copy of a tree, in which ``change`` may give another node for each, the outermost first."""

    def copied(part: object) -> Any:
        if isinstance(part, list):
            return list(map(copied, part))
        return replaced(part, change) if isinstance(part, ast.expr) else part

    assert isinstance(node, ast.expr)
    return change(node) or type(node)(**{key: copied(part) for key, part in ast.iter_fields(node)})


def checked_tree(text: str) -> ast.expr:
    """The tree of a formula that calls only functions which exist."""
    if len(text) > limits.FORMULA_CHARACTERS:
        raise InputError(f"a formula has at most {limits.FORMULA_CHARACTERS:,} characters.")
    tree = tree_of(text)
    if _depth(tree) > limits.FORMULA_DEPTH:
        raise InputError(f"a formula may nest {limits.FORMULA_DEPTH} operations deep at most.")
    for node in ast.walk(tree):
        if isinstance(node, ast.Name) and node.id.startswith(PARAMETER):
            raise InputError(f"{text_of(node)} has a value only in a graph.")
        if isinstance(node, ast.Call) and (name := ast.unparse(node.func)) not in FUNCTIONS:
            raise InputError(unknown("function", name, FUNCTIONS))
    return tree


def _depth(tree: ast.AST) -> int:
    level, depth = [tree], 0
    while level := [child for node in level for child in ast.iter_child_nodes(node)]:
        depth += 1
    return depth
