"""A decoder for either kind of code, so that one parameter chooses encoder and decoder."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Literal

from risflow import Block, Llr

from .._shared.short_forms import Short
from .code import Code, Decoded
from .convolutional import BcjrDecoder
from .convolutional_code import ConvolutionalCode
from .ldpc import Iterations, LdpcDecoder
from .ldpc_code import LdpcCode


@dataclass(frozen=True, kw_only=True)
class ChannelDecoder(Block):
    """Decode an LDPC code by sum-product or a convolutional code by BCJR, with soft outputs.

    ``iterations``, ``schedule`` and ``early_stop`` are those of ``LdpcDecoder``, and mean nothing
    to a convolutional code. For other rules use ``LdpcDecoder`` or ``BcjrDecoder`` directly.

    >>> from risflow.blocks import ChannelEncoder
    >>> for code in "nr:20,40", "conv:20,5,7":
    ...     word = ChannelEncoder(code=code)([[1] * 20])
    ...     print(ChannelDecoder(code=code)(4.0 - 8.0 * word).bits.all())
    True
    True
    """

    code: Short[Code]
    iterations: Iterations = 20
    schedule: Literal["flooding", "layered"] = "flooding"
    early_stop: bool = True

    @cached_property
    def _decoder(self) -> Block:
        if isinstance(self.code, ConvolutionalCode):
            return BcjrDecoder(code=self.code)
        return LdpcDecoder(
            code=LdpcCode.parse(self.code),
            iterations=self.iterations,
            schedule=self.schedule,
            early_stop=self.early_stop,
        )

    def process(self, llr: Annotated[Llr, "... code.n"]) -> Decoded:
        return self._decoder.process(llr)
