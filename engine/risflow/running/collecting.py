"""Turn a run's counts into its results."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from ..graph.scalars import is_number
from ..graph.writing import to_document
from ..results.marks import Mark
from ..results.names import each_once, quantile_names
from ..results.pairing import Grouped
from ..results.rows import OUTAGE, Row, RunData
from . import checkpoint, identity
from .counts import Count
from .experiment import DEFAULT_VARIANT, Experiment
from .settings import STOP_RULE


def results_of(
    experiment: Experiment, store: checkpoint.Checkpoint, complete: bool, by_count: bool = False
) -> RunData:
    graph = experiment.graph
    counts = [count for count in store.counts.values() if count.frames]
    variants = list(dict.fromkeys([*graph.variants, *(count.variant for count in counts)]))
    written = {
        name: each_once([*points, *(count.point[name] for count in counts)])
        for name, points in experiment.sweep.items()
    }
    sweep = {name: _in_order(points) for name, points in written.items()}
    ranks = {name: {repr(p): n for n, p in enumerate(points)} for name, points in sweep.items()}

    def position(count: Count) -> list[int]:
        return [variants.index(count.variant), *(ranks[k][repr(count.point[k])] for k in sweep)]

    statistics = {n: t.statistic for count in counts for n, t in count.metrics.items()}
    counts = [replace(count, point={k: count.point[k] for k in sweep}) for count in counts]
    counts.sort(key=position)
    quantiles = {case.variant: case.settings.quantiles for case in experiment.workload.cases}
    usual = experiment.settings.quantiles
    rows = [row for count in counts for row in _rows(count, quantiles.get(count.variant, usual))]
    outages = list(map(_outage, counts)) if any(count.infeasible for count in counts) else []
    rows += [row for outage in outages for row in _rows(outage, [])]
    statistics |= {OUTAGE: "rate"} if outages else {}
    settings, earlier = experiment.settings, store.description()
    sources = store.facts["source"] if store.facts else {}
    description = {
        "graph": _document(experiment, earlier.get("graph", {}), rows, written),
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
    if former := earlier.get("former_names", {}) | graph._former_names:
        description["former_names"] = former
    if not complete:  # The folder may hold other points and variants too, which are not to go on.
        asked = dict.fromkeys(case.variant for case in experiment.workload.cases)
        description["unfinished"] = {"sweep": experiment.sweep, "variants": list(asked)}
    if by_count:  # The stop rule alone may not lead to these counts.
        description["cases"] = [
            {"variant": count.variant, "point": count.point, "frames": count.frames}
            for count in counts
        ]
    distributions = [each for count in counts for each in count.distributions]
    # Marks serve only curves of unequal length.
    is_uneven = len({c.variant for c in counts}) > 1 and len({c.frames for c in counts}) > 1
    groups = [each for count in [*counts, *outages] for each in _groups(count, is_uneven)]
    return RunData(rows, description, store.folder, distributions, groups)


def _groups(count: Count, with_marks: bool) -> Iterator[Grouped]:
    for name, sums in {} if count.exact else count.metrics.items():
        earlier = (mark for mark in count.marks.get(name, ()) if mark.frames < count.frames)
        last = Mark(count.frames, count.feasible, sums.total)
        marks = sums.as_sums([*earlier, last]) if with_marks else []
        case = count.variant, count.point
        yield Grouped(*case, name, sums.bits, sums.groups.tolist(), count.infeasible, marks)


def _outage(count: Count) -> Count:
    outage = Count(count.variant, count.point, count.exact, count.frames, {OUTAGE: count.outage()})
    marks = next(iter(count.marks.values()), [])
    outage.marks[OUTAGE] = [Mark(m.frames, m.frames, m.frames - m.feasible) for m in marks]
    return outage


def _in_order(points: list[Any]) -> list[Any]:
    """Numbers by size, and then the others as they were written."""
    return sorted(points, key=lambda point: (0, point) if is_number(point) else (1, 0))


def _document(
    experiment: Experiment, earlier: dict[str, Any], rows: list[Row], sweep: dict[str, list[Any]]
) -> dict[str, Any]:
    """The graph that gives all these rows, those of earlier commands too.

    Its sweep keeps the order in which it was written, since ``until_no_errors`` follows that.
    """
    document = to_document(experiment.graph, describe=identity.describe, folders=True)
    for section in (key for key in ("variants", "subgraphs") if isinstance(earlier.get(key), dict)):
        ours = document.setdefault(section, {})
        ours |= {name: entry for name, entry in earlier[section].items() if name not in ours}
    if known := document.get("variants"):
        names = dict.fromkeys(row.variant for row in rows)
        defined = [name for name in names if name in known or name == DEFAULT_VARIANT]
        document.setdefault("run", {})["variants"] = defined
    return document | ({"sweep": sweep} if sweep else {})


def _rows(count: Count, probabilities: list[float]) -> Iterator[Row]:
    case, frames = (count.variant, count.point), count.feasible
    for name, totals in count.metrics.items():
        value, low, high, errors = (x.tolist() for x in totals.estimate(frames, count.exact))
        for index, iteration in enumerate([*range(1, len(value)), None]):
            wrong = errors[index] if totals.statistic == "rate" else None
            yield Row(*case, name, iteration, value[index], low[index], high[index], frames, wrong)
    for kept in count.distributions:
        names = quantile_names(probabilities, kept.metric)
        for name, share in zip(names, probabilities, strict=True):
            yield Row(*case, name, None, *kept.quantile(share), frames, None)
