"""Measure a decoder on a Gaussian channel, at SINRs that follow its waterfall."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from risflow import Array, Block, Information, InputError

from .._shared.numerics import complex_normal, from_db, to_db
from ..coding.interleaving import Deinterleaver, Interleaver
from ..message_passing.gsic.turbo import extrinsic_scale
from ..modulation.constellation import Constellation
from ..modulation.soft import demap, map_bits, soft_symbols

_BITS_AT_ONCE = 2**18
_BAD_WORDS, _ERRORS_AT_TARGET = 80, 4000
_WATERFALL_WORDS, _WATERFALL_BITS = 1000, 2**21
_LONGEST_STEP_DB, _SHORTEST_STEP_DB, _SPAN_DB = 3.2, 0.1, 24.0


@dataclass
class _Point:
    sinr_db: float
    rng: np.random.Generator
    words: int = 0
    bits: int = 0
    bad_words: int = 0
    bad_bits: int = 0
    variances: float = 0.0

    @property
    def ber(self) -> float:
        return self.bad_bits / self.bits

    @property
    def variance(self) -> float:
        return self.variances / self.words

    def change_from(self, last: "_Point") -> float:
        """How far the curves have fallen; up to 1, a straight line joins the points well."""
        fall = math.log(last.ber / self.ber) if self.bad_bits else math.inf
        return max(fall / math.log(4), (last.variance - self.variance) / 0.05)

    def is_enough(self, target_ber: float) -> bool:
        """Errors come in bursts, so words count. The variance scatters most if only some fail."""
        many = self.words >= _WATERFALL_WORDS or self.bits >= _WATERFALL_BITS
        if self.bad_words < _BAD_WORDS:
            return many and self.bits * target_ber >= _ERRORS_AT_TARGET
        return many or self.bad_words == self.words


@dataclass(frozen=True)
class Trials:
    """The chain from encoder to extrinsic variance, around a Gaussian channel."""

    encoder: Any
    decoder: Any
    constellation: Constellation

    @property
    def rate(self) -> float:
        """Information bits per symbol."""
        return float(self.encoder.code.rate * self.constellation.bits)

    @property
    def capacity_db(self) -> float:
        """The SINR below which no code of this rate works."""
        return round(float(to_db(2**self.rate - 1)), 1)

    def _decode(
        self, sinr_db: float, words: int, rng: np.random.Generator
    ) -> tuple[Array, Array, Any]:
        shape, sinr = (words, 1, self.encoder.code.k), from_db(sinr_db)
        bits = rng.integers(2, size=shape, dtype=np.uint8)
        codeword = self.encoder(bits)
        symbols = map_bits(self.constellation, self._shuffle(codeword, Interleaver()))
        weighted = complex_normal(rng, symbols.shape, sinr)
        weighted += sinr * symbols
        llr = demap(self.constellation, Information(weighted, np.array(sinr, np.float32)))
        return bits, codeword, self.decoder(self._shuffle(llr, Deinterleaver()))

    def _shuffle(self, values: Array, block: Block) -> Array:
        # Where each bit has a real dimension to itself, the order of the bits changes nothing.
        return values if self.constellation.amplitude is not None else block(values)

    def _add_words(self, point: _Point) -> None:
        words = max(_BITS_AT_ONCE // self.encoder.code.k, 16)
        bits, _, decoded = self._decode(point.sinr_db, words, point.rng)
        wrong = decoded.bits != bits
        point.words += words
        point.bits += bits.size
        point.bad_words += int(wrong.any(axis=-1).sum())
        point.bad_bits += int(np.count_nonzero(wrong))
        # A valid word is cancelled exactly, and adds no variance.
        if (failed := ~decoded.valid[:, 0]).any():
            llr = self._shuffle(decoded.posterior[failed], Interleaver())
            variance = soft_symbols(self.constellation, llr).variance.mean(axis=-1, dtype=float)
            scale = extrinsic_scale(variance, from_db(point.sinr_db))
            point.variances += float(np.where(scale > 0, variance * scale, 1).sum())

    def measure(self, target_ber: float) -> Array:
        """Rows of SINR in dB, variance, BER and word error rate, until the BER is below target."""
        seeds = np.random.SeedSequence(0)
        points: list[_Point] = []
        step = _LONGEST_STEP_DB
        while len(points) < 2 or points[-1].ber > target_ber:
            sinr_db = points[-1].sinr_db + step if points else self.capacity_db - _SPAN_DB
            if sinr_db > self.capacity_db + 2 * _SPAN_DB:
                raise InputError(
                    f"the decoder's BER is still {points[-1].ber:.1e} at an SINR of "
                    f"{points[-1].sinr_db:.0f} dB. Do encoder and decoder have the same code?"
                )
            point = _Point(round(sinr_db, 6), np.random.default_rng(seeds.spawn(1)[0]))
            self._add_words(point)
            if points and step > _SHORTEST_STEP_DB and point.change_from(points[-1]) > 1:
                step /= 2
                continue
            while not point.is_enough(target_ber):
                self._add_words(point)
            # Without any error, one error bounds the rates from above.
            point.bad_bits, point.bad_words = max(point.bad_bits, 1), max(point.bad_words, 1)
            if points and point.change_from(points[-1]) < 0.3:
                step = min(2 * step, _LONGEST_STEP_DB)
            points.append(point)
        return np.array([(p.sinr_db, p.variance, p.ber, p.bad_words / p.words) for p in points])
