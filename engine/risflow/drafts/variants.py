"""Edits to a draft's variants: add, remove, label, and choose those that run."""

from ..errors import InputError, log
from ..graph import editing
from ..graph.model import Graph
from ..graph.variants import hidden_name, parents_of, shown_variants, usual_variants
from ..running.settings import checked
from . import references
from .patching import Patch, discard, section


def running(graph: Graph) -> list[str]:
    listed = graph.settings.get("variants")
    return checked("variants", listed) if listed else usual_variants(graph)


def choose_variant(patch: Patch, name: str, runs: bool) -> None:
    chosen = {*running(patch.graph), name} - ({name} if not runs else set())
    choose(patch, [other for other in patch.graph.variants if other in chosen])


def choose(patch: Patch, names: list[str]) -> None:
    """Let these variants run."""
    if not names:
        raise InputError("At least one variant must run.")
    if names == _unasked(patch.now()) and "extends" not in patch.document:
        discard(patch.document, "run", "variants")
    else:
        section(patch.document, "run")["variants"] = names


def _unasked(graph: Graph) -> list[str]:
    """The variants that would run if the graph listed none."""
    graph = graph.copy()
    graph.settings.pop("variants", None)
    return usual_variants(graph)


def put_label(patch: Patch, name: str, label: str) -> None:
    """Write it only if the variant would not have it anyway."""
    if label == references.label_of(patch.now(), name):
        return
    own = patch.variant_entry(name)
    section(own, "label", str)
    own["label"] = label
    trial = {key: value for key, value in own.items() if key != "label"}
    patch.document["variants"][name] = trial
    if label != references.label_of(patch.now(), name):
        patch.document["variants"][name] = own
    elif trial == {"extends": name}:
        discard(patch.document, "variants", name)


def add_variant(patch: Patch, name: str) -> None:
    """A further curve, which starts as the one that is shown. The first also keeps the old one."""
    editing.require_name(name, "variant")
    if name in patch.graph.variants:
        raise InputError(f'There is a variant "{name}" already.')
    variants = section(patch.document, "variants")
    if not shown_variants(patch.graph) and name != "original":
        variants["original"] = {}
    variants[name] = {"extends": patch.variant} if patch.variant else {}
    if patch.graph.settings.get("variants"):
        section(patch.document, "run")["variants"] = [*running(patch.graph), name]


def remove_variant(patch: Patch, name: str) -> None:
    """One that others extend lives on for them under a hidden name, and gives no curve."""
    graph, own = patch.graph, patch.document.get("variants") or {}
    children = [other for other, each in graph.variants.items() if name in parents_of(each)]
    if children and not (
        own.keys() >= {name, *children} and name not in parents_of(own[name] or {})
    ):
        choose_variant(patch, name, runs=False)
        log.warning(
            "Variants of the extended graph build on %s, so it stays, but does not run.", name
        )
        return
    if children:
        hidden = hidden_name(graph, name)
        patch.document["variants"] = {hidden if k == name else k: v for k, v in own.items()}
        references.extend_instead(patch, name, hidden)
    references.drop_variants(patch, [name])
    references.follow_metrics(patch)
