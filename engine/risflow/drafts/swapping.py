"""Edits to a draft's types: swap one in, or compare several. Labels then say what each curve is."""

import copy
import re
from pathlib import Path
from typing import Any

from ..api import swaps
from ..api.flowgraph import Flowgraph
from ..errors import InputError, log
from ..graph import editing, locate
from ..graph.groups import is_open
from ..graph.model import End, Graph, NodeType
from ..graph.variants import parents_of, shown_variants
from ..graph.writing import to_document
from ..planning.fitting import swapped_name
from ..planning.swapping import is_needed
from ..planning.wiring import joined
from . import references, storing, variants, wires
from .draft import form_of
from .patching import Data, Patch, Wire, discard, list_in, section, wires_of

_RESTORER = re.compile(r"_+old_.+")
"""A hidden variant that gives others the block back from which they start."""


def _written_out(patch: Patch, before: Graph, after: Graph) -> Data:
    """``after`` as a document. The sub-graphs that it has gained go into the draft."""
    folder, parts = (after._folder or Path()).resolve(), locate.prebuilt("parts")
    old, new = (to_document(graph, folder, by_name=parts) for graph in (before, after))
    for name, inner in new.get("subgraphs", {}).items():
        if name not in old.get("subgraphs", {}) and not name.endswith("_edited"):
            section(patch.document, "subgraphs")[name] = inner
    return new


def _type_in(form: Graph, path: str) -> str:
    """A type that stands inside a part, because it does not fit whole, goes by its own name."""
    if is_open(form, path):
        return str(form.groups[path]["type"])
    found = editing.written_value(form, f"{path}.type")
    return swapped_name(Path(found[0]).stem) if found else ""


def swap(patch: Patch, path: str, type_name: str) -> None:
    """Give a block another type, as ``--swap`` does. One that returns gets its settings back."""
    before, wanted = patch.before if patch.variant else patch.graph, type_name
    after = before.copy()
    swaps.swap(after, path, {"type": type_name})
    if is_open(patch.below(), path) or (path in before.groups and _lists_members(patch, path)):
        _swap_group(patch, path, type_name, joined(after).types[path])
        _see_that_it_runs(patch, path, wanted, _relabel(patch, path))
        return
    shelved = _shelve(patch, path, type_name)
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
    references.forget_inside(patch.own, path)
    entry = {"type": type_name} | editing.kept_by_swap(patch.entry(path), found)
    patch.own["blocks"][path] = copy.deepcopy(editing.with_preset(before, path, entry))
    links = list(wires_of(after).values())
    if shelved:
        links += _take_back(patch, path, shelved, links)
    wires.keep_wires(patch, links)
    _drop_needless_restorers(patch)
    _drop_unused_wrappers(patch)
    reached = _relabel(patch, path)
    _see_that_it_runs(patch, path, wanted, reached)


def _lists_members(patch: Patch, group: str) -> bool:
    return not {*patch.written.get("blocks", ())}.isdisjoint(patch.before.groups[group]["blocks"])


def _swap_group(patch: Patch, name: str, type_name: str, found: NodeType) -> None:
    """The entry alone replaces a group. Without it, the group's own blocks are back."""
    first = str(patch.before.groups[name]["type"])
    patch.shelf.setdefault(f"{patch.variant}/{name}", {}).setdefault(first, {})
    kept = editing.kept_by_swap(patch.entry(name), found)
    references.forget_block(patch.own, name)
    if type_name != first or kept:
        section(patch.own, "blocks")[name] = {"type": type_name} | kept


def _part_about(own: Data, form: Graph, path: str) -> Data:
    """What a file or variant says of a block and of its inside, and the wires into it."""
    part: Data = {
        key: {k: v for k, v in (own.get(key) or {}).items() if f"{k}.".startswith(f"{path}.")}
        for key in ("blocks", "loops")
    }
    inward = (w for w in wires_of(form).values() if w.target.block == path and not w.loop)
    return copy.deepcopy(part) | {"wires": [[str(w.source), str(w.target)] for w in inward]}


