"""Edits to a draft's values: parameters, run settings, the sweep, variants and the title."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ..api import options
from ..errors import InputError, unknown
from ..files import plain
from ..graph import editing
from ..graph.composite import value_at, with_value
from ..graph.model import Graph
from ..graph.scalars import is_number, read_scalar
from ..graph.variants import shown_variants
from ..running.settings import checked, points_of
from .patching import Data, Patch, discard, section


def set_value(patch: Patch, name: str, text: str) -> None:
    """Set what ``--set`` can, and ``loop.until``. Without a text, the written value goes."""
    owner, _, key = name.rpartition(".")
    text = plain(text).strip()
    with _typed_into(name, text):
        value = options.setting(patch.before, name, text)
    if not owner:
        editing.require_name(name, "parameter")
        if name not in patch.graph.params:  # Only the file itself may add one.
            _put(patch.document, "params", name, value, text)
        else:
            _put(patch.own, "params", name, value, text)
    elif owner in patch.before.loops and owner not in patch.before:
        loop = section(section(patch.own, "loops"), owner)
        loop.pop(key, None) if not text else loop.update({key: value})
        if not loop:
            discard(patch.own, "loops", owner)
    elif owner.partition(".")[0] not in patch.before:
        raise InputError(unknown("block", owner, patch.before))
    else:
        if text and "." in owner:  # A path that leads nowhere is refused, and not written.
            editing.set_value(patch.before.copy(), name, value)
        # A key of a mapping that the file writes out is changed there.
        outer, *keys = owner.split(".")
        blocks = patch.own.get("blocks") or {}
        written = value_at(blocks, [outer, *keys]) if keys and owner not in blocks else []
        if written and isinstance(written[0], dict):
            mapping = {k: v for k, v in (written[0] | {key: value}).items() if text or k != key}
            blocks[outer] = with_value(blocks[outer], keys, mapping, outer)
            return
        entry = patch.entry(owner)
        entry.pop(key, None) if not text else entry.update({key: value})
        if not entry:
            discard(patch.own, "blocks", owner)


@contextmanager
def _typed_into(name: str, text: str) -> Iterator[None]:
    """Let a refusal name the field. One of YAML would name a file and a line."""
    try:
        yield
    except InputError as error:
        is_yaml = "not valid YAML" in str(error)
        problem = f"cannot read {text}. Are its brackets and quotes closed?" if is_yaml else error
        raise InputError(f"{name}: {problem}") from None


def _put(parent: Data, key: str, name: str, value: object, text: str) -> None:
    if text:
        section(parent, key)[name] = value
    else:
        discard(parent, key, name)


def set_title(patch: Patch, text: str) -> None:
    """The graph's title, or the label of a variant."""
    key = "label" if patch.variant else "title"
    if text.strip():
        section(patch.own, key, str)
        patch.own[key] = text.strip()
    else:
        patch.own.pop(key, None)


def set_setting(patch: Patch, name: str, text: str) -> None:
    text = plain(text).strip()
    is_list = name in ("cdf", "quantiles")
    value = (
        list(map(read_scalar, options.names([text.strip("[]")]))) if is_list else read_scalar(text)
    )
    if text and "$" not in text:
        understood = checked(name, value)
        value = understood if isinstance(understood, int) else value
    _put(patch.document, "run", name, value, text)


def set_sweep(patch: Patch, name: str, text: str, instead_of: str = "") -> None:
    """Sweep a parameter over what ``--sweep`` takes, or without a text no longer."""
    sweep = {
        name if key == instead_of else key: points for key, points in patch.graph.sweep.items()
    }
    if text := plain(text).strip():
        with _typed_into(name, text):
            sweep[name] = options.typed_value(text) if "$" in text else _points(text)
    else:
        sweep.pop(name, None)
    section(patch.document, "sweep")
    patch.document["sweep"] = sweep
    if not sweep and "extends" not in patch.document:
        del patch.document["sweep"]


def _points(text: str) -> Any:
    points, parts = options.sweep_points(text), list(map(read_scalar, text.split(":")))
    if len(parts) in (2, 3) and all(map(is_number, parts)):
        return {"from": parts[0], "to": parts[-1], "step": parts[1] if len(parts) == 3 else 1}
    return points


def sweep_text(written: Any) -> str:
    """The reverse: a sweep as it is typed."""
    try:
        points = points_of(written)
    except InputError:
        return options.typed_text(written)
    if isinstance(written, dict):
        return f"{written['from']}:{written.get('step', 1)}:{written['to']}"
    is_plain = isinstance(written, list) and all(map(is_number, points))
    return ", ".join(map(str, points)) if is_plain else options.typed_text(written)


def running_variants(graph: Graph) -> list[str]:
    listed = graph.settings.get("variants")
    return checked("variants", listed) if listed else shown_variants(graph)


def choose_variant(patch: Patch, name: str, runs: bool) -> None:
    chosen = {*running_variants(patch.graph), name} - ({name} if not runs else set())
    choose_variants(patch, [other for other in patch.graph.variants if other in chosen])


def choose_variants(patch: Patch, names: list[str]) -> None:
    """Let these variants run."""
    if not names:
        raise InputError("At least one variant must run.")
    if names == shown_variants(patch.graph) and "extends" not in patch.document:
        discard(patch.document, "run", "variants")
    else:
        section(patch.document, "run")["variants"] = names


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
        section(patch.document, "run")["variants"] = [*running_variants(patch.graph), name]


def remove_variant(patch: Patch, name: str) -> None:
    others = [other for other in running_variants(patch.graph) if other != name]
    discard(patch.document, "variants", name)
    graph = patch.draft.build(patch.document)[0]
    if name in graph.variants:
        section(patch.document, "variants")[name] = None
    if graph.settings.get("variants"):
        discard(patch.document, "run", "variants")
        if others or patch.draft.build(patch.document)[0].settings.get("variants"):
            rest = [other for other in shown_variants(graph) if other != name]
            section(patch.document, "run")["variants"] = others or rest
