"""What all channel codes, and all soft-output decoders, have in common."""

import os
import re
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple

from risflow import Array, Bits, Block, Flag, InputError, Llr, Parsed
from risflow.toolkit import as_text

from .._shared.notices import log
from .._shared.short_forms import Short

LENGTH_LIMIT = 2**24
"""The most bits in one word."""


class Code(Parsed, ABC):
    """A channel code: a matrix file, or a short form such as nr:K,N or conv:K,171,133.

    It turns ``k`` information bits into ``n`` bits to send. See ``LdpcCode`` and
    ``ConvolutionalCode`` for every form.

    >>> code = Code.parse("conv:7,171,133")
    >>> code.k, code.n
    (7, 26)
    """

    k: int
    n: int

    @property
    def rate(self) -> float:
        """k / n. A tail counts as sent; a punctured bit does not."""
        return self.k / self.n

    def encode(self, bits: Array) -> Array:
        """The ``n`` bits to send for each ``k`` bits along the last axis."""
        if bits.shape[-1:] != (self.k,):
            raise InputError(f"this code encodes {self.k} bits, not an array of {bits.shape}.")
        return self._encode(bits.reshape(-1, self.k)).reshape(*bits.shape[:-1], self.n)

    @abstractmethod
    def _encode(self, bits: Array) -> Array:
        """The words for a matrix with one message in each row."""

    @classmethod
    def parse(cls, value: Any) -> Any:
        # Both kinds derive from this class, so they cannot be imported first.
        settings = isinstance(value, Mapping) and not hasattr(value, "shape")
        if isinstance(value, cls):
            return value
        if settings or hasattr(value, "next_state_table") or split_form(value)[0] == "conv":
            from .convolutional_code import ConvolutionalCode

            return ConvolutionalCode.parse(value)
        from .ldpc_code import LdpcCode

        return LdpcCode.parse(value)

    def announce(self, written: object) -> None:
        is_named = isinstance(written, str | os.PathLike)
        name = f" {os.path.basename(str(written))}" if is_named else ""
        log.info("Code%s: n = %d, k = %d, rate %.4g.", name, self.n, self.k, self.rate)

    def __repr__(self) -> str:
        return f"{type(self).__name__}(k={self.k}, n={self.n})"


@dataclass(frozen=True, kw_only=True)
class ChannelEncoder(Block):
    """Encode each stream's k bits with an LDPC or a convolutional code."""

    code: Short[Code]

    def process(
        self, bits: Annotated[Bits, "... code.k"]
    ) -> Annotated[Bits, "codeword: ... code.n"]:
        return self.code.encode(bits)


class Decoded(NamedTuple):
    bits: Annotated[Bits, "... code.k"]
    extrinsic: Annotated[Llr, "... code.n"]
    posterior: Annotated[Llr, "... code.n"]
    valid: Annotated[Flag, "..."]


def shaped_like(llr: Array, *per_word: Array) -> Decoded:
    """Give results with one row per word the leading axes of the decoder's input."""
    return Decoded(*(part.reshape(llr.shape[:-1] + part.shape[1:]) for part in per_word))


def split_form(value: Any) -> tuple[str, list[str]]:
    """The family and arguments of a short form such as "nr:100,200"; no family if it is none."""
    found = isinstance(value, str) and re.fullmatch(
        r"\s*(\w{2,})\s*:(.*)", as_text(value.encode()) or "", re.S
    )
    if not found:
        return "", []
    return found[1].lower(), [part.strip().lower() for part in found[2].split(",")]


def whole_numbers(parts: list[str], counts: tuple[int, ...], usage: str) -> list[int]:
    """The arguments of a short form as numbers, of which there must be one of ``counts``."""
    if len(parts) not in counts or not all(re.fullmatch("[0-9]{1,18}", part) for part in parts):
        raise InputError(f'expected {usage}, not "{",".join(parts):.60}".')
    numbers = [int(part) for part in parts]
    if max(numbers) > LENGTH_LIMIT:
        raise InputError(f"{max(numbers):,} is above the limit of {LENGTH_LIMIT:,}.")
    return numbers
