"""Random generators that a user's block may draw from without having asked the engine for them.

Each worker has a copy of such a generator, so their batches would be the same.
"""

import inspect
import pickle
import random
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FunctionType
from typing import Any

import numpy as np

from ..core.block import Block, is_builtin
from ..core.parameters import fields_of
from .bytecode import closure_of
from .modules import is_users

_Generator = np.random.BitGenerator | np.random.RandomState | random.Random
_NUMPYS_GLOBAL = np.random.mtrand._rand
_SEEDING = {"default_rng", "RandomState", "Random", "seed", "manual_seed"}


def _functions(block: Block) -> list[FunctionType]:
    """The user's methods of a block, or its function, and those of theirs that these name."""
    own = (base for base in type(block).__mro__ if not is_builtin(base))
    pending = [item for base in own for name, item in vars(base).items() if name[:2] != "__"]
    pending.append(type(block).__post_init__)
    found: list[FunctionType] = []
    while pending:
        item = pending.pop()
        for wrapped in ("function", "func", "__wrapped__"):  # @block, cached_property, decorators
            item = getattr(item, "__dict__", {}).get(wrapped, item)
        if inspect.isfunction(item) and item not in found and is_users(item.__module__):
            found.append(item)
            pending += _named_by(item)
    return found


def _named_by(function: FunctionType) -> list[object]:
    """The globals that a function names, their attributes that it names, and its closure."""
    names, namespace = function.__code__.co_names, function.__globals__
    found: list[object] = []
    for holder in (namespace[name] for name in names if name in namespace):
        attributes = getattr(holder, "__dict__", {})
        found += [holder, *(attributes[name] for name in names if name in attributes)]
    return [*found, *closure_of(function)]


def _seeds_itself(block: Block) -> bool:
    """Whether the block's code calls anything that makes or seeds a generator."""
    names = {name for function in _functions(block) for name in function.__code__.co_names}
    return not _SEEDING.isdisjoint(names - set(fields_of(type(block))))


def _within_reach(block: Block) -> list[_Generator]:
    """NumPy's global one, and those in the block, its closures, and the globals that it names."""
    nearby = [_NUMPYS_GLOBAL, *vars(block).values(), *vars(type(block)).values()]
    for function in _functions(block):
        nearby += [
            item
            for item in list(function.__globals__.values())
            if item is random or isinstance(item, _Generator | np.random.Generator)
        ]
        nearby += _named_by(function)
    nearby += [random.random] * any(item is random for item in nearby)
    found = {id(item): item for item in map(_holder, nearby) if isinstance(item, _Generator)}
    return [item for item in found.values() if not isinstance(item, random.SystemRandom)]


def _holder(item: object) -> object:
    """What keeps the state. A function such as random.gauss is a method of a hidden generator."""
    item = getattr(item, "__self__", item) if inspect.isroutine(item) else item
    return item.bit_generator if isinstance(item, np.random.Generator) else item


class Watch:
    """Seeds what a block draws from while it runs, and leaves it as it was afterwards."""

    def __init__(self, block: Block) -> None:
        self.generators, self.seeds_itself = _within_reach(block), _seeds_itself(block)
        self.used: set[int] = set()
        self.calls = 0

    @contextmanager
    def seeded(self, seeds: Callable[[int], np.random.SeedSequence]) -> Iterator[None]:
        """``seeds`` takes a generator's number. Seeding is slow, so idle ones are only sampled."""
        self.calls += 1
        tries_all = self.calls <= 16 or self.calls % 64 == 0
        chosen: dict[int, Any] = {
            n: each for n, each in enumerate(self.generators) if tries_all or n in self.used
        }
        saved = {n: generator.__getstate__() for n, generator in chosen.items()}
        start = {n: _seed(generator, seeds(n)) for n, generator in chosen.items()}
        try:
            yield
        finally:
            for n, generator in chosen.items():
                if pickle.dumps(generator.__getstate__()) != start[n]:
                    self.used.add(n)
                generator.__setstate__(saved[n])

    def notices(self, name: str) -> Iterator[str]:
        if self.seeds_itself:
            yield (
                f"{name} makes or seeds a generator itself. With a fixed seed its draws repeat in "
                'each batch or worker. For new ones in each frame, ask for "rng: Generator".'
            )
        elif self.used:
            yield (
                f"{name} draws from np.random or from a generator of its own, which risflow has "
                'seeded for each batch. Ask for "rng: Generator" and draw from that.'
            )


def _seed(generator: _Generator, seeds: np.random.SeedSequence) -> bytes:
    """Seed it, and give its state in a form that can be compared."""
    if isinstance(generator, np.random.BitGenerator):
        generator.state = type(generator)(seeds).state
    elif isinstance(generator, random.Random):
        generator.seed(seeds.generate_state(4).tobytes())
    else:
        generator.seed(seeds.generate_state(4))
    return pickle.dumps(generator.__getstate__())
