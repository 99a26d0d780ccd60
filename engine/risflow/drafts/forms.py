"""The fields in which a draft's values are shown and changed."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from ..api.options import typed_text
from ..catalogue import entries
from ..core.parameters import fields_of
from ..errors import InputError, Place
from ..graph.composite import record_at
from ..graph.copying import comment_above, comment_at
from ..graph.editing import spelled_out
from ..graph.expressions import Scope
from ..graph.model import Graph, NodeType
from ..graph.usage import used_parameters
from ..graph.variants import patches_of, shown_variants
from ..planning.flat import FlatGraph
from ..results.labels import quantity, value_text
from ..running.settings import Settings
from . import references, storing
from .draft import Draft

_TRUTH = ["true", "false"]
_SETTINGS = {
    "frames": "The most frames for each point.",
    "errors": "Frames in error that end a point; 0 never does.",
    "seed": "The seed of all random draws.",
    "precision": "A point ends once its intervals are this close to its values, as 10%.",
    "until_no_errors": "A curve ends at its first point without errors.",
    "batch": "Frames simulated together. It changes the draws.",
    "target": "The error rate at which curves are compared.",
    "cdf": "The metrics whose distribution over the frames is kept.",
}


@dataclass
class Field:
    """``name`` is what ``--set`` takes. ``text`` is empty if no value is written."""

    name: str
    text: str = ""
    default: str = ""
    kind: str = ""
    help: str = ""
    choices: list[str] = field(default_factory=list)
    value: str = ""
    """What an expression gives."""
    is_own: bool = False
    """Whether the file or variant that is shown writes it, so that it can be taken out there."""
    heading: str = ""
    saved: str = ""
    """For a parameter that has been changed, what emptying the field brings back."""
    shadows: list[str] = field(default_factory=list)
    """The labels of the variants that have a value of their own, so that an edit misses them."""
    label: str = field(init=False)
    unit: str = field(init=False)

    def __post_init__(self) -> None:
        self.label = self.name.rpartition(".")[2]
        self.unit = quantity(self.label)[1] if "rate" not in self.label else ""


class Forms:
    """``form`` is the graph as the variant has it, and ``flat`` its wiring."""

    def __init__(self, draft: Draft, variant: str, form: Graph, flat: FlatGraph) -> None:
        self.draft, self.form, self.flat = draft, form, flat
        self.own = _part(_part(draft.document, "variants"), variant) if variant else draft.document
        graph, self.variant = draft.built[0], variant
        self.followers = {
            references.label_of(graph, name): _changes_above(graph, name, variant)
            for name in references.heirs(graph, variant)
            if name in shown_variants(graph)
        }
        """By label, the variants that an edit reaches, each with the changes that lie above it."""

    def shadows(self, *keys: str) -> list[str]:
        """The followers that write what these keys lead to, or that remove it."""

        def writes(part: Any) -> bool:
            for key in keys:
                part = spelled_out(part) if isinstance(part, str) else part
                if not isinstance(part, dict) or key not in part:
                    return part is None
                part = part[key]
            return True

        return [label for label, patches in self.followers.items() if any(map(writes, patches))]

    def parameters(self) -> Iterator[Field]:
        """Each has its comments in the file, and the type of a parameter that it is given to."""
        scope, places = Scope(self.form.params), self._places()
        saved, used = storing.saved_parameters(self.draft), used_parameters(self.draft.built[0])
        for name, written in self.form.params.items():
            found = Field(name, typed_text(written), shadows=self.shadows("params", name))
            # A parameter that is in use must have some value to fall back on.
            if not self.variant and len(places[name]) == 1 and saved.get(name, written) != written:
                found.saved = typed_text(saved[name])
            may_go = bool(self.variant or places[name][1:] or found.saved) or name not in used
            found.is_own = may_go and name in _part(self.own, "params")
            if like := self._given_to(name):
                found.kind, found.choices, found.help = like.kind, like.choices, like.help
            # Where a file or variant gives a new value without a word, the old comment holds.
            comments = [comment_at(*place).lstrip("# ") for place in places[name]]
            found.help = next(filter(None, reversed(comments)), found.help or self._readers(name))
            found.heading = comment_above(*places[name][0])
            with suppress(InputError):
                found.choices = found.choices or _TRUTH * isinstance(scope[name], bool)
                found.value = value_text(scope[name]) if "$" in found.text else ""
            yield found

    def _given_to(self, name: str) -> Field | None:
        for block in (block for block in self.form if block in self.flat.types):
            keys = [
                key for key, text in self.form.nodes[block]["params"].items() if text == f"${name}"
            ]
            for found in _declared(self._type(block), block) if keys else ():
                if found.label in keys:
                    return found
        return None

    def _readers(self, name: str) -> str:
        labels = (label for label, sources in self.flat.sources.items() if name in sources)
        readers = list(dict.fromkeys(label.partition(".")[0] for label in labels))
        return f"for {', '.join(readers[:3])}{' and more' * (len(readers) > 3)}" * bool(readers)

    def _places(self) -> dict[str, list[tuple[Place | None, str | None]]]:
        """Where each parameter is written, the oldest first, and the text if it is the draft's."""
        graphs: list[Graph] = [self.draft.built[0], self.form]
        if (base := self.draft.document.get("extends")) is not None:
            graphs.insert(0, self.draft.build({"extends": base})[0])
        found = {}
        for name in self.form.params:
            places = (
                graph._places.get(("params", name)) for graph in graphs if name in graph.params
            )
            found[name] = [
                (place, self.draft.text if place and place.file == self.draft.label else None)
                for place in dict.fromkeys(places)
            ]
        return found

    def settings(self) -> Iterator[Field]:
        defaults = vars(Settings())
        for name, text in _SETTINGS.items():
            written, default = (
                self.form.settings.in_force(self.form.params).get(name),
                defaults[name],
            )
            is_off = name in ("precision", "cdf")
            found = Field(name, default="none" if is_off else value_text(default), help=text)
            found.text = "" if written is None else typed_text(written)
            found.choices = _TRUTH * isinstance(default, bool)
            found.is_own = name in _part(
                self.draft.document if name == "target" else self.own, "run"
            )
            found.shadows = self.shadows("run", name)
            yield found

    def block(self, path: str) -> Iterator[Field]:
        """A block's parameters, and for a metric the options that say how it is reported."""
        if path not in self.flat.types:
            return
        if (keys := self._keys(path)) is not None:
            yield from keys
            return
        holder = self._holder(path)
        node = holder.nodes[path.rpartition(".")[2]]
        written = node["params"] | node["options"]
        own = spelled_out(_part(self.own, "blocks").get(path) or {})
        fields = list(_declared(self._type(path), path))
        fields.sort(key=lambda found: found.default != "required")
        ports = self.flat.nodes[path].ports if path in self.flat.nodes else None
        if ports and any(port.kinds[0].statistic for port in ports.outputs.values()):
            text = "The loop in each iteration of which it is measured."
            loop = Field(
                f"{path}.each_iteration", "", "none", help=text, choices=list(holder.loops)
            )
            fields += [loop] * bool(holder.loops or "each_iteration" in written)
            text = "The metrics to report and their names, as {ber: ber_tx}."
            fields.append(Field(f"{path}.report", default="all", help=text))
        for found in fields:
            text = typed_text(written[found.label]) if found.label in written else ""
            is_computed = "$" in text and found.name in self.flat.values
            value = value_text(self.flat.values[found.name]) if is_computed else ""
            found.shadows = self.shadows("blocks", path, found.label)
            yield replace(found, text=text, value=value, is_own=found.label in own)

    def _keys(self, path: str) -> list[Field] | None:
        """A block that is made from one mapping of a composite's parameters shows that mapping."""
        owner, _, key = path.rpartition(".")
        cls = self.flat.composites.get(owner)
        if owner not in self.form or cls is None or key not in fields_of(cls):
            return None
        written = self.form.nodes[owner]["params"].get(key) or {}
        if not isinstance(written, dict) or not (record := record_at(cls, [key])):
            return None
        blocks = _part(self.own, "blocks")
        own = _part(blocks, path) | _part(_part(blocks, owner), key)
        fields = [
            replace(each, text=typed_text(written[each.label]), is_own=each.label in own)
            if each.label in written
            else each
            for each in _declared(record, path)
        ]
        return sorted(fields, key=lambda each: not each.text)

    def loop(self, path: str) -> Iterator[Field]:
        loop = self._holder(path).loops[path.rpartition(".")[2]]
        own, name = _part(_part(self.own, "loops"), path), f"{path}.iterations"
        count = Field(name, typed_text(loop.iterations), kind="integer > 0")
        count.value = value_text(self.flat.values.get(name)) if "$" in count.text else ""
        count.is_own, count.shadows = (
            "." in path and "iterations" in own,
            self.shadows("loops", path),
        )
        yield count
        prefix = path[: path.rfind(".") + 1]
        signals = (w for w, kind in self.flat.kinds.items() if kind.name == "Flag")
        inside = (wire.removeprefix(prefix) for wire in signals if wire.startswith(prefix))
        flags = [wire for wire in inside if wire.count(".") < 2]
        text = "A frame leaves the loop once all its flags at this output are set."
        until = Field(f"{path}.until", loop.until or "", "none", help=text, choices=flags)
        yield replace(until, is_own="until" in own)

    def _type(self, path: str) -> NodeType:
        return self.flat.composites.get(path) or self.flat.types[path]

    def _holder(self, path: str) -> Graph:
        owner = self.flat.types.get(path.rpartition(".")[0])
        return owner if isinstance(owner, Graph) else self.form


def _changes_above(graph: Graph, name: str, edited: str) -> list[dict[str, Any]]:
    """The patches of a variant that come after that of the edited one."""
    patches = patches_of(graph, name)
    return list(patches.values())[list(patches).index(edited) + 1 if edited else 0 :]


def _part(parent: dict[str, Any], key: str) -> dict[str, Any]:
    return found if isinstance(found := parent.get(key), dict) else {}


def _declared(found: NodeType, path: str) -> Iterator[Field]:
    for line in entries.parameter_lines(found):
        schema = entries.value_schema(found, line.name) if isinstance(found, type) else {}
        is_truth = schema.get("type") == "boolean" or line.detail in _TRUTH
        choices = list(map(value_text, schema.get("enum", ()))) or _TRUTH * is_truth
        text = line.note or " ".join(
            s.get("description", "") for s in schema.get("anyOf", [schema])
        )
        yield Field(f"{path}.{line.name}", "", line.detail, line.type, text.strip(), choices)
