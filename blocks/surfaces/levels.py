"""The few phases that an element can take: evenly spaced, or those in a table of its states."""

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from risflow import Array, InputError

from .._shared.notices import log
from .._shared.numerics import nearest_level
from .._shared.physics import EXCESS

_FORM = "a row [amplitude, phase in degrees] for each state, or a complex number for each"
_HAIR = 1e-6
_FEW = 16
"""Among so many states a search tries all, and among more only the neighbours."""


@dataclass(frozen=True, eq=False)
class EvenLevels:
    bits: int

    @property
    def count(self) -> int:
        return int(2**self.bits)

    @property
    def shifts(self) -> list[int]:
        return [1, -1][: self.bits]

    def nearest(self, angles: Array) -> Array:
        return nearest_level(angles, self.bits)

    def shifted(self, angles: Array, shift: int) -> Array:
        return angles + shift * 2 * np.pi / self.count


@dataclass(frozen=True, eq=False)
class States:
    """In the order of their phases, which lie from 0 to 2 pi."""

    amplitudes: Array
    phases: Array

    @property
    def count(self) -> int:
        return len(self.phases)

    @property
    def shifts(self) -> list[int]:
        return list(range(1, self.count)) if self.count <= _FEW else [1, -1]

    def index(self, angles: Array) -> Array:
        """That of the state whose phase is nearest."""
        around = np.concatenate(
            [self.phases[-1:] - 2 * np.pi, self.phases, self.phases[:1] + 2 * np.pi]
        )
        borders = (around[1:] + around[:-1]) / 2
        return (np.searchsorted(borders, angles % (2 * np.pi)) - 1) % self.count

    def nearest(self, angles: Array) -> Array:
        return self.phases[self.index(angles)]

    def shifted(self, angles: Array, shift: int) -> Array:
        return self.phases[(self.index(angles) + shift) % self.count]


def _as_table(written: object) -> tuple[Array, str]:
    if isinstance(written, str | os.PathLike):
        from .._files.variables import read_variable

        found = read_variable(Path(written), None)
        return found.array, found.label
    try:
        return np.array(written, complex), '"states"'
    except (TypeError, ValueError):
        raise InputError(f'"states" should be a file, or have {_FORM}.') from None


def read_states(written: object) -> States:
    table, label = _as_table(written)
    if not np.isfinite(table).all():
        raise InputError(f"{label} holds NaN or infinity.")
    if table.ndim == 2 and table.shape[1] == 2 and len(table) > 1 and not table.imag.any():
        amplitudes, phases = table[:, 0].real, np.radians(table[:, 1].real)
        if 0 < np.ptp(table[:, 1].real) < 2 * np.pi:
            log.warning("%s has phases in degrees, which all lie within 6 degrees.", label)
    elif table.squeeze().ndim == 1 and table.size > 1:
        amplitudes, phases = abs(table.ravel()), np.angle(table.ravel())
    else:
        raise InputError(f"{label} has shape {table.shape}, but needs {_FORM}, and two states.")
    for wrong in amplitudes[(amplitudes < 0) | (amplitudes**2 > EXCESS)][:1]:
        raise InputError(
            f"{label} has the amplitude {wrong:g}, but that of a passive element lies from 0 to 1. "
            "For a loss of x dB it is 10^(-x / 20)."
        )
    return _told_apart(amplitudes.astype(float), phases.astype(float))


def _told_apart(amplitudes: Array, phases: Array) -> States:
    """A design asks for a state by its phase, so weaker ones at the same phase move by a hair.

    The strongest is repeated behind them. Only a design that knows the table then hits them.
    """
    alike = np.round(np.degrees(phases), 2) % 360
    states = []
    for degrees in np.unique(alike):
        sizes = np.unique(amplitudes[alike == degrees])[::-1]
        phase = phases[alike == degrees][0] % (2 * np.pi) if degrees else 0.0
        row = [*sizes, sizes[0]] if len(sizes) > 1 else sizes
        states += [(size, phase + place * _HAIR) for place, size in enumerate(row)]
    return States(*np.transpose(states))
