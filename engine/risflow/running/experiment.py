"""An experiment: one checked plan for each variant at each point of the sweep."""

import gc
import itertools
import json
import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from .. import limits
from ..core.block import Block
from ..core.declaration import declaration
from ..errors import Fault, GraphError, InputError, Place, unknown
from ..formulas.block import FormulaBlock
from ..graph import editing
from ..graph.expressions import Scope, evaluate
from ..graph.model import Graph
from ..graph.usage import require_parameter
from ..graph.variants import usual_variants, variant_named, variant_of
from ..kernels import kernels_enabled
from ..planning.blame import at_the_users_line
from ..planning.factory import BlockFactory, Origin
from ..planning.planner import Planner
from ..planning.steps import Call, Cycle, Delay, Plan, Step, walk
from ..results.labels import axis_label
from ..results.names import key_of, quantile_names
from ..results.rows import OUTAGE
from .data_files import NamedFile
from .idle import idle_settings
from .ignored import Readers, ignored
from .lengths import fitted
from .memory import limit_memory
from .own_draws import draws, may_draw
from .repeating import stored_frames
from .settings import STOP_RULE, Settings, points_of, settings_of, with_settings

DEFAULT_VARIANT = "default"
_COLUMNS = ("variant", "metric", "iteration", "value", "low", "high", "frames", "errors")


@dataclass
class Case:
    """One variant at one point."""

    variant: str
    point: dict[str, Any]
    point_index: int
    plan: Plan
    settings: Settings

    @property
    def key(self) -> str:
        return case_key(self.variant, self.point)

    @property
    def frames(self) -> int:
        """The most frames to run. One says all about a plan that draws nothing at random."""
        return self.settings.frames if self.plan.random else 1

    @property
    def batch(self) -> int:
        return self.settings.batch if self.plan.random else 1

    def __str__(self) -> str:
        point = [f"{name} = {value}" for name, value in self.point.items()]
        return ", ".join([f"variant {self.variant}", *point])


def case_key(variant: str, point: Mapping[str, Any]) -> str:
    return json.dumps([variant, dict(sorted(point.items()))])


@dataclass
class Workload:
    """What a worker needs. The keys name the steps whose results several cases share."""

    cases: list[Case]
    shared_at_point: frozenset[int] = frozenset()
    shared_by_points: frozenset[int] = frozenset()
    files: tuple[NamedFile, ...] = ()
    """For workers on other machines: what the user's blocks open by themselves."""
    kernels: bool = field(default_factory=kernels_enabled)


@dataclass
class Experiment:
    graph: Graph
    sweep: dict[str, list[Any]]
    settings: Settings
    workload: Workload
    digests: dict[str, str]
    origins: dict[int, Origin]
    notices: list[str]
    is_counted: bool = False
    """Whether the frames of some case are not those that the stored settings would lead to."""


def select(graph: Graph, variant: str | None, point: Mapping[str, Any]) -> Graph:
    """The graph of one variant at one point."""
    plain = variant is None or (variant == DEFAULT_VARIANT and variant not in graph.variants)
    chosen = graph.copy() if variant is None or plain else variant_of(graph, variant)
    for name, value in point.items():
        try:
            if "." in name and _is_for_other_variants(graph, chosen, name):
                continue
            editing.set_value(chosen, name, value)
        except InputError as error:
            fault = Fault(graph._places.get(("sweep", name)), f"sweep: {error}")
            raise GraphError([fault]) from None
    return chosen


def _is_for_other_variants(graph: Graph, chosen: Graph, name: str) -> bool:
    """Whether a swept parameter belongs to a block that this variant lacks, but others have."""
    others = (variant_of(graph, variant) for variant in usual_variants(graph))
    return not editing.has_parameter(chosen, name) and any(
        editing.has_parameter(form, name) for form in itertools.chain([graph], others)
    )


def plan_case(
    graph: Graph, variant: str, point: dict[str, Any], factory: BlockFactory
) -> tuple[Case, Planner]:
    chosen = select(graph, variant, point)
    planner = Planner(chosen, factory)
    return Case(variant, point, 0, planner.plan(), settings_of(chosen)), planner


