"""Run a plan on one batch of frames."""

import hashlib
import time
import traceback
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ..core import axes, registry
from ..core.declaration import Declaration, Memory, declaration
from ..core.ports import Array, Kind
from ..errors import InputError, RisflowError, SimulationError
from ..planning.steps import Call, Cycle, Delay, Plan, Step, history
from . import values

Wires = dict[str, Any]


@dataclass
class Context:
    """Where a step runs: which batch, which of its frames, and which iteration."""

    seed: int
    batch: int
    numbers: Array
    """The numbers, counted through the run, of the frames that are still in the batch."""
    seconds: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    iterations: tuple[int, ...] = ()
    frames_leave: bool = False
    memories: dict[str, Memory] = field(default_factory=lambda: defaultdict(Memory))
    fed_back: Wires = field(default_factory=dict)


def execute(plan: Plan, context: Context, known: dict[int, Wires], keep: frozenset[int]) -> Wires:
    """The plan's results. Steps whose keys are ``known`` do not run; ``keep`` adds to those."""
    keys = plan.keys or [-1] * len(plan.steps)
    wanted, schedule = set(plan.results), []
    for step, key in zip(reversed(plan.steps), reversed(keys), strict=True):
        if not wanted.isdisjoint(step.writes):
            last_read = set() if key in known else set(step.reads) - wanted
            schedule.append((step, key, last_read))
            wanted |= last_read
    wires: Wires = {}
    # NaN is reported by block, which says more than NumPy's warnings.
    with np.errstate(all="ignore"):
        for step, key, last_read in reversed(schedule):
            written = known[key] if key in known else _run(step, wires, context)
            if key in keep:
                known[key] = written
            wires |= {wire: written[wire] for wire in step.writes if wire in wanted}
            for wire in last_read:
                del wires[wire]
    return {wire: wires[wire] for wire in plan.results}


def _run(step: Step, wires: Wires, context: Context) -> Wires:
    if isinstance(step, Call):
        return _call(step, wires, context)
    if isinstance(step, Cycle):
        return _iterate(step, wires, context)
    if step.source in context.fed_back:
        return {step.name: context.fed_back[step.source]}
    if step.initial:
        return {step.name: wires[step.initial]}
    shape: Any = (len(context.numbers), *step.shape)
    return {step.name: step.kind.neutral(shape) if step.kind and step.kind.neutral else None}


def _iterate(cycle: Cycle, outside: Wires, outer: Context) -> Wires:
    """Run a loop. Frames whose stop signal is set leave the batch with their values."""
    leave = outer.frames_leave or cycle.until is not None
    context = replace(outer, frames_leave=leave, memories=defaultdict(Memory), fed_back={})
    constants = {wire: outside[wire] for wire in cycle.reads}
    sources = {step.source for step in cycle.body if isinstance(step, Delay)}
    records: dict[str, list[tuple[Array, Any]]] = {wire: [] for wire in cycle.recorded}
    finals = [wire for wire in cycle.writes if wire not in map(history, records)]
    finished: dict[str, list[tuple[Array, Any]]] = {wire: [] for wire in finals}
    frames = len(outer.numbers)
    active = np.arange(frames)
    for iteration in range(1, cycle.iterations + 1):
        context.iterations = (*outer.iterations, iteration)
        wires = dict(constants)
        for step in cycle.body:
            wires |= _run(step, wires, context)
        context.fed_back = {wire: wires[wire] for wire in sources}
        for wire, pieces in records.items():
            pieces.append((active, wires[wire]))
        done = wires[cycle.until].reshape(len(active), -1).all(axis=1) if cycle.until else None
        if iteration == cycle.iterations or (done is not None and done.all()):
            for wire, pieces in finished.items():
                pieces.append((active, wires[wire]))
            break
        if done is not None and done.any():
            for wire, pieces in finished.items():
                pieces.append((active[done], values.take(wires[wire], done)))
            active, context.numbers = active[~done], context.numbers[~done]
            for store in filter(None, (constants, context.fed_back, *context.memories.values())):
                store.update({key: values.take(value, ~done) for key, value in store.items()})
    results = {wire: values.gather(pieces, frames) for wire, pieces in finished.items()}
    for wire, pieces in records.items():
        results[history(wire)] = values.stack_iterations(pieces, frames, cycle.iterations)
    return results


@cache
def _digest(name: str) -> int:
    return int.from_bytes(hashlib.sha256(name.encode()).digest()[:16])


def _generator(name: str, context: Context, *frame: int) -> np.random.Generator:
    key = (_digest(name), context.batch, *context.iterations, *frame)
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(context.seed, spawn_key=key)))


