"""Run a plan on one batch of frames."""

import hashlib
import time
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache, partial

import numpy as np

from ..core import axes
from ..core.block import is_builtin
from ..core.declaration import declaration
from ..core.parts import fitted
from ..core.ports import Array
from ..core.remarks import Remarks
from ..core.services import Memory, provide
from ..errors import SimulationError
from ..planning.steps import Call, Cycle, Delay, Plan, Step, history
from . import values
from .checks import explain, verify_outputs
from .infeasible import NoFrameLeft, Reasons, give_up, reason_per_frame, stand_ins
from .ledger import Ledger
from .strays import Watch
from .values import Piece, Value

Wires = dict[str, Value]
_LOST = ""
"""Among a step's results: why it, or a step on which it depends, has given up each frame."""
LEDGER = " "
"""Among a step's results: its ledger, with those of the steps on which it depends."""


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
    notices: set[str] = field(default_factory=set)
    lost: Reasons = field(default_factory=dict)
    """The frames that are given up. After ``execute``, those that lack one of the results."""
    is_metered: bool = False
    """Whether the ledger takes times and steps beside doubts."""
    ledger: Ledger = field(default_factory=lambda: Ledger(np.arange(0)))
    """That of the running step. After ``execute``, that of the results."""
    remarks: Remarks = field(default_factory=Remarks)

    def seeds(self, name: str, *frame: int) -> np.random.SeedSequence:
        key = (_name_as_number(name), self.batch, *self.iterations, *frame)
        return np.random.SeedSequence(self.seed, spawn_key=key)


def execute(plan: Plan, context: Context, known: dict[int, Wires], keep: frozenset[int]) -> Wires:
    """The plan's results. Steps whose keys are ``known`` do not run; ``keep`` adds to those.

    The values of the frames in ``context.lost`` mean nothing. If that is all, some are ``None``.
    """
    # Going backwards finds the steps that must run, and the last reader of each wire.
    keys = plan.keys or [-1] * len(plan.steps)
    wanted, schedule = set(plan.results), []
    for step, key in zip(reversed(plan.steps), reversed(keys), strict=True):
        if not wanted.isdisjoint(step.writes):
            last_read = set() if key in known else set(step.reads) - wanted
            schedule.append((step, key, last_read))
            wanted |= last_read
    wires: Wires = {}
    losses: Wires = {}
    ledgers: dict[str, Ledger] = {}
    # NaN is reported by block, which says more than NumPy's warnings.
    with np.errstate(all="ignore"), context.remarks:
        for step, key, last_read in reversed(schedule):
            if (written := known.get(key)) is None:
                context.ledger = _ledger_of(step.reads, ledgers, context.numbers)
                written = _run_whole(step, wires, losses, context)
            if LEDGER in written:
                ledgers.update((wire, written[LEDGER]) for wire in step.writes)
            if key in keep:
                known[key] = written
            if _LOST in written:
                losses |= dict.fromkeys(step.writes, written[_LOST])
            wires |= {wire: written[wire] for wire in step.writes if wire in wanted}
            for wire in last_read:
                del wires[wire]
    context.lost = _lost_on(plan.results, losses, context.numbers)
    context.ledger = _ledger_of(plan.results, ledgers, context.numbers)
    return {wire: wires[wire] for wire in plan.results}


def _ledger_of(wires: tuple[str, ...], ledgers: dict[str, Ledger], numbers: Array) -> Ledger:
    joined = Ledger(numbers)
    for wire in wires if ledgers else ():
        joined.update(ledgers.get(wire, ()))
    return joined


def _lost_on(wires: tuple[str, ...], losses: Wires, numbers: Array) -> Reasons:
    if not losses:
        return {}
    reasons = (losses[wire] for wire in wires if wire in losses)
    return {int(numbers[i]): each[i] for each in reasons for i in np.flatnonzero(each)}


def _run_whole(step: Step, wires: Wires, losses: Wires, context: Context) -> Wires:
    """Losses follow the wires, so that a result is the same for all the cases that share it."""
    context.lost = _lost_on(step.reads, losses, context.numbers)
    written = dict.fromkeys(step.writes)
    if len(context.lost) < len(context.numbers):
        with suppress(NoFrameLeft):
            written = _run(step, wires, context)
    if context.lost:
        written[_LOST] = reason_per_frame(context.numbers, context.lost)
        context.remarks.taken(1)  # Those of a block that has given up its last frame.
    if context.ledger:
        written[LEDGER] = context.ledger
    return written


