"""The reference points and formulas that a plot draws beside its curves."""

import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .. import files
from ..core.ports import Array
from ..errors import InputError
from ..graph.variants import patches_among
from ..results.labels import setting_text, variant_label
from ..results.rows import RunData
from .formulas import formula_values
from .model import Scale
from .point_files import read_points
from .series import fixed_values, values_of
from .specs import Spec

_FORMULA_POINTS = 161


class Overlay(NamedTuple):
    name: str
    x: Array
    y: Array
    is_line: bool


def point_overlays(spec: Spec) -> Iterator[Overlay]:
    for label, file in spec.points:
        curves = read_points(files.resolve(file, None))
        for name, points in curves.items():
            parts = [label, name] if len(curves) > 1 else [label or Path(file).stem]
            x, y = np.array(points).T
            yield Overlay(", ".join(filter(None, parts)) or Path(file).stem, x, y, False)


def formula_overlays(
    run: RunData, variants: Sequence[str], spec: Spec, axis: Scale
) -> Iterator[Overlay]:
    """A formula has a line for each value that the curves give to the parameters in it."""
    fixed = fixed_values(run, spec, axis.name)
    free = {name: values_of(run, name) for name in run.swept if name not in (axis.name, *fixed)}
    x = axis.at(np.linspace(0, 1, _FORMULA_POINTS))
    for number, (label, text) in enumerate(spec.formula, 1):
        label = label or (f"Formula {number}" if len(spec.formula) > 1 else "Formula")
        lines: dict[bytes, tuple[Array, list[str], list[str]]] = {}
        for variant, values in itertools.product(variants, itertools.product(*free.values())):
            params, held = variant_params(run, variant), dict(zip(free, values, strict=True))
            try:
                y = np.array(formula_values(text, params, fixed | held, axis.name, x.tolist()))
            except InputError as error:
                raise InputError(f"formula: {error}") from None
            traits = [variant_label(run, variant), *(setting_text(*item) for item in held.items())]
            _, first, common = lines.setdefault(y.tobytes(), (y, traits, list(traits)))
            common[:] = [
                t for t, own in zip(first, traits, strict=True) if t == own and t in common
            ]
        shared = set.intersection(*(set(common) for _, _, common in lines.values()))
        for y, first, common in lines.values():
            telling = [trait for trait in common if trait not in shared]
            telling = telling or first[:1] * (len(lines) > 1)
            yield Overlay(", ".join([label, *telling]), x, y, True)


def variant_params(run: RunData, variant: str) -> dict[str, Any]:
    graph = run.description["graph"]
    params = dict(graph.get("params") or {})
    if variant in graph.get("variants", {}):
        for patch in patches_among(graph["variants"], variant, {}).values():
            params |= patch.get("params") or {}
    return params
