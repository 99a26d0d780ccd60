"""Let a rename or a removal follow into all that refers to the thing.

What that takes out beyond the thing itself goes into the patch's ``losses``, for the user to
confirm.
"""

import re
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import suppress
from typing import Any

from ..errors import GraphError, InputError
from ..graph import editing
from ..graph.model import Graph
from ..graph.patch import listed
from ..graph.variants import parents_of, patches_of, shown_variants, usual_variants, variant_of
from ..planning.expand import expand
from ..planning.planner import metrics_of
from .patching import Data, Patch, chains_of, discard, list_in, pairs_of, section

Change = Callable[[str], str | None]
"""Gives a name's new form, or ``None`` if it is gone."""


def mention(name: str) -> re.Pattern[str]:
    """A block's name in a connection or a path, where it does not follow a dot."""
    return re.compile(rf"(?<![\w.$]){re.escape(name)}(?!\w)")


def label_of(graph: Graph, variant: str) -> str:
    return str(graph.variants[variant].get("label") or variant)


def heirs(graph: Graph, variant: str) -> list[str]:
    """The variants that an edit to this one reaches, or with no name those of the graph itself."""
    found = []
    for name in graph.variants:
        with suppress(GraphError):
            found += [name] * (
                name != variant and (not variant or variant in patches_of(graph, name))
            )
    return found


def forget_block(own: Data, name: str) -> None:
    """Take out all that a file or variant says of a block."""
    forget_inside(own, name)
    discard(own, "blocks", name)
    loops = [loop for loop in (own.get("loops") or {}).values() if isinstance(loop, dict)]
    for holder, key in [(own, "connections"), *((loop, "feedback") for loop in loops)]:
        kept: list[object] = []
        for chain, _ in listed(holder, key):
            pairs = pairs_of(chain)
            others = [pair for pair in pairs if name not in (pair[0].block, pair[1].block)]
            kept += [chain] if others == pairs else chains_of(others)
        if key in holder and kept != [chain for chain, _ in listed(holder, key)]:
            holder[key] = kept
    if gone := [text for text, _ in listed(own, "disconnect") if mention(name).search(str(text))]:
        own["disconnect"] = [text for text in list_in(own, "disconnect") if text not in gone]
    for key in (key for key in ("connections", "disconnect") if own.get(key) == []):
        del own[key]
    for loop in (loop for loop in loops if str(loop.get("until")).partition(".")[0] == name):
        del loop["until"]


def forget_inside(own: Data, path: str) -> None:
    for key in ("blocks", "loops"):
        for inner in [name for name in own.get(key) or () if name.startswith(f"{path}.")]:
            discard(own, key, inner)


def forget_loop(own: Data, name: str) -> None:
    discard(own, "loops", name)
    for block, entry in list((own.get("blocks") or {}).items()):
        if isinstance(entry, dict) and entry.get("each_iteration") == name:
            del entry["each_iteration"]
            if not entry:
                discard(own, "blocks", block)


def after_removal(patch: Patch) -> None:
    """Follow the blocks and loops that the edit has removed."""
    form = patch.form()
    blocks, loops = {*patch.first_form} - {*form}, {*patch.first_form.loops} - {*form.loops}
    if not blocks and not loops:
        return
    followers = heirs(patch.first, patch.variant)
    # A variant that changes the block would become the twin of another, under a false label.
    doomed = {name for name in followers if _changes_any(patch.first.variants[name], blocks)}
    doomed |= {name for name in followers if _changes_only(patch.first.variants[name], loops)}
    for name in followers:
        own = (patch.document.get("variants") or {}).get(name) or {}
        for block in blocks:
            forget_block(own, block)
        for loop in loops:
            forget_loop(own, loop)
    graph = patch.now()
    doomed |= {
        name for name in followers if _is_broken(graph, name) and not _is_broken(patch.first, name)
    }
    doomed |= {heir for name in doomed for heir in heirs(patch.first, name)}
    for name in (name for name in followers if name in doomed):
        patch.losses += [f'The variant "{label_of(patch.first, name)}"'] * (name[0] != "_")
    drop_variants(patch, doomed)
    if not patch.variant:
        _forget_ports(patch, blocks)
    graph = patch.now()
    forms = [form for name in ["", *graph.variants] for form in _form(graph, name)]
    gone = (blocks | loops) - {name for form in forms for name in (*form, *form.loops)}
    follow_parameters(
        patch, lambda name: None if "." in name and name.split(".")[0] in gone else name
    )
    follow_metrics(patch)
    if _records_iterations(patch.first) and not _records_iterations(patch.now()):
        _forget_iterations(patch)


