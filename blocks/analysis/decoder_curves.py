"""What a decoder makes of a given SINR, measured once and kept on disk."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, NamedTuple, TypeAlias, get_type_hints

import numpy as np
from pydantic import Field

from risflow import Array, Block, Frames, InputError, port_type
from risflow.toolkit import cached_table

from .._shared.notices import log
from .._shared.numerics import from_db, to_db
from .._shared.short_forms import Short
from ..coding.code import Code
from ..modulation.constellation import Constellation
from ..modulation.mapping import QPSK
from ._decoding_trials import Trials


@port_type("")
class TransferCurves(NamedTuple):
    """A decoder's transfer functions, and the error rate to aim for.

    At each of the rising ``sinr_db``, ``variance`` is the extrinsic variance psi of a symbol,
    ``ber`` the error rate of information bits and ``wer`` that of words. ``rate`` is in
    information bits per symbol. All frames carry the same values.
    """

    sinr_db: Array
    variance: Array
    ber: Array
    wer: Array
    target_ber: Array
    rate: Array

    @property
    def shape(self) -> tuple[int, ...]:
        return self.rate.shape

    @property
    def target_sinr(self) -> float:
        """The SINR at which the BER meets its target, linear."""
        falls = -np.log(self.ber[0]), self.sinr_db[0]
        return float(from_db(np.interp(-np.log(self.target_ber[0]), *falls)))

    def variance_at(self, sinr: Array) -> Array:
        """psi(sinr)."""
        level = to_db(np.maximum(sinr, 1e-30))
        inside = np.interp(level, self.sinr_db[0], self.variance[0], left=1.0)
        return inside * self._tail(level)

    def sinr_for(self, variance: Array) -> Array:
        """The inverse of psi, within the table."""
        return from_db(np.interp(-variance, -self.variance[0], self.sinr_db[0]))

    def errors_at(self, sinr: Array) -> tuple[Array, Array]:
        """The error rates of bits and of words."""
        level = to_db(np.maximum(sinr, 1e-30))
        ber, wer = (np.interp(level, self.sinr_db[0], np.log(r[0])) for r in (self.ber, self.wer))
        return np.exp(ber) * self._tail(level), np.exp(wer) * self._tail(level)

    def _tail(self, level_db: Array) -> Array:
        """Beyond the table, all curves go on falling as the BER did over its last decade."""
        levels, ber = self.sinr_db[0], self.ber[0]
        start = max(np.count_nonzero(ber >= 10 * ber[-1]) - 1, 0)
        slope = np.log(ber[-1] / ber[start]) / (levels[-1] - levels[start])
        return np.exp(slope * np.maximum(level_db - levels[-1], 0))


Curves: TypeAlias = Annotated[TransferCurves, "curves:"]


@dataclass(frozen=True, kw_only=True)
class DecoderCurves(Block):
    """Measure a decoder's variance and error rates against the SINR of a Gaussian channel.

    In a graph, ``encoder`` and ``decoder`` are the names of two of its blocks, so the curves follow
    every change to those. The variance is that of ``ExtrinsicUpdate`` after ``HardenValid``, taken
    for each word and then averaged. Points lie down to 0.1 dB apart, and end below ``target_ber``.

    The first run measures, which takes up to 4000 / ``target_ber`` bits a point, and keeps the
    table in the cache folder. It is measured again after a change to the blocks, to their code and
    files, or to risflow.
    """

    encoder: Short[Block]
    decoder: Short[Block]
    constellation: Short[Constellation] = QPSK
    target_ber: Annotated[float, Field(ge=1e-7, le=0.05)] = 1e-4

    def check(self) -> None:
        code = getattr(self.encoder, "code", None)
        if not isinstance(code, Code) or "bits" not in get_type_hints(self.encoder.process):
            raise InputError(f"{type(self.encoder).__name__} is no encoder with a code.")
        outputs = getattr(get_type_hints(self.decoder.process).get("return"), "_fields", ["bits"])
        if missing := {"bits", "posterior", "valid"} - set(outputs):
            raise InputError(
                f"{type(self.decoder).__name__} is no soft-output decoder: it has no output "
                f"{' or '.join(sorted(missing))}."
            )
        other = getattr(self.decoder, "code", code)
        if isinstance(other, Code) and (other.k, other.n) != (code.k, code.n):
            raise InputError(f"the encoder has {code!r}, but the decoder has {other!r}.")
        if code.n % self.constellation.bits:
            raise InputError(
                f"words of {code.n} bits do not fill symbols of {self.constellation.bits} bits."
            )

    @cached_property
    def _row(self) -> tuple[Any, ...]:
        trials = Trials(self.encoder, self.decoder, self.constellation)

        def measure() -> Array:
            log.info(
                "Measuring %s down to a BER of %g; this happens once for each code and decoder.",
                type(self.decoder).__name__,
                self.target_ber,
            )
            return trials.measure(self.target_ber)

        sinr_db, *falling = cached_table(self, measure).T
        # Sampling noise must not make a curve rise, since the designs invert them.
        return sinr_db, *np.minimum.accumulate(falling, axis=1), self.target_ber, trials.rate

    def process(self, frames: Frames) -> Curves:
        return TransferCurves(*(np.repeat([part], frames, axis=0) for part in self._row))
