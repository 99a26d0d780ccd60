"""A run as the front ends start it: checked, shown as it goes, and plotted."""

import math
import time
from collections.abc import Mapping, Sequence
from contextlib import closing
from pathlib import Path

from ..errors import InputError, log
from ..graph.model import Graph
from ..graph.scalars import is_number
from ..plots.ownership import OwnPlots
from ..plots.specs import check_plots
from ..results.rows import RunData
from ..running import checkpoint, runner
from ..running.experiment import prepare
from ..running.provenance import changes_since_stored
from ..terminal.progress import planning_display, progress_display
from .report import save_report
from .results import Results


def default_folder(graph: Graph) -> Path:
    return Path("results") / (str(graph.name).strip(".") or "graph")


def run(
    graph: Graph,
    variants: Sequence[str] | None,
    overrides: Mapping[str, object],
    workers: int | None,
    scheduler: object,
    out: str | Path | None,
    progress: bool,
    numbered: bool = False,
    minutes: float | None = None,
    command: Sequence[str] = (),
    watcher: runner.Watcher | None = None,
    earlier: Sequence[Path] = (),
) -> Results:
    """With ``numbered``, an ``out`` that holds another experiment gives way to ``out-2``, and one
    of the ``earlier`` folders that holds this one comes before both.

    ``command`` has the arguments of the command line, for the report. ``watcher`` gets the
    results as they grow.
    """
    if minutes is not None and not (is_number(minutes) and minutes > 0):
        raise InputError(f"minutes: should be a number above 0, not {minutes!r:.40}.")
    deadline = time.monotonic() + 60 * (minutes or math.inf)
    if workers is not None and workers not in range(1, 1025):
        raise InputError(f"workers: should be a whole number from 1 to 1024, not {workers!r}.")
    name = str(graph.name or "risflow")
    show = planning_display(name, progress)
    experiment = prepare(graph, variants, overrides, show, may_run=True)
    if graph.inputs:
        raise InputError(f"{graph.name} has inputs, so it runs only inside another graph.")
    for case in (case for case in experiment.workload.cases if not case.plan.metrics):
        raise InputError(f"Nothing to report ({case}): add a metric block, such as ErrorRate.")
    check_plots(experiment)
    for notice in [*experiment.notices, *changes_since_stored(experiment)]:
        log.warning(notice)
    if out and numbered:
        store = checkpoint.first_fitting(Path(out), experiment, earlier)
    else:
        store = checkpoint.Checkpoint(Path(out), experiment) if out else checkpoint.Checkpoint()
    if command and store.folder in earlier and store.folder != out:
        command = [*command, "--out", str(store.folder)]

    def report(results: RunData) -> None:
        if results.folder:
            save_report(results, experiment.graph, results.folder, command)

    display = progress_display(name, progress)
    with closing(store):
        if store.folder:  # Before a first checkpoint makes the user's pictures look like old plots.
            OwnPlots(store.folder).save_record()
        found = runner.run(
            experiment, store, workers, scheduler, display, report, deadline, watcher
        )
    return Results._of(found)
