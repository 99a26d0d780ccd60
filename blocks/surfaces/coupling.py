"""A surface whose elements couple: the current in each induces a voltage in all others."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from numpy.random import Generator
from pydantic import Field, FiniteFloat, PositiveInt

from risflow import Array, Block, InputError, Reflection, Site

from .._shared.notices import log
from .._shared.physics import EXCESS, designs_behind, passive_power
from .._shared.short_forms import Short
from .._shared.sites import upstream
from ..channels.model import NEEDS_EACH_HOP
from ..channels.reflections import Loads, Scattering, as_blocks, as_map
from .hardware import Hardware
from .impedances import coupled_response, dipole_grid

Positive = Annotated[FiniteFloat, Field(gt=0)]
OSCILLATES = (
    "amplifiers that couple feed each other and may oscillate, which no impedance at one frequency "
    "can tell. So coupled elements are passive."
)
_OF_DIPOLES = ("spacing_wavelengths", "rows", "dipole_wavelengths")


def _require_passive_antennas(impedance: Array, label: str, advice: str) -> None:
    if (least := np.linalg.eigvalsh(impedance.real)[0]) <= 0:
        raise InputError(
            f"the real part of {label} has the eigenvalue {least:.3g} ohms, so these elements "
            f"would make power out of nothing. {advice}"
        )


@lru_cache(maxsize=4)
def _of_dipoles(elements: int, rows: int, spacing: float, length: float, ohms: float) -> Array:
    if elements % rows:
        raise InputError(f"{elements} elements do not fill {rows} rows.")
    matrix = dipole_grid(elements, rows, spacing, length, ohms)
    advice = 'A dipole\'s own resistance, "reference_ohms", is at least that of its radiation.'
    _require_passive_antennas(matrix, "Z", advice)
    return matrix


@dataclass(frozen=True, kw_only=True)
class CoupledSurface(Hardware):
    """Elements that couple. It takes the place of ``SurfaceImpairments``, and has its parameters.

    The setting is then that of the loads: Gamma = (Z_L - Z0) (Z_L + Z0)^-1, with Z0 =
    ``reference_ohms``. For the elements' impedance matrix Z, the channel is

        H + G Theta F,    Theta = I - 2 Z0 (Z + Z_L)^-1

    If Z = Z0 I, then Theta is Gamma, as without this block. G and F are the hops of elements with
    open loads. Theta may exceed 1, but the loads may not. Z holds for all subcarriers. A setting of
    all zeros stands for no surface, and stays so.

    By default, Z is that of thin dipoles of the length ``dipole_wavelengths``, on a square grid of
    ``spacing_wavelengths``. They stand side by side within each of the ``rows``, and end to end
    from row to row. Each one's own impedance is Z0. Source: M. Nerini, H. Li and B. Clerckx,
    IEEE Trans. Wireless Commun., 2025.

    Otherwise ``impedance_ohms`` is the matrix, or a ``file`` has it, which is read as by
    ``ChannelFile`` with the ``axes`` rx and tx. A Touchstone file's S-parameters are converted; of
    several frequencies, choose one as in ``axes: subcarrier=3 rx tx``.

    With several ``surfaces`` of one size, each has that matrix, and none couples with another.

    A design ignores the coupling unless it names this block as its ``hardware``.

    >>> surface = CoupledSurface(impedance_ohms=[[50, 0], [0, 50]])
    >>> surface([[1j, -1]]).response.round(6) + 0
    array([[[ 0.+1.j,  0.+0.j],
            [ 0.+0.j, -1.+0.j]]])
    """

    spacing_wavelengths: Positive = 0.5
    rows: PositiveInt = 1
    dipole_wavelengths: Annotated[float, Field(gt=0, lt=1)] = 0.25
    impedance_ohms: Any = None
    file: Short[Path | None] = None
    variable: str | dict[str, str] | None = None
    axes: str | list[str] | None = None
    reference_ohms: Positive = 50.0
    surfaces: PositiveInt = 1

    def check(self) -> None:
        super().check()
        if self.file and self.impedance_ohms is not None:
            raise InputError('give either "impedance_ohms" or "file".')
        if not self.file and (self.variable or self.axes):
            raise InputError('"variable" and "axes" are those of a "file". Give that too.')
        if self._stated is None:
            if self.rows > 1 and self.spacing_wavelengths < self.dipole_wavelengths:
                raise InputError(
                    f"dipoles of {self.dipole_wavelengths:g} wavelengths overlap in rows that are "
                    f'{self.spacing_wavelengths:g} apart. Shorten "dipole_wavelengths".'
                )
        elif unused := [name for name in _OF_DIPOLES if name in self._given]:
            log.warning("The impedances are given, so %s has no effect.", " or ".join(unused))

    @cached_property
    def _stated(self) -> Array | None:
        """Z, unless it is that of dipoles."""
        if not self.file and self.impedance_ohms is None:
            return None
        matrix, label = self._read() if self.file else self._written()
        if matrix.ndim != 2 or len(matrix) != matrix.shape[1] or not np.isfinite(matrix).all():
            raise InputError(
                f"{label} should be a square matrix of finite numbers: {matrix.shape}."
            )
        if (skew := abs(matrix - matrix.T).max() / max(abs(matrix).max(), 1e-300)) > 0.05:
            raise InputError(
                f"{label} differs from its transpose by {skew:.0%}, but antennas are reciprocal."
            )
        if skew > 1e-3:
            log.warning("%s is made symmetric, which it misses by %.1f %%.", label, 100 * skew)
        if abs(matrix).max() < 0.04 * self.reference_ohms:
            log.warning("%s is taken in ohms, although it looks like S-parameters.", label)
        matrix = (matrix + matrix.T) / 2
        _require_passive_antennas(matrix, label, "It should hold impedances, in ohms.")
        return matrix

    def _written(self) -> tuple[Array, str]:
        try:
            return np.array(self.impedance_ohms, complex), '"impedance_ohms"'
        except (TypeError, ValueError):
            raise InputError(
                '"impedance_ohms" should hold numbers such as 4-2j, in rows of equal length. A '
                'path goes into "file".'
            ) from None

    def _read(self) -> tuple[Array, str]:
        from .._files.variables import read_variable
        from ..channels._axes import arranged

        assert self.file
        found = read_variable(self.file, self.variable)
        axes = self.axes or (None if found.axes else "rx tx")
        matrices, _ = arranged(found, axes, ("subcarrier", "rx", "tx"))
        matrix, *others = matrices.reshape(-1, *matrices.shape[-2:]).astype(complex)
        if others:
            raise InputError(
                f"{found.label} has {len(others) + 1} frequencies. Choose one by its index, as in "
                '"axes: subcarrier=0 rx tx".'
            )
        if not found.ohms or matrix.shape[0] != matrix.shape[1]:
            return matrix, found.label
        if len(found.ohms) > 1 or found.ohms[0].imag:
            raise InputError(f"{found.label} has several reference impedances. Save it with one.")
        identity = np.eye(len(matrix))
        ratio = np.linalg.pinv(identity - matrix) @ (identity + matrix)
        return found.ohms[0].real * ratio, found.label

    def impedance(self, elements: int) -> Array:
        """The matrix Z of so many elements, in ohms."""
        if elements % self.surfaces:
            raise InputError(f"{elements} elements do not fill {self.surfaces} equal surfaces.")
        each, own = elements // self.surfaces, self._stated
        if own is None:
            layout = self.rows, self.spacing_wavelengths, self.dipole_wavelengths
            own = _of_dipoles(each, *layout, self.reference_ohms)
        if len(own) != each:
            raise InputError(
                f"the impedances are of {len(own)} elements, but the surface has {each}."
            )
        return np.kron(np.eye(self.surfaces), own)

    def _mutual(self, elements: int) -> Array:
        return (self.impedance(elements) / self.reference_ohms - np.eye(elements)) / 2

    def _changes(self, design: Block) -> bool:
        return super()._changes(design) or getattr(design, "hardware", None) is not self

    def check_sizes(self, sizes: Mapping[str, int]) -> None:
        self.impedance(sizes["element"])

    def workspace_bytes(self, sizes: Mapping[str, int], frames: int) -> int:
        return 80 * frames * sizes["element"] ** 2

    def fit_to_graph(self, site: Site, graph: Collection[Site]) -> Mapping[str, object]:
        if any(designs_behind(site, graph)):
            raise InputError(OSCILLATES)
        if any("CascadedLinks" in each.kinds.values() for each in upstream(site)):
            raise InputError(NEEDS_EACH_HOP)
        return super().fit_to_graph(site, graph)

    def process(
        self, reflection: Annotated[Reflection | Scattering, "element"], rng: Generator
    ) -> Annotated[Loads, "reflection: element"]:
        if passive_power(reflection).max() > EXCESS:
            raise InputError(f"it gets a setting that amplifies, but {OSCILLATES}")
        loads = as_map(self._impaired(reflection, rng)).astype(complex)
        response, _ = coupled_response(loads, self._mutual(reflection.shape[1]))
        response[~as_map(reflection).reshape(len(loads), -1).any(axis=1)] = 0
        return Loads(as_blocks(loads), response)
