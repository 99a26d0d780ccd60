"""Replace a block by one of another type, if its ports fit: in a graph, or in its variants."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from ..core import registry
from ..core.block import Block
from ..core.parameters import fields_of, is_required
from ..errors import InputError, unknown
from ..graph import editing
from ..graph.locate import resolve_type, type_name
from ..graph.model import Graph
from ..graph.paths import absolute_paths
from ..graph.variants import patches_of, variant_of
from .loading import prebuilt_parts
from .wiring import all_ports, joined, ports_of


class _Trial:
    """Tries other types for one block of a graph."""

    def __init__(self, graph: Graph, name: str) -> None:
        self.graph, self.name = graph, name
        self.params = set(graph.nodes[name]["params"])
        self.known = {fault.message for fault in joined(graph).faults}

    def misfits(self, written: object) -> list[str]:
        """Which ports differ if the block takes this type."""
        trial, name = self.graph.copy(), self.name
        try:
            inputs = editing.input_names(resolve_type(trial, written))
        except InputError as error:
            return [str(error)]
        used = {edge["input"] for *_, edge in trial.in_edges(name, data=True) if edge.get("input")}
        lost = [f'it has no input "{port}".' for port in sorted(used - set(inputs))]
        if trial.in_degree(name) and not inputs:
            lost = lost or ["it has no inputs."]
        editing.put_block(trial, name, {"type": written}, {})
        fresh = [fault.message for fault in joined(trial).faults if fault.message not in self.known]
        return lost + [text.split("\n")[0] for text in fresh if "needs the parameter" not in text]

    def fitting(self) -> Iterator[str]:
        """The types that fit, and need no parameter that the block lacks."""
        types = registry.block_types() | prebuilt_parts() | self.graph.subgraphs
        old = ports_of(resolve_type(self.graph, self.graph.nodes[self.name]["type"]))
        kinds = {kind for port in old.outputs.values() for kind in port.kinds}
        for name, ports in all_ports(types).items():
            needed = {key for key, field in fields_of(types[name]).items() if is_required(field)}
            is_alike = any(kinds.intersection(port.kinds) for port in ports.outputs.values())
            if is_alike and needed <= self.params and not self.misfits(name):
                yield name


def require_fit(graph: Graph, path: str, written: object) -> None:
    """Raise unless the block at ``path`` can take the type, or the type of the block, given."""
    *outer, name = path.split(".")
    for part in outer:
        found = resolve_type(graph, graph.nodes[part]["type"]) if part in graph else None
        if found is None or isinstance(found, type):
            raise InputError(f'cannot swap {path}: "{part}" is not a sub-graph here.')
        graph, written = found, editing.for_subgraph(graph, {"type": written})["type"]
    if name not in graph:
        raise InputError(f"cannot swap {path}: {unknown('block', name, graph)}")
    written = type(written) if isinstance(written, Block) else written
    trial = _Trial(graph, name)
    if problems := trial.misfits(written):
        lines = "".join(f"\n  {problem}" for problem in dict.fromkeys(problems))
        choices = ", ".join(trial.fitting()) or "none"
        raise InputError(
            f"cannot swap {path} for {type_name(written)}:{lines}\nTypes that fit: {choices}."
        )


def edit_variants(graph: Graph, path: str, entry: dict[str, Any]) -> bool:
    """Change a block or loop that only some variants have, in those. Say whether there are any."""
    first, edited = path.partition(".")[0], False
    if not path or first in graph or first in graph.loops:
        return False
    for (name, patch), key in itertools.product(list(graph.variants.items()), ("blocks", "loops")):
        if not (isinstance(section := patch.get(key), dict) and section.get(first)):
            continue
        old = editing.spelled_out(section.get(path, {}))
        if (block := entry.get("type")) is not None:
            require_fit(variant_of(graph, name), path, block)
            found = type(block) if isinstance(block, Block) else resolve_type(graph, block)
            old = editing.kept_by_swap(old, found)
        new = old | editing.spelled_out(entry)
        graph.variants[name], edited = patch | {key: section | {path: new}}, True
    return edited


def add_comparison(
    graph: Graph, choices: Mapping[str, Sequence[object]], bases: Sequence[str]
) -> list[str]:
    """Add a variant for each of ``bases`` with each combination of types, and give their names."""
    taken = {name for base in bases for name in patches_of(graph, base)}
    patches: dict[str, Any] = {}
    for base, types in itertools.product(bases or [""], itertools.product(*choices.values())):
        blocks = {p: absolute_paths({"type": t}, None) for p, t in zip(choices, types, strict=True)}
        for path, entry in blocks.items():
            require_fit(variant_of(graph, base) if base else graph, path, entry["type"])
        label = "+".join([base] * (len(bases) > 1) + [_label(block) for block in types])
        numbered = (f"{label} #{n}" if n > 1 else label for n in itertools.count(1))
        name = next(name for name in numbered if name not in taken and name not in patches)
        patches[name] = ({"extends": base} if base else {}) | {"blocks": blocks}
    graph.variants |= patches
    return list(patches)


def _label(block: object) -> str:
    return repr(block) if isinstance(block, Block) else Path(type_name(block)).stem
