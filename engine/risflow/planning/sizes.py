"""Work out the shape on every wire before anything runs, and find sizes that disagree."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial

from ..core.axes import Binding, Conflict, Sizes, merge, show
from ..core.block import Site, is_builtin
from ..core.declaration import ANY, Declaration, Port
from ..core.parameters import fields_of
from ..errors import Fault, GraphError, InputError, with_its_line
from ..formulas.block import FormulaBlock, Source
from .flat import FlatGraph, Link, Node

_Seen = Sequence[tuple[Port, Sizes]]


def infer(flat: FlatGraph, order: list[str]) -> dict[str, Sizes]:
    """Shapes by wire, as far as they are known. ``order`` follows the forward edges."""
    return _Solver(flat, order).solve()


def require_known(flat: FlatGraph, names: Iterable[str]) -> None:
    """Raise for each size of these blocks that is not given, and that no wire could tell them."""
    faults = []
    for name, node in ((name, flat.nodes[name]) for name in names):
        assert node.ports
        axes = " ".join(token for port in node.ports.inputs.values() for token in port.axes or ())
        for key in sorted(_open_fields(node, node.ports) - set(re.findall(r"\w+", axes))):
            message = f'{name}: give "{key}"; no connected block determines it.'
            faults.append(Fault(node.place, message))
    if faults:
        raise GraphError(faults)


def _open_fields(node: Node, ports: Declaration) -> set[str]:
    """The parameters that size an output, and that are left to be inferred."""
    named = {token for port in ports.outputs.values() for token in port.axes or ()}
    fields = named & set(fields_of(type(node.block)))
    return {key for key in fields if getattr(node.block, key) is None}


class _Solver:
    """Sizes flow forward as far as they can. Only what stays open is filled from downstream."""

    def __init__(self, flat: FlatGraph, order: list[str]) -> None:
        self.flat = flat
        self.shapes: dict[str, Sizes] = {}
        self.states: dict[tuple[str, bool], object] = {}
        self.laid_out: set[str] = set()
        self.links: dict[str, list[Link]] = defaultdict(list)
        for link in sorted(flat.links, key=lambda link: link.loop is not None):
            self.links[link.target].append(link)
        nodes = ((name, flat.nodes[name]) for name in order)
        self.sound = {name: (node, node.ports) for name, node in nodes if node.block and node.ports}

    def solve(self) -> dict[str, Sizes]:
        while self._sweep(forward=True) or self._sweep(forward=False):
            pass
        self._guess_formulas()
        sites, is_sound = self._sites(), not self.flat.faults
        self.flat.sites = sites
        with self.flat.factory.saying_once():
            for name, site in sites.items():
                node = self.flat.nodes[name]
                shapes = [self.shapes.get(link.wire) for link in self.links[name]]
                try:
                    if is_sound and (attributes := site.block.fit_to_graph(site, sites.values())):
                        node.block = site.block = self.flat.factory.settled(site.block, attributes)
                    is_known = all(shape is not None and None not in shape for shape in shapes)
                    if is_known and self._has_every_input(name):
                        site.block.check_sizes(site.sizes)
                        node.sizes = site.sizes
                except ValueError as error:
                    self._refuse(name, node, error)
                except Exception as error:
                    problem = with_its_line(error, is_builtin(type(site.block)))
                    self.flat.fault(node.place, f"{name}: {problem}")
        return self.shapes

    def _has_every_input(self, name: str) -> bool:
        wired = {link.input for link in self.links[name]}
        return all(
            port.optional or key in wired for key, port in self.sound[name][1].inputs.items()
        )

    def _sites(self) -> dict[str, Site]:
        sites: dict[str, Site] = {}
        from_outside: dict[str, set[str]] = defaultdict(set)
        for end in (end for end in self.flat.open_inputs if end.block in self.sound):
            from_outside[end.block].update(
                [end.port] if end.port else self.sound[end.block][1].inputs
            )
        for name, (node, ports) in self.sound.items():
            assert node.block
            forward = [link for link in self.links[name] if link.loop is None]
            wires = {link.input: link.wire for link in forward}
            sites[name] = Site(
                name,
                node.block,
                self._bound(node, self._seen(name, ports)).sizes,
                {link.input: self.shapes.get(link.wire) for link in forward},
                {link.input: self.flat.kinds[link.wire].name for link in forward},
                {link.input: sites[link.source] for link in forward if link.source in sites},
                {link.input for link in self.links[name]} | from_outside[name],
                {port: wires[port] for port in ports.inputs if port in wires},
                {key: self._allowed(f"{name}.{key}", port) for key, port in ports.outputs.items()},
            )
        for name, site in sites.items():
            closing = (link for link in self.links[name] if link.loop and link.source in sites)
            site.feedback.update({link.input: sites[link.source] for link in closing})
        return sites

    def _allowed(self, wire: str, output: Port) -> tuple[str, ...]:
        """Of several kinds that a block declares, a trace gets the first that the readers take."""
        flat = self.flat
        if output.variable or len(output.kinds) == 1:
            return (flat.kinds.get(wire, output.kinds[0]).name,)
        readers = ((flat.nodes[k.target].ports, k.input) for k in flat.links if k.wire == wire)
        taken = [ports.inputs[port] for ports, port in readers if ports]
        kinds = [kind for kind in output.kinds if all(each.takes([kind]) for each in taken)]
        flat.kinds[wire] = (kinds or output.kinds)[0]
        is_fixed = wire in flat.recorded or not taken or any(ANY in each.kinds for each in taken)
        return tuple(kind.name for kind in kinds[: 1 if is_fixed else None])

    def _refuse(self, name: str, node: Node, error: Exception) -> None:
        self.flat.fault(node.place, f"{name}: {error}{node.derivation()}")

    def _sweep(self, forward: bool) -> bool:
        names = list(self.sound) if forward else list(reversed(self.sound))
        step = self._forward if forward else self._backward
        return sum(step(n, *self.sound[n]) for n in names if self._has_news(n, forward)) > 0

    def _has_news(self, name: str, forward: bool) -> bool:
        """Whether anything at a block has changed since the last sweep in this direction."""
        node, ports = self.sound[name]
        wires = [*(link.wire for link in self.links[name]), *(f"{name}.{p}" for p in ports.outputs)]
        shapes = [self.shapes.get(wire) for wire in wires]
        state = id(node.block), shapes[: len(self.links[name])] if forward else shapes
        before, self.states[name, forward] = self.states.get((name, forward)), state
        return state != before

    def _learn(self, wire: str, shape: Sizes | None) -> bool:
        known = self.shapes.get(wire)
        merged = shape if known is None or shape is None else merge(known, shape)
        if merged is None or merged == known:
            return False
        self.shapes[wire] = merged
        return True

    def _seen(self, name: str, ports: Declaration) -> list[tuple[Port, Sizes]]:
        links = (link for link in self.links[name] if link.wire in self.shapes)
        return [(ports.inputs[link.input], self.shapes[link.wire]) for link in links]

    def _bound(self, node: Node, inputs: _Seen, outputs: _Seen = ()) -> Binding:
        """The points of a sweep mostly have the same blocks and shapes, so they share the work."""
        known = self.flat.factory.bindings
        key = id(node.block), len(inputs), *((p.name, shape) for p, shape in [*inputs, *outputs])
        if key not in known:
            binding = Binding(node.block).bind([*inputs, *outputs])
            for port, shape in outputs:
                binding.solve(port, shape)
            known[key] = binding
        return replace(known[key], sizes=dict(known[key].sizes), conflicts=[*known[key].conflicts])

    def _forward(self, name: str, node: Node, ports: Declaration) -> bool:
        try:
            if isinstance(node.block, FormulaBlock):
                return self._lay_out(name, node, node.block, guess=False)
            binding = self._bound(node, self._seen(name, ports))
            outputs = {f"{name}.{p.name}": binding.shape(p) for p in ports.outputs.values()}
        except (ValueError, ArithmeticError) as error:
            self._refuse(name, node, error)
            del self.sound[name]
            return False
        if binding.conflicts:
            for conflict in binding.conflicts:
                self._report(name, node, conflict)
            del self.sound[name]
            return False
        return sum(self._learn(wire, shape) for wire, shape in outputs.items()) > 0

    def _lay_out(self, name: str, node: Node, block: FormulaBlock, guess: bool) -> bool:
        """Its shape follows from those of all its inputs. With ``guess`` some may be open."""
        sources = {link.input: self._source(link) for link in reversed(self.links[name])}
        is_known = all(s.shape is not None and None not in s.shape for s in sources.values())
        if name in self.laid_out or len(sources) < len(block.inputs) or not (is_known or guess):
            return False
        self.laid_out.add(name)
        attributes, shape = block._laid_out(sources)
        node.block = self.flat.factory.settled(block, attributes)
        return self._learn(f"{name}.value", shape)

    def _source(self, link: Link) -> Source:
        """A value's axes bear the names that a formula gave them, or its type, or its port."""
        kind, node = self.flat.kinds[link.wire], self.flat.nodes[link.source]
        assert node.ports
        pattern = kind.axes
        if isinstance(node.block, FormulaBlock):
            if node.block.has_means:
                raise InputError(
                    f"{link.source} is a formula of means, which only a formula can name."
                )
            pattern = node.block._axes or pattern
        elif pattern == "...":
            pattern = " ".join(node.ports.outputs[link.output].axes or ())
        is_one_number = kind.statistic and not kind.per_stream
        return Source(kind, pattern, () if is_one_number else self.shapes.get(link.wire))

    def _guess_formulas(self) -> None:
        for name, (node, _) in list(self.sound.items()):
            try:
                if isinstance(node.block, FormulaBlock):
                    self._lay_out(name, node, node.block, guess=True)
            except ValueError as error:
                self._refuse(name, node, error)

    def _backward(self, name: str, node: Node, ports: Declaration) -> bool:
        wires = ((port, self.shapes.get(f"{name}.{port.name}")) for port in ports.outputs.values())
        outputs = [(port, shape) for port, shape in wires if shape is not None]
        binding = self._bound(node, self._seen(name, ports), outputs)
        found = {key: binding.sizes[key] for key in _open_fields(node, ports) & set(binding.sizes)}
        if found and node.maker:
            try:
                node.maker = partial(node.maker, **found)
                node.block = node.maker()
            except ValueError as error:
                self._refuse(name, node, error)
                del self.sound[name]
        links = (link for link in self.links[name] if link.source in self.sound)
        learned = [self._learn(k.wire, binding.shape(ports.inputs[k.input])) for k in links]
        return bool(found) or any(learned)

    def _report(self, name: str, node: Node, conflict: Conflict) -> None:
        def links(port: str) -> list[Link]:
            return [link for link in self.links[name] if link.input == port]

        def describe(port: str) -> str:
            known = [link.wire for link in links(port) if link.wire in self.shapes]
            sources = " and ".join(f"{wire}: {show(self.shapes[wire])}" for wire in known)
            return f"{name}.{port}" + (f" (from {sources})" if sources else "")

        other = f" {describe(conflict.other)}" if conflict.other else ""
        place = next((link.place for link in links(conflict.port)), node.place)
        problem = f"sizes disagree: {describe(conflict.port)} {conflict.text}{other}."
        sources = [link.source for link in links(conflict.port) + links(conflict.other or "")]
        derivations = (self.flat.nodes[block].derivation() for block in [name, *sources])
        self.flat.fault(place, problem + "".join(dict.fromkeys(derivations)))
