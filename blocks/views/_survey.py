"""Read from a graph's wiring which nodes it has, and which links join them."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

from risflow import Block, Flowgraph, InputError

from ..channels.free_space import FreeSpace
from ..channels.geometry import LineOfSight
from ..channels.idealised import Blockage
from ..channels.joining import JoinLinks, JoinSides, JoinTapLinks
from ..channels.large_scale import Shadowing

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555")


class Hop(NamedTuple):
    """A block that makes something of the way between two wires of nodes."""

    transmitter: str
    receiver: str
    block: Block

    @property
    def wavelength_m(self) -> float | None:
        """The wavelength, if its waves are spherical."""
        return self.block.wavelength_m if isinstance(self.block, FreeSpace | LineOfSight) else None

    @property
    def follows_positions(self) -> bool:
        """Whether it has a wave that goes from the one node to the other."""
        if isinstance(self.block, LineOfSight):
            return self.block.angles == "geometric" and self.block.departure_rad is None
        return isinstance(self.block, FreeSpace)


class Survey:
    """The blocks of a graph that run, or all of them while it has no metric."""

    def __init__(self, graph: Flowgraph) -> None:
        sites = graph.sites()
        self.blocks = {name: site.block for name, site in sites.items()}
        self.inputs = {name: site.wires for name, site in sites.items()}
        self.kinds = {
            f"{name}.{port}": kinds[0]
            for name, site in sites.items()
            for port, kinds in site.outputs.items()
        }
        self.nodes = [wire for wire, kind in self.kinds.items() if kind == "Nodes"]
        if not self.nodes:
            raise InputError(
                "the graph places no nodes, so it has no directions to draw. FixedNode places one."
            )

    def upstream(self, wire: str, side: str | None = None) -> Iterator[str]:
        """The block behind a wire and all that feed it, depth first, in the order of the ports.

        With ``side``, only that input of a ``JoinSides`` is followed.
        """
        pending, seen = [block_of(wire)], set()
        while pending:
            if (name := pending.pop()) in self.blocks and name not in seen:
                seen.add(name)
                yield name
                wires, is_fork = self.inputs[name], isinstance(self.blocks[name], JoinSides)
                followed = [wires[side]] if side and is_fork else [*wires.values()]
                pending += map(block_of, reversed(followed))

    def hops(self, wire: str | None = None) -> list[Hop]:
        """All hops, or those from which a wire is made."""
        found = []
        for name in self.upstream(wire) if wire else self.blocks:
            ends = [w for w in self.inputs[name].values() if w in self.nodes]
            found += [Hop(*pair, self.blocks[name]) for pair in pairwise(ends)]
        return found

    def joins(self, wire: str, side: str = "links") -> list[Mapping[str, str]]:
        """The inputs of each ``JoinLinks`` behind a wire, in the order of their elements."""
        names, joining = self.upstream(wire, side), (JoinLinks, JoinTapLinks)
        return [self.inputs[name] for name in names if isinstance(self.blocks[name], joining)]

    def blocked(self) -> set[tuple[str, str]]:
        """The ends of the direct links that a ``Blockage`` removes, and of those always blocked."""
        obstacles = [n for n, b in self.blocks.items() if isinstance(b, Blockage) and b.blocked]
        joins = [join for name in obstacles for join in self.joins(self.inputs[name]["links"])]
        hops = [hop for join in joins if "direct" in join for hop in self.hops(join["direct"])]
        hops += [
            hop for hop in self.hops() if isinstance(hop.block, Shadowing) and hop.block.is_total
        ]
        return {(hop.transmitter, hop.receiver) for hop in hops}

    def label(self, wire: str) -> str:
        """The shortest part of a block's path that no other nodes share."""
        others = {part for w in self.nodes if w != wire for part in block_of(w).split(".")}
        own = [part for part in block_of(wire).split(".") if part not in others]
        return own[-1] if own else block_of(wire)


def block_of(wire: str) -> str:
    return wire.rpartition(".")[0]
