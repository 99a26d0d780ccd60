"""Make each distinct block once, however many variants and points use it."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from .. import files
from ..core.block import Block
from ..errors import InputError
from ..graph.expressions import Scope, evaluate
from ..graph.locate import resolve_type
from ..graph.model import Graph, NodeType


class Origin(NamedTuple):
    """What a block was made from: its parameters as given, and the SHA-256 of the files it read."""

    params: dict[str, Any]
    digests: dict[str, str]


@dataclass
class BlockFactory:
    """Without ``build`` it only looks types up, which is enough to wire or draw a graph."""

    build: bool = True
    digests: dict[str, str] = field(default_factory=dict)
    origins: dict[int, Origin] = field(default_factory=dict)
    """By the id of each block. They also keep the ids in ``_made``'s keys from being reused."""
    _made: dict[object, Block] = field(default_factory=dict)
    _types: dict[Hashable, NodeType | InputError] = field(default_factory=dict)

    def make(self, cls: type[Block], folder: Path | None, /, **params: object) -> Block:
        key = (cls, _hashable(params), folder)
        if key not in self._made:
            with files.reading_from(folder) as digests:
                self._made[key] = cls(**params)
            self.origins[id(self._made[key])] = Origin(params, digests)
            self.digests |= digests
        return self._made[key]

    def type_of(self, graph: Graph, written: object, scope: Scope) -> NodeType:
        """``resolve_type``, but a file is read once."""
        name = evaluate(written, scope)
        if not isinstance(name, str) or name in graph.subgraphs:
            return resolve_type(graph, written, scope)
        key = name, graph._folder
        if key not in self._types:
            try:
                self._types[key] = resolve_type(graph, written, scope)
            except InputError as error:
                self._types[key] = error
        if isinstance(found := self._types[key], InputError):
            raise found.with_traceback(None)
        return found


def _hashable(value: object) -> Hashable:
    if isinstance(value, dict):
        return tuple((key, _hashable(value[key])) for key in sorted(value, key=str))
    if isinstance(value, list):
        return tuple(map(_hashable, value))
    return repr(value) if isinstance(value, str | int | float | None) else id(value)
