"""The command line that runs what a draft holds."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..api.flowgraph import load
from ..api.options import configure, typed_text
from ..errors import InputError, notices_only_if
from ..graph import locate
from ..graph.groups import is_open
from ..graph.model import Graph
from ..graph.variants import parents_of, variant_of
from ..graph.writing import to_document
from ..planning.fitting import swapped_name
from ..planning.wiring import drop_replaced_edges, joined
from ..running.settings import points_of, settings_of, with_settings
from . import storing
from .draft import Draft
from .values import sweep_text
from .variants import running as running_variants


@notices_only_if(lambda _: False)
def arguments_for(draft: Draft) -> list[str] | None:
    """The arguments of ``risflow run``, or ``None`` if only saving the draft would do.

    Options are guessed from what differs from the source. They count only if the graph that the
    command line makes of them is the draft's.
    """
    if not draft.source:
        return None
    with suppress(InputError):
        if draft == storing.source_of(draft):
            return [draft.source]
        base, graph = load(draft.source), draft.graph
        sets, swaps = [], []
        for name, value in _changes(base, graph, ""):
            block, _, key = name.rpartition(".")
            swaps += [f"{block}={value}"] if key == "type" else []
            sets += [f"{name}={typed_text(value)}"] if key != "type" else []
        variants, compared = _variants(base, graph)
        sweep = graph.sweep if graph.sweep != base.sweep else {}
        sweeps = [f"{name}={_points_text(points)}" for name, points in sweep.items()]
        made, chosen = configure(draft.source, (), sets, swaps + compared, variants, sweeps)
        overrides = _overrides(made, graph)
        made = with_settings(made, overrides | ({"variants": chosen} if chosen else {}))
        if _essence(made) == _essence(graph):
            lists = {"set": sets, "swap": swaps + compared, "sweep": sweeps}
            lists["variant"] = [",".join(variants)] * bool(variants)
            words = [
                word for key, texts in lists.items() for t in texts for word in (f"--{key}", t)
            ]
            return [draft.source, *words, *_flags(overrides)]
    return None


def _changes(old: Graph, new: Graph, prefix: str) -> Iterator[tuple[str, Any]]:
    """The values and types that differ, under the names that ``--set`` knows."""
    if not prefix:
        yield from ((k, v) for k, v in new.params.items() if old.params.get(k, ...) != v)
    for name in (name for name in new.loops if name in old.loops):
        if new.loops[name].iterations != old.loops[name].iterations:
            yield f"{prefix}{name}.iterations", new.loops[name].iterations
    for name in (name for name in new if is_open(old, name)):
        chosen = swapped_name(locate.type_name(new.nodes[name]["type"]))
        yield f"{prefix}{name}.type", chosen
        offered = old.groups[name]["params"]
        own = new.nodes[name]["params"].items()
        yield from ((f"{prefix}{name}.{k}", v) for k, v in own if offered.get(k, ...) != v)
    for name in (name for name in new if name in old):
        was, now = old.nodes[name], new.nodes[name]
        if isinstance(now["type"], Graph):
            if isinstance(inner := locate.resolve_type(old, was["type"]), Graph):
                yield from _changes(inner, now["type"], f"{prefix}{name}.")
        elif now["type"] != was["type"]:
            yield f"{prefix}{name}.type", swapped_name(locate.type_name(now["type"]))
        before, after = was["params"] | was["options"], now["params"] | now["options"]
        yield from ((f"{prefix}{name}.{k}", v) for k, v in after.items() if before.get(k, ...) != v)


def _variants(base: Graph, graph: Graph) -> tuple[list[str], list[str]]:
    """The texts of ``--variant``, and that of a ``--swap`` which compares."""
    names = running_variants(graph)
    if not names or set(names) <= set(base.variants):
        return names * (names != running_variants(base)), []
    first = graph.variants.get(names[0], {})
    return parents_of(first), [f"{path}={','.join(names)}" for path in first.get("blocks") or ()]


def _points_text(written: object) -> str:
    text = sweep_text(written)
    return text if text.startswith("[") else text.replace(" ", "")


def _overrides(base: Graph, graph: Graph) -> dict[str, Any]:
    old, new = vars(settings_of(base, {})), vars(settings_of(graph, {}))
    changed = {key: new[key] for key in new if new[key] != old[key] and key != "variants"}
    # As options, these two would also switch the limit on errors off.
    changed |= {"errors": new["errors"]} if changed.keys() & {"cdf", "precision"} else {}
    return {key: value for key, value in changed.items() if value is not False and value != []}


def _flags(overrides: dict[str, Any]) -> Iterator[str]:
    for key, value in overrides.items():
        yield f"--{key.replace('_', '-')}"
        if value is not True:
            yield ",".join(map(str, value)) if isinstance(value, list) else str(value)


def _essence(graph: Graph) -> object:
    """All that decides a run's rows and plots, however the wires and settings are written."""
    forms = []
    for name in running_variants(graph) or [""]:
        form = variant_of(graph, name) if name else graph.copy()
        form.variants = {}
        drop_replaced_edges(form)
        flat, document = joined(form), to_document(form, Path.cwd())
        links = {(link.wire, link.target, link.input, link.loop) for link in flat.links}
        loops = {key: (loop.iterations, loop.until) for key, loop in form.loops.items()}
        settings = vars(settings_of(form, {})) | {"variants": None}
        parts = [document.get(key) for key in ("params", "blocks", "subgraphs", "plots")]
        forms.append((name, parts, links, loops, settings))
    return forms, [(name, _spelled(points)) for name, points in graph.sweep.items()]


def _spelled(written: object) -> object:
    return written if "$" in str(written) else points_of(written)
