"""The base of a block whose ports and work are those of a formula."""

import ast
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import DTypeLike

from ..core import ports
from ..core.axes import Sizes
from ..core.block import Block
from ..core.declaration import ANY, Declaration, Port, port_of
from ..core.parameters import Parsed
from ..core.ports import Array, Kind
from ..errors import InputError, unknown
from . import means
from .evaluation import Inputs, evaluator
from .labelled import Labelled, as_real, names_for
from .syntax import checked_tree, inputs_of, is_condition, text_of

_OUTPUT = "value"
_SERVICES = {"_frames": "frames"}
_MOST_TERMS = 4096
_NO_USERS = ("subcarrier", "element", "use", "bit", "time", "tap")


class Source(NamedTuple):
    """What the graph knows of an input: its kind, the pattern of its axes, and its shape."""

    kind: Kind
    pattern: str
    shape: Sizes | None


def _kind_of(port_type: object) -> Kind:
    port = port_of("", port_type)
    assert port
    return port.kinds[0]


_METRICS = {
    "Mean": _kind_of(ports.Means),
    "Rate": _kind_of(ports.Rates),
    "Decibels": Kind("Decibels", axes="stream", statistic="decibels", per_stream=True),
}
"""A formula's metric is one number, or one for each stream."""


@dataclass(frozen=True, kw_only=True)
class FormulaBlock(Block, Parsed):
    """A block with an input for each name in the formula ``of``, and the output ``value``.

    ``gives`` names a metric's type, or one of ``port_types``. A parameter of a subclass's type
    takes a formula as text, in which a graph puts the values of its parameters.
    """

    of: str | float
    gives: str | None = None

    port_types: ClassVar[Mapping[str, tuple[object, DTypeLike]]] = {}
    """By name, each further type that ``gives`` may name, and the type of its numbers."""
    _patterns: ClassVar[Mapping[str, str]] = {}
    """The axes of each input, as the graph knows them."""
    _axes: ClassVar[str] = ""
    _of_means: ClassVar[means.OfMeans | None] = None

    __ports__: ClassVar[Declaration] = Declaration(
        {}, {_OUTPUT: Port(_OUTPUT, (_METRICS["Mean"],), ("[stream]",))}, _SERVICES, bundled=False
    )
    """Those of the type. A block has its own."""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        cls.__ports__ = FormulaBlock.__ports__

    @classmethod
    def parse(cls, value: Any) -> Self:
        if not isinstance(value, str):
            raise InputError(f"expected a formula, not {value!r:.40}.")
        checked_tree(value)
        return cls(of=value)

    @classmethod
    def ports_for(cls, formula: str, gives: object) -> Declaration:
        """Those of the block with these parameters."""
        tree = checked_tree(formula)
        name = gives or ("Rate" if is_condition(tree) and not means.split(tree)[1] else "Mean")
        kinds = _METRICS | {key: _kind_of(each[0]) for key, each in cls.port_types.items()}
        if not isinstance(name, str) or name not in kinds:
            raise InputError(f"gives: {unknown('type', name, kinds)}")
        inputs = {key: Port(key, (ANY,)) for key in inputs_of(tree)}
        return Declaration(inputs, {_OUTPUT: Port(_OUTPUT, (kinds[name],))}, _SERVICES, False)

    def check(self) -> None:
        vars(self)["__ports__"] = self.ports_for(str(self.of), self.gives)
        outer, terms = self._split
        for tree in [checked_tree(outer), *terms]:
            evaluator(tree)
        if terms and self.gives not in (None, "Mean"):
            raise InputError(
                'a formula of means has a value only once the run ends. Leave "gives" out, and '
                "for decibels take to_db of it."
            )

    @property
    def inputs(self) -> list[str]:
        """The names of the values that the formula reads."""
        return list(self.__ports__.inputs)

    @property
    def has_means(self) -> bool:
        return bool(self._split[1])

    @property
    def sides(self) -> tuple[str, str] | None:
        """The smaller and the larger side, if the formula is one inequality."""
        match self._tree:
            case ast.Compare(left=left, ops=[ast.Lt() | ast.LtE()], comparators=[right]):
                return text_of(left), text_of(right)
            case ast.Compare(left=left, ops=[ast.Gt() | ast.GtE()], comparators=[right]):
                return text_of(right), text_of(left)
        return None

    @cached_property
    def _split(self) -> tuple[str, list[ast.expr]]:
        return means.split(self._tree)

    @cached_property
    def _tree(self) -> ast.expr:
        return checked_tree(str(self.of))

    @property
    def _kind(self) -> Kind:
        return self.__ports__.outputs[_OUTPUT].kinds[0]

    def _laid_out(self, sources: Mapping[str, Source]) -> tuple[dict[str, object], Sizes | None]:
        """The attributes that it takes between these inputs, and the shape of its output.

        Both come from computing the formula on no frames at all.
        """
        found: dict[str, object] = {"_patterns": {k: s.pattern for k, s in sources.items()}}
        outer, terms = self._split
        if any(s.shape is None or None in s.shape for s in sources.values()):
            if terms:
                found["_of_means"] = means.OfMeans(outer, [{}] * len(terms))
            return found, (2 * len(terms),) if terms else () if self._kind.statistic else None
        inputs = {name: _without_frames(source) for name, source in sources.items()}
        with np.errstate(all="ignore"):
            if not terms:
                value = self._as_given(evaluator(self._tree)(inputs), 0)
                if self._kind.statistic and value.axes and value.axes[0] in _NO_USERS:
                    raise InputError(
                        f"its value has {value}, and each entry would be a metric. Take a sum or a "
                        f"mean, or pick one as in [{value.axes[0]}=$k], and sweep k."
                    )
                return found | {"_axes": " ".join(value.axes)}, value.array.shape[1:]
            of_means = means.OfMeans(outer, [evaluator(term)(inputs).sizes for term in terms])
        if of_means.width > 2 * _MOST_TERMS:
            raise InputError(f"E(...) may hold {_MOST_TERMS} numbers, not {of_means.width // 2:,}.")
        _as_metric(of_means(np.empty((0, of_means.width))))
        return found | {"_of_means": of_means}, (of_means.width,)

    def process(self, _frames: int = 1, **values: Any) -> Array:
        inputs = {name: self._labelled(name, value) for name, value in values.items()}
        if missing := [name for name in self.inputs if name not in inputs]:
            raise InputError(f'the formula "{self.of}" needs a value for {missing[0]}.')
        frames = next((value.shape[0] for value in values.values()), _frames)
        if not self.has_means:
            result: Array = self._as_given(evaluator(self._tree)(inputs), frames).array
            return result
        return self._terms(inputs, frames)

    def _terms(self, inputs: Inputs, frames: int) -> Array:
        """In a graph, what is to be averaged. Outside one, the formula over the frames given."""
        outer, trees = self._split
        terms = [evaluator(tree)(inputs) for tree in trees]
        rows = means.packed(terms, frames)
        if self._of_means:
            return rows
        of_means = means.OfMeans(outer, [term.sizes for term in terms])
        return np.asarray(_as_metric(of_means(rows.mean(axis=0, keepdims=True))).with_frames[0])

    def _labelled(self, name: str, value: Any) -> Labelled | dict[str, Labelled]:
        if isinstance(kind := getattr(value, "kind", None), Kind):
            parts = {field: getattr(value, field) for field in kind.parts}
            return {
                field: Labelled(part, names_for(kind.parts[field] or kind.axes, part.ndim - 1))
                for field, part in parts.items()
            }
        if name not in self._patterns:  # Outside a graph, a name such as "channel" tells its type.
            port = port_of("", getattr(ports, name.capitalize(), None))
            return Labelled(value, names_for(port.kinds[0].axes if port else "", value.ndim - 1))
        return Labelled(value, names_for(self._patterns[name], value.ndim - 1))

    def _as_given(self, value: Labelled, frames: int) -> Labelled:
        """With all frames, and with the axes and the numbers of the output's type."""
        kind = self._kind
        value = _as_metric(value) if kind.statistic else _with_axes_of(kind, value)
        numbers = float if kind.statistic else self.port_types[kind.name][1]
        array = value.with_frames
        if np.dtype(numbers).kind == "c":
            array = array.astype(np.result_type(array, numbers), copy=False)
        else:
            array = as_real(array).astype(numbers, copy=False)
        if len(array) != frames:
            array = np.broadcast_to(array, (frames, *array.shape[1:]))
        return Labelled(array, value.axes)


