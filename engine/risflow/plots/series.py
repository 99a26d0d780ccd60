"""Choose a plot's x axis, and sort the rows of runs into its curves."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from ..errors import InputError
from ..graph.scalars import is_number
from ..results.labels import x_axis
from ..results.names import PointNames, each_once, key_of, told_apart, variant_labels
from ..results.rows import Row, RunData
from .specs import Spec

ITERATION = "iteration"
Traits = tuple[str, str, str, str]


@dataclass
class Series:
    """One curve. Its ``traits`` tell it from the others: run, variant, settings and iteration.

    ``x`` holds swept values, iterations, or the rows of another metric. It holds ``None`` for a
    value that does not depend on x.
    """

    traits: Traits
    x: list[Any] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    is_theory: bool = False


def values_of(run: RunData, name: str) -> list[Any]:
    """The values that a swept parameter took, also in earlier runs into the same folder."""
    return each_once(row.point[name] for row in run.rows)


def values_in(runs: Sequence[RunData], name: str) -> list[Any]:
    return each_once(value for run in runs for value in values_of(run, name))


def varied_in(runs: Sequence[RunData]) -> list[str]:
    """The parameters that all these runs sweep, and that take several values."""
    common = [name for name in runs[0].swept if all(name in run.swept for run in runs)]
    return [name for name in common if len(values_in(runs, name)) > 1]


def choose_x(runs: Sequence[RunData], spec: Spec) -> str | None:
    """The x that the plot asks for, or else the best there is. ``None`` stands for one point."""
    varied = varied_in(runs)
    if spec.x in (ITERATION, *varied) or any(spec.x in run.metrics for run in runs):
        return spec.x
    if varied:
        free = [name for name in varied if name not in spec.at] or varied
        return x_axis({name: values_in(runs, name) for name in free})
    if len(runs) > 1 and any(len(values_of(run, n)) > 1 for run in runs for n in run.swept):
        swept = "; ".join(", ".join(run.swept) or "nothing" for run in runs)
        raise InputError(f"These runs share no x axis. They sweep: {swept}.")
    counts = (row.iteration or 0 for run in runs for row in run.rows if row.metric in spec.y)
    return ITERATION if max(counts, default=0) > 1 and not spec.iterations else None


def fixed_values(run: RunData, spec: Spec, x: str | None) -> dict[str, Any]:
    """The swept parameters that have one value in this plot."""
    fixed = {}
    for name in (name for name in run.swept if name != x):
        values, wanted = values_of(run, name), spec.at.get(name)
        if len(values) == 1:
            fixed[name] = values[0]
        elif name in spec.at and wanted in values:
            fixed[name] = wanted
        elif is_number(wanted) and (numbers := list(filter(is_number, values))):
            fixed[name] = min((abs(value - wanted), value) for value in numbers)[1]
    return fixed


def gather(runs: Sequence[RunData], spec: Spec, x: str | None, metric: str) -> list[Series]:
    """The curves of one panel."""
    found: dict[tuple[object, ...], Series] = {}
    names = PointNames(*runs)
    held = [fixed_values(run, spec, x) for run in runs]
    for number, (run, run_name) in enumerate(zip(runs, _run_names(runs), strict=True)):
        fixed, labels = held[number], variant_labels(run)
        # Runs may be held at different values, as each takes its own nearest point.
        own = [item for item in fixed.items() if any(item not in each.items() for each in held)]
        free = [name for name in run.swept if name != x and name not in fixed]
        is_metric = x not in (ITERATION, None, *run.swept)
        beside = {_case(row): row for row in run.rows if is_metric and row.metric == x}
        # Without a sweep to run along, one metric against another follows their loop.
        is_course = not (free or spec.iterations) and any(row.iteration for row in beside.values())
        along_loop = x == ITERATION or is_course
        free = free[1:] if is_metric else free
        cases: dict[Any, list[Row]] = defaultdict(list)
        for row in run.rows:
            chosen = row.metric == metric and row.variant in (spec.variants or [row.variant])
            if chosen and all(row.point[name] == value for name, value in fixed.items()):
                cases[_case(row)[:2]].append(row)
        for row in (row for rows in cases.values() for row in _shown(rows, spec, along_loop)):
            if is_metric and _case(row) not in beside:
                continue
            told = [*free, *dict(own)]
            settings = ", ".join(names.setting(name, row.point[name]) for name in told)
            step = f"Iteration {row.iteration}" if row.iteration and not along_loop else ""
            traits = (run_name, labels[row.variant], settings, step)
            key = number, row.variant, *(key_of(row.point[name]) for name in free), step
            series = found.setdefault(key, Series(traits))
            series.rows.append(row)
            along = row.iteration if x == ITERATION else row.point.get(x or "")
            series.x.append(beside[_case(row)] if is_metric else along)
    curves = list(found.values())
    if spec.variants:
        curves.sort(key=lambda series: spec.variants.index(series.rows[0].variant))
    return curves if x != ITERATION or any(series.x[0] for series in curves) else []


def _case(row: Row) -> tuple[str, str, int | None]:
    return row.variant, repr(row.point), row.iteration


def _shown(rows: list[Row], spec: Spec, along_loop: bool) -> list[Row]:
    """The iterations asked for. A variant that has none of them shows its final value."""
    asked = [r for r in rows if r.iteration and (along_loop or r.iteration in spec.iterations)]
    return asked or [row for row in rows if row.iteration is None]


def _run_names(runs: Sequence[RunData]) -> list[str]:
    """Runs go unnamed where their variants tell them apart."""
    if any(given := [str(run.description.get("label", "")) for run in runs]):
        return told_apart(given)
    labels = [label for run in runs for label in variant_labels(run).values()]
    keys = [variant for run in runs for variant in run.variants]
    is_distinct = len(set(labels)) == len(set(keys)) == len(keys) and "default" not in keys
    if len(runs) == 1 or is_distinct:
        return [""] * len(runs)
    for names in (
        [run.folder.resolve().name if run.folder else run.description["name"] for run in runs],
        [str(run.folder) if run.folder else "" for run in runs],
    ):
        if all(names) and len(set(names)) == len(runs):
            return names
    return [f"Run {number}" for number in range(1, len(runs) + 1)]