def _changes_only(variant: Data, loops: Collection[str]) -> bool:
    changed = {name for name, entry in (variant.get("loops") or {}).items() if entry}
    return bool(changed) and changed <= {*loops} and variant.keys() <= {"extends", "label", "loops"}


def _records_iterations(graph: Graph) -> bool:
    forms = (form for name in ["", *shown_variants(graph)] for form in _form(graph, name))
    return any(
        node["options"].get("each_iteration") for form in forms for node in form.nodes.values()
    )


def _forget_iterations(patch: Patch) -> None:
    plots, kept = patch.now().plots, {}
    for name, plot in plots.items():
        if plot.get("x") == "iteration":
            patch.losses.append(f"The plot {name}")
        else:
            patch.losses += [f"The iterations in the plot {name}"] * ("iterations" in plot)
            kept[name] = {key: value for key, value in plot.items() if key != "iterations"}
    if kept != plots:
        _put_whole(patch, "plots", kept)


def follow_label(patch: Patch, old: str, new: str) -> None:
    """A plot may hide a variant by its label."""
    plots = patch.now().plots
    hiding = {name: plot for name, plot in plots.items() if old in _as_list(plot.get("hide"))}
    for name, plot in hiding.items():
        hiding[name] = plot | {"hide": _changed(plot["hide"], lambda x: new if x == old else x)}
    if hiding and old != new:
        _put_whole(patch, "plots", plots | hiding)


def _changes_any(variant: Data, blocks: Collection[str]) -> bool:
    entries = variant.get("blocks") or {}
    return any(
        path.split(".")[0] in blocks and entry is not None for path, entry in entries.items()
    )


def _form(graph: Graph, variant: str) -> list[Graph]:
    try:
        return [variant_of(graph, variant) if variant else graph]
    except GraphError:
        return []


def _is_broken(graph: Graph, variant: str) -> bool:
    return not _form(graph, variant)


def _forget_ports(patch: Patch, blocks: Collection[str]) -> None:
    document = patch.document
    for name in blocks:
        discard(document, "presets", name)
    for key in ("inputs", "outputs"):
        for port, written in list((document.get(key) or {}).items()):
            ends = written if isinstance(written, list) else [written]
            if not (kept := [end for end in ends if str(end).split(".")[0] not in blocks]):
                discard(document, key, port)
                patch.losses.append(f"The graph's {key[:-1]} {port}")
            elif kept != ends:
                document[key][port] = kept


def drop_variants(patch: Patch, names: Collection[str]) -> None:
    """Take variants out, also of the run and the plots."""
    if not names:
        return
    document, running = patch.document, patch.now().settings.get("variants")
    for name in names:
        discard(document, "variants", name)
    for name in (name for name in patch.now().variants if name in names):
        section(document, "variants")[name] = None
    if running:
        others = [name for name in _as_list(running) if name not in names]
        discard(document, "run", "variants")
        if others or patch.now().settings.get("variants"):
            section(document, "run")["variants"] = others or usual_variants(patch.now())
    _change_plots(patch, ("variants",), lambda name: None if name in names else name)


def _metrics(graph: Graph) -> dict[tuple[str, str], str]:
    """By variant and wire."""
    found: dict[tuple[str, str], str] = {}
    for name in ["", *shown_variants(graph)]:
        with suppress(InputError):
            for form in _form(graph, name):
                found |= {(name, metric.wire): metric.name for metric in metrics_of(expand(form))}
    return found


