"""The sub-graph of a scenario: its nodes, the links between them, and its outputs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeVar

from risflow import Flowgraph, InputError

from ..channels.joining import JoinLinks, JoinMovingLinks, JoinSides, LinkBudget
from ..channels.several import DoubleReflection, JoinSurfaces
from ..metrics.formula import Formula
from .drawing import Band, link_graph, put
from .link import Link
from .nodes import Node, Surface, Terminal

_Node = TypeVar("_Node", bound=Node)
_NO_LINK = Link(blockage=1.0)


@dataclass(frozen=True)
class _Route:
    """From some nodes to others. ``name`` is that of its output, or empty for ``links``."""

    name: str
    senders: Mapping[str, Terminal]
    catchers: Mapping[str, Terminal]
    port: str = "channel"
    """Which output of each link it is made of."""

    @property
    def prefix(self) -> str:
        return f"{self.name}_" * bool(self.name)


class _Hops(NamedTuple):
    """For each surface, the output that has its channel."""

    incoming: list[str]
    outgoing: list[str]


def _groups(name: str, nodes: _Node | Sequence[_Node]) -> dict[str, _Node]:
    if not isinstance(nodes, Sequence):
        return {name: nodes}
    return {f"{name}_{number}": each for number, each in enumerate(nodes)}


def _first_given(*links: Link | str | None) -> Link | None:
    return next(link for link in links if not isinstance(link, str))


class Layout:
    """The link between two groups of nodes is drawn once, and serves all outputs.

    ``given`` is the ``scenario``.
    """

    def __init__(self, given: Any) -> None:
        self.given, self.graph = given, Flowgraph("The links of a scenario")
        senders: dict[str, Terminal] = _groups("transmitter", given.transmitter)
        catchers: dict[str, Terminal] = _groups("receivers", given.receivers)
        self.surfaces: dict[str, Surface] = _groups("surface", given.surface)
        self.nodes: dict[str, Node] = {**senders, **self.surfaces, **catchers}
        others = given.others or {}
        for name in (name for name in others if name in self.nodes or not name.isidentifier()):
            raise InputError(f'others: "{name}" cannot be the name of a further node.')
        self.nodes |= others
        moves = any(getattr(node, "speed_kmh", None) is not None for node in self.nodes.values())
        self.band = Band(
            given.carrier_hz, given.subcarriers, given.bandwidth_hz, given.squint, moves
        )
        self.is_two_sided = any(surface.two_sided for surface in self.surfaces.values())
        self._require_fit(has_groups=len(senders) * len(catchers) * len(self.surfaces) > 1)
        for number, (name, node) in enumerate(self.nodes.items()):
            put(self.graph, name, *node.placing(number))
        self.drawn: dict[tuple[str, str], str] = {}
        routes = [_Route("", senders, catchers)]
        routes += [_Route("mean", senders, catchers, "mean")] * given.with_mean
        for name, node in others.items():
            routes.append(_Route(f"to_{name}", senders, {name: node}))
            routes.append(_Route(f"from_{name}", {name: node}, catchers))
        outputs = {port: end for route in routes for port, end in self._outputs(route).items()}
        self.graph.expose({}, outputs | {name: name for name in self.nodes if name not in outputs})

    def _require_fit(self, has_groups: bool) -> None:
        given, moves = self.given, self.band.moves
        if given.between and len(self.surfaces) != 2:
            raise InputError('"between" leads from one surface to another, so list two surfaces.')
        if moves and given.subcarriers:
            raise InputError(
                'moving links hold for any frequency. Leave "subcarriers" to the grid.'
            )
        if moves and given.with_mean:
            raise InputError('a moving line of sight turns, so it has no mean. Drop "with_mean".')
        if moves and has_groups:
            raise InputError(
                "moving links lead between one group of nodes at each end, by way of one group of "
                'surfaces. For several nodes or surfaces of one kind, list their places in "at_m".'
            )

    def _link(self, route: _Route, name: str, link: Link | None, sender: str, catcher: str) -> str:
        """The output of the block that draws the link between two groups."""
        if (sender, catcher) not in self.drawn:
            name = name if name not in self.graph else f"{sender}_to_{catcher}"
            try:
                drawing = self._drawing(link or _NO_LINK, sender, catcher)
            except InputError as error:
                raise InputError(f"{name}: {error}") from None
            self.drawn[sender, catcher] = put(
                self.graph, name, drawing, transmitter=sender, receiver=catcher
            )
        return f"{self.drawn[sender, catcher]}.{route.port}"

    def _drawing(self, link: Link, sender: str, catcher: str) -> Flowgraph:
        ends = self.nodes[sender], self.nodes[catcher]
        has_sight = link.rice_factor_db is not None and max(end.each for end in ends) > 1
        is_aimed = link.needs_places or has_sight or any(end.facing for end in ends)
        for end in (end for end in (sender, catcher) if is_aimed and not self.nodes[end].at_m):
            raise InputError(f'it depends on where {end} stands. Give that its "at_m".')
        return link_graph(link, *ends, self.band, self.given.with_mean)

    def _joined(self, name: str, parts: list[str], axis: str) -> str:
        if len(parts) > 1 and name not in self.graph:
            joined = {"of": f"join({', '.join(parts)}, {axis})", "gives": "Channel"}
            put(self.graph, name, Formula, joined)
        return name if len(parts) > 1 else parts[0]

    def _direct(self, route: _Route) -> str | None:
        links = {}
        for catcher, at_end in route.catchers.items():
            for sender, at_start in route.senders.items():
                # A further node's own link counts before that of the group which it meets.
                ends = (at_start, at_end) if route.name.startswith("from_") else (at_end, at_start)
                links[sender, catcher] = _first_given(
                    *(end.direct for end in ends), self.given.direct
                )
        if not any(links.values()):
            return None
        rows, name = [], f"{route.prefix}direct"
        for catcher in route.catchers:
            row = [self._link(route, name, links[s, catcher], s, catcher) for s in route.senders]
            rows.append(self._joined(f"{route.prefix}all_to_{catcher}", row, "tx"))
        return self._joined(f"{route.prefix}all_direct", rows, "rx")

    def _hops(self, route: _Route, key: str, behind: bool = False) -> list[str]:
        """For each surface, its channel ``to_surface`` or ``from_surface``."""
        is_first, hops = key == "to_surface", []
        for name, surface in self.surfaces.items():
            face, own, parts = self._back_of(name) if behind else name, getattr(surface, key), []
            is_dark = own is None or (behind and not surface.two_sided)
            for end, node in (route.senders if is_first else route.catchers).items():
                link = (
                    None if is_dark else _first_given(node.surface, own, getattr(self.given, key))
                )
                parts.append(
                    self._link(route, key, link, *((end, face) if is_first else (face, end)))
                )
            joined = f"{route.prefix}all_{key.removesuffix('surface')}{face}"
            hops.append(self._joined(joined, parts, "tx" if is_first else "rx"))
        return hops

    def _back_of(self, name: str) -> str:
        """The nodes of a surface's other face."""
        surface, back = self.surfaces[name], f"{name}_back"
        if back not in self.nodes:
            turned = [-x for x in surface.facing or ()] or None
            self.nodes[back] = replace(surface, facing=turned)
            vars(self.nodes[back])["written"] = surface.written
            put(self.graph, back, *self.nodes[back].placing(len(self.nodes)))
        return back

    def _passes_from_the_front(self, route: _Route) -> bool:
        """``back`` holds the way through a surface in one direction only."""
        faces = [surface for surface in self.surfaces.values() if surface.two_sided]
        if any(face.nodes > 1 or face.radius_m is not None or face.to_m for face in faces):
            raise InputError('a two-sided surface stands at one fixed point, "at_m".')
        for is_downlink, ends in ((True, route.senders), (False, route.catchers)):
            if all(node.least_ahead(face) > 0 for node in ends.values() for face in faces):
                return is_downlink
        raise InputError(
            "either all that send or all that receive must stand in front of a two-sided surface. "
            'Turn its "facing" towards the base station.'
        )

    def _budget(self, name: str, source: str) -> str:
        budget = {"power_dbm": self.given.power_dbm, "noise_dbm": self.given.noise_dbm}
        return put(self.graph, name, LinkBudget, budget, links=source)

    def _outputs(self, route: _Route) -> dict[str, str]:
        prefix, direct = route.prefix, self._direct(route)
        further = {"to": route.catchers, "from": route.senders}.get(
            route.name.partition("_")[0], {}
        )
        for name in (name for name, node in further.items() if node.surface is None):
            if direct is None:
                raise InputError(f'others: {name} has no link. Give it a "direct" one.')
            return {route.name: self._budget(f"{prefix}budget", direct)}
        front = _Hops(self._hops(route, "to_surface"), self._hops(route, "from_surface"))
        back = self._behind(route, front) if self.is_two_sided else None
        outputs = {route.name or "links": self._links(route, prefix, direct, front, back)}
        if self.band.moves:
            leaving = {"direct": direct, "to_surface": front.incoming[0]}
            for key, rays in ((key, rays) for key, rays in leaving.items() if rays):
                outputs[prefix + key] = self._budget(f"{prefix}{key}_budget", rays)
            outputs[f"{prefix}from_surface"] = front.outgoing[0]
        elif back and not self.given.between:
            outputs[f"{prefix}back"] = self._links(route, f"{prefix}back_", direct, back)
        return outputs

    def _behind(self, route: _Route, front: _Hops) -> _Hops:
        if self._passes_from_the_front(route):
            return front._replace(outgoing=self._hops(route, "from_surface", behind=True))
        return front._replace(incoming=self._hops(route, "to_surface", behind=True))

    def _between(self, route: _Route) -> dict[str, str]:
        """The channels from the first surface to the second, as ``DoubleReflection`` takes them."""
        (first, second), link = self.surfaces, self.given.between
        found = {"between": self._link(route, "between", link, first, second)}
        if not self.is_two_sided:
            return found
        is_downlink = self._passes_from_the_front(route)
        near, far = (first, second) if is_downlink else (second, first)
        if (
            self.surfaces[far].two_sided
            and self.surfaces[near].least_ahead(self.surfaces[far]) <= 0
        ):
            raise InputError(
                f"the base station reaches {far} by way of {near}, which must therefore stand in "
                "front of it too. List the surfaces in the other order, or turn that one."
            )
        if self.surfaces[near].two_sided:
            ends = (self._back_of(near), far) if is_downlink else (far, self._back_of(near))
            found["behind"] = self._link(route, "between", link, *ends)
        return found

    def _links(
        self, route: _Route, prefix: str, direct: str | None, hops: _Hops, back: _Hops | None = None
    ) -> str:
        graph, links = self.graph, ""
        join = JoinMovingLinks if self.band.moves else JoinLinks

        def joined(name: str, side: _Hops, number: int) -> str:
            own = {"to_surface": side.incoming[number], "from_surface": side.outgoing[number]}
            return put(graph, name, join, None, direct=None if number else direct, **own)

        for number in range(len(self.surfaces)):
            suffix = f"_{number}" * bool(number)
            own = joined(f"{prefix}join{suffix}", hops, number)
            if back:
                other = joined(f"{prefix}join_back{suffix}", back, number)
                own = put(graph, f"{prefix}sides{suffix}", JoinSides, links=own, back=other)
            if links and self.given.between:
                both = {"first": links, "second": own} | self._between(route)
                own = put(graph, f"{prefix}both", DoubleReflection, None, **both)
            elif links:
                own = put(
                    graph, f"{prefix}first_{number + 1}", JoinSurfaces, first=links, second=own
                )
            links = own
        return self._budget(f"{prefix}budget", links)
