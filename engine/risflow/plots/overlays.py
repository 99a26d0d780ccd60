"""The reference points and formulas that a plot draws beside its curves."""

import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .. import files
from ..core.ports import Array
from ..errors import InputError
from ..graph.expressions import parameters_in
from ..results.labels import setting_text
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


def formula_overlays(runs: Sequence[RunData], spec: Spec, axis: Scale) -> Iterator[Overlay]:
    """A formula has a line for each value of the other swept parameters that it depends on."""
    run = runs[0]
    params, fixed = run.description["graph"].get("params") or {}, fixed_values(run, spec, axis.name)
    free = {name: values_of(run, name) for name in run.swept if name not in (axis.name, *fixed)}
    x = axis.at(np.linspace(0, 1, _FORMULA_POINTS))
    for number, (label, text) in enumerate(spec.formula, 1):
        read = set(parameters_in(text))
        for _ in params:  # Parameters may refer to each other.
            read |= set(parameters_in([params.get(name) for name in read]))
        used = [name for name in free if read.intersection(name.split("."))]
        label = label or (f"Formula {number}" if len(spec.formula) > 1 else "Formula")
        for values in itertools.product(*(free[name] for name in used)):
            held = dict(zip(used, values, strict=True))
            try:
                y = formula_values(text, params, fixed | held, axis.name, x.tolist())
            except InputError as error:
                raise InputError(f"formula: {error}") from None
            name = ", ".join([label, *(setting_text(*item) for item in held.items())])
            yield Overlay(name, x, np.array(y), True)