def _call(step: Call, wires: Wires, context: Context) -> Wires:
    declared = declaration(type(step.block))
    inputs = {name: wires[wire] for name, wire in step.arguments.items()}
    memory = context.memories[step.name]
    try:
        if not step.proven:
            inputs = _admit(step, inputs)
        start = time.perf_counter()
        if not declared.services:
            result = step.block.process(**inputs)
        elif context.frames_leave and "rng" in declared.services.values():
            result = _frame_by_frame(step, inputs, memory, context)
        else:
            result = _process(step, inputs, memory, context)
        context.seconds[step.name] += time.perf_counter() - start
        if step.proven:
            written = dict(zip(step.writes, result if declared.bundled else (result,), strict=True))
            if all(values.is_modest(v) for wire, v in written.items() if wire not in step.unread):
                return written
        frames = len(context.numbers)
        outputs = verify_outputs(declared, result, step.shapes, frames)
        if any(np.shape(a)[:1] != (frames,) for a in values.arrays(tuple(memory.values()))):
            raise SimulationError("every array in its memory needs the frame axis first.")
    except Exception as error:
        raise _explain(step, error, context) from error
    step.proven = step.sizes_checked and registry.is_builtin(type(step.block))
    return dict(zip(step.writes, outputs, strict=True))


def _admit(step: Call, inputs: Wires) -> Wires:
    """Check sizes that planning left open, and keep a user's block from changing its inputs."""
    if not step.sizes_checked:
        shapes = {name: value.shape for name, value in inputs.items() if value is not None}
        axes.require_fit(step.block, shapes)
    if registry.is_builtin(type(step.block)):
        return inputs
    return {name: values.apply(values.read_only, value) for name, value in inputs.items()}


def _process(step: Call, inputs: Wires, memory: Memory, context: Context, *frame: int) -> Any:
    """With ``frame``, the inputs hold the frame of that number alone."""
    numbers = np.array(frame) if frame else context.numbers
    services = {
        "memory": memory,
        "frames": len(numbers),
        "frame_numbers": numbers,
        "iteration": (1, *context.iterations)[-1],
    }
    handed = {
        name: _generator(step.name, context, *frame) if service == "rng" else services[service]
        for name, service in declaration(type(step.block)).services.items()
    }
    return step.block.process(**inputs, **handed)


def _frame_by_frame(step: Call, inputs: Wires, memory: Memory, context: Context) -> Any:
    """Give each frame its own generator, so that its draws ignore which neighbours have left."""
    results, memories = [], []
    for index, number in enumerate(context.numbers):
        one = slice(index, index + 1)
        own = {name: values.take(value, one) for name, value in inputs.items()}
        memories.append(Memory({key: values.take(value, one) for key, value in memory.items()}))
        results.append(_process(step, own, memories[-1], context, int(number)))
    for key in memories[0]:
        memory[key] = values.apply(
            lambda *parts: np.concatenate(parts), *(m[key] for m in memories)
        )
    return values.apply(lambda *parts: np.concatenate(parts), *results)


def verify_outputs(
    declared: Declaration, result: Any, shapes: Sequence[axes.Sizes | None], frames: int
) -> tuple[Any, ...]:
    """What ``process`` returned, as one value per output, if each is as the graph expects."""
    if declared.bundled and not (isinstance(result, tuple) and len(result) == len(shapes)):
        raise SimulationError(f"it must return its outputs {', '.join(declared.outputs)}.")
    outputs = tuple(result) if declared.bundled else (result,)
    for port, value, shape in zip(declared.outputs.values(), outputs, shapes, strict=True):
        _verify(port.name, port.kinds[0], value, shape, frames)
    return outputs


def _verify(port: str, kind: Kind, value: Any, expected: axes.Sizes | None, frames: int) -> None:
    if not hasattr(value, "shape"):
        raise SimulationError(f"its output {port} is a {type(value).__name__}, not {kind.name}.")
    for array in values.arrays(value):
        if not isinstance(array, np.ndarray) or array.shape[:1] != (frames,):
            found = np.shape(array)
            raise SimulationError(
                f"its output {port} has shape {found}; {frames} frames come first."
            )
        if not values.is_modest(array) and np.isnan(array).any():
            raise SimulationError(f"its output {port} holds NaN.")
    shape = value.shape[1:]
    if expected is not None and shape != expected and axes.merge(shape, expected) is None:
        sizes = f"{axes.show(shape)} per frame, where the graph needs {axes.show(expected)}"
        raise SimulationError(f"its output {port} has shape {sizes}.")
    if kind.statistic and not (np.isrealobj(value) and np.isfinite(value).all()):
        raise SimulationError(f"its metric {port} is not a finite real number.")
    if kind.statistic == "rate" and not 0 <= value.min() <= value.max() <= 1:
        raise SimulationError(f"its rate {port} lies outside 0 to 1.")


def _explain(step: Call, error: Exception, context: Context) -> RisflowError:
    where = f"{step.place}: " if step.place else ""
    when = f" in iteration {context.iterations[-1]}" if context.iterations else ""
    head = f"{where}{step.name} ({type(step.block).__name__}) failed{when}"
    if isinstance(error, RisflowError):
        return (InputError if isinstance(error, InputError) else SimulationError)(
            f"{head}: {error}"
        )
    calls = traceback.extract_tb(error.__traceback__)
    outside = [call for call in calls if not Path(call.filename).is_relative_to(_ENGINE)] or calls
    last = [call for call in outside if call.filename == outside[0].filename][-1]
    hint = (
        " A block must not change its inputs; copy them first." if "read-only" in str(error) else ""
    )
    source = f"{Path(last.filename).name}:{last.lineno}"
    return SimulationError(f"{head}: {type(error).__name__}: {error} (at {source}).{hint}")


_ENGINE = Path(__file__).parents[1]
