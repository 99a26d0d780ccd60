"""Named axes: bind them to sizes, find sizes that disagree, and predict output shapes.

A port lists its axes after the frame axis, as in ``Annotated[Llr, "... code.n"]``:

- a name stands for one size throughout the block; if the block has an integer attribute of that
  name, that is the size;
- ``...`` stands for the same run of axes throughout the block; ``*`` for any run, ``_`` for any
  one axis; on an output, ``*name`` is the tuple in the block's attribute of that name;
- a formula without spaces, such as ``use*constellation.bits``, is computed. ``/`` must divide;
  ``min`` and ``max`` are allowed.
"""

import ast
import operator
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache, reduce
from numbers import Integral
from typing import Any, NamedTuple, TypeAlias

from ..errors import InputError
from .declaration import Port, declaration

Sizes: TypeAlias = tuple[int | None, ...]
"""A shape without its frame axis. ``None`` is a size that is not known yet."""

_OPERATORS: dict[type, Any] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.floordiv,
    ast.FloorDiv: operator.floordiv,
    ast.Pow: operator.pow,
}
_INVERSES: dict[type, Any] = {
    ast.Add: operator.sub,
    ast.Sub: operator.add,
    ast.Mult: operator.floordiv,
    ast.Div: operator.mul,
}


class Conflict(NamedTuple):
    """The size at ``port`` is wrong; ``other`` is the port that it disagrees with, if any."""

    port: str
    text: str
    other: str | None = None


@cache
def _formula(token: str) -> ast.expr:
    try:
        return ast.parse(token, mode="eval").body
    except SyntaxError:
        raise InputError(f'"{token}" is neither the name of an axis nor a formula.') from None


def show(sizes: Sizes) -> str:
    return " x ".join("?" if size is None else str(size) for size in sizes) or "one number"


