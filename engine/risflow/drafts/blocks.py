"""Edits to a draft's blocks: add, remove, rename, swap and compare."""

import copy
import itertools
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from ..api import swaps
from ..api.options import typed_text
from ..core.parameters import fields_of, is_required
from ..errors import InputError, log, unknown
from ..graph import editing, locate
from ..graph.model import End, Graph, NodeType
from ..graph.patch import listed
from ..graph.variants import parents_of
from ..graph.writing import to_document
from ..planning.formulas import takes_formula
from ..planning.planner import metrics_of
from ..planning.wiring import joined, ports_of
from . import values, wires
from .patching import Data, Patch, chains_of, discard, list_in, pairs_of, section, wires_of

_SHARED = ("constellation", "noise_power")
"""Parameters with a default on which a receiver must agree with the rest of its link."""


def add(patch: Patch, type_name: str, source: str = "") -> str:
    """Add a block, fed by the output ``source`` if that is given, and return its name."""
    form = patch.before
    found = locate.resolve_type(form, type_name)
    stem = re.sub(r"\W+", "_", re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", Path(type_name).stem)).lower()
    names = itertools.chain([stem], (f"{stem}_{number}" for number in itertools.count(2)))
    taken = {*form, *form.loops, *patch.graph, *(patch.own.get("blocks") or ())}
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
    present = wires_of(patch.before).values()
    _forget(patch.own, name)
    if name in patch.below():
        section(patch.own, "blocks")[name] = None
    wires.keep_wires(patch, [w for w in present if name not in (w.source.block, w.target.block)])


def _require_own_level(patch: Patch, name: str) -> None:
    if "." in name:
        raise InputError(f"{name} belongs to a sub-graph. Here its type and values can change.")
    if name not in patch.before:
        raise InputError(unknown("block", name, patch.before))


def _forget(own: Data, name: str) -> None:
    """Take out all that a file or variant says of a block."""
    _forget_inside(own, name)
    discard(own, "blocks", name)
    loops = [loop for loop in (own.get("loops") or {}).values() if isinstance(loop, dict)]
    for holder, key in [(own, "connections"), *((loop, "feedback") for loop in loops)]:
        kept: list[object] = []
        for chain, _ in listed(holder, key):
            pairs = pairs_of(chain)
            others = [pair for pair in pairs if name not in (pair[0].block, pair[1].block)]
            kept += [chain] if others == pairs else chains_of(others)
        if key in holder:
            holder[key] = kept
    if own.get("connections") == []:
        del own["connections"]
    if gone := [text for text, _ in listed(own, "disconnect") if _mention(name).search(str(text))]:
        own["disconnect"] = [text for text in list_in(own, "disconnect") if text not in gone]
    for loop in (loop for loop in loops if str(loop.get("until")).partition(".")[0] == name):
        del loop["until"]


def _forget_inside(own: Data, path: str) -> None:
    for inner in [key for key in own.get("blocks") or () if key.startswith(f"{path}.")]:
        discard(own, "blocks", inner)


def _mention(name: str) -> re.Pattern[str]:
    """A block's name in a connection or a path, where it does not follow a dot."""
    return re.compile(rf"(?<![\w.$]){re.escape(name)}(?!\w)")


def rename(patch: Patch, name: str, new: str) -> None:
    """Rename a block wherever the file names it. Its random draws change with its name."""
    _require_own_level(patch, name)
    editing.require_name(new, "block")
    if new in patch.before or new in patch.before.loops:
        raise InputError(f'The name "{new}" is taken.')
    if name in patch.below():
        raise InputError(f"{name} is inherited, so it keeps its name.")

    def renamed(value: Any) -> Any:
        if isinstance(value, list):
            return list(map(renamed, value))
        return _mention(name).sub(new, value) if isinstance(value, str) else value

    flat = joined(patch.before)
    references = {key for node in flat.nodes.values() for key in node.references}
    references |= {
        k for cls in flat.types.values() for k in fields_of(cls) if takes_formula(cls, k)
    }
    variants = (patch.document.get("variants") or {}).values()
    for own in [patch.own] if patch.variant else [patch.own, *filter(None, variants)]:
        _change(own, ("connections", "disconnect"), renamed)
        _change(own, ("blocks",), lambda blocks: {renamed(k): v for k, v in blocks.items()})
        _change(own, ("sweep",), lambda s: {renamed(k) if "." in k else k: v for k, v in s.items()})
        _change(own, ("inputs", "outputs"), lambda ends: {k: renamed(v) for k, v in ends.items()})
        for loop in (own.get("loops") or {}).values():
            _change(loop, ("feedback", "until"), renamed)
        for entry in (own.get("blocks") or {}).values():
            _change(entry, references, renamed)
            _change(entry, ("each_iteration",), lambda loop: renamed(loop) if "." in loop else loop)


def _change(parent: object, keys: Sequence[str] | set[str], change: Callable[[Any], Any]) -> None:
    if isinstance(parent, dict):
        parent.update({key: change(parent[key]) for key in keys if parent.get(key)})


def _written_out(patch: Patch, before: Graph, after: Graph) -> Data:
    """``after`` as a document. The sub-graphs that it has gained go into the draft."""
    folder, parts = (after._folder or Path()).resolve(), locate.prebuilt("parts")
    old, new = (to_document(graph, folder, by_name=parts) for graph in (before, after))
    for name, inner in new.get("subgraphs", {}).items():
        if name not in old.get("subgraphs", {}) and not name.endswith("_edited"):
            section(patch.document, "subgraphs")[name] = inner
    return new


def swap(patch: Patch, path: str, type_name: str) -> None:
    """Give a block another type, as ``--swap`` does, but leave the curves' labels alone."""
    before = patch.before if patch.variant else patch.graph
    after = before.copy()
    swaps.swap(after, path, {"type": type_name})
    found = (flat := joined(after)).composites.get(path) or flat.types[path]
    is_wrapped = editing.written_value(after, f"{path}.type") != [type_name]
    if is_wrapped or after.variants.keys() != before.variants.keys():
        document = _written_out(patch, before, after)
        type_name = document["blocks"][path]["type"] if path in after else type_name
        for name, variant in after.variants.items():
            if name not in before.variants:
                section(patch.document, "variants")[name] = document["variants"][name]
            elif parents_of(variant) != parents_of(before.variants[name]):
                own = patch.variant_entry(name)
                list_in(own, "extends").insert(0, parents_of(variant)[0])
    _forget_inside(patch.own, path)
    entry = {"type": type_name} | editing.kept_by_swap(patch.entry(path), found)
    patch.own["blocks"][path] = copy.deepcopy(editing.with_preset(before, path, entry))
    wires.keep_wires(patch, list(wires_of(after).values()))


def compare(patch: Patch, path: str, types: list[str]) -> None:
    """Run one variant for each type, in place of those of an earlier comparison."""
    if len(types) < 2:
        raise InputError("Choose at least two types to compare.")
    if patch.variant and _compared(patch.graph, patch.variant, path):
        patch.variant = next(iter(parents_of(patch.graph.variants[patch.variant])), "")
    needed = {parent for variant in patch.graph.variants.values() for parent in parents_of(variant)}
    for name in list(patch.document.get("variants") or ()):
        if _compared(patch.graph, name, path) and name not in needed:
            discard(patch.document, "variants", name)
    before = patch.draft.build(patch.document)[0]
    after = before.copy()
    swaps.compare(after, {path: types}, [patch.variant] if patch.variant else [])
    names, document = after.settings["variants"], _written_out(patch, before, after)
    section(patch.document, "variants").update({n: document["variants"][n] for n in names})
    patch.graph = after
    values.choose_variants(patch, names)


def _compared(graph: Graph, name: str, path: str) -> bool:
    """Whether a variant does no more than give this block the type after which it is named."""
    variant = graph.variants.get(name) or {}
    is_swap = variant.get("blocks") == {path: {"type": name}}
    return is_swap and variant.keys() <= {"extends", "blocks"}
