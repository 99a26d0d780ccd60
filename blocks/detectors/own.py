"""Make a complete detector of a function that knows only one flat channel."""

import dataclasses
import inspect
import typing
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, cast

import numpy as np

import risflow
from risflow import Array, Channel, Gaussian, Information, InputError, Llr, Memory, Symbols

from ..message_passing.cancellation import for_each_use
from ..modulation.soft import to_information
from .base import ChannelError, ChannelMatrix, Detection, Prior, Received, _Detector
from .linear import Linear

_FORMS = (
    "It takes received and channel. It returns a Gaussian and may take prior: Gaussian, or it "
    "returns Llr and may take prior: Llr and constellation."
)


def detector(function: Callable[..., Any]) -> Any:
    """Make a detector of a function, with the ports and the reach of the built-in ones.

    The function detects x in y = H x + n for noise of power 1. ``received`` is (batch, antenna,
    use) and ``channel`` is (batch, antenna, stream). Other noise powers, the error of an estimated
    channel and subcarriers are brought to that form for it. Its further arguments are parameters.

    A linear detector returns a ``Gaussian``: an unbiased estimate of each symbol, and the variance
    of its error. To cancel interference it may take ``prior: Gaussian``, the symbols' means and
    variances. Any other returns ``Llr``, and may take ``prior: Llr`` and ``constellation``.

    >>> import numpy as np
    >>> from risflow import Channel, Gaussian, Symbols
    >>> @detector
    ... def Inverse(received: Symbols, channel: Channel) -> Gaussian:
    ...     weights = np.linalg.pinv(channel)
    ...     return Gaussian(weights @ received, (abs(weights) ** 2).sum(axis=-1, keepdims=True))
    >>> Inverse(constellation="bpsk")(received=[[[0.3]]], channel=[[[1.0]]]).extrinsic.round(3)
    array([[[1.2]]], dtype=float32)
    """
    function.__annotations__ = _usual_annotations(function) | function.__annotations__
    plain, hints = risflow.block(function), typing.get_type_hints(function, include_extras=True)
    inputs = set(inspect.signature(plain.process).parameters) - {"self"}
    is_linear = hints.get("return") in (Gaussian, Information)
    names = {item.name for item in dataclasses.fields(plain)}
    if problem := _misfit(inputs, names, hints, is_linear):
        raise InputError(f"{function.__name__} is no detector: {problem}.\n  {_FORMS}")
    namespace = {
        "__doc__": function.__doc__,
        "__module__": function.__module__,
        "_function": plain.process,
        "_cancels": "prior" in inputs,
    }
    bases = _OwnLinear if is_linear else _OwnSoft, plain
    return dataclass(frozen=True, kw_only=True)(type(function.__name__, bases, namespace))


def _usual_annotations(function: Callable[..., Any]) -> dict[str, Any]:
    """The names of these arguments say what they are, so they need no annotation."""
    is_linear = typing.get_type_hints(function).get("return") in (Gaussian, Information)
    usual: dict[str, Any] = {"received": Symbols, "channel": Channel, "constellation": Any}
    usual["prior"] = Gaussian if is_linear else Llr
    return {name: usual[name] for name in inspect.signature(function).parameters if name in usual}


def _misfit(inputs: set[str], names: set[str], hints: dict[str, Any], is_linear: bool) -> str:
    is_soft = getattr(hints.get("return"), "__metadata__", ())[:1] == typing.get_args(Llr)[1:]
    if not is_linear and not is_soft:
        return "its result is not annotated as Gaussian or Llr"
    if missing := {"received", "channel"} - inputs:
        return f"it has no input {' or '.join(sorted(missing))}"
    if further := inputs - {"received", "channel", "prior"}:
        return f"it asks for {' and '.join(sorted(further))}, which only @risflow.block can give"
    if "noise_power" in names:
        return "its noise always has the power 1, so it needs no noise_power"
    if is_linear and "constellation" in names:
        return "it returns an estimate, and yet takes the constellation"
    if "prior" in inputs and (hints["prior"] in (Gaussian, Gaussian | None)) != is_linear:
        return "its prior and its result are of unlike kinds"
    return ""


