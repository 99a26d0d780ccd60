"""A draft's stored runs: where they are, and what it shows of them."""

import re
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from ..api.flowgraph import Flowgraph, load
from ..api.run import default_folder
from ..errors import InputError
from ..plots.cdf import CDF, TAIL
from ..results import storage
from ..results.names import key_of
from ..results.rows import RunData
from ..running.data_files import stamp
from ..running.experiment import DEFAULT_VARIANT
from . import faults, keeping, variants
from .differences import Data, changes_since, differences
from .draft import Draft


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
    return _read(Path.cwd(), folder, tuple(stamp(folder / name) for name in storage.RESULT_FILES))


@lru_cache(8)
def _read(_start: Path, folder: Path, _stamps: tuple[str, ...]) -> RunData:
    return storage.read(folder)


def as_started(folder: Path) -> Flowgraph:
    """The graph of the last command that ran into a folder, to finish what that began."""
    graph = load(folder / "run.json")
    stored, graph._stored_run = graph._stored_run, {}
    graph.name = stored["name"]
    if asked := stored.get("unfinished"):
        graph.sweep = asked["sweep"]
        graph.settings.update({"variants": asked["variants"]} if graph.variants else {})
    return graph


def needs_naming(draft: Draft, folder: Path) -> bool:
    """Whether a folder holds the draft's run, though the command line would start elsewhere."""
    with suppress(InputError):
        is_usual = folder == default_folder(draft.built[0])
        return not is_usual and not changes_since(read(folder), draft)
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


def _metrics_of(plot: Any) -> set[str]:
    names = plot.get("y") if isinstance(plot, dict) else None
    return set(map(str, names if isinstance(names, list) else [names]))


def dressed(run: RunData, document: Data, label: str = "") -> RunData:
    """The run with those of a graph's plots that suit it, and its labels if they are true of it."""
    graph = run.description["graph"] | {"plots": document.get("plots") or {}}
    if differences(run, document):
        known = {*run.metrics, CDF, TAIL}
        fitting = {k: plot for k, plot in graph["plots"].items() if _metrics_of(plot) <= known}
        graph["plots"] = (run.description["graph"].get("plots") or {}) | fitting
    else:
        own, theirs = graph.get("variants") or {}, document.get("variants") or {}
        graph |= {"variants": own | theirs, "title": document.get("title")}
    more = {"graph": graph, "label": label, "folder": ""}
    return RunData(run.rows, run.description | more, run.folder, run._distributions, run._groups)
