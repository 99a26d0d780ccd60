"""Check a graph and turn it into a plan."""

import math
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from typing import cast

import networkx as nx

from ..core.axes import Sizes
from ..core.declaration import declaration
from ..core.ports import Shape
from ..core.services import RANDOM
from ..errors import GraphError, InputError, unknown
from ..formulas.block import FormulaBlock
from ..graph.model import End, Graph
from . import loops, sizes, wiring
from .blame import at_the_users_line
from .expand import expand
from .factory import BlockFactory
from .flat import FlatGraph, Link
from .steps import Call, Cycle, Delay, Metric, Plan, Step, history, walk


class Planner:
    """A checked graph. The constructor raises every fault at once, if it is ``strict``."""

    def __init__(
        self,
        graph: Graph,
        factory: BlockFactory | None = None,
        strict: bool = True,
        recorded: Collection[str] = (),
    ) -> None:
        flat = self.flat = expand(graph, factory or BlockFactory())
        flat.recorded = recorded
        self.is_part = bool(graph.inputs or graph.outputs)
        wiring.join(flat)
        self.stops = dict(_stop_wires(flat))
        known = len(flat.faults)
        order = loops.forward_order(flat)
        acyclic = len(flat.faults) == known
        self.nesting = loops.nest(flat, order) if acyclic else loops.Nesting()
        self.shapes = sizes.infer(flat, order)
        self.inputs: dict[str, dict[str, str]] = {name: {} for name in flat.nodes}
        for link in (link for link in flat.links if link.loop is None):
            self.inputs[link.target][link.input] = link.wire
        metrics = map(self._with_its_bits, map(self._with_its_loop, metrics_of(flat)))
        self.metrics = [each for metric in metrics for each in self._by_stream(metric)]
        self._require_distinct_names()
        self.delays: dict[Link, Delay] = {}
        for (block, port), chain in self.nesting.feedback.items():
            for link in chain:
                initial = self.inputs[block].get(port)
                self.delays[link] = self._delay(link, initial, bool(graph.inputs))
                self.inputs[block][port] = self.delays[link].name
        if flat.faults and strict:
            raise GraphError(at_the_users_line(fault, graph, flat) for fault in flat.faults)

    def _require_distinct_names(self) -> None:
        """A stream's metric is numbered, which may give it the name of another."""
        wires: dict[str, str] = {}
        for metric in self.metrics:
            if (other := wires.setdefault(metric.name, metric.wire)) != metric.wire:
                both = f'{other} and {metric.wire} both report "{metric.name}"'
                place = self.flat.nodes[metric.wire.rpartition(".")[0]].place
                self.flat.fault(place, f'{both}. Rename one with "report".')

    def _with_its_loop(self, metric: Metric) -> Metric:
        block = metric.wire.rpartition(".")[0]
        loop = self.flat.nodes[block].options.get("each_iteration")
        is_outer = loop and block not in self.nesting.members.get(loop, [block])
        return replace(metric, outer_loop=loop) if is_outer else metric

    def _with_its_bits(self, metric: Metric) -> Metric:
        for wire in self.inputs[metric.wire.rpartition(".")[0]].values():
            kind, shape = self.flat.kinds.get(wire), self.shapes.get(wire)
            if metric.statistic == "rate" and kind and kind.name == "Bits" and _is_known(shape):
                return replace(metric, bits=math.prod(cast(Shape, shape)))
        return metric

    def _by_stream(self, metric: Metric) -> list[Metric]:
        if not self.flat.kinds[metric.wire].per_stream:
            return [metric]
        node, shape = self.flat.nodes[metric.wire.rpartition(".")[0]], self.shapes.get(metric.wire)
        if isinstance(node.block, FormulaBlock):
            if shape and (of_means := node.block._of_means):
                metric, shape = replace(metric, of_means=of_means), of_means.shape
            if not shape:
                return [metric]
        streams, *more = shape or [None]
        if streams and not more:
            return [
                replace(
                    metric, name=f"{metric.name}_{k + 1}", stream=k, bits=metric.bits // streams
                )
                for k in range(streams)
            ]
        if not self.flat.faults and not self.is_part:
            problem = 'is not known. Declare one axis, as in Annotated[Means, "stream"].'
            self.flat.fault(node.place, f"the number of streams in {metric.wire} {problem}")
        return []

    def _delay(self, link: Link, initial: str | None, is_part: bool) -> Delay:
        flat, name = self.flat, f"{link.target}.{link.input} in {link.loop}"
        kind, shape = flat.kinds[link.wire], self.shapes.get(link.wire)
        if shape is not None:
            self.shapes[name] = shape
        if kind.neutral and shape is not None and None not in shape:
            return Delay(name, link.wire, initial, kind.neutral, cast(Shape, shape))
        ports = flat.nodes[link.target].ports
        optional = ports is not None and ports.inputs[link.input].optional
        # Sizes may stay open after another fault, or in a sub-graph that is checked alone.
        if not (initial or optional or is_part or (kind.neutral and flat.faults)):
            why = "its size is not known" if kind.neutral else f"{kind.name} has no neutral value"
            flat.fault(
                link.place,
                f"the feedback {link.wire} -> {link.target}.{link.input} has nothing to deliver in "
                f"the first iteration: {why}.\n  Connect an initial value to that input as well.",
            )
        return Delay(name, link.wire, initial)

    def wire(self, name: str) -> str:
        """The wire behind ``block``, ``block.port`` or a sub-graph's port."""
        flat = self.flat
        end = flat.aliases.get(name) or (End(name) if name in flat.nodes else None)
        block, _, port = name.rpartition(".")
        if end and (output := wiring.find_output(flat, end, None)):
            return f"{end.block}.{output.name}"
        if name in flat.kinds:
            return name
        if port in self.inputs.get(block, {}):
            return self.inputs[block][port]
        raise InputError(unknown("port", name, [*flat.kinds, *flat.aliases]))

    def plan(self, recorded: Iterable[str] = ()) -> Plan:
        """The steps that the metrics and the ``recorded`` wires need, and no others."""
        recorded = list(recorded)
        results = [*(metric.wire for metric in self.metrics), *recorded]
        watched = {m.wire: m.outer_loop for m in self.metrics if m.per_iteration}
        watched |= dict.fromkeys(recorded)
        steps = [self._step(step) for step in self.nesting.members[None]]
        needed = _needed(steps, results)
        steps = _prune(steps, needed, watched)
        cycles = [step for step in walk(steps) if isinstance(step, Cycle)]
        results += [history(wire) for cycle in cycles for wire in cycle.recorded]
        _settle_outputs(steps, set(results))
        calls = [step for step in walk(steps) if isinstance(step, Call)]
        if not self.is_part:
            sizes.require_known(self.flat, (call.name for call in calls))
        size = frame_bytes(shape for call in calls for shape in call.shapes)
        blocks = [call.block for call in calls]
        drawing = [b for b in blocks if RANDOM.intersection(declaration(b).services.values())]
        periods = {block.stored_frames() for block in drawing}
        period = max(periods - {1}, default=0)
        repeats = bool(period) and periods <= {1, period}
        return Plan(steps, self.metrics, tuple(results), size, bool(drawing), period, repeats)

    def readers(self, plan: Plan) -> dict[str, set[str]]:
        """The part of ``FlatGraph.sources`` that takes effect in this plan."""
        flat = self.flat
        running = {step.name for step in walk(plan.steps)}
        running |= {
            n for name in running & set(flat.nodes) for n in flat.nodes[name].references.values()
        }
        around = {name[:at] for name in running for at, sign in enumerate(name) if sign == "."}
        found = {}
        for label, sources in flat.sources.items():
            owner, _, key = label.rpartition(".")
            # A sub-graph's parameters count where they are read. A null type leaves a block out.
            is_whole = key == "type" or owner in flat.composites
            is_absent = key == "type" and owner not in flat.types
            if owner in running or (is_whole and owner in around) or is_absent:
                found[label] = sources
        return found

    def _step(self, step: loops.Member) -> Step:
        if isinstance(step, Link):
            return self.delays[step]
        if isinstance(step, tuple):
            (name,) = step
            body = [self._step(member) for member in self.nesting.members[name]]
            return Cycle(name, body, self.flat.loops[name].iterations, self.stops.get(name))
        node, arguments = self.flat.nodes[step], self.inputs[step]
        assert node.block and node.ports
        writes = tuple(f"{step}.{port}" for port in node.ports.outputs)
        checked = all(_is_known(self.shapes.get(wire)) for wire in arguments.values())
        shapes = tuple(map(self.shapes.get, writes))
        return Call(step, node.block, arguments, writes, shapes, checked, node.place)


