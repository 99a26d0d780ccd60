"""Choose a surface's setting from a codebook, by the true channel or by noisy measurements."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from numpy.random import Generator
from pydantic import NonNegativeInt, PositiveInt

from risflow import Array, Infeasible, InputError, Mean
from risflow.toolkit import count_steps

from .._shared.notices import log
from .._shared.numerics import complex_normal, nearest_level
from .._shared.short_forms import Short
from ..channels.links import DoubleLinks, KnownLinks, in_double_precision, paths_by_element
from ..channels.model import effective_channel
from ..surfaces.budget import NoisePower
from .co_phase import PhaseBits
from .codebooks import checked_words, dft_shape, dft_words, stored_words
from .goal import Goal, OwnObjective
from .searches import equal_amplitudes
from .unit_modulus import Coefficients

_WORDS_AT_ONCE = 64


class Beam(NamedTuple):
    reflection: Coefficients
    pilots: Mean


@dataclass(frozen=True, kw_only=True)
class BeamSearch(Goal):
    """Try each word of a codebook as the surface's setting, and keep the best: beam training.

        dft       evenly spaced phase steps, ``oversampling`` times as many as there are elements;
                  for a planar surface give its ``rows``, and each side is oversampled
        random    uniform phases, drawn anew in each frame

    Your own ``codebook`` is a matrix with a word in each row, or a ``file`` that holds one.
    ``words`` takes only the first so many; of random ones there are by default as many as elements.
    ``phase_bits`` rounds their phases.

    With ``pilots_per_word`` at 0, the true channel decides. Otherwise each transmitting antenna in
    turn sends so many pilots of power 1 for each word, against noise of ``noise_power``, and the
    measured channel decides. ``pilots`` reports how many channel uses that takes. The objective is
    the channel's gain, or any other of ``PhaseAscent``, with its constraints. Behind
    wmmse_precoder, the words are ranked with equal powers in the dual uplink.

    >>> from risflow.blocks import JoinLinks
    >>> links = JoinLinks()(to_surface=[[[1], [1]]], from_surface=[[[1, -1]]])
    >>> BeamSearch()(links).reflection.real
    array([[ 1., -1.]])
    """

    objective: OwnObjective = "gain"
    codebook: Short[Literal["dft", "random"] | Any] = "dft"
    file: Short[Path | None] = None
    words: PositiveInt | None = None
    oversampling: PositiveInt = 1
    rows: PositiveInt = 1
    phase_bits: PhaseBits = 0
    pilots_per_word: NonNegativeInt = 0
    noise_power: NoisePower = 1.0

    def check(self) -> None:
        super().check()
        if self.file and self._kind != "dft":
            raise InputError('give either "codebook" or "file".')
        if self._kind not in ("dft", "random", None):
            raise InputError(
                f'"codebook" is dft, random or a matrix, not "{self._kind}". '
                'For a file, give "file".'
            )
        if self.noise_power != 1 and not self.pilots_per_word:
            log.warning(
                'BeamSearch measures nothing without "pilots_per_word", so it has no noise.'
            )
        is_dft = self._own_words is None and self._kind == "dft"
        if not is_dft and (self.oversampling, self.rows) != (1, 1):
            raise InputError('"oversampling" and "rows" are for the codebook dft.')

    @property
    def _kind(self) -> str | None:
        return self.codebook if isinstance(self.codebook, str) else None

    @cached_property
    def _own_words(self) -> Array | None:
        if self.file:
            return stored_words(self.file)
        return None if self._kind else checked_words(self.codebook, '"codebook"')

    def _count(self, elements: int) -> int:
        """How many words are tried."""
        if self._kind == "random":
            return self.words or elements
        if elements % self.rows:
            raise InputError(f"{elements} elements do not fill {self.rows} rows.")
        if (words := self._own_words) is not None and words.shape[1] != elements:
            raise InputError(
                f"the codebook has {len(words)} words of {words.shape[1]} coefficients, but the "
                f"surface has {elements} elements."
            )
        steps = dft_shape(elements, self.oversampling, self.rows)
        if (count := math.prod(steps) if words is None else len(words)) < (self.words or 0):
            raise InputError(f'"words" is {self.words}, but the codebook has only {count}.')
        return self.words or count

    def check_sizes(self, sizes: Mapping[str, int]) -> None:
        super().check_sizes(sizes)
        self._count(sizes["element"])

    def workspace_bytes(self, sizes: Mapping[str, int], frames: int) -> int:
        entries, elements = sizes["rx"] * sizes["tx"] * sizes.get("subcarrier", 1), sizes["element"]
        drawn = _WORDS_AT_ONCE * elements * (self._kind == "random")
        return 48 * frames * (entries * (elements + _WORDS_AT_ONCE) + drawn)

    def _groups(self, frames: int, elements: int, rng: Generator) -> Iterator[Array]:
        """The words, a few at a time: (frames or 1, word, element)."""
        count = self._count(elements)
        for first in range(0, count, _WORDS_AT_ONCE):
            numbers = np.arange(first, min(first + _WORDS_AT_ONCE, count))
            if self._own_words is not None:
                words = self._own_words[None, numbers]
            elif self._kind == "random":
                words = np.exp(2j * np.pi * rng.random((frames, len(numbers), elements)))
            else:
                words = dft_words(elements, self.oversampling, self.rows, numbers)[None]
            if self.phase_bits:
                words = abs(words) * np.exp(1j * nearest_level(np.angle(words), self.phase_bits))
            yield words

    def process(
        self,
        links: Annotated[KnownLinks, "* rx element tx"],
        rng: Generator,
        infeasible: Infeasible | None = None,
    ) -> Beam:
        links = in_double_precision(links)
        frames, *_, rx, elements, tx = links.shape
        paths = None if isinstance(links, DoubleLinks) else paths_by_element(links)
        best, most = np.zeros((frames, elements), complex), np.full(frames, -np.inf)
        rank, tried, everyone = self._ranking(rx, tx), 0, np.arange(frames)
        dual = equal_amplitudes(links, self.served)[:1] if self.behind == "wmmse_precoder" else None
        # Random words are the same whether or not they are measured in noise.
        drawing, measuring = rng.spawn(2)
        for words in self._groups(frames, elements, drawing):
            each = np.broadcast_to(words, (frames, *words.shape[1:]))
            if paths is None:
                channels = np.stack([effective_channel(links, w) for w in each.swapaxes(0, 1)], 1)
            else:
                reflected = (words @ paths.mT).reshape(frames, -1, *links.direct.shape[1:])
                channels = links.direct[:, None] + reflected
            if self.pilots_per_word:
                variance = self.noise_power / self.pilots_per_word
                channels += complex_normal(measuring, channels.shape, variance)
            values = rank(channels.reshape(-1, *links.direct.shape[1:]), dual).reshape(frames, -1)
            chosen = np.nan_to_num(values, nan=-np.inf).argmax(axis=1)
            better = values[everyone, chosen] > most
            best[better], most[better] = (
                each[better, chosen[better]],
                values[better, chosen[better]],
            )
            tried += words.shape[1]
        if undefined := np.count_nonzero(most == -np.inf):
            raise InputError(f"the objective is not finite for any word, in {undefined} frames.")
        count_steps(frames * tried)
        self._give_up_unmet(lambda: effective_channel(links, best), infeasible)
        return Beam(best, np.full(frames, float(tried * tx * self.pilots_per_word)))
