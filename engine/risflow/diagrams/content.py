"""What a diagram shows: boxes, frames and wires. No block is built, and faults are put up with."""

import textwrap
from collections.abc import Callable, Collection
from pathlib import PurePath
from typing import Any, cast

import networkx as nx

from ..errors import InputError
from ..graph.locate import type_name
from ..graph.model import End, Graph
from ..planning import loops, wiring
from ..planning.flat import FlatGraph, Link
from ..planning.planner import metrics_of
from ..results.labels import printable
from .scene import Box, Branch, Frame, Scene, Wire

MOST_BOXES = 400


def scene_of(graph: Graph, opened: bool) -> Scene:
    return _Reader(graph, wiring.joined(graph), lambda _: opened).read(whole=False)


def whole_scene(graph: Graph, flat: FlatGraph, opened: Collection[str]) -> Scene:
    """For an editor: with idle blocks and refused connections, and these sub-graphs open."""
    return _Reader(graph, flat, opened.__contains__).read(whole=True)


def _owners(name: str) -> list[str]:
    """The sub-graphs around a block or loop, the outermost first."""
    parts = name.split(".")
    return [".".join(parts[:count]) for count in range(1, len(parts))]


def _short(name: str) -> str:
    return printable(name.rpartition(".")[2], 40)


def _loops_around(flat: FlatGraph) -> dict[str, list[str]]:
    """The loops that hold each block, the outermost first."""
    forward = nx.DiGraph((link.source, link.target) for link in flat.links if not link.loop)
    while not nx.is_directed_acyclic_graph(forward):
        forward.remove_edge(*nx.find_cycle(forward)[-1])
    links = [k for k in flat.links if k.loop or forward.has_edge(k.source, k.target)]
    acyclic = FlatGraph(flat.nodes, flat.loops, links=links)
    members = loops.nest(acyclic, loops.forward_order(acyclic)).members
    found: dict[str, list[str]] = {}
    pending: list[list[str]] = [[]]
    for around in pending:
        for step in members[around[-1] if around else None]:
            if isinstance(step, str):
                found[step] = around
            elif isinstance(step, tuple):
                pending.append([*around, *step])
    return found


