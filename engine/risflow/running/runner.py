"""A whole run: check, simulate with checkpoints, and write the results."""

import time
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from importlib import metadata
from pathlib import Path
from typing import Any

from ..errors import InputError, RisflowError
from ..graph.document import to_document
from ..graph.model import Model
from ..graph.scalars import is_number
from ..report import storage
from ..report.plots import check_plots, save_plots
from ..report.progress import progress_display
from ..report.results import Results, Row
from . import checkpoint, identity, pools
from .dispatch import Dispatcher
from .experiment import DEFAULT_VARIANT, Experiment, prepare
from .interrupts import interruptible, uninterrupted
from .ledger import Count, Progress
from .processes import Processes
from .tasks import log

_CHECKPOINT_SECONDS = 1.0
_PACKAGES = ("risflow", "numpy", "scipy", "numba", "networkx")


def run(
    graph: Model,
    variants: Sequence[str] | None,
    overrides: Mapping[str, Any],
    workers: int | None,
    scheduler: Any,
    out: Path | None,
    progress: bool,
    numbered: bool = False,
) -> Results:
    """With ``numbered``, an ``out`` that holds another experiment gives way to ``out-2``."""
    if workers is not None and workers not in range(1, 1025):
        raise InputError(f"workers: should be a whole number from 1 to 1024, not {workers!r}.")
    experiment = prepare(graph, variants, overrides)
    for case in experiment.job.cases:
        if graph.inputs:
            raise InputError(f"{graph.name} has inputs, so it runs only inside another graph.")
        if not case.plan.metrics:
            raise InputError(f"Nothing to report ({case}): add a metric block, such as ErrorRate.")
    check_plots(experiment)
    for notice in experiment.notices:
        log.warning(notice)
    opener = checkpoint.first_fitting if numbered else checkpoint.Store
    store = checkpoint.Store() if out is None else opener(out, identity.facts_of(experiment))
    with ExitStack() as stack:
        stack.callback(store.close)
        stack.enter_context(interruptible())
        try:
            _simulate(experiment, store, workers, scheduler, progress)
        except (RisflowError, KeyboardInterrupt) as error:
            store.save()
            if store.folder and any(count.frames for count in store.counts.values()):
                storage.write(_results(experiment, store, complete=False), store.folder)
                error.add_note(
                    f"What was finished is in {store.folder}; the same command continues."
                )
            raise
        store.save()
        results = _results(experiment, store, complete=True)
        if store.folder:
            storage.write(results, store.folder)
            save_plots(results, store.folder)
    return results


def _simulate(
    experiment: Experiment, store: checkpoint.Store, workers: int | None, scheduler: Any, show: bool
) -> None:
    resumed = bool(store.counts)
    cases = []
    for case in experiment.job.cases:
        empty = Count(case.variant, case.point, exact=not case.plan.random)
        cases.append(Progress(case, store.counts.setdefault(case.key, empty)))
    if all(progress.done for progress in cases):
        log.info("%s already holds these results.", store.folder)
        return
    if resumed:
        log.info("Continuing from the checkpoint in %s.", store.folder)
    pool = _pool(experiment, int(workers or _useful_workers(cases)), scheduler)
    dispatcher, saved = Dispatcher(cases, pool, store.block_seconds), time.monotonic()
    try:
        with progress_display(str(experiment.graph.name or "risflow"), show) as display:

            def on_progress() -> None:
                nonlocal saved
                frames = sum(progress.count.frames for progress in cases)
                display(dispatcher.fraction(), sum(p.done for p in cases), len(cases), frames)
                if (start := time.monotonic()) - saved > _CHECKPOINT_SECONDS:
                    store.save()
                    saved = start + 100 * (time.monotonic() - start)  # At most 1 % of the time.

            dispatcher.run(on_progress)
    finally:
        with uninterrupted():
            pool.close()


def _useful_workers(cases: list[Progress]) -> int:
    """One per core, but no more than there are batches to hand out."""
    left = {
        (p.case.point_index, p.issued, -(-p.case.frames // p.size)) for p in cases if not p.done
    }
    return min(pools.usable_cores(), sum(last - first for _, first, last in left))


def _pool(experiment: Experiment, lanes: int, scheduler: Any) -> pools.Pool:
    if scheduler is not None:
        from .cluster import Cluster

        return Cluster(experiment.job, scheduler)
    return Processes(experiment.job, lanes) if lanes > 1 else pools.ThisProcess(experiment.job)


def _results(experiment: Experiment, store: checkpoint.Store, complete: bool) -> Results:
    graph = experiment.graph
    counts = [count for count in store.counts.values() if count.frames]
    variants = list(dict.fromkeys([*graph.variants, *(count.variant for count in counts)]))
    sweep = {
        name: _in_order([*points, *(count.point[name] for count in counts)])
        for name, points in experiment.sweep.items()
    }

    def position(count: Count) -> list[int]:
        ranks = (points.index(count.point[name]) for name, points in sweep.items())
        return [variants.index(count.variant), *ranks]

    rows = [row for count in sorted(counts, key=position) for row in _rows(count, list(sweep))]
    settings, earlier = experiment.settings, _earlier_description(store.folder)
    description = {
        "graph": _document(experiment, earlier.get("graph", {}), rows, sweep),
        "name": str(graph.name),
        "seed": settings.seed,
        "settings": {k: getattr(settings, k) for k in ("frames", "errors", "batch", "target")},
        "sweep": sweep,
        "statistics": {n: t.statistic for count in counts for n, t in count.tallies.items()},
        "files": earlier.get("files", {}) | experiment.digests,
        "packages": {name: metadata.version(name) for name in _PACKAGES},
        "block_seconds": dict(sorted(store.block_seconds.items(), key=lambda item: -item[1])),
        "complete": complete,
    }
    return Results(rows, description, store.folder)


def _in_order(points: list[Any]) -> list[Any]:
    """Each point once: numbers by size, and then the others as they were written."""
    distinct = {repr(point): point for point in points}.values()
    return sorted(distinct, key=lambda point: (0, point) if is_number(point) else (1, 0))


def _earlier_description(folder: Path | None) -> dict[str, Any]:
    try:
        return storage.read_description(folder) if folder else {}
    except InputError:
        return {}


def _document(
    experiment: Experiment, earlier: dict[str, Any], rows: list[Row], sweep: dict[str, list[Any]]
) -> dict[str, Any]:
    """The graph that gives all these rows, those of earlier commands too."""
    document = to_document(experiment.graph, describe=identity.describe)
    for section in (key for key in ("variants", "subgraphs") if isinstance(earlier.get(key), dict)):
        ours = document.setdefault(section, {})
        ours |= {name: entry for name, entry in earlier[section].items() if name not in ours}
    if known := document.get("variants"):
        names = dict.fromkeys(row.variant for row in rows)
        document.setdefault("run", {})["variants"] = [
            n for n in names if n in {*known, DEFAULT_VARIANT}
        ]
    return document | ({"sweep": sweep} if sweep else {})


def _rows(count: Count, swept: list[str]) -> list[Row]:
    rows, point = [], {name: count.point[name] for name in swept}
    for name, tally in count.tallies.items():
        value, low, high, errors = (x.tolist() for x in tally.estimate(count.frames, count.exact))
        for index, iteration in enumerate([*range(1, len(value)), None]):
            wrong = errors[index] if tally.statistic == "rate" else None
            figures = (value[index], low[index], high[index], count.frames, wrong)
            rows.append(Row(count.variant, point, name, iteration, *figures))
    return rows
