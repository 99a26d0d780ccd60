"""What the page shows of stored runs, and the files that the user takes away."""

import base64
import io
import re
import zipfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, Field

from ..diagrams import content, steady
from ..diagrams.painting import paint as paint_diagram
from ..drafts import differences, history, plotting
from ..drafts.draft import Draft
from ..drafts.faults import collecting_notices
from ..drafts.survey import Survey
from ..errors import InputError
from ..pictures import encode
from ..plots import pgfplots
from ..plots.cdf import CDF, TAIL, kept_metrics
from ..plots.figures import plots_of
from ..plots.joining import on_one_grid
from ..plots.model import Map
from ..plots.overlays import variant_params
from ..plots.painting import paint
from ..plots.series import ITERATION, fixed_values, varied_in
from ..plots.specs import Spec, specs_of
from ..plots.wide_table import WideTable
from ..results.labels import axis_label, quantity
from ..results.names import value_texts, variant_labels
from ..results.rows import RunData, with_points_to_come
from .answering import Data
from .charts import chart_view, tables_view


class Shown(BaseModel):
    """The first folder has the run in view, and the others those that are drawn over it.

    The draft's own run is cut to what the draft asks for. An ``earlier`` one is shown whole.
    """

    draft: Draft
    folders: list[Path] = Field(min_length=1)
    earlier: bool = False
    plot: str = ""
    forms: dict[str, dict[str, str | list[str]]] = {}
    """By plot, what has been typed into its form."""

    def runs(self) -> list[RunData]:
        found = list(map(history.read, self.folders))
        found[0] = found[0] if self.earlier else history.as_asked(found[0], self.draft)
        document, labels = differences.document_of(self.draft), differences.labels_of(found)
        runs = [history.dressed(r, document, text) for r, text in zip(found, labels, strict=True)]
        try:
            specs_of(runs[0])
        except InputError:  # The draft's plots are faulty, or use a parameter that the run lacks.
            runs[0] = history.dressed(found[0], found[0].description["graph"], labels[0])
        return on_one_grid(runs) if runs[0].rows else runs

    def chosen(self, plots: dict[str, Spec]) -> tuple[str, plotting.Typed]:
        if not plots:
            raise InputError("This run has no curves.")
        name = self.plot if self.plot in plots else next(iter(plots))
        return name, self.forms.get(name, {})


def _frames(run: RunData) -> list[int]:
    """Of each case. The outage counts those that were infeasible too."""
    ordered = sorted(run.rows, key=lambda row: row.frames)
    return list({(row.variant, repr(row.point)): row.frames for row in ordered}.values())


def curves(shown: Shown, with_tables: bool = False) -> Data:
    """The plot in view with its form, or the tables. It has neither if no point is left."""
    with collecting_notices() as notices:
        runs, whole = shown.runs(), history.read(shown.folders[0])
        facts = {
            "frames": sum(_frames(runs[0])),
            "complete": whole.description["complete"],
            "differences": differences.changes_since(whole, shown.draft),
            "is_short": not shown.earlier and differences.is_short_of(whole, shown.draft),
            "notices": notices,
        }
        if not runs[0].rows:
            return facts
        if with_tables:
            return facts | {"tables": tables_view(runs[0])}
        return facts | _plot(shown, runs, _overridden(whole))


def _plot(shown: Shown, runs: list[RunData], overridden: str) -> Data:
    runs = [run if run.description["complete"] else with_points_to_come(run) for run in runs]
    plots = plots_of(runs[0])
    name, typed = shown.chosen(plots)
    spec, chart, problems = plotting.drawn(runs, plots[name], typed)
    view = chart_view(chart)
    if chart.hidden:  # The page's legend lists the hidden curves too, in their places.
        with suppress(InputError):
            full = chart_view(plotting.drawn(runs, plots[name], {**typed, "hide": []})[1])
            view |= {key: full[key] for key in ("legend", "names")}
    view["title"] = "; ".join(filter(None, [view["title"], overridden]))
    own = specs_of(runs[0]).get(name) and plots[name]
    return {
        "plots": list(plots),
        "plot": name,
        "chart": view | {"hidden": spec.hide, "switches": _switches(view["names"], spec, runs)},
        "texts": {key: plotting.text_of(spec, key) for key in plotting.KEYS},
        "problems": problems,
        "choices": _choices(runs),
        "held": _held(runs, spec),
        "axis": chart.panels[0].x.name,
        "is_map": isinstance(chart.panels[0], Map),
        "changes": plotting.changes_between(own, spec, typed) if typed else {},
    }


