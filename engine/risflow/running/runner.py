"""A whole run: simulate with checkpoints, and write the results."""

import math
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, closing, suppress

from ..errors import InputError, RisflowError, log
from ..results import storage
from ..results.labels import x_axis
from ..results.rows import RunData
from . import checkpoint, pools, provenance
from .collecting import results_of
from .counts import Count, Progress, chain, introduce
from .dispatch import Dispatcher
from .experiment import Experiment, Workload
from .interrupts import interruptible, uninterrupted
from .processes import Processes
from .shortcomings import reasons, shortcomings

_CHECKPOINT_SECONDS = 1.0
_WATCH_SECONDS = 0.4
Display = Callable[[float, int, int, int], None]
"""Takes the share of the work that is done, the finished and all points, and the frames so far."""
Watcher = Callable[[float, RunData], None]
"""Takes the share of the work that is done, and the results so far, which the folder holds too."""


def run(
    experiment: Experiment,
    store: checkpoint.Checkpoint,
    workers: int | None,
    scheduler: object,
    display: AbstractContextManager[Display],
    report: Callable[[RunData], None],
    deadline: float = math.inf,
    watcher: Watcher | None = None,
) -> RunData:
    """Add to ``store`` what it lacks.

    However the run ends, ``report`` gets the results that it has stored, while the folder is
    locked.
    """
    with closing(store), interruptible():
        cases: list[Progress] = []
        try:
            cases = _progress(experiment, store)
            if not all(progress.done for progress in cases):
                pool = _pool(experiment.workload, int(workers or _useful_workers(cases)), scheduler)
                dispatcher = Dispatcher(cases, pool, store.block_seconds, deadline)
                _simulate(experiment, dispatcher, store, display, watcher)
        except (RisflowError, KeyboardInterrupt) as error:
            if store.folder and _has_frames(store):
                results = _saved_results(experiment, store, complete=False)
                # A block would fail on the same frames again. A lost worker or a full disk may not.
                would_recur = any(error is progress.failure for progress in cases)
                advice = "." if would_recur else "; the same command continues."
                error.add_note(f"What was finished is in {store.folder}{advice}")
                # The first cause is the one to tell. A second Ctrl-C may surface as any error.
                with suppress(Exception, KeyboardInterrupt):
                    report(results)
            raise
        if not any(count.feasible for count in store.counts.values()):
            raise InputError("\n".join(["Every frame is infeasible.", *reasons(cases)]))
        for notice in shortcomings(cases):
            log.warning("%s", notice)
        complete = all(progress.done for progress in cases)
        by_count = store.resumed or experiment.is_counted or not complete
        report(results := _saved_results(experiment, store, complete, by_count))
        return results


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
    introduce(cases, store.counts.values())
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
                    _forget_marks(cases)
                    store.save()
                    saved = start + 100 * (time.monotonic() - start)  # At most 1 % of the time.
                if watcher and (start := time.monotonic()) > watched and _has_frames(store):
                    _forget_marks(cases)
                    with uninterrupted():
                        results = _saved_results(experiment, store, complete=False)
                    watcher(dispatcher.fraction(), results)
                    watched = start + max(_WATCH_SECONDS, 10 * (time.monotonic() - start))
    finally:
        with uninterrupted():
            dispatcher.pool.close()
            _forget_marks(cases)


def _has_frames(store: checkpoint.Checkpoint) -> bool:
    return any(count.frames for count in store.counts.values())


def _forget_marks(cases: list[Progress]) -> None:
    for progress in (progress for progress in cases if progress.rivals):
        progress.forget_marks()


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
    results = results_of(experiment, store, complete, by_count)
    if store.folder:
        storage.write(results, store.folder)
    return results
