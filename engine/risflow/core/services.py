"""What a block can ask of the engine, by annotating an argument of ``process``."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any, Literal, TypeAlias

import numpy as np
from numpy.random import Generator

from ..errors import InputError
from .ports import Array


class Memory(dict[str, Any]):
    """What a block keeps between the iterations of its loop. It is empty when the loop starts.

    Each value is an array, or a tuple of arrays, with the frame axis first, so that the engine
    can take finished frames out of it.
    """


Frames: TypeAlias = Annotated[int, "the number of frames in the batch"]
FrameNumbers: TypeAlias = Annotated[Array, "each frame's number in the run, from 0"]
Iteration: TypeAlias = Annotated[int, "the iteration of the block's loop, from 1"]
Infeasible: TypeAlias = Annotated[
    Callable[[Array | bool, str], None], "give up the frames whose flags are set, for this reason"
]
"""A run leaves those frames out and counts them, whatever the block goes on to return for them."""
Spent: TypeAlias = Annotated[
    Callable[[Literal["seconds", "steps"]], Mapping[str, Array]],
    "what each block that the inputs depend on has spent on each frame so far, by its name",
]

_ANNOTATIONS: dict[str, Any] = {
    "rng": Generator,
    "memory": Memory,
    "frames": Frames,
    "numbers": FrameNumbers,
    "iteration": Iteration,
    "infeasible": Infeasible,
    "spent": Spent,
}
RANDOM = frozenset({"rng", "numbers"})
"""The services through which one frame can differ from the next."""


def service_of(annotation: object) -> str | None:
    markers = _ANNOTATIONS.items()
    return next((name for name, kind in markers if annotation in (kind, kind | None)), None)


def refuse(frames: Array | bool, reason: str) -> None:
    """``Infeasible`` outside a graph, where nothing could leave a frame out."""
    if np.any(frames):
        raise InputError(f"the design is infeasible: {reason}")


def provide(
    asked: Mapping[str, str],
    numbers: Array,
    generator: Callable[[str], Generator],
    memory: Memory,
    iteration: int = 1,
    infeasible: Infeasible = refuse,
    spent: Spent = lambda _: {},
) -> dict[str, object]:
    """A value for each argument that has ``asked``. ``generator`` takes the argument's name."""
    ready = {"memory": memory, "frames": len(numbers), "numbers": numbers, "iteration": iteration}
    ready |= {"infeasible": infeasible, "spent": spent}
    return {name: generator(name) if key == "rng" else ready[key] for name, key in asked.items()}
