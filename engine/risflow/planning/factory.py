"""Make each distinct block once, however many variants and points use it."""

import copy
import logging
import os
from collections.abc import Hashable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from .. import files
from ..confinement import require_named_inside
from ..core.axes import Binding
from ..core.block import Block, is_builtin
from ..core.parameters import Parsed, fields_of, hints_of
from ..errors import InputError, log, notices_only_if
from ..formulas.means import OfMeans
from ..graph.composite import Composite
from ..graph.expressions import Scope, evaluate
from ..graph.locate import resolve_type
from ..graph.model import Graph, NodeType
from ..graph.paths import absolute_paths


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
    bindings: dict[Hashable, Binding] = field(default_factory=dict)
    """The sizes that a block has been found to take from given shapes."""
    _made: dict[object, Block] = field(default_factory=dict)
    _types: dict[Hashable, NodeType | InputError] = field(default_factory=dict)
    _subgraphs: dict[int, Graph] = field(default_factory=dict)
    _said: set[str] = field(default_factory=set)

    def make(self, cls: type[Block], folder: Path | None, /, **params: object) -> Block:
        key = (cls, hashable(params), folder)
        if key not in self._made:
            with files.reading_from(folder) as digests, self.saying_once():
                located = params if is_builtin(cls) else _located(cls, params, folder)
                block = cls(**located)
                if "_waiting" in vars(block):  # Here a dollar sign is only text.
                    raise vars(block)["_waiting"]
                self._made[key] = block
                for name in fields_of(cls):
                    if isinstance(value := getattr(block, name), Parsed):
                        value.announce(params.get(name))
            self.origins[id(block)] = Origin(params, digests)
            self.digests |= digests
        return self._made[key]

    def subgraph_of(self, block: Composite) -> Graph:
        if id(block) not in self._subgraphs:
            with self.saying_once():
                self._subgraphs[id(block)] = block.subgraph()
        return self._subgraphs[id(block)]

    def settled(self, block: Block, attributes: Mapping[str, object]) -> Block:
        """The block with the attributes that its place gives it. Its origin stays the same."""
        key = (id(block), hashable(dict(attributes)))
        if key not in self._made:
            twin = self._made[key] = copy.copy(block)
            vars(twin).update(attributes)
            self.origins[id(twin)] = self.origins[id(block)]
        return self._made[key]

    def saying_once(self) -> AbstractContextManager[None]:
        """Drop the notices that another block, variant or point has given."""

        def is_new(record: logging.LogRecord) -> bool:
            known = record.getMessage() in self._said
            self._said.add(record.getMessage())
            return not known

        return notices_only_if(is_new)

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


def _located(cls: type[Block], params: dict[str, Any], folder: Path | None) -> dict[str, Any]:
    """Start the paths of a user's block at the graph's folder, as it opens them by itself."""
    require_named_inside(list(params.values()), folder)
    if folder is None or folder == Path.cwd():
        return params

    def locate(value: object, is_path: bool) -> object:
        if isinstance(value, list):
            return [locate(item, is_path) for item in value]
        if not is_path or not isinstance(value, str):
            return absolute_paths(value, folder, True) if isinstance(value, str | dict) else value
        if os.path.exists(path := files.resolve(value, folder)):
            return path
        if os.path.exists(value):
            log.warning("%s is not in %s, so it is taken from the current folder.", value, folder)
        return value

    hints = hints_of(cls)
    return {key: locate(value, "pathlib." in str(hints[key])) for key, value in params.items()}


def hashable(value: object) -> Hashable:
    if isinstance(value, dict):
        return tuple((key, hashable(value[key])) for key in sorted(value, key=str))
    if isinstance(value, OfMeans):
        return repr(value)
    if isinstance(value, list):
        return tuple(map(hashable, value))
    return repr(value) if isinstance(value, str | int | float | None) else id(value)
