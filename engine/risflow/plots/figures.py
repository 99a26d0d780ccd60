"""Which plots a run gets, and their files. Matplotlib is imported only once one is drawn."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import InputError, log, unknown
from ..results.rows import RunData
from .cdf import CDF, TAIL, as_curves, kept_metrics
from .ownership import OwnPlots
from .series import choose_x, gather
from .specs import Spec, specs_of

if TYPE_CHECKING:
    from ..pictures import Picture

_DEVICES = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)


def plot(
    runs: Sequence[RunData],
    path: str | Path | None,
    name: str | None = None,
    variants: Sequence[str] = (),
) -> "Picture":
    """One of the graph's plots or a metric, by default the first plot that the runs can fill."""
    from .. import pictures

    known = list(dict.fromkeys(variant for run in runs for variant in run.variants))
    for variant in (variant for variant in variants if variant not in known):
        raise InputError(unknown("variant", variant, known))
    specs: dict[str, Spec] = {}
    for more in (*map(specs_of, runs), *map(_one_per_metric, runs), *map(_cdfs, runs)):
        specs |= {key: spec for key, spec in more.items() if key not in specs}
    if name is not None and name not in specs:
        raise InputError(unknown("plot or metric", name, specs))
    for spec in specs.values() if name is None else [specs[name]]:
        if figure := _figure(runs, replace(spec, variants=tuple(variants) or spec.variants)):
            return pictures.write(figure, path)
    what = "a plot" if name is None else f'the plot "{name}"'
    raise InputError(f"These results hold none of the metrics and variants that {what} needs.")


def save_plots(results: RunData, folder: Path) -> None:
    """Write the graph's plots as PNG files. If the run fills none, write one for each metric."""
    from .. import pictures

    own = OwnPlots(folder)
    taken: set[str] = set()

    def save(specs: dict[str, Spec]) -> None:
        for name, spec in specs.items():
            if figure := _figure([results], spec):
                own.write(_file_name(name, taken, own), pictures.encode(figure, "png"))

    for specs in (specs_of(results), _one_per_metric(results)):
        if not taken:
            save(specs)
    save({name: spec for name, spec in _cdfs(results).items() if name not in taken})


def _one_per_metric(results: RunData) -> dict[str, Spec]:
    return {metric: Spec((metric,)) for metric in results.metrics}


def _cdfs(results: RunData) -> dict[str, Spec]:
    return {f"{metric}_cdf": Spec((CDF, TAIL), x=metric) for metric in kept_metrics(results)}


def _file_name(name: str, taken: set[str], own: OwnPlots) -> str:
    """A plain name that no file of the user's has, and no earlier plot in any letter case."""
    stem = re.sub(r"[^\w-]+", "_", str(name))[:50].strip("_-") or "plot"
    while stem.casefold() in taken or _DEVICES.fullmatch(stem):
        stem += "_"
    stems = itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))
    free = next(s for s in stems if s.casefold() not in taken and own.may_write(f"{s}.png"))
    if free != stem:
        log.warning("%s.png is not a plot of this run, so it stays. See %s.png.", stem, free)
    taken |= {stem.casefold(), free.casefold()}
    return f"{free}.png"


def _figure(runs: Sequence[RunData], spec: Spec) -> "Picture | None":
    from .charts import chart

    if {CDF, TAIL} >= set(spec.y) and spec.x:
        runs = [as_curves(run, spec.x) if spec.x in kept_metrics(run) else run for run in runs]
    runs = [run for run in runs if set(spec.y) & set(run.metrics)]
    if not runs:
        return None
    x = choose_x(runs, spec)
    if x != (spec.x or next(iter(runs[0].swept), None)):
        spec = replace(spec, x_label=None, title=None if spec.x else spec.title)
    panels = {metric: found for metric in spec.y if (found := gather(runs, spec, x, metric))}
    return chart(runs, spec, x, panels) if panels else None
