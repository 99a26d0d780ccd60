"""A whole run: simulate with checkpoints, and write the results."""

import itertools
import math
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import InputError, RisflowError, log
from ..graph.scalars import is_number
from ..graph.writing import to_document
from ..results import storage
from ..results.distributions import Distribution
from ..results.labels import x_axis
from ..results.pairing import Grouped
from ..results.rows import OUTAGE, Row, RunData
from ..results.statistics import GROUPS, MetricSums
from . import checkpoint, identity, pools, provenance
from .counts import Count, Progress, chain
from .dispatch import Dispatcher
from .experiment import DEFAULT_VARIANT, STOP_RULE, Experiment, Workload
from .interrupts import interruptible, uninterrupted
from .processes import Processes
from .shortcomings import reasons, shortcomings

_CHECKPOINT_SECONDS = 1.0
_WATCH_SECONDS = 0.4
Display = Callable[[float, int, int, int], None]
"""Takes the share of the work that is done, the finished and all points, and the frames so far."""
Watcher = Callable[[float, RunData], None]
"""Takes the share of the work that is done, and the results so far."""


@contextmanager
def run(
    experiment: Experiment,
    store: checkpoint.Checkpoint,
    workers: int | None,
    scheduler: object,
    display: AbstractContextManager[Display],
    deadline: float = math.inf,
    watcher: Watcher | None = None,
) -> Iterator[RunData]:
    """Add to ``store`` what it lacks, and give the results while its folder is still locked."""
    with closing(store), interruptible():
        cases: list[Progress] = []
        try:
            cases = _progress(experiment, store)
            if not all(progress.done for progress in cases):
                pool = _pool(experiment.workload, int(workers or _useful_workers(cases)), scheduler)
                dispatcher = Dispatcher(cases, pool, store.block_seconds, deadline)
                _simulate(experiment, dispatcher, store, display, watcher)
        except (RisflowError, KeyboardInterrupt) as error:
            if store.folder and any(count.frames for count in store.counts.values()):
                _saved_results(experiment, store, complete=False)
                # A block would fail on the same frames again. A lost worker or a full disk may not.
                would_recur = any(error is progress.failure for progress in cases)
                advice = "." if would_recur else "; the same command continues."
                error.add_note(f"What was finished is in {store.folder}{advice}")
            raise
        if not any(count.feasible for count in store.counts.values()):
            raise InputError("\n".join(["Every frame is infeasible.", *reasons(cases)]))
        for notice in shortcomings(cases):
            log.warning("%s", notice)
        complete = all(progress.done for progress in cases)
        yield _saved_results(experiment, store, complete, by_count=store.resumed or not complete)


def _progress(experiment: Experiment, store: checkpoint.Checkpoint) -> list[Progress]:
    cases = []
    for notice in provenance.of_another_version(store.packages, store.folder):
        log.warning(notice)
    if provenance.is_edited_since(store.code):
        log.warning(
            "%s holds numbers from other code than risflow has now, and they stay. If you have "
            "edited an equation, choose another --out.",
            store.folder,
        )
    for case in experiment.workload.cases:
        empty = Count(case.variant, case.point, exact=not case.plan.random)
        cases.append(Progress(case, store.counts.setdefault(case.key, empty)))
    if outdated := [progress for progress in cases if progress.case.key in store.outdated]:
        problem = (
            f"{store.folder} holds results of variant {outdated[0].case.variant} from a design "
            "that has since been corrected. Choose another --out to compute them anew."
        )
        if not all(progress.done for progress in outdated):
            raise InputError(f"{problem} More frames would mix the two.")
        log.warning("%s", problem)
    if axis := x_axis(experiment.sweep, falling=True):
        chain(cases, axis)
    if all(progress.done for progress in cases):
        log.info("%s already holds these results.", store.folder)
        return cases
    store.packages = provenance.with_todays(store.packages)
    store.code = provenance.with_todays_code(store.code) if store.folder else {}
    if store.resumed:
        log.info("Continuing from the checkpoint in %s.", store.folder)
    return cases


def _simulate(
    experiment: Experiment,
    dispatcher: Dispatcher,
    store: checkpoint.Checkpoint,
    display: AbstractContextManager[Display],
    watcher: Watcher | None,
) -> None:
    cases, saved, shown, watched = dispatcher.cases, time.monotonic(), 0.0, 0.0
    try:
        with display as show:
            for _ in dispatcher.run():
                if (start := time.monotonic()) > shown or not dispatcher.unfinished:
                    frames = sum(progress.count.frames for progress in cases)
                    finished = len(cases) - len(dispatcher.unfinished)
                    show(dispatcher.fraction(), finished, len(cases), frames)
                    shown = start + 100 * (time.monotonic() - start)
                if (start := time.monotonic()) - saved > _CHECKPOINT_SECONDS:
                    store.save()
                    saved = start + 100 * (time.monotonic() - start)  # At most 1 % of the time.
                if watcher and (start := time.monotonic()) > watched:
                    watcher(dispatcher.fraction(), _results(experiment, store, complete=False))
                    watched = start + max(_WATCH_SECONDS, 10 * (time.monotonic() - start))
    finally:
        with uninterrupted():
            dispatcher.pool.close()


