"""How alike the fading is at the antennas or elements of one end of a link."""

import itertools
import math
import os
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from risflow import Array, InputError, Parsed

from .._shared.numerics import hermitian
from .stored import ChannelFile

_SLACK = 1e-3
"""By how much a given matrix may miss being a correlation, as when typed with four digits."""
_FORMS = 'a coefficient, "sinc:SPACING[,ROWS]", "local:ANGLE,SPREAD", a matrix, or its file'


class Correlation(Parsed):
    """The correlation matrix R of the antennas or elements at one end of a link.

        0.7             exponential: R_mn = r^(n - m) for n >= m, with r also such as "0.5+0.5j"
        sinc:0.25       isotropic scattering at a square array, spaced 0.25 wavelengths
        sinc:0.25,4     the same in 4 rows; a line has 1
        local:30,10     local scattering at a line: 30 degrees from broadside, spread by 10
        {nodes: 4, each: 0.7}    for four nodes that fade independently, with any of these each
        a matrix        Hermitian, with ones on its diagonal; also a file that holds only that

    The sinc model is R_mn = sin(2 pi d) / (2 pi d), for two elements d wavelengths apart. Source:
    Björnson and Sanguinetti, IEEE Wireless Commun. Lett. 10(4), 2021. R may be singular.

    Local scattering is R_mn = E exp(2 pi j s (m - n) sin(t + e)), for the angle t and a Gaussian e
    whose deviation is the spread. A third number is the spacing s, by default 0.5 wavelengths. At
    either end t counts towards the later antennas, so a transmitter has the conjugate of R.

    >>> Correlation.parse(0.5).matrix(3)[0]
    array([1.  , 0.5 , 0.25])
    """

    _short_forms: ClassVar[Any] = str | complex | Sequence

    def matrix(self, antennas: int) -> Array:
        """R for so many antennas."""
        raise NotImplementedError

    def root(self, antennas: int) -> Array:
        """The Hermitian square root of R."""
        return _square_root(self.matrix(antennas))

    def _coupled(self, antennas: int) -> int:
        """The side of the largest matrix that it takes."""
        return antennas

    def at_transmitter(self) -> "Correlation":
        """The one whose matrix is the mean of H^H H, if this describes the transmitting end."""
        return self

    def misfit(self, antennas: int) -> str | None:
        """Why it does not describe so many antennas, if it does not."""
        return None

    @classmethod
    def parse(cls, value: Any) -> "Correlation":
        if isinstance(value, dict):
            nodes = value.get("nodes")
            if value.keys() != {"nodes", "each"} or not isinstance(nodes, int) or nodes < 1:
                raise InputError(
                    f"expected {{nodes: COUNT, each: CORRELATION}}, not {value!r:.60}."
                )
            each = value["each"]
            return _EachNode(each if isinstance(each, Correlation) else cls.parse(each), nodes)
        if isinstance(value, str) and re.match(r"\s*sinc\s*(:|$)", value):
            return _parse_sinc(value)
        if isinstance(value, str) and re.match(r"\s*local\s*(:|$)", value):
            return _parse_local(value)
        if isinstance(value, str | int | float | complex) and not isinstance(value, bool):
            try:
                coefficient = complex(value)
            except ValueError:
                return _Given(_read_matrix(Path(str(value))))
            if not abs(coefficient) <= 1:
                raise InputError(f"a coefficient's modulus is at most 1, unlike that of {value}.")
            return _Exponential(coefficient if coefficient.imag else coefficient.real)
        if isinstance(value, os.PathLike):
            return _Given(_read_matrix(Path(value)))
        try:
            matrix = np.array(value, complex)
        except (TypeError, ValueError):
            raise InputError(f"expected {_FORMS}, not {value!r:.60}.") from None
        return _Given(matrix)


@dataclass(frozen=True)
class _Exponential(Correlation):
    coefficient: complex

    def __repr__(self) -> str:
        return str(self.coefficient)

    def matrix(self, antennas: int) -> Array:
        lag = np.arange(antennas) - np.arange(antennas)[:, None]
        powers = (self.coefficient ** np.arange(antennas))[abs(lag)]
        return np.where(lag >= 0, powers, powers.conj())


