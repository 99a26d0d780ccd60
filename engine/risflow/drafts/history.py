"""A draft's stored runs: where they are, how they differ from it, and what it shows of them."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from ..api.options import typed_text
from ..api.run import default_folder
from ..errors import InputError
from ..graph.editing import spelled_out
from ..graph.variants import patches_among
from ..graph.writing import to_document
from ..results import storage
from ..results.labels import printable
from ..results.names import key_of
from ..results.rows import RunData
from ..running.experiment import DEFAULT_VARIANT
from ..running.identity import describe
from ..running.settings import STOP_RULE, settings_of
from . import faults, keeping, variants
from .draft import Draft

Data = dict[str, Any]
_COSMETIC = ("risflow", "title", "description", "plots", "sweep", "presets", "swap_into", "label")
_SECTIONS = ("params", "blocks", "loops", "run", "subgraphs")
"""Their keys go without these names, as they do for ``--set``."""
_NO_PART_OF_THE_MODEL = (*STOP_RULE, "variants", "target")


class Difference(NamedTuple):
    """A value as a run has it, and as another graph does. It is empty where none is written."""

    name: str
    here: str
    there: str


def folders_of(draft: Draft, more: Sequence[str] = ()) -> list[Path]:
    """Those of its runs, by the workbench or the command line. The latest is first."""
    usual = default_folder(draft.built[0])
    named = usual.parent.iterdir() if usual.parent.is_dir() else ()
    pattern = re.compile(rf"{re.escape(usual.name)}(-\d+)*")
    found = {*map(Path, [*more, *keeping.runs_of(draft.source)])}
    found |= {each for each in named if pattern.fullmatch(each.name)}
    return sorted(filter(stored_at, found), key=stored_at, reverse=True)


def stored_at(folder: Path) -> float:
    """When a run last wrote its results, or 0."""
    try:
        return (folder / "run.json").stat().st_mtime
    except OSError:
        return 0


def read(folder: Path) -> RunData:
    stamps = []
    for name in storage.RESULT_FILES:
        with suppress(OSError):
            stamps.append((status := os.stat(folder / name)).st_mtime_ns + status.st_size)
    return _read(Path.cwd(), folder, tuple(stamps))


@lru_cache(8)
def _read(_start: Path, folder: Path, _stamps: tuple[int, ...]) -> RunData:
    return storage.read(folder)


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
    found = [Difference("the sweep", *swept)] * (set(run.swept) != set(other.get("sweep") or ()))
    # A block that only one of them has is told by its type alone.
    lone = tuple(name[:-4] for name in here.keys() ^ there.keys() if name.endswith(".type"))
    for name in here | there:
        is_told = name in run.swept or (name.startswith(lone) and not name.endswith(".type"))
        if here.get(name) != there.get(name) and not is_told:
            texts = (printable(each.get(name, ""), 40) for each in (here, there))
            found.append(Difference(name.removesuffix(".type"), *texts))
    return found


def _values(part: Data, prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in part.items():
        if key in _COSMETIC:
            continue
        if key == "variants":
            for name, patch in value.items():
                yield from _values(patch or {}, f"{prefix}in {name}, ")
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


def needs_naming(draft: Draft, folder: Path) -> bool:
    """Whether a folder holds the draft's run, though the command line would start elsewhere."""
    with suppress(InputError):
        is_usual = folder == default_folder(draft.built[0])
        return not is_usual and not differences(read(folder), document_of(draft))
    return False


def as_asked(run: RunData, draft: Draft) -> RunData:
    """The part of a run that lies on the draft's sweep, and belongs to the variants that it runs.

    A folder also keeps the points of earlier sweeps.
    """
    graph, sweep = draft.built[0], faults.sweep_of(draft.built[0])
    wanted = {name: set(map(key_of, sweep[name])) for name in run.swept if name in sweep}
    names = variants.running(graph) or [DEFAULT_VARIANT]

    def is_wanted(item: Any) -> bool:
        is_on_sweep = all(key_of(item.point[name]) in keys for name, keys in wanted.items())
        return is_on_sweep and item.variant in names

    points = {
        name: [point for point in stored if name not in wanted or key_of(point) in wanted[name]]
        for name, stored in run.description["sweep"].items()
    }
    rows, groups = list(filter(is_wanted, run.rows)), list(filter(is_wanted, run._groups))
    kept = list(filter(is_wanted, run._distributions))
    return RunData(rows, run.description | {"sweep": points}, run.folder, kept, groups)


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


def dressed(run: RunData, document: Data, label: str = "") -> RunData:
    """The run with a graph's plots. It takes that graph's labels only if they are true of it."""
    graph = run.description["graph"] | {"plots": document.get("plots") or {}}
    if not differences(run, document):
        own, theirs = graph.get("variants") or {}, document.get("variants") or {}
        graph |= {"variants": own | theirs, "title": document.get("title")}
    more = {"graph": graph, "label": label, "folder": ""}
    return RunData(run.rows, run.description | more, run.folder, run._distributions, run._groups)


def labels_of(runs: Sequence[RunData]) -> list[str]:
    """Runs that are drawn together go by what sets them apart, if that is short, else by folder."""
    if len(runs) < 2:
        return [""] * len(runs)
    values: dict[str, list[str]] = {}
    for index, run in enumerate(runs[1:], 1):
        for name, here, first in differences(run, runs[0].description["graph"]):
            values.setdefault(name, [first] * len(runs))[index] = here
    labels = [
        ", ".join(f"{name} = {texts[index] or 'default'}" for name, texts in values.items())
        for index in range(len(runs))
    ]
    if len(set(labels)) == len(runs) and max(map(len, labels)) <= 50:
        return labels
    return [run.folder.name if run.folder else "" for run in runs]
