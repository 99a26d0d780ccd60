"""Try a block for the usual mistakes."""

import copy
import itertools
import warnings
from typing import Any

import numpy as np

from ..core import axes
from ..core.block import Block
from ..core.declaration import declaration
from ..core.ports import Array, Kind
from ..core.services import Memory, provide
from ..errors import InputError, RisflowError
from ..running import values
from ..running.checks import verify_outputs

_FRAMES = 4


def check_block(block: Block, /, *arrays: Any, **named: Any) -> None:
    """Run a block on example inputs of at least two frames, and raise for each mistake found.

    It looks for changed inputs, frames that affect one another, randomness or state that the
    engine did not hand in, NaN, and outputs that lack the declared axes. ``Flowgraph.trace`` gives
    realistic inputs. It warns of a setting that breaks a physical limit: a reflection that
    amplifies, or that exceeds the block's input ``budget``, and a precoder of a power above 1.

    >>> from risflow import Llr, block
    >>> @block
    ... def centred(llr: Llr) -> Llr:
    ...     return llr - llr.mean()
    >>> check_block(centred(), np.array([[1.0], [2.0]]))  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    risflow.errors.InputError: centred mixes frames: ...
    """
    if not isinstance(block, Block):
        raise InputError("check_block takes a block with its parameters, as in MyBlock().")
    declared, name = declaration(block), type(block).__name__
    given = dict(zip(declared.inputs, arrays, strict=False)) | named
    inputs = {key: x if hasattr(x, "shape") else np.asarray(x) for key, x in given.items()}
    needed = {key for key, port in declared.inputs.items() if not port.optional}
    if not needed <= set(inputs) <= set(declared.inputs):
        raise InputError(f"{name} has the inputs {', '.join(declared.inputs) or 'none'}.")
    binding = axes.require_fit(block, {key: value.shape for key, value in inputs.items()})
    frames = next((value.shape[0] for value in inputs.values()), _FRAMES)
    if frames < 2:
        raise InputError("check_block needs inputs of at least two frames that differ.")

    def run(chosen: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
        copies = copy.deepcopy(chosen)
        numbers = np.arange(frames)
        seeds = itertools.count()
        services = provide(
            declared.services, numbers, lambda _: np.random.default_rng(next(seeds)), Memory()
        )
        return block.process(**copies, **services), copies

    raw, used = run(inputs)
    result = copy.deepcopy(raw)
    problems = [
        f'{name} changes its input "{key}". Other blocks read the same array; copy it first.'
        for key in inputs
        if not _same(inputs[key], used[key], 0)
    ]
    try:
        shapes = list(map(binding.shape, declared.outputs.values()))
        verify_outputs(declared, result, shapes, frames)
    except RisflowError as error:
        raise InputError("\n".join([*problems, f"{name}: {error}"])) from None
    if not _same(result, run(inputs)[0], 0):
        problems.append(
            f"{name} gives other results for the same inputs: it has its own random state, or "
            'remembers earlier calls. Ask for "rng: Generator" or "memory: Memory" instead.'
        )
    elif inputs:
        # A frame stays in its place, and so meets the same random draws, among new neighbours.
        for keep in (frames - 1, 0):
            clones = {key: values.take(x, np.full(frames, keep)) for key, x in inputs.items()}
            one = slice(keep, keep + 1)
            if not _same(values.take(result, one), values.take(run(clones)[0], one), 1e-4):
                problems.append(
                    f"{name} mixes frames: one frame's result changed with the others. "
                    "Look for a sum, mean or maximum that includes the first axis."
                )
                break
        if not _same(raw, result, 0):
            problems.append(f"{name} overwrites an array that it returned earlier.")
    if problems:
        raise InputError("\n".join(problems))
    outputs = result if declared.bundled else (result,)
    for port, value in zip(declared.outputs.values(), outputs, strict=True):
        if excess := _excess(block, getattr(value, "kind", port.kinds[0]), value, inputs):
            warnings.warn(f'The output "{port.name}" of {name} {excess}', stacklevel=2)


def _excess(block: Block, kind: Kind, value: Any, inputs: dict[str, Any]) -> str:
    """How a setting breaks its limit, if it does."""
    if kind.power is None:
        return ""
    if kind.name == "Precoder":
        share = kind.power(value) / getattr(block, "_power_limit", 1)
        limit = "the transmitter's power, which is 1"
    elif "budget" in inputs and np.shape(value) == inputs["budget"].shape:
        share, limit = (inputs["budget"] * abs(value) ** 2).sum(axis=1), "its budget"
    elif getattr(block, "power", None):  # An active surface, whose budget only a graph can tell.
        return ""
    else:
        share = kind.power(value)
        limit = 'the power that it receives. Only an active surface, with a "budget" input, can'
    return f"radiates up to {share.max():.4g} times {limit}." if share.max() > 1.002 else ""


def _same(first: Any, second: Any, tolerance: float) -> bool:
    pairs = zip(values.arrays(first), values.arrays(second), strict=True)
    return all(
        a.shape == b.shape and np.allclose(a, b, tolerance, tolerance * _typical(a), equal_nan=True)
        for a, b in pairs
    )


def _typical(array: Array) -> float:
    return float(np.median(np.abs(np.nan_to_num(array.astype(complex))))) if array.size else 0.0
