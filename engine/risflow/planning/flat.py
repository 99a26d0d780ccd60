"""A flowgraph with its sub-graphs opened, its parameters computed and its ports joined."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from ..core.block import Block, Site
from ..core.declaration import Declaration
from ..core.ports import Kind
from ..errors import Fault, Place
from ..graph.model import End, NodeType
from .factory import BlockFactory

Edge = tuple[str, str, int]
"""Source, target and key, as networkx names an edge."""


@dataclass
class Node:
    """A block under its full name. What is faulty about it is left ``None``."""

    place: Place | None
    written: object
    """Its type, as the graph gives it."""
    ports: Declaration | None = None
    block: Block | None = None
    options: dict[str, Any] = field(default_factory=dict)
    references: dict[str, str] = field(default_factory=dict)
    """The blocks that its parameters name, by parameter."""
    maker: partial[Block] | None = None
    """Makes the block again with further parameters, once the sizes reveal them."""
    sizes: Mapping[str, int] | None = None
    """The length of each named axis, once all are known."""
    derivation: Callable[..., str] = lambda *names: ""
    """For an error: how these parameters, or else all, follow from those of the graph."""


@dataclass
class Request:
    """A connection as written. Each of ``choices`` is an input that it may mean, with fan-out."""

    source: End
    choices: list[list[End]]
    loop: str | None
    place: Place | None
    rank: int = 0
    origin: Edge | None = None
    """The edge of the top-level graph that this came from."""
    names: list[str] = field(default_factory=list)
    """The name of each choice, if they are the inputs of a sub-graph."""
    target: str = ""


@dataclass(frozen=True)
class Link:
    """A connection from the wire ``source.output`` into ``target.input``."""

    source: str
    output: str
    target: str
    input: str
    loop: str | None
    place: Place | None
    origin: Edge | None = field(default=None, compare=False, repr=False)

    @property
    def wire(self) -> str:
        return f"{self.source}.{self.output}"


@dataclass
class LoopInfo:
    depth: int
    place: Place | None
    iterations: int = 1
    until: End | None = None


@dataclass
class FlatGraph:
    nodes: dict[str, Node] = field(default_factory=dict)
    loops: dict[str, LoopInfo] = field(default_factory=dict)
    requests: list[Request] = field(default_factory=list)
    links: list[Link] = field(default_factory=list)
    misfits: list[Link] = field(default_factory=list)
    """The connections between ports that exist, but which were refused."""
    kinds: dict[str, Kind] = field(default_factory=dict)
    recorded: Collection[str] = ()
    """The wires that a trace reads."""
    sites: dict[str, Site] = field(default_factory=dict)
    factory: BlockFactory = field(default_factory=BlockFactory)
    aliases: dict[str, End] = field(default_factory=dict)
    """The block output behind each ``subgraph.output``."""
    types: dict[str, NodeType] = field(default_factory=dict)
    """The type of each block and sub-graph, where it is known."""
    composites: dict[str, type[Block]] = field(default_factory=dict)
    """The types that have made some of those sub-graphs from their parameters."""
    inputs: dict[str, list[End]] = field(default_factory=dict)
    outputs: dict[str, End] = field(default_factory=dict)
    """The block ports behind the graph's own."""
    sources: dict[str, set[str]] = field(default_factory=dict)
    """By ``block.parameter``, the names that can be set to change its value, its own included."""
    values: dict[str, object] = field(default_factory=dict)
    """Those values."""
    ports_meant: dict[Edge | None, str] = field(default_factory=dict)
    """The input that each edge has reached."""
    replaced: set[Edge | None] = field(default_factory=set)
    faults: list[Fault] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    """Notices of connections that may have replaced the wrong wire."""

    @property
    def open_inputs(self) -> list[End]:
        return [end for ends in self.inputs.values() for end in ends]

    def fault(self, place: Place | None, message: str) -> None:
        self.faults.append(Fault(place, message))
