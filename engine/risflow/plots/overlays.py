"""The reference points and formulas that a plot draws beside its curves."""

import itertools
import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .. import files
from ..core.ports import Array
from ..errors import InputError
from ..graph.variants import patches_among
from ..results.labels import quantity
from ..results.names import PointNames, told_apart, variant_labels
from ..results.rows import RunData
from .formulas import formula_values, is_function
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
    y_ends: tuple[Array, Array] | None = None


def point_overlays(spec: Spec) -> list[Overlay]:
    """Those of one name are told apart by their files."""
    found, in_full = [], []
    for label, written in spec.points:
        file = files.split_options(written)[0]
        curves, stem = read_points(written), Path(file).stem
        for name, points in curves.items():
            parts = [label, name] if len(curves) > 1 else [label or stem]
            text = ", ".join(filter(None, parts)) or stem
            is_line = not {label, stem}.isdisjoint(spec.theory or ())
            x, y = np.array(sorted(points) if is_line else points).T
            low, high = np.reshape(points.ends, (-1, 2)).T
            has_bars = bool(points.ends) and not is_line
            found.append(Overlay(text, x, y, is_line, (low, high) if has_bars else None))
            in_full.append(f"{text} ({'/'.join(Path(written).parts[-2:])})")
    names = told_apart((overlay.name for overlay in found), in_full)
    return [overlay._replace(name=name) for overlay, name in zip(found, names, strict=True)]


def formula_overlays(
    run: RunData, variants: Sequence[str], spec: Spec, axis: Scale
) -> Iterator[Overlay]:
    """A formula has a line for each value that the curves give to the parameters in it."""
    fixed = fixed_values(run, spec, axis.name)
    free = {name: values_of(run, name) for name in run.swept if name not in (axis.name, *fixed)}
    names, labels = PointNames(run), variant_labels(run)
    for number, (label, text) in enumerate(spec.formula, 1):
        label = label or (f"Formula {number}" if len(spec.formula) > 1 else "Formula")
        x = _places(axis, is_function(text), spec.x_range)
        lines: dict[bytes, tuple[Array, list[str], list[str]]] = {}
        for variant, values in itertools.product(variants, itertools.product(*free.values())):
            params, held = variant_params(run, variant), dict(zip(free, values, strict=True))
            try:
                y = np.array(formula_values(text, params, fixed | held, axis.name, x.tolist()))
            except InputError as error:
                raise InputError(f"formula: {error}") from None
            traits = [
                labels.get(variant, variant),
                *(names.setting(*item) for item in held.items()),
            ]
            _, first, common = lines.setdefault(y.tobytes(), (y, traits, list(traits)))
            common[:] = [
                t for t, own in zip(first, traits, strict=True) if t == own and t in common
            ]
        shared = set.intersection(*(set(common) for _, _, common in lines.values()))
        for y, first, common in lines.values():
            telling = [trait for trait in common if trait not in shared]
            telling = telling or first[:1] * (len(lines) > 1)
            yield Overlay(", ".join([label, *telling]), x.astype(float), y, True)


def _places(axis: Scale, for_function: bool, limits: tuple[float, float] | None) -> Array:
    """A function may sum over antennas or elements, so along a count it gets whole numbers."""
    x = axis.at(np.linspace(0, 1, _FORMULA_POINTS))
    if not (for_function and axis.whole) or quantity(axis.name)[1]:
        return x
    first, last = limits or axis.at(np.array([0.04, 1.04]) / 1.08)
    first, last = (math.ceil(first), math.floor(last)) if limits else (round(first), round(last))
    return np.unique(np.r_[x.round().clip(first, last), list(axis.ticks)]).astype(int)


def variant_params(run: RunData, variant: str) -> dict[str, Any]:
    graph = run.description["graph"]
    params = dict(graph.get("params") or {})
    if variant in graph.get("variants", {}):
        for patch in patches_among(graph["variants"], variant, {}).values():
            params |= patch.get("params") or {}
    return params