def _shelve(patch: Patch, path: str, new: str) -> Data | None:
    """Remember the present type's settings, and give those that the new one has had here."""
    place, own = f"{patch.variant}/{path}", patch.written
    types = patch.shelf.setdefault(place, {})
    if not types and (source := storing.source_of(patch.draft)):
        first = Patch(source, patch.variant * (patch.variant in source.built[0].variants))
        if first.variant == patch.variant and _type_in(first.before, path):
            types[_type_in(first.before, path)] = _part_about(first.written, first.before, path)
    types[_type_in(patch.before, path)] = _part_about(own, patch.before, path)
    shelved: Data | None = types.get(Path(new).stem)
    return shelved


def _take_back(patch: Patch, path: str, shelved: Data, present: list[Wire]) -> list[Wire]:
    """Write a type's own settings again, and give the wires that it had and that still can be.

    A parameter that the two types share goes on as it is now.
    """
    now = editing.spelled_out(patch.own["blocks"][path])
    shared = {key: value for key, value in now.items() if key != "type"}
    for key in ("blocks", "loops"):
        for name, entry in copy.deepcopy(shelved[key]).items():
            section(patch.own, key)[name] = entry
    if path not in shelved["blocks"] and _type_in(patch.below(), path) == _type_in(
        patch.form(), path
    ):
        discard(patch.own, "blocks", path)
    written = editing.spelled_out((patch.own.get("blocks") or {}).get(path) or {})
    if written | shared != written:
        patch.entry(path).update(shared)
    fed = {wire.target for wire in present}
    had = (Wire(End.parse(source), End.parse(target)) for source, target in shelved["wires"])
    return [wire for wire in had if wire.target not in fed and wire.source.block in patch.before]


def _essence(graph: Flowgraph, variant: str) -> Any:
    form = form_of(graph, variant)
    return to_document(form, Path.cwd())["blocks"], set(wires_of(form).values())


def _drop_needless_restorers(patch: Patch) -> None:
    """Most variants that give a block a type take nothing from the one that it had."""
    listed = patch.document.get("variants") or {}
    for restorer in list(filter(_RESTORER.fullmatch, listed)):
        for name in [name for name, own in listed.items() if own and restorer in parents_of(own)]:
            own, expected = listed[name], _essence(patch.now(), name)
            parents, others = own["extends"], [p for p in parents_of(own) if p != restorer]
            own["extends"] = others
            if _essence(patch.now(), name) != expected:
                own["extends"] = parents
            elif not others:
                del own["extends"]
            elif len(others) == 1:
                own["extends"] = others[0]
            if own == {"extends": name}:
                del listed[name]
        if not any(own and restorer in parents_of(own) for own in listed.values()):
            discard(patch.document, "variants", restorer)


def _drop_unused_wrappers(patch: Patch) -> None:
    """Those parts that a swap has made around a type which no block has any more."""
    for name in list(patch.document.get("subgraphs") or ()):
        elsewhere = {key: part for key, part in patch.document.items() if key != "subgraphs"}
        if swapped_name(name) != name and f"'{name}'" not in str(elsewhere):
            discard(patch.document, "subgraphs", name)


def _without_type(label: str, path: str) -> str:
    return re.sub(rf" \({re.escape(path)}: .*?\)", "", label)


def _relabel(patch: Patch, path: str) -> list[str]:
    """Let the curves that have the new type name it, and give those."""
    graph, reached = patch.now(), []
    first = next(iter(patch.shelf[f"{patch.variant}/{path}"]))
    for name in shown_variants(graph):
        old, new = (_type_in(form_of(each, name), path) for each in (patch.first, graph))
        if old == new or not is_needed(form_of(graph, name), path):
            continue
        reached.append(name)
        label = references.label_of(graph, name)
        bare = _without_type(label, path)
        if re.match(rf"{re.escape(old)}($|,)", bare):  # A compared type.
            label = bare.replace(old, new, 1)
        else:
            is_named = new != first or (bare == label and old != first)
            label = bare + f" ({path}: {new})" * is_named
        references.follow_label(patch, references.label_of(graph, name), label)
        variants.put_label(patch, name, label)
    return reached