@dataclass(frozen=True)
class _Sinc(Correlation):
    spacing_wavelengths: float
    rows: int | None = None

    def __repr__(self) -> str:
        return f"sinc:{self.spacing_wavelengths:g}" + (f",{self.rows}" if self.rows else "")

    def misfit(self, antennas: int) -> str | None:
        if self.rows and antennas % self.rows:
            return f"has {self.rows} rows, which {antennas} antennas or elements do not fill."
        if not self.rows and math.isqrt(antennas) ** 2 != antennas:
            return f'is for a square, but there are {antennas} elements. Write "{self},ROWS".'
        return None

    def _grid(self, antennas: int) -> tuple[int, int]:
        rows = self.rows or math.isqrt(antennas)
        return rows, antennas // rows

    def matrix(self, antennas: int) -> Array:
        row, column = map(np.arange, self._grid(antennas))
        by_lag = np.sinc(2 * self.spacing_wavelengths * np.hypot(row[:, None], column))
        row_lag, column_lag = abs(row - row[:, None]), abs(column - column[:, None])
        return by_lag[row_lag[:, None, :, None], column_lag[:, None]].reshape(antennas, antennas)

    def root(self, antennas: int) -> Array:
        """The array's two mirror symmetries split R into quarters: a sixteenth of the work."""
        from scipy import sparse

        matrix, root = self.matrix(antennas), np.zeros((antennas, antennas))
        for across, along in itertools.product(*map(_even_and_odd, self._grid(antennas))):
            basis = sparse.kron(across, along, format="csr")
            root += basis @ _square_root(basis.T @ matrix @ basis) @ basis.T
        return root


@dataclass(frozen=True)
class _Local(Correlation):
    angle_deg: float
    spread_deg: float
    spacing_wavelengths: float = 0.5

    def __repr__(self) -> str:
        return f"local:{self.angle_deg:g},{self.spread_deg:g},{self.spacing_wavelengths:g}"

    def at_transmitter(self) -> Correlation:
        return replace(self, angle_deg=-self.angle_deg)

    def matrix(self, antennas: int) -> Array:
        from scipy.linalg import toeplitz

        # The trapezoid rule is exact to rounding, once its steps resolve the longest lag's phase.
        spread, per_lag = math.radians(self.spread_deg), 2 * np.pi * self.spacing_wavelengths
        normal = np.linspace(-8, 8, 65 + math.ceil(8 * spread * (per_lag * antennas + 8)))
        terms = np.exp(-(normal**2) / 2).astype(complex)
        turn = np.exp(1j * per_lag * np.sin(math.radians(self.angle_deg) + spread * normal))
        by_lag = np.empty(antennas, complex)
        for lag in range(antennas):
            by_lag[lag] = terms.sum()
            terms *= turn
        return np.asarray(toeplitz(by_lag / by_lag[0]))


