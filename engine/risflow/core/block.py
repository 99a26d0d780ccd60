"""The base class of every block."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from functools import wraps
from typing import TYPE_CHECKING, Any, ClassVar, Self, get_args, overload

from ..errors import InputError
from . import axes, parameters
from .calling import Inputs, Outputs, Processing, Signatures, call

users_types: dict[str, "type[Block]"] = {}
"""By name. A later definition replaces an earlier one, as in a notebook."""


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
    feedback: dict[str, "Site"] = field(default_factory=dict, repr=False)
    """The block behind each input that a loop feeds."""


class Block:
    """A stage of a link: a frozen dataclass of parameters with one method, ``process``.

    The annotations of ``process`` declare the ports. It works on a whole batch of frames and
    never changes its inputs. Call the block itself to use it on plain arrays. For use in a graph,
    a parameter may also be an expression, such as ``"$snr_db - 3"``.

    >>> from dataclasses import dataclass
    >>> import numpy as np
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

    __signature__ = Signatures()

    def __init_subclass__(cls) -> None:
        if "__repr__" not in vars(cls):
            cls.__repr__ = Block.__repr__  # type: ignore[method-assign]  # Else dataclass sets one.
        if not is_builtin(cls):
            users_types[cls.__name__] = cls
        if own := vars(cls).get("__post_init__"):

            @wraps(own)
            def checked_first(self: Block, *extras: Any) -> None:
                Block.__post_init__(self)
                if "_waiting" not in vars(self):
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
        try:
            parameters.convert_fields(self)
            self.check()
        except InputError as error:
            # An expression gets its value in a graph, which makes the block anew.
            given = vars(self).get("_given", {})
            faulty = error.problems if isinstance(error, parameters.ParameterError) else {}
            open_ = {name for name, value in given.items() if parameters.holds_expression(value)}
            if not open_:
                raise
            if others := {name: faulty[name] for name in faulty if name not in open_}:
                raise parameters.ParameterError(type(self).__name__, others) from None
            vars(self)["_waiting"] = error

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

    @overload
    def __call__(
        self: Processing[Inputs, Outputs], *arrays: Inputs.args, **named: Inputs.kwargs
    ) -> Outputs: ...

    @overload
    def __call__(self: Processing[..., Outputs], *arrays: Any, **named: Any) -> Outputs: ...

    def __call__(self, *arrays: Any, **named: Any) -> Any:
        """Run on plain arrays, frame axis first. ``rng`` takes a generator or a seed.

        A source makes ``frames`` frames.
        """
        parameters.require_values(self)
        return call(self, arrays, named, is_builtin(type(self)))

    def __repr__(self) -> str:
        given = (f"{name}={value!r}" for name, value in vars(self).get("_given", {}).items())
        return f"{type(self).__qualname__}({', '.join(given)})"


def takes_block(cls: type, name: str) -> bool:
    """Whether a parameter is another block, which a graph file names. A short form is no name."""
    hint = parameters.hints_of(cls)[name]
    if get_args(hint)[1:] == (type(None),):
        hint = get_args(hint)[0]
    is_block = isinstance(hint, type) and issubclass(hint, Block)
    return is_block and not issubclass(hint, parameters.Parsed)


def is_builtin(cls: type) -> bool:
    return cls.__module__.startswith("risflow.")