def frame_bytes(shapes: Iterable[Sizes | None]) -> int:
    return sum(8 * math.prod(size or 1 for size in shape or ()) for shape in shapes)


def _is_known(shape: Sizes | None) -> bool:
    return shape is not None and None not in shape


def _stop_wires(flat: FlatGraph) -> Iterator[tuple[str, str]]:
    for name, loop in flat.loops.items():
        if loop.until and (port := wiring.find_output(flat, loop.until, loop.place)):
            wire = f"{loop.until.block}.{port.name}"
            if (kind := flat.kinds[wire].name) != "Flag":
                flat.fault(loop.place, f"{name}.until: needs a Flag, but {wire} is {kind}.")
            yield name, wire


def metrics_of(flat: FlatGraph) -> Iterator[Metric]:
    """A block's only metric bears the block's name; several bear their ports' names."""
    owners: dict[str, str] = {}
    for block, node in flat.nodes.items():
        outputs = node.ports.outputs if node.ports else {}
        statistics = {name: s for name, port in outputs.items() if (s := port.kinds[0].statistic)}
        names = {p: p if len(outputs) > 1 else block.rpartition(".")[2] for p in statistics}
        if (report := node.options.get("report")) is not None and node.ports:
            names = report if isinstance(report, dict) else {}
            if names is not report:
                flat.fault(node.place, f'{block}.report takes "output: metric name" pairs.')
        for port, name in names.items():
            if port not in statistics:
                flat.fault(node.place, f"{block}.report: {unknown('metric', port, statistics)}")
            elif owners.setdefault(str(name), block) != block:
                both = f"{owners[str(name)]} and {block} both report"
                flat.fault(node.place, f'{both} "{name}". Rename one with "report".')
            else:
                each = bool(node.options.get("each_iteration"))
                yield Metric(str(name), f"{block}.{port}", statistics[port], each)


