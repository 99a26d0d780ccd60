"""Edits to a draft's values: parameters, run settings, the sweep and the title."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ..api import options
from ..errors import InputError, log, unknown
from ..files import plain
from ..graph import editing
from ..graph.composite import value_at, with_value
from ..graph.model import LOOP_SETTINGS
from ..graph.scalars import is_number, read_scalar
from ..graph.usage import require_parameter, used_parameters
from ..planning.wiring import joined
from ..running.settings import checked, points_of
from . import references, storing
from .patching import Data, Patch, discard, section


def set_value(patch: Patch, name: str, text: str) -> None:
    """Set what ``--set`` can, and ``loop.until``. Without a text, the written value goes."""
    owner, _, key = name.rpartition(".")
    text = plain(text).strip()
    with _typed_into(name, text):
        value = options.setting(patch.before, name, text)
    if text and name in patch.graph.sweep:
        log.warning(
            "The sweep of %s overrides this value. It counts only for a look at a wire.", name
        )
    if not owner:
        editing.require_name(name, "parameter")
        if not text and not patch.variant and name not in patch.below().params:
            _reset_parameter(patch, name)
        else:  # Only the file itself may add one.
            _put(
                patch.own if name in patch.graph.params else patch.document,
                "params",
                name,
                value,
                text,
            )
    elif key in LOOP_SETTINGS and owner in joined(patch.before).loops and owner not in patch.before:
        if (
            not text
            and key == "iterations"
            and "." not in owner
            and owner not in patch.below().loops
        ):
            raise InputError(f"{name}: a loop needs its number of iterations.")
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
        if key == "report":
            references.follow_metrics(patch)


def _reset_parameter(patch: Patch, name: str) -> None:
    """It gets the value that the saved graph has. Otherwise it goes, unless something reads it."""
    saved = storing.saved_parameters(patch.draft)
    if name in saved and saved[name] != patch.graph.params.get(name):
        section(patch.document, "params")[name] = editing.copied(saved[name])
    elif name in {*used_parameters(patch.graph), *patch.graph.sweep}:
        raise InputError(f"{name}: the graph uses this parameter, so it needs a value.")
    else:
        for own in [patch.document, *filter(None, (patch.document.get("variants") or {}).values())]:
            discard(own, "params", name)


def add_parameter(patch: Patch, name: str, text: str) -> None:
    if name in patch.graph.params:
        present = options.typed_text(patch.graph.params[name])
        raise InputError(f'There is a parameter "{name}" already, with the value {present}.')
    editing.require_name(name, "parameter")
    set_value(patch, name, text)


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
    if patch.variant:
        labels = (references.label_of(each, patch.variant) for each in (patch.first, patch.now()))
        references.follow_label(patch, *labels)


def set_setting(patch: Patch, name: str, text: str) -> None:
    text = plain(text).strip()
    is_list = name in ("cdf", "quantiles")
    value = (
        list(map(read_scalar, options.names([text.strip("[]")]))) if is_list else read_scalar(text)
    )
    if text and "$" not in text:
        understood = checked(name, value)
        value = understood if isinstance(understood, int) else value
    _put(patch.document if name == "target" else patch.own, "run", name, value, text)


def set_sweep(patch: Patch, name: str, text: str, instead_of: str = "") -> None:
    """Sweep a parameter over what ``--sweep`` takes, or without a text no longer."""
    sweep = {
        name if key == instead_of else key: points for key, points in patch.graph.sweep.items()
    }
    if text := plain(text).strip():
        if name not in patch.graph.sweep:
            require_parameter(patch.graph, name)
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
