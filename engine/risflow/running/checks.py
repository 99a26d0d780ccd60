"""Check what a block returned, and say where it failed."""

from collections.abc import Sequence

import numpy as np

from ..core import axes
from ..core.block import is_builtin
from ..core.declaration import Declaration
from ..core.parts import fitted
from ..core.ports import Gaussian, Information, Kind
from ..errors import InputError, RisflowError, SimulationError, with_its_line
from ..planning.steps import Call
from . import values
from .values import Value


def verify_outputs(
    declared: Declaration, result: Value, shapes: Sequence[axes.Sizes | None], frames: int
) -> tuple[Value, ...]:
    """What ``process`` returned, as one value per output, if each is as the graph expects."""
    if declared.bundled and not (isinstance(result, tuple) and len(result) == len(shapes)):
        raise SimulationError(f"it must return its outputs {', '.join(declared.outputs)}.")
    outputs = tuple(result) if declared.bundled else (result,)
    for port, value, shape in zip(declared.outputs.values(), outputs, shapes, strict=True):
        _verify(port.name, port.kinds[0], value, shape, frames)
    # Among themselves, a user's blocks may shape a variance or a precision as they like.
    return tuple(
        value if isinstance(value, Gaussian | Information) else fitted(value, f"its output {port}")
        for port, value in zip(declared.outputs, outputs, strict=True)
    )


def _verify(port: str, kind: Kind, value: Value, expected: axes.Sizes | None, frames: int) -> None:
    if not hasattr(value, "shape"):
        raise SimulationError(f"its output {port} is a {type(value).__name__}, not {kind.name}.")
    for array in values.arrays(value):
        if not isinstance(array, np.ndarray) or array.shape[:1] != (frames,):
            problem = f"has shape {np.shape(array)}; {frames} frames come first"
            raise SimulationError(f"its output {port} {problem}.")
        if not values.has_finite_energy(array) and np.isnan(array).any():
            raise SimulationError(f"its output {port} holds NaN.")
    shape = value.shape[1:]
    if expected is not None and shape != expected and axes.merge(shape, expected) is None:
        sizes = f"{axes.show(shape)} per frame, where the graph needs {axes.show(expected)}"
        raise SimulationError(f"its output {port} has shape {sizes}.")
    if kind.statistic and not (np.isrealobj(value) and np.isfinite(value).all()):
        raise SimulationError(f"its metric {port} is not a finite real number.")
    if kind.statistic == "rate" and not 0 <= value.min() <= value.max() <= 1:
        raise SimulationError(f"its rate {port} lies outside 0 to 1.")


def explain(step: Call, error: Exception, iterations: tuple[int, ...]) -> RisflowError:
    """Our own error, with the block's name and the line of its code that raised ``error``."""
    where = f"{step.place}: " if step.place else ""
    when = f" in iteration {iterations[-1]}" if iterations else ""
    head = f"{where}{step.name} ({type(step.block).__name__}) failed{when}"
    if isinstance(error, RisflowError):
        kind = InputError if isinstance(error, InputError) else SimulationError
        return kind(f"{head}: {error}")
    hint = " A block must not change its inputs; copy them first." * ("read-only" in str(error))
    return SimulationError(f"{head}: {with_its_line(error, is_builtin(type(step.block)))}{hint}")
