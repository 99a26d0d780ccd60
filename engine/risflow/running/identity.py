"""What makes two runs the same experiment, as plain facts that can be stored and compared.

Checkpoints hold these facts, so their form is part of the checkpoint format.
"""

import os
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ..core.block import Block, is_builtin
from ..core.declaration import declaration
from ..errors import InputError
from ..files import split_options
from ..graph.compared import is_call
from ..graph.paths import absolute_paths
from ..graph.variants import parents_of
from ..graph.writing import to_document
from ..planning.factory import BlockFactory
from ..planning.steps import Call, Cycle, Step, walk
from ..releases import earlier_forms, is_corrected
from .data_files import contents_digest
from .digests import digest
from .experiment import Case, Experiment, block_classes, blocks_of, plan_case
from .sources import sources_of

Facts = dict[str, Any]
COSMETIC = (
    "title",
    "description",
    "plots",
    "sweep",
    "run",
    "risflow",
    "label",
    "on_request",
    "swap_into",
    "presets",
    "groups",
)
_OPEN_SECTIONS = ("variants", "subgraphs", "file", "code of", "plan of", "source")
"""Runs may add entries to these, but not change the ones that are there."""


def describe(value: object) -> str:
    """A stand-in, in stored graphs, for a parameter that is a Python object."""
    return f"<{type(value).__name__} {digest(value)}>"


def facts_of(experiment: Experiment) -> Facts:
    """Facts by section and name.

    The graph as written says in words what differs, and keeps other points and variants of another
    experiment out. Under it, each case's plan guards the sums that the case adds to.
    """
    cases, digests = experiment.workload.cases, _Digests(experiment)
    document = digests.normalised(to_document(experiment.graph, describe=describe))
    users_types = [cls for cls in block_classes(cases) if not is_builtin(cls)]
    facts: Facts = {
        **_run_facts(experiment),
        "file": {path: f"SHA-256 {sha[:16]}" for path, sha in digests.files.items()},
        "code of": {c.__name__: digests.code(c) for c in sorted(users_types, key=digests.code)},
        "source": sources_of(blocks_of(cases), experiment.graph._folder),
        "plan of": {case.key: digests.case(case) for case in cases},
        **_without_cosmetics(document),
        "variants": {name: _variant(document, name) for name in {case.variant for case in cases}},
    }
    for swept in experiment.sweep:
        facts.get("params", {}).pop(swept, None)
    return facts


def _run_facts(experiment: Experiment) -> Facts:
    """Which draws and sums the experiment has, whatever its blocks."""
    settings = experiment.settings
    kept = sorted({name for case in experiment.workload.cases for name in case.settings.cdf})
    run: Facts = {"seed": settings.seed, "batch": settings.batch} | ({"cdf": kept} if kept else {})
    run |= {} if experiment.workload.kernels else {"kernels": "off"}
    return {"run": run, "sweep": {"parameters": sorted(experiment.sweep)}}


def renamed_variants(stored: Facts, current: Facts) -> dict[str, str]:
    """Today's names of the compared blocks that a release has stored under others.

    They are known by their changes to the graph, which no name is part of.
    """
    old, new = stored.get("variants", {}), current.get("variants", {})
    found: dict[str, str] = {}
    for name in (name for name in old if is_call(name) and name not in new):
        free = (other for other in new if other not in old and other not in found.values())
        if same := [other for other in free if is_call(other) and new[other] == old[name]]:
            found[name] = same[0]
    return found


def outdated_cases(
    stored: Facts, experiment: Experiment, cases: list[tuple[str, Facts]], versions: dict[str, str]
) -> set[str] | None:
    """``None`` unless the graph, although written otherwise, has the stored plan for these cases.

    That is so for a prebuilt graph which a later version has given more parameters or variants.
    ``versions`` are those that have computed the stored run. The result has the keys of the cases
    whose plans differ by a correction since then.
    """
    if any(stored.get(key) != facts for key, facts in _run_facts(experiment).items()):
        return None
    factory, graph = BlockFactory(), experiment.graph
    try:
        planned = [plan_case(graph, variant, point, factory)[0] for variant, point in cases]
    except InputError:
        return None
    sources = sources_of(blocks_of([*planned, *experiment.workload.cases]), graph._folder)
    if differences({"source": stored.get("source", {})}, {"source": sources}):
        return None
    digests = _Digests(replace(experiment, digests=factory.digests, origins=factory.origins))

    def agrees(case: Case) -> bool:
        forms = [None, *earlier_forms(case.plan.steps, versions)]
        return stored.get("plan of", {}).get(case.key) in (digests.case(case, f) for f in forms)

    others = [case for case in planned if not agrees(case)]
    # With the plans as no guide, only the parameters can show that it is the same experiment.
    before, now = stored.get("params", {}), facts_of(experiment).get("params", {}) if others else {}
    is_same = all(before[name] == now[name] for name in before.keys() & now.keys())
    if is_same and all(is_corrected(case.plan.steps, versions) for case in others):
        return {case.key for case in others}
    return None