def _needed(steps: list[Step], results: list[str]) -> set[str | tuple[str]]:
    """The names of the steps on which the results depend, as 1-tuples among wires."""
    uses: nx.DiGraph = nx.DiGraph()
    uses.add_node(())
    uses.add_edges_from(((), wire) for wire in results)
    for step in walk(steps):
        if isinstance(step, Cycle):
            members = walk(step.body) if step.until else ()
            uses.add_edges_from(((member.name,), step.until) for member in members)
            continue
        reads = (*step.reads, step.source) if isinstance(step, Delay) else step.reads
        uses.add_edges_from((wire, (step.name,)) for wire in step.writes)
        uses.add_edges_from(((step.name,), wire) for wire in reads)
    return set(nx.descendants(uses, ()))


def _prune(
    steps: list[Step], needed: set[str | tuple[str]], watched: dict[str, str | None]
) -> list[Step]:
    """``watched`` has the loop that records each wire, or ``None`` for the innermost."""
    kept: list[Step] = []
    for step in steps:
        if isinstance(step, Cycle):
            step.body = _prune(step.body, needed, watched)
            own = (member for member in step.body if not isinstance(member, Cycle))
            step.writes = tuple(wire for member in step.body for wire in member.writes)
            innermost = [w for member in own for w in member.writes if watched.get(w, "") is None]
            step.recorded = (*innermost, *(w for w in step.writes if watched.get(w) == step.name))
            reads = dict.fromkeys(wire for member in step.body for wire in member.reads)
            inside = set(step.writes)
            step.reads = tuple(wire for wire in reads if wire not in inside)
            step.writes += tuple(map(history, step.recorded))
        if step.body if isinstance(step, Cycle) else (step.name,) in needed:
            kept.append(step)
    return kept


def _settle_outputs(steps: list[Step], wanted: set[str]) -> None:
    """Let each loop hand on only what is read outside it."""
    wanted = wanted | {wire for step in steps for wire in step.reads}
    wanted |= {step.source for step in steps if isinstance(step, Delay)}
    for step in steps:
        if isinstance(step, Cycle):
            step.writes = tuple(wire for wire in step.writes if wire in wanted)
            _settle_outputs(step.body, {*step.writes, step.until or ""})
