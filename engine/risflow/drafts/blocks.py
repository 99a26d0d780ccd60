"""Edits to a draft's blocks: add, remove and rename."""

import itertools
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..api.options import typed_text
from ..core.parameters import fields_of, is_required
from ..errors import InputError, log, unknown
from ..graph import editing, locate
from ..graph.groups import is_replaced
from ..graph.model import End, Graph, NodeType
from ..planning.formulas import takes_formula
from ..planning.planner import metrics_of
from ..planning.wiring import joined, ports_of
from . import references, wires
from .draft import form_of
from .patching import Data, Patch, section, wires_of
from .swapping import swap

_SHARED = ("constellation", "noise_power")
"""Parameters with a default on which a receiver must agree with the rest of its link."""


def add(patch: Patch, type_name: str, source: str = "") -> str:
    """Add a block, fed by the output ``source`` if that is given, and return its name."""
    form = patch.before
    found = locate.resolve_type(form, type_name)
    stem = re.sub(r"\W+", "_", re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", Path(type_name).stem)).lower()
    names = itertools.chain([stem], (f"{stem}_{number}" for number in itertools.count(2)))
    taken = _names_in_use(patch)
    name = next(name for name in names if name not in taken)
    editing.require_name(name, "block")
    entry: Data = {"type": type_name} | _first_values(form, name, found)
    flat, outputs = joined(form), editing.output_names(found)
    reported = {metric.name for metric in metrics_of(flat)}
    if isinstance(found, type) and len(outputs) > 1 and reported.issuperset(outputs):
        entry["report"] = {output: f"{output}_{name}" for output in outputs}
    section(patch.own, "blocks")[name] = entry
    if source:
        block, port = End.parse(source)
        if block not in flat.types or port not in (ports := ports_of(flat.types[block])).outputs:
            raise InputError(f'There is no output "{source}".')
        patch.before = patch.form()
        kinds = wires.kinds_given(flat, block, ports, port)
        for key in wires.inputs_taking(kinds, ports_of(found))[:1]:
            wires.connect(patch, source, f"{name}.{key}")
    return name


def _names_in_use(patch: Patch) -> set[str]:
    """Those of the blocks and loops in any variant. A new block would merge with its namesake."""
    parts = [patch.document, *patch.graph.variants.values()]
    written = (
        name for part in parts for key in ("blocks", "loops") for name in part.get(key) or ()
    )
    taken = {*patch.graph, *patch.graph.loops, *patch.graph.groups}
    return {*taken, *(name.partition(".")[0] for name in written)}


def _first_values(form: Graph, name: str, found: NodeType) -> Data:
    """What a new block cannot do without, such as a code, or shares, is as another block has it."""
    holders = {key: block for block in form for key in form.nodes[block]["params"]}
    taken = {}
    for key, field in fields_of(found).items():
        if key in holders and (is_required(field) or key in _SHARED):
            taken[key] = form.nodes[holders[key]]["params"][key]
            log.warning(f"{name} starts with {key} = {typed_text(taken[key])}, as {holders[key]}.")
    return taken


def remove(patch: Patch, name: str) -> None:
    """Remove a block with its wires."""
    _require_own_level(patch, name)
    if is_replaced(patch.before, name):  # The group's own blocks come back.
        return swap(patch, name, patch.before.groups[name]["type"])
    present = wires_of(patch.before).values()
    references.forget_block(patch.own, name)
    if name in patch.below():
        section(patch.own, "blocks")[name] = None
    wires.keep_wires(patch, [w for w in present if name not in (w.source.block, w.target.block)])
    return None


def _require_own_level(patch: Patch, name: str) -> None:
    if "." in name:
        raise InputError(f"{name} belongs to a sub-graph. Here its type and values can change.")
    if name not in patch.before:
        raise InputError(unknown("block", name, patch.before))


def rename(patch: Patch, name: str, new: str) -> None:
    """Rename a block wherever the file names it. Its random draws change with its name."""
    _require_own_level(patch, name)
    editing.require_name(new, "block")
    if new in _names_in_use(patch):
        raise InputError(f'The name "{new}" is taken.')
    if name in patch.below():
        raise InputError(f"{name} is inherited, so it keeps its name.")
    if name in patch.before.groups:
        raise InputError(f"{name} stands for the group of that name, so it keeps it.")

    def renamed(value: Any) -> Any:
        if isinstance(value, list):
            return list(map(renamed, value))
        return references.mention(name).sub(new, value) if isinstance(value, str) else value

    def in_ports(ends: dict[str, Any]) -> dict[str, Any]:
        return {port: renamed(end) for port, end in ends.items()}

    def in_path(path: str) -> str:
        return str(renamed(path)) if "." in path else path

    followers = references.heirs(patch.graph, patch.variant)
    naming = _keys_that_name_blocks(patch, followers)
    variants = patch.document.get("variants") or {}
    for own in [patch.own, *(variants[each] for each in followers if variants.get(each))]:
        _change(own, ("connections", "disconnect", "swap_into"), renamed)
        _change(own, ("blocks", "presets"), lambda each: {renamed(k): v for k, v in each.items()})
        _change(own, ("loops",), lambda loops: {in_path(k): v for k, v in loops.items()})
        _change(own, ("inputs", "outputs"), in_ports)
        _change(own, ("label",), lambda label: str(label).replace(f" ({name}: ", f" ({new}: "))
        for group in (own.get("groups") or {}).values():
            _change(group, ("blocks",), renamed)
            _change(group, ("inputs", "outputs"), in_ports)
        for loop in (own.get("loops") or {}).values():
            _change(loop, ("feedback", "until"), renamed)
        for entry in (own.get("blocks") or {}).values():
            _change(entry, naming, renamed)
            _change(entry, ("each_iteration",), in_path)
    if not patch.variant or name not in patch.graph:
        references.follow_parameters(patch, in_path)
    references.follow_metrics(patch, renamed)
    patch.shelf = {re.sub(rf"/{name}\b", f"/{new}", key): v for key, v in patch.shelf.items()}


def _keys_that_name_blocks(patch: Patch, variants: list[str]) -> set[str]:
    """The parameters that hold a block's name or a formula."""
    keys = set()
    for variant in [patch.variant, *variants]:
        with suppress(InputError):
            flat = joined(form_of(patch.graph, variant))
            keys |= {key for node in flat.nodes.values() for key in node.references}
            types = flat.types.values()
            keys |= {key for cls in types for key in fields_of(cls) if takes_formula(cls, key)}
    return keys


def _change(parent: object, keys: Sequence[str] | set[str], change: Callable[[Any], Any]) -> None:
    if isinstance(parent, dict):
        parent.update({key: change(parent[key]) for key in keys if parent.get(key)})
