"""Changes that concern a graph's variants: editing them, and making one per compared type."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from ..core.block import Block
from . import editing, locate, swapping
from .model import OPTIONS, Model
from .patch import lineage, variant_of
from .paths import anchored


def edit_variants(graph: Model, path: str, entry: dict[str, Any]) -> bool:
    """Change a block or loop that only some variants have, in those. Say whether there are any."""
    first, edited = path.partition(".")[0], False
    if not path or first in graph or first in graph.loops:
        return False
    for (name, patch), key in itertools.product(list(graph.variants.items()), ("blocks", "loops")):
        if not (isinstance(section := patch.get(key), dict) and section.get(first)):
            continue
        old = editing.spelled_out(section.get(path, {}))
        if (block := entry.get("type")) is not None:
            swapping.require_fit(variant_of(graph, name), path, block)
            found = type(block) if isinstance(block, Block) else locate.resolve_type(graph, block)
            kept = [*editing.parameter_names(found), *OPTIONS]
            old = {parameter: value for parameter, value in old.items() if parameter in kept}
        new = old | editing.spelled_out(entry)
        graph.variants[name], edited = patch | {key: section | {path: new}}, True
    return edited


def add_comparison(
    graph: Model, choices: Mapping[str, Sequence[Any]], bases: Sequence[str]
) -> list[str]:
    """Add a variant for each of ``bases`` with each combination of types, and give their names."""
    taken = {name for base in bases for name in lineage(graph, base)}
    patches: dict[str, Any] = {}
    for base, types in itertools.product(bases or [""], itertools.product(*choices.values())):
        blocks = {p: anchored({"type": t}, None) for p, t in zip(choices, types, strict=True)}
        for path, entry in blocks.items():
            swapping.require_fit(variant_of(graph, base) if base else graph, path, entry["type"])
        label = "+".join([base] * (len(bases) > 1) + [_label(block) for block in types])
        numbered = (f"{label} #{n}" if n > 1 else label for n in itertools.count(1))
        name = next(name for name in numbered if name not in taken and name not in patches)
        patches[name] = ({"extends": base} if base else {}) | {"blocks": blocks}
    graph.variants |= patches
    return list(patches)


def _label(block: Any) -> str:
    return repr(block) if isinstance(block, Block) else Path(locate.type_name(block)).stem


def clashes(graph: Model, names: Sequence[str]) -> Iterator[str]:
    """Notices of where variants override what was set or swapped, or a sweep overrides them."""
    watched = [*graph._chosen, *graph.sweep]
    variants = {name: variant_of(graph, name) for name in names if name in graph.variants}
    for key in dict.fromkeys(watched):
        ours = editing.written_value(graph, key)
        values = {name: editing.written_value(variant, key) for name, variant in variants.items()}
        others = [name for name, value in values.items() if repr(value) != repr(ours)]
        if key in graph.sweep:
            if listed := ", ".join(name for name in others if values[name] and ours):
                yield f"The sweep of {key} overrides the value that {listed} would give it."
        elif ours and others:
            yield (
                f"{graph._chosen[key]} has no effect on {', '.join(others)}, "
                "where it is overridden or does not exist."
            )
