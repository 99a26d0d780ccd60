"""The base class of every block."""

import warnings
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import wraps
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from ..errors import InputError
from . import axes, parameters
from .declaration import Port, declaration
from .parts import fitted, shapes_within
from .ports import Kind
from .services import Memory, provide

users_types: dict[str, "type[Block]"] = {}
"""By name. A later definition replaces an earlier one, as in a notebook."""
_OUT_OF_RANGE = "Its inputs are degenerate, or too large or small: scale them nearer to 1."


@dataclass(eq=False)
class Site:
    """A block in its place in a graph."""

    name: str
    block: "Block"
    sizes: Mapping[str, int]
    shapes: Mapping[str, axes.Sizes | None]
    kinds: Mapping[str, str]
    """The shape and the kind on each connected input."""
    sources: Mapping[str, "Site"]
    """The block behind each input, without feedback."""
    connected: Collection[str]
    """Every input with a wire, also feedback and those that a sub-graph takes from outside."""
    wires: Mapping[str, str]
    """The ``block.port`` behind each input, without feedback, in the order of the ports."""
    outputs: Mapping[str, tuple[str, ...]]
    """The kinds that each output may send: those that it declares and that all its readers take."""


class Block:
    """A stage of a link: a frozen dataclass of parameters with one method, ``process``.

    The annotations of ``process`` declare the ports. It works on a whole batch of frames and
    never changes its inputs. Call the block itself to use it on plain arrays.

    >>> from dataclasses import dataclass
    >>> from risflow import Llr
    >>> @dataclass(frozen=True)
    ... class Clip(Block):
    ...     limit: float = 30.0
    ...
    ...     def process(self, llr: Llr) -> Llr:
    ...         return llr.clip(-self.limit, self.limit)
    >>> Clip(limit=2)(np.array([[1.0, -7.0]]))
    array([[ 1., -2.]])
    """

    if TYPE_CHECKING:
        process: ClassVar[Callable[..., Any]]
        _given: dict[str, Any]

    def __init_subclass__(cls) -> None:
        if not is_builtin(cls):
            users_types[cls.__name__] = cls
        if own := vars(cls).get("__post_init__"):

            @wraps(own)
            def checked_first(self: Block, *extras: Any) -> None:
                Block.__post_init__(self)
                own(self, *extras)

            cls.__post_init__ = checked_first  # type: ignore[method-assign]

    def __new__(cls, *values: Any, **named: Any) -> Self:
        parameters.require_dataclass(cls)
        block = super().__new__(cls)
        # A graph takes the parameters that were given, with their short forms as written.
        names = getattr(cls, "__match_args__", ())
        vars(block)["_given"] = dict(zip(names, values, strict=False)) | named
        return block

    def __init__(self) -> None:
        self.__post_init__()

    def __post_init__(self) -> None:
        given = {name: getattr(self, name) for name in parameters.fields_of(type(self))}
        for name, value in parameters.convert(type(self), given).items():
            object.__setattr__(self, name, value)
        self.check()

    def check(self) -> None:
        """Override to raise ``InputError`` for parameters that do not go together."""

    def check_sizes(self, sizes: Mapping[str, int]) -> None:
        """Override to raise ``InputError``, before the run, for sizes that the block cannot take.

        ``sizes`` has the length of each named axis of the connected inputs.
        """

    def stored_frames(self) -> int:
        """Override in a source that replays stored frames: after how many it starts over."""
        return 0

    def workspace_bytes(self, sizes: Mapping[str, int], frames: int) -> int:
        """Override if a batch takes far more memory inside the block than on its ports."""
        return 0

    def fit_to_graph(self, site: Site, graph: Collection[Site]) -> Mapping[str, object]:
        """Override to look at the block's surroundings before the run, and to warn or raise.

        The result has the attributes that the block is to have in this place.
        """
        return {}

    def __call__(self, *arrays: Any, **named: Any) -> Any:
        """Run on plain arrays, frame axis first. ``rng`` takes a generator or a seed.

        A source makes ``frames`` frames.
        """
        declared = declaration(type(self))
        if len(arrays) > len(declared.inputs):
            ports = ", ".join(declared.inputs) or "none"
            raise InputError(f"{type(self).__name__} got {len(arrays)} inputs; its ports: {ports}.")
        named |= dict(zip(declared.inputs, arrays, strict=False))
        inputs = {
            name: _as_array(value, f"{type(self).__name__}.{name}")
            for name, value in named.items()
            if name in declared.inputs and value is not None
        }
        shapes = {name: value.shape for name, value in inputs.items()}
        axes.require_fit(self, shapes)
        frames = next((shape[0] for shape in shapes.values()), 1)
        numbers = np.arange(named.pop("frames", frames))

        def generator(argument: str) -> np.random.Generator:
            seed = named.pop(argument, None)
            try:
                return np.random.default_rng(seed)
            except (TypeError, ValueError):
                wanted = "a generator or a whole number from 0 on"
                raise InputError(
                    f"{type(self).__name__}.{argument} takes {wanted}, not {seed!r}."
                ) from None

        services = provide(declared.services, numbers, generator, Memory())
        if not is_builtin(type(self)):
            return self.process(**(services | named | inputs))
        name = type(self).__name__
        misfits = _misfits(name, declared.inputs, inputs)
        inputs = {port: fitted(value, f"{name}.{port}") for port, value in inputs.items()}
        try:
            with np.errstate(all="ignore"):
                result = self.process(**(services | named | inputs))
        except np.linalg.LinAlgError as error:
            raise InputError(f"{name}: {str(error).lower()}. {_OUT_OF_RANGE}") from error
        except (AttributeError, TypeError) as error:
            if misfits:
                raise InputError(misfits) from error
            raise
        except ValueError as error:
            if isinstance(error, InputError):
                raise
            if empty := [port for port, shape in shapes.items() if 0 in shape]:
                raise InputError(f"{name}.{empty[0]} is empty: {shapes[empty[0]]}.") from error
            if not len(numbers):
                raise InputError(f'{name}: "frames" should be 1 or more.') from error
            if parts := [s for port in inputs for s in shapes_within(inputs[port], f"{port}.")]:
                advice = f"Check that these fit each other: {', '.join(parts)}."
                raise InputError(f"{name}: {str(error).strip()}. {advice}") from error
            raise
        if misfits:
            warnings.warn(f"{misfits} The result may leave part of it out.", stacklevel=2)
        if not _is_finite(result) and _is_finite(tuple(inputs.values())):
            raise InputError(f"{name}: its result is not finite. {_OUT_OF_RANGE}")
        return result