def _see_that_it_runs(patch: Patch, path: str, type_name: str, reached: list[str]) -> None:
    """Compared types all replace the graph's own, so a new one joins them."""
    graph = patch.now()
    running = variants.running(graph)
    if not running or set(running) & set(reached):
        return
    if patch.variant or not all(_compared_type(graph, name, path) for name in running):
        log.warning("No variant that runs has %s now. Tick one that has.", type_name)
        return
    types = [_compared_type(graph, name, path) for name in running]
    if type_name not in types:
        again = Patch(patch.result(), running[0])
        compare(again, path, [*types, type_name])
        patch.document = again.document
        log.warning("%s joins the types that are compared.", type_name)


def compare(patch: Patch, path: str, types: list[str]) -> None:
    """Run one variant for each type, in place of those of an earlier comparison.

    One that has been tuned since then stays as it is.
    """
    if len(types) < 2:
        raise InputError("Choose at least two types to compare.")
    graph, base = patch.graph, patch.variant
    if base and _compared_type(graph, base, path):
        base = _base_of(graph, base)
    earlier = {name: kind for name in graph.variants if (kind := _compared_type(graph, name, path))}
    kept = {earlier[n]: n for n in earlier if _base_of(graph, n) == base and earlier[n] in types}
    needed = {parent for variant in graph.variants.values() for parent in parents_of(variant)}
    own = set(patch.document.get("variants") or ()) - needed - set(kept.values())
    references.drop_variants(
        patch, [n for n in earlier if n in own and not _is_tuned(graph, path, n)]
    )
    before = patch.now()
    if fresh := [name for name in types if name not in kept]:
        after = before.copy()
        swaps.compare(after, {path: fresh}, [base] if base else [])
        document = _written_out(patch, before, after)
        for kind, made in zip(fresh, after.settings["variants"], strict=True):
            name = kept[kind] = made if made not in before.variants else f"{base or path}+{made}"
            written = document["variants"][made]
            if path in before.groups or path in before.presets:  # Reading it does the rest.
                written["blocks"] = {path: {"type": kind}}
            section(patch.document, "variants")[name] = written
            variants.put_label(patch, name, _compared_label(graph, path, kind, base))
    _drop_unused_wrappers(patch)
    variants.choose(patch, [kept[kind] for kind in types])


def _compared_label(graph: Graph, path: str, kind: str, base: str) -> str:
    inherited = [_without_type(references.label_of(graph, base), path)] if base else []
    return ", ".join([Path(kind).stem, *inherited])


def _base_of(graph: Graph, name: str) -> str:
    parents = (each for each in parents_of(graph.variants[name]) if not _RESTORER.fullmatch(each))
    return str(next(parents, ""))


def _compared_type(graph: Graph, name: str, path: str) -> str:
    """The type that a variant gives this block, if it is named after that."""
    entry = ((graph.variants.get(name) or {}).get("blocks") or {}).get(path)
    kind = swapped_name(str(editing.spelled_out(entry or {}).get("type", "")))
    return kind if Path(kind).stem == name.rpartition("+")[2] else ""


def _is_tuned(graph: Graph, path: str, name: str) -> bool:
    variant = graph.variants[name]
    (entry, *more), base = variant["blocks"].values(), _base_of(graph, name)
    usual = _compared_label(graph, path, _compared_type(graph, name, path), base)
    is_plain = not more and len(editing.spelled_out(entry)) == 1
    has_own_label = references.label_of(graph, name) != usual
    return not is_plain or has_own_label or bool(variant.keys() - {"extends", "blocks", "label"})