@dataclass
class Binding:
    """The sizes of one block's axes, as far as its ports reveal them."""

    block: object
    sizes: dict[str, int] = field(default_factory=dict)
    leading: Sizes | None = None
    origin: dict[str, str] = field(default_factory=dict)
    conflicts: list[Conflict] = field(default_factory=list)

    def bind(self, seen: list[tuple[Port, Sizes]]) -> "Binding":
        """Learn from the shapes at some ports, and note those that disagree."""
        axes = [(port, *pair) for port, shape in seen for pair in self._align(port, shape)]
        for port, token, size in axes:
            if token.isidentifier() and self._size(token, port) is None:
                self.sizes[token], self.origin[token] = size, port.name
        for port, token, size in axes:
            wanted = self._size(token, port)
            if wanted is None or wanted == size:
                continue
            if other := self._source(token):
                text = f'has {size} along "{token}", but {wanted} follows from'
            else:
                text = f"has {size} along the axis where the block needs {token} = {wanted}"
            self.conflicts.append(Conflict(port.name, text, other))
        return self

    def solve(self, port: Port, shape: Sizes) -> None:
        """Learn the name that a formula leaves open, as ``bit`` from 50 along ``bit/2``."""
        for token, size in self._align(port, shape):
            node = _formula(token)
            while isinstance(node, ast.BinOp) and type(node.op) in _INVERSES:
                if not (known := self._evaluate(node.right, port)):
                    break
                size, node = _INVERSES[type(node.op)](size, known), node.left
            if isinstance(node, ast.Name) and self._evaluate(node, port) is None:
                self.sizes[node.id], self.origin[node.id] = size, port.name

    def shape(self, port: Port) -> Sizes | None:
        """The shape that ``port`` must have, or ``None`` if even its rank is open."""
        if port.axes is None or "*" in port.axes:
            return None
        sizes: list[int | None] = []
        for token in port.axes:
            if token.startswith("*"):
                sizes += getattr(self.block, token[1:])
            elif token != "...":
                sizes.append(self._size(token, port))
            elif self.leading is None:
                return None
            else:
                sizes += self.leading
        return tuple(sizes)

    def _align(self, port: Port, shape: Sizes) -> list[tuple[str, int]]:
        """Pair each known size with its token."""
        if port.axes is None:
            return []
        tokens, sizes = list(port.axes), list(shape)
        run = next((i for i, token in enumerate(tokens) if token.startswith(("...", "*"))), None)
        spare = len(sizes) - len(tokens) + (run is not None)
        if spare < 0 or (spare and run is None):
            wanted = " ".join(tokens)
            text = f'has shape {show(shape)} per frame, but its axes are "{wanted}"'
            self.conflicts.append(Conflict(port.name, text))
            return []
        if run is not None:
            if tokens.pop(run) == "...":
                self._bind_leading(port, tuple(sizes[run : run + spare]))
            del sizes[run : run + spare]
        pairs = zip(tokens, sizes, strict=True)
        return [(token, size) for token, size in pairs if size is not None and token != "_"]

    def _bind_leading(self, port: Port, sizes: Sizes) -> None:
        if self.leading is None:
            self.leading, self.origin["..."] = sizes, port.name
        elif (merged := merge(self.leading, sizes)) is not None:
            self.leading = merged
        else:
            text = f"has {show(sizes)} where {show(self.leading)} follows from"
            self.conflicts.append(Conflict(port.name, text, self.origin["..."]))

    def _source(self, token: str) -> str | None:
        """The port that gave a size to one of the names in ``token``."""
        names = (node.id for node in ast.walk(_formula(token)) if isinstance(node, ast.Name))
        return next((self.origin[name] for name in names if name in self.origin), None)

    def _size(self, token: str, port: Port) -> int | None:
        return self._evaluate(_formula(token), port)

    def _evaluate(self, node: ast.expr, port: Port) -> int | None:
        if isinstance(node, ast.Constant) and isinstance(node.value, int):
            return node.value
        if isinstance(node, ast.BinOp):
            left, right = self._evaluate(node.left, port), self._evaluate(node.right, port)
            if left is None or right is None:
                return None
            if isinstance(node.op, ast.Div) and (not right or left % right):
                top, bottom = ast.unparse(node.left), ast.unparse(node.right)
                text = f'has {left} along "{top}", which is no multiple of {bottom} = {right}'
                self.conflicts.append(Conflict(self._source(top) or port.name, text))
                return None
            return int(_OPERATORS[type(node.op)](left, right))
        if isinstance(node, ast.Call) and ast.unparse(node.func) in ("min", "max"):
            sizes = [self._evaluate(argument, port) for argument in node.args]
            known = [size for size in sizes if size is not None]
            pick = min if ast.unparse(node.func) == "min" else max
            return pick(known) if known == sizes else None
        name = node.id if isinstance(node, ast.Name) else ast.unparse(node)
        if name in self.sizes:
            return self.sizes[name]
        value = reduce(lambda owner, part: getattr(owner, part, None), name.split("."), self.block)
        return int(value) if isinstance(value, Integral) else None


def merge(first: Sizes, second: Sizes) -> Sizes | None:
    """What two partly known shapes say together, or ``None`` if they disagree."""
    if len(first) != len(second):
        return None
    pairs = list(zip(first, second, strict=True))
    if any(a is not None and b is not None and a != b for a, b in pairs):
        return None
    return tuple(b if a is None else a for a, b in pairs)


def require_fit(block: Any, shapes: Mapping[str, tuple[int, ...]]) -> Binding:
    """Raise ``InputError`` unless the block can take inputs of these shapes, frame axis first."""
    declared, name = declaration(block), type(block).__name__
    if len({shape[:1] for shape in shapes.values()} | {()}) > 2 or () in shapes.values():
        raise InputError(f"{name}: every input needs the same leading frame axis; got {shapes}.")
    binding = Binding(block).bind([(declared.inputs[p], shape[1:]) for p, shape in shapes.items()])
    for port in declared.outputs.values():
        binding.shape(port)
    if binding.conflicts:
        port_name, text, other = binding.conflicts[0]
        raise InputError(f"{name}.{port_name} {text}{f' {name}.{other}' if other else ''}.")
    block.check_sizes(binding.sizes)
    return binding
