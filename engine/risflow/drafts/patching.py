"""The part of a draft that an edit goes into: the file itself, or one of its variants.

Both list changes to what lies below them, which for a plain file is nothing.
"""

import copy
from collections.abc import Sequence
from typing import Any, NamedTuple

from ..api.flowgraph import Flowgraph
from ..errors import InputError, unknown
from ..graph import editing
from ..graph.model import End, Graph
from ..graph.patch import listed
from ..graph.reading import KEYS
from ..graph.rewriting import rewritten
from ..graph.variants import VARIANT_KEYS
from ..planning.flat import Edge
from ..planning.wiring import joined
from .draft import Draft, form_of

Data = dict[str, Any]
_ROUNDS = 4


class Wire(NamedTuple):
    """A connection with the ports that it reaches, however it is written."""

    source: End
    target: End
    loop: str | None = None


def wires_of(graph: Graph) -> dict[Edge, Wire]:
    flat, found = joined(graph), {}
    for (source, target, key), edge in graph.edges.items():
        outputs = editing.output_names(flat.types[source]) if source in flat.types else []
        output = edge.get("output") or next(iter(outputs), None)
        port = edge.get("input") or flat.ports_meant.get((source, target, key))
        found[source, target, key] = Wire(End(source, output), End(target, port), edge.get("loop"))
    return found


def section(parent: Data, key: str, kind: type = dict) -> Any:
    """``parent[key]``, which is put in its usual place if it is missing."""
    value = parent.get(key)
    if not isinstance(value, kind):
        value = [value] if kind is list and value else kind()
    if key not in parent:
        order = KEYS if "risflow" in parent else VARIANT_KEYS
        earlier = order[: order.index(key)] if key in order else list(parent)
        names = list(parent)
        at = max((i + 1 for i, name in enumerate(names) if name in earlier), default=0)
        parent[key] = value
        parent.update({name: parent.pop(name) for name in names[at:]})
    parent[key] = value
    return value


def discard(parent: Data, key: str, name: str) -> None:
    """Take an entry out of ``parent[key]``, and that out of ``parent`` if it was the last."""
    if isinstance(entries := parent.get(key), dict) and name in entries:
        del entries[name]
        if not entries:
            del parent[key]


class Patch:
    """``document`` is a copy of the draft's data, and ``own`` the part of it to change."""

    def __init__(self, draft: Draft, variant: str, shelf: Data | None = None) -> None:
        self.draft, self.variant = draft, variant
        self.document: Data = editing.copied(draft.document)
        self.graph = self.first = draft.built[0]
        if variant and variant not in self.graph.variants:
            raise InputError(unknown("variant", variant, self.graph.variants))
        self.before = self.first_form = form_of(self.graph, variant)
        self.shelf: Data = shelf or {}
        """By variant and block, what the types that were swapped out have had there."""
        self.losses: list[str] = []
        """What the edit takes out beyond that which was asked for."""

    @property
    def written(self) -> Data:
        """``own`` as it stands, without making it."""
        variants = self.document.get("variants") or {}
        return (variants.get(self.variant) or {}) if self.variant else self.document

    @property
    def own(self) -> Data:
        return self.variant_entry(self.variant) if self.variant else self.document

    def variant_entry(self, name: str) -> Data:
        """A variant of the extended graph is extended in turn, under its own name."""
        variants = section(self.document, "variants")
        variants.setdefault(name, {"extends": name})
        entry: Data = section(variants, name)
        return entry

    def form(self) -> Flowgraph:
        return form_of(self.now(), self.variant)

    def now(self) -> Flowgraph:
        """The graph with the changes so far."""
        return self.draft.build(self.document)[0]

    def below(self) -> Flowgraph:
        """The graph without any of this part's changes."""
        document = copy.deepcopy(self.document)
        if not self.variant:
            document = {key: document[key] for key in ("extends",) if key in document}
        elif self.variant in (variants := document.get("variants") or {}):
            variants[self.variant] = {"extends": (variants[self.variant] or {}).get("extends")}
        return form_of(self.draft.build(document)[0], self.variant)

    def result(self) -> Draft:
        return Draft(rewritten(self.draft.text, self.document), self.draft.source)

    def entry(self, path: str) -> Data:
        """A block's own entry, as a mapping."""
        blocks = section(self.own, "blocks")
        blocks[path] = editing.spelled_out(blocks.get(path) or {})
        entry: Data = blocks[path]
        return entry

    def rewire(self, wanted: Sequence[Wire]) -> None:
        """Write and remove connections until the graph has exactly these.

        Taking one out may bring back the one that it replaced, hence the rounds.
        """
        for _ in range(_ROUNDS):
            form = self.form()
            present = wires_of(form)
            surplus = [edge for edge, wire in present.items() if wire not in wanted]
            missing = [wire for wire in wanted if wire not in present.values()]
            if not surplus and not missing:
                return
            # Each new one comes first, since it may replace a surplus one by itself.
            for wire in missing:
                self.chains(form, wire.loop).append(f"{wire.source} -> {wire.target}")
            for edge in surplus:
                replaced = any(present[edge][1:] == wire[1:] for wire in missing)
                self._unwrite(form, edge, replaced)
        raise InputError("This change to the wiring cannot be written. Make it in the YAML.")

    def chains(self, form: Graph, loop: str | None) -> list[Any]:
        """This part's connections, or its feedback, which replaces that of an inherited loop."""
        if loop is None:
            return list_in(self.own, "connections")
        entry = section(section(self.own, "loops"), loop)
        if "feedback" not in entry:
            edges = [key for key, edge in form.edges.items() if edge.get("loop") == loop]
            first = {"feedback": [" -> ".join(map(str, _written(form, key))) for key in edges]}
            entry.update(first | {key: entry.pop(key) for key in list(entry)})
        return list_in(entry, "feedback")

    def _unwrite(self, form: Graph, edge: Edge, replaced: bool) -> None:
        loop, pair = form.edges[edge].get("loop"), _written(form, edge)
        holder, key = (self.own, "connections")
        if loop:
            self.chains(form, loop)
            holder, key = self.own["loops"][loop], "feedback"
        for index, (chain, _) in enumerate(listed(holder, key)):
            if pair in (pairs := pairs_of(chain)):
                pairs.remove(pair)
                list_in(holder, key)[index : index + 1] = chains_of(pairs)
                if not holder[key] and not loop:
                    del holder[key]
                return
        if not replaced:
            list_in(self.own, "disconnect").append(" -> ".join(map(str, pair)))


def list_in(parent: Data, key: str) -> list[Any]:
    items: list[Any] = section(parent, key, list)
    return items


def _written(graph: Graph, key: Edge) -> tuple[End, End]:
    """An edge's ends as a file gave them, before a change of type named their ports."""
    edge = graph.edges[key]
    output, port = (None if edge.get(f"kept_{s}") else edge.get(s) for s in ("output", "input"))
    return End(key[0], output), End(key[1], port)


def pairs_of(chain: object) -> list[tuple[End, End]]:
    """The connections in a chain, or none if it cannot be read."""
    try:
        return editing.read_chain(None, chain)
    except InputError:
        return []


def chains_of(pairs: Sequence[tuple[End, End]]) -> list[str]:
    """The fewest chains that hold these connections in this order."""
    chains: list[str] = []
    for index, (source, target) in enumerate(pairs):
        last_source, last_target = pairs[index - 1] if index else (None, None)
        if source == last_source:
            chains[-1] += f", {target}"
        elif source == last_target and not source.port and "," not in chains[-1]:
            chains[-1] += f" -> {target}"
        else:
            chains.append(f"{source} -> {target}")
    return chains
