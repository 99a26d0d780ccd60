"""Give a formula the values of its graph's parameters, and find the ports that it names."""

import ast
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple, TypeAlias, get_args

from .. import limits
from ..core.parameters import hints_of
from ..errors import InputError, unknown
from ..formulas import syntax
from ..formulas.block import FormulaBlock
from ..graph.expressions import Scope, compute, evaluate, is_true
from ..graph.locate import resolve_type
from ..graph.model import End, Graph
from .flat import Edge

_Outputs: TypeAlias = Mapping[str, Mapping[str, str]]


def is_formula(found: object) -> bool:
    return isinstance(found, type) and issubclass(found, FormulaBlock)


def takes_formula(found: object, name: str) -> bool:
    """Whether a parameter of a block type is a formula, or may be one."""

    def holds_one(hint: object) -> bool:
        return is_formula(hint) or any(map(holds_one, get_args(hint)))

    if not isinstance(found, type):
        return False
    return name == "of" if is_formula(found) else holds_one(hints_of(found)[name])


def formula_of(graph: Graph, name: str) -> object:
    """That of the block of this name as it is written, if there is one."""
    entry = graph.nodes.get(name, {})
    with suppress(InputError):
        if "of" in entry.get("params", ()) and is_formula(resolve_type(graph, entry["type"])):
            return entry["params"]["of"]
    return None


def means_of(graph: Graph, scope: Scope, name: str) -> object:
    """The same, but only one of means. Having no wire, it is written out where it is named."""
    written = formula_of(graph, name)
    with suppress(InputError):
        whole = bound(written, scope, partial(formula_of, graph))
        if isinstance(whole, str) and any(map(syntax.is_mean, syntax.walk(syntax.tree_of(whole)))):
            return written
    return None


def bound(written: Any, scope: Scope, others: Callable[[str], object] = lambda _: None) -> Any:
    """A formula with numbers for its parameters. ``others`` has the formulas to write out in it."""
    if isinstance(written, list | tuple):
        return [bound(item, scope, others) for item in written]
    if not isinstance(written, str):
        return written
    if len(written) > limits.EXPRESSION_CHARACTERS:
        raise InputError(f"an expression has at most {limits.EXPRESSION_CHARACTERS} characters.")
    text = evaluate(written, scope) if "${" in written else written
    tree = syntax.tree_of(text)
    if not syntax.inputs_of(tree) and "$" in text:  # It may also stand for a name, a list or null.
        with suppress(InputError):
            if not isinstance(value := compute(text, scope), int | float):
                return bound(value, scope, others)
    try:
        whole = _Binder(scope, others).bound(tree)
    except RecursionError:
        raise InputError("formulas refer to each other without end, or nest too deep.") from None
    return text if ast.dump(whole) == ast.dump(tree) else syntax.text_of(whole)


class _Binder:
    def __init__(self, scope: Scope, others: Callable[[str], object]) -> None:
        self.scope, self.others, self.room = scope, others, limits.FORMULA_CHARACTERS

    def bound(self, tree: ast.expr) -> ast.expr:
        return syntax.replaced(tree, self._change)

    def _written_out(self, value: object) -> ast.expr:
        text = value if isinstance(value, str) else repr(value)
        self.room -= len(text)
        if self.room < 0:
            raise InputError(f"a formula has at most {limits.FORMULA_CHARACTERS:,} characters.")
        return self.bound(syntax.tree_of(text))

    def _change(self, node: ast.expr) -> ast.expr | None:
        text = syntax.text_of(node)
        if isinstance(node, ast.IfExp) and not syntax.inputs_of(node.test):
            with suppress(InputError):  # The other branch may name a block that is not there.
                holds = is_true(compute(syntax.text_of(node.test), self.scope))
                return self.bound(node.body if holds else node.orelse)
        if isinstance(node, ast.Name) and text.startswith("$"):
            if not isinstance(value := self.scope[text[1:]], str | int | float | list):
                raise InputError(f"{text} is {value!r:.40}, which is no number.")
            return self._written_out(value)
        if isinstance(node, ast.Name) and (other := self.others(text)) is not None:
            return self._written_out(other)
        if "$" in text and not syntax.inputs_of(node):
            with suppress(InputError):  # What only arrays can do is left to the formula.
                if isinstance(value := compute(text, self.scope), int | float | list):
                    return self._written_out(value)
        return None


class Wires(NamedTuple):
    """A formula with one name for each port, and the output behind each name that it connects.

    ``meant`` has the input of each connection that was written without one.
    """

    formula: str
    sources: dict[str, End]
    meant: dict[Edge, str]


def wires_of(graph: Graph, block: str, formula: str, outputs: _Outputs) -> Wires:
    """``outputs`` has each block's ports, by their own names and by those of their metrics.

    The parts of its first output are there too, with no port.
    """
    edges = {tuple(key): edge for *key, edge in graph.in_edges(block, keys=True, data=True)}
    exposed = [end.port for ends in graph.inputs.values() for end in ends if end.block == block]
    by_hand = {port for port in (*exposed, *(e.get("input") for e in edges.values())) if port}
    outputs = {name: ports for name, ports in outputs.items() if name != block}
    tree, sources = _with_ports(syntax.checked_tree(formula), outputs, by_hand)
    free = [name for name in syntax.inputs_of(tree) if name not in (*sources, *by_hand)]
    meant = {}
    for key in (key for key, edge in edges.items() if not edge.get("input")):
        read = [name for name, end in sources.items() if end.block == key[0]] or free
        if not read:
            raise InputError(f"{key[0]} is connected to it, but its formula does not read that.")
        meant[key] = read.pop(0)
        sources.pop(meant[key], None)
    if free:
        raise InputError(_not_found(free[0], outputs, graph.params))
    return Wires(syntax.text_of(tree), sources, meant)


def _with_ports(
    formula: ast.expr, outputs: _Outputs, connected: Collection[str]
) -> tuple[ast.expr, dict[str, End]]:
    ends: dict[str, End] = {}

    def as_one_name(node: ast.expr) -> ast.expr | None:
        match node:
            case ast.Attribute(value=ast.Name(id=block), attr=port) if block not in connected:
                if outputs.get(block) and port not in outputs[block]:
                    raise InputError(f"{block}: {unknown('output or part', port, outputs[block])}")
                if outputs.get(block, {}).get(port):
                    ends[f"{block}_{port}"] = End(block, outputs[block][port])
                    return ast.Name(f"{block}_{port}")
        return None

    tree = syntax.replaced(formula, as_one_name)
    for name in syntax.inputs_of(tree):
        owners = [End(block, ports[name]) for block, ports in outputs.items() if ports.get(name)]
        if name not in (*ends, *connected) and (name in outputs or len(owners) == 1):
            ends[name] = End(name) if name in outputs else owners[0]
    return tree, ends


def _not_found(name: str, outputs: _Outputs, params: Collection[str]) -> str:
    if name in params:
        return f'unknown block "{name}". The parameter is written ${name}.'
    if owners := [f"{block}.{name}" for block, ports in outputs.items() if ports.get(name)]:
        return f'"{name}" may mean {" or ".join(owners)}.'
    return unknown("block", name, outputs)