@dataclass(frozen=True)
class _EachNode(Correlation):
    within: Correlation
    nodes: int

    def misfit(self, antennas: int) -> str | None:
        if antennas % self.nodes:
            return f"is for {self.nodes} nodes, which {antennas} antennas do not fill."
        return self.within.misfit(antennas // self.nodes)

    def _coupled(self, antennas: int) -> int:
        return self.within._coupled(antennas // self.nodes)

    def at_transmitter(self) -> Correlation:
        return replace(self, within=self.within.at_transmitter())

    def matrix(self, antennas: int) -> Array:
        return np.kron(np.eye(self.nodes), self.within.matrix(antennas // self.nodes))


@dataclass(frozen=True, eq=False)
class _Given(Correlation):
    entries: Array

    def __post_init__(self) -> None:
        matrix = self.entries
        if matrix.ndim != 2 or not 0 < len(matrix) == len(matrix.T):
            raise InputError(f"expected {_FORMS}. A matrix is square, not {matrix.shape}.")
        if not np.isfinite(matrix).all() or abs(matrix - hermitian(matrix)).max() > _SLACK:
            raise InputError("a correlation matrix is finite and Hermitian, but this is not.")
        if abs(matrix.diagonal() - 1).max() > _SLACK:
            raise InputError('a correlation matrix has ones on its diagonal. Powers go to "gain".')
        if (least := np.linalg.eigvalsh(matrix)[0]) < -_SLACK * len(matrix) ** 0.5:
            raise InputError(f"a correlation has no negative eigenvalue, but this has {least:.3g}.")

    def __repr__(self) -> str:
        return f"<{len(self.entries)} x {len(self.entries)} matrix>"

    def misfit(self, antennas: int) -> str | None:
        size = len(self.entries)
        return None if size == antennas else f"is {size} x {size}, but that end has {antennas}."

    def matrix(self, antennas: int) -> Array:
        return self.entries if self.entries.imag.any() else self.entries.real


def _parse_sinc(text: str) -> _Sinc:
    spacing, has_rows, rows = text.partition(":")[2].partition(",")
    with suppress(ValueError):
        if 0 < float(spacing) < math.inf and (not has_rows or int(rows) > 0):
            return _Sinc(float(spacing), int(rows) if has_rows else None)
    raise InputError(
        f'expected "sinc:SPACING[,ROWS]", with a spacing in wavelengths, not "{text}".'
    )


def _parse_local(text: str) -> _Local:
    with suppress(ValueError, TypeError):
        local = _Local(*map(float, text.partition(":")[2].split(",")))
        is_sound = abs(local.angle_deg) <= 360 and 0 <= local.spread_deg <= 180
        if is_sound and 0 < local.spacing_wavelengths <= 100:
            return local
    raise InputError(
        f'expected "local:ANGLE,SPREAD[,SPACING]", in degrees and wavelengths, not "{text}".'
    )


def _read_matrix(path: Path) -> Array:
    if not path.suffix:
        raise InputError(f'expected {_FORMS}, not "{path}".')
    return ChannelFile(file=path, axes="rx tx").draws[0].astype(complex)


def _even_and_odd(length: int) -> list[Array]:
    """Orthonormal bases of the vectors that reversal keeps, and of those that it negates."""
    identity = np.eye(length)
    even = (identity + identity[::-1])[:, : (length + 1) // 2]
    odd = (identity - identity[::-1])[:, : length // 2]
    return [basis / np.linalg.norm(basis, axis=0) for basis in (even, odd) if basis.size]


def _square_root(matrix: Array) -> Array:
    """Unlike a Cholesky factor, it exists and is unique for a singular matrix too."""
    levels, vectors = np.linalg.eigh(matrix)
    kept = levels > 1e-12
    half = vectors[:, kept] * levels[kept] ** 0.25
    return half @ hermitian(half)


@lru_cache(maxsize=32)
def _root(correlation: Correlation, antennas: int) -> Array:
    root = correlation.root(antennas)
    return root.astype(np.complex64 if np.iscomplexobj(root) else np.float32)


def _mix(root: Array, entries: Array, axis: int) -> Array:
    """Multiply along one axis, as a single matrix product. A real root takes half the work."""
    first = np.ascontiguousarray(np.moveaxis(entries, axis, 0))
    mixed = root @ first.reshape(len(first), -1).view(root.dtype)
    return np.ascontiguousarray(np.moveaxis(mixed.view(np.complex64).reshape(first.shape), 0, axis))


def _correlated(entries: Array, correlation: Correlation, axis: int) -> Array:
    """Along the rows for a receiver, or the columns for a transmitter. Each node goes by itself."""
    if isinstance(correlation, _EachNode):
        shape = (*entries.shape[:axis], correlation.nodes, -1, *entries.shape[axis:][1:])
        return _correlated(entries.reshape(shape), correlation.within, axis).reshape(entries.shape)
    root = _root(correlation, entries.shape[axis])
    return _mix(root.T if axis == -1 else root, entries, axis)


def correlate(entries: Array, rx: Correlation | None, tx: Correlation | None) -> Array:
    """R_rx^(1/2) W R_tx^(1/2), for matrices W of single precision."""
    entries = _correlated(entries, rx, -2) if rx else entries
    return _correlated(entries, tx.at_transmitter(), -1) if tx else entries
