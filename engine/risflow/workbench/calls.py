"""What the page may ask for and gets at once. Each call brings its draft along."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Annotated

from pydantic import Field

from ..catalogue import index
from ..catalogue.entries import summary_of
from ..diagrams.steady import Cell, Layout
from ..drafts import blocks, history, keeping, plotting, storing, swapping, values, variants, wires
from ..drafts.draft import Draft
from ..drafts.faults import collecting_notices
from ..drafts.patching import Patch
from ..errors import InputError
from ..graph import locate
from ..planning.wiring import all_ports
from .answering import Data, call
from .views import draft_view

_EDITS: list[Callable[..., object]] = [
    *(blocks.add, blocks.remove, blocks.rename, swapping.swap, swapping.compare),
    *(wires.connect, wires.disconnect, wires.remove_loop, plotting.set_plot),
    *(values.set_value, values.set_setting, values.set_sweep, values.set_title),
    *(values.add_parameter, variants.choose_variant, variants.add_variant, variants.remove_variant),
]
EDITS = {each.__name__: each for each in _EDITS}
_groups = cache(index.groups)


def gallery() -> Data:
    own, prebuilt = storing.own_graphs(), locate.gallery()
    names = [*own, *(name for group in prebuilt.values() for name in group)]
    words = {name: storing.words_of(name) for name in names}
    return {"own": own, "prebuilt": prebuilt, "words": words}


def folder() -> str:
    return str(Path.cwd())


def library() -> list[Data]:
    """Every type, in the order of a signal's path."""
    return [
        {
            "name": name,
            "group": key,
            "summary": summary_of(group.members[name]),
            "takes": [[kind.name for kind in port.kinds] for port in ports.inputs.values()],
            "gives": [port.type_name for port in ports.outputs.values()],
        }
        for key, group in _groups().items()
        for name, ports in all_ports(group.members).items()
    ]


def search(query: Annotated[str, Field(max_length=100)]) -> list[str]:
    return index.suggestions(query, _groups())


def load(reference: str) -> Data:
    return _stored(*storing.opened(reference))


def save(draft: Draft, name: str, stamp: str | None, runs: tuple[str, ...] = ()) -> Data:
    """The file takes over the folders that the draft has run into."""
    with collecting_notices() as notices:
        try:
            saved, stamp = storing.save(draft, name, stamp)
        except storing.ChangedOnDiskError as error:
            return {"conflict": str(error), "stamp": error.stamp}
        folders = list(runs)
        with suppress(InputError):  # A text that cannot be read is saved all the same.
            folders += [each.as_posix() for each in history.folders_of(draft) if draft.source]
        keeping.add_runs(saved.source, folders)
        return _stored(saved, stamp) | {"notices": notices}


def _stored(draft: Draft, stamp: str) -> Data:
    name = storing.name_to_save(draft)
    return {"text": draft.text, "source": draft.source, "stamp": stamp, "file": name}


def stamp(source: str) -> str:
    return storing.stamp_of(source)


def view(
    draft: Draft,
    variant: str = "",
    opened: tuple[str, ...] = (),
    layout: Layout | None = None,
    wish: Cell | None = None,
) -> Data:
    with collecting_notices():  # The check gives them.
        return draft_view(draft, variant, list(opened), layout, wish)


def edit(
    draft: Draft, name: str, arguments: Data, variant: str = "", shelf: Data | None = None
) -> Data:
    """The text after an edit, or the ``feedback`` for which a new connection needs a loop.

    If there are ``losses``, the page asks before it takes the text.
    """
    with collecting_notices() as notices:
        patch = Patch(draft, variant, shelf)
        try:
            made = call(EDITS, name, arguments | {"patch": patch})
        except wires.ClosesCycleError as error:
            return {"feedback": map(str, error.feedback[:2]), "loops": list(patch.before.loops)}
        found = {"text": patch.result().text, "made": made, "notices": notices}
        return found | {"losses": list(dict.fromkeys(patch.losses)), "shelf": patch.shelf}


_CALLS: list[Callable[..., object]] = [
    *(gallery, folder, library, search, load, save, stamp, view, edit),
    *(storing.data_files, keeping.keep, keeping.drafts),
]
CALLS = {each.__name__: each for each in _CALLS}