def _as_array(value: Any, port: str) -> Any:
    try:
        return value if hasattr(value, "shape") else np.asarray(value)
    except ValueError:
        raise InputError(f"{port} is no array: its rows differ in length.") from None


def _misfits(owner: str, ports: Mapping[str, Port], inputs: Mapping[str, object]) -> str:
    """Which inputs are named tuples of a kind that a graph would not connect there."""
    kinds = {name: getattr(value, "kind", None) for name, value in inputs.items()}
    return " ".join(
        f"{owner}.{name} takes {ports[name].type_name}, not {kind.name}."
        for name, kind in kinds.items()
        if isinstance(kind, Kind) and kind not in ports[name].kinds
    )


def _is_finite(value: object) -> bool:
    if isinstance(value, tuple):
        return all(map(_is_finite, value))
    is_float = isinstance(value, np.ndarray) and value.dtype.kind in "fc"
    return not is_float or bool(np.isfinite(np.asarray(value)).all())


def takes_block(cls: type, name: str) -> bool:
    """Whether a parameter is another block, which a graph file names. A short form is no name."""
    hint = parameters.hints_of(cls)[name]
    is_block = isinstance(hint, type) and issubclass(hint, Block)
    return is_block and not issubclass(hint, parameters.Parsed)


def is_builtin(cls: type) -> bool:
    return cls.__module__.startswith("risflow.")
