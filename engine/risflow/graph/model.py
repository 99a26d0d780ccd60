"""What a flowgraph holds, apart from what can be done with it."""

import copy
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Self, TypeAlias

import networkx as nx

from ..core.block import Block
from ..errors import InputError, Place
from .run_section import RunSection

NAME = re.compile(r"[^\W\d]\w*")
LOOP_SETTINGS = ("iterations", "until")
OPTIONS = ("each_iteration", "optional", "report")
"""Keys of a block's entry that the engine reads; all others but ``type`` are parameters."""


class End(NamedTuple):
    """One end of a connection. Without a port, the first one that fits is meant."""

    block: str
    port: str | None = None

    @classmethod
    def parse(cls, text: object) -> "End":
        parts = [part.strip() for part in text.split(".")] if isinstance(text, str) else []
        if not 1 <= len(parts) <= 2 or not all(NAME.fullmatch(part) for part in parts):
            raise InputError(f'expected "block" or "block.port", not {text!r:.60}.')
        return cls(*parts)

    def __str__(self) -> str:
        return f"{self.block}.{self.port}" if self.port else self.block


@dataclass(frozen=True)
class Loop:
    """A loop's limits. Its feedback edges are the graph's edges that name it."""

    iterations: object
    until: str | None = None
    place: Place | None = None


if TYPE_CHECKING:

    class _Network:
        """Editors see only this of networkx, so that its many names do not hide ours."""

        name: str
        nodes: Any
        edges: Any

        def __getattr__(self, name: str) -> Any: ...
        def __contains__(self, block: object) -> bool: ...
        def __iter__(self) -> Iterator[str]: ...
        def __len__(self) -> int: ...
        def __getitem__(self, block: str) -> Any: ...
        def copy(self, as_view: bool = False) -> Any: ...

else:
    _Network = nx.MultiDiGraph


class Graph(_Network):
    """Blocks as nodes and connections as edges.

    A node has ``type`` (a name, a block class or a sub-graph), ``params``, ``options`` and
    ``places``. An edge has ``output``, ``input``, ``loop`` (``None`` unless it is feedback) and
    ``place``.
    """

    def __init__(self, title: str = "", params: dict[str, Any] | None = None) -> None:
        super().__init__()
        self.title, self.description = title, ""
        self.params: dict[str, Any] = dict(params or {})
        self.loops: dict[str, Loop] = {}
        self.variants: dict[str, Any] = {}
        self.sweep: dict[str, Any] = {}
        self._settings = RunSection()
        self.plots: dict[str, Any] = {}
        self.inputs: dict[str, list[End]] = {}
        self.outputs: dict[str, End] = {}
        self.subgraphs: dict[str, Graph] = {}
        self.swap_into = ""
        """``part.block``: where a swap puts a type that cannot replace this sub-graph whole."""
        self.presets: dict[str, dict[str, Any]] = {}
        """By block, a type and the values with which the block starts if it takes that type."""
        self.groups: dict[str, dict[str, Any]] = {}
        """By name, some blocks with ports, which one block of that name can replace."""
        self._swapped_in: dict[str, list[str]] = {}
        """By block, the variants in which it was swapped, if not in the graph itself."""
        self._compared: dict[str, tuple[str, ...]] = {}
        """By block, the variants that compare its types."""
        self._chosen: dict[str, str] = {}
        """The values that ``set`` and ``swap`` changed, each with how to name that change."""
        self._replaced: dict[str, object] = {}
        """What the graph parameters among those were before."""
        self._overlaid: dict[str, Place | None] = {}
        """The values that a user's file has changed in the graph that it extends."""
        self._former_names: dict[str, str] = {}
        """From the first release's names of compared variants to today's, where values differ."""
        self._stored_run: dict[str, Any] = {}
        """The contents of the run.json that the graph was read from."""
        self._doubts: list[str] = []
        """Notices about connections whose rivals have been removed from the graph."""
        self._folder: Path | None = None
        self._places: dict[tuple[str, str], Place | None] = {}

    @property
    def settings(self) -> RunSection:
        """What stands under ``run``."""
        return self._settings

    @settings.setter
    def settings(self, written: dict[str, Any]) -> None:
        self._settings = written if isinstance(written, RunSection) else RunSection(written)

    @classmethod
    def _open(cls, reference: str | Path, folder: Path | None = None) -> Self:
        """Read a file that a graph names. That takes the wiring, so ``LoadedGraph`` does it."""
        raise NotImplementedError

    def _keep_ports(self, name: str, written: object) -> None:
        """Ready a block's wires for a new type. That too takes the wiring."""
        raise NotImplementedError

    def _settle(self, name: str) -> None:
        """Fit in a type that a file has given to a group or to a block with a preset."""
        raise NotImplementedError

    def _refitted(self, name: str, entry: dict[str, Any]) -> dict[str, Any]:
        """The entry for a further type in a place that ``_settle`` or a swap has filled."""
        raise NotImplementedError

    def __dir__(self) -> list[str]:
        """Those of networkx work, but are not listed."""
        theirs = set(dir(nx.MultiDiGraph())) - {"copy", "name", "nodes", "edges"}
        return [name for name in super().__dir__() if name not in theirs or name.startswith("__")]

    def __repr__(self) -> str:
        return (
            f"<{type(self).__name__} {self.title or self.name!r} of {', '.join(self) or 'nothing'}>"
        )

    def copy(self, as_view: bool = False) -> Self:
        """An independent copy."""
        clone: Self = super().copy(as_view)
        for name, value in vars(Graph()).items():
            if name not in vars(nx.MultiDiGraph()):
                setattr(clone, name, copy.copy(getattr(self, name, value)))
        for node in clone.nodes.values():
            node.update({key: dict(node.get(key, {})) for key in ("params", "options", "places")})
        return clone


NodeType: TypeAlias = type[Block] | Graph
"""What the ``type`` of a node stands for: a block type or a sub-graph."""
