"""Small blocks whose results can be worked out by hand. The tests load this file as a plug-in."""

import os
import signal
import time
from pathlib import Path
from typing import Annotated

import numpy as np
from numpy.random import Generator

import risflow
from risflow import Bits, Flag, Frames, Iteration, Mean, Memory, Real

Vector = Annotated[Real, "..."]


@risflow.block
def Draw(frames: Frames, rng: Generator, width: int = 2) -> Annotated[Real, "width"]:
    return rng.random((frames, width))


@risflow.block
def Constant(frames: Frames, value: float = 1.0) -> Annotated[Real, "2"]:
    return np.full((frames, 2), value)


@risflow.block
def Affine(a: Vector, b: Vector = None, gain: float = 1.0, offset: float = 0.0) -> Vector:
    return gain * a + (0 if b is None else b) + offset


@risflow.block
def Accumulate(a: Vector, memory: Memory) -> Vector:
    memory["total"] = memory.get("total", 0) + a
    return memory["total"]


@risflow.block
def Jitter(a: Vector, rng: Generator) -> Vector:
    return a + rng.random(a.shape)


@risflow.block
def TimesIteration(a: Vector, iteration: Iteration) -> Vector:
    return a * iteration


@risflow.block
def Above(a: Vector, level: float = 1.0) -> Annotated[Flag, "..."]:
    return a > level


@risflow.block
def First(a: Vector) -> Mean:
    return a[:, 0]


@risflow.block
def Flip(bits: Annotated[Bits, "..."], rng: Generator, p: float = 0.1) -> Annotated[Bits, "..."]:
    return bits ^ (rng.random(bits.shape) < p)


@risflow.block
def Trouble(bits: Annotated[Bits, "..."], folder: str = "") -> Annotated[Bits, "..."]:
    """Pass bits on, but obey the files in a folder. They are no part of the experiment."""
    if not folder:
        return bits
    orders = Path(folder)
    (orders / f"pid-{os.getpid()}").touch()
    with open(orders / "calls", "ab", buffering=0) as calls:  # So no two get one count.
        calls.write(b".")
        count = calls.tell()
    if (orders / "slow").exists():
        time.sleep(0.02)
    if (orders / "raise").exists() and count > 5:
        raise ZeroDivisionError("as ordered")
    if (orders / "crash").exists() or ((orders / "die").exists() and count == 9):
        os.kill(os.getpid(), signal.SIGKILL)
    return bits