@contextmanager
def _without_collections() -> Iterator[None]:
    """Planning makes many small objects that stay, which the collector would scan over and over."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


@_without_collections()
def prepare(
    graph: Graph,
    variants: Sequence[str] | None = None,
    overrides: Mapping[str, Any] | None = None,
    show: Callable[[int, int], None] = lambda *_: None,
    may_run: bool = False,
) -> Experiment:
    """Plan every case, or raise all the faults of all of them. ``show`` gets those done and all.

    With ``may_run``, a plan that seems to draw nothing is tried, as a user's block might.
    """
    overrides = {key: value for key, value in (overrides or {}).items() if value is not None}
    faults: dict[Fault, list[str]] = defaultdict(list)
    settings, sweep = _settings_and_sweep(graph, overrides, faults)
    asked = variants or settings.variants or usual_variants(graph) or [DEFAULT_VARIANT]
    names = list(dict.fromkeys(variant_named(graph, name) for name in asked))
    for name in names:
        if name not in graph.variants and name != DEFAULT_VARIANT:
            place = None if variants else graph._places.get(("run", "variants"))
            raise GraphError([*faults, Fault(place, unknown("variant", name, graph.variants))])
    points = [dict(zip(sweep, v, strict=True)) for v in itertools.product(*sweep.values())]
    whole = with_settings(graph, overrides).copy()
    own_draws: dict[Hashable, bool] = {}
    factory, cases, notices = BlockFactory(), [], list(graph._doubts)
    readers: dict[str, Readers] = {name: defaultdict(set) for name in names}
    points = points[:1] if faults else points
    for name in names:
        for index, point in enumerate(points):
            try:
                case, planner = plan_case(whole, name, point, factory)
                if may_draw(case.plan) and may_run:
                    limit_memory(case.plan, planner.flat, 1, partial(select, whole, name, point))
                    if (key := (name, *map(type, case.plan.blocks))) not in own_draws:
                        own_draws[key] = draws(plan_case(whole, name, point, factory)[0].plan)
                    if own_draws[key]:
                        case.plan.random, case.plan.repeats = True, False
                limit_memory(
                    case.plan, planner.flat, case.batch, partial(select, whole, name, point)
                )
                one_of_several = name if len(names) > 1 else None
                own, remarks = fitted(
                    case.settings, case.plan, "frames" in overrides, one_of_several
                )
                cases.append(replace(case, point_index=index, settings=own))
                show(len(cases), len(names) * len(points))
                notices += remarks + planner.flat.notices + planner.flat.doubts
                for label, sources in planner.readers(case.plan).items():
                    readers[name][label] |= sources
            except GraphError as error:
                for fault in error.faults:
                    faults[fault].append(name)
                break
    if faults:
        found = (_with_variants(fault, hit, names) for fault, hit in faults.items())
        raise GraphError(at_the_users_line(fault, graph) for fault in found)
    measured = {metric.name: None for case in cases for metric in case.plan.metrics}
    if OUTAGE in measured and any(map(_may_give_up, blocks_of(cases))):
        raise InputError(f'"{OUTAGE}" is the share of infeasible frames. Rename your metric.')
    _require_distributions(settings.cdf, cases, whole._places.get(("run", "cdf")))
    stored = [] if graph._chosen or overrides.keys() & STOP_RULE else stored_frames(graph, settings)
    cases = _as_stored(cases, stored, graph._stored_run.get("sweep", {}), sweep)
    cases.sort(key=lambda case: case.point_index)
    notices += idle_settings(whole, [(c.variant, c.plan, c.settings) for c in cases], sweep)
    if not (graph.inputs or graph.outputs):
        notices += ignored(graph, readers)
    notices = list(dict.fromkeys(notices))
    _mark_unread(cases)
    whole.plots |= _plots_of_added_formulas(whole, cases)
    workload = _share(cases)
    is_counted = bool(stored) or any(case.plan.period for case in cases)
    made = factory.digests, factory.origins
    return Experiment(whole, sweep, settings, workload, *made, notices, is_counted)


def _plots_of_added_formulas(graph: Graph, cases: list[Case]) -> dict[str, Any]:
    """The plots that a graph has inherited cannot show the formulas that were added to it."""
    places = [graph._places.get(("plots", name)) for name in graph.plots]
    if not places or not all(places):
        return {}
    files = {place.file for place in places if place}
    found: dict[str, Any] = {}
    for plan in {case.variant: case.plan for case in cases}.values():
        calls = (step for step in walk(plan.steps) if isinstance(step, Call))
        added = [call for call in calls if not (call.place and call.place.file in files)]
        wires = {w for call in added if isinstance(call.block, FormulaBlock) for w in call.writes}
        for wire in (wire for wire in dict.fromkeys(m.wire for m in plan.metrics) if wire in wires):
            names = [metric.name for metric in plan.metrics if metric.wire == wire]
            name = names[0].removesuffix("_1") if names[1:] else names[0]
            found[name] = (
                {"y": names, "together": True, "y_label": axis_label(name)}
                if names[1:]
                else {"y": name}
            )
    return found | graph.plots


def _require_distributions(asked: list[str], cases: list[Case], place: Place | None) -> None:
    measured = {metric.name for case in cases for metric in case.plan.metrics}
    for name in (name for name in asked if name not in measured):
        raise GraphError([Fault(place, f"cdf: {unknown('metric', name, sorted(measured))}")])
    for case in cases:
        kept = (quantile_names(case.settings.quantiles, metric) for metric in case.settings.cdf)
        for name in set(case.settings.cdf) - {*asked, *(m.name for m in case.plan.metrics)}:
            problem = f"variant {case.variant}: cdf: {unknown('metric', name, sorted(measured))}"
            raise GraphError([Fault(None, problem)])
        for name in measured.intersection(itertools.chain(*kept)):
            raise GraphError([Fault(place, f'cdf: "{name}" names a quantile. Rename your metric.')])
        for metric in (m for m in case.plan.metrics if m.of_means and m.name in case.settings.cdf):
            problem = "is a formula of means, so it has no distribution over the frames."
            raise GraphError([Fault(place, f"cdf: {metric.name} {problem}")])


def _may_give_up(block: Block) -> bool:
    """A block that asks for the service only for some of its parameters tells if it has those."""
    asks = "infeasible" in declaration(block).services.values()
    return asks and getattr(block, "_may_give_up", True)


def _settings_and_sweep(
    graph: Graph, overrides: Mapping[str, Any], faults: dict[Fault, list[str]]
) -> tuple[Settings, dict[str, list[Any]]]:
    """The run settings and the sweep. Where they are faulty, stand-ins let the check go on."""
    settings = Settings()
    sweep: dict[str, list[Any]] = {}
    try:
        settings = settings_of(graph, overrides)
    except GraphError as error:
        faults |= {fault: [] for fault in error.faults}
    for name, written in graph.sweep.items():
        try:
            if name in _COLUMNS:
                raise InputError("the results have a column of this name. Rename the parameter.")
            if "." not in name:
                require_parameter(graph, name)
            points = points_of(evaluate(written, Scope(graph.params)))
            if len(points) * math.prod(map(len, sweep.values())) > limits.POINTS:
                raise InputError(f"a sweep may have at most {limits.POINTS:,} points.")
            sweep[name] = points
        except InputError as error:
            faults[Fault(graph._places.get(("sweep", name)), f"sweep of {name}: {error}")] = []
    return settings, sweep


def _as_stored(
    cases: list[Case],
    stored: list[dict[str, Any]],
    before: dict[str, list[Any]],
    sweep: dict[str, list[Any]],
) -> list[Case]:
    """The cases of a stored run, each with the frames that it had."""
    frames = {case_key(each["variant"], each["point"]): each["frames"] for each in stored}
    points = [{k: set(map(key_of, each[k])) for k in each} for each in (before, sweep)]
    if points[0] == points[1]:
        variants = {each["variant"] for each in stored}
        cases = [case for case in cases if case.key in frames or case.variant not in variants]
    for case in (case for case in cases if case.key in frames):
        plain = replace(case.settings, errors=0, precision=0, until_no_errors=False)
        case.settings = replace(plain, frames=frames[case.key])
    return cases


def _with_variants(fault: Fault, hit: list[str], names: list[str]) -> Fault:
    if not hit or len(hit) == len(names) or len(hit) > 3:
        return fault
    first, *rest = fault.message.split("\n")
    note = f" (variant{'s' * (len(hit) > 1)} {', '.join(dict.fromkeys(hit))})"
    return Fault(fault.place, "\n".join([first + note, *rest]))


def _mark_unread(cases: list[Case]) -> None:
    """Across all cases, since one may take over what another has computed."""
    steps = [step for case in cases for step in walk(case.plan.steps)]
    read = {wire for case in cases for wire in case.plan.results}
    read.update(wire for step in steps for wire in step.reads)
    read.update(step.source for step in steps if isinstance(step, Delay))
    for call in (step for step in steps if isinstance(step, Call)):
        call.unread = frozenset(call.writes) - read


def _share(cases: list[Case]) -> Workload:
    """Give equal computations equal keys, and find those worth keeping for another case."""
    keys: dict[Hashable, int] = {}
    users: dict[int, set[int]] = defaultdict(set)
    readers: dict[int, set[int]] = defaultdict(set)
    for index, case in enumerate(cases):
        made: dict[str, int] = {}
        for step in case.plan.steps:
            sources = tuple(made[wire] for wire in step.reads)
            draws = (case.settings.seed, case.batch)
            key = keys.setdefault((_signature(step), sources, draws), len(keys))
            case.plan.keys.append(key)
            made |= dict.fromkeys(step.writes, key)
            users[key].add(index)
            for source in sources:
                readers[source].add(key)
    # A result needs keeping only where the sharing ends: its readers cover what comes before.
    ends = [
        key
        for key, group in users.items()
        if len(group) > 1 and (not readers[key] or any(users[r] != group for r in readers[key]))
    ]
    wide = {key for key in ends if len({cases[i].point_index for i in users[key]}) > 1}
    return Workload(cases, frozenset(ends) - wide, frozenset(wide))


def _signature(step: Step) -> Hashable:
    if isinstance(step, Call):
        return step.name, id(step.block), tuple(step.arguments.items())
    if isinstance(step, Cycle):
        body = tuple(map(_signature, step.body))
        return step.name, body, step.iterations, step.until, step.reads, step.writes
    return step.name, step.source, step.initial


def blocks_of(cases: Iterable[Case]) -> Iterator[Block]:
    """Those that run, and those that they hold as parameters."""
    pending = [block for case in cases for block in case.plan.blocks]
    for block in pending:
        yield block
        pending += [value for value in vars(block).values() if isinstance(value, Block)]


def block_classes(cases: Iterable[Case]) -> set[type]:
    return set(map(type, blocks_of(cases)))
