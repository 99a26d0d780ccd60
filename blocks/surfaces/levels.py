"""The few phases that an element can take: evenly spaced, or those in a table of its states."""

import os
from pathlib import Path
from typing import NamedTuple

import numpy as np

from risflow import Array, InputError

from .._shared.notices import log
from .._shared.numerics import nearest_level
from .._shared.physics import EXCESS

_FORM = "a row [amplitude, phase in degrees] for each state, or a complex number for each"
_FEW = 8
"""Among so many states a search tries all, and among more only the neighbours."""


class EvenLevels(NamedTuple):
    bits: int

    @property
    def count(self) -> int:  # type: ignore[override]
        return int(2**self.bits)

    @property
    def shifts(self) -> list[int]:
        return [1, -1][: self.bits]

    def nearest(self, angles: Array) -> Array:
        return nearest_level(angles, self.bits)

    def shifted(self, angles: Array, shift: int) -> Array:
        return angles + shift * 2 * np.pi / self.count


class States(NamedTuple):
    """In the order of their phases, which lie from 0 to 2 pi."""

    amplitudes: Array
    phases: Array

    @property
    def count(self) -> int:  # type: ignore[override]
        return len(self.phases)

    @property
    def shifts(self) -> list[int]:
        return list(range(1, self.count)) if self.count <= _FEW else [1, -1]

    def index(self, angles: Array) -> Array:  # type: ignore[override]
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
        if np.ptp(table[:, 1].real) < 2 * np.pi:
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
    phases = phases.astype(float) % (2 * np.pi)
    amplitudes, phases = amplitudes[np.argsort(phases)].astype(float), np.sort(phases)
    for twice in phases[np.diff(phases, append=phases[0] + 2 * np.pi) < 1e-5][:1]:
        raise InputError(
            f"{label} has two states at {np.degrees(twice):g} degrees, but a design chooses "
            "by its phase. Give a state that is off a phase of its own, as in [0, 180]."
        )
    return States(amplitudes, phases)