class _Reader:
    def __init__(self, graph: Graph, flat: FlatGraph, is_open: Callable[[str], bool]) -> None:
        self.graph, self.flat, self.is_open = graph, flat, is_open
        self.is_sound = not flat.faults
        self.metrics = list(metrics_of(flat))
        named = (name for node in flat.nodes.values() for name in node.references.values())
        self.taken = {End(link.target, link.input) for link in flat.links}
        self.taken |= {*flat.open_inputs, *map(End, named)}
        self.around = _loops_around(flat)
        self.scene = Scene(printable(graph.title), Frame("subgraph", "", []))
        self.boxes: dict[str, Box] = {}
        self.frames: dict[tuple[object, ...], Frame] = {}
        self.wires: dict[tuple[object, ...], Wire] = {}

    def read(self, whole: bool) -> Scene:
        flat, needed = self.flat, self._needed()
        shown = set(flat.nodes) if whole else needed
        units: dict[str, list[str]] = {}
        for name in (name for name in flat.nodes if name in shown):
            units.setdefault(self._unit(name), []).append(name)
        if len(units) > MOST_BOXES:
            raise InputError(
                f"a diagram holds at most {MOST_BOXES} boxes, and this one has {len(units):,}. "
                "Group blocks into sub-graphs, and leave those closed."
            )
        for unit, blocks in units.items():
            self.boxes[unit] = self._add(self._box(unit, blocks))
            self.boxes[unit].is_idle = needed.isdisjoint(blocks)
        for name, ends in flat.inputs.items():
            port = self._add(Box("port", _short(name), "", path=f"<{name}"))
            for end in ends:
                if end.block in shown:
                    self._branch(name, port, "", False, self.boxes[self._unit(end.block)], "")
        for link in flat.links + flat.misfits * whole:
            if link.source in shown and link.target in shown:
                self._connect(link)
        for name, end in self._outputs().items():
            port = self._add(Box("port", _short(name), "", path=f">{name}"))
            self._branch(*self._origin(end.block, end.port or ""), False, port, "")
        return self.scene

    def _outputs(self) -> dict[str, End]:
        ends = self.flat.outputs
        ports = {name: wiring.find_output(self.flat, end, None) for name, end in ends.items()}
        return {name: End(ends[name].block, port.name) for name, port in ports.items() if port}

    def _needed(self) -> set[str]:
        """The blocks on which a result depends. A graph that is not finished shows them all."""
        flat = self.flat
        results = [metric.wire.rpartition(".")[0] for metric in self.metrics]
        results += [end.block for end in self._outputs().values()]
        if not results or not self.is_sound:
            return set(flat.nodes)
        uses = nx.DiGraph([("", block) for block in results])
        uses.add_edges_from((link.target, link.source) for link in flat.links)
        for block, names in self.around.items():
            stops = (flat.loops[name].until for name in names)
            uses.add_edges_from((block, stop.block) for stop in stops if stop)
        return set(nx.descendants(uses, ""))

    def _unit(self, block: str) -> str:
        """The box that stands for a block."""
        return next((name for name in _owners(block) if not self.is_open(name)), block)

    def _add(self, box: Box) -> Box:
        (box.frames[-1] if box.frames else self.scene.root).members.append(box)
        self.scene.boxes.append(box)
        return box

    def _subgraph(self, name: str) -> Graph:
        return cast(Graph, self.flat.types[name])

    def _type_text(self, name: str) -> str:
        found = self.flat.types[name] if name in self.flat.types else self.flat.nodes[name].written
        return printable(PurePath(type_name(found)).name, 40)

    def _box(self, unit: str, blocks: list[str]) -> Box:
        flat = self.flat
        frames = self._frames(max(map(self._path, blocks), key=len))
        box = Box("subgraph", _short(unit), self._type_text(unit), frames, path=unit)
        metrics = [m for m in self.metrics if m.wire.rpartition(".")[0] in blocks]
        if blocks == [unit]:
            ports = flat.nodes[unit].ports
            box.role = "metric" if metrics else "source" if ports and not ports.inputs else "block"
            if ports is None:
                box.notes.append(
                    ("fault", "faulty values" if unit in flat.types else "unknown type")
                )
        else:
            inner = (name for block in blocks for name in self.around[block])
            own = [name for name in dict.fromkeys(inner) if name.startswith(f"{unit}.")]
            limits = [self._limit(name) for name in own] if len(own) < 3 else [f"{len(own)} loops"]
            box.notes += [("loop", f"↻ {limit}") for limit in limits]
        if [metric.name for metric in metrics] != [box.name]:
            names = printable(", ".join(metric.name for metric in metrics), 90)
            lines = textwrap.wrap(names, 20, break_long_words=False)
            box.notes += [("metric", line) for line in lines]
        if blocks == [unit] and (named := flat.nodes[unit].references.values()):
            lines = textwrap.wrap(f"uses {', '.join(map(_short, named))}", 22)
            box.notes += [("uses", line) for line in lines]
        if missing := [port for block in blocks for port in self._unconnected(block)]:
            box.notes.append(("fault", printable(f"needs {', '.join(dict.fromkeys(missing))}", 40)))
        return box

    def _unconnected(self, block: str) -> list[str]:
        ports = self.flat.nodes[block].ports
        if self.is_sound or ports is None or End(block) in self.taken:
            return []
        needed = (name for name, port in ports.inputs.items() if not port.optional)
        return [name for name in needed if End(block, name) not in self.taken]

    def _path(self, block: str) -> list[tuple[str, str]]:
        """The role and name of each frame around a block.

        A sub-graph that lies only partly in a loop gets one frame inside it and one outside.
        """
        path: dict[tuple[str, str], None] = {}
        for loop in self.around[block]:
            if self._unit(loop) == loop:
                path |= dict.fromkeys([*(("subgraph", n) for n in _owners(loop)), ("loop", loop)])
        path |= dict.fromkeys(("subgraph", name) for name in _owners(self._unit(block)))
        return list(path)

    def _limit(self, loop: str) -> str:
        info = self.flat.loops[loop]
        many = info.iterations > 1
        if not many and not self.is_sound:  # A limit that could not be computed counts as 1.
            return "? iterations"
        return f"{'up to ' * bool(info.until and many)}{info.iterations} iteration{'s' * many}"

    def _frames(self, path: list[tuple[str, str]]) -> tuple[Frame, ...]:
        frames = [self.scene.root]
        for depth, (role, name) in enumerate(path, 1):
            if (key := tuple(path[:depth])) not in self.frames:
                if role == "subgraph":
                    frame = Frame("subgraph", _short(name), [self._type_text(name)])
                else:
                    frame = Frame("loop", f"↻ {_short(name)}", [self._limit(name)])
                    if stop := self.flat.loops[name].until:
                        signal = str(stop).removeprefix(name[: name.rfind(".") + 1])
                        frame.phrases = [f"{frame.phrases[0]},", f"until {printable(signal, 60)}"]
                self.frames[key], frame.path = frame, name
                frames[-1].members.append(frame)
                self.scene.frames.append(frame)
            frames.append(self.frames[key])
        return tuple(frames[1:])

    def _origin(self, block: str, output: str) -> tuple[tuple[object, ...], Box, str]:
        """A wire's identity, its box, and its name if the box has other outputs too."""
        unit, ports = self._unit(block), self.flat.nodes[block].ports
        assert ports
        name, count = output, len(ports.outputs)
        if unit != block:
            offered = self._subgraph(unit).outputs
            ends = {port: self.flat.aliases[f"{unit}.{port}"] for port in offered}
            plain = End(block) if output == next(iter(ports.outputs)) else None
            name = next((p for p, end in ends.items() if end in (End(block, output), plain)), name)
            count = len(offered)
        box = self.boxes[unit]
        return (block, output), box, _short(name) if count > 1 and name != box.name else ""

    def _connect(self, link: Link) -> None:
        key, source, label = self._origin(link.source, link.output)
        unit = self._unit(link.target)
        target = self.boxes[unit]
        is_shown_feedback = link.loop and self._unit(link.loop) == link.loop
        if source is target and unit != link.target and not is_shown_feedback:
            return
        name = self._input_name(link, unit)
        said = (label, source.name, *source.name.split("_"))
        name = "" if name in said else name
        self._branch(key, source, label, bool(link.loop), target, name).links.append(link)

    def _input_name(self, link: Link, unit: str) -> str:
        """An input is named where the wire could mean another; the first one goes unnamed."""
        if unit != link.target:
            inner = End(link.target.removeprefix(f"{unit}.").partition(".")[0], link.input)
            inputs = self._subgraph(unit).inputs
            names = [n for n, ends in inputs.items() if {inner, End(inner.block)} & set(ends)]
            return _short(names[0]) if len(names) == 1 < len(inputs) else ""
        ports = self.flat.nodes[unit].ports
        assert ports
        kind = self.flat.kinds[link.wire]
        rivals = [n for n, port in ports.inputs.items() if kind in port.kinds or n == link.input]
        fed = {other.input for other in self.flat.links if other.target == unit}
        if link.loop and len(fed) > 1:
            return _short(link.input)
        is_plain = len(fed.intersection(rivals)) < 2 and rivals[0] == link.input
        return "" if is_plain else _short(link.input)

    def _branch(
        self, key: Any, source: Box, label: str, feedback: bool, target: Box, name: str
    ) -> Branch:
        if (key, feedback) not in self.wires:
            self.wires[key, feedback] = Wire(source, label, feedback)
            self.scene.wires.append(self.wires[key, feedback])
        branches = self.wires[key, feedback].branches
        if twin := next((branch for branch in branches if branch.target == target), None):
            names = dict.fromkeys(filter(None, [*twin.label.split(", "), name]))
            twin.label = ", ".join(names)
            return twin
        branches.append(Branch(target, name))
        return branches[-1]
