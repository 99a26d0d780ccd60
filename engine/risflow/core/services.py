"""What a block can ask of the engine, by annotating an argument of ``process``."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any, TypeAlias

from numpy.random import Generator

from .ports import Array


class Memory(dict[str, Any]):
    """What a block keeps between the iterations of its loop. It is empty when the loop starts.

    Each value is an array, or a tuple of arrays, with the frame axis first, so that the engine
    can take finished frames out of it.
    """


Frames: TypeAlias = Annotated[int, "the number of frames in the batch"]
FrameNumbers: TypeAlias = Annotated[Array, "each frame's number in the run, from 0"]
Iteration: TypeAlias = Annotated[int, "the iteration of the block's loop, from 1"]

_ANNOTATIONS = {
    "rng": Generator,
    "memory": Memory,
    "frames": Frames,
    "numbers": FrameNumbers,
    "iteration": Iteration,
}
RANDOM = frozenset({"rng", "numbers"})
"""The services through which one frame can differ from the next."""


def service_of(annotation: object) -> str | None:
    return next((name for name, marker in _ANNOTATIONS.items() if annotation == marker), None)


def provide(
    asked: Mapping[str, str],
    numbers: Array,
    generator: Callable[[str], Generator],
    memory: Memory,
    iteration: int = 1,
) -> dict[str, object]:
    """A value for each argument that has ``asked``. ``generator`` takes the argument's name."""
    ready = {"memory": memory, "frames": len(numbers), "numbers": numbers, "iteration": iteration}
    return {name: generator(name) if key == "rng" else ready[key] for name, key in asked.items()}
