"""The frames with which a graph from a run.json repeats its points."""

from contextlib import suppress
from typing import Any

from ..errors import InputError
from ..graph.model import Graph
from ..releases import is_from_a_release
from ..results import storage
from .settings import STOP_RULE, Settings


def stored_frames(graph: Graph, settings: Settings) -> list[dict[str, Any]]:
    """Each case's variant, point and frames, unless the stop rules are sure to lead to those.

    The releases stored their sweeps sorted and had other rules, so their results tell the frames.
    """
    run = graph._stored_run
    if not run or any(getattr(settings, k) != run["settings"].get(k, 0) for k in STOP_RULE):
        return []
    if run.get("cases") or not is_from_a_release(run) or graph._folder is None:
        return list(run.get("cases", []))
    if (settings.seed, settings.batch) != (run.get("seed"), run["settings"].get("batch")):
        return []
    cases: dict[str, dict[str, Any]] = {}
    with suppress(InputError):
        results = storage.read(graph._folder)
        rows = results.rows if results.description["graph"] == run["graph"] else []
        for row in sorted(rows, key=lambda row: row.frames):  # The outage has all frames.
            case = {"variant": row.variant, "point": row.point}
            cases[repr(case)] = case | {"frames": row.frames}
    return list(cases.values())
