"""What makes two runs the same experiment, as plain facts that can be stored and compared."""

import hashlib
import os
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from ..core import registry
from ..graph.document import to_document
from ..graph.patch import parents_of
from ..graph.paths import anchored
from ..planning.planner import walk
from ..planning.steps import Call, Cycle, Step
from .digests import digest
from .experiment import Case, Experiment, block_classes

Facts = dict[str, Any]
_COSMETIC = ("title", "description", "plots", "sweep", "run", "risflow", "label")
_OPEN_SECTIONS = ("variants", "subgraphs", "file", "code of", "plan of")
"""Runs may add entries to these, but not change the ones that are there."""


def describe(value: Any) -> str:
    """A stand-in, in stored graphs, for a parameter that is a Python object."""
    return f"<{type(value).__name__} {digest(value)}>"


def facts_of(experiment: Experiment) -> Facts:
    """Facts by section and name.

    The graph as written says in words what differs, and keeps other points and variants of another
    experiment out. Under it, each case's plan guards the sums that the case adds to.
    """
    graph, cases = experiment.graph, experiment.job.cases
    summary = _Summary(experiment)
    document = summary.settled(to_document(graph, describe=describe))
    own = (cls for cls in block_classes(cases) if not registry.is_builtin(cls))
    facts: Facts = {
        "run": {"seed": experiment.settings.seed, "batch": experiment.settings.batch},
        "sweep": {"parameters": sorted(experiment.sweep)},
        "file": {path: f"SHA-256 {sha[:16]}" for path, sha in summary.files.items()},
        "code of": {cls.__name__: summary.code(cls) for cls in sorted(own, key=summary.code)},
        "plan of": {case.key: summary.case(case) for case in cases},
    }
    facts |= _essentials(document)
    for name in experiment.sweep:
        facts.get("params", {}).pop(name, None)
    used = {case.variant for case in cases}
    variants = {name: _variant(document, name) for name in used}
    return facts | {"variants": variants}


class _Summary:
    """Reduces values, blocks and cases to what decides their numbers."""

    def __init__(self, experiment: Experiment) -> None:
        self.folder, self.recipes = experiment.graph._folder, experiment.recipes
        self.files = {anchored(path, self.folder): sha for path, sha in experiment.digests.items()}
        self.blocks: dict[int, str] = {}
        self.code: Callable[[Any], str] = cache(digest)
        self._file = cache(self._read)

    def settled(self, value: Any) -> Any:
        """A file counts by name and contents, not by folder, and a number by its first digits."""
        if isinstance(value, np.ndarray | np.generic) and value.size <= 4096:
            value = value.tolist()
        if isinstance(value, dict):
            return {key: self.settled(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [self.settled(item) for item in value]
        if isinstance(value, float):
            return int(value) if value.is_integer() else float(f"{value:.12g}")
        if isinstance(value, str | os.PathLike):
            return self._file(str(anchored(value, self.folder)))
        return self.block(value) if id(value) in self.recipes else value

    def _read(self, text: str) -> str:
        """Users' blocks may open a file by themselves, so any that a parameter names counts."""
        if not os.path.isabs(text):
            return text
        try:
            if text not in self.files and os.path.isfile(text):
                with open(text, "rb") as file:
                    sha = hashlib.file_digest(file, "sha256").hexdigest()
            else:
                sha = self.files.get(text, "")
        except OSError:
            sha = ""
        return f"{os.path.basename(text)} (SHA-256 {sha[:16]})" if sha else text

    def block(self, block: Any) -> str:
        if id(block) not in self.blocks:
            params, files = self.recipes[id(block)]
            parts = self.code(type(block)), self.settled(params), sorted(files.values())
            self.blocks[id(block)] = digest(parts)
        return self.blocks[id(block)]

    def case(self, case: Case) -> str:
        steps = sorted(map(self._step, walk(case.plan.steps)))
        metrics = sorted((m.name, m.wire, m.per_iteration) for m in case.plan.metrics)
        return digest(repr((case.settings.seed, case.batch, steps, metrics)))

    def _step(self, step: Step) -> str:
        if isinstance(step, Call):
            return repr((step.name, self.block(step.block), sorted(step.arguments.items())))
        if isinstance(step, Cycle):
            return repr((step.name, step.iterations, step.until))
        return repr((step.name, step.source, step.initial))


def _variant(document: Facts, name: str) -> Any:
    patch = document.get("variants", {}).get(name, {})
    draws = {k: value for k, value in (patch.get("run") or {}).items() if k in ("seed", "batch")}
    inherited = [_variant(document, parent) for parent in parents_of(patch)]
    return {k: v for k, v in patch.items() if k not in _COSMETIC} | draws | {"extends": inherited}


def _essentials(document: Facts) -> Facts:
    kept = {key: value for key, value in document.items() if key not in _COSMETIC}
    kept["connections"] = dict.fromkeys(sorted(document.get("connections", [])), "present")
    kept["subgraphs"] = {k: _essentials(v) for k, v in document.get("subgraphs", {}).items()}
    return kept


def differences(stored: Facts, current: Facts) -> list[str]:
    """In words, what keeps two runs from being one experiment."""
    found: list[str] = []
    plans: list[str] = []
    for section in dict.fromkeys([*stored, *current]):
        old, new = stored.get(section, {}), current.get(section, {})
        if section in _OPEN_SECTIONS:
            old, new = ({k: side[k] for k in side if k in old and k in new} for side in (old, new))
        if section == "plan of":
            plans = [f"the blocks, files or draws of {key}" for key in old if old[key] != new[key]]
        else:
            found += _compare(section, old, new, " ")
    return found or plans


def _compare(label: str, old: Any, new: Any, joint: str = ".") -> list[str]:
    if isinstance(old, dict) and isinstance(new, dict):
        pairs = ((key, old.get(key, "absent"), new.get(key, "absent")) for key in old | new)
        return [line for key, a, b in pairs for line in _compare(f"{label}{joint}{key}", a, b)]
    return [] if old == new else [f"{label}: {old!s:.80} there, {new!s:.80} here"]


def united(stored: Facts, current: Facts) -> Facts:
    """The facts of both runs, once they are known to agree."""
    return current | {key: stored.get(key, {}) | current.get(key, {}) for key in _OPEN_SECTIONS}