def _run(step: Step, wires: Wires, context: Context) -> Wires:
    if isinstance(step, Call):
        return _call(step, wires, context)
    if isinstance(step, Cycle):
        return _Loop(step, wires, context).run()
    if step.source in context.fed_back:
        return {step.name: context.fed_back[step.source]}
    if step.initial:
        return {step.name: wires[step.initial]}
    return {step.name: step.neutral and step.neutral((len(context.numbers), *step.shape))}


class _Loop:
    """One run of a loop. Frames whose stop signal is set leave the batch with their values."""

    def __init__(self, cycle: Cycle, outside: Wires, outer: Context) -> None:
        self.cycle, self.outer = cycle, outer
        leave = outer.frames_leave or cycle.until is not None
        self.context = replace(outer, frames_leave=leave, memories=defaultdict(Memory), fed_back={})
        self.constants = {wire: outside[wire] for wire in cycle.reads}
        self.active = np.arange(len(outer.numbers))
        """Where the frames that are still in the loop stood when it began."""
        self.histories: dict[str, list[Piece]] = {wire: [] for wire in cycle.recorded}
        plain = set(cycle.writes).difference(map(history, cycle.recorded))
        self.finals: dict[str, list[Piece]] = {wire: [] for wire in plain}

    def run(self) -> Wires:
        cycle, frames = self.cycle, len(self.outer.numbers)
        for iteration in range(1, cycle.iterations + 1):
            try:
                wires = self._iterate(iteration)
            except NoFrameLeft:
                if len(self.active) == frames:
                    raise
                first = np.zeros(len(self.active), int)  # One that has left stands in for the rest.
                wires = {w: values.take(left[0].value, first) for w, left in self.finals.items()}
                break
            if iteration == cycle.iterations:
                break
            if cycle.until:
                done = wires[cycle.until].reshape(len(self.active), -1).all(axis=1)
                if self.context.lost:
                    done = done | np.isin(self.context.numbers, list(self.context.lost))
                if done.all():
                    break
                if done.any():
                    self._take_out(done, wires)
        results = {
            wire: values.gather([*earlier, Piece(self.active, wires[wire])], frames)
            for wire, earlier in self.finals.items()
        }
        for wire, pieces in self.histories.items():
            results[history(wire)] = values.stack_iterations(pieces, frames, cycle.iterations)
        return results

    def _iterate(self, iteration: int) -> Wires:
        self.context.iterations = (*self.outer.iterations, iteration)
        if self.context.is_metered:
            self.context.ledger.add(
                "steps", self.cycle.name, self.context.numbers, len(self.active)
            )
        wires, is_last = dict(self.constants), iteration == self.cycle.iterations
        for step in self.cycle.last_body if is_last else self.cycle.body:
            wires |= _run(step, wires, self.context)
        delays = () if is_last else (step for step in self.cycle.body if isinstance(step, Delay))
        self.context.fed_back = {delay.source: wires[delay.source] for delay in delays}
        for wire, pieces in self.histories.items():
            pieces.append(Piece(self.active, wires[wire]))
        return wires

    def _take_out(self, done: Array, wires: Wires) -> None:
        """Keep the results of the frames that are done, and drop them from all that goes on."""
        for wire, pieces in self.finals.items():
            pieces.append(Piece(self.active[done], values.take(wires[wire], done)))
        context, staying = self.context, ~done
        self.active, context.numbers = self.active[staying], context.numbers[staying]
        holders = self.constants, context.fed_back, *context.memories.values()
        # What is one object stays one, so that a block still knows the input that it remembers.
        distinct = {id(value): value for held in holders for value in held.values()}
        taken = {key: values.take(value, staying) for key, value in distinct.items()}
        for held in holders:
            held.update({key: taken[id(value)] for key, value in held.items()})


