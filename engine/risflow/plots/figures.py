"""Which plots a run gets, and their files. Matplotlib is imported only once one is drawn."""

import os
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .. import files
from ..errors import InputError, log, unknown
from ..graph.scalars import is_number
from ..results.names import value_texts
from ..results.rows import OUTAGE, RunData
from . import pgfplots
from .caps import capped
from .cdf import CDF, TAIL, as_curves, kept_metrics
from .charts import curve_chart
from .formulas import is_lost
from .heat_maps import heat_chart, map_axes
from .joining import on_one_grid
from .model import Chart
from .ownership import OwnPlots
from .series import ITERATION, choose_x, gather, values_of, varied_in
from .specs import Spec, named_curves, specs_of, with_keys
from .wide_table import WideTable

if TYPE_CHECKING:
    from ..pictures import Picture

_OUTAGE = Spec((OUTAGE,), log=False, y_label="Share of infeasible frames")


def plot(
    runs: Sequence[RunData],
    path: str | Path | None,
    name: str | None = None,
    variants: Sequence[str] = (),
    style: str | None = None,
    keys: Mapping[str, Any] | None = None,
) -> "Picture":
    """One of the graph's plots or a metric, by default the first plot that the runs can fill.

    ``keys`` are those of a plot in a graph file, and change it.
    """
    from .. import pictures
    from .painting import paint

    keys = dict(keys or {}) | ({"variants": list(variants)} if variants else {})
    chart = _chosen_chart(on_one_grid(runs), name, keys)
    figure = paint(chart, style)
    if path is None:
        return figure
    file, suffix = Path(path), Path(path).suffix.lower()
    if suffix == ".csv":
        files.write_file(file, WideTable(chart).as_csv().encode())
    elif suffix == ".tex":
        log.info("Wrote %s.", pgfplots.write(chart, file))
    elif suffix in (".png", ".svg", ".pdf"):
        pictures.write(figure, file)
    elif suffix == ".mat":
        raise InputError(
            f"{file}: a plot cannot be a .mat file. In Python, "
            f'risflow.load_results(FOLDER).save("{file.name}") writes all results for MATLAB.'
        )
    else:
        raise InputError(f"{file}: a plot's name should end in .png, .svg or .pdf, .tex or .csv.")
    return figure


def _chosen_chart(runs: Sequence[RunData], name: str | None, keys: dict[str, Any]) -> Chart:
    specs: dict[str, Spec] = {}
    for more in (*map(specs_of, runs), *map(_one_per_metric, runs), *map(_cdfs, runs)):
        specs |= {key: spec for key, spec in more.items() if key not in specs}
    if name is not None and name not in specs:
        raise InputError(unknown("plot or metric", name, specs))

    def left_out(spec: Spec) -> list[RunData]:
        return [run for run in runs if not {*spec.y} & {*run.metrics, CDF, TAIL}]

    if name is None:
        candidates = sorted(specs.values(), key=lambda s: len(left_out(s)))
    else:  # The graph's plot of this name may be about other variants.
        candidates = [specs[name], *filter(None, (_one_per_metric(run).get(name) for run in runs))]
    for spec in candidates:
        spec = with_keys(_without_lost_overlays(spec), keys, runs[0])
        if chart := chart_as_asked(runs, spec, keys):
            for run in left_out(spec):
                log.warning("%s has no %s, so it is left out.", run.folder, " or ".join(spec.y))
            for missing in (n for n in spec.hide if "hide" in keys and n not in chart.hidden):
                raise InputError(f"hide: {unknown('curve', missing, filter(None, chart.names))}")
            return chart
    what = "a plot" if name is None else f'the plot "{name}"'
    raise InputError(f"These results hold none of the metrics and variants that {what} needs.")


def chart_as_asked(runs: Sequence[RunData], spec: Spec, keys: Collection[str]) -> Chart | None:
    """It is refused if one of these keys, which the user has just given, would have no effect."""
    spec = _with_their_names(runs, spec)
    _check_keys(runs, spec, keys)
    chart = _chart(runs, spec)
    for panel in chart.panels if chart else ():
        if "y_range" in keys and spec.y_range and panel.measured.limits != spec.y_range:
            raise InputError("y_range: a logarithmic axis cannot start at 0 or below.")
        if "x_range" in keys and spec.x_range and panel.x.names:
            raise InputError("x_range: this plot's x axis lists its values, so it has no range.")
    return chart


def _with_their_names(runs: Sequence[RunData], spec: Spec) -> Spec:
    """A compared block's variant may be asked for by the name that another release gave it."""
    names: list[str] = []
    for asked in spec.variants:
        found = [name for run in runs if (name := run._named(asked)) in run.variants]
        names += found or [asked]
    return replace(spec, variants=tuple(dict.fromkeys(names)))


