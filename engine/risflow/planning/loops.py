"""Find each loop's blocks, nest the loops, and put everything in firing order."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import accumulate, combinations

import networkx as nx

from ..errors import unknown
from .flat import FlatGraph, Link

Member = str | Link | tuple[str]
"""A step of a graph or loop: a block's name, a feedback edge, or a loop as a tuple of its name."""


@dataclass
class Nesting:
    """The firing order. ``members[loop]`` has a loop's steps, and ``members[None]`` the rest."""

    members: dict[str | None, list[Member]] = field(default_factory=dict)
    feedback: dict[tuple[str, str], list[Link]] = field(default_factory=dict)
    """The feedback edges into each (block, input), the outermost loop's first."""


def forward_order(flat: FlatGraph) -> list[str]:
    """The blocks along the forward edges. Cycles among those edges are noted as faults."""
    graph = _forward_graph(flat)
    condensed = nx.condensation(graph)
    index = {name: position for position, name in enumerate(flat.nodes)}
    order: list[str] = []
    for component in nx.topological_sort(condensed):
        members = sorted(condensed.nodes[component]["members"], key=index.__getitem__)
        order += members
        if len(members) > 1 or graph.has_edge(members[0], members[0]):
            edges = nx.find_cycle(graph.subgraph(members), members[0])
            links = [graph.edges[edge]["link"] for edge in edges]
            chain = " -> ".join([links[0].source, *(link.target for link in links)])
            last = f"{links[-1].wire} -> {links[-1].target}.{links[-1].input}"
            flat.fault(
                links[-1].place,
                f"the cycle {chain} has no feedback edge.\n"
                f'  Move one of its connections, such as "{last}", to the feedback of a loop.',
            )
    return order


def _forward_graph(flat: FlatGraph) -> nx.DiGraph:
    graph: nx.DiGraph = nx.DiGraph()
    graph.add_nodes_from(flat.nodes)
    forward = (link for link in flat.links if link.loop is None)
    graph.add_edges_from((link.source, link.target, {"link": link}) for link in forward)
    return graph


def _component(graph: nx.DiGraph, seeds: set[Member], position: dict[Member, int]) -> set[Member]:
    """The strongly connected component that the seeds are in once they are tied together.

    No edge leads to a lower ``position``, so the search can stay between the seeds.
    """
    last = max(position[seed] for seed in seeds)
    after, pending = set(seeds), list(seeds)
    while pending:
        for step in graph.succ[pending.pop()]:
            if step not in after and position[step] <= last:
                after.add(step)
                pending.append(step)
    between, pending = set(seeds), list(seeds)
    while pending:
        fresh = after.intersection(graph.pred[pending.pop()]) - between
        between |= fresh
        pending += fresh
    return between


def _stretches(
    order: list[str], bodies: Iterable[set[Member]], position: dict[Member, int]
) -> dict[Member, int]:
    """Positions that still hold once loops are contracted: all that a loop spans share one."""
    reach = list(range(len(order)))
    for body in bodies:
        first = min(position[name] for name in body)
        reach[first] = max(reach[first], *(position[name] for name in body))
    starts = (index > end for index, end in enumerate(accumulate([-1, *reach[:-1]], max)))
    return dict(zip(order, accumulate(map(int, starts)), strict=False))


def _seeds(flat: FlatGraph) -> dict[str, set[Member]]:
    """The blocks that each loop must hold: its feedback's ends, stop signal and metrics."""
    seeds: dict[str, set[Member]] = {name: set() for name in flat.loops}
    for link in flat.links:
        if link.loop in seeds:
            seeds[link.loop] |= {link.source, link.target}
        elif link.loop is not None:
            flat.fault(link.place, unknown("loop", link.loop, flat.loops))
    for name, loop in flat.loops.items():
        if loop.until and loop.until.block in flat.nodes:
            seeds[name].add(loop.until.block)
    for name, node in flat.nodes.items():
        if (watched := node.options.get("each_iteration")) in seeds:
            seeds[watched].add(name)
        elif watched:
            flat.fault(node.place, f"{name}.each_iteration: {unknown('loop', watched, seeds)}")
    return {name: blocks for name, blocks in seeds.items() if blocks}


