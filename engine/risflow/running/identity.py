"""What makes two runs the same experiment, as plain facts that can be stored and compared."""

import dataclasses
import hashlib
import inspect
import os
import types
from typing import Any

import cloudpickle
import numpy as np

from ..core import registry
from ..graph.document import to_document
from ..graph.patch import parents_of
from ..graph.paths import anchored
from .experiment import Experiment, block_classes

Facts = dict[str, Any]
_COSMETIC = ("title", "description", "plots", "sweep", "run", "risflow", "label")
_OPEN_SECTIONS = ("variants", "subgraphs", "file", "code of")
"""Runs may add entries to these, but not change the ones that are there."""


def describe(value: Any) -> str:
    """A stand-in, in stored graphs, for a parameter that is a Python object."""
    return f"<{type(value).__name__} {_digest(value)[:16]}>"


def _digest(value: Any) -> str:
    parts: Any
    if isinstance(value, np.ndarray):
        parts = (value.shape, str(value.dtype), hashlib.sha256(value.tobytes()).hexdigest())
    elif isinstance(value, str | bytes | int | float | complex | np.generic | None):
        parts = value
    elif isinstance(value, list | tuple):
        parts = [_digest(item) for item in value]
    elif isinstance(value, set | frozenset):
        parts = sorted(map(_digest, value))
    elif isinstance(value, dict):
        parts = sorted((str(key), _digest(item)) for key, item in value.items())
    elif dataclasses.is_dataclass(value) and not isinstance(value, type):
        parts = [_digest(getattr(value, field.name)) for field in dataclasses.fields(value)]
    elif isinstance(value, types.CodeType):
        parts = (value.co_code, value.co_names, _digest(value.co_consts))
    elif isinstance(value, types.FunctionType):
        parts = _digest(value.__code__)
    elif hasattr(value, "tocoo"):
        parts = _digest([value.shape, *value.nonzero(), value.tocoo().data])
    else:
        parts = hashlib.sha256(cloudpickle.dumps(value)).hexdigest()
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def _code_of(cls: Any) -> str:
    """A digest of a user's block: its methods, and the functions and constants that they name."""
    pending = [
        getattr(cls.process, "function", None),
        *(
            member
            for base in cls.__mro__[:-2]
            for name, member in vars(base).items()
            if not name.startswith("__")
        ),
    ]
    seen, parts = set(), []
    while pending:
        item = pending.pop()
        item = getattr(item, "py_func", None) or getattr(item, "func", item)
        if isinstance(item, types.FunctionType) and item not in seen:
            seen.add(item)
            if not item.__module__.startswith("risflow."):
                parts.append(_source(item))
                named = (item.__globals__.get(name) for name in item.__code__.co_names)
                pending += [
                    x for x in named if getattr(x, "__module__", item.__module__) == item.__module__
                ]
        elif isinstance(item, str | int | float | np.ndarray):
            parts.append(_digest(item))
    return _digest(parts)[:16]


def _source(function: Any) -> str:
    try:
        return inspect.getsource(function)
    except OSError:
        return _digest(function)


def facts_of(experiment: Experiment) -> Facts:
    """Facts by section and name. A file counts by its name and contents, not by its folder."""
    graph, cases = experiment.graph, experiment.job.cases
    digests = {anchored(k, graph._folder): v for k, v in experiment.digests.items()}
    document = _without_folders(to_document(graph, describe=describe))
    facts: Facts = {
        "run": {"seed": experiment.settings.seed, "batch": experiment.settings.batch},
        "sweep": {"parameters": sorted(experiment.sweep)},
        "file": {os.path.basename(path): f"SHA-256 {sha[:16]}" for path, sha in digests.items()},
        "code of": {
            cls.__name__: _code_of(cls)
            for cls in block_classes(cases)
            if not registry.is_builtin(cls)
        },
    }
    facts |= _essentials(document)
    for name in experiment.sweep:
        facts.get("params", {}).pop(name, None)
    used = {case.variant for case in cases}
    variants = {name: _variant(document, name) for name in used}
    return facts | {"variants": variants}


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


def _without_folders(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_folders(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_without_folders(item) for item in value]
    return os.path.basename(value) if isinstance(value, str) and os.path.isabs(value) else value


def differences(stored: Facts, current: Facts) -> list[str]:
    """In words, what keeps two runs from being one experiment."""
    found: list[str] = []
    for section in dict.fromkeys([*stored, *current]):
        old, new = stored.get(section, {}), current.get(section, {})
        if section in _OPEN_SECTIONS:
            old, new = ({k: side[k] for k in side if k in old and k in new} for side in (old, new))
        found += _compare(section, old, new, " ")
    return found


def _compare(label: str, old: Any, new: Any, joint: str = ".") -> list[str]:
    if isinstance(old, dict) and isinstance(new, dict):
        pairs = ((key, old.get(key, "absent"), new.get(key, "absent")) for key in old | new)
        return [line for key, a, b in pairs for line in _compare(f"{label}{joint}{key}", a, b)]
    return [] if old == new else [f"{label}: {old!s:.80} there, {new!s:.80} here"]


def united(stored: Facts, current: Facts) -> Facts:
    """The facts of both runs, once they are known to agree."""
    return current | {key: stored.get(key, {}) | current.get(key, {}) for key in _OPEN_SECTIONS}