def _call(step: Call, wires: Wires, context: Context) -> Wires:
    declared = declaration(step.block)
    inputs = {name: wires[wire] for name, wire in step.arguments.items()}
    memory = context.memories[step.name]
    try:
        if context.lost:
            places = stand_ins(context.numbers, context.lost)
            for held in (inputs, memory):
                held.update({key: values.take(value, places) for key, value in held.items()})
        if not step.verified:
            inputs = _checked_inputs(step, inputs)
        start, cpu = time.perf_counter(), context.is_metered and time.thread_time()
        run = _run_block if step.verified or is_builtin(type(step.block)) else _run_users_block
        result = run(step, inputs, memory, context)
        context.seconds[step.name] += time.perf_counter() - start
        if context.is_metered:
            context.ledger.add("seconds", step.name, context.numbers, time.thread_time() - cpu)
        _file_remarks(step, context.numbers, context)
        if context.lost and "infeasible" in declared.services.values():
            result = values.take(result, stand_ins(context.numbers, context.lost))
        if step.verified:
            written = dict(zip(step.writes, result if declared.bundled else (result,), strict=True))
            read = (value for wire, value in written.items() if wire not in step.unread)
            if all(map(values.has_finite_energy, read)):
                return written
        frames = len(context.numbers)
        outputs = verify_outputs(declared, result, step.shapes, frames)
        if any(np.shape(a)[:1] != (frames,) for a in values.arrays(tuple(memory.values()))):
            raise SimulationError("every array in its memory needs the frame axis first.")
    except Exception as error:
        if type(error).__name__ == "BdbQuit":  # The user has left the debugger.
            raise KeyboardInterrupt from None
        raise explain(step, error, context.iterations) from error
    step.verified = step.sizes_checked and is_builtin(type(step.block))
    return dict(zip(step.writes, outputs, strict=True))


def _file_remarks(step: Call, numbers: Array, context: Context) -> None:
    if context.remarks.doubts or context.remarks.steps:
        doubts, steps = context.remarks.taken(len(numbers))
        context.ledger.forget(getattr(step.block, "_outdoes", ()))
        context.ledger.add("steps", step.name, numbers, steps * context.is_metered)
        for reason, flags in doubts.items():
            context.ledger.flag(
                f"{step.name} ({type(step.block).__name__}) {reason}", numbers, flags
            )


def _run_block(step: Call, inputs: Wires, memory: Memory, context: Context) -> Value:
    services = declaration(step.block).services
    if not services:
        return step.block.process(**inputs)
    if context.frames_leave and "rng" in services.values():
        return _frame_by_frame(step, inputs, memory, context)
    return _process(step, inputs, memory, context)


def _run_users_block(step: Call, inputs: Wires, memory: Memory, context: Context) -> Value:
    """It may draw from generators of its own, or return an array that it goes on to change."""
    watch = step.watch = step.watch or Watch(step.block)
    with watch.seeded(lambda number: context.seeds(f"{step.name} {number}")):
        result = _run_block(step, inputs, memory, context)
    context.notices.update(watch.notices(step.name))
    return values.apply(values.detached, result)


def _checked_inputs(step: Call, inputs: Wires) -> Wires:
    """Check sizes that planning left open, and keep a user's block from changing its inputs."""
    if not step.sizes_checked:
        shapes = {name: value.shape for name, value in inputs.items() if value is not None}
        axes.require_fit(step.block, shapes)
    if is_builtin(type(step.block)):
        return {name: fitted(value, f"its input {name}") for name, value in inputs.items()}
    return {name: values.apply(values.read_only, value) for name, value in inputs.items()}


@cache
def _name_as_number(name: str) -> int:
    return int.from_bytes(hashlib.sha256(name.encode()).digest()[:16])


def _process(step: Call, inputs: Wires, memory: Memory, context: Context, *frame: int) -> Value:
    """With ``frame``, the inputs hold the frame of that number alone."""
    asked = declaration(step.block).services

    def generator(argument: str) -> np.random.Generator:
        first = next(name for name, service in asked.items() if service == "rng")
        name = step.name if argument == first else f"{step.name} {argument}"
        return np.random.Generator(np.random.SFC64(context.seeds(name, *frame)))

    numbers = np.array(frame) if frame else context.numbers
    iteration = context.iterations[-1] if context.iterations else 1
    infeasible = partial(give_up, step, numbers, context.numbers, context.lost)
    spent = partial(context.ledger.column, numbers=numbers)
    services = provide(asked, numbers, generator, memory, iteration, infeasible, spent)
    return step.block.process(**inputs, **services)


def _frame_by_frame(step: Call, inputs: Wires, memory: Memory, context: Context) -> Value:
    """Give each frame its own generator, so that its draws ignore which neighbours have left."""
    results, memories = [], []
    for index, number in enumerate(context.numbers):
        one = slice(index, index + 1)
        own_inputs = {name: values.take(value, one) for name, value in inputs.items()}
        own_memory = Memory({key: values.take(value, one) for key, value in memory.items()})
        results.append(_process(step, own_inputs, own_memory, context, int(number)))
        memories.append(own_memory)
        _file_remarks(step, context.numbers[one], context)
    for key in memories[0]:
        memory[key] = values.concatenate([own_memory[key] for own_memory in memories])
    return values.concatenate(results)