def _without_frames(source: Source) -> Labelled | dict[str, Labelled]:
    kind, shape = source.kind, tuple(size or 1 for size in source.shape or ())
    whole = Labelled(np.empty((0, *shape), np.float32), names_for(source.pattern, len(shape)))
    if not kind.is_tuple:
        return whole
    parts = dict.fromkeys(kind.parts, whole)
    for field, pattern in (item for item in kind.parts.items() if item[1]):
        sizes = whole.sizes | {"xyz": 3}
        axes = tuple(a.strip("[]") for a in pattern.split() if a.strip("[]") in sizes)
        parts[field] = Labelled(np.empty((0, *map(sizes.__getitem__, axes)), np.float32), axes)
    return parts


def _as_metric(value: Labelled) -> Labelled:
    long = tuple(axis for axis, size in value.sizes.items() if size > 1)
    if len(long) > 1:
        raise InputError(
            f"its value has {value}, but a metric is one number, or one for each user. Take a sum "
            'or a mean. If other blocks are to read the value, name its type with "gives".'
        )
    return Labelled(value.arranged(long), long)


def _with_axes_of(kind: Kind, value: Labelled) -> Labelled:
    """By name as far as the names agree, and else by position."""
    if kind.axes == "...":
        return value
    usual = [axis.strip("[]") for axis in kind.axes.split()]
    needed = [axis for axis in kind.axes.split() if axis in usual]
    if len(value.axes) == len(needed) and set(usual).isdisjoint(value.axes):
        return Labelled(value.array, tuple(needed))
    strangers = [axis for axis, size in value.sizes.items() if size > 1 and axis not in usual]
    free = [axis for axis in needed if value.sizes.get(axis, 1) == 1]
    if strangers and len(strangers) != len(free):
        raise InputError(f'its value has {value}, but {kind.name} has "{kind.axes}".')
    names = dict(zip(strangers, free, strict=False))
    kept = [axis for axis in value.axes if axis not in names.values()]
    renamed = Labelled(value.arranged(kept), tuple(names.get(axis, axis) for axis in kept))
    axes = tuple(axis for axis in usual if axis in needed or axis in renamed.axes)
    return Labelled(renamed.arranged(axes), axes)
