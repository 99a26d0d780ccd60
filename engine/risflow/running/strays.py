"""Random generators that a user's block may draw from without having asked the engine for them.

Each worker has a copy of such a generator, so their batches would be the same.
"""

import inspect
import random
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from ..core.block import Block

_Generator = np.random.Generator | np.random.RandomState | random.Random


def within_reach(block: Block) -> list[_Generator]:
    """The global ones of NumPy and Python, and those in the block, its class, closure or module."""
    function = inspect.unwrap(getattr(block.process, "function", type(block).process))
    nearby = [np.random.random.__self__, random.random.__self__]  # type: ignore[attr-defined]
    for namespace in (vars(block), vars(type(block)), getattr(function, "__globals__", {})):
        nearby += list(namespace.values())
    for cell in getattr(function, "__closure__", None) or ():
        with suppress(ValueError):  # It is empty.
            nearby.append(cell.cell_contents)
    found = {id(item): item for item in nearby if isinstance(item, _Generator)}
    return [item for item in found.values() if not isinstance(item, random.SystemRandom)]


@contextmanager
def seeded(generators: Sequence[_Generator], seeds: np.random.SeedSequence) -> Iterator[list[bool]]:
    """Seed the generators for a while. The list then tells of each whether it was drawn from."""
    saved = list(map(_state, generators))
    for generator, seed in zip(generators, seeds.spawn(len(generators)), strict=True):
        if isinstance(generator, np.random.Generator):
            _restore(generator, type(generator.bit_generator)(seed).state)
        elif isinstance(generator, random.Random):
            generator.seed(seed.generate_state(4).tobytes())
        else:
            generator.seed(seed.generate_state(4))
    start, drawn = list(map(_state, generators)), list[bool]()
    try:
        yield drawn
    finally:
        for generator, first, old in zip(generators, start, saved, strict=True):
            drawn.append(not _same(first, _state(generator)))
            _restore(generator, old)


def _state(generator: _Generator) -> Any:
    if isinstance(generator, np.random.Generator):
        return generator.bit_generator.state
    if isinstance(generator, random.Random):
        return generator.getstate()
    return generator.get_state(legacy=False)


def _restore(generator: _Generator, state: Any) -> None:
    if isinstance(generator, np.random.Generator):
        generator.bit_generator.state = state
    elif isinstance(generator, random.Random):
        generator.setstate(state)
    else:
        generator.set_state(state)


def _same(first: Any, second: Any) -> bool:
    if isinstance(first, dict):
        return all(_same(first[key], second[key]) for key in first)
    return bool((first == second).all() if isinstance(first, np.ndarray) else first == second)
