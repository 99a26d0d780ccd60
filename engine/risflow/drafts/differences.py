"""How a stored run differs from a draft, or from other runs."""

import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from ..api.options import typed_text
from ..confinement import require_all_inside
from ..errors import InputError
from ..files import split_options
from ..graph.editing import spelled_out
from ..graph.variants import patches_among
from ..graph.writing import to_document
from ..results.labels import printable
from ..results.names import key_of
from ..results.rows import RunData
from ..running.data_files import contents_digest, stamp
from ..running.experiment import DEFAULT_VARIANT
from ..running.identity import COSMETIC, describe
from ..running.settings import STOP_RULE, settings_of
from ..running.sources import source_digest
from . import faults, variants
from .draft import Draft

Data = dict[str, Any]
EARLIER = "an earlier version"
_SWEPT, _VARIANTS = "the sweep", "the variants"
_IN = " in the variant "
_SECTIONS = ("params", "blocks", "loops", "run", "subgraphs")
"""Their keys go without these names, as they do for ``--set``."""
_NO_PART_OF_THE_MODEL = (*STOP_RULE, "variants", "target")


class Difference(NamedTuple):
    """A value as a run has it, and as another graph does. It is empty where none is written."""

    name: str
    here: str
    there: str


def document_of(draft: Draft) -> Data:
    """The draft's graph as a run would store it."""
    return to_document(draft.built[0], describe=describe, folders=True)


def differences(run: RunData, other: Data) -> list[Difference]:
    """What makes another graph give other numbers at the run's points, however many frames."""
    own = run.description["graph"]
    used: set[str] = set()
    for name in set(run.variants) & set(own.get("variants") or ()):
        used |= set(patches_among(own["variants"], name, {}))
    used &= set(other.get("variants") or ())
    here, there = (
        dict(_values(each | {"variants": {n: each["variants"][n] for n in sorted(used)}}))
        for each in (own, other)
    )
    swept = [", ".join(each.get("sweep") or ()) for each in (own, other)]
    found, theirs = [], {*(other.get("sweep") or ())}
    # A block that only one of them has is told by its type alone.
    parts = {name: name.partition(_IN) for name in here | there}
    lone = [parts[n] for n in here.keys() ^ there.keys() if parts[n][0].endswith(".type")]
    for name, (key, sign, variant) in parts.items():
        is_inside = any(key != k and key.startswith(k[:-4]) and variant == v for k, _, v in lone)
        if here.get(name) != there.get(name) and not is_inside and name not in run.swept:
            texts = (printable(each.get(name, ""), 40) for each in (here, there))
            found.append(Difference(key.removesuffix(".type") + sign + variant, *texts))
    if {*run.variants}.isdisjoint(other.get("variants") or [DEFAULT_VARIANT]):
        names = (", ".join(each.get("variants") or ()) for each in (own, other))
        found.append(Difference(_VARIANTS, *(printable(text, 40) for text in names)))
    return found + [Difference(_SWEPT, *swept)] * (set(run.swept) != theirs)


def changes_since(run: RunData, draft: Draft) -> list[Difference]:
    """The differences from a draft, with the run's input files and plug-ins that have changed."""
    found = differences(run, document_of(draft))
    written = [split_options(text)[0] for text in _texts_in(run.description["graph"])]
    places = [text for text in written if os.path.isabs(text) and _is_inside(text)]
    places += [
        str(getattr(each, "__dict__", {}).get("__file__")) for each in [*sys.modules.values()]
    ]
    for name, stored in _inputs(run).items():
        ending = f"/{name.lstrip('./')}"
        paths = [Path(text) for text in places if Path(text).as_posix().endswith(ending)]
        now = {_digest(path, stamp(path)) for path in paths if path.exists()}
        change = Difference(Path(name).name, EARLIER, "")
        found += [change] * bool(now and now.isdisjoint(stored.split()) and change not in found)
    return found


def _inputs(run: RunData) -> dict[str, str]:
    return {**run.description.get("files", {}), **run.description.get("sources", {})}


def _texts_in(value: object) -> Iterator[str]:
    if isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _texts_in(item)
    elif isinstance(value, str):
        yield value


def _is_inside(path: str) -> bool:
    with suppress(InputError):
        require_all_inside(path)
        return True
    return False


@lru_cache(64)
def _digest(path: Path, _stamp: str) -> str:
    return source_digest(path) if path.suffix == ".py" else contents_digest(path)


def _values(part: Data, prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in part.items():
        if key in COSMETIC:
            continue
        if key == "variants":
            for name, patch in value.items():
                yield from ((f"{k}{_IN}{name}", text) for k, text in _values(patch or {}, prefix))
        elif key in _SECTIONS and isinstance(value, dict):
            for name, entry in value.items():
                if key == "subgraphs" and isinstance(entry, dict):
                    yield from _values(entry, f"{prefix}{name}.")
                elif key in ("blocks", "loops") and entry:
                    pairs = spelled_out(entry).items()
                    yield from ((f"{prefix}{name}.{k}", typed_text(v)) for k, v in pairs)
                elif key != "run" or name not in _NO_PART_OF_THE_MODEL:
                    yield f"{prefix}{name}", typed_text(entry)
        elif key == "connections":
            yield from ((f"{prefix}{chain}", "wired") for chain in value)
        else:
            yield f"{prefix}{key}", typed_text(value)


def is_short_of(run: RunData, draft: Draft) -> bool:
    """Whether the draft asks for variants, points or frames that the run was not asked for."""
    graph, stored = draft.built[0], run.description
    patches = stored["graph"].get("variants") or {}
    try:
        settings = settings_of(graph)
    except InputError:
        return True
    has_other_rule = any(stored["settings"].get(k, 0) != getattr(settings, k) for k in STOP_RULE)
    has_other_rule |= any(
        (patches[name] or {}).get("run") != graph.variants[name].get("run")
        for name in patches.keys() & graph.variants.keys() & {*run.variants}
    )
    lacks_variants = stored["complete"] and not {*variants.running(graph)} <= {*run.variants}
    lacks_points = any(
        not {*map(key_of, points)} <= {*map(key_of, stored["sweep"].get(name, ()))}
        for name, points in faults.sweep_of(graph).items()
    )
    return has_other_rule or lacks_variants or lacks_points


def labels_of(runs: Sequence[RunData]) -> list[str]:
    """Runs that are drawn together go by what sets them apart, if that is short, else by folder."""
    if len(runs) < 2:
        return [""] * len(runs)
    values: dict[str, list[str]] = {}
    for index, run in enumerate(runs[1:], 1):
        for name, here, first in differences(run, runs[0].description["graph"]):
            values.setdefault(name, [first] * len(runs))[index] = here
    named_by_the_curves = [_SWEPT, _VARIANTS, *(name for run in runs for name in run.swept)]
    for name in named_by_the_curves:
        values.pop(name, None)
    inputs = list(map(_inputs, runs))
    # A label stands for all of a run's curves, so it cannot speak of one variant.
    is_untold = any(_IN in name for name in values)
    is_untold |= any(each.get(k, v) != v for each in inputs for k, v in inputs[0].items())
    labels = [
        ", ".join(f"{name} = {texts[index] or 'default'}" for name, texts in values.items())
        for index in range(len(runs))
    ]
    if len(set(labels)) == len(runs) and max(map(len, labels)) <= 60 and not is_untold:
        return labels
    return [run.folder.name if run.folder else "" for run in runs]