def _check_keys(runs: Sequence[RunData], spec: Spec, keys: Collection[str]) -> None:
    """What a graph's plot does without, a command must get."""
    metrics = [metric for run in runs for metric in run.metrics]
    variants = [variant for run in runs for variant in run.variants]
    for key, what, names, known in (
        ("variants", "variant", spec.variants, variants),
        ("theory", "variant or metric", named_curves(spec), [*variants, *metrics]),
        ("y", "metric", spec.y, [*metrics, CDF, TAIL]),
        (
            "x",
            "swept parameter or metric",
            filter(None, [spec.x]),
            [*varied_in(runs), *metrics, ITERATION],
        ),
        ("at", "swept parameter", spec.at, [name for run in runs for name in run.swept]),
    ):
        for missing in (name for name in names if key in keys and name not in known):
            raise InputError(unknown(what, missing, dict.fromkeys(known)))
    for name, value in spec.at.items() if "at" in keys else ():
        values = [v for run in runs if name in run.swept for v in values_of(run, name)]
        if value not in values and not (is_number(value) and any(map(is_number, values))):
            raise InputError(unknown(f"value of {name}", value, value_texts(values).values()))
    rows = (row for run in runs for row in run.rows if row.metric in spec.y)
    last = max((row.iteration or 0 for row in rows), default=0)
    if "iterations" in keys and max(spec.iterations, default=0) > last:
        raise InputError(f"iterations: the runs have recorded {last} of {' and '.join(spec.y)}.")
    if "heat_map" in keys and spec.heat_map and len(map_axes(runs, spec)) < 2:
        raise InputError("A heat map needs a sweep over two parameters.")


def _without_lost_overlays(spec: Spec) -> Spec:
    """A run's folder may travel without the points and the functions that its graph names."""
    kept = tuple(pair for pair in spec.points if os.path.exists(files.split_options(pair[1])[0]))
    for _, file in set(spec.points) - set(kept):
        log.warning("%s is missing, so the plot does without its points.", file)
    for label in (label for label, formula in spec.formula if is_lost(formula)):
        log.warning('The curve "%s" was a Python function, which results do not hold.', label)
    formulas = tuple(pair for pair in spec.formula if not is_lost(pair[1]))
    return replace(spec, points=kept, formula=formulas)


def save_plots(results: RunData, own: OwnPlots) -> dict[str, bytes]:
    """Write the graph's plots as PNG files. If the run fills none, write one for each metric."""
    saved: dict[str, bytes] = {}

    def save(specs: dict[str, Spec]) -> None:
        for name, spec in specs.items():
            try:
                picture = _picture(results, _without_lost_overlays(spec))
            except InputError as error:
                log.warning("The plot %s is drawn as plain curves. %s", name, error)
                picture = _picture(results, _plain(spec))
            if picture:
                saved[name] = picture
                own.save(name, "png", picture)

    for specs in (specs_of(results), _one_per_metric(results)):
        if not saved:
            save(specs)
    further = _cdfs(results) | ({OUTAGE: _OUTAGE} if results._infeasible else {})
    # The pictures of an earlier command must not lag behind the table.
    further |= {k: v for k, v in _one_per_metric(results).items() if own.holds(f"{k}.png")}
    save({name: spec for name, spec in further.items() if name not in saved})
    return saved


def plots_of(results: RunData) -> dict[str, Spec]:
    """The graph's plots that a run fills, and one for each further metric but the quantiles."""
    found: dict[str, Spec] = {}
    shown: set[str] = set()
    plain = {k: v for k, v in _one_per_metric(results).items() if not re.match(r"q[\d.]+_", k)}
    for specs in (specs_of(results), plain, _cdfs(results)):
        taken = {*found, *shown}
        for name, spec in (item for item in specs.items() if item[0] not in taken):
            if metrics := _drawn_metrics(results, spec):
                found[name] = _without_lost_overlays(spec)
                shown |= set(metrics[: 1 if spec.together else None])
    return found


def _drawn_metrics(results: RunData, spec: Spec) -> list[str]:
    spec = _with_their_names([results], spec)
    if {CDF, TAIL} >= set(spec.y):
        return list(spec.y) * (spec.x in kept_metrics(results))
    x = choose_x([results], spec)
    return [metric for metric in spec.y if gather([results], spec, x, metric)]


def _plain(spec: Spec) -> Spec:
    return replace(
        spec, points=(), formula=(), cap=(), hide=(), heat_map=False, together=False, math=False
    )


def _picture(results: RunData, spec: Spec) -> bytes | None:
    from .. import pictures
    from .painting import paint

    chart = _chart([results], spec)
    return pictures.encode(paint(chart), "png") if chart else None


def headline_metric(results: RunData) -> str | None:
    """What the first plot shows."""
    specs = specs_of(results).values()
    shown = (y for s in specs if not s.variants or {*s.variants} & {*results.variants} for y in s.y)
    return next((y for y in (*shown, *results.metrics) if y in results.metrics), None)


def _one_per_metric(results: RunData) -> dict[str, Spec]:
    return {m: _OUTAGE if m == OUTAGE else Spec((m,)) for m in results.metrics}


def _cdfs(results: RunData) -> dict[str, Spec]:
    return {f"{metric}_cdf": Spec((CDF, TAIL), x=metric) for metric in kept_metrics(results)}


def _chart(runs: Sequence[RunData], spec: Spec) -> Chart | None:
    spec = _with_their_names(runs, spec)
    if {CDF, TAIL} >= set(spec.y) and spec.x:
        runs = [as_curves(run, spec.x) if spec.x in kept_metrics(run) else run for run in runs]
    runs = [capped(run, spec) for run in runs if set(spec.y) & set(run.metrics)]
    if not runs:
        return None
    if spec.heat_map and len(map_axes(runs, spec)) == 2:
        return heat_chart(runs, spec)
    x = choose_x(runs, spec)
    if x != (spec.x or next(iter(runs[0].swept), None)):
        spec = replace(spec, x_label=None, title=None if spec.x else spec.title)
    panels = {metric: found for metric in spec.y if (found := gather(runs, spec, x, metric))}
    return curve_chart(runs, spec, x, panels) if panels else None
