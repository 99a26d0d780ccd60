"""The plan of a run: what the scheduler makes and the executor follows.

Values travel on wires named ``block.port``. A wire's ``history`` holds it in every iteration.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeAlias

from ..core.axes import Sizes
from ..core.block import Block
from ..core.declaration import declaration
from ..core.ports import Shape, Statistic
from ..errors import Place
from ..formulas.means import OfMeans


def history(wire: str) -> str:
    return f"{wire}@"


@dataclass
class Call:
    """Run a block. ``shapes`` are those expected of ``writes``."""

    name: str
    block: Block
    arguments: dict[str, str]
    writes: tuple[str, ...]
    shapes: tuple[Sizes | None, ...]
    sizes_checked: bool
    place: Place | None
    unread: frozenset[str] = frozenset()
    """The wires in ``writes`` on which no result of the experiment depends."""
    verified: bool = False
    """Set once a library block has run and passed every check; from then on only NaN is sought."""
    watch: Any = None
    """For a user's block, what the executor has found out about its random generators."""

    @property
    def reads(self) -> tuple[str, ...]:
        return tuple(self.arguments.values())


@dataclass
class Delay:
    """A feedback edge: deliver what ``source`` carried in the loop's previous iteration.

    The first iteration gets ``initial``, else a ``neutral`` value of ``shape``, else ``None``.
    """

    name: str
    source: str
    initial: str | None
    neutral: Callable[[Shape], object] | None = None
    shape: Shape = ()

    @property
    def reads(self) -> tuple[str, ...]:
        return (self.initial,) if self.initial else ()

    @property
    def writes(self) -> tuple[str, ...]:
        return (self.name,)


@dataclass
class Cycle:
    """A loop. It hands on ``writes`` as they were in each frame's last iteration."""

    name: str
    body: list["Step"]
    iterations: int
    until: str | None
    reads: tuple[str, ...] = ()
    writes: tuple[str, ...] = ()
    recorded: tuple[str, ...] = ()

    @cached_property
    def last_body(self) -> list["Step"]:
        """The body without the steps that only serve a further iteration."""
        wanted, needed = {*self.writes, *self.recorded}, []
        for step in reversed(self.body):
            if not wanted.isdisjoint(step.writes):
                needed.append(step)
                wanted.update(step.reads)
        return needed[::-1]


Step: TypeAlias = Call | Delay | Cycle


def walk(steps: Iterable[Step]) -> Iterator[Step]:
    """Every step, also those inside loops."""
    for step in steps:
        yield step
        if isinstance(step, Cycle):
            yield from walk(step.body)


@dataclass(frozen=True)
class Metric:
    name: str
    wire: str
    statistic: Statistic
    per_iteration: bool
    stream: int | None = None
    """Which of the wire's numbers it is, if the wire has one for each stream."""
    outer_loop: str | None = None
    """The loop whose iterations count, unless that is the innermost around the block."""
    bits: int = 0
    """Those that an error rate compares in each frame, if it reads bits."""
    of_means: OfMeans | None = None
    """If it is a formula of means, whose terms the wire has."""


@dataclass
class Plan:
    steps: list[Step]
    metrics: list[Metric]
    results: tuple[str, ...]
    """The wires that a run of the plan returns."""
    frame_bytes: int
    random: bool
    period: int = 0
    """The frames that go once through its stored channels, if those differ from frame to frame."""
    repeats: bool = False
    """Whether nothing else is random, so that further frames would only repeat those."""
    keys: list[int] = field(default_factory=list)
    """Per step, a number that is equal across plans exactly where the result is."""

    @property
    def blocks(self) -> list[Block]:
        return [step.block for step in walk(self.steps) if isinstance(step, Call)]

    @cached_property
    def is_metered(self) -> bool:
        """Whether a block asks what the others have spent."""
        return any("spent" in declaration(block).services.values() for block in self.blocks)