class _Folding:
    """Moves subcarriers into the batch, so that each entry of it has one matrix."""

    def __init__(self, received: Array, channel: Array) -> None:
        self.frames, self.uses = len(received), received.shape[-1]
        if channel.ndim == 3 or self.uses % channel.shape[1]:
            channel = for_each_use(channel, self.uses)
        self.matrices = channel.shape[1]
        self.channel = channel.reshape(-1, *channel.shape[2:])

    def fold(self, values: Array) -> Array:
        """From (frame, row, use) to (frame and matrix, row, use of that matrix); LLRs alike."""
        rows, each = values.shape[1], self.uses // self.matrices
        by_matrix = values.reshape(self.frames, rows, each, self.matrices, -1)
        return by_matrix.transpose(0, 3, 1, 2, 4).reshape(len(self.channel), rows, -1)

    def shape(self, width: int = 1) -> tuple[int, int, int]:
        """Of one folded value for each stream and use, or of ``width``."""
        return len(self.channel), self.channel.shape[-1], self.uses // self.matrices * width

    def unfold(self, values: Array, what: str, width: int = 1, spreads: bool = False) -> Array:
        shape, values = self.shape(width), np.asarray(values)
        sizes = zip(values.shape, shape, strict=False)
        if values.shape != shape and not (
            spreads and values.ndim in (0, 3) and all(n in (1, full) for n, full in sizes)
        ):
            raise InputError(
                f"its {what} must have the shape {shape}, for (batch, stream, "
                f"{'use' if width == 1 else 'bit'}), not {values.shape}."
            )
        parts = np.broadcast_to(values, shape).reshape(self.frames, -1, shape[1], shape[2])
        by_use = parts.reshape(*parts.shape[:3], -1, width).transpose(0, 2, 3, 1, 4)
        return by_use.reshape(self.frames, shape[1], -1)


@dataclass(frozen=True, kw_only=True)
class _OwnLinear(Linear):
    _function: ClassVar[Callable[..., Gaussian | Information]]

    def _filter(
        self,
        received: Array,
        channel: Array,
        belief: Gaussian,
        noise_power: float = 1.0,
        memory: Memory | None = None,
    ) -> Information:
        scale = noise_power**-0.5
        folding = _Folding(received, channel * scale)
        given: dict[str, object] = {"received": folding.fold(received * scale)}
        if self._cancels:
            full = len(received), channel.shape[-1], received.shape[-1]
            given["prior"] = Gaussian(*(folding.fold(np.broadcast_to(p, full)) for p in belief))
        result = self._function(channel=folding.channel, **given)
        if not isinstance(result, Gaussian | Information):
            raise InputError(f"it must return Gaussian(estimate, variance), not {result!r:.40}.")
        first, second = result._fields
        mean, spread = folding.unfold(result[0], first), folding.unfold(result[1], second, 1, True)
        if np.iscomplexobj(spread) or (spread < -1e-4 * abs(spread).max()).any():
            raise InputError(f"its {second} must be real, and cannot be negative.")
        message = type(result)(mean.astype(np.complex64), spread.clip(0).astype(np.float32))
        return to_information(message) if isinstance(message, Gaussian) else message


@dataclass(frozen=True, kw_only=True)
class _OwnSoft(_Detector):
    """It has no filter whose SINR it could report."""

    _function: ClassVar[Callable[..., Array]]
    _cancels: ClassVar[bool]

    def process(  # type: ignore[override]
        self,
        received: Received,
        channel: ChannelMatrix,
        prior: Prior = None,
        error: ChannelError = None,
    ) -> Annotated[Llr, "extrinsic: stream use*constellation.bits"]:
        return super().process(received, channel, prior, error).extrinsic

    def _detect(
        self, received: Array, channel: Array, prior: Array | None, memory: Memory | None
    ) -> Detection:
        received, channel = self._unit_noise(received, channel)
        folding, bits = _Folding(received, channel), self.constellation.bits
        given = {"received": folding.fold(received), "channel": folding.channel}
        if self._cancels:
            nothing = np.zeros(folding.shape(bits), np.float32)
            given["prior"] = nothing if prior is None else folding.fold(prior)
        return Detection(folding.unfold(self._function(**given), "LLRs", bits), cast(Array, None))