def follow_metrics(patch: Patch, wire_now: Callable[[str], str] = str) -> None:
    """Follow those that no variant reports any more, under that name or at all."""
    if not patch.first.plots and not patch.first.settings.get("cdf"):
        return
    old, new = _metrics(patch.first), _metrics(patch.now())
    renamed: dict[str, str | None] = dict.fromkeys({*old.values()} - {*new.values()})
    for (variant, wire), name in old.items():
        if name in renamed and (variant, wire_now(wire)) in new:
            renamed[name] = new[variant, wire_now(wire)]

    def change(name: str) -> str | None:
        """A quantile and a stream's value bear the metric's name too."""
        parts = re.fullmatch(r"(q[\d.]+_)?(.+?)(_\d+)?", name)
        if name in renamed or name in new.values() or not parts or parts[2] not in renamed:
            return renamed.get(name, name)
        return (now := renamed[parts[2]]) and f"{parts[1] or ''}{now}{parts[3] or ''}"

    if renamed:
        _change_plots(patch, ("y", "x"), change)
        _change_distributions(patch, change)


def follow_parameters(patch: Patch, change: Change) -> None:
    """In the sweep and the plots."""
    sweep = patch.now().sweep
    kept = {new: points for name, points in sweep.items() if (new := change(name))}
    if list(kept) != list(sweep):
        patch.losses += [f"The sweep of {name}" for name in sweep if not change(name)]
        _put_whole(patch, "sweep", kept)
    _change_plots(patch, (), change)


def _change_distributions(patch: Patch, change: Change) -> None:
    variants = (patch.document.get("variants") or {}).values()
    inherited = patch.now().settings.get("cdf")
    for own in [patch.document, *filter(None, variants)]:
        written = inherited if own is patch.document else (own.get("run") or {}).get("cdf")
        if written and (kept := _changed(written, change)) != written:
            patch.losses += [f"The distribution of {n}" for n in _as_list(written) if not change(n)]
            section(own, "run")["cdf"] = kept or []


def _as_list(written: Any) -> list[Any]:
    return written if isinstance(written, list) else [written]


def _changed(written: Any, change: Change) -> Any:
    """A name, or a list of names, or a mapping by name. It is empty if all are gone."""
    if isinstance(written, dict):
        return {new: value for name, value in written.items() if (new := change(name))}
    if isinstance(written, list):
        return [new for item in written if (new := _changed(item, change))]
    return change(written) if isinstance(written, str) else written


def _change_plots(patch: Patch, needed: tuple[str, ...], change: Change) -> None:
    """A plot goes if one of its ``needed`` keys is left empty. Without any, parameters change."""
    plots, kept = patch.now().plots, {}
    for name, plot in plots.items():
        keys = {*needed, "theory", *["cap"] * ("y" in needed)} if needed else {"x", "at"}
        new = {key: _changed(v, change) if key in keys else v for key, v in plot.items()}
        new |= dict(_with_expressions(new, change)) if needed != ("variants",) else {}
        if any(plot.get(key) and not new[key] for key in needed):
            patch.losses.append(f"The plot {name}")
        else:
            patch.losses += [f"The x axis of the plot {name}"] * bool(
                plot.get("x") and not new["x"]
            )
            kept[name] = {key: v for key, v in new.items() if v or v == plot[key]}
    if kept != plots:
        _put_whole(patch, "plots", kept)


def _with_expressions(plot: Mapping[str, Any], change: Change) -> Iterator[tuple[str, Any]]:
    def respelled(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: respelled(item) for key, item in value.items()}
        if isinstance(value, list):
            return list(map(respelled, value))
        if not isinstance(value, str):
            return value
        return re.sub(r"(?<=\$)\w+(\.\w+)*", lambda name: change(name[0]) or name[0], value)

    yield from ((key, respelled(plot[key])) for key in ("formula", "cap") if key in plot)


def _put_whole(patch: Patch, key: str, entries: Data) -> None:
    """A file's sweep and plots replace all that it inherits, so it then writes them all."""
    section(patch.document, key)
    patch.document[key] = editing.copied(entries)
    if not entries and "extends" not in patch.document:
        del patch.document[key]


def extend_instead(patch: Patch, name: str, new: str) -> None:
    """Let the variants that extend one extend another."""
    for own in filter(None, (patch.document.get("variants") or {}).values()):
        if name in parents_of(own):
            own["extends"] = _changed(own["extends"], lambda each: new if each == name else each)