class _Digests:
    """Reduces values, blocks and cases to what decides their numbers. Each is reduced once."""

    def __init__(self, experiment: Experiment) -> None:
        self.folder, self.origins = experiment.graph._folder, experiment.origins
        read = experiment.digests
        self.files = {absolute_paths(path, self.folder): sha for path, sha in read.items()}
        self.blocks: dict[int, str] = {}
        self.code: Callable[[type], str] = cache(digest)
        self.text: Callable[[str], str] = cache(self._text)

    def normalised(self, value: object) -> Any:
        """A file counts by name and contents, not by folder, and a number by its first digits."""
        if isinstance(value, np.ndarray | np.generic) and value.size <= 4096:
            value = value.tolist()
        if isinstance(value, dict):
            return {key: self.normalised(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [self.normalised(item) for item in value]
        if isinstance(value, float):
            return int(value) if value.is_integer() else float(f"{value:.12g}")
        if isinstance(value, str | os.PathLike):
            return self.text(str(absolute_paths(value, self.folder)))
        is_planned = isinstance(value, Block) and id(value) in self.origins
        return self.block(value) if is_planned else value

    def _text(self, text: str) -> str:
        """Users' blocks may open a file by themselves, so any that a parameter names counts."""
        if not os.path.isabs(text):
            return text
        path = split_options(text)[0]
        sha = self.files.get(path)
        if sha is None and os.path.isfile(path):
            sha = contents_digest(Path(path))
        return f"{os.path.basename(text)} (SHA-256 {sha[:16]})" if sha else text

    def block(self, block: object) -> str:
        if id(block) not in self.blocks:
            params, files = self.origins[id(block)]
            parts = self.code(type(block)), self.normalised(params), sorted(files.values())
            self.blocks[id(block)] = digest(parts)
        return self.blocks[id(block)]

    def case(self, case: Case, walked: list[Step] | None = None) -> str:
        steps = sorted(map(self._step, walked or walk(case.plan.steps)))
        metrics = sorted(
            (m.name, m.wire, m.outer_loop or m.per_iteration) for m in case.plan.metrics
        )
        return digest(repr((case.settings.seed, case.batch, steps, metrics)))

    def _step(self, step: Step) -> str:
        if isinstance(step, Call):
            facts = step.name, self.block(step.block), sorted(step.arguments.items())
            generators = list(declaration(step.block).services.values()).count("rng")
            return repr(facts) + " with separate generators" * (generators > 1)
        if isinstance(step, Cycle):
            return repr((step.name, step.iterations, step.until))
        return repr((step.name, step.source, step.initial))


def _variant(document: Facts, name: str) -> Facts:
    """A variant's changes with those that it inherits. Of its settings, only the draws count."""
    patch = document.get("variants", {}).get(name, {})
    changes = {key: value for key, value in patch.items() if key not in COSMETIC}
    draws = {key: n for key, n in (patch.get("run") or {}).items() if key in ("seed", "batch")}
    inherited = [_variant(document, parent) for parent in parents_of(patch)]
    return changes | draws | {"extends": inherited}


def _without_cosmetics(document: Facts) -> Facts:
    kept = {key: value for key, value in document.items() if key not in COSMETIC}
    kept["connections"] = dict.fromkeys(sorted(document.get("connections", [])), "present")
    subgraphs = document.get("subgraphs", {})
    return kept | {"subgraphs": {name: _without_cosmetics(sub) for name, sub in subgraphs.items()}}


def differences(stored: Facts, current: Facts) -> list[str]:
    """In words, what keeps two runs from being one experiment."""
    written: list[str] = []
    planned: list[str] = []
    for section in stored | current:
        old, new = stored.get(section, {}), current.get(section, {})
        names = [name for name in old if name in new] if section in _OPEN_SECTIONS else old | new
        for name in names:
            if section == "source":
                written += [f"{name} has changed"] * (old[name] != new[name])
            elif section != "plan of":
                written += _compare(f"{section} {name}", name, old, new)
            elif old[name] != new[name]:
                planned.append(f"the blocks, files or draws of {name}")
    return written or planned


def _compare(label: str, key: str, stored: Facts, current: Facts) -> Iterator[str]:
    old, new = stored.get(key, "absent"), current.get(key, "absent")
    if isinstance(old, dict) and isinstance(new, dict):
        for inner in old | new:
            yield from _compare(f"{label}.{inner}", inner, old, new)
    elif old != new:
        yield f"{label}: {old!s:.80} there, {new!s:.80} here"


def united(stored: Facts, current: Facts) -> Facts:
    """The facts of both runs, once they are known to agree."""
    return current | {key: stored.get(key, {}) | current.get(key, {}) for key in _OPEN_SECTIONS}