def _useful_workers(cases: list[Progress]) -> int:
    """One per core, but no more than there are batches to hand out."""
    unfinished = (progress for progress in cases if not progress.done)
    left = {(p.case.point_index, p.issued, -(-p.case.frames // p.size)) for p in unfinished}
    return min(pools.usable_cores(), sum(last - first for _, first, last in left))


def _pool(workload: Workload, slots: int, scheduler: object) -> pools.Pool:
    if scheduler is not None:
        from .cluster import Cluster

        return Cluster(workload, scheduler)
    return Processes(workload, slots) if slots > 1 else pools.ThisProcess(workload)


def _saved_results(
    experiment: Experiment, store: checkpoint.Checkpoint, complete: bool, by_count: bool = False
) -> RunData:
    store.save()
    results = _results(experiment, store, complete, by_count)
    if store.folder:
        storage.write(results, store.folder)
    return results


def _results(
    experiment: Experiment, store: checkpoint.Checkpoint, complete: bool, by_count: bool = False
) -> RunData:
    graph = experiment.graph
    counts = [count for count in store.counts.values() if count.frames]
    variants = list(dict.fromkeys([*graph.variants, *(count.variant for count in counts)]))
    sweep = {
        name: _in_order([*points, *(count.point[name] for count in counts)])
        for name, points in experiment.sweep.items()
    }

    ranks = {name: {repr(p): n for n, p in enumerate(points)} for name, points in sweep.items()}

    def position(count: Count) -> list[int]:
        return [variants.index(count.variant), *(ranks[k][repr(count.point[k])] for k in sweep)]

    statistics = {n: t.statistic for count in counts for n, t in count.metrics.items()}
    counts = [replace(count, point={k: count.point[k] for k in sweep}) for count in counts]
    counts.sort(key=position)
    rows = [row for count in counts for row in _rows(count, experiment.settings.quantiles)]
    outages = list(map(_outage, counts)) if any(count.infeasible for count in counts) else []
    rows += [row for outage in outages for row in _rows(outage, [])]
    statistics |= {OUTAGE: "rate"} if outages else {}
    settings, earlier = experiment.settings, store.description()
    sources = store.facts["source"] if store.facts else {}
    description = {
        "graph": _document(experiment, earlier.get("graph", {}), rows, sweep),
        "name": str(graph.name),
        "folder": str(store.folder.resolve()) if store.folder else "",
        "seed": settings.seed,
        "settings": {k: +getattr(settings, k) for k in (*STOP_RULE, "batch", "target")},
        "sweep": sweep,
        "statistics": statistics,
        "files": earlier.get("files", {}) | experiment.digests,
        "sources": {name: digest for name, digest in sources.items() if name not in store.written},
        "packages": store.packages,
        "code": store.code,
        "block_seconds": dict(sorted(store.block_seconds.items(), key=lambda item: -item[1])),
        "complete": complete,
    } | ({} if experiment.workload.kernels else {"kernels": False})
    if by_count:  # The stop rule alone may not lead to these counts.
        description["cases"] = [
            {"variant": count.variant, "point": count.point, "frames": count.frames}
            for count in counts
        ]
    distributions = [each for count in counts for each in _distributions(count)]
    groups = [
        Grouped(count.variant, count.point, name, sums.bits, sums.groups.tolist(), count.infeasible)
        for count in [*counts, *outages]
        for name, sums in count.metrics.items()
        if not count.exact
    ]
    return RunData(rows, description, store.folder, distributions, groups)


def _outage(count: Count) -> Count:
    """A case's infeasible frames, as an error rate over all of its frames."""
    sums = np.full((3, 1), float(count.frames - count.feasible))
    rate = MetricSums("rate", sums, groups=np.array(count.infeasible or [0] * GROUPS, float))
    return Count(count.variant, count.point, count.exact, count.frames, {OUTAGE: rate})


def _in_order(points: list[Any]) -> list[Any]:
    """Each point once: numbers by size, and then the others as they were written."""
    distinct = {repr(point): point for point in points}.values()
    return sorted(distinct, key=lambda point: (0, point) if is_number(point) else (1, 0))


def _document(
    experiment: Experiment, earlier: dict[str, Any], rows: list[Row], sweep: dict[str, list[Any]]
) -> dict[str, Any]:
    """The graph that gives all these rows, those of earlier commands too."""
    document = to_document(experiment.graph, describe=identity.describe, folders=True)
    for section in (key for key in ("variants", "subgraphs") if isinstance(earlier.get(key), dict)):
        ours = document.setdefault(section, {})
        ours |= {name: entry for name, entry in earlier[section].items() if name not in ours}
    if known := document.get("variants"):
        names = dict.fromkeys(row.variant for row in rows)
        defined = [name for name in names if name in known or name == DEFAULT_VARIANT]
        document.setdefault("run", {})["variants"] = defined
    return document | ({"sweep": sweep} if sweep else {})


def _distributions(count: Count) -> list[Distribution]:
    in_db = {name for name, totals in count.metrics.items() if totals.statistic == "decibels"}
    kept = count.histograms.items()
    return [Distribution(count.variant, count.point, k, k in in_db, each) for k, each in kept]


def _rows(count: Count, probabilities: list[float]) -> Iterator[Row]:
    case, frames = (count.variant, count.point), count.feasible
    for name, totals in count.metrics.items():
        value, low, high, errors = (x.tolist() for x in totals.estimate(frames, count.exact))
        for index, iteration in enumerate([*range(1, len(value)), None]):
            wrong = errors[index] if totals.statistic == "rate" else None
            yield Row(*case, name, iteration, value[index], low[index], high[index], frames, wrong)
    for distribution, share in itertools.product(_distributions(count), probabilities):
        name = f"q{100 * share:g}_{distribution.metric}"
        value, low, high = distribution.quantile(share)
        yield Row(*case, name, None, value, low, high, frames, None)