def _switches(names: list[str], spec: Spec, runs: list[RunData]) -> list[Data]:
    """For each entry of the legend, what would hide it and what does. A label may change."""
    labels = {name: text for run in runs for name, text in variant_labels(run).items()}
    keys = {text: name for name, text in labels.items()}

    def hides(key: str, name: str) -> bool:
        if name in keys:
            return key in (name, keys[name])
        return f", {labels.get(key, key)}, " in f", {name}, "

    return [
        {"key": keys.get(name, name), "by": [key for key in spec.hide if hides(key, name)]}
        for name in names
    ]


def _overridden(run: RunData) -> str:
    """A variant's label may speak of a value that the sweep has taken from it."""
    usual = run.description["graph"].get("params") or {}
    own = [variant_params(run, variant) for variant in run.variants]
    names = [name for name in run.swept if any(each.get(name) != usual.get(name) for each in own)]
    return f"The sweep overrides the variants' own {' and '.join(names)}" if names else ""


def _choices(runs: list[RunData]) -> Data:
    """What the axes can show, with their labels."""
    metrics, varied = runs[0].metrics, varied_in(runs)
    steps = max((row.iteration or 0 for run in runs for row in run.rows), default=0)
    shares = [CDF, TAIL] * bool(kept_metrics(runs[0]))
    axes = {"y": [*metrics, *shares], "x": [*varied, *[ITERATION] * bool(steps), *metrics]}
    found: Data = {key: [(n, axis_label(n)) for n in names] for key, names in axes.items()}
    return found | {"iterations": steps, "grid": len(varied) > 1}


def _held(runs: list[RunData], spec: Spec) -> list[Data]:
    fixed, found = fixed_values(runs[0], spec, None), []
    for name, values in plotting.choices_of(runs, spec).items():
        is_held = name in spec.at and name in fixed
        text = next((t for t, v in values.items() if is_held and v == fixed[name]), plotting.EVERY)
        label, unit = quantity(name)
        texts = [plotting.EVERY, *values]
        found.append({"name": name, "label": label, "unit": unit, "texts": texts, "text": text})
    return found


def runs(draft: Draft, more: tuple[str, ...] = ()) -> list[Data]:
    """The draft's stored runs, with how each differs from it."""
    found = []
    for folder in history.folders_of(draft, more):
        facts: Data = {"folder": folder.as_posix(), "time": history.stored_at(folder)}
        try:
            with collecting_notices():
                run = history.read(folder)
            facts |= _summary(run) | {"differences": differences.changes_since(run, draft)}
        except InputError as error:
            facts["problem"] = str(error)
        found.append(facts)
    return found


def _summary(run: RunData) -> Data:
    sweep = []
    for name, points in run.description["sweep"].items():
        texts = list(value_texts(points).values())
        shown = texts if len(texts) < 5 else [*texts[:2], "…", texts[-1]]
        sweep.append(f"{name} = {', '.join(shown)}")
    frames = _frames(run)
    span = min(frames, default=0), max(frames, default=0)
    facts = {"sweep": "; ".join(sweep), "variants": len(run.variants), "frames": span}
    return facts | {"complete": run.description["complete"]}


Kind = Literal["pdf", "svg", "png", "csv", "tex"]


def figure(shown: Shown, kind: Kind, style: str = "screen") -> Data:
    """The plot in view, as ``risflow plot`` would write it. pgfplots has two files, hence a ZIP."""
    with collecting_notices():
        found = shown.runs()
        plots = plots_of(found[0])
        name, typed = shown.chosen(plots)
        _, chart, problems = plotting.drawn(found, plots[name], typed)
        for key, problem in problems.items():
            raise InputError(f"{key}: {problem}")
        stem = re.sub(r"[^A-Za-z0-9_-]+", "_", f"{shown.folders[0].name}_{name}")
        if kind == "csv":
            return _file(f"{stem}.csv", WideTable(chart).as_csv().encode())
        if kind != "tex":
            return _file(f"{stem}.{kind}", encode(paint(chart, style), kind))
        data, names = io.BytesIO(), (f"{stem}.tex", f"{stem}.dat")
        with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
            for file, text in zip(names, pgfplots.texts_of(chart, names[1]), strict=True):
                archive.writestr(file, text)
        return _file(f"{stem}.zip", data.getvalue())


def diagram(
    draft: Draft, variant: str, opened: list[str], layout: steady.Layout | None = None
) -> Data:
    """The diagram in view, with its boxes where they are."""
    with collecting_notices():
        survey = Survey(draft, variant)
        scene = content.whole_scene(survey.form, survey.flat, opened)
        steady.lay_out(scene, layout)
        stem = "_".join(filter(None, [str(survey.graph.name), survey.variant]))
        return _file(f"{stem}.svg", encode(paint_diagram(scene), "svg"))


def _file(name: str, contents: bytes) -> Data:
    return {"name": name, "base64": base64.b64encode(contents).decode()}


QUESTIONS: dict[str, Callable[..., object]] = {
    each.__name__: each for each in (curves, runs, figure, diagram)
}