def _widen_outer_loops(
    flat: FlatGraph, graph: nx.DiGraph, bodies: dict[str, set[Member]], position: dict[Member, int]
) -> None:
    """A loop whose cycle holds another's also holds that one's metrics and stop signal."""
    ends: dict[str, set[Member]] = defaultdict(set)
    for link in (link for link in flat.links if link.loop in bodies):
        ends[str(link.loop)] |= {link.source, link.target}
    by_file = defaultdict(list)
    for name in ends:
        by_file[name.rpartition(".")[0]].append(name)
    for names in (names for names in by_file.values() if len(names) > 1):
        cycles = {name: _component(graph, ends[name], position) for name in names}
        for inner, outer in combinations(sorted(names, key=lambda name: len(cycles[name])), 2):
            if cycles[inner] < cycles[outer] and not bodies[outer] <= bodies[inner]:
                bodies[outer] |= bodies[inner]


def nest(flat: FlatGraph, order: list[str]) -> Nesting:
    """Contract the loops one by one, the innermost first, and sort what each level holds."""
    graph, seeds, nesting = _forward_graph(flat), _seeds(flat), Nesting()
    position: dict[Member, int] = {name: index for index, name in enumerate(order)}
    bodies = {name: _component(graph, blocks, position) for name, blocks in seeds.items()}
    _widen_outer_loops(flat, graph, bodies, position)
    inner_first = sorted(seeds, key=lambda name: (-flat.loops[name].depth, len(bodies[name])))
    _insert_feedback(flat, graph, inner_first, seeds, nesting)
    stretch = _stretches(order, bodies.values(), position)
    stretch |= {link: stretch[link.target] for link in flat.links if link.loop}
    rank: dict[Member, int] = defaultdict(lambda: -1)
    rank.update((name, index) for index, name in enumerate(flat.nodes))
    owner: dict[Member, Member] = {}
    for name in inner_first:
        outermost = set()
        for seed in seeds[name]:
            while seed in owner:
                seed = owner[seed]
            outermost.add(seed)
        body = _component(graph, outermost, stretch)
        for (inner,) in (step for step in body if type(step) is tuple):
            same_file = flat.loops[inner].depth == flat.loops[name].depth
            if same_file and not bodies[inner] < bodies[name]:
                shared = ", ".join(sorted(map(str, bodies[inner] & bodies[name])))
                flat.fault(
                    flat.loops[name].place,
                    f"the loops {inner} and {name} share {shared}, but neither lies inside the "
                    "other.\n  Join them in one loop, or put the inner one in a sub-graph.",
                )
        nesting.members[name] = _sorted(graph.subgraph(body), rank)
        _contract(graph, body, (name,))
        owner |= dict.fromkeys(body, (name,))
        stretch[(name,)] = max(stretch[step] for step in body)
        rank[(name,)] = max(rank[step] for step in body)
    nesting.members[None] = _sorted(graph, rank)
    return nesting


def _insert_feedback(
    flat: FlatGraph,
    graph: nx.DiGraph,
    inner_first: list[str],
    seeds: dict[str, set[Member]],
    nesting: Nesting,
) -> None:
    """Make each feedback edge a step, between its input's initial value and that input."""
    initial = {(link.target, link.input): link.source for link in flat.links if not link.loop}
    depth = {name: -index for index, name in enumerate(inner_first)}
    feedback = (link for link in flat.links if link.loop in depth)
    for link in sorted(feedback, key=lambda link: depth[link.loop or ""]):
        chain = nesting.feedback.setdefault((link.target, link.input), [])
        before = chain[-1] if chain else initial.get((link.target, link.input))
        graph.add_edge(link, link.target)
        if before is not None:
            graph.add_edge(before, link)
        chain.append(link)
        seeds[link.loop or ""].add(link)


def _contract(graph: nx.DiGraph, body: set[Member], step: Member) -> None:
    before = {source for member in body for source in graph.pred[member]} - body
    after = {target for member in body for target in graph.succ[member]} - body
    graph.remove_nodes_from(body)
    graph.add_node(step)
    graph.add_edges_from([(source, step) for source in before] + [(step, t) for t in after])


def _sorted(graph: nx.DiGraph, rank: dict[Member, int]) -> list[Member]:
    return list(nx.lexicographical_topological_sort(graph, key=lambda s: (rank[s], str(s))))
