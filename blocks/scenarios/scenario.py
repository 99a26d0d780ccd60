"""One block that states all the links around a surface."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, TypeAlias, TypeVar

from numpy.random import Generator
from pydantic import Field, PositiveInt

from risflow import Flowgraph, Frames, InputError
from risflow.toolkit import Composite

from .._shared.numerics import Level
from .._shared.short_forms import Several, Short
from ..channels.links import JoinLinks, LinkBudget, Links
from ..channels.path_channel import require_band
from ..channels.profiles import Frequency
from ..channels.several import DoubleReflection, JoinSurfaces
from ..metrics.formula import Formula
from .drawing import Band, link_graph, put
from .link import Link
from .nodes import Node, Surface, Terminal

_Node = TypeVar("_Node", bound=Node)
_Terminals: TypeAlias = Terminal | Annotated[Several[Terminal], Field(min_length=1)]
_Surfaces: TypeAlias = Surface | Annotated[Several[Surface], Field(min_length=1)]
_NO_LINK = Link(blockage=1.0)


@dataclass(frozen=True, kw_only=True)
class scenario(Composite):
    """State all the links of a system: where its nodes stand, and each link's loss and fading.

    A ``transmitter`` sends to the ``receivers``, over the link ``direct`` and over the two hops
    ``to_surface`` and ``from_surface`` of a ``surface``. In an uplink the users are the
    transmitter. Each of the three takes the keys of a Terminal or a Surface, or a list of such
    groups. Each link takes the keys of a Link; without ``direct`` there is none. ``between`` is the
    link from the first of two surfaces to the second, for a path that both reflect.

    The output ``links`` has passed the ``LinkBudget`` of ``power_dbm`` and ``noise_dbm``. With
    ``subcarriers`` across ``bandwidth_hz`` it is wideband, and arrays ``squint``. A two-sided
    surface also gives ``back``. If a node has a speed, the outputs are the Rays ``direct``,
    ``to_surface`` and ``from_surface`` instead. The nodes are outputs too, under their names.

    ``others`` names further nodes, such as a relay or an eavesdropper. Each has the outputs
    ``to_NAME``, from the transmitter, and ``from_NAME``, to the receivers, in the same unit. They
    are Links through the same surface, or a Channel if that node has ``surface: null``.

    >>> hop = {"exponent": 2.2, "rice_factor_db": 10}
    >>> scenario(
    ...     transmitter={"at_m": [0, 0], "antennas": 4},
    ...     surface={"at_m": [50, 0], "elements": [5, 10]},
    ...     receivers={"at_m": [50, 10], "radius_m": 5, "count": 3},
    ...     direct={"exponent": 3.5}, to_surface=hop, from_surface=hop,
    ... )(frames=2).shape
    (2, 3, 50, 4)
    """

    transmitter: Short[_Terminals] = Terminal()
    surface: Short[_Surfaces] = Surface()
    receivers: Short[_Terminals] = Terminal()
    direct: Short[Link | None] = None
    to_surface: Short[Link] = Link()
    from_surface: Short[Link] = Link()
    between: Short[Link | None] = None
    others: Short[dict[str, Terminal] | None] = None
    power_dbm: Level = 0.0
    noise_dbm: Level = 0.0
    carrier_hz: Frequency | None = None
    subcarriers: PositiveInt | None = None
    bandwidth_hz: Frequency | None = None
    squint: bool = True

    def check(self) -> None:
        require_band(self.subcarriers, self.bandwidth_hz, self.carrier_hz)

    def subgraph(self) -> Flowgraph:
        return _Layout(self).graph

    def process(self, frames: Frames, rng: Generator) -> Annotated[Links, "... rx element tx"]:
        graph = Flowgraph().add("links", self)
        graph.settings["batch"] = frames
        links: Links = graph.trace("links", seed=int(rng.integers(2**63)))["links"]
        return links


def _groups(name: str, nodes: _Node | Sequence[_Node]) -> dict[str, _Node]:
    if not isinstance(nodes, Sequence):
        return {name: nodes}
    return {f"{name}_{number}": each for number, each in enumerate(nodes)}


class _Layout:
    """Builds the sub-graph. The link between two groups of nodes is drawn once for all outputs."""

    def __init__(self, given: scenario) -> None:
        self.given, self.graph = given, Flowgraph("The links of a scenario")
        self.senders: dict[str, Terminal] = _groups("transmitter", given.transmitter)
        self.catchers: dict[str, Terminal] = _groups("receivers", given.receivers)
        self.surfaces: dict[str, Surface] = _groups("surface", given.surface)
        self.nodes: dict[str, Node] = {**self.senders, **self.surfaces, **self.catchers}
        others = given.others or {}
        for name in (name for name in others if name in self.nodes or not name.isidentifier()):
            raise InputError(f'others: "{name}" cannot be the name of a further node.')
        self.nodes |= others
        moves = any(getattr(node, "speed_kmh", None) is not None for node in self.nodes.values())
        self.band = Band(
            given.carrier_hz, given.subcarriers, given.bandwidth_hz, given.squint, moves
        )
        self._require_fit()
        for number, (name, node) in enumerate(self.nodes.items()):
            put(self.graph, name, node.placing(number))
        self.drawn: dict[tuple[str, str], str] = {}
        outputs = self._outputs("", self.senders, self.catchers)
        for name, node in others.items():
            outputs |= self._outputs(f"to_{name}", self.senders, {name: node})
            outputs |= self._outputs(f"from_{name}", {name: node}, self.catchers)
        nodes = {name: name for name in self.nodes if name in self.graph}
        self.graph.expose({}, outputs | {k: name for k, name in nodes.items() if k not in outputs})

    def _require_fit(self) -> None:
        given = self.given
        if given.between and len(self.surfaces) != 2:
            raise InputError('"between" leads from one surface to another, so list two surfaces.')
        if given.between and any(surface.two_sided for surface in self.surfaces.values()):
            raise InputError('a path over two surfaces has no "back", so neither is "two_sided".')
        if self.band.moves and given.subcarriers:
            raise InputError(
                'moving links hold for any frequency. Leave "subcarriers" to the grid.'
            )
        has_groups = len(self.senders) * len(self.catchers) * len(self.surfaces) > 1
        if self.band.moves and (has_groups or any(s.two_sided for s in self.surfaces.values())):
            raise InputError(
                "moving links lead between one group of nodes at each end, by way of one-sided "
                'surfaces. For several nodes or surfaces of one kind, list their places in "at_m".'
            )

    def _link(self, name: str, link: Link, sender: str, catcher: str) -> str:
        """The block that draws the link between two groups."""
        if (sender, catcher) in self.drawn:
            return self.drawn[sender, catcher]
        ends = self.nodes[sender], self.nodes[catcher]
        name = name if name not in self.graph else f"{sender}_to_{catcher}"
        try:
            has_sight = link.rice_factor_db is not None and max(end.each for end in ends) > 1
            is_aimed = link.needs_places or has_sight or any(end.facing for end in ends)
            for end in (end for end in (sender, catcher) if is_aimed and not self.nodes[end].at_m):
                raise InputError(f'it depends on where {end} stands. Give that its "at_m".')
            drawing = link_graph(link, *ends, self.band)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        self.drawn[sender, catcher] = name
        return put(self.graph, name, drawing, transmitter=sender, receiver=catcher)

    def _joined(self, name: str, parts: list[str], axis: str) -> str:
        if len(parts) == 1:
            return parts[0]
        self.graph.add(name, Formula, of=f"join({', '.join(parts)}, {axis})", gives="Channel")
        return name

    def _direct(
        self, route: str, senders: Mapping[str, Terminal], catchers: Mapping[str, Terminal]
    ) -> str | None:
        links = {}
        for catcher, at_end in catchers.items():
            for sender, at_start in senders.items():
                # A further node's own link counts before that of the group which it meets.
                ends = (at_start, at_end) if route.startswith("from_") else (at_end, at_start)
                own = (end.direct for end in ends if not isinstance(end.direct, str))
                links[sender, catcher] = next(own, self.given.direct)
        if not any(links.values()):
            return None
        prefix, rows = f"{route}_" * bool(route), []
        for catcher in catchers:
            row = [
                self._link(f"{prefix}direct", links[s, catcher] or _NO_LINK, s, catcher)
                for s in senders
            ]
            rows.append(self._joined(f"{prefix}all_to_{catcher}", row, "tx"))
        return self._joined(f"{prefix}all_direct", rows, "rx")

    def _hop(self, key: str, surface: str, ends: Mapping[str, Terminal]) -> str:
        """The channel ``to_surface`` or ``from_surface``, for one surface and these groups."""
        usual, parts = getattr(self.nodes[surface], key) or getattr(self.given, key), []
        for name, end in ends.items():
            link = usual if isinstance(end.surface, str) else end.surface or _NO_LINK
            parts.append(
                self._link(
                    key, link, *((name, surface) if key == "to_surface" else (surface, name))
                )
            )
        name = f"all_{key.removesuffix('surface')}{surface}"
        if len(parts) > 1 and name in self.graph:
            return name
        return self._joined(name, parts, "tx" if key == "to_surface" else "rx")

    def _budget(self, name: str, source: str) -> str:
        budget = LinkBudget(power_dbm=self.given.power_dbm, noise_dbm=self.given.noise_dbm)
        return put(self.graph, name, budget, links=source)

    def _outputs(
        self, route: str, senders: Mapping[str, Terminal], catchers: Mapping[str, Terminal]
    ) -> dict[str, str]:
        """What leads from some nodes to others. ``route`` is empty for the scenario's own ends."""
        prefix, direct = f"{route}_" * bool(route), self._direct(route, senders, catchers)
        further = catchers if route.startswith("to_") else senders
        if route and all(node.surface is None for node in further.values()):
            if direct is None:
                raise InputError(
                    f'others: {next(iter(further))} has no link. Give it a "direct" one.'
                )
            return {route: self._budget(f"{prefix}budget", direct)}
        incoming = [self._hop("to_surface", surface, senders) for surface in self.surfaces]
        outgoing = [self._hop("from_surface", surface, catchers) for surface in self.surfaces]
        if self.band.moves:
            leaving = {"direct": direct, "to_surface": incoming[0]}
            rays = {
                f"{prefix}{k}": self._budget(f"{prefix}{k}_budget", v)
                for k, v in leaving.items()
                if v
            }
            return rays | {f"{prefix}from_surface": outgoing[0]}
        outputs = {route or "links": self._links(prefix, direct, incoming, outgoing)}
        if any(surface.two_sided for surface in self.surfaces.values()):
            behind = [self._hop("from_surface", self._back_of(s), catchers) for s in self.surfaces]
            outputs[f"{prefix}back"] = self._links(f"{prefix}back_", direct, incoming, behind)
        return outputs

    def _back_of(self, name: str) -> str:
        """A surface's other face. That of a one-sided surface sends nothing."""
        surface, back = self.surfaces[name], f"{name}_back"
        if surface.radius_m is not None or surface.to_m:
            raise InputError('the two faces of a surface stand at a fixed "at_m".')
        if back not in self.nodes:
            turned = replace(surface, facing=tuple(-x for x in surface.facing or ()) or None)
            self.nodes[back] = (
                turned if surface.two_sided else replace(surface, from_surface=_NO_LINK)
            )
            put(self.graph, back, self.nodes[back].placing(len(self.nodes)))
        return back

    def _links(
        self, prefix: str, direct: str | None, incoming: list[str], outgoing: list[str]
    ) -> str:
        graph, links = self.graph, ""
        for number, hops in enumerate(zip(incoming, outgoing, strict=True)):
            sources = {
                "to_surface": hops[0],
                "from_surface": hops[1],
                "direct": None if links else direct,
            }
            own = put(graph, f"{prefix}join" + f"_{number}" * bool(links), JoinLinks, **sources)
            if links and self.given.between:
                between = self._link("between", self.given.between, *self.surfaces)
                own = put(
                    graph,
                    f"{prefix}both",
                    DoubleReflection,
                    first=links,
                    second=own,
                    between=between,
                )
            elif links:
                own = put(
                    graph, f"{prefix}first_{number + 1}", JoinSurfaces, first=links, second=own
                )
            links = own
        return self._budget(f"{prefix}budget", links)
